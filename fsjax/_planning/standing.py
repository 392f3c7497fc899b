"""Where the floor stands at some moment: what of an earlier plan has begun, and what was still to come."""

import math
from collections import defaultdict
from datetime import date
from typing import Any, NamedTuple

from fsjax._core.calendar import SECONDS_IN
from fsjax._core.floor_timetable import Timetabler
from fsjax._core.instance import Instance
from fsjax._core.wall_clock import in_words
from fsjax._io.plan_schedules import fine_enough
from fsjax._io.plans import Plan, PlannedOperation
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


def standing_at(instance: Instance, plan: Plan, now: Any) -> Standing:
    """What the floor reported is a fact. Any other operation has begun if it was planned to and the facts allow it."""
    names, moment = set(instance.job_names), _working_time(now, instance)
    listed = [each for each in plan.operations if each.job in names]
    tolerance = 0.5 / SECONDS_IN[instance.calendar.time_unit] if instance.calendar else 10.0**-MOST_PLACES / 2
    times = [time for each in listed for time in each[2:] if time is not None]
    instance = fine_enough(instance, [moment, *times], tolerance)
    timetabler, scale = Timetabler(instance._model), instance._model.time_scale
    present = max(math.ceil((moment - tolerance) * scale), 0)
    slack = int(2 * tolerance * scale) if instance.calendar else 0
    is_reported = {
        found: row.actual_start is not None or row.actual_end is not None
        for row in listed
        if (found := _in_steps(row, instance, timetabler, present)) is not None
    }
    begun, planned = _split(is_reported, instance, timetabler, present, slack)
    removed = list(dict.fromkeys(each.job for each in plan.operations if each.job not in names))
    return Standing(instance, present, begun, planned, removed, slack)


def _in_steps(row: PlannedOperation, instance: Instance, timetabler: Timetabler, now: int) -> Planned | None:
    """A row of the plan with its actual times, or None if it lies ahead on a machine that the job cannot use."""
    model, where = instance._model, f"job {row.job!r} on machine {row.machine!r}"
    start, end, actual_start, actual_end = (
        None if time is None else round(time * model.time_scale) for time in row[2:]
    )
    is_reported = actual_start is not None or actual_end is not None
    if (start := start if actual_start is None else actual_start) is None:
        raise ValueError(f"the plan has no start for {where}")
    job, machines = instance.job_names.index(row.job), instance.machine_names
    if row.machine not in machines or model.skip[job, (k := machines.index(row.machine))]:
        if is_reported or start < now:
            raise ValueError(f"{where} has begun, but the instance has no such operation")
        return None
    time, clock = timetabler.processing[job][k], timetabler.times[k]
    if actual_end is not None and actual_start is None and start > min(actual_end, now):
        start = min(clock.before(actual_end, time), now)
    if is_reported and start > now:
        when = in_words(instance.calendar, from_integers(start, model.time_scale))
        raise ValueError(f"{where} is reported to have started at {when}, which is after now")
    if actual_end is not None:
        if actual_end < start:
            raise ValueError(f"{where} is reported to end before it starts")
        return Planned(job, k, start, actual_end)
    # What is over stays as it was planned, even if the instance now has other times.
    is_over = end is not None and start <= end <= now and actual_start is None
    return Planned(job, k, start, end if end is not None and is_over else clock.after(start, time))


def _split(
    is_reported: dict[Planned, bool], instance: Instance, timetabler: Timetabler, now: int, slack: int
) -> tuple[list[Planned], list[Planned]]:
    """The operations that have begun, and the others."""
    stage, found = instance._model.rules.stage.tolist(), sorted(is_reported, key=lambda each: each[2:])
    if len({(each.job, stage[each.machine]) for each in found}) < len(found):
        raise ValueError("the plan has two operations of one job at the same stage")
    # Whatever comes before a reported operation of its job must have begun too.
    reached = {each.job: stage[each.machine] for each in sorted(found) if is_reported[each]}
    begun, planned, job_ends, machine_ends = [], [], dict[int, float](), dict[int, float]()
    passed: defaultdict[int, list[int]] = defaultdict(list)  # each job's stages that have begun
    for each in found:
        job, k, start, end = each
        is_next = timetabler.routes[job][len(passed[job])].stage == stage[k]
        is_possible = is_next and max(job_ends.get(job, -math.inf), machine_ends.get(k, -math.inf)) <= start + slack
        if stage[k] <= reached.get(job, -1) or (start < now and is_possible):
            begun.append(each)
            passed[job].append(stage[k])
            job_ends[job] = machine_ends[k] = end
        else:
            planned.append(each)
            job_ends[job] = machine_ends[k] = math.inf
    for job, stages in passed.items():
        if sorted(stages) != [visit.stage for visit in timetabler.routes[job][: len(stages)]]:
            name = instance.job_names[job]
            raise ValueError(f"job {name!r} has begun a later stage, but the plan lacks an earlier one")
    return begun, planned
