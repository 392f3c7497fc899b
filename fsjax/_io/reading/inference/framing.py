"""Finds the table in a grid: skips titles, notes and totals, finds the header, and puts the jobs in rows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Spare, ignored_note, listed, orientation_note
from fsjax._io.reading.grids import DASHES, Grid, is_amount, is_number
from fsjax._io.reading.inference.trimming import without_finished, without_side_tables
from fsjax._io.reading.survey import IN_DOUBT, ROLES, ColumnReading, Pin, TableReading, unit_text
from fsjax._io.reading.units import Unit, unit_of


class Frame(NamedTuple):
    """A table cut out of a grid, with notes on what was skipped or guessed."""

    header: list[str]  # empty names where there are none
    body: Grid  # a row for each job or operation
    notes: list[str]
    units: list[Unit]  # of each column, from its own cells of the header
    shared_units: list[Unit]  # for each column of times, from a heading over several, a title or the sheet's name
    shown: Sequence[Spare] = ()  # the columns of `--show`, whatever else they are used for
    pins: Mapping[int, Pin] = {}  # what the settings say, in their order
    new: Sequence[int] = ()  # the columns that are missing in settings which list the others
    left_out: frozenset[str] = frozenset()  # the cells of the rows that their status left out
    doubts: Mapping[int, str] = {}  # questions on columns

    def title(self, column: int) -> str:
        """What to call a column in a message: by its name if it has one, or else by its place in the file."""
        name, place = self.header[column], self.body.column_name(column)
        return f"{place.split()[0]} {name!r}" if name else place

    def key(self, column: int) -> str:
        """What the settings call a column."""
        name = self.header[column]
        return name if name and self.header.count(name) == 1 else self.body.column_name(column)

    def settle(
        self,
        kind: str,
        roles: Sequence[str | None],
        evidence: Sequence[str],
        doubts: Mapping[int, str],
        choices: Choices,
        machines: Mapping[int, str] | None = None,
    ) -> None:
        """Enter the columns' roles in the survey, and then ask the first few of the `doubts`, if there are any.

        `machines` says which machine a column of setups or the like is for, where its header does not.
        """
        columns = []
        for column, own in enumerate(roles):
            role = "weight" if own == "weights" else own if own in ROLES else "unused"
            is_length = role == "time" or role in words.TITLES
            unit = self.units[column].over(self.shared_units[column]) if role == "time" else self.units[column]
            samples = [
                cell[:20]
                for cell in islice(filter(None, dict.fromkeys(row[column] for row in self.body.rows[:200])), 3)
            ]
            why = (
                "the settings"
                if column in self.pins
                else "not in the settings"
                if column in self.new
                else evidence[column]
            )
            if column in doubts:
                role, why = IN_DOUBT, doubts[column].removeprefix(self.title(column)).partition(": ")[0].strip()
            columns.append(
                ColumnReading(
                    self.key(column), role, unit_text(unit) * is_length, why, samples, (machines or {}).get(column)
                )
            )
        kind = kind.replace("row", "column") if self.body.is_transposed else kind
        choices.survey[self.body.sheet, "|".join(self.header)] = TableReading(
            self.body.sheet, self.body.extent, kind, columns
        )
        for each in self.new:
            use = "not used" if columns[each].role == "unused" else f"taken as {columns[each].role}"
            self.notes.append(f"{self.title(each)} is new since the settings were saved, and {use}")
        if doubts:
            raise ValueError(". Also, ".join(list(doubts.values())[:3]))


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

    # Jobs may be called m1 and m2, but no machine has a word where the others have times.
    if words.is_surely_job(grid.rows[0][0]) and len(down) > 1:
        for cells in islice(zip(*grid.rows[1:50], strict=True), 1, 50):
            if all(re.fullmatch(r"(?!none$|null$|skip$)[^\W\d]{3}\D*", cell.lower()) for cell in cells) and all(
                map(words.is_numbered, ["machine"] * len(down), down)
            ):
                return "rows"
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


def _with_choices(table: Frame, choices: Choices) -> Frame:
    """Apply the settings to a table's columns, and leave out the rows and the columns that the caller does not want."""
    shown = [k for k, name in enumerate(table.header) if choices.shows(name)]
    table.notes.extend(ignored_note(name) for name in table.header if choices.ignores(name))
    kept = [column for column, name in enumerate(table.header) if not choices.ignores(name)]
    known = choices.pins_of(table.body.sheet)
    places = {words.spelling(table.key(column)): column for column in kept} if known else {}
    listed_columns = {places[key]: pin for key, pin in known.items() if key in places}
    pins = {column: pin for column, pin in listed_columns.items() if pin.role != IN_DOUBT}
    is_complete = choices.all_columns and len(listed_columns) > 1
    statuses = [k for k in kept if (pins[k].role if k in pins else words.role(table.header[k])) == "status"]
    body, left_out, doubts = without_finished(table.header, table.body, statuses, choices, table.notes)
    if not body.rows:
        raise ValueError("--leave-out leaves no rows of jobs")
    units = [unit_of(f"({pins[k].unit})") if k in pins and pins[k].unit else table.units[k] for k in kept]
    return Frame(
        [table.header[each] for each in kept],
        body.of_columns(kept),
        table.notes,
        units,
        [table.shared_units[each] for each in kept],
        [Spare(table.header[k], "shown", body, k, table.header[k]) for k in shown],
        {kept.index(column): pin for column, pin in pins.items()},
        [at for at, column in enumerate(kept) if is_complete and column not in listed_columns],
        frozenset(left_out),
        {kept.index(column): doubt for column, doubt in doubts.items()},
    )


def frame(grid: Grid, choices: Choices) -> Frame:
    """Cut the table out of a grid, and transpose it if its jobs are columns."""
    notes = list(grid.notes)
    grid = whole = grid if choices.literal or choices.columns else without_side_tables(grid, notes)
    # A table of job data may hold only dates or families, so it is framed by its header.
    if (
        not grid.has_amounts
        and len(grid.rows) > 1
        and {*map(words.role, grid.rows[0])} & {*words.PER_JOB, *words.OF_JOBS}
    ):
        header = grid.rows[0]
        table = Frame(header, grid.of_rows(slice(1, None)), notes, list(map(unit_of, header)), [Unit()] * len(header))
        return _with_choices(table, choices)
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
    return _with_choices(Frame(header, body, notes, units, shared), choices)
