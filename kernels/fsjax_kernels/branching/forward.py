"""The two halves of a search step that extends prefixes: build nodes, and bound their children."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels.bounds.completion_bounds import free_weight
from fsjax_kernels.bounds.timed_walks import Walks
from fsjax_kernels.bounds.to_go import ToGo, weight_left
from fsjax_kernels.branching.guides import idle_guide, load_guide
from fsjax_kernels.core import jobsets
from fsjax_kernels.core.maxplus import infinity
from fsjax_kernels.core.routines import at, computed, gather, lanes, map_runs, map_tiles, routine, transposed
from fsjax_kernels.core.rows import Rows, stacked, unrolled
from fsjax_kernels.model.evaluation import NO_JOB, Prefixes, extend
from fsjax_kernels.model.fronts import raise_front
from fsjax_kernels.model.line import front_in_registers, in_line, raise_buffers
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Shop
from fsjax_kernels.model.timing import Curve, Profile, priced, profile, waited_for


class Grown(NamedTuple):
    """New nodes, with what dominance needs to compare them.

    `load` is the key to sort by. A node's load is never above that of one that it dominates, so winners come first.
    """

    nodes: Prefixes
    weight: Array  # [B] W, of the free jobs
    load: Array  # [B] the cost + W times the mean of the front
    profile: Profile | None  # two arrays [B, P], if jobs may wait


def grow(shop: Shop, objective: Objective, parents: Prefixes, jobs: Array, count: Array, raises_fronts: bool) -> Grown:
    """Build nodes by appending one job to each parent.

    Args:
        shop: the instance.
        objective: what the costs measure.
        parents: arrays [B, ...].
        jobs: [B], the job to append, or `NO_JOB` to append none. At least one job must stay free.
        count: [], how many of the first parents matter.
        raises_fronts: whether to apply `raise_front` to the new nodes.

    Returns:
        The nodes, as arrays [B, ...].
    """
    m = shop.num_machines

    def tile(item: tuple[Prefixes, Array]) -> Grown:
        parents, index = jax.tree.map(transposed, item[0]), item[1]
        job = shop.select(jnp.maximum(index, 0))
        old = parents.front, parents.cost, parents.curve
        after, *charged = extend(shop, objective, job, *old)
        new = stacked(after), *charged
        front, cost, curve = jax.tree.map(partial(routine(jnp.where), index == NO_JOB), old, new)
        words = parents.free & ~jobsets.singleton(index, len(parents.free))

        @computed
        def free() -> Array:
            return jobsets.members(words, shop.num_jobs)

        if raises_fronts:
            raised = raise_front(shop, front[:m], free, all_pairs=False)
            front = raised if len(front) == m else jnp.concatenate([raised, front[m:]])
        front = raise_buffers(shop, front)
        weight = routine(free_weight)(shop.jobs.weight, free)
        prices = None if curve is None else profile(cost, curve, weight)
        dearest = cost if prices is None else prices.most[-1]

        @computed
        def load() -> Array:
            mean_front = front[: shop.num_times].astype(jnp.float32).mean(axis=0)
            key: Array = dearest + weight * mean_front
            return key

        grown: Grown = jax.tree.map(
            transposed, Grown(Prefixes(front, cost, words, curve), weight, load.astype(jnp.float32), prices)
        )
        return grown

    return map_tiles(tile, (parents, jobs), count)


def bound_children(
    shop: Shop,
    objective: Objective,
    to_go: ToGo | None,
    busy: Array | None,
    twins: Array,
    nodes: Prefixes,
    chosen: Array,
    count: Array,
    late_jobs_last: bool = False,
) -> tuple[Array, Array | None]:
    """Bound every child of some nodes.

    A child's bound is the larger of its own cost, which later jobs cannot lower, and the bound of `to_go`.
    A job is not tried while its earlier twin is free: exchanging twins changes no value, so one order is enough.

    The children of one node fill N vector lanes, n padded to whole vectors. So neighbouring nodes with the same
    free jobs can share one look-up of `to_go`. With nodes in the lanes, those gathers took four fifths of the time.

    Args:
        shop: the instance.
        objective: what the costs measure.
        to_go: the bound that counts the free jobs too, or None.
        busy: [m, n], how long each job keeps each machine, or None if no guides are wanted. Guides need fronts
            that were not raised.
        twins: [n], the identical job that goes before each job, or `NO_JOB`.
        nodes: a batch of any size.
        chosen: [B], the rows of `nodes` to expand.
        count: [], how many of the first entries of `chosen` matter.
        late_jobs_last: for a count of late jobs, charge a child that adds one as if all the free jobs were late too.
            That is no lower bound: `forward_tree.LATE_JOBS_LAST` says why a search may prune by it.

    Returns:
        The bounds [B, n] by job, and the guides [B, n] or None. Both are infinite for a job that is not tried.
    """
    n, m = shop.num_jobs, shop.num_machines
    jobs, make_guide = shop.jobs.map(lanes, lanes), idle_guide if objective.summed else load_guide

    def prepare(words: Array) -> tuple[Array, Array, Any, Any]:
        free = jobsets.members(words[:, None], n)[:, 0]
        rest = None if to_go is None else to_go.prepare(shop, words, free)
        is_next = free & ((twins == NO_JOB) | ~gather(free, jnp.maximum(twins, 0)))
        return lanes(is_next), weight_left(shop, free), rest, None if busy is None else make_guide(shop, busy, free)

    def children(prepared: tuple[Array, Array, Any, Any], node: Array) -> Any:
        free, weight, rest, guide = prepared

        def placed(front: Array, cost: Array, curve: Curve | None) -> tuple[Array, Rows, Curve | None]:
            job, before = jobs.map(unrolled, lambda scalar: scalar), front_in_registers(shop, front[:, None])
            child, cost, curve = extend(
                shop, objective, job, before, cost, jax.tree.map(lambda rows: rows[:, None], curve)
            )
            return cost, child, curve

        @routine
        def bounds(*parent: Any) -> Array:
            bound, child, curve = placed(*parent)
            if isinstance(to_go, Walks):
                job, before = jobs.map(unrolled, lambda scalar: scalar), front_in_registers(shop, parent[0][:, None])
                end = child[m - 1] - lanes(shop.removal)
                waited = waited_for(shop, in_line(shop, job, before), before[:m], end)
                bound = jnp.maximum(bound, to_go.bound_from_parent(rest, parent[1], parent[2], end, waited))
            elif to_go is not None:
                # Delaying a rigid prefix delays the whole front, which a bound on the free jobs prices at their weight.
                cost = priced(bound, curve, weight) if curve is not None and shop.coupling == "rigid" else bound
                bound = jnp.maximum(bound, to_go.bound(rest, cost, child))
            if late_jobs_last:
                own = placed(*parent)[0]
                bound = jnp.where(own > parent[1], own + weight, bound)
            return jnp.where(free, bound, infinity(bound.dtype))

        @routine
        def guides(*parent: Any) -> Array:
            cost, child, _ = placed(*parent)
            return jnp.where(free, guide(cost, child[:m]), jnp.inf)

        parent = jax.tree.map(lambda leaf: at(leaf, node), (nodes.front, nodes.cost, nodes.curve))
        return bounds(*parent)[:n], None if guide is None else guides(*parent)[:n]

    results: tuple[Array, Array | None] = map_runs(prepare, children, gather(nodes.free, chosen), chosen, count)
    return results
