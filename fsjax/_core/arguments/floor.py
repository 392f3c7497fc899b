"""Checks the arguments that make a shop a floor: its stages, its downtime and its hard rules."""

from collections.abc import Mapping
from datetime import date, datetime
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsjax._core.arguments.axes import Axes, checked_names
from fsjax._core.calendar import Calendar, to_date
from fsjax._core.shifts import parse_shifts
from fsjax._util.numbers import MOST_PLACES, Column, Ints, Number, as_array, is_row, to_column


class FloorArguments(NamedTuple):
    """These arguments in their standard form. Each is None if it was not given."""

    stage: Ints | None  # [m]
    downtime: tuple[tuple[tuple[Number, Number], ...], ...] | None
    machine_shifts: tuple[str | None, ...] | None
    unbroken: NDArray[np.bool_] | None  # [m]
    after: tuple[tuple[int, int], ...] | None
    lags_on_clock: bool


def checked_stage(stage: Any, axes: Axes) -> Ints | None:
    if stage is None:
        return None
    column = axes.column("stage", as_array("stage", stage), [("machine",)], "every machine")
    column.refuse(column.values % 1 != 0, "it must be a whole number")
    falls = np.diff(column.values, prepend=column.values[0]) < 0
    column.refuse(falls, "it is below that of the machine before, but the machines of a stage must be neighbours")
    return column.values


def checked_stage_names(names: Any, axes: Axes) -> tuple[str, ...] | None:
    return None if names is None else checked_names("stage", names, axes.size("gap") + 1)


def checked_floor(given: FloorArguments, calendar: Calendar | None, axes: Axes) -> FloorArguments:
    """Check all but the stage, which must have been checked."""
    if not isinstance(given.lags_on_clock, bool | np.bool_):
        raise ValueError(f"lags_on_clock must be true or false, not {given.lags_on_clock!r}")
    return given._replace(
        downtime=None if given.downtime is None else _downtime(given.downtime, calendar, axes),
        machine_shifts=None if given.machine_shifts is None else _shifts(given.machine_shifts, calendar, axes),
        unbroken=None if given.unbroken is None else _unbroken(given.unbroken, axes),
        after=None if given.after is None else _pairs(given.after, axes),
        lags_on_clock=bool(given.lags_on_clock),
    )


def spell_column(spells: Any, machine: int, axes: Axes) -> Column:
    """One machine's spells as a column [D, 2]."""

    def place(index: tuple[int, ...]) -> str:
        return f"{axes.describe('machine', machine)}, spell {index[0]}"

    return to_column("downtime", np.array(spells, object).reshape(-1, 2), place)


def _by_machine(argument: str, data: Any, axes: Axes) -> list[Any]:
    """An entry for each machine, from a list of them or from a dictionary by name or number. A missing one is None."""
    if isinstance(data, Mapping):
        keys: dict[Any, int] = {key: k for k, name in enumerate(axes.machines) for key in (k, name)}
        if unknown := [key for key in data if key not in keys]:
            raise ValueError(f"{argument} has {unknown[0]!r}, but the machines are {', '.join(axes.machines)}")
        by_number = {keys[key]: entry for key, entry in data.items()}
        if twice := [keys[key] for key in data if not isinstance(key, str) and axes.machines[keys[key]] in data]:
            raise ValueError(f"{argument} has {axes.describe('machine', twice[0])} twice, by name and by number")
        return [by_number.get(k) for k in range(len(axes.machines))]
    if not is_row(data) or len(data) != len(axes.machines):
        raise ValueError(f"{argument} must have an entry for each of the {len(axes.machines)} machines")
    return list(data)


