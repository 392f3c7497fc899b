"""Reads a table with a row for each job, once `columns` has decided which column holds what."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Reading, Spare
from fsjax._io.reading.grids import NO_LIMIT, Grid, is_number
from fsjax._io.reading.inference.columns import Columns
from fsjax._io.reading.inference.doubts import doubts_about, doubts_about_rows
from fsjax._io.reading.inference.framing import Frame, frame
from fsjax._io.reading.inference.measures import Measure, read_moments, read_times
from fsjax._io.reading.inference.operation_columns import operation_roles, units_column
from fsjax._io.reading.inference.operations import read_operations
from fsjax._io.reading.inference.routes import are_routes, refuse_job_shop, routes_in
from fsjax._util import limits

# Stands in for an empty maximum lag while the table is framed, so that its row still looks like one of numbers.
_NO_LIMIT = "0" * 20


def _job_names(columns: Columns) -> tuple[list[str] | None, int | None]:
    """The jobs' names and their column: the first that tells all jobs apart, with text preferred to numbers.

    If no column does, repeated names get their line numbers added. Without a column of names both are None.
    """
    header, body = columns.header, columns.body
    candidates = sorted(
        columns.having("job", "name"),
        key=lambda column: (
            column not in columns.table.pins,
            words.role(header[column]) not in ("job", "name") and bool(header[column]),
            all(map(is_number, body.column(column))),
        ),
    )
    candidates = candidates or [each for each in columns.having("family")[:1] if each == 0]
    for column in candidates:
        if all(names := [name.rstrip(":") for name in body.column(column)]) and len(set(names)) == len(names):
            return names, column
    if not candidates:
        return None, None
    names, uses = body.column(candidates[0]), Counter(body.column(candidates[0]))
    columns.notes.append(
        f"{columns.table.title(candidates[0])} does not tell all jobs apart, so their places are added"
    )
    names = [
        name if name and uses[name] == 1 else f"{name} ({body.row_name(row)})".strip() for row, name in enumerate(names)
    ]
    return names, candidates[0]


def _machine_names(columns: Columns) -> list[str] | None:
    names = [columns.header[column] for column in columns.machines]
    if repeated := [name for name, uses in Counter(names).items() if name and uses > 1]:
        raise ValueError(f"two columns are called {repeated[0]!r}: rename one, or choose the machines with --columns")
    if not any(names):
        return None
    return [name or columns.body.column_name(column) for name, column in zip(names, columns.machines, strict=True)]


def _job_data(columns: Columns, choices: Choices, work: float) -> dict[str, Any]:
    """Read the due dates, weights, release dates and other constraints. `work` is the sum of the processing times.

    A constraint with a column for each machine is returned as a dictionary, from the machine as the header names it to
    the values [n]. `assemble` matches those to the machines.
    """
    table, places = columns.table, dict[str, int]()
    for column in columns.having(*words.PER_JOB):
        if (role := columns.roles[column]) in places:
            raise ValueError(
                f"{words.TITLES[role]} stand twice: choose as in --columns {role}={table.body.columns[column]}"
            )
        places[role] = column
        table.notes.append(words.source_note(role, table.title(column)))
    data: dict[str, Any] = {"weights": table.body.numbers(places.pop("weights"))} if "weights" in places else {}
    data |= read_moments(table, places, choices, work)
    for column in columns.having("constraint"):
        kind, machine = columns.constraints[column]
        if kind not in data:
            table.notes.append(f"{words.TITLES[kind]} from {table.title(column)} and its like")
        if not isinstance(data.setdefault(kind, {}), dict) or machine in data[kind]:
            raise ValueError(f"{table.title(column)} repeats {words.TITLES[kind]} that another column holds")
        data[kind][machine] = read_times(table, column, kind, choices)
    for column in columns.having("mass"):
        remedy = f"--columns weight={table.body.columns[column]} makes it the jobs' importance"
        table.notes.append(f"{table.title(column)} not used, as it is a mass ({remedy})")
    return data


def _refuse_routes(columns: Columns) -> None:
    """Refuse a job shop, whose routes stand beside its times or in a second table under them."""
    rows, machines, remedy = columns.body.rows, columns.machines, " (--literal reads it anyway)"
    half = len(rows) // 2
    if len(rows) > 2 and len(machines) < 100:
        texts = [each for each in range(len(columns.header)) if each not in machines]
        refuse_job_shop(
            routes_in([[row[each] for each in texts] for row in rows[:200]], len(machines)), "the table", remedy
        )
        if len(machines) % 2 == 0 and len(rows) * len(machines) >= 18:
            times = [[row[each] for each in machines] for row in rows[:200]]
            refuse_job_shop(routes_in(times, len(machines) // 2), "the table", remedy)
    if len(rows) % 2 == 0 and half * len(machines) >= 9 and half < 1000:
        parts = [[[row[each] for each in machines] for row in part] for part in (rows[:half], rows[half:])]
        if len(routes := list(filter(are_routes, parts))) == 1:
            refuse_job_shop(routes[0], "half of the table", remedy)


def _question_rows(columns: Columns, names: list[str]) -> None:
    """Refuse a first or last row that is so unlike the others that it may describe the machines, as a capacity does."""
    for row in {0, len(names) - 1}:
        if words.constraint(names[row]) in (("setup", ""), ("removal", "")):
            raise ValueError(
                f"{columns.body.row_name(row)}: {names[row]!r} may be no job: give each machine a column such as "
                "'Setup Saw', or leave the row out with --ignore, or keep it with --literal"
            )
    if len(names) < 5 or len(columns.machines) < 2:
        return
    times = np.column_stack([columns.values(each) for each in columns.machines])
    for row in (len(names) - 1, 0):
        others = np.delete(times, row, axis=0)
        stems = {re.sub(r"\d+", "0", name) for index, name in enumerate(names) if index != row}
        if re.search(r"\d$", names[row]) or not times[row].all():
            continue
        is_alone = len(stems) == 1 or (all(len(stem) == 1 for stem in stems) and len(names[row]) > 3)
        is_round = not (times[row] % 10).any() or len(set(times[row])) == 1
        is_above = (times[row] > (1 if is_alone else 2 if is_round else 4) * others.max(axis=0)).all()
        is_below = ((1 if is_alone else 4) * times[row] < others.min(axis=0)).all()
        if is_above or is_below:
            raise ValueError(
                f"{columns.body.row_name(row)}: {names[row]!r} may be no job, as all its numbers are "
                f"{'above' if is_above else 'below'} the others: leave it out with --ignore {names[row]!r}, "
                "or keep it with --literal"
            )


def _settle(columns: Columns, kind: str, named_by: int | None, doubts: dict[int, str], choices: Choices) -> None:
    """Enter the columns' roles in the survey under the names that settings use, and ask about the `doubts`."""
    roles = [{"machine": "time", "job": "unused"}.get(role, role) for role in columns.roles]
    machines: dict[int, str] = {}
    for column in columns.having("constraint"):
        roles[column], machine = columns.constraints[column]
        machines |= {} if words.constraint(columns.header[column]) == columns.constraints[column] else {column: machine}
    for column in columns.having("unused"):
        # A column that is empty this week may be filled in the next.
        role = pin.role if (pin := columns.table.pins.get(column)) else words.role(columns.header[column])
        if role in (*words.PER_JOB, "weight") and not any(columns.body.column(column)):
            roles[column], columns.evidence[column] = str(role), "its header"
    if named_by is not None:
        roles[named_by] = "job"
    columns.table.settle(kind, roles, columns.evidence, doubts, choices, machines)


