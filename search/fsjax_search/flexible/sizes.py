"""How many partial orders one kernel call takes."""

from fsjax_kernels.partial_orders import Floor
from fsjax_kernels.routines import TILE


def num_lanes(floor: Floor) -> int:
    """A tile, unless its orders would take more than some 8 MB."""
    m, n = floor.processing.shape
    return int(min(TILE, max(1, 2**22 // (m * n * n))))


def steps_per_call(floor: Floor) -> int:
    """Some 50 ms of evaluations of a tile."""
    m, n = floor.processing.shape
    return int(min(2048, max(1, 2**30 // (m * (n + 4) ** 3 * max(num_lanes(floor), 32)))))
