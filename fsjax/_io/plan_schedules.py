"""Makes a schedule of a plan that was read back: as it stands, or timed again from each machine's order."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.calendar import SECONDS_IN
from fsjax._core.floor_times import Begun
from fsjax._core.floor_timetable import Timetabler
from fsjax._core.instance import Instance
from fsjax._core.machine_orders import keep_sequence
from fsjax._core.model import Model
from fsjax._core.schedule import Schedule, schedule, schedule_of_starts, schedule_of_table
from fsjax._io.plans import Plan, PlannedOperation
from fsjax._util.numbers import MOST_PLACES
from fsjax_kernels.model.objectives import ObjectiveName

Operation = tuple[int, int]  # (job, machine)


class Rebuilt(NamedTuple):
    schedule: Schedule  # It may break hard rules.
    is_timed_again: bool


def schedule_of_plan(
    instance: Instance, plan: Plan, objective: ObjectiveName, *, earliest_start: bool = False, keep_starts: bool = True
) -> Rebuilt:
    """The plan's schedule. What has an actual time stays where it is.

    With `keep_starts`, so does all else, unless the plan was edited or its starts break a constraint of the instance.

    Raises:
        ValueError: If the plan does not have the instance's operations, or no times fit its orders.
    """
    rows = _by_place(instance, plan)
    tolerance = 0.5 / SECONDS_IN[instance.calendar.time_unit] if instance.calendar else 10.0**-MOST_PLACES / 2
    instance = fine_enough(instance, [time for row in rows.values() for time in row[4:] if time is not None], tolerance)
    scale = instance._model.time_scale
    starts = {place: round(time * scale) for place, row in rows.items() if (time := _start_of(row)) is not None}
    facts = {
        place: None if row.actual_end is None else round(row.actual_end * scale)
        for place, row in rows.items()
        if row[4:] != (None, None)
    }
    begun = facts if facts or (plan.record is not None and plan.record.is_replanned) else None
    orders = [
        _with_facts_in_place([place for place in rows if place[1] == k], starts, facts)
        for k in range(instance.num_machines)
    ]
    more = {"earliest_start": earliest_start, "begun": begun, "may_break_hard_rules": True}
    holds_machines = set(instance._model.blocking) - {"none"} or any(instance._model.places)
    if holds_machines and facts:
        raise ValueError("fsjax does not support actual times together with blocking or buffers")
    if keep_starts and not plan.is_edited and len(starts) == len(rows):
        table = np.zeros(instance.processing.shape, np.int64)
        table[tuple(np.array(list(starts)).T)] = list(starts.values())
        with suppress(ValueError):
            return Rebuilt(schedule_of_starts(instance, table, orders, objective, **more), False)  # type: ignore[arg-type]
    if instance._model.floor is None and begun is None:
        # Only a line's own timetable knows of blocking, and of idle time against earliness.
        sequence = max(orders, key=len)
        if len(sequence) == instance.num_jobs and keep_sequence([np.array(jobs, int) for jobs in orders], sequence):
            return Rebuilt(schedule(instance, sequence, objective, earliest_start=earliest_start), True)
    if holds_machines:
        raise ValueError("with blocking or buffers all machines must keep one order: move the job on each of them")
    operations = [job * instance.num_machines + k for k, jobs in enumerate(orders) for job in jobs]
    holds = None if begun is None else [_resumption(instance, plan)] * len(operations)
    if (timetable := _WithFacts(instance._model, starts, facts).timed(operations, holds)) is None:
        raise ValueError(_why_no_times(instance, orders))
    return Rebuilt(schedule_of_table(instance, timetable, objective, **more), True)


def schedule_of_sequence(
    instance: Instance, jobs: list[int], objective: ObjectiveName, earliest_start: bool
) -> Schedule:
    """`fsjax.schedule`, but the sequence may break hard rules."""
    if instance._model.floor is None:
        return schedule(instance, jobs, objective, earliest_start=earliest_start)
    table = Timetabler(instance._model).dispatch(jobs)
    return schedule_of_table(
        instance, table, objective, earliest_start=earliest_start, sequence=jobs, may_break_hard_rules=True
    )


class _WithFacts(Timetabler):
    """Leaves the operations that have begun at their `starts`."""

    def __init__(self, model: Model, starts: dict[Operation, int], begun: Begun) -> None:
        super().__init__(model)
        self._starts, self._begun = starts, begun

    def span(self, job: int, k: int, ready: int, least_end: int = 0) -> tuple[int, int]:
        if (job, k) not in self._begun:
            return super().span(job, k, ready, least_end)
        start, end = self._starts[job, k], self._begun[job, k]
        return start, self.times[k].after(start, self.processing[job][k]) if end is None else end


def _resumption(instance: Instance, plan: Plan) -> int:
    """The step of the first operation that had not begun. A plan that is under way cannot go back to before it."""
    # A start that was changed by hand only says where its row belongs.
    written = {} if plan.record is None or plan.record.instance.calendar != instance.calendar else plan.record.starts
    starts = (written.get(each[:2], each.start) for each in plan.operations if each[4:] == (None, None))
    return round(min((start for start in starts if start is not None), default=0) * instance._model.time_scale)


def _start_of(row: PlannedOperation) -> float | None:
    if row.actual_start is not None:
        return row.actual_start
    return min((time for time in (row.start, row.actual_end) if time is not None), default=None)


def _with_facts_in_place(places: list[Operation], starts: dict[Operation, int], facts: Begun) -> list[int]:
    """A machine's jobs. One that has begun goes by its start, whatever the list says."""
    ordered = [place for place in places if place not in facts]
    for fact in sorted((place for place in places if place in facts), key=starts.__getitem__):
        later = (
            at for at, each in enumerate(ordered) if each not in facts and starts.get(each, math.inf) >= starts[fact]
        )
        ordered.insert(next(later, len(ordered)), fact)
    return [job for job, _ in ordered]