def _read_jobs(table: Frame, choices: Choices) -> Reading:
    columns = Columns(table, choices)
    limits.check_size(len(table.body.rows), len(columns.machines))
    if not choices.literal:
        _refuse_routes(columns)
    units_in = units_column(table)
    if units_in is not None:
        columns.roles[units_in] = "unit"
        table.notes.append(f"units from {table.title(units_in)}")
    names, named_by = _job_names(columns)
    doubts = columns.doubts | ({} if choices.literal else doubts_about(columns))
    doubts = (
        doubts_about_rows(table, named_by, choices.literal or named_by in columns.settled or not columns.machines)
        | doubts
    )
    _settle(columns, "a row for each job", named_by, doubts, choices)
    # Among parallel machines, an empty cell can only mean that the job cannot use this one.
    lenient = replace(choices, skip_empty=True)
    times = [
        read_times(
            table, column, "processing", lenient if choices.stage_of(table.header[column]) else choices, units_in
        )
        for column in columns.machines
    ]
    if names and not choices.literal:
        _question_rows(columns, names)
    arguments: dict[str, Any] = {"job_names": names, "machine_names": _machine_names(columns)} | (
        {"processing": times} if times else {}
    )
    arguments |= _job_data(columns, choices, sum(each.values.sum(dtype=float) for each in times))
    if times and columns.chosen.get("quantity") and not any(each.pieces for each in times):
        arguments["processing"] = [replace(each, pieces=1) for each in times]
    spare = columns.having(
        "unused", "other", "total", "start", "end", "quantity", "family", "job", "name", "after", "priority", "status"
    )
    spares = [
        Spare(table.title(each), columns.roles[each], table.body, each, table.header[each])
        for each in spare
        if each != named_by
    ]
    if named_by is not None:
        spares.append(Spare(table.title(named_by), "key", table.body, named_by, table.header[named_by]))
    arguments["left_out"] = table.left_out
    return Reading(arguments, table.notes, [*spares, *table.shown])


