"""A job as a max-plus operator on the front: the times at which the machines become free."""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array

from fsjax_kernels import maxplus
from fsjax_kernels.rows import Plus, Rows, each, pick, propagate, stacked
from fsjax_kernels.shop import Job, Shop


def gaps(job: Job) -> Rows:
    """The least time from each start to the next one of the same job, [m, ...]."""
    return job.processing if job.gap is None else job.gap


def holds(job: Job) -> Rows:
    """How long after the start of its anchor each machine is freed, [m, ...]."""
    return job.processing if job.hold is None else job.hold


def starts(job: Job, front: Rows, plus: Plus = jnp.add) -> Rows:
    """The earliest starts [m, ...]: one pass forward, and one backward for the maximum lags."""
    ready = front if job.setup is None else each(plus, front, job.setup)
    if job.release is not None:
        ready = each(jnp.maximum, ready, job.release)
    start = propagate(ready, gaps(job), plus=plus)
    return start if job.recoil is None else propagate(start, job.recoil, reverse=True, plus=plus)


def append(job: Job, front: Rows, plus: Plus = jnp.add) -> tuple[Rows, Array]:
    """front ⊗ T in O(m): the new front [m, ...] and the job's completion time [...].

    Plain addition serves every real front, which is never negative. One that holds minus
    infinity needs `plus=maxplus.times`.
    """
    start = starts(job, front, plus)
    return each(plus, pick(start, job.anchors), holds(job)), plus(start[-1], job.processing[-1])


def matrix_row(shop: Shop, machine: Array) -> Array:
    """T_j[machine, :] of every job as [m, n]: what it makes of a unit front, release dates left out."""
    unit = maxplus.identity(shop.num_machines, shop.time_type)[machine]
    return stacked(append(replace(shop.jobs, release=None), unit[:, None], maxplus.times)[0])


def constant_row(shop: Shop) -> Array:
    """The front [m, n] that each job's release dates force on their own."""
    never = jnp.full((shop.num_machines, 1), maxplus.minus_infinity(shop.time_type))
    return stacked(append(shop.jobs, never, maxplus.times)[0])
