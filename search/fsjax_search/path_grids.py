"""Nodes as the grids of the path bound."""

import numpy as np

from fsjax_kernels.assignment import HEADROOM
from fsjax_kernels.ends import Ends
from fsjax_kernels.path_bound import SPLIT_BITS, Grid
from fsjax_kernels.shop import Shop
from fsjax_search.jobsets import unpack


def grids_of(shop: Shop, nodes: Ends, size: int) -> Grid:
    """The grids [B, ...] of nodes with at most `size` free jobs, in order of their numbers."""
    free = unpack(np.asarray(nodes.free), shop.num_jobs)
    jobs = np.argsort(~free, axis=1, kind="stable")[:, :size]
    times = np.asarray(shop.jobs.processing, np.int64).T[jobs] * np.take_along_axis(free, jobs, axis=1)[:, :, None]
    front, back = (np.maximum(end, 0).astype(np.int64) for end in (nodes.front, nodes.back))
    # Sizes in steps of 8 keep the number of compilations small.
    return Grid(np.pad(times, ((0, 0), (0, -size % 8), (0, 0))), front, back, free.sum(axis=1))  # type: ignore[arg-type]


def flow_amount(grids: Grid) -> int:
    """The largest flow whose sums fit 64 bits: the larger it is, the less its rounding loses. 0 if none does."""
    work = np.sum(grids.times, axis=(-2, -1), dtype=float)
    longest = sum(float(each.max()) for each in (work, grids.front, grids.back))
    return int(min(2 ** (62 - SPLIT_BITS), 2**62 // (HEADROOM * (longest + 1))))
