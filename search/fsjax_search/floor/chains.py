"""Drives the floor's annealing: one chain for each core, cooled together, which take over the best among them."""

import heapq
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fsjax_kernels.floor import annealing
from fsjax_kernels.floor.annealing import DRAWS, Best, Chain, Prices
from fsjax_kernels.floor.dispatch import NO_MACHINE
from fsjax_kernels.floor.floor import Floor, never
from fsjax_kernels.model.rules import WHOLE_FLOOR, WITHOUT_WAITING, Feature, Rule
from fsjax_search.floor.task import FloorRun
from fsjax_search.runtime.common_sizes import parked
from fsjax_search.runtime.device import Ints, Kernel, batch_factor, num_workers, to_device, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED

# A job that waits for a later stage would reach back into stages that are timed already.
STAGE_MOVES = Rule("floor's neighbourhood", "each stage's order", WHOLE_FLOOR - {Feature.MAXIMUM_LAGS}, WITHOUT_WAITING)

_anneal_order, _anneal_stages, _anneal_makespan = (
    Kernel(function, ("objective",), is_urgent=True)
    for function in (annealing.anneal_order, annealing.anneal_stages, annealing.anneal_makespan)
)

# LLVM compiles fewer lanes than this to scalar code.
_LANES = 64
# Valuing a solution in Python keeps the chains waiting, so it gets about one part in this many of the time.
_PARTS_OF_THE_TIME = 25


class _Cooling(NamedTuple):
    """How one kernel is run. Temperatures are multiples of what one job costs if it is late by a mean operation."""

    kernel: Kernel
    lanes: int
    operations_per_call: int  # about 20 ms
    temperatures: tuple[float, float]
    loads: tuple[float, float]  # the prices of `Schedules.load`, in the same unit for each mean operation
    race: float = 0.3  # chains start in two ways, and run apart for this share of the time


