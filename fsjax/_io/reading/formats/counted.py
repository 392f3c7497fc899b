"""Reads benchmark files, which state their numbers of jobs and machines before the times.

These are the plain `n m` format, and those of Taillard, the OR-Library, VRF and Vallada, with or without due dates
and changeovers, or with a line that gives the number of parallel machines at each stage.
"""

import re
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Found, Reading, listed, orientation_note
from fsjax._io.reading.formats.delimited import check_extent
from fsjax._io.reading.grids import Grid, is_number
from fsjax._util import limits
from fsjax._util.numbers import Numbers

_COUNTS = re.compile(r"^[ \t]*+[0-9]{1,30}+(?:[ \t,;]++|[ \t]*+\n\s*+)[0-9]{1,30}+[ \t,;]*+(?:#.*)?$", re.MULTILINE)
_TAILLARD = re.compile(r"number of jobs|nb of jobs", re.IGNORECASE)
_NAME = re.compile(r"\W*instance\W+(\S+)\W*", re.IGNORECASE)


_NAME_THEM = ": if it holds more than times, add a header line, or name the columns as in --columns 1-3,setup=4-6"


class _Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def has_data(self) -> bool:
        """Whether the line is mostly numbers. A row with one mistyped cell still counts, so that it is reported."""
        return 2 * sum(map(is_number, self.cells[:6])) > len(self.cells[:6]) or (
            is_number(self.cells[0]) and len(self.cells) == 2
        )


class _Block(NamedTuple):
    """The lines of one instance. `counts` is (jobs, machines), as stated on the line numbered `line`."""

    name: str | None
    line: int
    counts: tuple[int, int]
    is_taillard: bool
    rows: list[_Line]
    dates: list[_Line]  # the rows after the word "Reldue", with each job's release date, due date and weight
    notes: list[str]


def _lines(text: str) -> list[_Line]:
    separators = r"[\s;]+" if ";" in text or re.search(r"\d,\d+[ \t]+\d", text) else r"[\s,]+"
    split = str.split if "," not in text and ";" not in text else lambda line: re.sub(separators, " ", line).split()
    return [
        _Line(number, cells)
        for number, line in enumerate(text.split("\n"), 1)
        if (cells := split(line.partition("#")[0]))
    ]


def _fits(counts: tuple[int, int], rows: list[_Line]) -> bool:
    """Whether rows are a whole matrix of times for those counts, in any of the layouts."""
    (n, m), widths = counts, {len(row.cells) for row in rows}
    return any(
        len(rows) == down and widths in ({across}, {across + 1}, {2 * across}) for down, across in ((n, m), (m, n))
    )


def _has_more_than_counts(data: list[_Line]) -> bool:
    """Whether the first line holds the counts and up to three more numbers, such as a seed or a bound."""
    cells = data[0].cells
    if not (3 <= len(cells) <= 5 and all(cell.isdecimal() and len(cell) <= 30 for cell in cells)) or len(data) < 2:
        return False
    counts = int(cells[0]), int(cells[1])
    if len(data[1].cells) == len(cells):  # It could be a job, so nothing but an exact fit will do.
        alike = list(takewhile(lambda line: len(line.cells) == len(cells), data[1:]))
        adjacent = sum(line.number == alike[0].number + index for index, line in enumerate(alike))
        return any(counts in ((size, len(cells)), (len(cells), size)) for size in (len(alike), adjacent) if size > 1)
    return min(counts) > 0 and any(_fits(counts, data[1 : 1 + size]) for size in counts)


def _has_no_header(lines: list[_Line], first: _Line) -> bool:
    """Whether the line above the first numbers, if there is one, does not name their columns."""
    above = [line.cells for line in lines if line.number < first.number]
    return (
        not above
        or len(above[-1]) < len(first.cells)
        or re.search(r"(?i)jobs.*machines|^n m\b", " ".join(above[-1])) is not None
    )


