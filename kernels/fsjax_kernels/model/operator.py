"""A job as a max-plus operator: appended to a front, or prepended to a back.

A front holds the times at which the machines become free. A back holds, for each machine, the time from its
being free to the end of the schedule. With T the matrices of the jobs between them, the makespan is
front ⊗ T ⊗ ... ⊗ T ⊗ back. The functions here apply one T in O(m), without building it.

Vectors [m, ...] are `Rows`, of NumPy or JAX arrays. The batch axes of a job and of a front or back broadcast.
"""

from dataclasses import replace
from operator import add

import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core import maxplus
from fsjax_kernels.core.arrays import concatenate, least, maximum, where
from fsjax_kernels.core.rows import Plus, Rows, each, largest, pick, propagate, stacked
from fsjax_kernels.model.shop import Job, Shop


def gaps(job: Job) -> Rows:
    """The least time [m, ...] from a job's start on each machine to its start on the next, or to its completion."""
    return job.processing if job.gap is None else job.gap


def occupations(job: Job) -> Rows:
    """How long after the start of its anchor each machine is freed, [m, ...]."""
    return job.processing if job.occupation is None else job.occupation


def _no_time(plus: Plus, like: Array) -> Array | int:
    """A time that delays nothing. Real times are never negative, and the plain addition cannot take minus infinity."""
    return 0 if plus is add else least(like.dtype)


def starts(job: Job, front: Rows, plus: Plus = add) -> Rows:
    """The earliest starts of a job's operations: the least solution of the inequalities in `Job`.

    A pass forward over the machines makes each operation wait for its machine and for the operation before it.
    A pass backward then delays any operation that would otherwise exceed its maximum lag.

    Args:
        job: arrays [m, ...].
        front: [m, ...], when the machines are free.
        plus: the addition, as in `append`.

    Returns:
        [m, ...].
    """
    ready = front if job.setup is None else each(plus, front, job.setup)
    if job.skip is not None:
        ready = each(lambda skips, time: where(skips, _no_time(plus, time), time), job.skip, ready)
    if job.release is not None:
        ready = each(maximum, ready, job.release)
    start = propagate(ready, gaps(job), plus=plus)
    return start if job.backward_gap is None else propagate(start, job.backward_gap, reverse=True, plus=plus)


def append(job: Job, front: Rows, plus: Plus = add) -> tuple[Rows, Array]:
    """Schedule a job as early as possible after a front. This is front ⊗ T, with the release dates too.

    Args:
        job: arrays [m, ...].
        front: [m, ...].
        plus: the addition. The plain one serves every real front, which is never negative. A front that
            holds minus infinity needs `maxplus.times`.

    Returns:
        The new front [m, ...], and the job's completion time [...].
    """
    return leave(job, front, starts(job, front, plus), plus)


def leave(job: Job, front: Rows, start: Rows, plus: Plus = add) -> tuple[Rows, Array]:
    """The second half of `append`, from the job's `starts` [m, ...]."""
    freed = each(plus, pick(start, job.anchors), occupations(job))
    return freed if job.skip is None else each(where, job.skip, front, freed), plus(start[-1], job.processing[-1])


def tails(job: Job, back: Rows) -> Rows:
    """The least time from each of a job's starts to the end of the schedule, if the jobs of `back` follow it.

    This is the longest path from each start, so it follows the arcs of `starts` in the opposite direction.
    A path ends at the job's own completion, or frees a machine and goes on through the back.

    Args:
        job: arrays [m, ...].
        back: [m, ...].

    Returns:
        [m, ...].
    """
    m = len(job.anchors)
    before = (m - 1, *range(m - 1))
    if job.is_bare and job.gap is None:
        # The same values as below, in one addition less for each machine.
        tail = each(add, propagate(back, job.processing, reverse=True), job.processing)
    else:
        freed = each(add, occupations(job), back)
        tail = each(maximum, freed, gaps(job))
        for ahead in range(1, max(anchor - k for k, anchor in enumerate(job.anchors)) + 1):
            # Each start comes before the freeing of any machine that waits for it or for a later one.
            waiting = tuple(k - ahead if k >= ahead and job.anchors[k - ahead] >= k else k for k in range(m))
            tail = each(maximum, tail, pick(freed, waiting))
        tail = propagate(tail, pick(gaps(job), before), reverse=True)
    return tail if job.backward_gap is None else propagate(tail, pick(job.backward_gap, (*range(1, m), 0)))


def prepend(job: Job, back: Rows) -> tuple[Rows, Array | None]:
    """Put a job before the jobs of a back. This is T ⊗ back.

    Args:
        job: arrays [m, ...].
        back: [m, ...].

    Returns:
        The new back [m, ...], and the makespan [...] that the job's release dates force, whatever comes before
        it. That is the largest release date plus tail, or None in a shop without release dates.
    """
    tail = tails(job, back)
    forced = None if job.release is None else largest(each(add, job.release, tail))
    return tail if job.setup is None else each(add, tail, job.setup), forced


def empty_back(shop: Shop) -> Array:
    """The back [m] of a node with no job placed at the end.

    Zeros would be wrong. A schedule ends when its last job completes, but a removal can keep a machine busy
    beyond that, and would be counted. So each entry is low enough that front[k] + back[k] never exceeds the
    completion time, whichever job comes last: minus the longest occupation, and on the last machine minus
    the longest removal.

    front ⊗ back can therefore fall short of the makespan. `prepend` makes up for that, as it counts the job's own
    completion. A caller that appends the last job instead must take the maximum with its completion time.
    """
    return -concatenate([stacked(occupations(shop.jobs))[:-1].max(axis=1), shop.removal.max(keepdims=True)])


def after_one_machine(shop: Shop, machine: Array) -> tuple[Array, Array]:
    """Each job's front [m, n] and completion [n], if only `machine` [] is in its way, and free at time 0.

    The front is that row of the job's matrix. Release dates are left out.
    """
    unit = where(np.arange(shop.num_machines) == machine, shop.time_type.type(0), least(shop.time_type))
    front, completion = append(replace(shop.jobs, release=None), unit[:, None], maxplus.times)
    return stacked(front), completion


def matrix_row(shop: Shop, machine: Array) -> Array:
    """Row `machine` [] of every job's matrix, as [m, n], without release dates."""
    return after_one_machine(shop, machine)[0]


def constant_row(shop: Shop) -> Array:
    """The front [m, n] that each job's release dates force on their own."""
    never = jnp.full((shop.num_machines, 1), maxplus.minus_infinity(shop.time_type))
    return stacked(append(shop.jobs, never, maxplus.times)[0])
