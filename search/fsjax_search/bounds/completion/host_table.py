"""The table of "maxplus-joint" for a plain shop in NumPy, where building it takes less time than compiling its kernel.

`fsjax_kernels.bounds.subset_table` has the recursion. Here a set is a pair of halves: its jobs among the first n / 2,
and its jobs among the others. The sets whose halves have given sizes form a *block*, a matrix with a row for each
upper half and a column for each lower one. Taking a job out of all its sets then only picks rows, or columns, of a
smaller block. That is a third faster than looking each set up by its own index.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fsjax_kernels.model.shop import Shop
from fsjax_search.runtime.device import Ints


class _Halves(NamedTuple):
    """The C sets of one size, out of h jobs."""

    sets: Ints  # [C] as bits, in rising order
    without: Ints  # [h, C] the place of the set less each job among the next smaller sets, or −1 if it lacks the job
    weight: Ints  # [C]


def _halves(weights: Ints) -> list[_Halves]:
    """All sets of the jobs with `weights` [h], by size."""
    bits = 1 << np.arange(len(weights))[:, None]
    sizes = np.bitwise_count(np.arange(2 ** len(weights)))
    place, by_size = np.zeros(len(sizes), np.intp), []
    for size in range(len(weights) + 1):
        sets = np.flatnonzero(sizes == size)
        place[sets], members = np.arange(len(sets)), sets & bits != 0
        by_size.append(_Halves(sets, np.where(members, place[sets & ~bits], -1), weights @ members))
    return by_size


def _distances(times: Ints, weights: Ints) -> Ints:
    """`completion_bounds.tour_distances` [n+1, n] without the way back, for the first machine of `times` [k, n]."""
    heads, tails = times.cumsum(axis=0) - times[0], times[::-1].cumsum(axis=0)[::-1]
    distances: Ints = np.vstack([tails[0], (heads[:, :, None] + tails[:, None]).max(axis=0)]) * weights
    return distances


def _plain_data(shop: Shop, machine: int) -> tuple[Ints, Ints]:
    """The times [k, n] from `machine` on, and the weights [n]."""
    return np.asarray(shop.jobs.processing, np.int64)[machine:], np.asarray(shop.jobs.weight, np.int64)


def narrowest_type(shop: Shop, machine: int) -> np.dtype[Any]:
    """An unsigned type that holds any entry of a plain shop's recursion for `machine`, plus any distance.

    No entry passes what the jobs could cost in the order of their numbers, after the longest job.
    """
    times, weights = _plain_data(shop, machine)
    distances, waiting = _distances(times, weights), times[0] @ (weights.sum() - weights.cumsum())
    most = int(distances.max(axis=0).sum()) + int(waiting) + int(times[0].max() * weights.sum())
    return np.promote_types(np.uint16, np.min_scalar_type(most + int(distances.max())))


def _last_column(times: Ints, weights: Ints) -> Ints:
    """The column [2^n] of the last machine, with `times` [n], where the recursion comes down to Smith's rule.

    Each job costs its own weighted time. Of each pair, the one that goes first adds its time at the other's weight.
    """
    costs = np.zeros(1, times.dtype)
    for job, (time, weight) in enumerate(zip(times, weights, strict=True)):
        added = np.array([time * weight])
        for waiting in np.minimum(times[:job] * weight, time * weights[:job]):
            added = np.concatenate([added, added + waiting])
        costs = np.concatenate([costs, costs + added])
    return costs


def host_column(shop: Shop, machine: int) -> Ints:
    """The table's column [2^n] for `machine`."""
    times, weights = _plain_data(shop, machine)
    if len(times) == 1:
        return _last_column(times[0].astype(shop.cost_type), weights.astype(shop.cost_type))
    n, split, distances = len(weights), len(weights) // 2, _distances(times, weights)
    dtype = narrowest_type(shop, machine)
    absent = np.iinfo(dtype).max - int(distances.max())
    distances, busy = distances.astype(dtype), times[0].astype(dtype)

    to_go = np.empty((2 ** (n - split), 2**split), dtype)
    # Fresh memory for each block took about a tenth longer.
    scratch = np.empty((2, (n + 1) * math.comb(split, split // 2) * math.comb(n - split, (n - split) // 2)), dtype)
    # after(i, R) of a block, [n, rows + 1, columns + 1]. The last row and column are what a place of −1 finds.
    after: dict[tuple[int, int], Ints] = {}
    for (high, upper), (low, lower) in product(*map(enumerate, map(_halves, (weights[split:], weights[:split])))):
        shape = n + 1, len(upper.sets), len(lower.sets)
        best, through = scratch[:, : math.prod(shape)].reshape(2, *shape)
        best.fill(absent if high + low else 0)
        for job in range(0 if low else split, n if high else split):
            if job < split:
                rest = after[high, low - 1][job, :-1].take(lower.without[job], axis=1)
            else:
                rest = after[high - 1, low][job, :, :-1].take(upper.without[job - split], axis=0)
            np.minimum(best, np.add(distances[:, job, None, None], rest, out=through), out=best)
        to_go[np.ix_(upper.sets, lower.sets)] = best[0]
        after[high, low] = np.full((n, len(upper.sets) + 1, len(lower.sets) + 1), absent, dtype)
        weight = (upper.weight[:, None] + lower.weight).astype(dtype)
        np.add(best[1:], busy[:, None, None] * weight, out=after[high, low][:, :-1, :-1])
        after.pop((high - 1, low), None)
    return to_go.ravel()
