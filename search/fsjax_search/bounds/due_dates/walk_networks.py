"""A task as the `Network` of `fsjax_kernels.bounds.timed_walks`, on a clock that fits the time and the memory."""

from typing import Any

import numpy as np

from fsjax_kernels.bounds.timed_walks import Network, too_dear
from fsjax_kernels.model.line import advance, in_line
from fsjax_kernels.model.operator import append
from fsjax_search.bounds.cuts.window_arcs import arc_lengths, simplified
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import Task

# Eight keys fill a vector.
_LANES = 8
# Prices count in steps of at most 2^−this of a cost. A count of late jobs needs them all.
_MOST_COST_BITS = 12


class Networks:
    """The networks of one task, for ticks of 2^bits steps each.

    Attributes:
        size: N, the number of jobs with the spare ones, rounded up to whole vectors.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._n, self.size = task, task.num_jobs, -(-task.shop.num_jobs // _LANES) * _LANES
        self._due, self._weights = (self._real(each) for each in (task.host_shop.jobs.due, task.host_shop.jobs.weight))

    def _real(self, by_job: Any) -> Ints:
        return np.asarray(by_job, np.int64)[: self._n]

    @lazy
    def _distances(self) -> Ints:
        """d [n, n], by the later job and then the earlier.

        A job frees the last machine its removal after it completes, and the arc of a window leads on from there.
        Under exact lags that is the whole truth, but for release dates. Otherwise it is a least distance.
        """
        whole = self._task.host_shop
        shop = simplified(whole, 2, leaves_jobs_out=False)
        arcs: Ints = arc_lengths(shop, 2, [shop.num_machines - 1], whole.buffers)[0][0, 1, : self._n, : self._n]
        return arcs + self._real(shop.removal)

    @lazy
    def _first(self) -> Ints:
        """[n]: when each job completes if it begins the sequence."""
        shop = self._task.host_shop
        front = shop.first_front[:, None]
        return self._real(advance(shop, in_line(shop, shop.jobs, front), front)[1])

    @lazy
    def _earliest(self) -> Ints:
        """[n]: no job completes sooner, whether it comes first or has its least changeover."""
        shop = self._task.host_shop
        return np.minimum(self._first, self._real(append(shop.jobs, shop.available[:, None])[1]))

    @lazy
    def origin(self) -> int:
        return int(self._earliest.min())

    @lazy
    def _length(self) -> int:
        """The steps from the origin to the end of the last tick, which is past all due dates.

        It caps the prices, so it leaves room for all jobs after that, unless the cost has stopped rising.
        """
        room = 1 if self._task.objective.counts else int(self._distances.mean(axis=1).sum())
        return max(int(self._due.max()), int(self._first.max())) + room - self.origin + 1

    def ticks(self, bits: int) -> int:
        return (self._length >> bits) + 2

    def finest_bits(self, most_ticks: float) -> int:
        return next(bits for bits in range(64) if self.ticks(bits) <= max(most_ticks, 4))

    def bits_for_a_sketch(self, ticks_between_jobs: int) -> int:
        """The coarsest clock on which two jobs are still about so many ticks apart."""
        return max(int(self._distances.mean() / ticks_between_jobs).bit_length() - 1, 0)

    def _costs(self, completions: Ints) -> Ints:
        """[..., n]: what each job costs if it completes then."""
        costs: Ints = self._weights * self._task.objective.term(completions - self._due, np.maximum)
        return costs

    @lazy
    def ceilings(self) -> Ints:
        """[n]: each job's cost from the end on, which its price may not exceed."""
        return self._costs(np.array(self.origin + self._length))

    def cost_bits(self, most_ticks: int) -> int | None:
        """The finest steps of cost in which no sum overflows, or None if there are none.

        A walk visits at most one job in a tick. A prefix's cost of waiting is below n times that of the dearest tick.
        """
        farthest = 2 * self._length + abs(self.origin) + int(np.abs(self._due).max())
        largest = int(self._weights.max()) * farthest * (most_ticks + self._n**2 + 1)
        room = too_dear(self.size).bit_length() - 2 - largest.bit_length()
        return min(room, _MOST_COST_BITS) if room >= 0 else None

    def network(self, bits: int, cost_bits: int, is_exact: bool) -> Network:
        """The walks on that clock. Only an exact network gives a bound, but the other proposes better prices.

        An exact one rounds each distance down, since the ticks of two completions are at least that far apart. The
        recursion needs a distance of at least 1. Where we raise one to that, all later jobs count a tick too late.
        That happens at most once for each job with such a distance, so a tick's cost is the least over so many before.
        """
        n, half = self._n, (1 << bits) // 2
        distances = (self._distances + (0 if is_exact else half)) >> bits
        drift = int(((distances <= 0) & ~np.eye(n, dtype=bool)).any(axis=1).sum()) if is_exact else 0
        ticks = self.ticks(bits) + drift
        starts = self.origin + (np.arange(ticks)[:, None] << bits)
        soonest, latest = np.maximum(starts - (drift << bits), self._earliest), starts + (1 << bits) - 1
        # Each term is at its least at the due date, and never falls with the distance from it.
        costs = self._costs(np.clip(self._due, soonest, latest) if is_exact else starts + half) << cost_bits
        # Lengths that are powers of two let most shops share a compilation.
        rows = 1 << ticks.bit_length()
        table = np.full((rows, self.size), too_dear(self.size))
        table[:ticks, :n] = np.where(soonest <= latest, costs, too_dear(self.size))
        between, first = np.full((self.size, self.size), rows, np.int32), np.full(self.size, rows, np.int32)
        between[:n, :n], first[:n] = np.clip(distances, 1, rows), np.minimum((self._first - self.origin) >> bits, rows)
        np.fill_diagonal(between, rows)
        arrays: Any = table, between, first
        return Network(*arrays)