class Chains:
    """The local search of one run. Each cooling starts from the best solution so far, which may break a hard rule."""

    def __init__(self, run: FloorRun, start: Ints) -> None:
        task, floor = run.task, run.task.floor
        self._run, self._task, self._start, self._random = run, task, start, np.random.default_rng(task.seed)
        self._mean_time = max(float(np.asarray(floor.processing)[:, : task.num_jobs][task.usable].mean()), 1)
        self._weights = np.asarray(floor.weight, float)[: task.num_jobs] if task.objective.summed else np.ones(1)
        self._unit = (0.25 if task.objective.counts else self._mean_time) * (self._weights.mean() or 1)
        self._has_mirror, self._thrift = floor.is_identical and task.objective.name == "makespan", 1
        self._has_mirror &= floor.planned is None

    # The three kinds of cooling

    def over_one_order(self, seconds: float, steps: int = UNBOUNDED) -> None:
        """The two ways to start are forwards and mirrored, or else with and without thrift."""
        order = np.array(list(dict.fromkeys((self._best() // self._task.floor.num_machines).tolist())))
        # With changeovers a thrift of 1 ended 7 % below 0 and 2, which a race is too noisy to see.
        thrifts = (1, 0 if self._task.floor.family is None else 1)
        chains = [self._chain(order[None], self._of_one_order.lanes, thrift=thrift) for thrift in thrifts]
        if self._has_mirror:
            chains[1] = self._chain(order[None, ::-1], self._of_one_order.lanes, is_mirrored=True)
        self._cool(self._of_one_order, self._task.floor, chains, seconds, steps, self._offer)

    def over_stages(self, seconds: float, steps: int = UNBOUNDED) -> None:
        self._over_stages(self._of_stages, self._task.floor, self._best(), seconds, steps, self._offer)

    def settled(self, solution: Ints, seconds: float, steps: int = UNBOUNDED) -> list[Ints]:
        """Solutions near this one that may move fewer operations of an earlier plan.

        An operation that could start sooner than it was planned can often wait instead. One cooling counts on that, and
        the other does not.
        """
        floor, price = self._task.floor, float(self._prices(self._of_stages).moved) / self._unit / self._heat()
        cooling, planned = (
            self._of_stages._replace(temperatures=(price, price / 10), loads=(0, 0)),
            np.array(floor.planned),
        )
        planned[1], found = 0, [[solution], [solution]]
        for own, variant in zip(found, (floor, replace(floor, planned=planned)), strict=True):  # type: ignore[arg-type]
            self._over_stages(cooling, variant, solution, seconds / 2, steps, own.append)
        return [own[-1] for own in found]

    def compile(self, over_stages: bool) -> None:
        """Call a kernel for no step at all."""
        cooling = self._of_stages if over_stages else self._of_one_order
        orders = np.tile(np.arange(self._task.num_jobs), (self._task.floor.num_stages if over_stages else 1, 1))
        floor = self._without_pairs(self._task.floor, None) if over_stages else self._task.floor
        self._call(cooling, floor, self._prices(cooling), 0, self._chain(orders, cooling.lanes))

    @property
    def _of_one_order(self) -> _Cooling:
        """With families, a sum's runs of jobs freeze early: starting at 3 ended 15 % lower than at 0.5 or at 8."""
        floor, lanes = self._task.floor, _LANES * batch_factor()
        cooling = _Cooling(_anneal_order, lanes, 160_000 if floor.is_identical else 30_000, (0.08, 0.012), (1, 1))
        if not self._task.objective.summed:
            return cooling
        if floor.family is None:
            return cooling._replace(temperatures=(1, 0.05), loads=(0.5, 0.2))
        return cooling._replace(temperatures=(3.5, 0.25), loads=(1.5, 1))

    @property
    def _of_stages(self) -> _Cooling:
        if self._has_mirror:
            cooling = _Cooling(_anneal_makespan, 1, 800_000, (0.06, 0.008), (0, 0))
            # On a line, a good way to overtake is rare, and more separate tries find it sooner than one long chain.
            return (
                cooling._replace(temperatures=(0.07, 0.014), race=1) if self._task.floor.widest_stage == 1 else cooling
            )
        usual, loads = ((0.4, 0.05), (0.5, 0)) if self._task.objective.summed else ((0.03, 0.006), (1, 1))
        return _Cooling(_anneal_stages, _LANES * batch_factor(), 30_000, usual, loads)

    # Where chains start

    def _best(self) -> Ints:
        return self._start if self._run.incumbent.solution is None else self._run.incumbent.solution

    def _chain(self, orders: Ints, lanes: int, wishes: Any = None, thrift: int = 0, is_mirrored: bool = False) -> Chain:
        """A chain from `orders` [S or 1, n]."""
        orders = parked(orders.astype(np.int32), self._task.floor.size)
        wishes = np.full_like(orders, NO_MACHINE) if wishes is None else wishes
        scalars = np.array(thrift, self._task.floor.time_type), np.bool_(is_mirrored), np.float64(np.inf)
        arrays: Any = orders, wishes, *scalars, np.ones((DRAWS, lanes), np.uint32)
        return Chain(*arrays)

    def _over_stages(
        self,
        cooling: _Cooling,
        floor: Floor,
        solution: Ints,
        seconds: float,
        steps: int,
        take: Callable[[Ints], object],
    ) -> None:
        """One chain starts from these very machines. The other lets the rule choose, in the order of the list."""
        task, times = self._task, self._task.times_of(solution)
        if times is None:
            return
        jobs, machines = np.divmod(solution, task.floor.num_machines)
        places = task.stage_of[machines], jobs
        wishes = np.full((task.floor.num_stages, task.floor.size), NO_MACHINE, np.int32)
        wishes[places] = machines

        def orders_by(keys: Sequence[int] | Ints) -> Ints:
            """A job that skips a stage stands where it does at the stage before."""
            table = np.full(task.visits.shape, -1)
            table[places] = np.argsort(np.argsort(keys, kind="stable"))
            return np.argsort(np.where(task.visits, table, np.maximum.accumulate(table)), axis=1, kind="stable")

        chains = [self._chain(orders_by(times.start), cooling.lanes, wishes, self._thrift)] * 2
        if not self._has_mirror and task.floor.planned is None:
            chains[1] = self._chain(orders_by(np.arange(len(solution))), cooling.lanes, thrift=self._thrift)
        first_starts = np.full(task.num_jobs, UNBOUNDED)
        np.minimum.at(first_starts, jobs, times.start)
        floor = self._without_pairs(floor, (np.array(times.completion), first_starts))
        self._cool(cooling, floor, chains, seconds, steps, take)

    def _without_pairs(self, floor: Floor, times: tuple[Ints, Ints] | None) -> Floor:
        """The floor with a fixed moment for each precedence, between a completion and a start of `times` [n]."""
        if floor.after is None:
            return floor
        deadline: Any = (
            np.full(floor.size, never(floor.time_type))
            if floor.hard_deadline is None
            else np.array(floor.hard_deadline)
        )
        release: Any = np.array(floor.job_release)
        for first, second in self._task.pairs if times is not None else ():
            assert times is not None
            moment = self._random.integers(times[0][first], max(times[0][first], times[1][second]) + 1)
            deadline[first], release[second] = min(deadline[first], moment), max(release[second], moment)
        return replace(floor, after=None, hard_deadline=deadline, job_release=release)

    # A cooling

    def _heat(self) -> float:
        """Where many jobs cost something, a move changes many terms of a sum, and so needs a higher temperature."""
        task, upper = self._task, self._run.incumbent.upper
        if not task.objective.summed or task.objective.counts or upper == UNBOUNDED:
            return 1
        return float(np.clip(upper / task.num_jobs / self._unit, 1, 16) ** 0.5)

    def _prices(self, cooling: _Cooling) -> Any:
        """All moves of operations together cost less than one step of the objective."""
        total, task = float(self._weights.sum()) + 1, self._task
        load, broken = cooling.loads[0] * self._unit / self._mean_time, 4 * total * task.horizon
        numbers: Any = map(
            np.float64, (0, load, broken, total, 20 * total * self._mean_time, 0.9 / task.num_operations)
        )
        return Prices(*numbers)

    def _call(self, cooling: _Cooling, floor: Floor, prices: Prices, steps: int, chain: Chain) -> Any:
        return to_host(cooling.kernel(floor, self._task.objective, chain, prices, np.int32(steps)))

    def _cool(
        self,
        cooling: _Cooling,
        floor: Floor,
        chains: list[Chain],
        seconds: float,
        steps: int,
        take: Callable[[Ints], object],
    ) -> None:
        """Cool for `seconds` or `steps`, whichever end first, and give each new best solution to `take`."""
        (_, clock, incumbent), floor, prices = self._run, to_device(floor), self._prices(cooling)
        clock.call(self._call, cooling, floor, prices, 0, chains[0])
        # A budget must give the same result with any number of cores.
        chains = chains * (1 if steps < UNBOUNDED else max(num_workers() // 2, 1))
        seconds, started, taken = min(seconds, 0.98 * clock.seconds_left - 0.02), time.monotonic(), 0
        per_call = max(cooling.operations_per_call // (self._task.num_jobs * floor.num_stages), 1)
        per_call, (first, last) = min(per_call, -(-steps // 20), 50 * self._task.num_jobs), cooling.temperatures
        unit, best, is_new, next_offer = self._unit * self._heat(), None, False, started
        try:
            while not (incumbent.proven and take == self._offer) and seconds > 0:
                if (done := max((time.monotonic() - started) / seconds * (steps == UNBOUNDED), taken / steps)) >= 1:
                    break
                if done >= cooling.race:
                    chains = [min(chains, key=lambda chain: float(chain.score))] * len(chains)
                    self._thrift = self._thrift if self._has_mirror else int(chains[0].thrift)
                load = np.float64(np.interp(done, (0, 1), cooling.loads) * self._unit / self._mean_time)
                if load != prices.load:
                    chains = [chain._replace(score=np.float64(np.inf)) for chain in chains]  # type: ignore[arg-type]
                prices = prices._replace(temperature=np.float64(unit * first * (last / first) ** done), load=load)
                seeds: Any = self._random.integers(1, 2**32, (len(chains), *chains[0].random.shape), np.uint32)
                seeded = [chain._replace(random=seed) for chain, seed in zip(chains, seeds, strict=True)]
                results = clock.map(partial(self._call, cooling, floor, prices, per_call), seeded)
                chains, taken = [chain for chain, _ in results], taken + per_call
                seen = min((each for _, each in results), key=lambda each: float(each.score))
                if best is None or seen.score < best.score:
                    best, is_new = seen, True
                is_due = time.monotonic() >= next_offer and steps == UNBOUNDED
                if is_new and (is_due or math.floor(best.score) <= incumbent.lower):
                    before, is_new = time.monotonic(), False
                    take(self._operations(cooling, best))
                    next_offer = before + _PARTS_OF_THE_TIME * (time.monotonic() - before)
        finally:
            if is_new and best is not None:
                take(self._operations(cooling, best))

    def _offer(self, solution: Ints) -> None:
        self._start = solution
        self._run.incumbent.offer_unvalued(solution)

    # From a chain to a solution

    def _operations(self, cooling: _Cooling, best: Best) -> Ints:
        n, m = self._task.num_jobs, self._task.floor.num_machines
        orders = np.asarray(best.orders, np.int64)[:, :n]
        if best.machines is None:
            return self._on_identical_machines(orders, bool(best.is_mirrored))
        jobs, machines = (
            (orders.T, best.machines[:n]) if cooling.kernel is _anneal_order else (orders, best.machines[:, :n])
        )
        operations: Ints = (jobs * m + machines)[np.asarray(machines) != NO_MACHINE]
        return operations

    def _on_identical_machines(self, orders: Ints, is_mirrored: bool) -> Ints:
        """Each job takes the machine that is free first. With a single order, later stages go by arrival."""
        task, step = self._task, -1 if is_mirrored else 1
        ends, operations, order = [0] * task.num_jobs, [], orders[0].tolist()
        for stage in range(len(task.stages))[::step]:
            free, times = (
                [(0, k) for k in task.stages[stage].tolist()],
                task.floor.processing[task.stages[stage][0]].tolist(),
            )
            for job in order if len(orders) == 1 else orders[stage].tolist():
                since, machine = free[0]
                ends[job] = max(ends[job], since) + times[job]
                heapq.heapreplace(free, (ends[job], machine))
                operations.append(job * task.floor.num_machines + machine)
            order = sorted(range(task.num_jobs), key=ends.__getitem__)
        return np.array(operations[::step])
