"""The search for a plan that meets a deadline with as many free pairs as it can."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from fsjax._core.instance import Instance
from fsjax._flexible.orders import Orders, earliest_times, flexible_shop, horizon
from fsjax._flexible.plan import Deadline, Plan, Status, job_deadlines, plan_of
from fsjax._solving.solve import solve as solve_permutation
from fsjax._util.memory import memory_budget
from fsjax._util.numbers import Ints, from_integers, in_steps
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.flexible.exact import DeadlineSearch
from fsjax_search.flexible.freedom import FreedomSearch, total_orders
from fsjax_search.options import Options, check_count, check_time_limit
from fsjax_search.runtime.clock import Clock, Stopped

_ROUNDS_WITHOUT_A_LIMIT = 3
# Up to this many jobs, the exact searches are quick enough to rely on.
_FEW_JOBS = 12
_METHODS = "auto", "wch"


class _Planner:
    """The search for flexible plans of one instance, for one deadline or several.

    `best` is the best single schedule so far, as a total order [m, n, n] on each machine, and `start` must set it
    first. `is_proven` says whether no schedule has a smaller makespan.
    """

    def __init__(self, instance: Instance, method: str, time_limit: float | None, seed: int, stop: Any) -> None:
        check_time_limit(time_limit)
        check_count("seed", seed, 0)
        if method not in _METHODS:
            raise ValueError(f"unknown method {method!r}: choose from {', '.join(_METHODS)}")
        self._instance, self._shop, self._method, self._seed = instance, flexible_shop(instance), method, int(seed)
        self.clock = Clock(time_limit, lambda: stop is not None and bool(stop(self.clock.seconds)))
        self.is_proven = False

    def start(self, objective: ObjectiveName, enough: float = -math.inf) -> None:
        """Set `best` to a good permutation schedule.

        The search for it takes at most a third of the time that is left, and stops at a value of `enough` or less.
        """
        clock = self.clock.within(self.clock.seconds_left / 3)

        def is_over(progress: Any) -> bool:
            with suppress(Stopped):
                clock.check()
                return bool(progress.value <= enough)
            return True

        limit = max(clock.seconds_left, 0) if clock.has_limit else None
        options = Options() if clock.has_limit or self._instance.num_jobs <= _FEW_JOBS else Options(width=1024)
        sequence: Any = solve_permutation(
            self._instance, objective, time_limit=limit, seed=self._seed, callback=is_over, options=options
        ).sequence
        self.best = total_orders([np.tile(np.argsort(sequence), (self._instance.num_machines, 1))])[0]

    @property
    def makespan(self) -> int:
        return self._makespan_of(self.best)

    def minimise(self, seconds: float) -> None:
        """Lower the makespan of `best` by the exact search, until it is proven least or `seconds` have passed."""
        clock = self.clock.within(seconds)
        with suppress(Stopped):
            while not self.is_proven:
                found = total_orders(self._search(np.full(self._instance.num_jobs, self.makespan - 1), clock).first())
                self.best, self.is_proven = min(found or [self.best], key=self._makespan_of), not found

    def plan(self, deadline: Deadline, seconds: float, known: Iterable[Orders] = ()) -> tuple[Plan, Orders]:
        """Find the plan with the most free pairs that `seconds` allow, and return it with its closed orders.

        The search starts from the `known` orders, which must meet the deadline, and from `best` if that does. Without
        either, the exact search looks for a schedule that does. If it finds none, the plan is `best`.
        """
        clock = self.clock.within(seconds)
        status: Status = "unknown"
        deadlines = job_deadlines(self._instance, deadline).clip(-1, horizon(self._shop))
        starts = [*known, self.best] if (self._completions(self.best) <= deadlines).all() else list(known)
        with suppress(Stopped):
            starts = starts or total_orders(self._search(deadlines, clock).first())
            status = "impossible"
        if not starts and status == "impossible" and deadline != "due":
            self.minimise(clock.seconds_left)
        if starts and not known:
            self.best = min(starts, key=self._makespan_of)
        before = self._freest(deadlines, starts, clock) if starts else self.best
        plan = plan_of(self._instance, before, deadline)
        if bool(starts) != (plan.status == "feasible"):
            raise RuntimeError(f"a bug in fsjax: plain evaluation does not confirm the precedences {plan.precedences}")
        best = from_integers(self.makespan, self._instance._model.time_scale)
        status = plan.status if starts else status
        return replace(plan, status=status, best_makespan=best, best_is_proven=self.is_proven), before

    def _freest(self, deadlines: Ints, starts: list[Orders], clock: Clock) -> Orders:
        """Drop as many precedences from the orders `starts` as the deadlines [n] allow.

        Each round runs the paper's heuristic WCH, and then annealing if the method is "auto". The next round starts
        from the orders with the most free pairs or, on small instances, from new schedules of the exact search.
        """
        search = FreedomSearch(self._shop, deadlines, min(starts, key=np.count_nonzero), self._seed, clock)
        sampler = None
        with suppress(Stopped):
            for turn in count() if clock.has_limit else range(_ROUNDS_WITHOUT_A_LIMIT):
                freest = search.wch(starts)
                if not search.best.any():
                    break
                if self._method == "auto":
                    freest = search.anneal(freest)
                    starts = [*freest[: len(freest) // 4 + 1], search.best]
                # With more jobs, sampling schedules from the exact search takes longer than a whole round.
                if self._instance.num_jobs <= _FEW_JOBS and (turn % 2 == 0 or self._method == "wch"):
                    sampler = sampler or self._search(deadlines, clock)
                    starts = total_orders(sampler.sample(256)) or starts
        return search.best

    def _completions(self, before: Orders) -> Ints:
        last: Ints = earliest_times(self._shop, before)[-1]
        return last

    def _makespan_of(self, before: Orders) -> int:
        return int(self._completions(before).max())

    def _search(self, deadlines: Ints, clock: Clock) -> DeadlineSearch:
        return DeadlineSearch(self._shop, deadlines, self._seed, memory_budget(None), clock)

    def deadline_with(self, slack: Fraction) -> Any:
        """The deadline that lies the share `slack` above the best makespan, in the user's units."""
        steps, scale = math.floor(self.makespan * (1 + slack)), self._instance._model.time_scale
        deadline = from_integers(steps, scale)
        # Past 2^53 steps the nearest float can lie below the makespan.
        while in_steps("deadline", deadline, scale) < self.makespan:
            deadline = math.nextafter(deadline, math.inf)
        return deadline


