"""Reads a column of times or dates together with its unit, which `clock` later converts to the instance's."""

import math
import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.calendar import SECONDS_IN
from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices
from fsjax._io.reading.grids import DASHES, NO_LIMIT, is_error, is_number
from fsjax._io.reading.inference.framing import Frame
from fsjax._io.reading.units import duration, time_unit
from fsjax._util import dates

_NOT_THERE = frozenset(("", "x", "n/a", "na", "n.a.", "none", "null", "nan", "skip", "/", "."))
_NO_DATE = DASHES | {"", "n/a", "na", "n.a.", "none", "null", "nan", "nat", "inf", "∞"}
# On the diagonal of a table of changeovers, the weak marks only say that there is none.
_WEAKLY_FORBIDDEN = frozenset(("x", "×", "✗", "no", "nein"))
FORBIDDEN = _WEAKLY_FORBIDDEN | {"forbidden", "inf", "infinity", "∞", "never", "not allowed", "banned", "verboten"}
# What a cell holds: a number in the column's unit, a duration that was converted to seconds, or no operation.
_PLAIN, _SECONDS, _ABSENT = range(3)
_DAY_AND_MONTH = re.compile(r"(?:0?[1-9]|[12]\d|3[01])\.(?:0[1-9]|1[0-2])")
# A spreadsheet counts days from here. The counts below are those of the years 2009 to 2063.
_SERIAL_ZERO = datetime(1899, 12, 30)
_SERIALS = 40_000, 60_000


@dataclass(frozen=True)
class Measure:
    """Times as a table gives them, with a row for each job."""

    values: NDArray[Any]  # [n] or [n, k]: numbers, or objects for dates with None for no date
    title: str
    unit: str | None = None  # a key of `SECONDS_IN`, if the file states it
    pieces: int | None = None  # each time is for this many pieces
    is_clock: bool = False  # written as durations, such as 1:30, so the writer never chose `unit`
    absent: NDArray[np.bool_] | None = None  # where the cell says that there is no such operation

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Measure":
        return replace(self, values=self.values[rows], absent=None if self.absent is None else self.absent[rows])

    @property
    def is_dated(self) -> bool:
        return self.values.dtype == object


def without_weak_marks(cell: str) -> str:
    """A cell of a changeover from a family to itself."""
    return "0" if cell.lower() in _WEAKLY_FORBIDDEN else cell


def tidied(values: NDArray[Any]) -> NDArray[Any]:
    """Round away the error that multiplying a decimal leaves, so that 0.1 h are 6 min."""
    return values.round(9) if values.dtype.kind == "f" else values


def scaled(measure: Measure, factor: Any) -> Measure:
    """Multiply times by a number, or by one for each of them."""
    if np.all(factor == 1):
        return measure
    product = measure.values.astype(float) * factor
    if np.abs(product[np.isfinite(product)]).max(initial=0) >= 2**53:
        raise ValueError(f"{measure.title} is too large to convert exactly")
    return replace(measure, values=tidied(product))


def read_times(table: Frame, column: int, kind: str, choices: Choices, units_in: int | None = None) -> Measure:
    """Read a column of lengths of time, for the argument `kind` of an instance.

    `units_in` is a column that gives each row's unit.
    """
    body, title, unit = table.body, table.title(column), table.units[column]
    if kind == "processing":
        unit = unit.over(table.shared_units[column])
    elif kind not in words.PER_JOB:
        unit = unit.over(table.shared_units[column]._replace(pieces=None))
    if unit.other == "rate" or (unit.other == "week" and kind in words.PER_JOB):
        raise ValueError(f"{title} is not in s, min, h or d: convert it, or leave it out with --ignore")
    if units_in is None and (whole := body.whole_numbers(column)) is not None:
        return Measure(whole, title, unit.time, unit.pieces)
    spelled: dict[str, int] = {}  # the first row of each unit that a cell spells out
    forms_of: dict[str, int] = {}

    def parse(row: int, cell: str) -> int | float:
        forms_of[cell] = _PLAIN
        if kind == "max_lag" and cell.lower() in NO_LIMIT:
            return math.inf
        if kind in words.PER_JOB and cell.lower() in _NO_DATE:
            return math.inf if kind in words.LIMITS else 0
        if kind == "changeover" and cell.lower() in FORBIDDEN:
            return math.inf
        if kind not in words.PER_JOB and (cell in DASHES or cell.lower() in _NOT_THERE):
            forms_of[cell] = _ABSENT
            return 0
        if is_number(cell) or (found := duration(cell, unit.is_minutes_and_seconds)) is None:
            return body.number(row, column, cell, signed=kind in words.LIMITS)
        if unit.time in ("min", "s") and re.fullmatch(r"\d+:\d\d", cell):
            raise body.error(row, column, f"{cell!r} could be h:mm or mm:ss: put one of the two in the header")
        spelled.setdefault(found[1], row)
        forms_of[cell] = _SECONDS
        return found[0]

    values, (distinct, codes) = body.parsed(column, parse), body.coded(column)
    forms = np.array([forms_of[cell] for cell in distinct])[codes]
    for row in () if choices.skip_empty else np.flatnonzero(forms == _ABSENT).tolist():
        # A job that skips a machine needs no setup there.
        if (cell := body.rows[row][column]) not in DASHES and (kind == "processing" or not DASHES & {*body.rows[row]}):
            cause = f"{cell!r} is not a number" if cell else "the cell is empty"
            remedy = "write 0 if the job takes no time there, or give --skip-empty if it skips the machine"
            if kind == "changeover":
                remedy = "write 0 if it takes no time, or x if it is forbidden"
            raise body.error(row, column, f"{cause}: {remedy}")
    absent = forms == _ABSENT if (forms == _ABSENT).any() else None
    if not spelled and units_in is None:
        return Measure(values, title, unit.time, unit.pieces, absent=absent)
    fallback = unit.time or choices.time_unit
    sizes: Any = SECONDS_IN.get(fallback or "", 0)  # of each row's unit in seconds, and 0 if it has none
    if units_in is not None:
        sizes = body.parsed(units_in, lambda _, cell: SECONDS_IN.get(time_unit(cell) or fallback or "", 0))
    factors = np.where(forms == _SECONDS, 1, sizes)
    is_plain = (forms == _PLAIN) & (values != 0) & np.isfinite(values)
    if (unknown := np.flatnonzero(is_plain & (factors == 0))).size:
        row = int(unknown[0])
        raise body.error(row, column, f"{body.rows[row][column]} has no unit, unlike other cells: give --time-unit")
    used = {*spelled, *(name for name, size in SECONDS_IN.items() if (factors[is_plain] == size).any())}
    smallest = min(used or {"min"}, key=SECONDS_IN.__getitem__)
    values = tidied(values * np.maximum(factors, 1).astype(float) / SECONDS_IN[smallest])
    is_clock = any(":" in body.rows[row][column] for row in spelled.values())
    return Measure(values, title, smallest, unit.pieces, is_clock, absent)


