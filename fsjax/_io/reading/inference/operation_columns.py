"""Recognises a table with one row for each operation, and decides what its columns hold."""

import re
from itertools import permutations

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices
from fsjax._io.reading.grids import Grid, is_number
from fsjax._io.reading.inference.columns import chosen_columns, holds_times
from fsjax._io.reading.inference.framing import Frame
from fsjax._io.reading.units import time_unit
from fsjax._util.numbers import Ints

_LABELS = "job", "name", "machine", "step"
_SAMPLE = 200
_WIDEST = 40
_NAME_THEM = "name its columns as in --columns job=1,machine=2,time=3, or give --literal if each row is a job"


def units_column(table: Frame) -> int | None:
    """The column, if any, that gives each row's unit of time, as an ERP system writes MIN or H beside a number."""
    for column in range(1, min(len(table.header), _WIDEST)):
        if column in table.pins:
            if table.pins[column].role == "unit":
                return column
            continue
        cells = {row[column] for row in table.body.rows[:_SAMPLE]} - {""}
        is_letters = all(len(cell) == 1 for cell in cells) and not re.search(
            "unit|uom|einh", words.plain(table.header[column])
        )
        if cells and all(map(time_unit, cells)) and not is_letters:
            return column
    return None


def numbered_labels(grid: Grid, column: int) -> tuple[list[str], Ints]:
    """Number the names in a column. An empty cell repeats the one above it.

    Returns the distinct names in the order of their first appearance, and each row's index into them.
    """
    names, codes = grid.coded(column)
    if not names[0]:
        raise grid.error(0, column, "the cell is empty")
    if "" not in names:
        return names, codes
    empty = names.index("")
    codes = codes[np.maximum.accumulate(np.where(codes == empty, 0, np.arange(len(codes))))]
    return list(filter(None, names)), codes - (codes > empty)


def count_pairs(first: Ints, second: Ints) -> int:
    """How many distinct pairs two columns of codes form."""
    pairs = np.sort(first * (second.max() + 1) + second)
    return 1 + int(np.count_nonzero(np.diff(pairs)))


def _is_numbered_in_full(body: Grid) -> bool:
    """Whether the first two of three columns list every job with every machine, by name or by a number from 0 or 1."""
    if len(body.columns) != 3:
        return False
    jobs, machines = (set(body.column(column)) for column in (0, 1))
    is_numbering = all(
        not is_number(name) or (name.isdigit() and len(name) < 8 and int(name) <= len(names))
        for names in (jobs, machines)
        for name in names
    )
    return (
        is_numbering
        and min(len(jobs), len(machines)) > 1
        and len(body.rows) == len(jobs) * len(machines) == len(set(zip(body.column(0), body.column(1), strict=True)))
    )


def _is_steps(cells: list[str]) -> bool:
    """Whether a column repeats the numbers 1, 2, 3 or 10, 20, 30."""
    distinct = set(cells)
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 9 for cell in distinct) or 2 * len(distinct) > len(
        cells
    ):
        return False
    numbers = sorted(map(int, distinct))
    return len(numbers) > 1 and any(
        numbers == [step * (first + k) for k in range(len(numbers))]
        for step, first in ((1, 0), (1, 1), (10, 1), (100, 1))
    )


def _crossing(table: Frame, labels: list[int], unsure: list[int], named: list[str | None]) -> tuple[int, int] | None:
    """Find the job's column and the machine's: two that together tell the rows apart, and form most possible pairs.

    A column in `unsure` could hold times, so it has to form every pair.
    """
    body, rows = table.body, len(table.body.rows)
    names = {each: [*filter(None, body.coded(each)[0])] for each in (*labels, *unsure) if body.rows[0][each]}
    repeating = [column for column, distinct in names.items() if 1 < len(distinct) <= rows / 1.5]

    def rank(pair: tuple[int, int]) -> tuple[bool, ...]:
        job, machine = pair
        is_step = {each: _is_steps(body.column(each)[:_SAMPLE]) for each in pair}
        return (
            named[job] in ("job", "name") and words.is_surely_job(table.header[job]),
            named[machine] == "machine",
            words.mentions_machine(table.header[machine]),
            named[job] not in ("machine", "step") and named[machine] not in ("job", "name"),
            words.is_numbered("job", names[job][0]) or words.is_numbered("machine", names[machine][0]),
            not is_step[job] or is_step[machine],
            len(names[job]) >= len(names[machine]),
            not is_number(names[job][0]),
            not is_number(names[machine][0]),
            not is_step[machine],
        )

    for job, machine in sorted(permutations(repeating[:8], 2), key=rank, reverse=True):
        possible = len(names[job]) * len(names[machine])
        is_dense = possible == rows > 5 if {job, machine} & {*unsure} else 2 * rows > possible >= rows
        if is_dense and count_pairs(*(numbered_labels(body, each)[1] for each in (job, machine))) == rows:
            return job, machine
    return None


