"""A rectangle of text cells that knows its place in the file, and the parsing of the numbers in it."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._io.reading.units import duration
from fsjax._util import limits
from fsjax._util.numbers import Ints, Numbers

_NUMBER = re.compile(
    r"[+−-]?(?:[0-9]{1,3}(?:[.,'’ \xa0\u202f][0-9]{3})+(?:[.,][0-9]+)?"
    r"|[0-9]++[.,]?[0-9]*+|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
)
_GROUPED = {
    mark: re.compile(rf"[+−-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{other}][0-9]+)?")
    for mark, other in (".,", ",.")
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．", "0123456789.")
_SPACING = _FULL_WIDTH | str.maketrans({"−": "-"} | dict.fromkeys("'’ \xa0\u202f"))
_ERROR = re.compile(r"#(?:[A-Z][A-Z/0_]{2,14}[!?]|N/A|NV|#+)|=.+|Err:\d+")
UNCALCULATED = "=…"  # stands for a workbook's formula whose value is not stored
UNSHOWABLE = "#####"  # stands for a negative number in a workbook's cell for a date or a time of day
DASHES = frozenset(("-", "--", "---", "–", "—", "−"))
NO_LIMIT = DASHES | {"", "inf", "∞", "none"}


class Typed(str):
    """The text of a fraction that its source held as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class Trimmed(str):
    """A text without the blanks around it. Two names may differ in nothing else, so `whole` still has them."""

    whole: str


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_FULL_WIDTH)) is not None


