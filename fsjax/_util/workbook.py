"""Writes tables to an xlsx workbook that is ready to print, and in which text stays text."""

import io
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

_LONGEST_NAME = 31  # of a sheet, in UTF-16 units
_WIDEST = 50  # of a column, in letters. Longer text is wrapped.
_PORTRAIT_WIDTH = 90
_A4 = 9
_LINE_HEIGHT, _TALLEST = 15, 409  # in points
_PADDING = 4
_DATE_WIDTH = 14
_LONGEST_TITLE, _LONGEST_HEADER = 80, 255  # in letters as they are printed, and in UTF-16 units with the codes
_OVERLAPPING_ESCAPES = re.compile(r"_x[0-9A-Fa-f]{4}_x[0-9A-Fa-f]{4}_")
_HEADING = {"bold": True, "bg_color": "#E7ECF2"}
_MARKED = {"bold": True, "font_color": "#B34700"}  # bold too, so that it shows on a grey print
_STYLES = {"plain": {}, "heading": _HEADING, "marked": _MARKED}


class Sheet(NamedTuple):
    """A table whose first row is its header. Cells are texts, numbers, dates, or None for an empty one."""

    name: str
    rows: Sequence[Sequence[Any]]
    marked: Collection[int] = ()  # rows that stand out
    headings: Collection[int] = ()  # further rows that look like the header
    brief: Collection[int] = ()  # columns whose dates show only the weekday and the time, to fit on the page
    to_fill_in: Collection[int] = ()  # columns that stay wide enough for a date, though they are empty


def sheet_names(wishes: Iterable[str]) -> list[str]:
    """The nearest names that Excel allows. They differ from each other in more than their case."""
    names, taken = [], {"history"}  # Excel keeps this one for itself.
    for wish in wishes:
        legal = re.sub(r"[\[\]:*?/\\]|_(?=x[0-9A-Fa-f]{4}_)", "-", "".join(filter(str.isprintable, wish)))
        for number in range(1, len(taken) + 2):
            ending = f" ({number})" * (number > 1)
            cut = legal.encode("utf-16-le")[: 2 * (_LONGEST_NAME - len(ending))].decode("utf-16-le", "ignore")
            if (name := (cut.strip("' ") or "Sheet") + ending).casefold() not in taken:
                break
        taken.add(name.casefold())
        names.append(name)
    return names


def _write(page: Any, row: int, column: int, value: Any, look: Any) -> None:
    """Write a cell by its type. XlsxWriter's own `write` would take some texts for formulas or links."""
    if value is None:
        page.write_blank(row, column, None, look)
    elif isinstance(value, date) and value.year > 1900:
        page.write_datetime(row, column, value, look)
    elif isinstance(value, int | float):
        page.write_number(row, column, value, look)
    else:
        _write_text(page, row, column, str(value).encode(errors="replace").decode(), look)


def _write_text(page: Any, row: int, column: int, text: str, look: Any) -> None:
    if (text.startswith("<r>") and text.endswith("</r>")) or _OVERLAPPING_ESCAPES.search(text):
        # XlsxWriter would copy the first kind into the file as XML, and escape only half of the second.
        pieces = text[0], text[1], *re.split(r"(?<=_)(?=x)", text[2:])
        page.write_rich_string(row, column, *pieces, look)
    else:
        page.write_string(row, column, text, look)


def _shown(value: Any, is_brief: bool, has_seconds: bool) -> tuple[str, int]:
    """A cell's number format, and about how many letters it shows."""
    if not isinstance(value, date):
        return "General", 0 if value is None else len(str(value))
    clock = (" hh:mm" + ":ss" * has_seconds) * isinstance(value, datetime)
    shown_as = "ddd" + " yyyy-mm-dd" * (not is_brief) + clock
    return shown_as, len(shown_as) - 1  # Digits and colons are narrow.


