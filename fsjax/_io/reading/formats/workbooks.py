"""Decides what each sheet of a workbook is for. Each sheet of times is an instance, to which the others add data."""

from dataclasses import replace
from functools import partial
from typing import Any

from fsjax._io.reading import words
from fsjax._io.reading.assembly.joining import in_joining_order, joined, product_column
from fsjax._io.reading.choices import Choices, Found, Reading, ignored_note, listed
from fsjax._io.reading.formats.sheets import read_sheets
from fsjax._io.reading.grids import Grid, is_number
from fsjax._io.reading.inference.changeovers import read_changeovers
from fsjax._io.reading.inference.machine_sheets import read_downtime, read_machines
from fsjax._io.reading.inference.routes import refuse_job_shop, refuse_other_order, sheet_routes
from fsjax._io.reading.inference.tables import read_constraint, read_table


def changeovers_in(grid: Grid, origin: str, choices: Choices) -> Reading | None:
    """Read a grid as changeovers. None if it is not that."""
    notes = list(grid.notes)
    try:
        tables = read_changeovers(grid, origin, choices, notes)
    except ValueError:
        choices.note_sheet(grid, "perhaps changeovers")
        raise
    if tables:
        choices.note_sheet(grid, "changeovers")
    return Reading({"changeovers": tables}, notes) if tables else None


def _job_data(grid: Grid, choices: Choices) -> Reading | None:
    """Read a sheet as job data, such as due dates or setups. None if it is not that, as when it holds times."""
    name, choices = str(grid.sheet), replace(choices, columns=None)
    if grid.has_amounts and (reading := changeovers_in(grid, f"sheet {name!r}", choices)):
        return reading
    if (found := words.constraint(name)) is not None and words.role(name) != "release" and grid.has_amounts:
        return read_constraint(grid, found[0], choices)
    top = grid.rows[: 5 if grid.has_amounts else 1]
    headings = [name] * grid.has_amounts + [cell for row in top for cell in row[:50]]
    pins = choices.pins_of(name)
    roles = {pins[key].role if (key := words.spelling(each)) in pins else words.role(each) for each in headings}
    has_data = bool(roles & {*words.PER_JOB}) or any(map(words.constraint, headings * grid.has_amounts))
    if len(grid.rows) < 2 or not (
        has_data or ((roles & {*words.OF_JOBS} or any(map(choices.shows, headings))) and roles & {"job", "name"})
    ):
        return None
    try:
        reading = read_table(grid, replace(choices, jobs_in=None))
    except ValueError:
        # A sheet of times reports its faults when it is chosen, with the caller's options.
        if (has_data or "status" in roles) and not _has_times(grid):
            raise
        return None
    arguments = reading.arguments
    if (role := words.role(name)) in words.PER_JOB and role not in arguments and "processing" in arguments:
        columns = arguments.pop("processing")
        by_machine = dict(
            zip(arguments["machine_names"] or (f"#{k + 1}" for k in range(len(columns))), columns, strict=False)
        )
        if len(columns) > 1 and role != "release":
            raise ValueError(f"sheet {name!r} must have one column of {words.TITLES[role]}")
        arguments[role] = by_machine if len(columns) > 1 else columns[0].values if role == "weights" else columns[0]
    is_useful = arguments.keys() & words.TITLES.keys() or any(each.role in words.OF_JOBS for each in reading.spares)
    return reading if is_useful and "processing" not in arguments else None


def _has_times(grid: Grid) -> bool:
    """Whether a sheet has numbers under a heading that is no kind of job data."""
    for header, row in zip(grid.rows[:5], grid.rows[1:6], strict=False):
        if any(
            is_number(cell)
            and name
            and not is_number(name)
            and words.role(name) in (None, "time")
            and not words.constraint(name)
            for name, cell in zip(header, row, strict=True)
        ):
            return True
    return False


def _may_hold_times(grid: Grid, choices: Choices) -> bool:
    """False for a small sheet in which no column holds times, such as a list of shifts."""
    try:
        return len(grid.rows) > 100 or "processing" in read_table(grid, choices).arguments
    except ValueError:
        return True


