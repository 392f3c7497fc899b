"""Finds the table in a grid: skips titles, notes and totals, finds the header, and puts the jobs in rows."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Spare, ignored_note, listed, orientation_note
from fsjax._io.reading.grids import DASHES, Grid, is_amount, is_number
from fsjax._io.reading.units import Unit, unit_of


class Frame(NamedTuple):
    """A table cut out of a grid, with notes on what was skipped or guessed."""

    header: list[str]  # empty names where there are none
    body: Grid  # a row for each job or operation
    notes: list[str]
    units: list[Unit]  # of each column, from its own cells of the header
    shared_units: list[Unit]  # for each column of times, from a heading over several, a title or the sheet's name
    shown: Sequence[Spare] = ()  # the columns of `--show`, whatever else they are used for

    def title(self, column: int) -> str:
        """What to call a column in a message: by its name if it has one, or else by its place in the file."""
        name, place = self.header[column], self.body.column_name(column)
        return f"{place.split()[0]} {name!r}" if name else place


def counts_up(cells: Sequence[str], firsts: Sequence[int] | None = (0, 1)) -> bool:
    """Whether the cells are consecutive whole numbers that start at one of `firsts`, or anywhere if that is None."""
    if not (cells and cells[0].isascii() and cells[0].isdigit() and len(cells[0]) < 19):
        return False
    first = int(cells[0])
    return (firsts is None or first in firsts) and all(
        cell.lstrip("0") == str(first + i).lstrip("0") for i, cell in enumerate(cells)
    )


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _has_numbers(row: list[str]) -> bool:
    return any(map(is_amount, row))


def _lines_of_counts(rows: list[list[str]], usual: int) -> int:
    """How many of the first rows only state the numbers of jobs and machines, as a benchmark file's do."""
    for count in (1, 2):
        cells = [cell for row in rows[:count] for cell in row if cell]
        sizes = {str(len(rows) - count - has_header) for has_header in (0, 1)}
        if usual > 2 and rows[0][0] and len(cells) == 2 and all(map(str.isdigit, cells)) and sizes & set(cells):
            return count
    return 0


def _without_remarks(grid: Grid, notes: list[str]) -> Grid:
    """Drop the titles above the table and the remarks below it, and say so in `notes`.

    They are recognised by their text, and by filling another number of cells than the table's rows do. A lone name
    right below the table is kept: it is probably a job whose times are missing, which must be reported.
    """
    rows = grid.rows
    usual = Counter(map(_filled, [row for row in rows[:1000] if _has_numbers(row)])).most_common(1)[0][0]
    # Where jobs skip machines, the header fills more cells than any one row.
    table = [
        row for row in rows[:1000] if (_has_numbers(row) and _filled(row) <= usual + 1) or sum(map(is_amount, row)) > 1
    ]
    used = sum(map(any, zip(*table, strict=True)))

    def is_short(row: list[str]) -> bool:
        return _filled(row) < max(usual - 1, min(usual, 2))

    def is_title(row: list[str]) -> bool:
        cells = list(filter(None, row))
        # A header may name columns that no job fills, such as one for hard deadlines.
        if (
            _filled(row) > used
            and not _has_numbers(row)
            and any(map(words.is_surely_job, cells[:3]))
            and words.role(cells[0])
        ):
            return False
        is_counts = len(cells) == 2 and all(map(str.isdigit, cells)) and not _has_numbers(rows[1][:1])
        return (is_short(row) and (not is_number(cells[0]) or is_counts)) or (
            _filled(row) > used + 1 and not all(map(is_amount, cells[1:]))
        )

    def is_note(row: int) -> bool:
        stands_apart = (
            grid.lines[row] > grid.lines[row - 1] + 1
            or len(" ".join(rows[row]).split()) > 2
            or ":" in "".join(rows[row])
        )
        is_text = not _has_numbers(rows[row]) or (is_short(rows[row]) and grid.lines[row] > grid.lines[row - 1] + 1)
        return is_text and stands_apart and (is_short(rows[row]) or not any(map(str.isdigit, "".join(rows[row]))))

    first = next((index for index in range(len(rows) - 1) if not is_title(rows[index])), len(rows) - 1)
    first = first or _lines_of_counts(rows, usual)
    last = next((row for row in range(len(rows) - 1, first, -1) if not is_note(row)), first)
    remarks = [*range(first), *range(last + 1, len(rows))]
    if remarks:
        notes.append(f"skipped {listed(list(map(grid.row_name, remarks)))}")
    return grid.without_rows(remarks) if remarks else grid