def dates_in_disguise(cells: list[str]) -> list[str] | None:
    """Write numbers such as 20270302, 270302, 2.03 or a spreadsheet's 46448 as dates, if every one of them could be."""
    if all(map(_DAY_AND_MONTH.fullmatch, cells)):
        return cells
    if all(re.fullmatch(r"\d{5}(?:\.\d+)?", cell) and _SERIALS[0] < float(cell) < _SERIALS[1] for cell in cells):
        moments = [_SERIAL_ZERO + timedelta(seconds=round(float(cell) * 86_400)) for cell in cells]
        return [str(moment).removesuffix(" 00:00:00") for moment in moments]
    if all(re.fullmatch(r"[23]\d{5}", cell) for cell in cells):
        cells = [f"20{cell}" for cell in cells]
    if all(re.fullmatch(r"20\d{10}(?:\d\d)?", cell) for cell in cells):
        cells = [f"{cell[:8]} {cell[8:10]}:{cell[10:12]}:{cell[12:] or '00'}" for cell in cells]
    if not all(re.match(r"\d{7,8}\b", cell) for cell in cells):
        return None
    for order in dates.DATE_ORDERS:
        try:
            for cell in set(cells):
                dates.parse_date(cell, order)
        except ValueError:
            continue
        return cells
    return None


def _date_texts(table: Frame, column: int, choices: Choices, work: float) -> list[str] | None:
    """A column's cells if it holds dates, and None if it holds lengths of time.

    `work` is the sum of all processing times. A number of that order is a plausible time, whatever it looks like.
    """
    whole = ["" if cell.lower() in _NO_DATE else cell for cell in table.body.column(column)]
    cells = list(filter(None, whole))
    if any(not is_number(cell) and dates.is_date(cell) for cell in set(cells)):
        return [(dates_in_disguise([cell]) or [cell])[0] for cell in whole]
    if not cells or choices.literal or table.units[column].time or (disguised := dates_in_disguise(cells)) is None:
        return None
    is_fraction = _DAY_AND_MONTH.fullmatch(cells[0]) is not None
    if (is_fraction and choices.decimal == ".") or (not is_fraction and float(cells[0]) < 3 * work):
        return None
    if choices.start is None:
        raise table.body.error(
            0,
            column,
            f"{table.title(column)} looks like dates, such as {cells[0]}: give --plan-start and --time-unit to read "
            "them so, or --literal if they are times",
        )
    table.notes.append(f"{table.title(column)} taken as dates (--literal reads numbers)")
    filled = iter(disguised)
    return [cell and next(filled) for cell in whole]


def read_moments(table: Frame, columns: dict[str, int], choices: Choices, work: float) -> dict[str, Measure]:
    """Read the columns of due and release dates, each as dates or as times from the plan's start."""
    texts = {kind: _date_texts(table, column, choices, work) for kind, column in columns.items()}
    written = list(dict.fromkeys(cell for cells in texts.values() for cell in cells or ()))
    order = choices.date_order or dates.shown_order(written)
    if order and not choices.date_order:
        table.notes.append(f"dates taken to have the {'day' if order == 'dmy' else 'month'} first (--date-order)")
    if any(map(dates.has_zone, written)):
        table.notes.append("time zones not used")

    def parse(row: int, column: int, cell: str) -> date | None:
        if not cell:
            return None
        if is_error(cell):
            table.body.number(row, column, cell)
        try:
            return dates.parse_date(cell, order, choices.start)
        except ValueError as error:
            raise table.body.error(row, column, str(error)) from None

    measures = {}
    for kind, column in columns.items():
        if (cells := texts[kind]) is None:
            measures[kind] = read_times(table, column, kind, choices)
            continue
        first_rows = {cell: row for row, cell in reversed(list(enumerate(cells)))}
        known = {cell: parse(first_rows[cell], column, cell) for cell in dict.fromkeys(cells)}
        given = filter(None, known.values())
        if kind in words.LIMITS and all(isinstance(each, datetime) and each.time() == time() for each in given):
            # Databases and data frames have no other way to write a day.
            known = {cell: each and date.fromordinal(each.toordinal()) for cell, each in known.items()}
            table.notes.append(f"{words.TITLES[kind]}, all at 00:00, taken as whole days")
        measures[kind] = Measure(np.array([known[cell] for cell in cells], object), table.title(column))
    return measures