def _sheets(data: bytes, choices: Choices) -> tuple[list[Grid], list[str]]:
    """The sheets to read, and notes on the others."""
    grids, hidden = read_sheets(data, choices.decimal)
    notes = [ignored_note(str(grid.sheet)) for grid in grids if choices.ignores(str(grid.sheet))]
    notes += [f"hidden sheet {listed(list(map(repr, hidden)))} not used"] * bool(hidden)
    notes += [f"sheet {grid.sheet!r} not used" for grid in grids if choices.sheets.get(str(grid.sheet)) == "unused"]
    grids = [grid for grid in grids if choices.sheets.get(str(grid.sheet)) != "unused"]
    return [grid for grid in grids if not choices.ignores(str(grid.sheet))], notes


def workbook_job_data(data: bytes, label: str, choices: Choices) -> dict[str, Reading]:
    """Read a workbook that was given as job data, by what to call each of its sheets."""
    grids, notes = _sheets(data, choices)
    found = {grid.sheet: reading for grid in grids if (reading := _job_data(grid, choices))}
    found = found or {
        grid.sheet: read_table(grid, choices) for grid in [each for each in grids if each.has_amounts][:1]
    }
    if not found:
        raise ValueError("there is no table of numbers in it")
    next(iter(found.values())).notes.extend(
        notes + [f"sheet {grid.sheet!r} not used" for grid in grids if grid.sheet not in found]
    )
    return {label if len(grids) == 1 else f"sheet {sheet!r} of {label}": reading for sheet, reading in found.items()}


def _about_machines(grids: list[Grid], choices: Choices, notes: list[str]) -> tuple[list[Grid], dict[str, Any]]:
    """The sheets that do not describe the machines, and what the others say as arguments of a reading."""
    others, machines, spells = [], list(choices.stages), []
    for grid in grids:
        if len(grids) > 1 and (found := read_downtime(grid, notes)) is not None:
            spells += found
            choices.note_sheet(grid, "downtime")
        elif len(grids) > 1 and (rows := read_machines(grid, choices, notes)) is not None:
            machines += rows
            choices.note_sheet(grid, "a row for each machine")
        else:
            others.append(grid)
    return others, {"machines": machines, "spells": spells}


def workbook_instances(data: bytes, choices: Choices) -> list[Found]:
    grids, notes = _sheets(data, choices)
    grids, of_machines = _about_machines(grids, choices, notes)
    choices = replace(choices, stages=of_machines["machines"])
    extras = {grid.sheet: reading for grid in grids if len(grids) > 1 and (reading := _job_data(grid, choices))}
    routes = {
        grid.sheet: found
        for grid in grids
        if len(grids) > 1 and grid.sheet not in extras and (found := sheet_routes(grid))
    }
    changeovers = [sheet for sheet, extra in extras.items() if "changeovers" in extra.arguments]
    tables = [grid for grid in grids if grid.has_amounts and grid.sheet not in changeovers]
    mains = [grid for grid in tables if grid.sheet not in extras and grid.sheet not in routes]
    mains = mains if len(mains) < 2 else [grid for grid in mains if _may_hold_times(grid, choices)]
    mains = mains or [grid for grid in tables if grid.sheet not in extras] or tables[:1]

    def read(grid: Grid) -> Reading:
        reading = read_table(grid, choices)
        reading.notes.extend([f"times from sheet {grid.sheet!r}"] * (len(grids) > 1) + notes)
        for sheet, found in routes.items():
            if sheet != grid.sheet:
                refuse_job_shop(found, f"sheet {sheet!r}", " (--ignore leaves the sheet out)")
                if choices.columns is None:
                    refuse_other_order(found[0], reading.arguments.get("machine_names") or [], f"sheet {sheet!r}")
        unused = [each for each in grids if each is not grid and each.sheet not in extras]
        for sheet, extra in in_joining_order(reading, extras) if "processing" in reading.arguments else ():
            try:
                reading = joined(reading, extra, f"sheet {sheet!r}")
            except ValueError:
                # Families and quantities of other jobs are no fault. Whatever needs them says that they are missing.
                if (
                    extra.arguments.keys() & {*words.TITLES, "changeovers"}
                    or product_column(reading, extra)
                    or any(each.role == "after" for each in extra.spares)
                ):
                    raise
                unused += [each for each in grids if each.sheet == sheet]
        for each in unused:
            choices.note_sheet(each, "not used")
        reading.notes.extend([f"sheet {listed([repr(each.sheet) for each in unused])} not used"] * bool(unused))
        return reading._replace(arguments=reading.arguments | of_machines)

    return [Found(grid.sheet, partial(read, grid)) for grid in mains]
