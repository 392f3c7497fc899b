"""A depth-first search in batches that stays on the device, for a tree of any kind.

Handing each batch to the host costs 200 ns a node, which is three times the arithmetic of a
makespan node. The stack here has the batch as its last axis, like the kernels: popping a tile is
a slice, and pushing is the only gather.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.compaction import true_positions
from fsjax_kernels.maxplus import infinity
from fsjax_kernels.routines import TILE, at, gather, routine

_PUSHED_AT_ONCE = 32

# (parents [..., T], moves [T], upper []) -> (nodes [..., T], bounds by job [n, T], what makes a job a move [T])
Expand = Callable[[Any, Array, Array], tuple[Any, Array, Array]]


class Open(NamedTuple):
    """Open nodes, each as its parent and the move that builds it."""

    parents: Any  # a tree of arrays [..., S]
    moves: Array  # [S]
    bounds: Array  # [S]
    depths: Array  # [S]


class Dive(NamedTuple):
    stack: Open
    paths: Array  # [S, N] the moves from the root to each parent, with N >= n
    size: Array  # [] of the stack
    upper: Array  # []
    best: Array  # [N] the first n − 1 moves of the sequence that last lowered `upper`
    nodes: Array  # [] expanded so far


def _pop(array: Array, start: Array, axis: int = -1) -> Array:
    return lax.dynamic_slice_in_dim(array, start, TILE, axis, allow_negative_indices=False)


def _push(array: Array, start: Array, entries: Array, axis: int = -1) -> Array:
    return lax.dynamic_update_slice_in_dim(array, entries, start, axis, allow_negative_indices=False)


def _visit(expand: Expand, num_jobs: int, dive: Dive) -> Dive:
    """Replace the top tile of the stack with its children."""
    start = jnp.maximum(dive.size - TILE, 0)
    popped: Open = jax.tree.map(lambda leaf: _pop(leaf, start), dive.stack)
    live = jnp.arange(TILE, dtype=jnp.int32) < dive.size - start
    nodes, bounds, offsets = expand(popped.parents, popped.moves, dive.upper)
    place = jnp.arange(1, dive.paths.shape[1] + 1, dtype=popped.depths.dtype)
    paths = routine(jnp.where)(place == popped.depths[:, None], popped.moves[:, None], _pop(dive.paths, start, 0))

    is_last = popped.depths == num_jobs - 1
    leaves = routine(lambda: jnp.where(live & is_last, bounds.min(axis=0), infinity(bounds.dtype)))()
    upper = jnp.minimum(dive.upper, leaves.min())
    best = lax.cond(upper < dive.upper, lambda: at(paths, leaves.argmin()), lambda: dive.best)
    limit = routine(jnp.where)(live & ~is_last, upper, jnp.iinfo(upper.dtype).min)
    children, count = true_positions(routine(jnp.less)(bounds, limit), _PUSHED_AT_ONCE)

    def push(group: Array, state: tuple[Open, Array]) -> tuple[Open, Array]:
        child = lax.dynamic_slice_in_dim(children, group * _PUSHED_AT_ONCE, _PUSHED_AT_ONCE)
        job, lane = routine(lambda: (child // TILE, child % TILE))()
        parents, offset, depth = jax.tree.map(lambda leaf: routine(_lanes)(leaf, lane), (nodes, offsets, popped.depths))
        entries = Open(parents, job.astype(offset.dtype) + offset, gather(bounds.ravel(), child), depth + 1)
        top = start + group * _PUSHED_AT_ONCE
        stack = jax.tree.map(lambda leaf, new: _push(leaf, top, new), state[0], entries)
        return stack, _push(state[1], top, routine(gather)(paths, lane), 0)

    groups = (count + _PUSHED_AT_ONCE - 1) // _PUSHED_AT_ONCE
    stack, all_paths = lax.fori_loop(jnp.int32(0), groups, push, (dive.stack, dive.paths))
    return Dive(stack, all_paths, start + count, upper, best, dive.nodes + dive.size - start)


def _lanes(array: Array, lane: Array) -> Array:
    """`array[..., lane]`. As a flat gather, its result keeps the lanes last in memory."""
    rows = jnp.arange(0, array.size, TILE, dtype=lane.dtype).reshape(*array.shape[:-1], 1)
    return gather(array.ravel(), rows + lane)


def dive(
    expand: Expand, num_jobs: int, start: Open, paths: Array, size: Array, upper: Array, most_nodes: Array
) -> Dive:
    """Search below the first `size` nodes of `start`, until `most_nodes` are expanded or the stack is empty or full."""
    one_tile = TILE * num_jobs + _PUSHED_AT_ONCE
    # An odd number of cache lines to a row keeps the rows from evicting each other.
    room = (2 * one_tile + 32 * TILE) // 64 * 64 + 32

    def widen(array: Array, axis: int = -1) -> Array:
        padding = [(0, 0)] * array.ndim
        padding[axis] = 0, room
        return jnp.pad(array, padding)

    def unfinished(dive: Dive) -> Array:
        return (dive.size > 0) & (dive.size + one_tile <= len(dive.paths)) & (dive.nodes < most_nodes)

    @routine
    def search() -> Dive:
        first = Dive(jax.tree.map(widen, start), widen(paths, 0), size, upper, paths[0], jnp.int32(0))
        return lax.while_loop(unfinished, lambda dive: _visit(expand, num_jobs, dive), first)

    return search()
