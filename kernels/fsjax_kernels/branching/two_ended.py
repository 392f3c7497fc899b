"""A step of the makespan search that places jobs at both ends: build nodes, and bound their children.

A child gets the machine bound:

    max over k of  front[k] + Σ over free j of T_j[k, k] + back[k]

Machine k is free at front[k]. In any order, each free job then keeps it busy for at least T_j[k, k], and back[k]
must still pass after the last of them. So no sequence below the child ends sooner.

Every sequence below a node has some free job first and some free job last. So the children at either end cover
them all, and each node may choose the end that prunes more.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.branching.dive import Dive, Open, dive
from fsjax_kernels.core import jobsets
from fsjax_kernels.core.maxplus import infinity
from fsjax_kernels.core.routines import computed, in_type_sum, map_tiles, routine, transposed
from fsjax_kernels.core.rows import Rows, each, largest, stacked, total, unrolled
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.evaluation import NO_JOB
from fsjax_kernels.model.fronts import raise_back, raise_front
from fsjax_kernels.model.operator import append, empty_back, prepend
from fsjax_kernels.model.shop import Job, Shop, all_jobs, is_real, num_real


class Node(NamedTuple):
    """A batch of nodes. A move j puts job j at the front, and a move n + j at the back, for n real jobs."""

    ends: Ends
    done: Array | None  # [B, m] the busy time of the jobs at the front; only a guide needs it


class Step(NamedTuple):
    """The nodes that a step has built, and the bounds of their children."""

    nodes: Node
    bounds: Array  # [B, n] of the children at the chosen end; infinity where the job is not free
    offsets: Array  # [B] 0 if that end is the front, and n if it is the back
    guides: Array | None  # [B, n] what a beam ranks the children by


# (the children's bounds [n, T], their `_idle_share` [n, T]) -> their guides [n, T]
Guide = Callable[[Array, Array], Array]


def root(shop: Shop, guided: bool) -> Node:
    """The node with no job placed, as arrays [1, ...], with its front and back raised. A `guided` one keeps `done`."""
    free = jnp.asarray(is_real(shop))[:, None]
    front = raise_front(shop, shop.available[:, None], free, all_pairs=True).T
    back = raise_back(shop, empty_back(shop)[:, None], free).T
    constant = None if shop.jobs.release is None else jnp.zeros(1, shop.time_type)
    ends = Ends(front, back, constant, all_jobs(shop)[None])
    return Node(ends, jnp.zeros_like(front) if guided else None)


def _place(shop: Shop, job: Job, busy: Array, parents: Node, move: Array) -> Node:
    """Apply `move` [T] to `parents` [..., T]. `job` is the job that it places, and `busy` [m, T] its T_j[k, k]."""
    n, (front, back, constant, words) = jnp.asarray(num_real(shop), move.dtype), parents.ends
    to_front, to_back = (move != NO_JOB) & (move < n), move >= n
    new_back, forced = prepend(job, back)
    ends = Ends(
        routine(jnp.where)(to_front, stacked(append(job, front)[0]), front),
        routine(jnp.where)(to_back, stacked(new_back), back),
        None if constant is None or forced is None else jnp.where(to_back, jnp.maximum(constant, forced), constant),
        words & ~jobsets.singleton(jnp.where(to_back, move - n, move), len(words)),
    )
    return Node(ends, None if parents.done is None else routine(jnp.add)(parents.done, jnp.where(to_front, busy, 0)))


def _children(jobs: Job, busy: Rows, ends: Ends, work: Array) -> tuple[Array, Array]:
    """The machine bound of each job placed at the front, and of each placed at the back.

    Args:
        jobs: all jobs, as arrays [m, n, 1].
        busy: [m, n, 1], their T_j[k, k].
        ends: the parents, as arrays [..., T].
        work: [m, T], the sum of `busy` over each parent's free jobs.

    Returns:
        Two arrays [n, T]. The entries of jobs that are not free mean nothing.
    """

    def bound(end: Rows, rest: Array, *other_bounds: Array | None) -> Array:
        longest = largest(each(lambda end, busy, rest: end - busy + rest, end, busy, unrolled(rest[:, None])))
        for other in (ends.constant, *other_bounds):
            longest = longest if other is None else jnp.maximum(longest, other)
        return longest

    @routine
    def at_front(front: Array, rest: Array) -> Array:
        end, completion = append(jobs, unrolled(front[:, None]))
        # An `empty_back` can fall short of the job's own completion, which bounds the makespan too.
        return bound(end, rest, None if jobs.is_bare else completion)

    @routine
    def at_back(back: Array, rest: Array) -> Array:
        end, forced = prepend(jobs, unrolled(back[:, None]))
        return bound(end, rest, forced)

    add = routine(jnp.add)
    return at_front(ends.front, add(work, ends.back)), at_back(ends.back, add(work, ends.front))


def _idle_share(jobs: Job, load: Array, busy: Rows, node: Node, work: Array, backward: Array) -> Array:
    """How idle each child leaves the machines: the sum, over machines and both ends, of idle time / that end's time.

    Args:
        jobs: all jobs, as arrays [m, n, 1].
        load: [m], the sum of `busy` over all jobs.
        busy: [m, n, 1], their T_j[k, k].
        node: the parents, as arrays [..., T].
        work: [m, T], the sum of `busy` over each parent's free jobs.
        backward: [T], True where the children are placed at the back.

    Returns:
        [n, T] floats.
    """
    front, back, done = node.ends.front, node.ends.back, node.done
    assert done is not None

    def share(idle: Array, end: Array) -> Array:
        return idle.astype(jnp.float32) / jnp.maximum(end, 1).astype(jnp.float32)

    @routine
    def of_children(grow: Callable[[Job, Rows], tuple[Rows, object]], end: Array, done: Array) -> Array:
        child = grow(jobs, unrolled(end[:, None]))[0]
        return total(each(lambda end, busy, done: share(end - busy - done, end), child, busy, unrolled(done[:, None])))

    @routine
    def of_unchanged(end: Array, done: Array) -> Array:
        return share(end - done, end).sum(axis=0)

    @computed
    def done_at_back() -> Array:
        return load[:, None] - work - done

    at_front = of_children(append, front, done) + of_unchanged(back, done_at_back)
    at_back = of_children(prepend, back, done_at_back) + of_unchanged(front, done)
    return jnp.where(backward, at_back, at_front)


def _expander(shop: Shop, busy: Array, guide: Guide | None) -> Callable[[Node, Array, Array], Step]:
    """Make the function that does `step` for one tile, with the batch as the last axis of every array.

    Nodes fill the vector lanes, and every job is bounded whether free or not: the arithmetic costs
    less than finding out.
    """
    size, select = shop.num_jobs, shop.selector()
    jobs = shop.jobs.map(lambda vector: unrolled(vector[:, :, None]), lambda scalar: scalar)
    all_busy = jobs.processing if jobs.is_bare else unrolled(busy[:, :, None])
    load = in_type_sum(jnp.where(is_real(shop), busy, 0), axis=1)

    def expand(parents: Node, moves: Array, upper: Array) -> Step:
        n = jnp.asarray(num_real(shop), moves.dtype)

        @computed
        def index() -> Array:
            return jnp.maximum(jnp.where(moves >= n, moves - n, moves), 0).astype(np.min_scalar_type(size - 1))

        job = select(index).map(routine(stacked), lambda scalar: scalar)
        node = _place(shop, job, stacked(job.processing) if job.is_bare else shop.columns(busy, index), parents, moves)

        @computed
        def free() -> Array:
            """[n, T], with all bits set for a free job and 0 for any other, so that `&` selects."""
            return -jobsets.members(node.ends.free, size).astype(shop.time_type)

        @computed
        def work() -> Array:
            """[m, T], how long the free jobs keep each machine busy."""
            return in_type_sum(free[:, None] & busy.T[:, :, None])

        at_front, at_back = _children(jobs, all_busy, node.ends, work)

        @computed
        def backward() -> Array:
            """[T], whether to branch at the back: it leaves fewer children, or as many with a larger sum of bounds."""
            extra = in_type_sum(free & ((at_front < upper).astype(free.dtype) - (at_back < upper).astype(free.dtype)))
            lean = in_type_sum((free & (at_front - at_back)).astype(shop.cost_type))
            return (extra > 0) | ((extra == 0) & (lean < 0))

        @computed
        def bounds() -> Array:
            return jnp.where(free != 0, jnp.where(backward, at_back, at_front), infinity(free.dtype))

        guides = None
        if guide is not None:
            idle = _idle_share(jobs, load, all_busy, node, work, backward)

            @computed
            def scores() -> Array:
                return jnp.where(bounds < upper, guide(bounds.astype(jnp.float32), idle), jnp.inf)

            guides = scores
        return Step(node, bounds, backward.astype(moves.dtype) * n, guides)

    return expand


def step(shop: Shop, busy: Array, parents: Node, moves: Array, count: Array, upper: Array, guide: Guide | None) -> Step:
    """Build one node from each parent, and bound its children at the end that leaves fewer of them below `upper`.

    Args:
        shop: the instance.
        busy: [m, n], T_j[k, k].
        parents: arrays [B, ...].
        moves: [B], the move to apply to each, or `NO_JOB` for none.
        count: [], how many of the first parents matter.
        upper: [], the value to beat.
        guide: how a beam ranks children, or None. It needs nodes from a `guided` root.

    Returns:
        The nodes [B, ...], and their children's bounds and guides [B, n].
    """
    expand = _expander(shop, busy, guide)

    def tile(item: tuple[Node, Array]) -> Step:
        result: Step = jax.tree.map(transposed, expand(jax.tree.map(transposed, item[0]), item[1], upper))
        return result

    return map_tiles(tile, (parents, moves), count)


def depth_first(shop: Shop, busy: Array, start: Open, size: Array, upper: Array, most_nodes: Array, tile: int) -> Dive:
    """Run `dive` in the two-ended tree.

    Args:
        shop: the instance.
        busy: [m, n], T_j[k, k].
        start: arrays [..., S], the open nodes. Their parents are a `Node`, with the batch as the last axis.
        size: [], how many of them count.
        upper: [], the value to beat.
        most_nodes: [], stop once this many are expanded.
        tile: how many nodes a step expands, a power of two.

    Returns:
        The last state of the dive, with the nodes that are still open.
    """
    expand = _expander(shop, busy, None)
    return dive(
        lambda parents, moves, live, upper: expand(parents, moves, upper)[:3], start, size, upper, most_nodes, tile
    )
