"""Reads a plan back, with what people have changed or typed into it, for an instance that may have changed too."""

import os
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from fsjax._core.calendar import SECONDS_IN, Calendar
from fsjax._core.instance import Instance, model_of
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import clock
from fsjax._io.reading.formats.sheets import is_workbook
from fsjax._io.reading.formats.timetables import OWN_HEADER, Table, by_name, read_tables
from fsjax._io.reading.formats.typed_times import TypedTimes
from fsjax._reports.plan_record import PlanRecord, record_in
from fsjax._reports.result import Result
from fsjax._util.dates import check_date_order
from fsjax._util.limits import MOST_SAVED_BYTES
from fsjax._util.loading import naming, read_bytes, source_label
from fsjax._util.numbers import MOST_PLACES, Number, from_integers
from fsjax_kernels.model.objectives import OBJECTIVES, ObjectiveName


class PlannedOperation(NamedTuple):
    """Its times are in the working time and the unit of the instance that the plan was read for."""

    job: str
    machine: str
    start: Number | None
    end: Number | None
    actual_start: Number | None
    actual_end: Number | None


class Plan(NamedTuple):
    """A plan by the names of its jobs and machines.

    Attributes:
        operations: machine by machine, each in its order.
        record: what the plan was made from, if that is known.
        is_edited: whether rows were moved or starts changed by hand, as far as the record shows it.
    """

    operations: list[PlannedOperation]
    record: PlanRecord | None = None
    is_edited: bool = False

    def goal_for(self, instance: Instance) -> tuple[ObjectiveName, bool]:
        """The plan's own objective and `earliest_start`, or the makespan if that is unknown or lacks its due dates."""
        if self.record is None or (OBJECTIVES[self.record.objective].due_dates and instance._model.due is None):
            return "makespan", False
        return self.record.objective, self.record.earliest_start


def read_plan(instance: Instance, plan: Any, date_order: str | None = None) -> Plan:
    """Read a `Schedule`, a `Result`, a saved result, our own workbook, or any table that `check` reads.

    Where the plan has dates and the instance a calendar, the times go through the dates. They may then be negative, and
    a typed one may fall between two of the instance's steps. Jobs and machines that the instance lacks keep their rows.
    """
    model_of(instance)
    check_date_order(date_order)
    is_path = isinstance(plan, str | os.PathLike)
    if not (is_path or isinstance(plan, Schedule | Result | list) or hasattr(plan, "columns")):
        raise TypeError(f"a plan is a Schedule, a Result or the path of a file, not {type(plan).__name__}")
    if (schedule := _schedule_in(plan)) is not None:
        operations = _of_schedule(instance, schedule)
        if is_path and b'"actual' in read_bytes(plan, MOST_SAVED_BYTES):
            operations = _with_actual_times(operations, _of_source(instance, plan, date_order).operations)
        return Plan(operations, _record_of(schedule))
    return _of_source(instance, plan, date_order)


def _of_source(instance: Instance, plan: Any, date_order: str | None) -> Plan:
    with naming(plan):
        return _of_tables(instance, *read_tables(plan), date_order)


def _with_actual_times(operations: list[PlannedOperation], typed: list[PlannedOperation]) -> list[PlannedOperation]:
    """A saved result's operations, with the actual times that were added to its rows."""
    actual = {each[:2]: each[4:] for each in typed if each[4:] != (None, None)}
    return [PlannedOperation(*each[:4], *actual.get(each[:2], each[4:])) for each in operations]


def is_plan_file(path: str) -> bool:
    """Whether a file is a workbook, a JSON object or our own CSV timetable, and so no list of jobs."""
    if not os.path.isfile(path):  # noqa: PTH113 (a long list of names is no valid path)
        return False
    with Path(path).open("rb") as file:
        head = file.read(200)
    return is_workbook(head) or bool(OWN_HEADER.match(head) or re.match(rb'\s*\{\s*"\w+"\s*:', head))


def plan_record(path: str | os.PathLike[str]) -> PlanRecord | None:
    """What a saved result or our own workbook was made from. It is None for any other file."""
    if is_workbook(data := read_bytes(path)):
        return record_in(data)
    return None if (schedule := _schedule_in(path)) is None else _record_of(schedule)


def _schedule_in(plan: Any) -> Schedule | None:
    """The schedule of a plan that has one whole, or None for a table."""
    name = "the result"
    if isinstance(plan, str | os.PathLike):
        with Path(plan).open("rb") as file:
            is_result = re.match(rb'\s*\{\s*"result_format"', file.read(100))
        name, plan = source_label(plan), Result.load(plan) if is_result else None
    if not isinstance(plan, Result):
        return plan if isinstance(plan, Schedule) else None
    if plan.schedule is None:
        raise ValueError(f"{name} holds no plan: its status is {plan.status!r}")
    return plan.schedule


def _record_of(schedule: Schedule) -> PlanRecord:
    own = schedule.instance
    starts = {
        (own.job_names[job], own.machine_names[k]): schedule.start.item(job, k)
        for k, jobs in enumerate(schedule._orders)
        for job in jobs.tolist()
    }
    return PlanRecord(own, schedule.objective, schedule.earliest_start, schedule._begun is not None, starts)


