"""The host's side of a dive: hand a block of open nodes to the device, and turn what it leaves open into blocks."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from fsjax_kernels.branching.dive import Dive, Open
from fsjax_kernels.core.routines import TILE
from fsjax_kernels.model.shop import Shop
from fsjax_search.engine.tree import DIVE_CAPACITY, Block, Children, Outcome
from fsjax_search.runtime.device import batch_factor, padded, take, to_host

# A dive's stack takes memory in proportion to n² for each node of its tile. This keeps it near 100 MB.
_MOST_ENTRIES_PER_TILE = 2**23
# Some 30 ms on a CPU core, where a makespan node counts as (n + 16) (m + 4) units of work. The two constants
# stand for the costs that do not grow with the instance.
_WORK_PER_DIVE = 2**28
_JOB_OVERHEAD, _MACHINE_OVERHEAD = 16, 4


def tile_size(num_jobs: int) -> int:
    """How many nodes a dive expands in one step: a power of two. On a CPU it is what fits the cache."""
    most = min(TILE * batch_factor(), max(TILE, _MOST_ENTRIES_PER_TILE // num_jobs**2))
    return 1 << most.bit_length() - 1


def nodes_per_dive(shop: Shop) -> int:
    """How many nodes of the two-ended tree a dive may expand before it returns to the host.

    A dive cannot be interrupted, and does not see what other cores find. Short dives let the search stop in
    time, and let all cores prune by a better incumbent.
    """
    work_per_node = (shop.num_jobs + _JOB_OVERHEAD) * (shop.num_machines + _MACHINE_OVERHEAD)
    return batch_factor() * _WORK_PER_DIVE // work_per_node


def dive_below(
    kernel: Callable[..., Dive], size: int, block: Block, depth: int, upper: int, bound_type: Any, most_nodes: int
) -> Outcome:
    """Search depth-first below the open nodes of `block`, on the device.

    Args:
        kernel: `fsjax_kernels.branching.dive.dive` for some tree, taking (start, size, upper, most_nodes).
        size: the shop's jobs, with the spare ones. The kernel's paths are that long, so ours begin further on.
        block: at most `DIVE_CAPACITY` open nodes.
        depth: their depth.
        upper: the value to beat.
        bound_type: the integer dtype of the tree's bounds.
        most_nodes: the dive returns after about this many nodes, or sooner if its stack is empty or full.

    Returns:
        The nodes that are still open, by depth. If a sequence below `upper` was found, the best is a leaf at depth n.
    """
    limit = bound_type.type(min(upper, np.iinfo(bound_type).max))
    children, n = block.children, block.paths.shape[1]
    parents, paths = take((block.states, block.paths), padded(children.parent, DIVE_CAPACITY))
    paths, spare = np.pad(paths, ((0, 0), (size - n, 0))), size - n
    # The bounds of a checkpoint may be narrower than this search's own.
    bounds = np.maximum(children.bound.astype(np.int64), np.iinfo(bound_type).min).astype(bound_type)
    # A dive has the batch as its last axis, and a block as its first.
    start: Any = (
        *jax.tree.map(np.transpose, (parents, paths)),
        padded(children.move, DIVE_CAPACITY),
        padded(bounds, DIVE_CAPACITY),
        np.full(DIVE_CAPACITY, spare + depth, paths.dtype),
    )
    dive = to_host(kernel(Open(*start), np.int32(block.size), limit, np.int32(most_nodes)))

    blocks, depths, best = {}, dive.stack.depths[: dive.size] - spare, dive.best[spare:]
    for level in np.unique(depths).tolist():
        rows = np.flatnonzero(depths == level)
        left = jax.tree.map(lambda leaf, rows=rows: leaf.T[rows], dive.stack)
        own = np.arange(len(rows), dtype=np.int32)
        blocks[level] = Block(left.parents, left.paths[:, spare:], Children(own, left.moves, left.bounds))
    if dive.upper < limit:
        # A dive records only n − 1 moves. The last is the job that is left, and a move's job is the move modulo n.
        last_job = np.setdiff1d(np.arange(n), best[: n - 1] % n)
        blocks[n] = Block(None, best[None], Children(np.zeros(1, np.int32), last_job, dive.upper[None]))
    return Outcome(int(dive.nodes), blocks)