def _is_counted(text: str) -> bool:
    """Whether the first numbers are counts, rather than the first row of a table with one or two columns."""
    head = text[:100_000]
    lines = _lines(head.rpartition("\n")[0] if len(text) > len(head) else head)
    data = [line for line in lines if line.has_data and is_number(line.cells[0])]
    if data and _has_more_than_counts(data) and _has_no_header(lines, data[0]):
        return True
    if not data or not (_TAILLARD.search(head) or _COUNTS.search(head)):
        return False
    titles = [" ".join(line.cells) for line in lines if line.number < data[0].number]
    if any(_TAILLARD.search(title) for title in titles) and len(data) > 1:
        return True
    first = data[0].cells if len(data[0].cells) > 1 else [cell for line in data[:2] for cell in line.cells]
    rest = data[3 - len(data[0].cells) :]
    if len(first) != 2 or not all(cell.isdigit() and len(cell) <= 30 for cell in first):
        return False
    counts, width = list(map(int, first)), len(data[0].cells)
    if any(len(line.cells) != width for line in rest):
        return True
    if len(rest) < len(lines) - len(titles) - 2 or (
        titles and len(titles[-1].split()) == width and not _NAME.fullmatch(titles[-1])
    ):
        return False
    others = [int(cell) for line in rest for cell in line.cells if cell.isdigit() and len(cell) <= 30]
    return (
        width in counts
        or (width == 2 and counts[1] == 1)
        or max(counts) > max(limits.MOST_MACHINES, 100 * max(others, default=0))
    )


def _is_answer(line: _Line, num_jobs: int) -> bool:
    """Whether a line is a value, or an order of the jobs, such as files put after an instance."""
    numbers = [cell for cell in line.cells if is_number(cell)]
    if len(numbers) == num_jobs + 1:
        numbers = numbers[1:]
    return len(numbers) == 1 or (
        len(numbers) == num_jobs > 2
        and any(set(numbers) == {str(job + first) for job in range(num_jobs)} for first in (0, 1))
    )


def _starts_instance(lines: list[_Line], index: int) -> bool:
    """Whether a lone number is a count of jobs: the machines' count follows it, and then a row that suits the two."""
    cells = [line.cells for line in lines[index : index + 3]]
    if len(cells) < 3 or len(cells[1]) > 1 or not (cells[1][0].isdecimal() and len(cells[0][0] + cells[1][0]) < 60):
        return False
    n, m = int(cells[0][0]), int(cells[1][0])
    return len(cells[2]) in (n, m, m + 1, 2 * m) and not (len(cells[2]) != m and _is_answer(lines[index + 2], n))


def _blocks(lines: list[_Line]) -> list[_Block]:
    """Split a file's lines into its instances, each of which begins with a line of counts.

    The first line of numbers is one. So is a later line of counts that follows a remark or a complete matrix, and the
    line after each of Taillard's headings.
    """
    blocks: list[_Block] = []
    name, is_taillard, after_remark, in_dates, is_full, rows = None, False, True, False, False, enumerate(lines)
    for index, line in rows:
        if not line.has_data:
            text = " ".join(line.cells)
            name = match[1] if (match := _NAME.fullmatch(text)) else name
            is_taillard, in_dates = is_taillard or bool(_TAILLARD.search(text)), text.lower().rstrip(":") == "reldue"
            after_remark = not blocks or bool(blocks[-1].rows)
            continue
        is_start = (after_remark or is_full) and all(map(str.isdecimal, line.cells)) and len(line.cells) <= 5
        if is_start and blocks and len(line.cells) == 1:
            is_start = _starts_instance(lines, index)
        elif is_start and blocks and len(line.cells) == 2:
            is_start = "0" not in line.cells or blocks[-1].counts[0] != 2
        elif is_start and blocks:
            n, m = blocks[-1].counts
            is_like_first = len(line.cells) == len(next(each for each in lines if each.number == blocks[0].line).cells)
            is_start = is_like_first and not _is_answer(line, n) and len(blocks[-1].rows) <= max(n, m) + 3
            is_start = is_start and _has_more_than_counts(
                lines[index : index + 1 + min(int(line.cells[0][:9]), len(lines))]
            )
        if not blocks or (is_taillard and after_remark) or is_start:
            cells = line.cells if len(line.cells) > 1 else line.cells + next(rows, (0, line))[1].cells
            if not all(cell.isdigit() and cell.isascii() and 0 < len(cell.lstrip("0")) <= 30 for cell in cells[:2]):
                raise ValueError(f"line {line.number}: the numbers of jobs and of machines must be whole and above 0")
            note = f"line {line.number} taken as the counts, and {' '.join(cells[2:])} there not used"
            notes = [note + " (--literal keeps it as a job)" * (not is_taillard)] * (len(cells) > 2)
            blocks.append(_Block(name, line.number, (int(cells[0]), int(cells[1])), is_taillard, [], [], notes))
            name, is_taillard, in_dates, is_full = None, False, False, False
        else:
            (blocks[-1].dates if in_dates else blocks[-1].rows).append(line)
            matrix = blocks[-1].rows
            is_full = is_full or (
                len(matrix) in blocks[-1].counts and len(matrix[-1].cells) > 2 and len(matrix[0].cells) > 1
            )
        after_remark = False
    return blocks