def _jobs_in(grid: Grid) -> str | None:
    """Guess from the first row and column whether jobs are "rows" or "columns". None if the labels do not tell."""
    across, down = grid.rows[0][1:50], [row[0] for row in grid.rows[1:50]]

    def votes(kind: str, labels: list[str]) -> bool:
        return 2 * sum(words.is_numbered(kind, label) for label in labels) > len(labels)

    def lists_job_data(labels: list[str]) -> bool:
        return any(len(label) > 2 and words.role(label) in words.PER_JOB for label in labels)

    score = votes("machine", across) + votes("job", down) + lists_job_data(across)
    score -= votes("machine", down) + votes("job", across) + lists_job_data(down)
    corner = words.role(re.split(r"[/\\]", grid.rows[0][0])[0])
    score = score or (corner in ("job", "name")) - (corner in ("machine", "step"))
    return None if not score else "rows" if score > 0 else "columns"


def _header_rows(grid: Grid, choices: Choices, notes: list[str]) -> int:
    """Count the rows of the header: rows of names, and perhaps one row that numbers the machines."""
    rows = grid.rows
    numeric = [
        column
        for column in range(len(grid.columns))
        if 2 * sum(is_amount(row[column]) or row[column] in DASHES for row in rows[-20:]) >= len(rows[-20:])
    ]

    def is_names(row: list[str]) -> bool:
        texts = sum(
            bool(row[column]) and not is_amount(row[column]) and row[column] not in DASHES for column in numeric
        )
        return 2 * texts > len(numeric) or not _has_numbers(row)

    count = next((index for index, row in enumerate(rows) if not is_names(row)), 0)
    # A second header row starts with a heading, a unit or an empty cell. A row of text that starts with any
    # other name is a job with bad cells, which must be reported rather than skipped.
    count = next(
        (
            index
            for index in range(1, count)
            if rows[index][0]
            and not words.is_heading(rows[index][0])
            and rows[index - 1][0]
            and not any(unit_of(rows[index][-1]))
        ),
        count,
    )
    row, labels = rows[count], [cell for cell in rows[count][1:] if is_number(cell)]
    has_corner = not row[0] or words.role(re.split(r"[/\\]", row[0])[0]) in ("job", "name", "machine", "step")
    if len(rows) > count + 1 and not choices.literal:
        if has_corner and counts_up(labels) and (len(labels) > 1 or row[0]):
            return count + 1
        if not count and len(row) > 2 and counts_up(row) and not counts_up(rows[1], None):
            notes.append(f"{grid.row_name(0)} taken as a header (--literal keeps it as a job)")
            return 1
    return count


def _without_other_rows(body: Grid, choices: Choices, notes: list[str]) -> Grid:
    """Drop the rows that the caller ignores, and those whose label says that they describe the machines or are totals.

    Without such a label, a last row that is the sum of those above it is taken for the totals.
    """
    labels = body.column(0) if all(body.column(0)) else [next(filter(None, row), "") for row in body.rows]
    distinct = set(body.coded(0)[0] if labels is body.column(0) else labels)
    texts = (
        [] if choices.literal else [label for label in distinct if not label[-1:].isdigit() and not is_number(label)]
    )
    # A table of many distinct names has such rows only at its ends.
    texts = texts if len(texts) < 2000 else [*labels[:20], *labels[-20:], *(each for each in texts if "otal" in each)]

    def rows_of(names: set[str]) -> list[int]:
        return [row for row, label in enumerate(labels) if label in names] if names else []

    ignored = set(filter(choices.ignores, distinct)) if choices.ignore else set()
    notes += map(ignored_note, sorted(ignored))
    about_machines = set(filter(words.is_about_machines, texts)) - ignored
    notes += [f"{label!r} is no job, and is not used (--literal keeps it)" for label in sorted(about_machines)]
    totals = rows_of({label for label in texts if words.role(label) == "total"} - ignored - about_machines)
    if others := set(rows_of(ignored | about_machines)):
        kept = [row for row in range(len(labels)) if row not in others]
        return _without_other_rows(body.of_rows(kept), choices, notes) if kept else body.of_rows(kept)
    if not totals and len(body.rows) > 3 and not choices.literal:
        columns = [
            column for column, cell in enumerate(body.rows[-1]) if is_number(cell) and is_number(body.rows[0][column])
        ]
        sums = 0
        for column in columns[-4:] if len(columns) > 1 else ():
            with suppress(ValueError):
                values = body.numbers(column)
                sums += bool(values[-1] > 0 and np.isclose(values[:-1].sum(dtype=float), values[-1], rtol=1e-9))
        totals = [len(body.rows) - 1] * (sums >= max(2, len(columns[-4:]) - 1))
    if not totals:
        return body
    notes.append(f"{listed(list(map(body.row_name, totals)))} taken as totals (--literal keeps them)")
    return body.of_rows(sorted(set(range(len(body.rows))) - set(totals)))


