"""The path bound on the makespan for many nodes at once, by ascent on its multipliers.

The multipliers are a mix of paths. Every mix gives a valid bound, so the ascent may stop at any step.
`fsjax_kernels.bounds.path_bound` has the formula and the argument, and `path_ascent` beside it has the steps.
"""

import time
from typing import Any

import jax
import numpy as np
from jax import Array

from fsjax_kernels.bounds import path_ascent
from fsjax_kernels.bounds.path_bound import PathGrid
from fsjax_kernels.core.routines import map_items
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.shop import Shop
from fsjax_search.lp.path_grids import flow_amount, grids_of
from fsjax_search.runtime.clock import Check, Clock
from fsjax_search.runtime.device import FEWEST_PROBLEMS, Ints, chunks, compiled, padded, padded_size, take, to_host

# Each step solves one assignment. With this many, the root's bound is at most 0.27 % below that of the linear
# programme on Taillard's instances of 20 and 50 jobs (docs/benchmarks.md).
STEPS = 400
# A call is kept to about this many multiplications, so that the clock can stop the search in time.
_WORK_PER_CALL = 2**27
# With fewer machines the assignment outweighs the products, so a step is counted as if it had this many.
_LEAST_MACHINES = 8
# The assignment grows with the cube of the jobs, so it also counts as one machine for every so many of them.
_JOBS_PER_MACHINE = 8
# Chunks are padded, and a chunk goes on until its last node is done. So they are kept small.
_MOST_NODES_PER_CALL = 64


@compiled
def _start(grids: PathGrid) -> Any:
    return jax.vmap(path_ascent.start_ascent)(grids)


@compiled
def _ascend(grids: PathGrid, ascents: Any, count: Array, amount: Array, steps: Array, enough: Array) -> Any:
    """Continue the first `count` of `ascents` [B, ...] by `steps`. One whose bound reaches `enough` stops sooner."""
    return map_items(
        lambda item: path_ascent.ascend(item[0], item[1], amount, steps, STEPS, enough), (grids, ascents), count
    )


def lagrangian_bounds(shop: Shop, nodes: Ends, upper: int, seconds: float, clock: Clock) -> Ints:
    """For each of B `nodes`, the best bound [B] that the ascent finds in `STEPS` steps.

    It stops sooner once the bounds reach `upper`, or after about `seconds`. Where the times are too large for the
    sums to fit 64 bits, the bound is 0.
    """
    deadline, size = time.monotonic() + seconds, int(np.bitwise_count(nodes.free).sum(axis=1).max())
    machines = max(shop.num_machines, _LEAST_MACHINES, size // _JOBS_PER_MACHINE)
    steps_per_call = max(1, _WORK_PER_CALL // (size * size * machines))
    capacity = int(np.clip(steps_per_call // STEPS, 1, _MOST_NODES_PER_CALL))

    def chunk(part: slice, check: Check) -> Ints:
        count = part.stop - part.start
        grids = grids_of(shop, take(nodes, np.arange(part.start, part.stop)), size)
        if not (amount := flow_amount(grids)):
            return np.zeros(count, np.int64)
        grids = jax.tree.map(lambda leaf: padded(leaf, padded_size(count, capacity, FEWEST_PROBLEMS)), grids)
        ascents = _start(grids)
        for taken in range(0, STEPS, steps_per_call):
            ascents = _ascend(grids, ascents, count, amount, min(steps_per_call, STEPS - taken), upper)
            bounds: Ints = to_host(ascents.bound, count)
            check()
            if bounds.min() >= upper or time.monotonic() > deadline:
                break
        return bounds

    return np.concatenate(clock.map_with_check(chunk, chunks(len(nodes.free), capacity)))
