"""Turns the sheets of an xlsx workbook into grids.

Calamine reads the values. It does not tell errors, formulas without a value or hidden rows, so those are looked up in
the sheet's XML.
"""

import io
import posixpath
import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from xml.etree import ElementTree

from fsjax._io.reading.choices import listed
from fsjax._io.reading.grids import UNCALCULATED, UNSHOWABLE, Grid
from fsjax._util import limits

_WORTH_A_LOOK = re.compile(rb"<(?:\w+:)?f[\s>/]|\st=[\"']e[\"']|\shidden=[\"'][1t]")
_NEGATIVE_OR_HUGE = re.compile(rb"v>\s*(?:-|\+?\d{9}|[\d.]+[eE]\+?\d)")
# The built-in formats for dates and times, as far as their kind goes.
_BUILT_IN = dict.fromkeys(map(str, (*range(14, 22), 45, 47)), "d") | {"22": "d h:mm", "46": "[h]:mm"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^]]*\]')
# Calamine crashes on a duration of so many days, and on a date that is so far back.
_MOST_DAYS = 999_999_999
# What a formula leaves of 0 by rounding is less than this many days.
_ROUNDING = 1e-9
_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]{1,9})([0-9]{1,12})[\"'][^<>]*(?<!/)>")
_CHUNK = 2**22


def is_workbook(data: bytes) -> bool:
    """Whether the data starts like a zip archive, as an xlsx file does."""
    return data.startswith(b"PK\x03\x04")


def _column_number(letters: bytes) -> int:
    return sum((code & 31) * int(26**place) for place, code in enumerate(letters[::-1]))


def _check_extent(data: bytes) -> None:
    """Refuse a workbook that would take too much memory, before calamine opens it.

    Calamine unpacks a part of any size, and allocates the whole rectangle up to a sheet's farthest cell. So a small
    file can ask for gigabytes.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("this archive is no xlsx workbook: save it as xlsx or CSV")
        limits.check(sum(part.file_size for part in archive.infolist()), limits.MOST_UNPACKED_BYTES, "unpacked bytes")
        for part in archive.infolist():
            rows, columns, rest = 0, 0, b""
            # Reading stops at the declared size, and fails on a part that is longer.
            with archive.open(part) as file:
                while chunk := file.read(_CHUNK):
                    if cells := _CELL.findall(rest + chunk):
                        letters, numbers = map(set, zip(*cells, strict=True))
                        columns = max(columns, *map(_column_number, letters))
                        rows = max(rows, *map(int, numbers))
                        limits.check(rows * columns, limits.MOST_CELLS, "cells, up to the farthest one,")
                    rest = chunk[-200:]


class _Findings(NamedTuple):
    """What a sheet's XML adds to its values. Places are (row, column), counted from 0."""

    faults: dict[tuple[int, int], str]  # errors, formulas without a value, and negative dates
    formulas: dict[tuple[int, int], str]  # the stored values of the others
    with_time: set[tuple[int, int]]  # cells whose format shows a time of day
    hidden: list[str]


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of each sheet's XML in the archive."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {each.get("Id"): posixpath.join("/xl", each.get("Target", ""))[1:] for each in relations}
    return {
        sheet.get("name", ""): posixpath.normpath(targets[value])
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for name, value in sheet.items()
        if name.endswith("}id")
    }


