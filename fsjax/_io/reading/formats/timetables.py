"""Reads the timetable of a known instance, whether fsjax or another tool wrote it."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from fsjax._core.instance import Instance
from fsjax._io.reading import words
from fsjax._io.reading.formats.decoding import decode
from fsjax._io.reading.formats.delimited import check_extent, to_grid
from fsjax._io.reading.formats.documents import is_json, parse_json, records_grid
from fsjax._io.reading.formats.sheets import is_workbook, read_sheets
from fsjax._io.reading.formats.timetable_dates import precision_of, times_in
from fsjax._io.reading.formats.typed_times import TypedTimes
from fsjax._io.reading.grids import Grid, Trimmed, as_text, frame_grid, is_number
from fsjax._reports.plan_record import PlanRecord, record_in
from fsjax._util.cells import from_cell
from fsjax._util.loading import naming, read_bytes

_JOB, _MACHINE = ("job", "name"), ("machine", "step")
OWN_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?job,machine,(?:changeover_start,)?setup_start,start,end,leave,removal_end")
# The columns that are read from a machine's list in our own workbook. Any other may be a note, whatever its title.
_OWN_ROLES = {
    "Machine": "machine",
    "Place": "place",
    "Job": "job",
    "Start": "start",
    "End": "end",
    "Actual start": "actual_start",
    "Actual end": "actual_end",
}
_ACTUAL = re.compile(r"actual (start|end|finish)(?: date| time)?")
# Of a name's letters, a workbook's cell holds only this many.
_LONGEST_CELL = 32_767


class Times(NamedTuple):
    """The times that a timetable states, and its faults: rows that repeat an operation or name an unknown one."""

    starts: dict[tuple[int, int], int | float]  # by (job, machine)
    ends: dict[tuple[int, int], int | float]
    faults: list[str]
    precision: float = 0  # how far a difference of two times may be off, because dates are rounded to the second
    begun: Collection[tuple[int, int]] = ()  # operations whose times are facts; one without a reported end has none
    is_replanned: bool = False


class Table(NamedTuple):
    """A timetable, or one machine's part of it."""

    body: Grid
    roles: list[str | None]  # of its columns
    is_own_list: bool  # whether it is a machine's list in our own workbook

    def _column(self, roles: Sequence[str]) -> int:
        """The first that has one of the roles. Earlier roles are preferred."""
        return next(self.roles.index(role) for role in roles if role in self.roles)

    def _labels(self, column: int) -> list[str]:
        return [cell.whole if isinstance(cell, Trimmed) else cell for cell in self.body.column(column)]

    @property
    def job_column(self) -> int:
        return self._column(_JOB)

    @property
    def jobs(self) -> list[str]:
        return self._labels(self.job_column)

    @property
    def machines(self) -> list[str]:
        return self._labels(self._column(_MACHINE))

    @property
    def keeps_places(self) -> bool:
        """Whether the rows of our own list still stand as they were numbered."""
        places = [int(cell) for cell in self.body.column(self._column(["place"])) if cell.isdecimal()]
        return places == sorted(places)


def _role(title: str) -> str | None:
    if match := _ACTUAL.fullmatch(words.plain(title)):
        return "actual_start" if match[1] == "start" else "actual_end"
    return words.role(title)


def _table(grid: Grid) -> Table | None:
    """What stands under the row that names the columns job, machine and start."""
    for index, row in enumerate(grid.rows[:50]):
        is_own = grid.sheet is not None and {"Machine", "Place", "Job", "Start"} <= set(row)
        roles = list(map(_OWN_ROLES.get if is_own else _role, row))
        if "start" in roles and {*roles} & {*_JOB} and {*roles} & {*_MACHINE}:
            return Table(grid.of_rows(slice(index + 1, None)), roles, is_own)
    return None


def read_tables(source: Any) -> tuple[list[Table], PlanRecord | None]:
    """The tables that make up a timetable, and the record if it is our own workbook and still has one.

    A workbook has the whole timetable on one sheet, or else a sheet for each machine.
    """
    grids, record = _grids(source)
    tables = [table for table in map(_table, grids) if table is not None]
    if not tables:
        raise ValueError("a timetable needs the columns job, machine and start, with a row for each operation")
    if any(table.is_own_list for table in tables):
        # A note on the sheet of orders may have a title such as "Work centre".
        return [table for table in tables if table.is_own_list or table.body.sheet != "Orders"], record
    return tables[:1] if len(set(map(str.strip, tables[0].machines))) > 1 else tables, record


def _own_grid(data: bytes) -> Grid | None:
    """The cells of a CSV file that is still laid out as fsjax writes it, or else None.

    Nothing is guessed or tidied, so a name may hold line ends and control characters, or look like a comment.
    """
    if not OWN_HEADER.match(data):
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


def _mark_begun(result: dict[str, Any]) -> None:
    """Give the rows of a saved result their actual times, if it lists by number what had begun."""
    if "begun" not in result:
        return
    try:
        jobs, machines = result["shop"].get("job_names"), result["shop"].get("machine_names")
        begun = {
            (jobs[job] if jobs else str(job + 1), machines[k] if machines else str(k + 1)) for job, k in result["begun"]
        }
        for row in result["operations"]:
            for name in ("start", "end"):
                row.setdefault(f"actual_{name}", row[name] if (row["job"], row["machine"]) in begun else None)
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ValueError("what it lists as begun must be among its operations") from None


