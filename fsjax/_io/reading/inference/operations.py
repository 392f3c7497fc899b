"""Reads a table with one row for each operation."""

import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Reading, Spare, orientation_note
from fsjax._io.reading.grids import Grid
from fsjax._io.reading.inference.alternatives import one_machine_to_a_row, stages_of, with_distinct_machines
from fsjax._io.reading.inference.columns import chosen_columns
from fsjax._io.reading.inference.doubts import doubts_about_rows
from fsjax._io.reading.inference.framing import Frame
from fsjax._io.reading.inference.measures import Measure, read_moments, read_times, scaled
from fsjax._io.reading.inference.operation_columns import count_pairs, numbered_labels, units_column
from fsjax._io.reading.inference.routes import linked_order
from fsjax._util import limits
from fsjax._util.numbers import Ints

_MISSING = -1


def _step_order(grid: Grid, column: int) -> Ints:
    """A key for each row that sorts a job's operations along its route.

    Labels such as 10, 20 or S1, S2 sort by their numbers. With any others the rows keep their order.
    """
    names, codes = numbered_labels(grid, column)
    parts = [re.fullmatch(r"(\D*)(\d{1,15})", name) for name in names]
    if len({part and part[1] for part in parts}) == 1 and all(parts):
        return np.array([int(part[2]) for part in parts if part])[codes]
    return np.arange(len(codes))


def _respelled(names: list[str], codes: Ints) -> tuple[list[str], Ints]:
    """Give the spellings of one name the same number, and keep the first of them."""
    firsts: dict[str, int] = {}
    same = [firsts.setdefault(words.spelling(name), index) for index, name in enumerate(names)]
    kept, numbers = np.unique(same, return_inverse=True)
    return [names[index] for index in kept], numbers[codes]


