"""Where the floor stands at some moment: what of an earlier plan has begun, and what was still to come."""

import math
from datetime import date
from typing import Any, NamedTuple

from fsjax._core.calendar import SECONDS_IN
from fsjax._core.floor_timetable import Timetabler
from fsjax._core.instance import Instance
from fsjax._core.wall_clock import in_words
from fsjax._io.plans import Plan
from fsjax._util.numbers import MOST_PLACES, from_integers, in_steps


class Planned(NamedTuple):
    """An operation of the earlier plan, in steps."""

    job: int
    machine: int
    start: int
    end: int


class Standing(NamedTuple):
    """The floor at `now`, which is in steps.

    Attributes:
        instance: the caller's, in a step that is fine enough for all of these times.
        begun: the operations that stay as they are, in the order of their starts.
        planned: the others that the instance still allows, likewise.
        removed: the names of the plan's jobs that the instance lacks.
        slack: by so many steps two times may differ and still be the same on the clock.
    """

    instance: Instance
    now: int
    begun: list[Planned]
    planned: list[Planned]
    removed: list[str]
    slack: int


def _working_time(now: Any, instance: Instance) -> float:
    if not isinstance(now, str | date):
        return float(in_steps("now", now, 10**MOST_PLACES) / 10**MOST_PLACES)
    if instance.calendar is None:
        raise ValueError(f"now is the date {now!r}, but the instance has no calendar: give a time, or a plan's start")
    try:
        return instance.calendar.to_working(now)
    except ValueError as error:
        raise ValueError(str(error).replace("when:", "now:", 1)) from None


def _fine_enough(instance: Instance, times: list[float], tolerance: float) -> Instance:
    """The instance in a step that all `times` are whole in. A spell of no length changes nothing but the step."""
    scale = instance._model.time_scale
    while scale < 10**MOST_PLACES and any(abs(round(time * scale) / scale - time) > tolerance for time in times):
        scale *= 10
    if scale == instance._model.time_scale:
        return instance
    first, *others = instance.downtime or [()] * instance.num_machines
    return instance.replace(downtime=[[*first, (1 / scale, 1 / scale)], *others])


def standing_at(instance: Instance, plan: Plan, now: Any) -> Standing:
    """What the floor reported is a fact. Any other operation has begun if it was planned to, and the facts allow that."""
    jobs, machines = (
        {name: at for at, name in enumerate(names)} for names in (instance.job_names, instance.machine_names)
    )
    moment, listed = _working_time(now, instance), [each for each in plan.operations if each.job in jobs]
    tolerance = 0.5 / SECONDS_IN[instance.calendar.time_unit] if instance.calendar else 10.0**-MOST_PLACES / 2
    times = [
        time
        for each in listed
        for time in (each.start, each.end, each.actual_start, each.actual_end)
        if time is not None
    ]
    instance = _fine_enough(instance, [moment, *times], tolerance)
    model, timetabler = instance._model, Timetabler(instance._model)
    scale, stage = model.time_scale, model.rules.stage.tolist()
    present, slack = (
        max(math.ceil((moment - tolerance) * scale), 0),
        int(2 * tolerance * scale) if instance.calendar else 0,
    )
    found: list[tuple[Planned, bool]] = []
    for each in listed:
        job, k, where = jobs[each.job], machines.get(each.machine), f"job {each.job!r} on machine {each.machine!r}"
        start, end, actual_start, actual_end = (
            None if time is None else round(time * scale)
            for time in (each.start, each.end, each.actual_start, each.actual_end)
        )
        is_reported = actual_start is not None or actual_end is not None
        if (start := start if actual_start is None else actual_start) is None:
            raise ValueError(f"the plan has no start for {where}")
        if k is None or model.skip[job, k]:
            if is_reported or start < present:
                raise ValueError(f"{where} has begun, but the instance has no such operation")
            continue
        time, clock = timetabler.processing[job][k], timetabler.times[k]
        if actual_end is not None and actual_start is None and start > min(actual_end, present):
            start = min(clock.before(actual_end, time), present)
        if is_reported and start > present:
            when = in_words(instance.calendar, from_integers(start, scale))
            raise ValueError(f"{where} is reported to have started at {when}, which is after now")
        if actual_end is not None and actual_end < start:
            raise ValueError(f"{where} is reported to end before it starts")
        is_history = end is not None and end <= present and actual_start is None
        end = actual_end if actual_end is not None else end if is_history else clock.after(start, time)
        found.append((Planned(job, k, start, end or 0), is_reported))
    found.sort(key=lambda each: (each[0].start, each[0].end))
    if len({(each.job, stage[each.machine]) for each, _ in found}) < len(found):
        raise ValueError("the plan has two operations of one job at the same stage")
    # Whatever comes before a reported operation of its job must have begun too.
    reported = {
        each.job: stage[each.machine] for each, is_so in sorted(found, key=lambda each: each[0].machine) if is_so
    }
    begun, planned, passed, job_ends, machine_ends = [], [], dict[int, int](), dict[int, float](), dict[int, float]()
    for each, _ in found:
        job, k, route = each.job, each.machine, timetabler.routes[each.job]
        is_next = route[min(passed.get(job, 0), len(route) - 1)].stage == stage[k]
        is_possible = (
            is_next and max(job_ends.get(job, -math.inf), machine_ends.get(k, -math.inf)) <= each.start + slack
        )
        if stage[k] <= reported.get(job, -1) or (each.start < present and is_possible):
            begun.append(each)
            passed[job], job_ends[job], machine_ends[k] = passed.get(job, 0) + 1, each.end, each.end
        else:
            planned.append(each)
            job_ends[job] = machine_ends[k] = math.inf
    for job, count in passed.items():
        if max(stage[each.machine] for each in begun if each.job == job) != timetabler.routes[job][count - 1].stage:
            raise ValueError(
                f"job {instance.job_names[job]!r} has begun a later stage, but the plan lacks an earlier one"
            )
    removed = list(dict.fromkeys(each.job for each in plan.operations if each.job not in jobs))
    return Standing(instance, present, begun, planned, removed, slack)