def _grids(source: Any) -> tuple[list[Grid], PlanRecord | None]:
    if isinstance(source, str | os.PathLike):
        if is_workbook(data := read_bytes(source)):
            return read_sheets(data)[0], record_in(data)
        if (grid := _own_grid(data)) is not None:
            return [grid], None
        if not is_json(text := decode(data, None, [])):
            return [to_grid(text, None)], None
        source = parse_json(text)
        if isinstance(source, dict):
            _mark_begun(source)
            source = next((source[key] for key in ("operations", "schedule", "tasks") if key in source), None)
    if hasattr(source, "columns"):
        return [frame_grid(source)], None
    is_records = isinstance(source, list) and all(isinstance(each, dict) for each in source)
    return [records_grid(source if is_records else [])], None


def _loosely(name: str) -> str:
    """What is left of a name without what files, programs and typists tend to change."""
    name = re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), name[:_LONGEST_CELL])
    name = unicodedata.normalize("NFKC", name.encode(errors="replace").decode()).casefold()
    # Fixed-width exports fill up a text with NULs.
    return " ".join(name.rstrip("\0").split())


def by_name(cells: list[str], names: Sequence[str]) -> dict[str, int]:
    """The index of each name, and of each label that loosely fits only one."""
    found = {name: index for index, name in enumerate(names)}
    if unknown := set(cells) - found.keys():
        alike: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            alike.setdefault(_loosely(name), []).append(index)
        found |= {cell: fits[0] for cell in unknown if len(fits := alike.get(_loosely(cell), [])) == 1}
    return found


def _positions(cells: list[str], names: Sequence[str]) -> dict[str, int]:
    """Map the labels in a timetable's column to the indices of the instance's jobs or machines.

    Labels are matched by name: exactly, or else loosely if that fits only one. If each holds a number, and either none
    is a name or one number is 0, they are matched by number instead, counting from 0 if there is a 0 and otherwise
    from 1.
    """
    named, labels = by_name(cells, names), set(cells)
    numbers = {cell: int(match[1]) for cell in labels if (match := re.fullmatch(r"\D*(\d{1,9})\s*", cell))}
    if (
        named.keys() >= labels
        or len(numbers) < len(labels)
        or (named.keys() & numbers.keys() and 0 not in numbers.values())
    ):
        return named
    first = min(1, *numbers.values())
    return {cell: number - first for cell, number in numbers.items() if number - first < len(names)}


def _actual_times(table: Table, instance: Instance, date_order: str | None) -> list[tuple[Any, Any]]:
    """Each row's actual start and actual end, or None for each that it lacks."""
    columns = [at for at, role in enumerate(table.roles) if role in ("actual_start", "actual_end")]
    if not any(any(table.body.column(at)) for at in columns):
        return [(None, None)] * len(table.body.rows)
    return [times[2:] for times in TypedTimes(table.body, table.roles, instance.calendar, date_order).rows()]


def read_timetable(instance: Instance, source: Any, date_order: str | None = None) -> Times:
    """Read the starts, and any ends, from a file, a frame or a list of dictionaries with a row for each operation.

    Actual times take the place of the planned ones.
    """
    rows: list[tuple[str, str, str, int | float, int | float | None, Any]] = []  # place, job, machine, and the times
    faults, precision = list[str](), 0.0
    with naming(source):
        tables, record = read_tables(source)
        for table in tables:
            body, roles, actual = table.body, table.roles, _actual_times(table, instance, date_order)
            sheet = f"sheet {body.sheet!r}, " * (len(tables) > 1)
            places = [sheet + body.row_name(row) for row in range(len(body.rows))]
            found: dict[str, Sequence[Any]] = {"end": [None] * len(places)}
            for role in (role for role in ("start", "end") if role in roles):
                columns = [column for column, each in enumerate(roles) if each == role]
                found[role], is_dated, wrong = times_in(body, columns, role, instance.calendar, date_order)
                faults += [f"{places[row]}: {fault}" for row, fault in wrong if actual[row] == (None, None)]
                precision = max(precision, precision_of(instance) * is_dated)
            rows += zip(places, table.jobs, table.machines, found["start"], found["end"], actual, strict=True)
    job_at = _positions([row[1] for row in rows], instance.job_names)
    machine_at = _positions([row[2] for row in rows], instance.machine_names)
    begun = set[tuple[int, int]]()
    times = Times({}, {}, faults, precision, begun)
    for where, job, machine, start, end, (actual_start, actual_end) in rows:
        if job not in job_at or machine not in machine_at:
            unknown = f"machine {machine!r}" if job in job_at else f"job {job!r}"
            faults.append(f"{where}: the instance has no {unknown}")
        elif (place := (job_at[job], machine_at[machine])) in times.starts:
            faults.append(f"{where}: job {job!r} is on machine {machine!r} a second time")
        else:
            if (actual_start, actual_end) != (None, None):
                start, end = min(start, actual_end) if actual_start is None else actual_start, actual_end
                begun.add(place)
            times.starts[place] = start
            times.ends.update({} if end is None else {place: end})
    # Our own lists always have the columns for actual times, and other tables only in a plan that is under way.
    is_under_way = bool(begun) or any("actual_start" in table.roles and not table.is_own_list for table in tables)
    return times._replace(is_replanned=is_under_way or (record is not None and record.is_replanned))