def _tidied(time: float | None, instance: Instance, calendar: Calendar | None) -> Number | None:
    """A time without the error of a date, which is rounded to the second."""
    if time is None or isinstance(time, int):
        return time
    scale = instance._model.time_scale
    nearest: Number = from_integers(round(time * scale), scale)
    is_a_step = calendar is not None and abs(nearest - time) * SECONDS_IN[calendar.time_unit] < 0.51
    return nearest if is_a_step or nearest == time else round(time, MOST_PLACES)


def _converted(time: Number, own: Calendar | None, instance: Instance, *, end: bool = False) -> Number | None:
    """A time that counts by the plan's `own` calendar, as the instance counts it."""
    if own is None or instance.calendar is None or own == instance.calendar:
        return time
    return _tidied(instance.calendar.to_working(clock(own, time, end=end)), instance, instance.calendar)


def _of_schedule(instance: Instance, schedule: Schedule) -> list[PlannedOperation]:
    own, begun, operations = schedule.instance, schedule._begun or {}, []
    for k, jobs in enumerate(schedule._orders):
        for job in jobs.tolist():
            times = schedule.start.item(job, k), schedule.end.item(job, k)
            end = _converted(times[1], schedule._calendar, instance, end=True)
            start = end if times[0] == times[1] else _converted(times[0], schedule._calendar, instance)
            actual = start if (job, k) in begun else None, None if begun.get((job, k)) is None else end
            operations.append(PlannedOperation(own.job_names[job], own.machine_names[k], start, end, *actual))
    return operations


class _Row(NamedTuple):
    operation: PlannedOperation
    goes_by_start: bool  # rather than by where it stands in its list


def _of_tables(instance: Instance, tables: list[Table], record: PlanRecord | None, date_order: str | None) -> Plan:
    own_calendar = None if record is None else record.instance.calendar
    calendar = instance.calendar or own_calendar
    jobs = _spellings([job for table in tables for job in table.jobs], instance.job_names)
    machines = _spellings([machine for table in tables for machine in table.machines], instance.machine_names)
    written = {
        (jobs.get(job, job), machines.get(machine, machine)): _converted(start, own_calendar, instance)
        for (job, machine), start in ({} if record is None else record.starts).items()
    }
    # A written start may differ from its date by the rounding to a second, and to the instance's steps.
    tolerance = 1e-6 + (0 if calendar is None else 1.1 / SECONDS_IN[calendar.time_unit])
    lists: dict[str, list[_Row]] = {}
    seen = set[tuple[str, str]]()
    for table in tables:
        rows = TypedTimes(table.body, table.roles, calendar, date_order).rows()
        home = _machine_of_sheet(table, machines, instance)
        for at, (job, machine, times) in enumerate(zip(table.jobs, table.machines, rows, strict=True)):
            if not job:
                if any(time is not None for time in times):
                    raise table.body.error(at, table.job_column, "the row has times, but no job")
                continue
            job, machine = jobs[job], machines[machine] or home or ""
            start, *others = (_tidied(time, instance, calendar) for time in times)
            if record is None or not table.is_own_list:
                goes_by_start = not table.is_own_list or table.keeps_places
            elif (before := written.get((job, machine))) is None:
                goes_by_start = machine != home  # Another machine was typed into the row.
            else:
                goes_by_start = start is not None and abs(start - before) > tolerance
                start = start if goes_by_start or start is None else before  # It is exact, unlike a date.
                machine = home or machine  # The row may have been moved here from another machine's list.
            if (job, machine) in seen:
                raise table.body.error(at, table.job_column, f"job {job!r} is on machine {machine!r} a second time")
            seen.add((job, machine))
            row = _Row(PlannedOperation(job, machine, start, *others), goes_by_start and start is not None)
            lists.setdefault(machine, []).append(row)
    operations = [operation for rows_of_list in lists.values() for operation in _in_order(rows_of_list)]
    is_retimed = any(row.goes_by_start for each in lists.values() for row in each)
    # The sheets may stand in another order, which moves nothing.
    places = [each[:2] for each in operations]
    is_moved = sorted(places, key=lambda place: place[1]) != sorted(written, key=lambda place: place[1])
    return Plan(operations, record, record is not None and (is_retimed or is_moved))


def _spellings(labels: list[str], names: tuple[str, ...]) -> dict[str, str]:
    """Each label as the instance spells it. One that only resembles another label of the plan stays as it is."""
    found, given = by_name(labels, names), set(labels)
    return {each: names[found[each]] if each in found and names[found[each]] not in given else each for each in given}


def _machine_of_sheet(table: Table, machines: dict[str, str], instance: Instance) -> str | None:
    """The machine whose list a sheet of our own workbook is. The sheet's name may be cut short or changed."""
    if not table.is_own_list:
        return None
    if table.body.sheet in (*machines.values(), *instance.machine_names):
        return table.body.sheet
    return next((machines[label] for label, _ in Counter(filter(None, table.machines)).most_common(1)), None)


def _in_order(rows: list[_Row]) -> list[PlannedOperation]:
    """A machine's operations. One that goes by its start comes before the first other that starts no sooner."""
    waiting = sorted((row.operation for row in rows if row.goes_by_start), key=lambda each: (each.start, each.end or 0))
    waiting.reverse()
    ordered = []
    for operation in (row.operation for row in rows if not row.goes_by_start):
        while waiting and operation.start is not None and (waiting[-1].start or 0) <= operation.start:
            ordered.append(waiting.pop())
        ordered.append(operation)
    return ordered + waiting[::-1]
