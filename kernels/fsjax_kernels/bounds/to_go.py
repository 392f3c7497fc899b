"""Lower bounds on the cost to go: what the free jobs will add to a prefix.

Each is in the form that bounds all children of a node at once. Child j appends job j to the prefix, and
takes lane j of N, which is n padded to whole vectors. The lanes of jobs that are not free mean nothing.
In a formula, G, δ, U and W are the child's cost, front, free jobs and their weight.
"""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.bounds.completion_bounds import Smith, free_weight, smith_to_go
from fsjax_kernels.bounds.subset_table import table_to_go
from fsjax_kernels.bounds.timed_walks import Walks
from fsjax_kernels.core.maxplus import minus_infinity, times
from fsjax_kernels.core.routines import gather, in_type_sum, lanes, routine
from fsjax_kernels.core.rows import Rows, each, largest, pick, stacked
from fsjax_kernels.model.matrices import Spans
from fsjax_kernels.model.shop import Shop, static


class FromChild(Protocol):
    """A bound in two halves, so that nodes with the same free jobs can share the first."""

    def prepare(self, shop: Shop, words: Array, free: Array) -> Any:
        """Do the work that depends only on the parent's free jobs.

        Args:
            shop: the instance.
            words: [w], the free jobs as bits.
            free: [n], the same set as booleans.

        Returns:
            Whatever `bound` needs, as a pytree of arrays [..., N].
        """

    def bound(self, prepared: Any, cost: Array, front: Rows) -> Array:
        """Bound the children of one node.

        Args:
            prepared: from `prepare`.
            cost: [N], the cost of each child's prefix.
            front: [m, N], each child's front.

        Returns:
            [N]. No sequence that starts with the child's prefix costs less.
        """


# `Walks` has the same first half, but starts from the parent, whose delay it weighs against the free jobs' costs.
ToGo: TypeAlias = FromChild | Walks


