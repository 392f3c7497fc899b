"""The two halves of a search step that extends prefixes: build nodes, and bound their children."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from fsjax_kernels import jobsets
from fsjax_kernels.completion_bounds import free_weight
from fsjax_kernels.evaluation import NO_JOB, Prefixes
from fsjax_kernels.maxplus import infinity, minus_infinity
from fsjax_kernels.objectives import Objective
from fsjax_kernels.operator import append, gaps
from fsjax_kernels.routines import at, gather, lanes, map_runs, map_tiles, routine, transposed
from fsjax_kernels.rows import Rows, each, propagate, stacked, total, unrolled
from fsjax_kernels.shop import Shop
from fsjax_kernels.to_go import ToGo


def tighten(shop: Shop, front: Array, free: Array) -> Array:
    """Raise `front` [m, T] to when each machine could first be needed by a job of `free` [n, T].

    Job j sets up machine k + 1 no sooner than front[k] + setup[k] + gap[k] − setup[k+1] without
    losing anything. Raising front[k+1] to the least of these moves no later start, and lets more
    nodes dominate each other.
    """
    lead = stacked(gaps(shop.jobs))
    if shop.jobs.setup is not None:
        setup = stacked(shop.jobs.setup)
        lead = lead + setup - jnp.roll(setup, -1, axis=0)
    never = routine(lambda: jnp.where(free, minus_infinity(lead.dtype), infinity(lead.dtype)))()
    least = routine(lambda: jnp.maximum(never[:, None], lead.T[:, :, None]).min(axis=0))()
    return stacked(propagate(front, least))


def grow(
    shop: Shop, objective: Objective, parents: Prefixes, jobs: Array, count: Array, tightened: bool
) -> tuple[Prefixes, Array, Array]:
    """Append `jobs` [B], or `NO_JOB`, leaving some job free. Gives the nodes, W [B] and loads [B].

    The load is G + W times the mean of the front: never above that of a node that this one dominates.
    """

    def tile(item: tuple[Prefixes, Array]) -> tuple[Prefixes, Array, Array]:
        parents, index = item
        job = shop.select(jnp.maximum(index, 0))
        before = transposed(parents.front)
        front, completion = append(job, before)
        front = routine(jnp.where)(index == NO_JOB, before, stacked(front))
        cost = jnp.where(index == NO_JOB, parents.cost, objective.charge(parents.cost, job, completion))
        words = parents.free.T & ~jobsets.singleton(index, parents.free.shape[1])
        free = routine(lambda: jobsets.members(words, shop.num_jobs))()
        front = tighten(shop, front, free) if tightened else front
        weight = routine(free_weight)(shop.jobs.weight, free)
        load = routine(lambda: cost + weight * front.astype(jnp.float32).mean(axis=0))()
        return Prefixes(transposed(front), cost, words.T), weight, load.astype(jnp.float32)

    return map_tiles(tile, (parents, jobs), count)


def _idle_guide(shop: Shop, busy: Array, free: Array) -> Callable[[Array, Rows], Array]:
    """The rank [N] of children of a cost [N] and a front, with d of n jobs placed and α = d / n:

        α · cost + (1 − α) · (d / m) · total idle time        (Libralesso, Focke, Secardin and Jost)

    Ranking by a weighted cost would put off the heavy jobs, so the weight left over its even share
    is charged as if it completed next. With equal weights that term is zero.
    """
    n, m = shop.num_jobs, shop.num_machines
    busy, weight = busy.astype(jnp.float32), shop.jobs.weight.astype(jnp.float32)
    placed = 1 + (~free).sum(dtype=jnp.float32)
    worked = lanes(busy + jnp.where(free, 0, busy).sum() + shop.available.sum(dtype=jnp.float32))
    excess = lanes(jnp.where(free, weight - weight.mean(), 0).sum() - (weight - weight.mean()))
    return Partial(_rank, placed / n, weight.mean() * placed / m, worked, excess, busy.mean() / m)


def _rank(alpha: Array, price: Array, worked: Array, excess: Array, step: Array, cost: Array, front: Rows) -> Array:
    front = each(lambda time: time.astype(jnp.float32), front)
    return alpha * (cost + excess * (front[-1] + step)) + (1 - alpha) * price * (total(front) - worked)


def bound_children(
    shop: Shop,
    objective: Objective,
    to_go: ToGo | None,
    busy: Array | None,
    twins: Array,
    nodes: Prefixes,
    chosen: Array,
    count: Array,
) -> tuple[Array, Array | None]:
    """The bound [B, n] of each child of `nodes[chosen]`; infinity where the job is not free, or its twin is.

    `twins` [n] is the identical job that goes before each, or `NO_JOB`.
    Without `to_go`, a child's cost is its bound. With `busy` [n], each job's time on all machines,
    the children also get guides [B, n], which need fronts that were not tightened.
    The children of one node fill the vector lanes, so that nodes with the same free jobs can share
    one look-up of `to_go`. With nodes in the lanes, those gathers took four fifths of the time.
    """
    n = shop.num_jobs
    jobs = shop.jobs.map(lanes, lanes)

    def prepare(words: Array) -> tuple[Array, Any, Any]:
        free = jobsets.members(words[:, None], n)[:, 0]
        rest = None if to_go is None else to_go.prepare(shop, words, free)
        is_next = free & ((twins == NO_JOB) | ~gather(free, jnp.maximum(twins, 0)))
        return lanes(is_next), rest, None if busy is None else _idle_guide(shop, busy, free)

    def children(prepared: tuple[Array, Any, Any], node: Array) -> Any:
        free, rest, guide = prepared

        def placed(front: Array, cost: Array) -> tuple[Array, Rows]:
            job = jobs.map(unrolled, lambda scalar: scalar)
            child, completion = append(job, unrolled(front[:, None]))
            return objective.charge(cost, job, completion), child

        @routine
        def bounds(*parent: Array) -> Array:
            cost, child = placed(*parent)
            bound = cost if to_go is None else to_go.bound(rest, cost, child)
            return jnp.where(free, bound, infinity(bound.dtype))

        @routine
        def guides(*parent: Array) -> Array:
            return jnp.where(free, guide(*placed(*parent)), jnp.inf)

        parent = at(nodes.front, node), at(nodes.cost, node)
        return bounds(*parent)[:n], None if guide is None else guides(*parent)[:n]

    results: tuple[Array, Array | None] = map_runs(prepare, children, gather(nodes.free, chosen), chosen, count)
    return results