def read_table(grid: Grid, choices: Choices) -> Reading:
    """Read a grid that has a row for each job, a column for each job, or a row for each operation.

    If no column holds times, the reading has no "processing". It can then serve as job data for another table.
    """
    table = frame(grid, choices)
    roles = operation_roles(table, choices)
    return _read_jobs(table, choices) if roles is None else read_operations(table, roles, choices)


def read_constraint(grid: Grid, kind: str, choices: Choices) -> Reading:
    """Read a sheet of setups, removals or lags that is laid out like the times, as job data of that `kind`."""
    if kind == "max_lag":
        start = next((index for index, row in enumerate(grid.rows) if all(row[1:])), 0) + 1
        filled = [
            [row[0], *(_NO_LIMIT if cell.lower() in NO_LIMIT else cell for cell in row[1:])]
            for row in grid.rows[start:]
        ]
        grid = replace(grid, rows=[*grid.rows[:start], *filled])
    table = frame(grid, choices)
    if (roles := operation_roles(table, choices)) is not None:
        arguments = read_operations(table, roles, choices).arguments
        by_machine = {name: arguments["processing"][0][:, k] for k, name in enumerate(arguments["machine_names"])}
        return Reading({"job_names": arguments["job_names"], kind: by_machine}, [])
    # Setups are often small and regular, so no column is questioned but the first, which may number the jobs.
    columns = Columns(table, replace(choices, literal=True))
    if not columns.having("job", "name") and len(columns.machines) > 1 and columns.is_numbering(columns.machines[0]):
        columns.roles[columns.machines.pop(0)] = "job"
    if not columns.machines:
        return _read_jobs(table, choices)
    rows = [["" if cell == _NO_LIMIT else cell for cell in row] for row in table.body.rows]
    table = columns.table = table._replace(body=replace(table.body, rows=rows))
    names = _machine_names(columns) or [f"#{machine + 1}" for machine in range(len(columns.machines))]
    values: list[Measure] = [read_times(table, column, kind, choices) for column in columns.machines]
    job_names, named_by = _job_names(columns)
    _settle(columns, f"{words.TITLES[kind].partition(',')[0]}, with a row for each job", named_by, {}, choices)
    unused = [each for each in range(len(table.header)) if each != named_by and each not in columns.machines]
    notes = [*table.notes, *(f"{table.title(each)} not used" for each in unused)]
    return Reading({"job_names": job_names, kind: dict(zip(names, values, strict=True))}, notes)