def _matrix(rows: list[_Line], width: int, choices: Choices, signed: bool = False, meaning: str = "") -> Numbers:
    """Parse lines of `width` numbers each. `meaning` describes a cell in errors, as in `Grid`."""
    for index, row in enumerate(rows):
        if len(row.cells) != width:
            grid = Grid([], [each.number for each in rows], range(1, width + 2), meaning=meaning)
            count = len(row.cells)
            raise grid.error(index, min(width, count), f"the row has {count} values instead of {width}")
    grid = Grid.of(rows, decimal=choices.decimal, meaning=meaning)
    return np.column_stack([grid.numbers(column, signed=signed) for column in range(width)])


def times_of_pairs(pairs: Numbers, place: Any) -> Numbers:
    """Take the times [n, m] out of rows [n, 2m] of `machine time` pairs, which must all follow one route.

    `place(job, index)` describes, for an error, where a job's pair of that index stands in the file.
    """
    routes = pairs[:, ::2]
    if sorted(routes[0] - routes[0].min()) != list(range(routes.shape[1])) or routes[0].min() > 1:
        raise ValueError(
            f"{place(0, 0)}: the row is twice as long as it should be, but holds no `machine time` pairs{_NAME_THEM}"
        )
    if len(differs := np.argwhere(routes != routes[0])):
        raise ValueError(
            f"{place(*differs[0])}: the route differs from the first job's, so this is a job shop and no flowshop"
        )
    return pairs[:, 1::2]


def _by_job(block: _Block, choices: Choices) -> Reading | None:
    """Read an instance that gives each job two or three lines: its times, and its number or its due date or both."""
    (n, m), rows = block.counts, block.rows
    for period in (3, 2):
        lead = len(rows) - period * n
        if lead not in (0, 1) or m < 2 or (lead and len(rows[0].cells) > 1):
            continue
        kinds = [rows[lead + offset :: period] for offset in range(period)]
        singles = [each for each in kinds if all(len(row.cells) == 1 for row in each)]
        numberings = [[[str(job + first)] for job in range(n)] for first in (0, 1)]
        dues = [each for each in singles if [row.cells for row in each] not in numberings]
        if len(singles) == period - 1 and len(dues) < 2:
            times = next(each for each in kinds if each not in singles)
            arguments = {"processing": _matrix(times, m, choices, meaning="job {0}, machine {1}")}
            notes = [f"{period} lines for each job", *[f"line {rows[0].number} not used"] * lead]
            for lines in dues:
                arguments["due"] = _matrix(lines, 1, choices, signed=True)[:, 0]
                notes.append(f"due dates from line {lines[0].number} and its like")
            return Reading(arguments, notes)
    return None


