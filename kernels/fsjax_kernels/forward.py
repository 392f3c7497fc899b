"""The two halves of a search step that extends prefixes: build nodes, and bound their children."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from fsjax_kernels import jobsets
from fsjax_kernels.completion_bounds import free_weight
from fsjax_kernels.evaluation import NO_JOB, Prefixes
from fsjax_kernels.maxplus import infinity, minus_infinity
from fsjax_kernels.objectives import Objective
from fsjax_kernels.operator import append, gaps
from fsjax_kernels.routines import at, gather, lanes, map_runs, map_tiles, routine, transposed
from fsjax_kernels.rows import propagate, stacked, unrolled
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
    shop: Shop, objective: Objective, parents: Prefixes, jobs: Array, count: Array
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
        front = tighten(shop, front, free)
        weight = routine(free_weight)(shop.jobs.weight, free)
        load = routine(lambda: cost + weight * front.astype(jnp.float32).mean(axis=0))()
        return Prefixes(transposed(front), cost, words.T), weight, load.astype(jnp.float32)

    return map_tiles(tile, (parents, jobs), count)


def bound_children(
    shop: Shop, objective: Objective, to_go: ToGo | None, nodes: Prefixes, chosen: Array, count: Array
) -> Array:
    """The bound [B, n] of each child of `nodes[chosen]`; infinity where the job is not free.

    Without `to_go`, a child's cost is its bound.
    The children of one node fill the vector lanes, so that nodes with the same free jobs can share
    one look-up of `to_go`. With nodes in the lanes, those gathers took four fifths of the time.
    """
    n = shop.num_jobs
    jobs = shop.jobs.map(lanes, lanes)

    def prepare(words: Array) -> tuple[Array, Any]:
        free = jobsets.members(words[:, None], n)[:, 0]
        return lanes(free), None if to_go is None else to_go.prepare(shop, words, free)

    def children(prepared: tuple[Array, Any], node: Array) -> Array:
        free, rest = prepared

        @routine
        def bounds(front: Array, cost: Array) -> Array:
            job = jobs.map(unrolled, lambda scalar: scalar)
            child, completion = append(job, unrolled(front[:, None]))
            cost = objective.charge(cost, job, completion)
            bound = cost if to_go is None else to_go.bound(rest, cost, child)
            return jnp.where(free, bound, infinity(bound.dtype))

        return bounds(at(nodes.front, node), at(nodes.cost, node))[:n]

    return map_runs(prepare, children, gather(nodes.free, chosen), chosen, count)