def _by_shape(table: Frame, named: list[str | None]) -> list[str | None] | None:
    """The roles of the columns if the values show a row for each operation, whatever the header says."""
    body, header = table.body, table.header
    sample = [[row[column] for row in body.rows[:_SAMPLE]] for column in range(len(named))]
    numeric = [column for column, cells in enumerate(sample) if holds_times(cells)]
    times = [
        each
        for each in numeric
        if named[each] in (None, "time", "total")
        and table.units[each].other in (None, "rate")
        and not words.constraint(header[each])
    ]
    labels = [each for each, role in enumerate(named) if role in _LABELS or (role is None and each not in numeric)]
    # The last column of numbers holds the times if any does.
    unsure = [
        each
        for each in times[:-1]
        if header[each]
        and not (named[each] or any(table.units[each]) or words.is_numbered("machine", header[each]))
        and all(map(str.isdigit, filter(None, sample[each])))
    ]
    steps = [each for each in (*labels, *unsure) if named[each] in (None, "step") and _is_steps(sample[each])]
    if not times or (pair := _crossing(table, labels, unsure, named)) is None:
        return None
    job, machine = pair
    (jobs, job_codes), (machines, machine_codes) = (numbered_labels(body, each) for each in pair)
    steps = [each for each in steps if each != job and count_pairs(job_codes, body.coded(each)[1]) == len(job_codes)]
    times = [each for each in times if each not in (job, machine, *steps)]
    # A quantity is the same in all rows of a job, and a work centre's number in all rows of a machine.
    varying = [
        each
        for each in times
        if count_pairs(job_codes, body.coded(each)[1]) > len(jobs)
        and count_pairs(machine_codes, body.coded(each)[1]) > len(machines)
    ]
    is_machine = named[machine] in ("machine", "step") or words.is_numbered("machine", machines[0])
    is_sure = is_machine or any(each != machine for each in steps)
    if len(varying) > 1 and not is_sure:
        return None  # Such as a row for each product in each colour.
    timed = [each for each in times if named[each] == "time"] or [each for each in times if table.units[each].time]
    timed = timed or (varying if is_sure and varying else times)
    is_job = named[job] in ("job", "name") or words.is_numbered("job", jobs[0])
    is_usual = job < machine and len(jobs) >= len(machines)
    if len(timed) != 1 or not (is_sure or is_job or steps or is_usual):
        raise ValueError(
            f"{table.title(job)} and {table.title(machine)} repeat, as if each row were an operation: {_NAME_THEM}"
        )
    roles = [None if role in (*_LABELS, "time") else role for role in named]
    for column in steps[:1]:
        roles[column] = "step"
    roles[job], roles[machine], roles[timed[0]] = "job", "machine", "time"
    table.notes.append(
        f"jobs from {table.title(job)} and machines from {table.title(machine)} (--literal reads a row for each job)"
    )
    return roles


