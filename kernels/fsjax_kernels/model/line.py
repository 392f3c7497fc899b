"""Appending a job where it depends on the jobs before it: with changeovers and buffers.

The front then holds more than the times at which the m machines are free. It has M entries:

    m times        when each machine is free
    Q times        for each buffer of b places in turn, when the last b jobs started on the machine after it
    F families     of the job that was last on the machines: one for all, or one for each if jobs skip machines

Without changeovers and buffers M is m, and every function here is that of `operator`. Vectors [M, ...] are `Rows`.
"""

from dataclasses import replace
from operator import add
from typing import Any

import numpy as np
from jax import Array

from fsjax_kernels.core.arrays import broadcast_to, concatenate, maximum, on_host, where
from fsjax_kernels.core.routines import computed, gather, routine
from fsjax_kernels.core.rows import MOST_UNROLLED, Plus, Rows, each, pick, stacked
from fsjax_kernels.model.operator import append, leave, occupations, starts
from fsjax_kernels.model.shop import Changeovers, Job, Shop, pieces_of, unpacked

# A buffer's entries only move from one register to the next, so a front can be longer than `MOST_UNROLLED`.
_MOST_ENTRIES_UNROLLED = 3 * MOST_UNROLLED


def front_in_registers(shop: Shop, front: Array) -> Rows:
    """`unrolled`, for a front [M, ...]."""
    return tuple(front) if shop.num_machines <= MOST_UNROLLED and len(front) <= _MOST_ENTRIES_UNROLLED else front


_look_up = routine(gather)


@routine
def _pair(table: Changeovers, previous: Array, family: Array) -> Array:
    """The place [...] in the table of the changeover from the family `previous` [...] to `family` [...]."""
    return previous.astype(np.int32) * table.num_families + family


def changeover_times(shop: Shop, before: Rows, family: Array) -> Rows:
    """The entries [m, ...] of `Changeovers` from the families `before` [F, ...] to `family` [...]."""
    table, m = shop.changeovers, shop.num_machines
    assert table is not None
    if len(before) > 1:
        return tuple(_look_up(table.rows[k % len(table.rows)], _pair(table, before[k], family)) for k in range(m))
    index = _pair(table, before[0], family)
    entries = [_look_up(row, index) for row in table.rows]
    if table.is_packed:
        return unpacked(pieces_of(entries), m, 8, shop.time_type)
    return tuple(entries[k % len(entries)] for k in range(m))


def before_changeovers(shop: Shop, job: Job) -> Job:
    """`job` with just the setups that the entries of `Changeovers` are added to."""
    return replace(job, setup=None) if shop.changeovers is not None and shop.changeovers.is_whole else job


def with_changeovers(shop: Shop, job: Job, before: Rows) -> Job:
    """`job` [m, ...] with its changeovers from the families `before` [F, ...] added to its setups."""
    if shop.changeovers is None:
        return job
    assert job.family is not None
    times, job = changeover_times(shop, before, job.family), before_changeovers(shop, job)
    times = stacked(times) if on_host(job.family) else times
    return replace(job, setup=times if job.setup is None else each(add, job.setup, times))


def in_line(shop: Shop, job: Job, front: Rows) -> Job:
    """`job` as it follows `front` [M, ...]: with its changeovers in its setups."""
    return with_changeovers(shop, job, front[shop.num_times :])


def advance(shop: Shop, job: Job, front: Rows, plus: Plus = add) -> tuple[Rows, Array]:
    """Schedule a job as early as possible after a front.

    A job cannot leave a machine for a buffer of b places until the job b positions before it has started on the
    next machine. That is the oldest of the buffer's entries, which its own start then replaces.

    Args:
        shop: the instance.
        job: arrays [m, ...], from `in_line`.
        front: [M, ...]. Without its families, it gives a front without them.
        plus: the addition, as in `operator.append`.

    Returns:
        The new front [M, ...], and the job's completion time [...].
    """
    m = shop.num_machines
    if len(front) == m:
        return append(job, front, plus)
    start = starts(job, front[:m], plus)
    machines, completion = leave(job, front[:m], start, plus)
    free, rest, first = list(machines), [], m
    for k, places in enumerate(shop.buffers):
        if places:
            # A machine with a buffer has no blocking, so its occupation is the operation and the removal.
            removal = occupations(job)[k] - job.processing[k]
            free[k] = maximum(free[k], front[first] if job.occupation is None else plus(front[first], removal))
            rest.append((front[first + 1 : first + places], start[k + 1]))
            first += places
    families = front[first:]
    if len(families):
        assert job.family is not None
        own = job.family.astype(shop.time_type)
        kept = (own,) if job.skip is None else each(where, job.skip, families, (own,) * m)
        rest += [((), family) for family in kept]
    shape = np.broadcast_shapes(completion.shape, front[0].shape)
    if isinstance(front, tuple):
        entries = [*free, *(entry for older, newest in rest for entry in (*older, newest))]
        return tuple(broadcast_to(entry, shape) for entry in entries), completion
    parts: list[Any] = [
        stacked(tuple(free)),
        *(part for older, newest in rest for part in (older, newest[None]) if len(part)),
    ]
    return concatenate([broadcast_to(part, (len(part), *shape)) for part in parts]), completion


def raise_buffers(shop: Shop, front: Array) -> Array:
    """Raise each buffer's entries [M, T] to when the machine before it is free, so that more fronts compare equal.

    No later job leaves that machine sooner, so a lower entry delays none.
    """
    if not any(shop.buffers):
        return front
    machines = [k for k, places in enumerate(shop.buffers) for _ in range(places)]
    floors = (*range(shop.num_machines), *machines, *range(shop.num_times, len(front)))

    @computed
    def raised() -> Array:
        return maximum(front, stacked(pick(front, floors)))

    return raised
