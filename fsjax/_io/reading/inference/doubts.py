"""Weak evidence in a table with a row for each job. Each doubt is a column and a question that says how to end it."""

import re
from collections.abc import Iterator

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.grids import is_amount, is_number
from fsjax._io.reading.inference.columns import Columns
from fsjax._io.reading.inference.framing import Frame
from fsjax._io.reading.inference.measures import dates_in_disguise
from fsjax._io.reading.survey import quoted, setting
from fsjax._util.dates import is_date

# Weights of importance are seldom above this, and masses in kilograms often are.
_HIGHEST_IMPORTANCE = 100


def _unlike_values(columns: Columns, column: int, machines: list[int]) -> str | None:
    """Why a column with an unknown name does not look like the other `machines`, or None if it does."""
    units, values, cells = columns.table.units, columns.values(column), columns.body.column(column)
    is_first, is_last = column < machines[0], column > machines[-1]
    if units[column].time or units[column].pieces or columns.header[column].isdecimal():
        return None
    timed = [each for each in machines if units[each].time or units[each].pieces]
    if len(timed) > 1 and not timed[0] < column < timed[-1]:
        return "it has no unit of time and the others have"
    numbered = [each for each in machines if words.is_numbered("machine", columns.header[each])]
    if len(numbered) > 1 and column < numbered[0]:
        return "the machines after it are numbered"
    if len(cells) > 3 and "." in cells[0] and dates_in_disguise(cells):
        return "its numbers look like dates"
    if len(values) < 4 or not "".join(cells).isdecimal():
        return None
    least = values[np.array(cells) != ""].min()
    if least > 20 * max(np.median([columns.values(each).max() for each in machines]), 40):
        return "its numbers are far larger than the other times"
    if not (is_first or is_last) or not all(cells):
        return None
    if columns.is_category(column, machines):
        return "it only repeats a few small numbers"
    is_round = [not (columns.values(each) % 5).any() for each in (column, *machines)]
    is_larger = values.mean() > 2.5 * max(columns.values(each).mean() for each in machines)
    is_finer = all(columns.values(each).dtype.kind == "f" for each in machines)
    if is_first and is_larger and (is_finer or (is_round[0] and not any(is_round[1:]))):
        return "it holds large round numbers, like quantities"
    if is_first and any(column < each < machines[0] for each in columns.having("name", "job")):
        return "it stands apart from the other times"
    return None


def _is_timed(columns: Columns, column: int) -> bool:
    """Whether a column's header, its heading or its cells say that it holds times."""
    table, name, cell = columns.table, columns.header[column], columns.body.rows[0][column]
    is_duration = is_amount(cell) and not is_number(cell)
    return any(table.units[column].over(table.shared_units[column])[:2]) or words.speaks_of_time(name) or is_duration


def _lone(columns: Columns, column: int) -> str | None:
    """Why the only column of numbers may hold no times."""
    name = columns.header[column]
    if not name or _is_timed(columns, column) or words.is_numbered("machine", name) or words.mentions_machine(name):
        return None
    if words.speaks_of_other(name):
        return "its name speaks of something else, and no other column holds times"
    texts = [each for each in columns.having("name", "start", "end", "unused") if columns.header[each]]
    unknown = [
        each
        for each in texts
        if words.role(columns.header[each]) in (None, "start", "end") and each not in columns.settled
    ]
    unknown = [each for each in unknown if each != next(iter(columns.having("job") or columns.having("name")), None)]
    unknown = [each for each in unknown if not is_amount(columns.body.rows[0][each])]
    return (
        f"nothing says that it holds times, and {columns.table.title(unknown[0])} is unknown too" if unknown else None
    )


def _doubtful_machines(columns: Columns) -> Iterator[tuple[int, str]]:
    machines, header = columns.having("machine"), columns.header
    timed = [each for each in machines if words.speaks_of_time(header[each])]
    for column in (each for each in machines if each not in columns.settled):
        doubt = None
        if len(machines) == 1:
            doubt = _lone(columns, column)
        elif len(machines) > 2 and header[column] and column in columns.suspects:
            doubt = _unlike_values(columns, column, [each for each in machines if each != column])
        is_plain = (
            2 * len(timed) > max(len(machines), 2)
            and header[column]
            and not words.is_numbered("machine", header[column])
        )
        if doubt is None and is_plain and not _is_timed(columns, column):
            doubt = f"the headers {header[timed[0]]!r} and {header[timed[1]]!r} speak of time and its own does not"
        if doubt:
            question = (
                f"{columns.table.title(column)} may be no machine, as {doubt}: leave it out with --ignore, or list the "
                f'machines with --columns, or write "time" or another role as in {setting(header[column], "unused")}'
            )
            yield column, question


def _doubtful_order(columns: Columns) -> Iterator[tuple[int, str]]:
    """Machines 1, 10, 11, 2 were probably sorted as text by the program that wrote them."""
    machines = columns.having("machine")
    names = [columns.header[each] for each in machines]
    parts = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name) for name in names]
    if set(machines) <= columns.settled or not all(parts) or len({part and part.group(1, 3) for part in parts}) > 1:
        return
    by_number = sorted(names, key=lambda name: int(re.sub(r"\D", "", name)))
    if names != by_number and names in (sorted(names), sorted(names, key=lambda name: re.sub(r"\D", "", name))):
        at = next(index for index, name in enumerate(names) if name != by_number[index])
        question = (
            f"the machines' order is in doubt, as {names[at]!r} stands before {by_number[at]!r} like sorted text: "
            f"give their order with --columns {quoted(','.join(by_number))}, or as machines = [...] in the --settings"
        )
        yield machines[at], question


def _doubtful_weights(columns: Columns) -> Iterator[tuple[int, str]]:
    for column in set(columns.having("weights")) - columns.settled:
        name = columns.header[column]
        if not re.fullmatch("(?:order )?(?:weight|wt|gewicht|peso|poids|waga)", words.plain(name)):
            continue
        # A plain table of times comes from a study, where a weight is never a mass.
        has_dates = any(is_date(cell) and not is_number(cell) for cell in columns.body.rows[0])
        is_plain = not has_dates and not any(unit.time or unit.pieces for unit in columns.table.units)
        if not is_plain and columns.values(column).max() > _HIGHEST_IMPORTANCE:
            question = (
                f"{columns.table.title(column)} could be a mass in kilograms, or how much each job counts: leave it "
                f"out with --ignore, keep it with --columns weight={quoted(name)}, or write {setting(name, 'unused')}"
            )
            yield column, question


def doubts_about(columns: Columns) -> dict[int, str]:
    """The question for each column whose role is open and would change the problem."""
    return dict((*_doubtful_machines(columns), *_doubtful_order(columns), *_doubtful_weights(columns)))


def doubts_about_rows(table: Frame, job: int | None, is_settled: bool) -> dict[int, str]:
    """The questions on whether all rows are jobs. `job` is the column that names them, which may be settled."""
    doubts = dict(table.doubts)
    if job is None or is_settled or is_number(table.body.rows[0][job]):
        return doubts
    if re.fullmatch(
        r"(?:production |assembly |filling )?(?:line|linie|linea|ligne)(?: name| id| no)?",
        words.plain(name := table.header[job]),
    ):
        doubts[job] = (
            f"{table.title(job)} may name production lines, and then the table has no jobs: "
            f"if they are jobs, give --columns job={quoted(name)}, or write {setting(name, 'job')}"
        )
    return doubts
