"""The bound "timed-walks" on earliness, tardiness and late jobs, and the ascent that finds its prices."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsjax_kernels.bounds import timed_walks
from fsjax_kernels.bounds.timed_walks import Walks
from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import LATE_JOBS, SLOWER_THAN_MATRICES, TARDINESS_SUMS, Rule
from fsjax_search.bounds.bound import FittedBound
from fsjax_search.bounds.due_dates.walk_networks import Networks
from fsjax_search.bounds.shared import least_child
from fsjax_search.runtime.clock import Check
from fsjax_search.runtime.device import Ints, compiled, padded, to_device, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy

_SECONDS_PER_ARC = 1.8e-9
# The arcs of one step of the ascent, and of the table that bounds. A longer horizon gets a coarser clock.
_MOST_ARCS_IN_A_STEP, _MOST_ARCS_IN_THE_TABLE = 2 * 10**7, 10**9
# While the table is built, a job's tick takes a cost, two keys and u, with up to as much again as padding.
_BYTES_PER_ENTRY, _MOST_BYTES = 64, 2 * 10**8
_MOST_JOBS = 300
_MOMENTUM = 0.85

_best_walk, _cheapest_walks = compiled(timed_walks.best_walk), compiled(timed_walks.cheapest_walks)


class _Phase(NamedTuple):
    """A part of the ascent. Its steps shrink evenly, from one share of the mean price to another."""

    tick_bits: int
    steps: int
    first_share: float
    last_share: float


class TimedWalks(FittedBound):
    """G + Σ_U v + u[C_j, j], at the best next job j of a prefix with the cost G and the free jobs U.

    u is the cheapest walk through jobs that keep their least distances, where a visit earns the job's price v. The
    real schedule of U is such a walk, so this is valid for any prices: see `fsjax_kernels.bounds.timed_walks`.
    """

    rule = Rule("bound", "timed-walks", SLOWER_THAN_MATRICES, TARDINESS_SUMS | LATE_JOBS)

    @lazy
    def _networks(self) -> Networks:
        return Networks(self.task)

    @lazy
    def _tick_bits(self) -> int:
        """The clock of the table that bounds."""
        size, memory = self._networks.size, min(self.task.memory // 4, _MOST_BYTES)
        return self._networks.finest_bits(min(_MOST_ARCS_IN_THE_TABLE / size**2, memory / _BYTES_PER_ENTRY / size))

    @lazy
    def _cost_bits(self) -> int | None:
        return self._networks.cost_bits(self._networks.ticks(self._tick_bits) + self.task.num_jobs)

    @lazy
    def _phases(self) -> list[_Phase]:
        """Most steps are taken on a coarse clock, where they are several times as quick."""
        networks, n = self._networks, self.task.num_jobs
        fine = max(self._tick_bits, networks.finest_bits(_MOST_ARCS_IN_A_STEP / networks.size**2))
        fine = max(fine, networks.bits_for_a_sketch(64))
        coarse = max(fine, networks.bits_for_a_sketch(6))
        return [_Phase(coarse, 200 + 4 * min(n, 50), 0.1, 1e-3), _Phase(fine, 50 + 4 * min(n, 50), 2e-3, 1e-4)]

    @property
    def root_seconds(self) -> float:
        ticks = sum(self._networks.ticks(phase.tick_bits) * phase.steps for phase in self._phases)
        return _SECONDS_PER_ARC * self._networks.size**2 * (ticks + self._networks.ticks(self._tick_bits))

    def _rounded(self, prices: NDArray[np.float64]) -> Ints:
        """Any `prices` [n] in steps of cost, as valid ones [N] in the network's finer steps."""
        assert self._cost_bits is not None
        ceilings = self._networks.ceilings << self._cost_bits
        scaled = np.clip(np.nan_to_num(np.ldexp(prices, self._cost_bits)), -ceilings.max(), ceilings.max())
        return padded(np.minimum(scaled.astype(np.int64), ceilings), self._networks.size)

    def _ascend(self, prices: NDArray[np.float64], phase: _Phase, check: Check) -> NDArray[np.float64]:
        """The best prices [n] on the way from `prices`. A step raises those of the jobs that the last walks missed."""
        assert self._cost_bits is not None
        network = to_device(self._networks.network(phase.tick_bits, self._cost_bits, not phase.tick_bits))
        best, highest, direction = prices, -math.inf, np.zeros_like(prices)
        for share in np.geomspace(phase.first_share, phase.last_share, phase.steps):
            check()
            value, visits = to_host(_best_walk(network, self._rounded(prices)))
            if value > highest:
                best, highest = prices, value
            if not (missed := 1 - visits[: len(prices)]).any():
                break
            direction = _MOMENTUM * direction + missed / np.sqrt(np.mean(missed**2))
            size = (1 - _MOMENTUM) * share * max(np.abs(best).mean(), self._networks.ceilings.mean() / 50)
            prices = np.minimum(prices + size * direction, self._networks.ceilings)
        return best

    def _fit(self, _: None, check: Check) -> Walks:
        assert self._cost_bits is not None
        prices: Any = self._networks.ceilings / 4
        for phase in self._phases:
            prices = self._ascend(prices, phase, check)
        prices, network = self._rounded(prices), self._networks.network(self._tick_bits, self._cost_bits, is_exact=True)
        numbers: Any = map(np.int64, (self._networks.origin, self._tick_bits, self._cost_bits))
        return to_device(Walks(_cheapest_walks(network, prices), prices, *numbers))

    @lazy
    def _walks(self) -> Walks:
        return self.clock.map_with_check(self._fit, [None])[0]

    def of_children(self) -> ToGo:
        return self._walks

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        return least_child(self.tables, self._walks, nodes)

    def shortfall(self) -> str | None:
        if self.task.num_jobs > _MOST_JOBS:
            return f"it would take minutes to price more than {_MOST_JOBS} jobs"
        if len(self.task.machines) < self.task.shop.num_machines:
            return "its distances come from all machines, not a choice of them"
        return "its sums could overflow 64 bits" if self._cost_bits is None else None

    def bytes_held(self) -> int:
        return 16 * self._networks.size * self._networks.ticks(self._tick_bits)
