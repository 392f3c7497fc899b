"""How finely the cuts of a pool can count without overflow. They count in steps of 2^−bits."""


def spare_bits(value: int, limit: int) -> int:
    """The most bits by which a positive `value` can be shifted and stay below `limit`. It is −1 if `value` is not."""
    return ((limit - 1) // value).bit_length() - 1


def bits_and_type(bits: int, bits_in_32: int, least_bits_in_32: int) -> tuple[int, str] | None:
    """The bits after the point and the integer type of the cuts, or None if not even whole steps fit.

    Args:
        bits: the most that are wanted and fit 64-bit integers.
        bits_in_32: the most that fit 32-bit integers, which are twice as fast.
        least_bits_in_32: with fewer than these, the speed is not worth the weaker cuts.
    """
    if bits < 0:
        return None
    return (min(bits, bits_in_32), "int32") if bits_in_32 >= least_bits_in_32 else (bits, "int64")
