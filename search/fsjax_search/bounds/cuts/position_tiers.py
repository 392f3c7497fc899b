"""From a task to the `Tiers` of the bound "positions": the jobs' sizes, their arcs, and the precision of the cuts."""

import math
from typing import Any

import numpy as np

from fsjax_kernels.bounds.position_flows import Tiers
from fsjax_kernels.model.operator import gaps, occupations
from fsjax_kernels.model.shop import is_real
from fsjax_search.bounds.cuts.precision import bits_and_type, spare_bits
from fsjax_search.runtime.device import Bools, Ints, to_host
from fsjax_search.task import Task

# The ascent's time grows with the tiers. Weights that need more than this for each job are rounded down.
_MOST_TIERS_PER_JOB = 16
# Flows in steps of 2^−8 move a cost by under a hundredth of a processing time. With fewer bits than the least,
# the cuts take 64 bits instead of 32, which halves their speed.
_MOST_BITS, _LEAST_BITS_IN_32 = 8, 4
# A cut's terms add up to a few times its value. One that does not fit after all is dropped: see `exact_cuts`.
_CUT_HEADROOM = 6


def unit_of_weight(weights: list[int]) -> int:
    """The weight of one tier: the weights' common divisor if that leaves few tiers, and else a multiple of it."""
    divisor = math.gcd(*weights) or 1
    return divisor * max(1, math.ceil(sum(weights) // divisor / (_MOST_TIERS_PER_JOB * len(weights))))


def _allowed(sizes: list[int], num_tiers: int) -> Bools:
    """[n, S + 1]: whether some sets of jobs have the sizes R and R − size_j."""
    sums = 1
    for size in sizes:
        sums |= sums << size
    is_sum = np.array([sums >> tier & 1 for tier in range(num_tiers)], bool)
    after = np.arange(num_tiers) - np.array(sizes)[:, None]
    allowed: Bools = is_sum & (after >= 0) & is_sum[np.maximum(after, 0)] & (np.array(sizes)[:, None] > 0)
    return allowed


def _across(lengths: Ints) -> Ints:
    """The coefficients [n, m + 1] of H, for arcs of `lengths` [n, m] that carry the differences of H."""
    return -np.diff(lengths, axis=1, prepend=0, append=0)


def _smoothing(num_knots: int, num_jobs: int, ratio: float) -> Any:
    """A matrix [n + 1, n + 1] that lengthens the smooth part of a step in H[m], over the knots that are in use.

    Due dates multiply the differences of H[m], and vary `ratio` times as much as processing times. So they allow
    only short steps between neighbouring knots, and a long one for all knots together.
    """
    differences = np.eye(num_knots) - np.eye(num_knots, k=-1)
    curvature = np.eye(num_knots) / ratio + differences.T @ differences * 0.45
    return np.pad(np.linalg.inv(curvature), (1, num_jobs - num_knots)).astype(np.float32)


def _precision(task: Task, top: int, longest_job: int) -> tuple[int, str] | None:
    """The bits after the point and the integer type of the cuts, or None if they could overflow 64 bits.

    With K = 2^bits · top · longest_job, no cost is above K and no tier's value above 2 K top. So no price is
    above 5 K top, and the n + 2 terms of a cut stay below that many times this.
    """
    terms = 5 * (task.shop.num_jobs + 2) * top * top * max(longest_job, task.horizon, 1)
    bits_in_32 = spare_bits(_CUT_HEADROOM * top * max(task.horizon, 1), 2**31)
    return bits_and_type(min(_MOST_BITS, spare_bits(terms, 2**63)), bits_in_32, _LEAST_BITS_IN_32)


def tiers_of(task: Task) -> Tiers | None:
    """The task's tiers as NumPy arrays, or None if it has no weight, or times too large."""
    shop = to_host(task.shop)
    jobs, n, m = shop.jobs, shop.num_jobs, shop.num_machines
    weights, unit = jobs.weight * is_real(shop), unit_of_weight(jobs.weight[: task.num_jobs].tolist())
    sizes = (weights // unit).astype(np.int32)
    has_unit_sizes, top = bool((sizes == is_real(shop)).all()), int(sizes.sum())
    # Padding the tiers lets instances with other weights share one compilation.
    num_tiers = 1 + -(-top // n) * n

    def by_job(values: Any) -> Ints:
        return np.zeros((n, m), np.int64) if values is None else values.T.astype(np.int64)

    gap, occupation, setup = by_job(gaps(jobs)), by_job(occupations(jobs)), by_job(jobs.setup)
    arcs = np.concatenate([by_job(jobs.release)[:, :1], gap], axis=1)
    arcs[:, -1] -= 0 if jobs.due is None else jobs.due
    anchors, machines = np.array(jobs.anchors), np.arange(m)
    if not has_unit_sizes:
        # The repair of the flows compares only neighbouring tiers, which proves nothing of blocking across
        # several. So a machine counts as freed from the job's own start there, by the least time to its anchor.
        elapsed = gap.cumsum(axis=1) - gap
        occupation, anchors = occupation + elapsed[:, anchors] - elapsed, machines
    passing = _across((anchors < np.arange(m + 1)[:, None]).astype(np.int64))
    passing[:, 0] += 1

    longest_job = max(sum(map(abs, row)) for row in np.concatenate([arcs, occupation, setup], axis=1).tolist())
    if not top or (precision := _precision(task, num_tiers - 1, longest_job)) is None:
        return None
    left_out = weights - sizes.astype(shop.cost_type) * shop.cost_type.type(unit)
    remainders = (left_out * np.maximum(arcs.sum(axis=1), 0)).astype(shop.cost_type) if left_out.any() else None
    time_unit = max(np.sqrt((occupation + setup).var(axis=0).mean()), gap.std(axis=0).mean(), 0.5)
    arrays: Any = (
        sizes,
        np.asarray(unit, shop.cost_type),
        remainders,
        _allowed(sizes.tolist(), num_tiers),
        arcs + _across(setup),
        _across(occupation) - arcs @ passing,
        passing,
        np.float32(time_unit),
        None
        if jobs.due is None
        else _smoothing(top if has_unit_sizes else n, n, max(arcs[:, -1].var() / time_unit**2, 1)),
        np.int64(precision[0]),
        np.int64(task.horizon),
    )
    kinds = has_unit_sizes, bool((anchors != machines).any()), bool(arcs[:, 0].any()), jobs.due is not None
    return Tiers(*arrays, *kinds, precision[1])  # type: ignore[call-arg]
