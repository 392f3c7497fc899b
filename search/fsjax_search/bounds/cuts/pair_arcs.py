"""From a task to the `Pairs` of the bound "pairs"."""

from typing import Any

import numpy as np

from fsjax_kernels.bounds.pair_cuts import Pairs, pair_arcs
from fsjax_kernels.model.operator import gaps, occupations
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.cuts.precision import bits_and_type, spare_bits
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Ints, Kernel, to_host
from fsjax_search.task import Task

# Flows in steps of 2^−10 move a cost by a thousandth of the difference between two arcs.
_MOST_BITS, _LEAST_BITS_IN_32 = 10, 6
# A cut's terms add up to a few times its value. One that does not fit after all is dropped: see `exact_walks`.
_CUT_HEADROOM = 8

_pair_arcs = Kernel(pair_arcs, (), has_routines=False)


def num_entries(shop: Shop) -> int:
    """M, the entries of a front that the flows pass.

    If the buffers have more places in all than there are machines, every buffer is left out, which only weakens a cut.
    """
    return shop.num_times if shop.num_times <= 2 * shop.num_machines else shop.num_machines


def precision(task: Task) -> tuple[int, str] | None:
    """The bits after the point and the integer type of the cuts, or None if their sums could pass 2^53 or 2^63."""
    horizon, n = max(task.horizon, 1), task.shop.num_jobs
    # A cost is within two horizons, a walk's value within 3 n, and a price within 6 n + 2.
    bits = min(_MOST_BITS, spare_bits(2 * horizon, 2**53), spare_bits(8 * (n + 1) ** 2 * horizon, 2**61))
    return bits_and_type(bits, spare_bits(_CUT_HEADROOM * horizon, 2**31), _LEAST_BITS_IN_32)


def _gaps_in_fronts(shop: Shop) -> Ints:
    """Z as [M, M, n + 1]: in every front that job a leaves, entry l is at least Z[k, l, a] after entry k.

    Each entry lies between two of the job's own starts, plus constants, and the job's arcs keep those starts apart.
    A machine with a buffer is freed no later than its removal after the job's next start. A buffer's newest entry
    is that start, and the older ones are no later.
    """
    jobs, n, m = shop.jobs, shop.num_jobs, shop.num_machines
    never = np.iinfo(shop.time_type).min
    gap, occupation = np.asarray(gaps(jobs), float), np.asarray(occupations(jobs), float)
    # The least time from a job's start on one machine to its start on another.
    between = np.full((m, m, n), -np.inf)
    for k in range(m):
        between[k, k:] = np.vstack([np.zeros(n), gap[k:-1].cumsum(axis=0)])
        if jobs.backward_gap is not None:
            back = np.where(np.asarray(jobs.backward_gap) == never, -np.inf, jobs.backward_gap)
            between[k, :k] = back[k:0:-1].cumsum(axis=0)[::-1]
    # For each entry, a machine and a time [n]: the entry is at least, or at most, that long after the start there.
    lower = [(anchor, occupation[k]) for k, anchor in enumerate(jobs.anchors)]
    upper = list(lower)
    for k, places in enumerate(shop.buffers):
        if places:
            upper[k] = k + 1, occupation[k] - jobs.processing[k]
            upper += [(k + 1, np.zeros(n))] * places
            lower += [(k + 1, np.full(n, -np.inf))] * (places - 1) + [(k + 1, np.zeros(n))]
    size = num_entries(shop)
    least = np.array([[between[x, y] + after - before for y, after in lower[:size]] for x, before in upper[:size]])
    least = np.pad(least, ((0, 0), (0, 0), (0, 1)), constant_values=-np.inf)
    least[np.diag_indices(size)] = 0
    # The floats hold integers below 2^53: see `precision`.
    is_finite = least > never
    return np.where(is_finite, np.where(is_finite, least, 0).astype(shop.time_type), never).astype(shop.time_type)


def pairs_of(task: Task, clock: Clock) -> Pairs:
    """The task's arcs, as NumPy arrays. It must have a `precision`."""
    shop, n = to_host(task.shop), task.shop.num_jobs
    exact = to_host(clock.call(_pair_arcs, task.shop, _gaps_in_fronts(shop)))
    is_pair = ~np.eye(n + 1, n, dtype=bool)
    is_real = is_pair & (np.arange(n + 1) < task.num_jobs)[:, None] & (jobs_are_real := np.arange(n) < task.num_jobs)
    allowed = (exact[:, :, is_real] >= -task.horizon).all(axis=2)
    # The first job's arcs, which only the ascent reads, may lack what the gaps of a front add.
    floor = exact[:, :, is_real].min(axis=2)[:, :, None, None]
    arcs = np.where(allowed[:, :, None, None] & is_pair, np.where(exact >= -task.horizon, exact, floor), 0)
    spread = np.diagonal(arcs[:, :, is_real].std(axis=2))[: shop.num_machines].mean()
    bits, cut_type = precision(task) or (0, "")
    arrays: Any = (
        arcs.astype(np.float32 if task.horizon < 2**24 else np.float64),
        allowed,
        shop.removal,
        jobs_are_real,
        np.float32(max(spread, 0.5)),
        np.int64(bits),
        np.int64(task.horizon),
    )
    return Pairs(*arrays, shop.num_machines - 1, cut_type)  # type: ignore[call-arg]