def _fill(page: Any, sheet: Sheet, look: Callable[[str, bool, str, bool], Any]) -> list[int]:
    """Write a sheet's cells, and return the widths that its columns need."""
    widths = [_DATE_WIDTH * (column in sheet.to_fill_in) for column in range(max(map(len, sheet.rows)))]
    has_seconds = any(isinstance(cell, datetime) and cell.second for row in sheet.rows for cell in row)
    # A heading is aligned like the cells under it, so the rows are written from the last one up.
    numeric: set[int] = set()
    for row, cells in reversed(list(enumerate(sheet.rows))):
        style = "heading" if row == 0 or row in sheet.headings else "marked" if row in sheet.marked else "plain"
        lines = 1
        for column, value in enumerate(cells):
            is_number = column in numeric if style == "heading" else isinstance(value, int | float)
            numeric.update([column] * is_number)
            shown_as, length = _shown(value, column in sheet.brief, has_seconds)
            # A heading wraps between its words rather than widen its column.
            needed = max(map(len, str(value).split()), default=0) + 1 if style == "heading" else length
            widths[column] = min(max(widths[column], needed), _WIDEST)
            if wraps := isinstance(value, str) and length > widths[column]:
                lines = max(lines, len(textwrap.wrap(value, widths[column])))
            _write(page, row, column, value, look(style, is_number, shown_as, wraps))
        if lines > 1:  # Not every program fits a row to its wrapped text.
            page.set_row(row, min(lines * _LINE_HEIGHT, _TALLEST))
        if style == "heading":
            numeric.clear()
    return [width + _PADDING for width in widths]


def _header(title: str) -> str:
    """The page's header: the sheet's name, and as much of the title as fits. An ampersand begins a code here."""
    title = "".join(letter if letter.isprintable() else " " for letter in title[: _LONGEST_TITLE + 1])
    for length in range(_LONGEST_TITLE, 0, -1):
        text = (title if len(title) <= length else title[: length - 1] + "…").replace("&", "&&")
        # XlsxWriter takes even "&&G" and "&&[Page]" for codes, and Excel "_x0041_" for a letter. Turning bold on and
        # off again keeps their parts apart.
        header = "&L&B&A&R" + re.sub(r"(?<=&)(?=[G\[])|(?<=_)(?=x[0-9A-Fa-f]{4}_)", "&B&B", text)
        if len(header.encode("utf-16-le")) <= 2 * _LONGEST_HEADER:
            break
    return header


def _set_up(page: Any, widths: list[int], title: str) -> None:
    """Keep the header in view, on the screen and on every sheet of paper, and fit the columns on one page."""
    for column, width in enumerate(widths):
        page.set_column(column, column, width)
    page.freeze_panes(1, 0)
    page.repeat_rows(0)
    page.set_paper(_A4)
    page.fit_to_pages(1, 0)
    page.set_margins(left=0.5, right=0.5, top=0.9)
    if sum(widths) > _PORTRAIT_WIDTH:
        page.set_landscape()
    page.set_header(_header(title))
    page.set_footer("&CPage &P of &N")


def to_workbook(sheets: Sequence[Sheet], title: str = "", properties: Mapping[str, str] | None = None) -> bytes:
    """Encode the sheets as an xlsx file. `title` stands at the top of each printed page.

    The `properties` are the document's own, which no sheet shows.
    """
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:

        @cache
        def look(style: str, is_number: bool, shown_as: str, wraps: bool) -> Any:
            cell = {"align": "right" if is_number else "left", "valign": "top", "indent": 1, "text_wrap": wraps}
            lines = {"bottom": 1, "bottom_color": "#BBBBBB"}
            return workbook.add_format(cell | lines | {"num_format": shown_as} | _STYLES[style])

        for name, text in (properties or {}).items():
            workbook.set_custom_property(name, text, "text")
        for name, sheet in zip(sheet_names(each.name for each in sheets), sheets, strict=True):
            page = workbook.add_worksheet(name)
            _set_up(page, _fill(page, sheet, look), title)
    return file.getvalue()
