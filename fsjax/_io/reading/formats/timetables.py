"""Reads the timetable of a known instance, whether fsjax or another tool wrote it."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from fsjax._core.instance import Instance
from fsjax._io.reading import words
from fsjax._io.reading.formats.decoding import decode
from fsjax._io.reading.formats.delimited import check_extent, to_grid
from fsjax._io.reading.formats.documents import is_json, parse_json, records_grid
from fsjax._io.reading.formats.sheets import is_workbook, read_sheets
from fsjax._io.reading.formats.timetable_dates import precision_of, times_in
from fsjax._io.reading.grids import Grid, Trimmed, as_text, frame_grid, is_number
from fsjax._util.cells import from_cell
from fsjax._util.loading import naming, read_bytes

_JOB, _MACHINE = ("job", "name"), ("machine", "step")
_OWN_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?job,machine,(?:changeover_start,)?setup_start,start,end,leave,removal_end")
# Of a name's letters, a workbook's cell holds only this many.
_LONGEST_CELL = 32_767


class Times(NamedTuple):
    """The times that a timetable states, and its faults: rows that repeat an operation or name an unknown one."""

    starts: dict[tuple[int, int], int | float]  # by (job, machine)
    ends: dict[tuple[int, int], int | float]
    faults: list[str]
    precision: float = 0  # how far a difference of two times may be off, because dates are rounded to the second


def _header(grid: Grid) -> int | None:
    """The row that names the columns job, machine and start."""
    for index, row in enumerate(grid.rows[:50]):
        roles = set(map(words.role, row))
        if "start" in roles and roles & {*_JOB} and roles & {*_MACHINE}:
            return index
    return None


def _labels(grid: Grid, header: int, roles: Sequence[str]) -> list[str]:
    """The cells under the first heading that has one of the roles. Earlier roles are preferred."""
    found = list(map(words.role, grid.rows[header]))
    cells = grid.column(next(found.index(role) for role in roles if role in found))[header + 1 :]
    return [cell.whole if isinstance(cell, Trimmed) else cell for cell in cells]


def _tables(source: Any) -> list[tuple[Grid, int]]:
    """The grids that make up a timetable, each with the row of its header.

    A workbook has the whole timetable on one sheet, or else a sheet for each machine.
    """
    tables = [(grid, header) for grid in _grids(source) if (header := _header(grid)) is not None]
    if not tables:
        raise ValueError("a timetable needs the columns job, machine and start, with a row for each operation")
    return tables[:1] if len(set(map(str.strip, _labels(*tables[0], _MACHINE)))) > 1 else tables


def _own_grid(data: bytes) -> Grid | None:
    """The cells of a CSV file that is still laid out as fsjax writes it, or else None.

    Nothing is guessed or tidied, so a name may hold line ends and control characters, or look like a comment.
    """
    if not _OWN_HEADER.match(data):
        return None
    try:
        check_extent(text := data.decode("utf-8-sig"), is_by_operation=True)
        reader, rows, line = csv.reader(io.StringIO(text, newline=""), strict=True), [], 1
        for row in reader:
            rows.append((line, [as_text(from_cell(cell)) for cell in row]))
            line = reader.line_num + 1
    except (UnicodeError, csv.Error):
        return None
    filled = [row for _, row in rows if any(row)]
    is_intact = all(len(row) == len(filled[0]) and is_number(row[2]) for row in filled[1:])
    return Grid.of(rows, decimal=".") if is_intact else None


def _grids(source: Any) -> list[Grid]:
    if isinstance(source, str | os.PathLike):
        if is_workbook(data := read_bytes(source)):
            return read_sheets(data)[0]
        if (grid := _own_grid(data)) is not None:
            return [grid]
        if not is_json(text := decode(data, None, [])):
            return [to_grid(text, None)]
        source = parse_json(text)
        if isinstance(source, dict):
            source = next((source[key] for key in ("operations", "schedule", "tasks") if key in source), None)
    if hasattr(source, "columns"):
        return [frame_grid(source)]
    is_records = isinstance(source, list) and all(isinstance(each, dict) for each in source)
    return [records_grid(source if is_records else [])]


def _loosely(name: str) -> str:
    """What is left of a name without what files, programs and typists tend to change."""
    name = re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), name[:_LONGEST_CELL])
    name = unicodedata.normalize("NFKC", name.encode(errors="replace").decode()).casefold()
    # Fixed-width exports fill up a text with NULs.
    return " ".join(name.rstrip("\0").split())


def _positions(cells: list[str], names: Sequence[str]) -> dict[str, int]:
    """Map the labels in a timetable's column to the indices of the instance's jobs or machines.

    Labels are matched by name: exactly, or else loosely if that fits only one. If each holds a number, and either none
    is a name or one number is 0, they are matched by number instead, counting from 0 if there is a 0 and otherwise
    from 1.
    """
    by_name, labels = {name: index for index, name in enumerate(names)}, set(cells)
    if unknown := labels - by_name.keys():
        alike: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            alike.setdefault(_loosely(name), []).append(index)
        by_name |= {cell: fits[0] for cell in unknown if len(fits := alike.get(_loosely(cell), [])) == 1}
    numbers = {cell: int(match[1]) for cell in labels if (match := re.fullmatch(r"\D*(\d{1,9})\s*", cell))}
    if (
        by_name.keys() >= labels
        or len(numbers) < len(labels)
        or (by_name.keys() & numbers.keys() and 0 not in numbers.values())
    ):
        return by_name
    first = min(1, *numbers.values())
    return {cell: number - first for cell, number in numbers.items() if number - first < len(names)}


def read_timetable(instance: Instance, source: Any, date_order: str | None = None) -> Times:
    """Read the starts, and any ends, from a file, a frame or a list of dictionaries with a row for each operation."""
    rows: list[tuple[str, str, str, int | float, int | float | None]] = []  # place, job, machine, start and end
    faults, precision = list[str](), 0.0
    with naming(source):
        tables = _tables(source)
        for grid, header in tables:
            body, roles = grid.of_rows(slice(header + 1, None)), list(map(words.role, grid.rows[header]))
            sheet = f"sheet {grid.sheet!r}, " * (len(tables) > 1)
            places = [sheet + body.row_name(row) for row in range(len(body.rows))]
            found: dict[str, Sequence[Any]] = {"end": [None] * len(places)}
            for role in (role for role in ("start", "end") if role in roles):
                columns = [column for column, each in enumerate(roles) if each == role]
                found[role], is_dated, wrong = times_in(body, columns, role, instance.calendar, date_order)
                faults += [f"{places[row]}: {fault}" for row, fault in wrong]
                precision = max(precision, precision_of(instance) * is_dated)
            labels = _labels(grid, header, _JOB), _labels(grid, header, _MACHINE)
            rows += zip(places, *labels, found["start"], found["end"], strict=True)
    job_at = _positions([row[1] for row in rows], instance.job_names)
    machine_at = _positions([row[2] for row in rows], instance.machine_names)
    times = Times({}, {}, faults, precision)
    for where, job, machine, start, end in rows:
        if job not in job_at or machine not in machine_at:
            unknown = f"machine {machine!r}" if job in job_at else f"job {job!r}"
            faults.append(f"{where}: the instance has no {unknown}")
        elif (place := (job_at[job], machine_at[machine])) in times.starts:
            faults.append(f"{where}: job {job!r} is on machine {machine!r} a second time")
        else:
            times.starts[place] = start
            times.ends.update({} if end is None else {place: end})
    return times