def is_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error, or a formula in place of its value."""
    return _ERROR.fullmatch(cell) is not None


def is_amount(cell: str) -> bool:
    """Whether a cell holds a number or a duration, or was meant to."""
    return is_number(cell) or duration(cell) is not None or (cell[:1] == "#" and is_error(cell)) or cell == UNCALCULATED


def as_text(value: Any) -> str:
    """Write a value from a workbook, a frame or JSON as a CSV file would hold it. A missing value is empty."""
    if isinstance(value, str):
        if len(text := value.strip()) < len(value):
            text = Trimmed(text)
            text.whole = value
        return text
    if isinstance(value, float | np.floating | Decimal):
        return "" if math.isnan(value) else str(int(value)) if float(value).is_integer() else Typed(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        # A workbook keeps a duration as a fraction of a day, which is not exact.
        minutes, milliseconds = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(
            ".000"
        )
    if isinstance(value, datetime.datetime) and value.microsecond >= 500_000 and value.year < 9999:
        value += datetime.timedelta(seconds=1)
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="seconds")
    return str(value).strip()


@dataclass(frozen=True)
class Grid:
    """A rectangle of text cells, which all formats of tables are converted to.

    `lines` and `columns` say where each row and column stands in the file, counted from 1. They follow the cells when
    rows are dropped or the grid is transposed, so that an error can point to the right place.
    """

    rows: list[list[str]]
    lines: Sequence[int]
    columns: Sequence[int]
    sheet: str | None = None
    meaning: str = ""  # describes a cell in errors, as in "job {0}, machine {1}" for its row and column
    is_transposed: bool = False
    decimal: str | None = None  # the decimal mark, if the caller gave it
    point_is_usual: bool = True  # whether 1.234 means what it does in English, if nothing shows otherwise
    notes: Sequence[str] = ()  # on what the file held beside these cells, such as comments
    _codes: dict[int, tuple[list[str], Ints]] = field(default_factory=dict, init=False, repr=False, compare=False)
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]], **details: Any) -> "Grid":
        """Make a grid from pairs (line number, cells). Short rows are padded, and empty rows and columns dropped."""
        numbered = [pair for pair in rows if any(pair[1])]
        return cls.of_filled([row for _, row in numbered], [line for line, _ in numbered], **details)

    @classmethod
    def of_filled(cls, rows: list[list[str]], lines: Sequence[int], **details: Any) -> "Grid":
        """Make a grid from rows of which none is empty."""
        widths = set(map(len, rows))
        width = max(widths, default=0)
        limits.check(width * len(rows), limits.MOST_CELLS, "cells")
        cells = (
            [row if len(row) == width else row + [""] * (width - len(row)) for row in rows] if len(widths) > 1 else rows
        )
        return cls(cells, lines, range(1, width + 1), **details).without_rows(())

    @classmethod
    def of_values(cls, rows: Iterable[Iterable[Any]], sheet: str | None = None) -> "Grid":
        return cls.of(((line, list(map(as_text, row))) for line, row in enumerate(rows, 1)), sheet=sheet)

    def without_rows(self, dropped: Iterable[int]) -> "Grid":
        """A copy without those rows, and without the columns that are then empty."""
        gone = set(dropped)
        grid = self.of_rows([row for row in range(len(self.rows)) if row not in gone]) if gone else self
        used = [column for column in range(len(self.columns)) if any(map(itemgetter(column), grid.rows))]
        return grid.of_columns(used)

    def of_rows(self, kept: Sequence[int] | slice) -> "Grid":
        if isinstance(kept, slice):
            return replace(self, rows=self.rows[kept], lines=self.lines[kept])
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def of_columns(self, kept: Sequence[int]) -> "Grid":
        if list(kept) == list(range(len(self.columns))):
            return self
        rows = [[row[column] for column in kept] for row in self.rows]
        return replace(self, rows=rows, columns=[self.columns[column] for column in kept])

    def transposed(self) -> "Grid":
        rows = list(map(list, zip(*self.rows, strict=True)))
        return replace(self, rows=rows, lines=self.columns, columns=self.lines, is_transposed=not self.is_transposed)

    def column(self, column: int) -> list[str]:
        """A column's cells. The list is kept for the next call, so it must not be changed."""
        if column not in self._columns:
            self._columns[column] = list(map(itemgetter(column), self.rows))
        return self._columns[column]

    @property
    def has_amounts(self) -> bool:
        """Whether any of the first rows holds a number or a duration."""
        return any(is_amount(cell) for row in self.rows[:1000] for cell in row)

    @property
    def extent(self) -> str:
        """Where the cells stand in the file."""
        lines, columns = (self.columns, self.lines) if self.is_transposed else (self.lines, self.columns)
        return f"lines {lines[0]}-{lines[-1]}, columns {columns[0]}-{columns[-1]}" if lines and columns else "no cells"

    def row_name(self, row: int) -> str:
        return f"{'column' if self.is_transposed else 'line'} {self.lines[row]}"

    def column_name(self, column: int) -> str:
        return f"{'line' if self.is_transposed else 'column'} {self.columns[column]}"

    def error(self, row: int, column: int, cause: str) -> ValueError:
        """Make the error for a cell, with its place in the file in front of the cause."""
        place = sorted([self.row_name(row), self.column_name(column)], reverse=True)
        meaning = f" ({self.meaning.format(row, column)})" if self.meaning else ""
        return ValueError(
            f"{'' if self.sheet is None else f'sheet {self.sheet!r}, '}{', '.join(place)}{meaning}: {cause}"
        )

    def numbers(self, column: int, *, signed: bool = False) -> Numbers:
        """Parse a column, as integers if all its cells are, or raise ValueError for the first bad cell.

        `signed` allows negative numbers.
        """
        if (whole := self.whole_numbers(column)) is not None:
            return whole
        return self.parsed(column, lambda row, cell: self.number(row, column, cell, signed))

    def coded(self, column: int) -> tuple[list[str], Ints]:
        """A column's distinct cells in the order of their first appearance, and each row's index into them."""
        if column not in self._codes:
            cells = self.column(column)
            numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
            self._codes[column] = list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells))
        return self._codes[column]

    def whole_numbers(self, column: int) -> Numbers | None:
        """A column of nothing but digits, which is quick to parse. None for any other."""
        cells, codes = self.coded(column)
        if all(cells) and (joined := "".join(cells)).isascii() and joined.isdigit() and max(map(len, cells)) < 19:
            return np.fromiter(map(int, cells), np.int64, len(cells))[codes]
        return None

    def parsed(self, column: int, parse: Callable[[int, str], Any], dtype: Any = None) -> NDArray[Any]:
        """Apply `parse(row, cell)` to a column. A text that occurs many times is parsed once, in its first row."""
        if Typed in set(map(type, cells := self.column(column))):  # It equals a text that may mean something else.
            return np.array(list(map(parse, range(len(cells)), cells)), dtype)
        distinct, codes = self.coded(column)
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)).tolist()
        return np.array(list(map(parse, firsts, distinct)), dtype)[codes]

    def number(self, row: int, column: int, cell: str, signed: bool = False) -> int | float:
        """Parse the text `cell`, which stands in that row and column."""
        if not cell:
            raise self.error(row, column, "the cell is empty")
        if cell == UNSHOWABLE:
            raise self.error(row, column, f"the cell shows {cell}, as a negative date or time does: mend it")
        if is_error(cell):
            cause = (
                "the cell holds a formula without its value: recalculate the file in a spreadsheet program, and save it"
                if cell.startswith("=")
                else f"the cell holds the error {cell}: mend its formula"
            )
            raise self.error(row, column, cause)
        if not is_number(cell):
            raise self.error(row, column, f"{cell[:40]!r} is not a number")
        text = cell.translate(_SPACING)
        for mark in "" if type(cell) is Typed else ".,":
            if mark in text and _GROUPED[mark].fullmatch(text):
                is_sure = len(re.findall("[.,]", text)) > 1
                if not is_sure and self._mark is None:
                    raise self.error(
                        row,
                        column,
                        f"{cell!r} could be a decimal or thousands: say which with --decimal . or --decimal ,",
                    )
                text = text.replace(mark, "") if is_sure or mark != self._mark else text
                break
        try:
            value = int(text) if text.lstrip("+-").isdigit() else float(text.replace(",", "."))
        except ValueError:
            raise self.error(row, column, f"{cell[:40]!r} is not a number") from None
        if abs(value) >= 2**63 or (value < 0 and not signed):
            raise self.error(row, column, f"{cell[:40]} is {'too large' if value > 0 else 'negative'}")
        return value

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, which settles whether "1,200" is 1.2 or 1200. None if the grid does not show it.

        Unless the caller gave it, it is inferred from cells that can be read only one way, such as "2,5".
        """
        if self.decimal is not None:
            return self.decimal
        marked = {
            cell for cell in chain.from_iterable(self.rows) if ("," in cell or "." in cell) and type(cell) is not Typed
        }
        numbers = [cell.translate(_SPACING) for cell in marked if is_number(cell)]
        shown: set[str] = set()
        for number in numbers:
            marks = re.findall("[.,]", number)
            if not _GROUPED[marks[-1]].fullmatch(number):
                shown.add(marks[-1])
            elif len(marks) > 1:
                shown.add(".,".replace(marks[-1], ""))
        if len(shown) == 1:
            return shown.pop()
        return "." if self.point_is_usual and not any("," in number for number in numbers) else None


def frame_grid(frame: Any) -> Grid:
    """The cells of a pandas or polars frame. A pandas index becomes a first column, unless it only numbers the rows."""
    if hasattr(frame, "iter_rows"):
        return Grid.of_values([frame.columns, *frame.iter_rows()])
    if not hasattr(frame, "itertuples"):
        raise TypeError(
            f"expected a path, a name or a data frame, not {type(frame).__name__}: see fsjax.Instance for arrays"
        )
    if frame.index.name is None and frame.index.dtype.kind in "iu":
        numbered = all(isinstance(name, int) for name in frame.columns)
        return Grid.of_values([*[frame.columns] * (not numbered), *frame.itertuples(index=False, name=None)])
    return Grid.of_values([[frame.index.name, *frame.columns], *frame.itertuples(name=None)])