def _slack(slack: Any) -> Fraction:
    text = str(slack).strip()
    with suppress(ValueError, ZeroDivisionError):
        if 0 <= (share := Fraction(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1)) <= 1000:
            return share
    raise ValueError(f'slack must be a share of the least makespan, such as 0.05 or "5%", not {slack!r}')


def solve(
    instance: Instance,
    *,
    deadline: Deadline | None = None,
    slack: float | str | None = None,
    method: str = "auto",
    time_limit: float | None = 10.0,
    seed: int = 0,
    callback: Callable[[float], bool | None] | None = None,
) -> Plan:
    """Search for a plan that meets a deadline in every order, and has as many free pairs as possible.

    The guarantee is exact. The search for free pairs is a heuristic, which may use its whole time limit.

    Args:
        instance: A flowshop whose only constraints are release dates and machine availability.
        deadline: A time, or `"due"` for each job's due date.
        slack: In place of a deadline, a share above the least makespan found, such as `0.05` or `"5%"`. With neither,
            the deadline is that makespan.
        method: `"wch"` is the heuristic of Aloulou and Artigues alone, and `"auto"` adds simulated annealing.
        time_limit: Seconds, compilation included. None lets the exact search finish and then spends a fixed effort on
            free pairs, so that a seed reproduces the plan.
        seed: For the random choices.
        callback: Gets the seconds so far, about ten times a second. Returning True stops the search.

    Returns:
        The plan. Its status is `"feasible"` if it meets the deadline, and otherwise `"impossible"` or `"unknown"`.

    Raises:
        ValueError: If both a deadline and a slack are given, an argument is invalid, or the instance is not supported.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> plan = fsjax.flexible.solve(instance, deadline=35, method="wch", time_limit=None)
        >>> plan.status, plan.free_pairs
        ('feasible', 4)
    """
    if deadline is not None and slack is not None:
        raise ValueError("give a deadline or a slack, not both")
    if deadline is None:
        return trade_off(instance, [slack or 0], method=method, time_limit=time_limit, seed=seed, callback=callback)[0]
    planner = _Planner(instance, method, time_limit, seed, callback)
    job_deadlines(instance, deadline)
    planner.start(*(("max-lateness", 0) if isinstance(deadline, str) else ("makespan", deadline)))
    return planner.plan(deadline, math.inf)[0]


def trade_off(
    instance: Instance,
    slacks: Iterable[float | str] = (0, 0.01, 0.02, 0.05, 0.1, 0.2),
    *,
    method: str = "auto",
    time_limit: float | None = 30.0,
    seed: int = 0,
    callback: Callable[[float], bool | None] | None = None,
) -> list[Plan]:
    """Find a plan for each of several deadlines, to show how many free pairs a later deadline buys.

    Each plan starts from the one before it, so the number of free pairs never falls.

    Args:
        instance: A flowshop whose only constraints are release dates and machine availability.
        slacks: The deadlines, as shares above the least makespan found, such as `0.05` or `"5%"`.
        method: `"auto"` or `"wch"`, as in `solve`.
        time_limit: Seconds for all the plans together, or None for a fixed effort.
        seed: For the random choices.
        callback: Gets the seconds so far, about ten times a second. Returning True stops the search.

    Returns:
        A plan for each slack, from the least slack to the greatest.

    Raises:
        ValueError: If an argument is invalid, or the instance is not supported.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> plans = fsjax.flexible.trade_off(instance, [0, "50%"], method="wch", time_limit=None)
        >>> [(plan.deadline, plan.free_pairs) for plan in plans]
        [(27, 1), (40, 6)]
    """
    shares, planner = sorted(map(_slack, slacks)), _Planner(instance, method, time_limit, seed, callback)
    planner.start("makespan")
    planner.minimise(planner.clock.seconds_left * (0.7 if instance.num_jobs <= _FEW_JOBS else 0.2))
    plans, known = list[Plan](), [planner.best]
    for index, share in enumerate(shares):
        seconds = planner.clock.seconds_left / (len(shares) - index)
        plan, before = planner.plan(planner.deadline_with(share), seconds, known)
        plans.append(plan)
        known = [before]
    return plans
