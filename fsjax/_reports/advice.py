"""Whether a search that its time limit ended should have had more time."""

from collections.abc import Sequence

from fsjax._util.numbers import Number

# A search that gained this share of its value in the second half of its time is likely to gain more from twice the
# time. One that has settled gains a few tenths of a per cent.
_FAST_FALL = 0.01
# With this share of its time spent on compiling, a search has had too little left for its history to show much.
_MUCH_COMPILING = 0.5


def advice_on_limit(
    history: Sequence[tuple[float, Number | None, Number]], seconds: float, compile_seconds: float
) -> str | None:
    """One line that advises a longer limit, or None if the run gives no reason for it."""
    found = [(at, value) for at, value, _ in history if value is not None]
    if not found or (first := found[0][1]) == (last := found[-1][1]):
        return None
    halfway = min((value for at, value in found if at <= seconds / 2), default=first)
    if halfway - last > _FAST_FALL * max(abs(halfway), abs(last)):
        return "try a longer time limit: the value was still falling fast"
    if compile_seconds > _MUCH_COMPILING * seconds:
        return "try a longer time limit: compiling took most of this one"
    return None
