"""`solve` for a floor: a shop with parallel machines, free orders, downtime or hard rules."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.instance import Instance
from fsjax._reports.result import Progress, Result
from fsjax._solving.conflicts import conflict_of
from fsjax._solving.evaluate import floor_values
from fsjax._solving.floor_problem import FloorProblem
from fsjax._solving.instant import instant_floor_bound
from fsjax._solving.monitor import Monitor
from fsjax._util.numbers import Number, in_steps
from fsjax_kernels.model.rules import HARD_RULES, OF_A_FLOOR, PAUSES, Feature, Unsupported
from fsjax_search.floor.policy import FloorPolicy
from fsjax_search.floor.task import FloorRun
from fsjax_search.options import Options
from fsjax_search.run import Turns, whole
from fsjax_search.runtime.clock import Clock, Stopped
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED

_METHODS = "auto", "branch-and-bound", "neh"
# Of a time limit: for the search over one order that comes first, and for naming a conflict if no schedule is found.
_SHARE_OF_THE_LINE, _SHARE_OF_A_CONFLICT = 0.3, 0.25
_MOST_SECONDS_FOR_THE_LINE, _MOST_SECONDS_FOR_A_CONFLICT = 60, 20
_SECONDS_TO_CHECK = 6e-5
# With just these, the first two machines can share one order at no cost, and for the makespan so can the last two.
_BARE_LINE = {Feature.FREE_ORDERS, Feature.DUE_DATES, Feature.UNEQUAL_WEIGHTS, Feature.INEXACT_LAGS}
_ONE_ORDER = "all machines must keep one order: permutation=False, or --no-permutation, may help"


class Request(NamedTuple):
    """The arguments of `solve` that a floor takes."""

    method: str = "auto"
    time_limit: float | None = None
    upper_bound: Number | None = None
    memory_limit: int | str | None = None
    seed: int = 0
    callback: Callable[[Progress], bool | None] | None = None
    options: Options | None = None


def refuse_on_a_floor(problem: FloorProblem, request: Request, **arguments: Any) -> None:
    """Refuse a method, an option, or any of the further `arguments` that is not None."""
    options, defaults = request.options or Options(), Options()
    wrong = [f"the method {request.method!r}"] * (request.method not in _METHODS)
    wrong += [name for name, value in arguments.items() if value is not None]
    unused = "bound", "machines", "batch_size", "width", "chains", "frontier"
    wrong += [
        f"the option {name}" for name in unused if not np.array_equal(getattr(options, name), getattr(defaults, name))
    ]
    if wrong:
        names = " and ".join(each.value for each in Feature if each in problem.features & OF_A_FLOOR)
        advice = ": use replan, or --from and --now" if wrong[0] == "prefix" else ""
        advice = f". These do: {', '.join(_METHODS)}" if request.method not in _METHODS else advice
        raise Unsupported(f"{wrong[0]} does not support {names}{advice}")


class FloorSolver:
    """One search of a floor. `solve` is that of a line, which finds the best single order."""

    def __init__(self, problem: FloorProblem, request: Request, solve: Callable[..., Result] | None = None) -> None:
        self._problem, self._request, self._solve_line = problem, request, solve
        self.monitor = Monitor(problem, request.time_limit, request.upper_bound, request.callback)
        self.task = problem.floor_task(request.options or Options(), request.memory_limit, request.seed)
        self._searching = self.monitor.clock

    def search(self, starts: list[Ints], share: float = 1) -> FloorPolicy:
        """Search from these solutions and from those of sorting rules, for that `share` of the time."""
        problem, incumbent = self._problem, self.monitor.incumbent
        incumbent.raise_bound(instant_floor_bound(problem))
        starts = [*starts, *problem.first_solutions()]
        run = FloorRun(self.task, self._clock(share), incumbent)
        policy = FloorPolicy(run, starts[-1])
        policy.root_bound()
        for solution in starts:
            incumbent.offer_unvalued(solution)
        with suppress(Stopped):
            if self._request.method == "auto" and not incumbent.proven and self._has_time_for_the_line():
                self._search_line(run.clock)
                policy = FloorPolicy(run, starts[-1], has_best_order=problem.instance._model.floor is None)
            self._take(self._turns(policy), run.clock)
        return policy

    def _clock(self, share: float) -> Clock:
        """It stops early enough for the last solution to be valued and checked in plain Python."""
        clock = self.monitor.clock
        self._searching = clock.within(share * clock.seconds_left - _SECONDS_TO_CHECK * self.task.num_operations)
        return self._searching

    def _turns(self, policy: FloorPolicy) -> Turns:
        if self._request.method == "neh":
            return iter([whole(self._insert)])
        return policy.auto() if self._request.method == "auto" else policy.branch_and_bound()

    def _take(self, turns: Turns, clock: Clock) -> None:
        """A search that has found no schedule stops early, which leaves time to say why."""
        incumbent, reserve = (
            self.monitor.incumbent,
            min(_SHARE_OF_A_CONFLICT * clock.seconds_left, _MOST_SECONDS_FOR_A_CONFLICT),
        )
        while not incumbent.proven and (turn := next(turns, None)) is not None:
            clock.check()
            is_empty_handed = incumbent.upper == UNBOUNDED and clock.has_limit
            if is_empty_handed and clock.seconds_left <= 1.1 * reserve:
                return
            turn.search(min(turn.seconds, clock.seconds_left - reserve) if is_empty_handed else turn.seconds, turn.work)

    def result(self) -> Result:
        monitor, request = self.monitor, self._request
        conflict: tuple[str, ...] = ()
        if monitor.incumbent.upper == UNBOUNDED:
            seconds = min(max(monitor.clock.seconds_left, 1), _MOST_SECONDS_FOR_A_CONFLICT)
            conflict = conflict_of(self._problem, self.task, seconds, request.memory_limit, monitor.incumbent.proven)
            conflict += (_ONE_ORDER,) * (self.task.keeps_one_order and self.task.floor.num_machines > 1)
        monitor.clock.stop()
        result = monitor.result()
        has_run_out = self._searching.seconds_left <= 0 or bool(conflict)
        timed_out = request.time_limit is not None and has_run_out and result.status in ("feasible", "unknown")
        return replace(result, conflict=conflict, timed_out=timed_out)

    def _insert(self) -> None:
        """NEH: the jobs by falling length, each into the place where the dispatch rule gives the least value."""
        problem, order = self._problem, np.zeros(0, np.int64)
        model, n = problem.model, len(problem.model.processing)
        length = np.maximum.reduceat(model.processing, model.rules.first_machines[:-1], axis=1).sum(axis=1)
        for job in np.argsort(-length, kind="stable"):
            tries = np.full((len(order) + 1, n), n)
            tries[:, : len(order) + 1] = [np.insert(order, place, job) for place in range(len(order) + 1)]
            order = tries[floor_values(problem, tries, self.monitor.clock)[0].argmin(), : len(order) + 1]
        self.monitor.incumbent.offer_unvalued(problem.dispatched(order))

    # A line without its floor's rules

    def _has_time_for_the_line(self) -> bool:
        """Free orders must be no worse than the best single one. Elsewhere it repays its compiling only slowly."""
        model, seconds = self._problem.instance._model, self.monitor.clock.seconds_left
        if self._solve_line is None or Feature.PARALLEL_MACHINES in model.features:
            return False
        has_budget = self.task.options.iterations is not None
        return model.floor is None or (seconds >= 20 and len(model.processing) > 10 and not has_budget)

    def _search_line(self, clock: Clock) -> None:
        """Its sequences are starts. Its bound holds wherever the best schedule has one order."""
        assert self._solve_line is not None
        problem, request, incumbent = self._problem, self._request, self.monitor.incumbent

        def follow(progress: Progress) -> bool:
            try:
                clock.check()
            except Stopped:
                return True
            return False

        seconds = min(_SHARE_OF_THE_LINE * clock.seconds_left, _MOST_SECONDS_FOR_THE_LINE)
        is_open_ended = not clock.has_limit and (problem.instance.num_jobs <= 20 or self.task.options.iterations)
        # There "auto" would spend a short limit on a proof, where iterated greedy finds the best order at once.
        is_hurried = problem.name == "makespan" and 12 < problem.instance.num_jobs <= 30 and seconds < 20
        found = self._solve_line(
            _as_a_line(problem),
            problem.name,
            time_limit=None if is_open_ended and problem.instance._model.floor is None else max(seconds, 0),
            method="iterated-greedy" if is_hurried and not self.task.keeps_one_order else "auto",
            memory_limit=request.memory_limit,
            seed=request.seed,
            callback=follow,
            earliest_start=problem.earliest_start,
            options=request.options,
        )
        incumbent.nodes += found.nodes
        incumbent.offer_unvalued(problem.dispatched(found.sequence))
        is_bare = problem.features <= _BARE_LINE and problem.instance.num_machines <= 2 + (problem.name == "makespan")
        if problem.objective.regular and (self.task.keeps_one_order or is_bare):
            incumbent.raise_bound(int(in_steps("the bound", found.lower_bound, problem.scale) // 1))


def _as_a_line(problem: FloorProblem) -> Instance:
    """The instance without downtime and hard rules. A pause can help a job to keep a maximum lag, so those go too."""
    instance = problem.instance
    if not problem.features & (PAUSES | HARD_RULES):
        return instance
    changes: dict[str, Any] = dict.fromkeys(
        ("downtime", "machine_shifts", "unbroken", "hard_deadline", "after", "lags_on_clock")
    )
    for name in ("changeover", "first_changeover"):
        if (table := getattr(instance, name)) is not None:
            changes[name] = np.where(table == np.inf, 0, table)
    return instance.replace(**changes, **({"max_lag": None} if problem.features & PAUSES else {}))