def _after_times(block: _Block, choices: Choices, arguments: dict[str, Any], notes: list[str]) -> list[_Line]:
    """Take changeovers or an answer off the end of an instance's rows, and return the rows that are left."""
    (n, m), rows = block.counts, block.rows
    for size in (n, m):
        times, rest = rows[:size], rows[size:]
        if not rest or not _fits(block.counts, times):
            continue
        if len(rest) in (m * n, n) and n > 1 and all(len(row.cells) == n for row in rest):
            tables = _matrix(rest, n, choices).reshape(-1, n, n)
            # A single square could be a job shop's routes, unless its diagonal is empty.
            if len(tables) == m > 1 or not tables[0].diagonal().any():
                arguments["changeover"] = tables if len(tables) == m else tables[0]
                notes.append(f"changeovers from line {rest[0].number} on, with a row for each previous job")
                return times
        is_apart = rest[0].number > times[-1].number + 1 or len(rest[0].cells) != len(times[0].cells)
        if is_apart and len(rest) < 5 and all(_is_answer(row, n) for row in rest) and len(rows) not in (n, m):
            notes.append(f"{listed([f'line {row.number}' for row in rest])} taken as an answer, and not used")
            return times
    return rows


def _machines_at_each_stage(block: _Block) -> list[int] | None:
    """The counts of parallel machines, if a line with one for each stage stands above a row for each job."""
    (n, m), rows = block.counts, block.rows
    if len(rows) != n + 1 or block.is_taillard or any(len(row.cells) != m for row in rows):
        return None
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 3 and int(cell) for cell in rows[0].cells):
        return None
    counts = list(map(int, rows[0].cells))
    longest = max((float(cell) for row in rows[1:] for cell in row.cells if cell.isdecimal()), default=0)
    # The line could also be one job too many, or due dates if there are as many jobs as stages.
    is_usual = rows[0].number > block.line + 1 and n != m
    return counts if max(counts) <= (20 if is_usual else min(10, longest / 2)) else None


def _refuse_extra_columns(rows: list[_Line], width: int) -> None:
    if len(widths := {len(row.cells) for row in rows}) == 1 and (found := widths.pop()) > width:
        extra = f"{width + 1}" + f"-{found}" * (found > width + 1)
        example = (
            f"due={extra}" if found == width + 1 else f"setup={extra}" if found == 2 * width else f"min_lag={extra}"
        )
        if found == 3 * width - 2:
            example = f"min_lag={width + 1}-{2 * width - 1},max_lag={2 * width}-{found}"
        raise ValueError(
            f"line {rows[0].number}: each row has {found} values instead of {width}, and nothing names the others: "
            f"add a header line with names such as M1, Due or Min_lag_M1, "
            f"or name them as in --columns 1-{width},{example}"
        )