def fine_enough(instance: Instance, times: list[float], tolerance: float) -> Instance:
    """The instance in a step that all `times` are whole in."""
    scale = instance._model.time_scale
    while scale < 10**MOST_PLACES and any(abs(round(time * scale) / scale - time) > tolerance for time in times):
        scale *= 10
    return instance if scale == instance._model.time_scale else in_steps_of(instance, scale)


def in_steps_of(instance: Instance, scale: int, **changes: Any) -> Instance:
    """The changed instance, in steps of at most 1 / `scale`. A spell of no length changes nothing but the step."""
    first, *others = instance.downtime or [()] * instance.num_machines
    return instance.replace(**changes, downtime=[[*first, (1 / scale, 1 / scale)], *others])


def _by_place(instance: Instance, plan: Plan) -> dict[Operation, PlannedOperation]:
    """The plan's operations in their order, if there is one for each stage that a job visits."""
    model, rows = instance._model, dict[Operation, PlannedOperation]()
    jobs, machines = (
        {name: at for at, name in enumerate(names)} for names in (instance.job_names, instance.machine_names)
    )
    for row in plan.operations:
        if row.job not in jobs or row.machine not in machines:
            unknown = f"machine {row.machine!r}" if row.job in jobs else f"job {row.job!r}"
            raise ValueError(f"the plan has {unknown}, which the instance lacks")
        if model.skip[place := (jobs[row.job], machines[row.machine])]:
            raise ValueError(f"the plan has job {row.job!r} on machine {row.machine!r}, which it cannot use")
        rows[place] = row
    for job, (name, skips) in enumerate(zip(instance.job_names, model.skip.tolist(), strict=True)):
        for stage in model.rules.stages:
            usable, used = [k for k in stage if not skips[k]], [k for k in stage if (job, k) in rows]
            if usable and len(used) != 1:
                listed = (" and " if used else " or ").join(repr(instance.machine_names[k]) for k in used or usable)
                raise ValueError(
                    f"the plan has {'both' if used else 'no'} operation{'s' * bool(used)} of job {name!r} on {listed}"
                )
    return rows


def _why_no_times(instance: Instance, orders: list[list[int]]) -> str:
    names = instance.job_names
    for k, jobs in enumerate(orders):
        for first, second in instance._model.rules.after.tolist():
            if first in jobs and second in jobs[: jobs.index(first)]:
                return (
                    f"no times fit these orders: job {names[second]!r} must come after job {names[first]!r}, "
                    f"but stands before it on machine {instance.machine_names[k]!r}"
                )
    return "no times fit these orders: through their maximum lags or precedences, jobs wait for each other in a circle"