def weight_left(shop: Shop, free: Array) -> Array:
    """The weight [N] of each child's free jobs, given the parent's `free` [n]."""
    return free_weight(shop.jobs.weight, free[:, None]) - lanes(shop.jobs.weight)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class CompletionToGo:
    """Vo and Lenté's bound on the weighted completion time, at its best machine.

        G + max over l of  W δ[l] + to_go_l(U)

    Here to_go_l is a lower bound on A_l + B_l less the removals. It is looked up in the subset table if there
    is one, and is otherwise `smith_term` + `tail_term`. `completion_bounds` shows why each l gives a bound.

    A job that skips l does not wait for it. Its weight counts with the earliest entry of δ instead, from which it
    needs at least its whole way. It keeps l for no time, so Smith's rule puts it first, where it adds nothing.
    """

    source: Array | Smith  # a table is [2^n, L]
    machines: tuple[int, ...] = static()

    def prepare(self, shop: Shop, words: Array, free: Array) -> tuple[Array, Array, Array | None]:
        is_smith = isinstance(source := self.source, Smith)
        rest = smith_to_go(source, free) if is_smith else table_to_go(source, words[0], len(free))  # type: ignore[arg-type]
        if shop.jobs.skip is None:
            return weight_left(shop, free), lanes(rest), None
        weights = stacked(shop.jobs.skip) * shop.jobs.weight
        return weight_left(shop, free), lanes(rest), lanes(in_type_sum(weights * free, axis=1)[:, None] - weights)

    def bound(self, prepared: tuple[Array, Array, Array | None], cost: Array, front: Rows) -> Array:
        weight, rest, skipping = prepared
        times = pick(front, self.machines)
        bounds = each(lambda time, rest: weight * time + rest, times, rest)
        if skipping is not None:
            earliest = -largest(each(jnp.negative, front[: len(skipping)]))
            weights = pick(skipping, self.machines)
            bounds = each(lambda bound, time, weight: bound - weight * (time - earliest), bounds, times, weights)
        return cost + largest(bounds)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RigidToGo:
    """The weighted completion time of rigid jobs, after a job j that completes at C.

        G + W C + R[U, j]

    Each free job completes at C plus the delays up to it, and `rigid.waiting_table` holds the least weighted
    sum R of those. So this is exact without release dates. They only delay jobs, so with them it is a bound.
    """

    table: Array  # [2^n, n] `rigid.waiting_table`

    def prepare(self, shop: Shop, words: Array, free: Array) -> tuple[Array, Array]:
        jobs, weight = jnp.arange(len(free), dtype=jnp.int32), weight_left(shop, free)
        waiting = gather(self.table.ravel(), (words[0].astype(jnp.int32) & ~(1 << jobs)) * len(free) + jobs)
        # `bound` reads C from the front, which includes the job's removal.
        return weight, lanes(waiting) - weight * lanes(shop.removal)

    def bound(self, prepared: tuple[Array, Array], cost: Array, front: Rows) -> Array:
        return cost + prepared[0] * front[-1] + prepared[1]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LatenessToGo:
    """A bound on the weighted tardiness, or earliness and tardiness, from one on the completion time.

        G + (a lower bound on Σ_U w C) − Σ_U w due

    It is valid because both max(0, C − due) and |C − due| are at least C − due.
    """

    completion: FromChild

    def prepare(self, shop: Shop, words: Array, free: Array) -> tuple[Any, Array]:
        assert shop.jobs.due is not None
        owed = shop.jobs.weight * shop.jobs.due
        return self.completion.prepare(shop, words, free), free_weight(owed, free[:, None]) - lanes(owed)

    def bound(self, prepared: tuple[Any, Array], cost: Array, front: Rows) -> Array:
        return self.completion.bound(prepared[0], cost, front) - prepared[1]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Jackson:
    """A bound on the largest lateness of the free jobs, from one machine at a time.

        max over l of  min over orders of  max over j of  δ[l] + Σ_(before j) T_i[l, l] + tail_j[l] − due_j

    Job j has to wait until machine l has served the jobs before it, and then needs tail_j[l] to complete.
    Jackson's rule, the largest `tail − due − busy` first, attains the minimum, also on any subset of the jobs.
    Without due dates this bounds the makespan. The cost of the prefix is not included.
    """

    order: Array  # [n, L] the job in each position
    position: Array  # [n, L] of each job
    busy: Array  # [n, L] by position: T_j[l, l]
    tail: Array  # [n, L] by position, less the due date
    machines: tuple[int, ...] = static()

    def prepare(self, shop: Shop, words: Array, free: Array) -> Array:
        never = jnp.full(len(self.machines), minus_infinity(self.tail.dtype))

        def forward(state: tuple[Array, Array], item: tuple[Array, ...]) -> tuple[tuple[Array, Array], Any]:
            (elapsed, latest), (present, busy, tail) = state, item
            return (elapsed + busy * present, jnp.where(present, jnp.maximum(latest, elapsed + tail), latest)), state

        def backward(latest: Array, item: tuple[Array, ...]) -> tuple[Array, Array]:
            present, busy, tail = item
            return jnp.where(present, jnp.maximum(tail, times(latest, busy)), latest), latest

        # Without the job at one position, the jobs before it keep their lateness, and those after it start
        # where it did. One pass in each direction gives this for all positions.
        items: tuple[Array, ...] = routine(gather)(free, self.order), self.busy, self.tail
        elapsed, before = lax.scan(forward, (jnp.zeros_like(never), never), items)[1]
        without = jnp.maximum(before, times(elapsed, lax.scan(backward, never, items, reverse=True)[1]))
        slot = self.position.T * len(never) + jnp.arange(len(never), dtype=jnp.int32)[:, None]
        return lanes(gather(routine(jnp.ravel)(without), slot))

    def bound(self, prepared: Array, cost: Array, front: Rows) -> Array:
        # A front is never negative, so adding it to minus infinity cannot wrap.
        return largest(each(jnp.add, pick(front, self.machines), prepared))


def jackson_rule(shop: Shop, spans: Spans, machines: tuple[int, ...]) -> Jackson:
    """Sort the jobs on each chosen machine by Jackson's rule.

    Args:
        shop: the instance. Its due dates count if it has any.
        spans: its `matrices.spans`.
        machines: L machines.

    Returns:
        The bound, with arrays [n, L].
    """
    busy, tail = (span[jnp.asarray(machines)].T.astype(shop.cost_type) for span in spans)
    tail = tail if shop.jobs.due is None else tail - shop.jobs.due[:, None]
    order = jnp.argsort(busy - tail, axis=0).astype(jnp.int32)
    if shop.jobs.skip is not None:
        # A job that skips the machine takes none of its time, so its place in the order does not matter.
        tail = jnp.where(stacked(shop.jobs.skip)[jnp.asarray(machines)].T, minus_infinity(tail.dtype), tail)
    busy, tail = (jnp.take_along_axis(span, order, axis=0) for span in (busy, tail))
    return Jackson(order, jnp.argsort(order, axis=0).astype(jnp.int32), busy, tail, machines)