def _arranged(
    table: Frame, roles: list[str | None], origins: Ints | None, choices: Choices
) -> tuple[list[str], list[str], list[str], Ints]:
    """The jobs, the machines along the route, their stages, and each operation's row [n, m] or `_MISSING`."""
    grid, machine_column = table.body, roles.index("machine")
    (jobs, job), (machines, machine) = numbered_labels(grid, roles.index("job")), numbered_labels(grid, machine_column)
    if len(jobs) * len(machines) != len(job):
        merged = _respelled(jobs, job), _respelled(machines, machine)
        sizes = [len(names) for names, _ in merged]
        if sizes != [len(jobs), len(machines)] and count_pairs(merged[0][1], merged[1][1]) == len(job):
            (jobs, job), (machines, machine) = merged
            table.notes.append("names that differ only in case, blanks or a final dot taken as one")
    limits.check_size(len(jobs), len(machines))
    rows = np.full((len(jobs), len(machines)), _MISSING)
    rows[job, machine] = np.arange(len(job))
    if (twice := np.flatnonzero(rows[job, machine] != np.arange(len(job)))).size:
        row = rows[job[twice[0]], machine[twice[0]]]
        raise grid.error(row, machine_column, f"job {jobs[job[row]]!r} visits a machine twice")
    # Where the steps themselves stand for the machines, their numbers give the route.
    is_step = words.role(table.header[machine_column]) == "step"
    step_column = roles.index("step") if "step" in roles else machine_column if is_step else None
    places = np.arange(len(job)) if step_column is None else _step_order(grid, step_column)
    if linked := linked_order(grid, table.header, job):
        places, link = linked
        roles[link] = "used"
        table.notes.append(f"routes from {table.title(link)}")
    order = np.lexsort((places, job))
    stages, stage_of = stages_of(table, roles, job, (machines, machine), origins, choices)
    stage = stage_of[machine]
    is_next = (job[order[:-1]] == job[order[1:]]) & (stage[order[:-1]] != stage[order[1:]])
    before, after = order[:-1][is_next], order[1:][is_next]
    if len(stages) < len(machines) and "step" in roles:
        step = numbered_labels(grid, roles.index("step"))[1]
        again = (np.diff(job[order]) == 0) & (np.diff(stage[order]) == 0) & (np.diff(step[order]) != 0)
        if again.any() and not any(map(choices.stage_of, machines)):
            row = order[1:][again][0]
            raise grid.error(
                row, machine_column, f"job {jobs[job[row]]!r} visits the stage {stages[stage[row]]!r} twice"
            )
    arcs, firsts = np.unique(stage[before] * len(stages) + stage[after], return_index=True)
    earlier: dict[int, list[int]] = {each: [] for each in range(len(stages))}
    for arc in arcs.tolist():
        earlier[arc % len(stages)].append(arc // len(stages))
    try:
        route = list(TopologicalSorter(earlier).static_order())
    except CycleError as error:
        cycle = np.array(error.args[1])
        culprits = np.sort(before[firsts[np.isin(arcs, cycle[:-1] * len(stages) + cycle[1:])]])
        first, other = (jobs[each] for each in (job[culprits].min(), job[culprits].max()))
        cause = f"the route of job {other!r} differs from that of {first!r}, as in a job shop"
        raise grid.error(culprits[job[culprits].argmax()], machine_column, cause) from None
    visits = np.zeros((len(jobs), len(stages)), bool)
    visits[job, stage] = True
    if not visits.all() and not choices.skip_empty:
        lacking, missed = np.argwhere(~visits)[0]
        remedy = "add one that takes 0, or give --skip-empty if it skips the machine"
        if 3 * visits.sum() < 2 * visits.size:
            remedy = "the jobs' routes differ, so give --skip-empty if each takes only some steps of one line"
        cause = f"job {jobs[lacking]!r} has no operation on {stages[missed]!r}: {remedy}"
        raise grid.error(rows[lacking].max(), machine_column, cause)
    line = np.argsort(np.argsort(route)[stage_of], kind="stable")
    return jobs, [machines[each] for each in line], [stages[stage_of[each]] for each in line], rows[:, line]


def _spread(measure: Measure, rows: Ints, fill: float = 0) -> Measure:
    """Arrange a column's values by job and machine, with `fill` for an operation that has no row."""
    is_missing, measure = rows == _MISSING, measure[rows]
    if not is_missing.any():
        return measure
    absent = is_missing if measure.absent is None else is_missing | measure.absent
    return replace(measure, values=np.where(is_missing, fill, measure.values), absent=absent)


def _kind(table: Frame, column: int, role: str | None) -> str | None:
    """The argument of an instance that a column holds, such as "due" or "setup", if any."""
    if role in words.TITLES or role == "unused":
        return role if role in words.TITLES else None
    return (words.constraint(table.header[column]) or [None])[0]


def _settle(table: Frame, roles: list[str | None], units_in: int | None, choices: Choices) -> None:
    """Enter the columns' roles in the survey, and ask about any doubts."""
    job, chosen = roles.index("job"), chosen_columns(table, choices)[1]
    for column, role in enumerate(roles):
        is_mass = role == "weights" and table.units[column].other == "mass" and "weights" not in chosen
        roles[column] = "unused" if is_mass and column not in table.pins else role
    shown = [
        "unit"
        if k == units_in
        else role
        if role in ("job", "machine", "step", "time")
        else _kind(table, k, role) or role
        for k, role in enumerate(roles)
    ]
    evidence = [
        "--columns"
        if any(k in each for each in chosen.values())
        else "its header"
        if words.role(name) or words.constraint(name)
        else "its values"
        if shown[k]
        else "no known name"
        for k, name in enumerate(table.header)
    ]
    doubts = doubts_about_rows(table, job, choices.literal or "job" in chosen or job in table.pins)
    table.settle("a row for each operation", shown, evidence, doubts, choices)


def read_operations(table: Frame, roles: list[str | None], choices: Choices) -> Reading:
    """Read a table whose columns have the `roles` that `operation_roles` found. All jobs must follow one route."""
    _settle(table, roles, units_column(table), choices)
    table, origins = one_machine_to_a_row(with_distinct_machines(table, roles), roles)
    grid, time_column, units_in = table.body, roles.index("time"), units_column(table)
    jobs, machines, stages, rows = _arranged(table, roles, origins, choices)
    times = read_times(table, time_column, "processing", choices, units_in)
    notes, spares = [f"one row for each operation, times from {table.title(time_column)}"], []
    notes += [] if units_in is None else [f"units from {table.title(units_in)}"]
    chosen = chosen_columns(table, choices)[1]
    times = replace(times, pieces=times.pieces or 1) if chosen.get("quantity") else times
    arguments: dict[str, Any] = {
        "job_names": jobs,
        "machine_names": machines,
        "stage_of_columns": stages,
        "left_out": table.left_out,
    }

    def by_job(column: int) -> tuple[Grid, Ints]:
        """For each job the row that holds its value in that column, and the rows that contradict those."""
        cells = np.array([*grid.column(column), ""], object)[rows]
        is_filled = cells != ""
        first = np.where(is_filled.any(axis=1), is_filled.argmax(axis=1), rows.argmax(axis=1))[:, None]
        given = np.take_along_axis(rows, first, axis=1)[:, 0]
        return grid.of_rows(given.tolist()), rows[is_filled & (cells != np.take_along_axis(cells, first, axis=1))]

    def per_lot(measure: Measure) -> Measure:
        """Multiply times per piece by each row's own quantity, since scrap can lower it along the route."""
        if (
            not measure.pieces
            or roles.count("quantity") != 1
            or not all(grid.column(column := roles.index("quantity")))
        ):
            return measure
        notes.append(f"{measure.title} multiplied by {table.title(column)}")
        used.add(column)
        return replace(scaled(measure, grid.numbers(column) / measure.pieces), pieces=None)

    used = {
        units_in,
        *(column for column, role in enumerate(roles) if role in ("job", "machine", "step", "time", "used")),
    }
    arguments["processing"] = [_spread(per_lot(times), rows)]
    work = times.values.sum(dtype=float)
    for column, role in enumerate(roles):
        if column in used or (kind := _kind(table, column, role)) is None or kind in arguments:
            continue
        if role in words.PER_JOB:
            body, others = by_job(column)
            if len(others):
                job = jobs[np.argwhere(rows == others[0])[0][0]]
                raise grid.error(others[0], column, f"{table.header[column]!r} differs between the rows of job {job!r}")
            own = table._replace(body=body)
            arguments |= (
                {kind: body.numbers(column)} if kind == "weights" else read_moments(own, {kind: column}, choices, work)
            )
        else:
            # The last operation has no lag after it, so its cell may be empty.
            lenient = replace(choices, skip_empty=True) if kind.endswith("lag") else choices
            values = per_lot(read_times(table, column, kind, lenient, None if any(table.units[column]) else units_in))
            arguments[kind] = _spread(
                values, rows[:, :-1] if kind.endswith("lag") else rows, np.inf if kind == "max_lag" else 0
            )
        used.add(column)
        notes.append(words.source_note(kind, table.title(column)))
    for column in sorted(set(range(len(roles))) - used):
        first_job = {grid.rows[row][column] for row in rows[0] if row != _MISSING} - {""}
        is_wanted = roles[column] == "after"
        body, others = by_job(column) if len(first_job) == 1 or is_wanted else (grid, rows)
        if len(others):
            notes.append(f"{table.title(column)} not used")
        else:
            spares.append(Spare(table.title(column), roles[column], body, column, table.header[column]))
    spares.append(
        Spare(
            table.title(roles.index("job")),
            "key",
            Grid([[job] for job in jobs], range(len(jobs)), [1]),
            0,
            table.header[roles.index("job")],
        )
    )
    for shown in table.shown:
        cells = np.array([*shown.body.column(shown.column), ""], object)[
            rows if origins is None else np.append(origins, _MISSING)[rows]
        ]
        texts = [[", ".join(dict.fromkeys(filter(None, each)))] for each in cells.tolist()]
        spares.append(shown._replace(body=Grid(texts, range(len(texts)), [1]), column=0))
    return Reading(arguments, notes + [note for note in table.notes if note != orientation_note("rows")], spares)