def _units(above: list[list[str]], below: list[list[str]], titles: list[str]) -> tuple[list[Unit], list[Unit]]:
    """Each column's own unit, and the one that it shares with others.

    `below` holds the row of names and the header's rows under it. A heading in the rows `above` reaches to the right up
    to the next, as a merged cell does. `titles` speak of the whole table.
    """
    general = Unit()
    for title in titles:
        is_stated = re.search(r"[(\[/]|\b(?:in|en|em|per|pro|je)\b", title.lower()) is not None
        general = general.over(unit_of(title)._replace(other=None)) if is_stated else general
    own, shared, headings = [], [], [""] * len(above)
    for column in range(len(below[0])):
        unit, group = unit_of(below[0][column]), Unit()
        for row in below[1:]:
            unit = unit.over(unit_of(f"({row[column]})"))
        headings = [row[column] or heading for row, heading in zip(above, headings, strict=True)]
        for heading in headings:
            group = group.over(unit_of(heading)._replace(other=None))
        own.append(unit)
        shared.append(group.over(general))
    return own, shared


def frame(grid: Grid, choices: Choices) -> Frame:
    """Cut the table out of a grid, and transpose it if its jobs are columns."""
    notes, whole = list(grid.notes), grid
    # A table of job data may hold only dates or families, so it is framed by its header.
    if (
        not grid.has_amounts
        and len(grid.rows) > 1
        and {*map(words.role, grid.rows[0])} & {*words.PER_JOB, "family", "after"}
    ):
        header = grid.rows[0]
        return Frame(header, grid.of_rows(slice(1, None)), notes, list(map(unit_of, header)), [Unit()] * len(header))
    if not grid.has_amounts:
        raise ValueError("there is no table of numbers in it")
    grid = _without_remarks(grid, notes)
    remarks = [row for row, line in zip(whole.rows[:20], whole.lines, strict=False) if line < grid.lines[0]]
    remarks += [row for row, line in zip(whole.rows[-20:], whole.lines[-20:], strict=True) if line > grid.lines[-1]]
    titles = [*(" ".join(filter(None, row)) for row in remarks), grid.sheet or ""]
    # Machines are not repeated down the side of a table whose jobs are columns.
    side = [row[0] for row in grid.rows[:3000]]
    if not words.has_operation_header(grid.rows[0]):
        has_repeats = len(set(side)) < len(side) - 1 and not is_number(side[-1])
        jobs_in = choices.jobs_in or ("rows" if has_repeats else _jobs_in(grid))
        notes += [orientation_note(jobs_in or "rows")] * (choices.jobs_in is None and jobs_in != "rows")
        grid = grid.transposed() if jobs_in == "columns" else grid
    count = _header_rows(grid, choices, notes)
    # The header row with the most distinct cells names the columns. The others hold units or groups, and only
    # fill its gaps.
    rows = sorted(grid.rows[:count], key=lambda row: -len(set(filter(None, row))))
    header = [next((row[column].rstrip(":") for row in rows if row[column]), "") for column in range(len(grid.columns))]
    names_row = grid.rows.index(rows[0]) if rows else 0
    units, shared = _units(grid.rows[:names_row], [header, *grid.rows[names_row + 1 : count]], [*titles, header[0]])
    body = grid.of_rows(slice(count, None))
    if rows and rows[0] in body.rows:
        body = body.of_rows([index for index, row in enumerate(body.rows) if row != rows[0]])
    body = _without_other_rows(body, choices, notes) if body.rows else body
    if not body.rows:
        raise ValueError("the table has no rows of jobs")
    notes += [ignored_note(name) for name in header if choices.ignores(name)]
    kept = [column for column, name in enumerate(header) if not choices.ignores(name)]
    shown = [Spare(name, "shown", body, k, name) for k, name in enumerate(header) if choices.shows(name)]
    return Frame(
        [header[each] for each in kept],
        body.of_columns(kept),
        notes,
        [units[each] for each in kept],
        [shared[each] for each in kept],
        shown,
    )
