"""The two halves of a search step that extends prefixes: build nodes, and bound their children."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels import jobsets
from fsjax_kernels.completion_bounds import Smith, free_weight, smith_to_go
from fsjax_kernels.evaluation import NO_JOB, Prefixes
from fsjax_kernels.maxplus import infinity
from fsjax_kernels.objectives import Objective
from fsjax_kernels.operator import append, gaps
from fsjax_kernels.routines import gather, in_type_sum, map_tiles, routine, transposed
from fsjax_kernels.rows import Rows, each, largest, pick, propagate, stacked, unrolled
from fsjax_kernels.shop import Shop, static
from fsjax_kernels.subset_table import table_to_go


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ToGo:
    """Where the search finds a lower bound on A_l + B_l. With neither source, a prefix's cost is its bound."""

    table: Array | None  # [2^n, L]
    smith: Smith | None
    machines: tuple[int, ...] = static()

    def of_children(self, words: Array, free: Array) -> Array | None:
        """[L, n, T] for the sets `words` [w, T], or `free` [n, T], less each job."""
        if self.table is not None:
            return routine(lambda table, words: table_to_go(table, words, len(free)))(self.table, words[0])
        return None if self.smith is None else routine(smith_to_go)(self.smith, free)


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
    least = routine(lambda: jnp.where(free[:, None], lead.T[:, :, None], infinity(lead.dtype)).min(axis=0))()
    return stacked(propagate(front, least))


def signature(shop: Shop, objective: Objective, front: Array, cost: Array, free: Array) -> Array:
    """A vector [s, T] such that, among prefixes of the same jobs, one that is nowhere larger is no worse.

    Delaying the front by x delays every later completion by at most x. For a sum, a is therefore
    no worse than b if G_a + W max_k (δ_a[k] − δ_b[k]) <= G_b, which compares G + W δ[k] on every
    machine. Release dates may hold jobs back however early the front is, so then G counts as well.
    A maximum compares G and δ themselves.
    """
    if not objective.summed:
        return jnp.concatenate([front.astype(cost.dtype), cost[None]])
    shifted = cost + routine(free_weight)(shop.jobs.weight, free) * front
    return shifted if shop.jobs.release is None else jnp.concatenate([shifted, cost[None]])


def grow(
    shop: Shop, objective: Objective, parents: Prefixes, jobs: Array, count: Array
) -> tuple[Prefixes, Array, Array]:
    """Append `jobs` [B], or `NO_JOB`, leaving some job free. Gives the nodes, signatures [B, s] and loads [B].

    A node's load is never above that of a node it dominates.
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
        vector = routine(lambda: signature(shop, objective, front, cost, free))()
        load = routine(lambda: in_type_sum(vector.astype(jnp.float32)))()
        return Prefixes(transposed(front), cost, words.T), transposed(vector), load

    return map_tiles(tile, (parents, jobs), count)


def bound_children(
    shop: Shop, objective: Objective, to_go: ToGo, nodes: Prefixes, chosen: Array, count: Array
) -> Array:
    """The bound [B, n] of each child of `nodes[chosen]`; infinity where the job is not free."""

    def tile(chosen: Array) -> Array:
        node = jax.tree.map(lambda leaf: routine(gather)(leaf, chosen), nodes)
        front, words = transposed(node.front), transposed(node.free)
        free = routine(lambda: jobsets.members(words, shop.num_jobs))()
        weight = routine(free_weight)(shop.jobs.weight, free)
        rest = to_go.of_children(words, free)

        @routine
        def bounds() -> Array:
            job = shop.every_job()
            child: Rows
            child, completion = append(job, unrolled(front[:, None]))
            bound = objective.charge(node.cost, job, completion)
            if rest is not None:
                left = weight - job.weight
                bound += largest(each(lambda time, rest: left * time + rest, pick(child, to_go.machines), rest))
            return jnp.where(free, bound, infinity(bound.dtype))

        return transposed(bounds())

    return map_tiles(tile, chosen, count)
