"""What the Summary and the Orders of our own workbook say. One that has lost its record has nothing else."""

import os
import re
from datetime import datetime, time
from typing import Any

from fsjax._io.reading.formats.sheets import is_workbook, read_sheets
from fsjax._io.reading.formats.timetables import read_tables
from fsjax._io.reading.grids import Grid, is_number
from fsjax._reports.comparison import Moment, Outline
from fsjax._util.dates import parse_date
from fsjax._util.loading import naming, read_bytes


def _own_sheets(path: str | os.PathLike[str]) -> tuple[Grid, Grid] | None:
    """The Summary and the Orders, or None for a file that is not our own workbook."""
    if not is_workbook(data := read_bytes(path)):
        return None
    grids = {grid.sheet: grid for grid in read_sheets(data)[0]}
    summary, orders = grids.get("Summary"), grids.get("Orders")
    if summary is None or orders is None or not {"Place", "Job", "Start", "End"} <= set(orders.rows[0]):
        return None
    return summary, orders


def moved_orders(path: str | os.PathLike[str]) -> list[str] | None:
    """The jobs as they stand on the sheet Orders, if its rows are no longer as they were numbered."""
    if (sheets := _own_sheets(path)) is None:
        return None
    places, jobs = (sheets[1].column(sheets[1].rows[0].index(title))[1:] for title in ("Place", "Job"))
    numbers = [int(place) for place in places if place.isdecimal()]
    return None if numbers == sorted(numbers) else list(filter(None, jobs))


def _moments(grid: Grid, column: int, rows: range) -> list[Moment]:
    def moment(row: int) -> Moment:
        if is_number(cell := grid.rows[row][column]) or not cell:
            return grid.number(row, column, cell, True)
        try:
            day = parse_date(cell)
        except ValueError as error:
            raise grid.error(row, column, str(error)) from None
        return day if isinstance(day, datetime) else datetime.combine(day, time())

    found = list(map(moment, rows))
    for row, each in zip(rows, found, strict=True):
        if isinstance(each, datetime) != isinstance(found[0], datetime):
            raise grid.error(row, column, "the column mixes dates and numbers")
    return found


def outline_of_sheets(path: str) -> Outline:
    """The plan as its sheets state it. Nothing is timed again, since the instance is not known."""
    with naming(path):
        if (sheets := _own_sheets(path)) is None or len(sheets[1].rows) < 2:
            raise ValueError("it is neither a plan's workbook nor a saved result: write one with --output")
        summary, orders = sheets
        header, rows = orders.rows[0], range(1, len(orders.rows))
        jobs = orders.column(header.index("Job"))[1:]
        lines = {row[0]: row[1] for row in summary.rows if len(row) > 1}
        objective, _, value = lines.get("Objective", "").partition(" ")
        unit = re.match(r"in (\w+) of working time", lines.get("Durations", ""))
        late: dict[str, Any] = {}
        for column in (at for at, title in enumerate(header) if re.fullmatch(r"Late by(?: \(\w+\))?", title)):
            cells = zip(rows, jobs, orders.column(column)[1:], strict=True)
            late = {job: by for row, job, cell in cells if cell and (by := orders.number(row, column, cell))}
        starts: dict[str, dict[str, Moment]] = {}
        for table in read_tables(path)[0]:
            times = _moments(table.body, table.roles.index("start"), range(len(table.body.rows)))
            for job, machine, start in zip(table.jobs, table.machines, times, strict=True):
                starts.setdefault(machine, {})[job] = start
        ends = dict(zip(jobs, _moments(orders, header.index("End"), rows), strict=True))
        number = None if not re.fullmatch(r"-?\d+(\.\d+)?", value) else float(value) if "." in value else int(value)
        return Outline(path, objective, number, unit[1] if unit else None, ends, late, starts, lines.get("Shifts"))