def _in_working_time(spell: Any, calendar: Calendar, place: str) -> list[Any]:
    """A spell whose ends may be dates."""
    begin, end = (to_date(moment, place) if isinstance(moment, str | date) else moment for moment in spell)
    # Outside the shifts both ends have one working time, which would hide a night that was given the wrong day.
    if isinstance(begin, datetime) and isinstance(end, datetime) and end < begin:
        raise ValueError(f"{place} is from {begin} to {end}: the spell would end before it begins")
    return [
        round(calendar.to_working(moment, end=is_end), MOST_PLACES) if isinstance(moment, date) else moment
        for moment, is_end in ((begin, False), (end, True))
    ]


def _downtime(data: Any, calendar: Calendar | None, axes: Axes) -> Any:
    checked = []
    for k, spells in enumerate(_by_machine("downtime", data, axes)):
        spells = () if spells is None else spells
        if not is_row(spells) or not all(is_row(spell) and len(spell) == 2 for spell in spells):
            raise ValueError(f"downtime of {axes.describe('machine', k)} must be a list of pairs (from, to)")
        if calendar is not None:
            place = f"downtime of {axes.describe('machine', k)}"
            spells = [_in_working_time(spell, calendar, f"{place}, spell {at}") for at, spell in enumerate(spells)]
        column = spell_column([tuple(spell) for spell in spells], k, axes)
        column.refuse(column.values < column.values[:, :1], "the spell would end before it begins")
        checked.append(tuple(map(tuple, column.values.tolist())))
    return tuple(checked)


def _shifts(data: Any, calendar: Calendar | None, axes: Axes) -> tuple[str | None, ...]:
    texts = [
        None if text is None else " ".join(str(text).split()) for text in _by_machine("machine_shifts", data, axes)
    ]
    for k, text in enumerate(texts):
        if text is not None and calendar is None:
            raise ValueError(f"{axes.describe('machine', k)} has shifts of its own, which need a calendar")
        try:
            parse_shifts(text)
        except ValueError as error:
            cause = str(error).removeprefix("--shifts").lstrip(": ")
            raise ValueError(f"the shifts of {axes.describe('machine', k)}: {cause}") from None
    return tuple(texts)


def _unbroken(data: Any, axes: Axes) -> NDArray[np.bool_]:
    flags = [False if flag is None else flag for flag in _by_machine("unbroken", data, axes)]
    for k, flag in enumerate(flags):
        if not isinstance(flag, int | np.bool_ | np.integer) or flag not in (0, 1):
            raise ValueError(f"unbroken of {axes.describe('machine', k)} is {flag!r}: it must be true or false")
    return np.array(flags, bool)


def _pairs(data: Any, axes: Axes) -> tuple[tuple[int, int], ...]:
    """The distinct pairs, of jobs by number. A text is a job's name."""
    numbers = {name: job for job, name in enumerate(axes.jobs)}

    def number(job: Any) -> int:
        if isinstance(job, str) and job in numbers:
            return numbers[job]
        if isinstance(job, int | np.integer) and not isinstance(job, bool) and 0 <= job < len(numbers):
            return int(job)
        raise ValueError(f"after has {job!r}, which is no job's name and no number from 0 to {len(numbers) - 1}")

    if not is_row(data) or not all(is_row(pair) and len(pair) == 2 for pair in data):
        raise ValueError("after must be a list of pairs (a, b), where b starts once a is complete")
    pairs = tuple(dict.fromkeys((number(first), number(second)) for first, second in data))
    sorter = TopologicalSorter[int]()
    for first, second in pairs:
        sorter.add(second, first)
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = " before ".join(axes.describe("job", job) for job in error.args[1])
        raise ValueError(f"after has a cycle: {cycle}") from None
    return pairs


def checked_job_notes(notes: Any, axes: Axes) -> dict[str, tuple[str, ...]] | None:
    if notes is None:
        return None
    if not isinstance(notes, Mapping) or not all(is_row(row) and len(row) == len(axes.jobs) for row in notes.values()):
        raise ValueError(f"job_notes must map each title to {len(axes.jobs)} texts, one for each job")
    return {str(title): tuple("" if text is None else str(text) for text in row) for title, row in notes.items()}
