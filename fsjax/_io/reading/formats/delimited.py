"""Splits CSV, TSV and other delimited text into a grid of cells, guessing the separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress, islice

from fsjax._io.reading import words
from fsjax._io.reading.choices import listed
from fsjax._io.reading.grids import Grid, is_amount, is_error, is_number
from fsjax._util import limits
from fsjax._util.cells import from_cell

_BLANKS = {" ": re.compile(r'"[^"]*"|\S+'), "  ": re.compile(r"\S+(?: \S+)*")}
_FILLED_LINE = re.compile(r"^[^\w\n]*+\w", re.MULTILINE)
_STRAY_SEPARATOR = re.compile(r"^[,;]$|\d[,;](?!\d)")
_SIGN_FIRST = re.compile(r'\n(?!"?[^\W_])(?=.)')
_NUMBERS_APART = re.compile(r"\d\s+[\d-]")
_SAMPLE = 200_000


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. A separator of two blanks lets a cell hold single blanks."""
    lines: Iterable[str] = io.StringIO(text)
    if separator in _BLANKS:
        for number, line in enumerate(lines, 1):
            if separator == " " and '"' not in line:
                yield number, line.split()
            else:
                yield number, [cell.strip('"') for cell in _BLANKS[separator].findall(line)]
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            yield number, list(map(str.strip, row))
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {number}: a cell is too long, or a quote is not closed") from None


def _unpadded_rows(text: str, separator: str) -> list[list[str]] | None:
    """A row for each line. None if a cell spans lines or cannot be read, which `_split` then deals with."""
    lines = text.split("\n")
    if '"' not in text:
        return [line.split(separator) for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator))
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


