"""Liu and Reeves' index for building one sequence from its start (EJOR 132, 2001).

With k jobs placed, each free job gets the index

    ξ = (n − k − 2) · IT + AT

IT is the idle time that the job causes, with machine i = 2..m weighted by m / (i + k (m − i) / (n − 2)).
AT is its completion time plus that of an artificial job after it, the mean of the other free ones.
The job of least ξ comes next, and the least IT breaks a tie.
"""

import numpy as np
from jax import Array

from fsjax_kernels.core.arrays import maximum, namespace, where
from fsjax_kernels.core.loops import scan
from fsjax_kernels.core.routines import computed
from fsjax_kernels.core.rows import stacked
from fsjax_kernels.model.line import advance, in_line
from fsjax_kernels.model.matrices import Spans
from fsjax_kernels.model.shop import Shop, is_real, num_real


def index(shop: Shop, spans: Spans, front: Array, free: Array) -> tuple[Array, Array, Array]:
    """Rate each job as the next one after a prefix.

    Args:
        shop: the instance.
        spans: its `matrices.spans`.
        front: [M], the prefix's front.
        free: [n], True where a job is not yet placed.

    Returns:
        ξ [n], which is infinite for a job that is not free; IT [n]; and the front [M, n] after each job.
    """
    n, m, left = num_real(shop), shop.num_machines, free.sum()
    fronts, completion = advance(shop, in_line(shop, shop.jobs, front[:, None]), front[:, None])
    fronts, machine = stacked(fronts), np.arange(1, m + 1)
    own_tails = spans.tail if shop.jobs.skip is None else maximum(spans.tail, 0)
    weights = where(machine > 1, m / (machine + (n - left) * (m - machine) / maximum(n - 2, 1)), 0)

    @computed
    def idle() -> Array:
        return (weights[:, None] * (fronts[:m] - front[:m, None] - spans.busy)).sum(axis=0)

    @computed
    def tails() -> Array:
        return where(free, own_tails, 0).sum(axis=1, keepdims=True, dtype=float)

    @computed
    def artificial() -> Array:
        """When a job would complete that came next, and had the mean tails of the other free jobs."""
        return (fronts[:m] + (tails - own_tails) / maximum(left - 1, 1)).max(axis=0)

    return where(free, (left - 2) * idle + completion + artificial, np.inf), idle, fronts


def build(shop: Shop, spans: Spans, first: Array) -> Array:
    """Build a sequence by always appending the job of least index.

    Args:
        shop: the instance.
        spans: its `matrices.spans`.
        first: [], the job to start with, or −1 for the one of least index.

    Returns:
        [n]. What follows the real jobs means nothing.
    """
    jobs = namespace(shop.available).arange(shop.num_jobs, dtype=first.dtype)

    def place(state: tuple[Array, Array], position: Array) -> tuple[tuple[Array, Array], Array]:
        front, free = state
        value, idle, fronts = index(shop, spans, front, free)
        idle = where(value == value.min(), idle, np.inf)
        job = where((position == 0) & (first >= 0), first, where(idle == idle.min(), jobs, len(jobs) - 1).min())
        return (fronts[:, job], free & (jobs != job)), job

    sequence: Array = scan(place, (shop.first_front, is_real(shop)), jobs)[1]
    return sequence
