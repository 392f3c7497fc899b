"""Reads from/to tables of changeovers, and matches them to the jobs' families and to the machines."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Spare, listed
from fsjax._io.reading.grids import DASHES, Grid, is_amount, is_number
from fsjax._io.reading.inference.framing import Frame
from fsjax._io.reading.inference.measures import FORBIDDEN, Measure, read_times, without_weak_marks
from fsjax._io.reading.survey import setting
from fsjax._io.reading.units import Unit, time_unit, unit_of
from fsjax._io.reading.words import spelling
from fsjax._util import limits
from fsjax._util.numbers import Numbers

_FROM = words.any_of("from prev previous before predecessor von vorher vorganger de desde da van z od")
_TO = words.any_of("to next after following successor nach zu nachfolger a para vers hacia naar do na")
_FIRST = words.any_of(
    "start\\w* initial\\w* first none empty idle clean cold begin\\w* anfang\\w* leer inicio inicial debut 0"
)
_CHANGEOVER = r"change ?over|set ?up|rue?st|wechsel|cambio|changement|troca|przezbroj|sdst|transition|clean"
# Words in a sheet's name that do not name a machine.
_FILLERS = words.any_of("""
    times? matrix matrices matriz matrice table sheet data all every machines? line by per for of in on and between
    sequence dependent colou?rs? zeit(?:en)? tiempos? temps tempos? czasy? overs? ups? change""")
_GENERAL = rf"{_FROM}|{_TO}|{_FILLERS}|\w*(?:{_CHANGEOVER})\w*"


class Matrix(NamedTuple):
    """A table of changeovers as a file gives it."""

    origin: str  # such as "sheet 'Changeover Saw'"
    hints: list[str]  # texts that may name its machine, the nearest first
    labels: list[str] | None  # f jobs or families; None if they are the jobs in their order
    columns: list[Measure]  # f columns "to", each with f rows "from" and perhaps one more for the first job


def _read_columns(body: Grid, origin: str, hints: list[str], choices: Choices) -> list[Measure]:
    """Read the cells of a table whose rows are in the order of its columns. Only the diagonal may be left out."""
    unit, width = Unit(), len(body.columns)
    for hint in hints:
        unit = unit.over(unit_of(hint)._replace(other=None, pieces=None))
    rows = [[*row[:k], *map(without_weak_marks, row[k : k + 1]), *row[k + 1 :]] for k, row in enumerate(body.rows)]
    table = Frame([""] * width, replace(body, rows=rows), [], [unit] * width, [Unit()] * width)
    columns = [read_times(table, column, "changeover", replace(choices, skip_empty=True)) for column in range(width)]
    for column, measure in enumerate(columns):
        for row in () if measure.absent is None else np.flatnonzero(measure.absent).tolist():
            if row != column:
                raise body.error(
                    row, column, "the changeover is missing: write x if it is forbidden, or the time that it takes"
                )
    return [replace(measure, title=origin) for measure in columns]


def _square_at(grid: Grid, top: int) -> tuple[list[int], list[int], int] | None:
    """Find a table whose header is row `top`, and whose rows bear the labels of its columns.

    Returns its rows in the order of its columns, with any row for the first job last; its columns; and the column
    of the rows' labels.
    """
    for side in range(min(2, len(grid.columns) - 2)):
        columns = [each for each in range(side + 1, len(grid.columns)) if grid.rows[top][each]]
        labels = [re.sub(rf"^{_TO} ", "", spelling(grid.rows[top][each])) for each in columns]
        below = [re.sub(rf"^{_FROM} ", "", spelling(row[side])) for row in grid.rows[top + 1 : top + len(labels) + 2]]
        if len(set(labels)) == len(labels) > 1 and set(labels) <= set(below):
            rows = [top + 1 + below.index(label) for label in labels]
            for index, label in enumerate(below):
                is_first = not label or label in DASHES or re.fullmatch(rf"{_FIRST}(?: .*)?", words.plain(label))
                cells = [grid.rows[top + 1 + index][each] for each in columns]
                if (
                    label not in labels
                    and is_first
                    and all(is_amount(cell) or cell.lower() in FORBIDDEN for cell in cells)
                    and list(map(spelling, cells)) != labels
                ):
                    rows.append(top + 1 + index)
            return rows, columns, side
    return None


def _squares(grid: Grid, origin: str, choices: Choices, notes: list[str]) -> list[Matrix]:
    """Read the square tables of a grid, which may stand one under another, each below a title."""
    matrices: list[Matrix] = []
    top, titles, skipped = 0, list[str](), list[int]()
    while top < len(grid.rows) and len(titles) < 10:
        if (found := _square_at(grid, top)) is None:
            titles.insert(0, " ".join(filter(None, grid.rows[top])))
            skipped.append(top)
            top += 1
            continue
        rows, columns, side = found
        corner = " ".join(grid.rows[top][: side + 1])
        hints, body = [corner, *titles, grid.sheet or ""], grid.of_rows(rows).of_columns(columns)
        has_sign = re.search(rf"{_CHANGEOVER}|\b{_FROM}\b.*\b{_TO}\b", words.folded(" ".join(hints))) is not None
        is_hollow = all(
            not is_number(row[k]) or not row[k].strip("0.,") for k, row in enumerate(body.rows[: len(columns)])
        )
        labels = [re.sub(rf"(?i)^{_TO} ", "", grid.rows[top][each]) for each in columns]
        # Jobs 1 to 4 on machines 1 to 4 make a square too.
        is_directed = (
            re.search(rf"\b{_FROM}\b|\b{_TO}\b|change ?over", words.plain(f"{corner} {grid.sheet}")) is not None
        )
        if all(map(is_number, labels)) and not (
            (is_hollow and has_sign) or is_directed or (is_hollow and len(labels) > 2)
        ):
            return []
        if re.fullmatch(rf"{_TO} .*\b{_FROM}\b.*", words.plain(corner)) and len(rows) == len(columns):
            body = body.transposed()
            notes.append(f"the rows of {origin} taken as the next job")
        place = origin if not matrices else f"{origin}, {grid.row_name(top)}"
        matrices.append(Matrix(place, hints, labels, _read_columns(body, place, hints, choices)))
        skipped += sorted(set(range(top + 1, max(rows))) - set(rows))
        top, titles = max(rows) + 1, []
    skipped += range(top, len(grid.rows))
    if matrices and (lost := [row for row in skipped if sum(map(is_amount, grid.rows[row])) > 1]):
        raise grid.error(
            lost[0], 0, "the row belongs to no column of the changeovers: call it Start if it is for the first job"
        )
    notes += [f"skipped {listed(list(map(grid.row_name, skipped)))} of {origin}"] if matrices and skipped else []
    return matrices


def _from_list(grid: Grid, origin: str, choices: Choices, notes: list[str]) -> list[Matrix]:
    """Read a table with a row for each changeover: from, to, the time, and perhaps the machine."""
    for top, header in enumerate(grid.rows[:5]):  # noqa: B007
        names = list(map(words.plain, header))
        ends = [
            [k for k, name in enumerate(names) if re.fullmatch(rf"{end}(?: \w+)?|\w+ {end}", name)]
            for end in (_FROM, _TO)
        ]
        if all(ends) and ends[0][0] != ends[1][0]:
            break
    else:
        return []
    body, (source, target) = grid.of_rows(slice(top + 1, None)), (each[0] for each in ends)
    machine = next((k for k, name in enumerate(header) if words.role(name) in ("machine", "step")), None)
    timed = [
        k for k in range(len(header)) if k not in (source, target, machine) and any(map(is_amount, body.column(k)))
    ]
    if not timed or not set(map(spelling, body.column(source))) & set(map(spelling, body.column(target))):
        return []
    named = [
        k for k in timed if words.role(header[k]) == "time" or words.constraint(header[k]) or unit_of(header[k]).time
    ]
    timed = timed if machine is None and len(named) in (0, len(timed)) else (named or timed)[:1]
    notes += [
        f"column {name!r} of {origin} not used"
        for k, name in enumerate(header)
        if k not in (source, target, machine, *timed)
    ]
    table = Frame(header, body, [], list(map(unit_of, header)), [unit_of(grid.sheet or "")] * len(header))
    targets = {spelling(label): label for label in body.column(target)}
    firsts = {
        key for key in map(spelling, body.column(source)) if key not in targets and re.fullmatch(f"{_FIRST}|-|", key)
    }
    labels = {spelling(label): label for label in body.column(source) if spelling(label) not in firsts} | targets
    index = {key: place for place, key in enumerate(labels)} | dict.fromkeys(firsts, len(labels))
    groups = [""] * len(body.rows) if machine is None else body.column(machine)
    limits.check(len(labels) ** 2 * len(set(groups)) * len(timed), limits.MOST_CELLS, "changeovers")
    rows = {group: np.full((len(labels) + bool(firsts), len(labels)), -1) for group in dict.fromkeys(groups)}
    for row, (group, cells) in enumerate(zip(groups, body.rows, strict=True)):
        if rows[group][pair := (index[spelling(cells[source])], index[spelling(cells[target])])] >= 0:
            raise body.error(row, source, f"the changeover from {cells[source]!r} to {cells[target]!r} stands twice")
        rows[group][pair] = row
    matrices, shown = [], [*labels.values(), "the start"]
    for group, places in rows.items():
        if len(missing := np.argwhere((places < 0) & ~np.eye(*places.shape, dtype=bool))):
            pair_text = f"from {shown[missing[0][0]]!r} to {shown[missing[0][1]]!r}{f' on {group}' * bool(group)}"
            raise ValueError(f"{origin} has no changeover {pair_text}: add its time, or x if it is forbidden")
        for column in timed:
            times = read_times(table, column, "changeover", choices)
            values = np.where(places < 0, 0, times.values[places])
            columns = [replace(times, values=each, absent=None, title=origin) for each in values.T]
            hints = [f"machine {group}"] if group else [header[column], grid.sheet or ""]
            matrices.append(Matrix(origin, hints, list(labels.values()), columns))
    return matrices


def _question_kind(matrix: Matrix, sheet: str | None, choices: Choices) -> None:
    """Ask whether a table holds changeovers at all, if its name or its shape speaks of something other than time."""
    text = " ".join(matrix.hints)
    if choices.literal or choices.sheets.get(sheet or "") == "changeovers" or any(each.unit for each in matrix.columns):
        return
    values = np.column_stack([each.values for each in matrix.columns])
    # A share or a likeness is greatest between a thing and itself, where a changeover is least.
    is_likeness = values.diagonal().min() >= values.max() > values.min() and not re.search(
        _CHANGEOVER, words.folded(text)
    )
    if not words.speaks_of_time(text) and (words.speaks_of_other(text) or is_likeness):
        line = f", or write {setting(sheet, 'changeovers', 'sheets')}" if sheet else ""
        raise ValueError(
            f"{matrix.origin} may hold something other than times of changeovers, such as costs: leave it out "
            f"with --ignore, or put a unit such as (min) in its corner{line}"
        )


def read_changeovers(grid: Grid, origin: str, choices: Choices, notes: list[str]) -> list[Matrix]:
    """Read the tables of changeovers in a grid. The list is empty if it holds something else."""
    if matrices := _squares(grid, origin, choices, notes) or _from_list(grid, origin, choices, notes):
        for matrix in matrices:
            _question_kind(matrix, grid.sheet, choices)
        return matrices
    size, hints = len(grid.rows), [grid.sheet or ""]
    is_hollow = size == len(grid.columns) > 1 and all(row[k] in ("", "0", *DASHES) for k, row in enumerate(grid.rows))
    if is_hollow and is_amount(grid.rows[0][1]) and is_amount(grid.rows[1][0]):
        return [Matrix(origin, hints, None, _read_columns(grid, origin, hints, choices))]
    return []


def _machines_of(matrix: Matrix, machines: Sequence[str], others: Sequence[str]) -> list[int]:
    """The machines that a table's name or title names, and none if it is for all.

    `others` are words that are known not to be machines.
    """
    names = list(map(words.without_unit, machines))
    for hint in matrix.hints:
        text = f" {words.plain(hint.replace('(', ' ').replace('[', ' '))} "
        found = [k for k, name in enumerate(names) if name and f" {name} " in text and not re.fullmatch(_TO, name)]
        found = [k for k in found if not any(f" {names[k]} " in f" {names[each]} " for each in found if each != k)]
        found = found or [k for k, name in enumerate(names) if text.endswith(f" {name} ") and len(text.split()) == 2]
        if (number := re.search(r" (?:m|machine|stage|station|\w*(?:over|up)s?) (\d{1,4}) $", text)) and not found:
            found = [k for k, name in enumerate(names) if re.findall(r"\d+", name) == [number[1]]]
            found = found or [
                k for k in range(len(names)) if k + 1 == int(number[1]) and not re.search(r"\d", names[k])
            ]
        if found and not re.fullmatch(r" (?:sheet|tabelle|hoja|feuil) \d+ ", text):
            return found
    name = words.plain(matrix.hints[-1])
    rest = [
        each
        for each in name.split()
        if not (re.fullmatch(_GENERAL, each) or words.role(each) or time_unit(each) or each in others)
    ]
    is_one_more = len(rest) == 1 and (re.search(_CHANGEOVER, name) or name.startswith("machine "))
    if is_one_more or any(get_close_matches(each, names, cutoff=0.8) for each in rest):
        raise ValueError(
            f"{matrix.origin} seems to be for {rest[0]!r}, which is none of the machines {listed(machines)}: "
            "give it a machine's name, or call it Changeover for all"
        )
    return []


def _families(matrix: Matrix, jobs: Sequence[str], spares: Sequence[Spare]) -> tuple[list[str], Spare | None]:
    """Each job's label in a table of changeovers, and the column that holds those unless they are the jobs' names."""
    if matrix.labels is None:
        if len(matrix.columns) != len(jobs):
            raise ValueError(
                f"{matrix.origin} has {len(matrix.columns)} rows for {len(jobs)} jobs: label its rows and columns"
            )
        return list(jobs), None
    known = set(map(spelling, matrix.labels))
    options: list[tuple[list[str], Spare | None]] = [
        (each.body.column(each.column), each)
        for each in spares
        if each.role not in ("after", "shown") and (each.role != "key" or each.body.column(each.column) != list(jobs))
    ]
    declared = [each for each in options if each[1] and each[1].role == "family"]
    fitting = [each for each in (*declared, (list(jobs), None), *options) if set(map(spelling, each[0])) <= known]
    if fitting and fitting[0][1] and fitting[0][1].role != "family" and fitting[-1][0] != fitting[0][0]:
        raise ValueError(f"several columns hold the labels of {matrix.origin}: choose one as in --columns family=NAME")
    if fitting:
        return fitting[0]
    if matrix.labels == [str(job + 1) for job in range(len(jobs))] and not declared:
        return list(matrix.labels), None
    cells, spare = max(
        [*declared, (list(jobs), None), *options], key=lambda each: len(known & set(map(spelling, each[0])))
    )
    missing = next(cell for cell in cells if spelling(cell) not in known)
    raise ValueError(
        f"{matrix.origin} has no changeovers for {missing!r}{f' of {spare.title}' if spare else ''}: "
        "its labels must be the jobs, or their families as in --columns family=NAME"
    )


def changeover_arguments(
    tables: list[tuple[Matrix, Numbers]],
    jobs: Sequence[str],
    machines: Sequence[str],
    stages: Sequence[str],
    spares: list[Spare],
    notes: list[str],
) -> dict[str, Any]:
    """Turn tables and their values into arguments of `Instance`. Columns that serve as families become "used".

    Machines may group the jobs differently, by colour on one and by size on another. A family is then each
    combination that occurs. `stages` names each machine's stage, whose table serves the machines without their own.
    """
    others = [word for each in spares for word in words.plain(each.title).split()]
    table_of: dict[int | None, int] = {}  # by machine, with None for all others
    labels, sources = [], []
    groups = [stage for stage in dict.fromkeys(stages) if stage not in machines]
    named = [_machines_of(matrix, [*machines, *groups], others) for matrix, _ in tables]
    for index, (matrix, _) in enumerate(tables):
        meant = [groups[each - len(machines)] for each in named[index] if each >= len(machines)]
        own = [
            k
            for k, stage in enumerate(stages)
            if k in named[index] or (stage in meant and not any(k in each for each in named))
        ]
        if named[index] and not own:
            raise ValueError(f"{matrix.origin} is not needed, as each machine has its own: leave it out with --ignore")
        for machine in own or [None]:  # type: ignore[list-item]
            if table_of.setdefault(machine, index) != index:
                raise ValueError(
                    f"{tables[table_of[machine]][0].origin} and {matrix.origin} are for the same machines: "
                    f"name each after its machine, as in 'Changeover {machines[0]}'"
                )
        cells, spare = _families(matrix, jobs, spares)
        labels.append(cells)
        sources.append(spare)
        where = listed([machines[each] for each in own]) if own else f"every {'other ' * (len(tables) > 1)}machine"
        notes.append(f"changeovers on {where} from {matrix.origin}, by {spare.title if spare else 'job'}")
        notes += [f"{count} of them forbidden"] if (count := int((tables[index][1] == np.inf).sum())) else []
    if None not in table_of and (bare := [name for k, name in enumerate(machines) if k not in table_of]):
        notes.append(f"no changeovers on {listed(bare)}")
    spares[:] = [each._replace(role="used") if any(each is source for source in sources) else each for each in spares]
    keys = list(zip(*(map(spelling, cells) for cells in labels), strict=True))
    members: dict[tuple[str, ...], int] = {}  # a job of each family
    for job, key in enumerate(keys):
        members.setdefault(key if all(sources) else (str(job),), job)
    arranged = []
    for (matrix, values), cells in zip(tables, labels, strict=True):
        place = {spelling(label): index for index, label in enumerate(matrix.labels or cells)}
        order = [place[spelling(cells[job])] for job in members.values()]
        first = values[-1, order] if len(values) > len(place) else np.zeros(len(order), int)
        arranged.append(np.vstack([values[np.ix_(order, order)], first]))
    by_machine = [table_of.get(k, table_of.get(None)) for k in range(len(machines))]
    stack = (
        arranged[0]
        if list(table_of) == [None]
        else np.stack([np.zeros_like(arranged[0]) if each is None else arranged[each] for each in by_machine])
    )
    arguments = {"changeover": stack[..., :-1, :]} | (
        {"first_changeover": stack[..., -1, :]} if stack[..., -1, :].any() else {}
    )
    if not all(sources):
        return arguments
    numbers = {key: number for number, key in enumerate(members)}
    distinct = list({id(source): cells for source, cells in zip(sources, labels, strict=True)}.values())
    names = [" / ".join(cells[job] for cells in distinct) for job in members.values()]
    return arguments | {"family": [numbers[key] for key in keys], "family_names": names}
