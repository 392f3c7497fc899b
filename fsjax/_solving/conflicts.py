"""Which few of a floor's hard rules cannot hold together."""

import time
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsjax._core.model import Model
from fsjax._core.wall_clock import in_words
from fsjax._solving.floor_problem import FloorProblem
from fsjax._util.numbers import LARGEST, from_integers
from fsjax_kernels.model.rules import Feature
from fsjax_search.floor.bounds import StageBound
from fsjax_search.floor.policy import FloorPolicy
from fsjax_search.floor.task import FloorRun, FloorTask
from fsjax_search.floor.trees import exact_tree
from fsjax_search.run import Turns
from fsjax_search.runtime.clock import Clock, Stopped
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent

_MOST_OPERATIONS_TO_SEARCH_AGAIN = 20


class _HardRule(NamedTuple):
    feature: Feature
    first: int  # a job, or the family that a changeover comes from
    second: int = -1


def _hard_rules(model: Model) -> list[_HardRule]:
    """A changeover that is forbidden on several machines counts once."""
    rules = model.rules
    found = [_HardRule(Feature.HARD_DEADLINES, job) for job in np.flatnonzero(rules.hard_deadline < LARGEST).tolist()]
    found += [_HardRule(Feature.PRECEDENCES, *pair) for pair in rules.after.tolist()]
    pairs = [] if rules.forbidden is None else np.argwhere(rules.forbidden.any(axis=0)).tolist()
    return found + [_HardRule(Feature.FORBIDDEN_CHANGEOVERS, *pair) for pair in pairs]


def _with_only(model: Model, kept: Sequence[_HardRule]) -> Model:
    rules = model.rules

    def of(feature: Feature) -> np.ndarray:
        return np.array([rule[1:] for rule in kept if rule.feature == feature], np.int64).reshape(-1, 2)

    deadline, jobs, forbidden = np.full_like(rules.hard_deadline, LARGEST), of(Feature.HARD_DEADLINES)[:, 0], None
    deadline[jobs] = rules.hard_deadline[jobs]
    if rules.forbidden is not None:
        forbidden, pairs = np.zeros_like(rules.forbidden), (slice(None), *of(Feature.FORBIDDEN_CHANGEOVERS).T)
        forbidden[pairs] = rules.forbidden[pairs]
    return replace(
        model, floor=replace(rules, hard_deadline=deadline, after=of(Feature.PRECEDENCES), forbidden=forbidden)
    )


def _in_words(problem: FloorProblem, rule: _HardRule) -> str:
    instance, model = problem.instance, problem.model
    names = [f"job {name!r}" for name in problem.job_names]
    if rule.feature == Feature.HARD_DEADLINES:
        deadline = from_integers(int(model.rules.hard_deadline[rule.first]), model.time_scale)
        return f"{names[rule.first]} must be complete by {in_words(instance.calendar, deadline, end=True)}"
    if rule.feature == Feature.PRECEDENCES:
        return f"{names[rule.second]} must wait for {names[rule.first]}"
    families = problem.family_titles
    return f"{families[rule.second]} may not " + (
        f"follow {families[rule.first]}" if rule.first < len(families) else "come first"
    )


def conflict_of(
    problem: FloorProblem, task: FloorTask, seconds: float, memory_limit: int | str | None, is_proven: bool
) -> tuple[str, ...]:
    """A sentence for each of a few rules that no schedule was found to keep, after about `seconds` of search.

    Rules are left out, first many at a time and then one by one, for as long as there is still no schedule. If the
    whole conflict `is_proven`, a rule goes only if that of the others is proven too.
    """
    kept, deadline = _hard_rules(problem.model), time.monotonic() + seconds
    by_bound = StageBound(task).at_root() == UNBOUNDED

    def still_conflict(rules: list[_HardRule], seconds: float, may_search: bool) -> bool:
        relaxed = copy(problem)
        relaxed.restart(_with_only(problem.model, rules))
        own = replace(
            problem.floor_task(task.options, memory_limit, task.seed, relaxed.model), times_of=relaxed.timetable
        )
        if (is_hopeless := StageBound(own).at_root() == UNBOUNDED) or not may_search:
            return is_hopeless
        clock = Clock(seconds)
        incumbent = Incumbent(
            valuation=relaxed.valuation, on_change=lambda improved: clock.stop() if improved else None
        )
        for solution in (starts := relaxed.first_solutions()):
            incumbent.offer_unvalued(solution)
        policy = FloorPolicy(FloorRun(own, clock, incumbent), starts[-1])
        with suppress(Stopped):
            turns: Turns = policy.branch_and_bound() if by_bound else policy.auto()
            while not incumbent.proven and (turn := next(turns, None)) is not None:
                clock.check()
                turn.search(turn.seconds, turn.work)
        return incumbent.solution is None and (incumbent.proven or not is_proven)

    # What the bound shows is narrowed down by the bound. A search may spare more, and on a small shop that is quick.
    is_small = task.num_operations <= _MOST_OPERATIONS_TO_SEARCH_AGAIN and exact_tree(task) is not None
    for may_search in [False] * by_bound + [True] * (is_small or not by_bound):
        size = max(len(kept) // 2, 1)
        while size:
            first = 0
            while first < len(kept) and (left := deadline - time.monotonic()) > 0:
                others = kept[:first] + kept[first + size :]
                if still_conflict(others, left / 6, may_search):
                    kept = others
                else:
                    first += size
            size = min(size // 2, max(len(kept) // 2, 1))
    return tuple(_in_words(problem, rule) for rule in kept) or (_without_rules(problem),)


def _without_rules(problem: FloorProblem) -> str:
    if problem.model.rules.start_by is not None:
        return "the jobs that are under way cannot all go on within their maximum lags"
    return "a job does not fit into the shifts, with its maximum lags and the unbroken machines"
