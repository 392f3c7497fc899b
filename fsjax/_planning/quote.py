"""The dates that a new order can be promised."""

from typing import Any, NamedTuple

import numpy as np

from fsjax._core.instance import Instance
from fsjax._io.plan_schedules import in_steps_of
from fsjax._io.plans import Plan
from fsjax._planning.replan import solve_rest
from fsjax._planning.rest import Rest
from fsjax._planning.standing import Standing, standing_at
from fsjax._reports.result import Result
from fsjax._solving.solve_floor import Request
from fsjax._util.numbers import Number, Numbers


class Payer(NamedTuple):
    """An order that would end after both its due date and its present end."""

    job: str
    present_end: Number
    end: Number


class Quote(NamedTuple):
    """Two plans for a new order. A result's value is that order's completion only in the first."""

    harmless: Result  # no other order ends later than its due date or its present end
    soonest: Result  # only the hard rules count
    rushed: Result  # a plan with the soonest date that costs the others little
    payers: list[Payer]


def quote(instance: Instance, plan: Plan, job: int, now: Any, time_limit: float, seed: int = 0) -> Quote:
    """Three searches share the `time_limit`. Each starts from the plan that the one before has found."""
    standing = standing_at(instance, plan, now)
    instance, name = standing.instance, instance.job_names[job]
    if any(each.job == job for each in (*standing.begun, *standing.planned)):
        raise ValueError(f"job {name!r} is in the plan already: a quote is for an order that only the orders have")
    present = _present_ends(standing)
    due = (
        np.full(len(present), -np.inf)
        if instance.due is None
        else np.where(instance.due == np.inf, -np.inf, instance.due)
    )
    promised, alone = np.maximum(due, present), (np.arange(len(present)) == job).astype(int)
    deadline = np.full(len(present), np.inf) if instance.hard_deadline is None else instance.hard_deadline.astype(float)
    deadline[job] = promised[job] = np.inf

    def search(share: float, objective: str, start: Any, **changes: Any) -> tuple[Result, Any]:
        changed = standing._replace(instance=in_steps_of(instance, instance._model.time_scale, **changes))
        request = Request(time_limit=share * time_limit, seed=seed)
        return solve_rest(Rest(changed, objective, False), request, [] if start is None else [start], settles=False)

    harmless, solution = search(0.5, "completion", None, weights=alone, hard_deadline=np.minimum(deadline, promised))
    soonest, solution = search(0.15, "completion", solution, weights=alone, hard_deadline=deadline)
    if soonest.value is None or soonest.value == harmless.value:
        return Quote(harmless, soonest, harmless, [])
    deadline[job] = soonest.value
    rushed, _ = search(0.35, "tardiness", solution, due=promised, hard_deadline=deadline)
    assert rushed.schedule is not None
    ends = rushed.schedule.end[:, -1]
    late = sorted(np.flatnonzero(ends > promised), key=lambda other: promised[other] - ends[other])
    return Quote(
        harmless,
        soonest,
        rushed,
        [Payer(instance.job_names[each], present[each].item(), ends[each].item()) for each in late],
    )


def _present_ends(standing: Standing) -> Numbers:
    """[n]: when each job completes if the plan goes on as it is, after what the floor has reported."""
    rest = Rest(standing, "makespan", False)
    if (table := rest.held(rest.kept_plans()[0], at_any_cost=True)) is None:
        raise ValueError("the plan's orders cannot be kept with the new order after them: replan with it first")
    return rest.schedule_of(table, may_break_hard_rules=True).end[:, -1]