def _time_formats(archive: zipfile.ZipFile) -> dict[str | None, str]:
    """The number format of each style that shows a date, a time of day or a duration, without its literal text."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        each.get("numFmtId", ""): _LITERAL.sub("", each.get("formatCode", "").lower()).partition(";")[0]
        for each in styles.iterfind(".//{*}numFmt")
    }
    formats = (codes.get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): code for index, code in enumerate(formats) if re.search("[dmyhs]", code)}


def _is_unshowable(value: str, code: str, sheet: str, place: tuple[int, int]) -> bool:
    """Whether a number is negative though its format has no sign. Calamine would take it for a time of day.

    Raises ValueError for a number that calamine cannot read at all.
    """
    days, is_duration = float(value), "[" in code
    if days <= -_MOST_DAYS or (is_duration and days >= _MOST_DAYS):
        kind = "a duration" if is_duration else "a date"
        where = f"sheet {sheet!r}, line {place[0] + 1}, column {place[1] + 1}"
        raise ValueError(f"{where}: {days:g} days are too many for {kind}: mend the cell, or format it as a number")
    return days < -_ROUNDING and not is_duration


def _inspect(name: str, xml: bytes, time_formats: dict[str | None, str]) -> _Findings:
    found, row = _Findings({}, {}, set(), []), 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)) if time_formats or _WORTH_A_LOOK.search(xml) else ():
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            last = min(int(element.get("max", 0)), 2**14)
            found.hidden.extend(f"column {number}" for number in range(max(int(element.get("min", 1)), 1), last + 1))
        if tag != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        found.hidden.extend([f"line {row}"] * is_hidden)
        for cell in element:
            column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
            place, value = (row - 1, column - 1), cell.findtext("{*}v")
            if cell.get("t") == "e":
                found.faults[place] = value or "#N/A"
            elif cell.find("{*}f") is not None and (value or (value == "" and cell.get("t") == "str")):
                found.formulas[place] = value
            elif cell.find("{*}f") is not None and cell.get("t") != "inlineStr":
                found.faults[place] = UNCALCULATED
            code = time_formats.get(cell.get("s", "0"))
            is_number = cell.get("t", "n") == "n"
            if code and value and is_number and _is_unshowable(value, code, name, place):
                found.faults[place] = UNSHOWABLE
            if code and "h:" in code:
                found.with_time.add(place)
        element.clear()
    return found


def _grid(name: str, rows: list[list[Any]], found: _Findings, is_uncalculated: bool, day_zero: datetime) -> Grid:
    """Make a sheet's grid. `is_uncalculated` says that the workbook asks to be calculated when it is opened.

    Its dates count the days from `day_zero`.
    """
    zeros = [place for place, value in found.formulas.items() if value == "0"]
    # A program that cannot calculate formulas stores 0 for each. Where it was given their values, not all are 0.
    has_values = {column for (_, column), value in found.formulas.items() if value != "0"}
    zeros = [place for place in zeros if place[1] not in has_values]
    faults = found.faults | dict.fromkeys(zeros if is_uncalculated else (), UNCALCULATED)
    for (row, column), text in faults.items():
        limits.check((row + 1) * (column + 1), limits.MOST_CELLS, "cells, up to the farthest one,")
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells) if {date, datetime} & set(map(type, cells)) else ():
            if isinstance(value, date):
                moment = value if isinstance(value, datetime) else datetime.combine(value, time())
                # 26:00 in the format h:mm arrives as a moment of the spreadsheet's first days.
                if moment < day_zero + timedelta(60):
                    cells[column] = moment - day_zero
                elif (row, column) in found.with_time:
                    cells[column] = moment
    grid = Grid.of_values(rows, name)
    filled = (
        {*(f"line {line}" for line in grid.lines), *(f"column {each}" for each in grid.columns)} if found.hidden else ()
    )
    hidden = [each for each in found.hidden if each in filled]
    return replace(grid, notes=[f"hidden {listed(hidden)} read too (--ignore leaves out by name)"] if hidden else [])


def read_sheets(data: bytes, decimal: str | None = None) -> tuple[list[Grid], list[str]]:
    """The visible sheets that are not empty, and the names of the hidden ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    grids, hidden = [], []
    try:
        _check_extent(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts, formats = _parts(archive), _time_formats(archive)
            is_uncalculated = re.search(rb"fullCalcOnLoad=.[1t]", archive.read("xl/workbook.xml")) is not None
            is_1904 = re.search(rb"date1904=.[1t]", archive.read("xl/workbook.xml")) is not None
            day_zero = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 31)
            for sheet in workbook.sheets_metadata:
                if sheet.visible != SheetVisibleEnum.Visible:
                    hidden.append(sheet.name)
                    continue
                xml = archive.read(parts[sheet.name])
                # This must come first, since calamine crashes on some of these numbers.
                found = _inspect(sheet.name, xml, formats) if formats and _NEGATIVE_OR_HUGE.search(xml) else None
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                has_days = any(date in map(type, row) for row in rows)
                found = found or _inspect(sheet.name, xml, formats if has_days else {})
                grids.append(replace(_grid(sheet.name, rows, found, is_uncalculated, day_zero), decimal=decimal))
    except (
        zipfile.BadZipFile,
        zlib.error,
        CalamineError,
        EOFError,
        OverflowError,
        RuntimeError,
        OSError,
        KeyError,
        SyntaxError,
    ) as error:
        raise ValueError(f"the workbook is damaged or locked: {error}") from None
    return [grid for grid in grids if grid.rows], hidden