def _by_name(table: Frame, named: list[str | None]) -> list[str | None]:
    """Keep one column each for the job, the machine, the step and the time, where the header names several."""
    body = table.body

    def having(*kinds: str) -> list[int]:
        return [column for kind in kinds for column, role in enumerate(named) if role == kind]

    jobs = having("job", "name")
    if len(jobs) > 1:
        # A row's own number never repeats. A part's number repeats too often if the part is ordered twice.
        counts = {each: len(set(body.column(each)) - {""}) for each in jobs}
        most = len(body.rows) / len(set(body.column(having("machine", "step")[0])))
        repeating = [each for each in jobs if counts[each] < len(body.rows)]
        jobs = [each for each in repeating if counts[each] >= most] or repeating or jobs
    is_text = {each: not is_number(body.rows[0][each]) for each in having("step")}
    machine = (having("machine") or sorted(is_text, key=lambda each: not is_text[each]))[0]
    roles = [None if role in (*_LABELS, "time") else role for role in named]
    for column in sorted(is_text, key=is_text.__getitem__)[:1]:
        roles[column] = "step"
    roles[jobs[0]], roles[machine] = "job", "machine"
    for column in having("time")[:1]:
        roles[column] = "time"
    return roles


def _with_jobs(table: Frame, named: list[str | None]) -> list[str | None]:
    """Find the job's column beside a machine and a time: the only text that repeats, but never with one machine."""
    body, machine = table.body, named.index("machine")
    unknown = [each for each, role in enumerate(named) if role in (None, "family") and all(body.coded(each)[0])]
    steps = [each for each in unknown if _is_steps(body.column(each))]
    jobs = [
        each
        for each in unknown
        if 1 < len(body.coded(each)[0]) < len(body.rows)
        and not is_number(body.rows[0][each])
        and count_pairs(body.coded(each)[1], body.coded(machine)[1]) == len(body.rows)
    ]
    if len(jobs) != 1:
        return named
    table.notes.append(f"jobs from {table.title(jobs[0])} (--literal reads a row for each job)")
    steps = [each for each in steps if count_pairs(body.coded(jobs[0])[1], body.coded(each)[1]) == len(body.rows)]
    return ["job" if each == jobs[0] else "step" if each in steps[:1] else role for each, role in enumerate(named)]


def operation_roles(table: Frame, choices: Choices) -> list[str | None] | None:
    """Each column's role if the table has a row for each operation, and otherwise None.

    The roles are those of `words.role` and the kinds of constraint. One column each is the "job", the "machine" and the
    "time", and perhaps one is the "step".
    """
    machines, chosen = chosen_columns(table, choices)
    named = [words.role(name) for name in table.header]
    pinned = {column: "weights" if pin.role == "weight" else pin.role for column, pin in table.pins.items()}
    named = [pinned.get(each, "unused" if old in pinned.values() else old) for each, old in enumerate(named)]
    times = [each for each, role in pinned.items() if role == "time"]
    if len(times) > 1 or (
        "machine" not in pinned.values()
        and times
        and not {"machine", "step"} & set(named)
        and len(pinned) + len(table.new) == len(named)
    ):
        return None
    for role, columns in chosen.items():
        role = "job" if role == "name" else role
        named = [role if each in columns else "unused" if old == role else old for each, old in enumerate(named)]
    if machines:
        return None
    timed = [
        each
        for each, role in enumerate(named)
        if role is None and table.units[each].time and not words.constraint(table.header[each])
    ]
    if (
        {"machine", "step"} <= set(named)
        and "time" not in named
        and len(timed) == 1
        and not choices.literal
        and not is_number(table.body.rows[0][named.index("machine")])
    ):
        named[timed[0]] = "time"
    if {"machine", "time"} <= set(named) and not {"job", "name"} & set(named) and not choices.literal:
        named = _with_jobs(table, named)
    if {"job", "name"} & set(named) and {"machine", "step"} & set(named):
        if "time" in named:
            return _by_name(table, named)
        if "start" in named and not any(
            holds_times(table.body.column(each)) for each, role in enumerate(named) if not role
        ):
            raise ValueError("this is a timetable, with no column of processing times: `fsjax check` takes it")
    if choices.literal:
        return None
    if len(named) == 2 and {*named} == {"machine", "time"}:
        raise ValueError("each row is an operation, but no column says of which job")
    roles = _by_shape(table, named) if len(named) <= _WIDEST and len(table.body.rows) > 3 else None
    if roles is None and not chosen and _is_numbered_in_full(table.body):
        table.notes.append("taken as one row for each operation (--literal reads a row for each job)")
        return ["job", "machine", "time"]
    return roles