def _read(block: _Block, choices: Choices) -> Reading:
    """Read one instance, telling its layout from how the numbers of rows and cells compare with the counts."""
    (n, m), rows, arguments, notes = block.counts, block.rows, dict[str, Any](), list[str]()
    limits.check_size(*(block.counts if choices.jobs_in != "columns" else sorted(block.counts, reverse=True)))
    if (reading := _by_job(block, choices)) is not None:
        return reading._replace(notes=block.notes + reading.notes)
    if copies := _machines_at_each_stage(block):
        notes = [*block.notes, f"line {rows[0].number} taken as the machines at each stage"]
        return Reading(
            {"processing": _matrix(rows[1:], m, choices, meaning="job {0}, stage {1}"), "copies": copies}, notes
        )
    rows = _after_times(block, choices, arguments, asides := list(block.notes))
    if len(rows) == n + 1 and len(rows[0].cells) == n and len(rows[-1].cells) == m and not block.is_taillard:
        arguments["due"] = _matrix(rows[:1], n, choices, signed=True)[0]
        notes.append(f"due dates from line {rows[0].number}")
        rows = rows[1:]
    if len(rows) - 1 in (n, m) and len(rows[0].cells) + 1 == len(rows[-1].cells) == n + m - len(rows) + 1:
        raise ValueError(
            f"line {rows[0].number} has a number for each gap between machines, which may be the places in its buffer: "
            'delete the line, and give --buffer N, or in JSON a list under "buffer"'
        )
    if len(rows) not in (n, m):
        extra = ": a second table of machines means a job shop" if len(rows) == 2 * n else ""
        raise ValueError(
            f"line {block.line}: {n} jobs on {m} machines need {n} or {m} rows, but there are {len(rows)}{extra}"
        )
    width = m if len(rows) == n else n
    is_numbered = [row.cells[0] for row in rows] in ([str(job + first) for job in range(len(rows))] for first in (0, 1))
    jobs_in = "rows" if len(rows) == n and not (block.is_taillard and n == m) else "columns"
    if sum(len(row.cells) == 2 * width for row in rows) * 2 > len(rows) and not (is_numbered and width == 1 and n > 1):
        pairs, jobs_in = _matrix(rows, 2 * width, choices), "rows"
        times = times_of_pairs(pairs, lambda job, step: f"line {rows[job].number}, column {2 * step + 1}")
        notes.append("as `machine time` pairs")
    elif is_numbered and len(rows[0].cells) == width + 1:
        times = _matrix(rows, width + 1, choices)[:, 1:]
        notes.append("with numbered rows")
    else:
        meaning = "job {0}, machine {1}" if (choices.jobs_in or jobs_in) == "rows" else "job {1}, machine {0}"
        _refuse_extra_columns(rows, width)
        times = _matrix(rows, width, choices, meaning=meaning)
        if choices.jobs_in is None and not block.is_taillard and not notes and (n <= m):
            notes.append(orientation_note(jobs_in))
    arguments["processing"] = times if (choices.jobs_in or jobs_in) == "rows" else times.T
    if block.dates:
        if len(block.dates) != len(arguments["processing"]):
            raise ValueError(f"line {block.dates[0].number}: Reldue has {len(block.dates)} rows, not one for each job")
        release, arguments["due"], _, arguments["weights"] = _matrix(block.dates, 4, choices, signed=True).T
        arguments |= {"release": release.clip(0)} if (release > 0).any() else {}
        notes.append(f"{'release dates, ' * ('release' in arguments)}due dates and weights from Reldue")
    return Reading(arguments, notes + asides)


def _sections(lines: list[_Line]) -> tuple[list[_Line], dict[str, _Line]]:
    """Take out each line of weights, due or release dates that stands under its label, as pyscheduling writes them."""
    labels = {
        at: str(role)
        for at, line in enumerate(lines[:-1])
        if at > 1
        and not line.has_data
        and (role := words.role(" ".join(line.cells))) in words.PER_JOB
        and lines[at + 1].has_data
    }
    if not labels or len(set(labels.values())) < len(labels):
        return lines, {}
    rest = [line for at, line in enumerate(lines) if at not in labels and at - 1 not in labels]
    # That layout repeats the number of machines.
    is_repeated = len(rest) > 2 and len(rest[0].cells) == 2 and rest[1].cells == rest[0].cells[1:] != ["1"]
    return [rest[0], *rest[1 + is_repeated :]], {role: lines[at + 1] for at, role in labels.items()}


def _with_sections(block: _Block, sections: dict[str, _Line], choices: Choices) -> Reading:
    reading = _read(block, choices)
    for kind, line in sections.items():
        reading.arguments[kind] = _matrix([line], len(reading.arguments["processing"]), choices, kind in words.LIMITS)[
            0
        ]
        reading.notes.append(f"{words.TITLES[kind]} from line {line.number}")
    return reading


def counted_instances(text: str, choices: Choices) -> list[Found] | None:
    """List the instances in a benchmark file. None if the text is not one, or the options ask for a plain table."""
    if choices.literal or choices.columns is not None or not _is_counted(text):
        return None
    check_extent(text)
    rest, sections = _sections(lines := _lines(text))
    if sections and len(blocks := _blocks(rest)) == 1:
        return [Found(blocks[0].name, partial(_with_sections, blocks[0], sections, choices))]
    blocks = _blocks(lines)
    if len(blocks) == 1 and blocks[0].rows and len(blocks[0].rows) in blocks[0].counts:
        first = blocks[0].rows[0]
        above = [line for line in lines if blocks[0].line < line.number < first.number and not line.has_data]
        if above and len(above[-1].cells) >= len(first.cells) > 2 and not _fits(blocks[0].counts, blocks[0].rows):
            return None  # A header names more columns than there are machines, so this is a table.
    return [Found(block.name, partial(_read, block, choices)) for block in blocks]