def _filled_rows(text: str, separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows that are not empty, and their line numbers. A text with no padding takes a short cut."""
    padding = (
        f" {separator}",
        f"{separator} ",
        " \n",
        "\n ",
        '" ',
        ' "',
        "\xa0",
        "\u202f",
        "\u3000",
        *["\t"] * (separator != "\t"),
    )
    is_padded = text != text.strip(" ") or any(each in text for each in padding)
    rows = None if separator in _BLANKS or is_padded else _unpadded_rows(text, separator)
    if rows is None:
        numbered = [pair for pair in _split(text, separator) if any(pair[1])]
        return [row for _, row in numbered], [line for line, _ in numbered]
    is_filled = list(map(any, rows))
    return list(compress(rows, is_filled)), list(compress(range(1, len(rows) + 1), is_filled))


def _separator(sample: str) -> str:
    """Guess the separator from the first lines of a file.

    One that splits the header and every line of numbers into the same number of cells wins. Next come tabs, semicolons
    and bars that split most lines alike, because blanks and commas also occur inside cells. Then comes a comma that
    leaves no two numbers in one cell, as decimal commas would. After that, the most numbers win.
    """

    def fit(separator: str) -> tuple[bool, bool, bool, bool, int, int]:
        try:
            lines = [row for _, row in islice(_split(sample, separator), 200) if any(row)]
        except ValueError:
            lines = []
        rows = [row for row in lines if any(map(is_amount, row))]
        if not rows and separator not in _BLANKS and len(set(map(len, lines))) == 1:
            rows = lines[1:]  # Job data may hold only names and dates.
        if separator in _BLANKS and any(_STRAY_SEPARATOR.search(cell) for row in rows for cell in row[1:]):
            rows = []
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        numbers, splits = sum(is_amount(cell) for row in rows for cell in row), width > 1 and 2 * count >= len(rows)
        above = lines[: next((index for index, row in enumerate(lines) if row in rows[:1]), 0)]
        is_even = splits and separator not in _BLANKS and count == len(rows)
        fits_header = any(len(row) == width for row in above)
        is_clean = is_even and not above and not any(_NUMBERS_APART.search(cell) for row in rows for cell in row)
        return (
            splits and separator not in _BLANKS and 10 * count >= 8 * len(rows) and fits_header,
            splits and separator in "\t;|",
            is_clean,
            splits,
            numbers,
            numbers - sum(map(len, rows)),
        )

    return max(("\t", ";", "|", ",", "  ", " "), key=fit)


def check_extent(text: str, is_by_operation: bool = False) -> None:
    """Refuse a text with too many lines or cells, before splitting it takes the memory."""
    most = limits.MOST_OPERATIONS if is_by_operation else limits.MOST_JOBS
    if text.count("\n") > most + 1000 and (
        is_by_operation or next(islice(_FILLED_LINE.finditer(text), most + 1000, None), None)
    ):
        raise ValueError(
            f"the file has more lines than the limit of {most:,} {'operations' if is_by_operation else 'jobs'}"
        )
    limits.check(max(map(text.count, ",;\t|\n")), limits.MOST_CELLS, "cells")
    for start in range(0, min(len(text), 10**7), 10**6):
        if "\n" not in (stretch := text[start : start + 10**6]):
            limits.check(
                max(len(stretch.split()), *map(stretch.count, ",;|")), 2 * limits.MOST_JOBS, "cells in one line"
            )


def to_grid(text: str, decimal: str | None) -> Grid:
    """Split a text into cells, leaving out empty lines, comments and ruled lines.

    A first line such as `sep=;` names the separator, as it does for Excel.
    """
    sample = text if len(text) <= _SAMPLE else text[:_SAMPLE].rpartition("\n")[0] or text[:_SAMPLE]
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    separator = declared[1] if declared and declared[1] != '"' else _separator(sample)
    head = [row for _, row in islice(_split(sample, separator), 50)]
    # A table with a row for each operation repeats its jobs or its machines, which are mostly names.
    has_repeats = any(
        2 * len(set(cells)) < len(cells) and not is_number(cells[-1]) for cells in zip(*head[5:], strict=False)
    )
    check_extent(text, has_repeats or any(map(words.has_operation_header, head)))
    # Whichever way the jobs run, the shorter side holds the machines.
    across, down = max((sum(map(bool, row)) for row in head), default=0), text.count("\n")
    if min(across, down) > limits.MOST_MACHINES + 1000 and not any(
        words.constraint(cell) for row in head[:5] for cell in row[-9:]
    ):
        limits.check_size(max(across, down), min(across, down))
    rows, lines = _filled_rows(text, separator)
    rows, lines = (rows[1:], lines[1:]) if declared else (rows, lines)
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0

    def is_rule(row: list[str]) -> bool:
        return re.fullmatch(r"[-=+:_* ]{3,}|```\w*", "".join(row[:3])) is not None and not any(map(is_number, row))

    def is_comment(row: list[str]) -> bool:
        """Whether a row is a comment. A header that starts with "#", or a job called "#12", is not."""
        is_whole = len(row) == width and (all(row[1:]) or any(map(is_number, row[1:])))
        is_apart = separator in _BLANKS and row[0] in ("#", "%", "//")
        return row[0].startswith(("#", "//", "%")) and not is_error(row[0]) and (is_apart or not is_whole)

    # Only a line that starts with a sign can be either.
    odd = (
        [index for index, row in enumerate(rows) if not row[0][:1].isalnum()] if _SIGN_FIRST.search("\n" + text) else []
    )
    comments = [index for index in odd if is_comment(rows[index])]
    notes = [f"skipped the comments on {listed([f'line {lines[index]}' for index in comments])}"] if comments else []
    if dropped := {*comments, *(index for index in odd if is_rule(rows[index]))}:
        kept = [index for index in range(len(rows)) if index not in dropped]
        rows, lines = [rows[index] for index in kept], [lines[index] for index in kept]
    if separator in _BLANKS and len(rows) > 1 and len(rows[0]) == width - 1 and not is_number(rows[1][0]):
        rows[0].insert(0, "")  # Splitting at blanks loses a header's empty first cell.
    if "'" in text:
        rows = [list(map(from_cell, row)) for row in rows]
    return Grid.of_filled(rows, lines, decimal=decimal, point_is_usual=separator != ";", notes=notes)
