"""Finds the parallel machines in a table with one row for each operation."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices
from fsjax._io.reading.grids import is_number
from fsjax._io.reading.inference.framing import Frame
from fsjax._io.reading.inference.operation_columns import count_pairs, numbered_labels
from fsjax._io.reading.units import name_key
from fsjax._util.numbers import Ints

_ALTERNATIVE = r"(?:alt|alternat\w+|ausweich\w*)(?: ?(?:machines?|maschinen?|resources?|work cent\w+))?(?: \d)?"
_SURELY_BETWEEN = r"\s*\|\s*|\s+or\s+"
_BETWEEN = rf"{_SURELY_BETWEEN}|\s*[,;/]\s*"


def _listed_machines(cells: list[str]) -> dict[str, list[str]]:
    """The machines in each cell that lists several. "Cut/Fold" is one machine, unless a part also stands elsewhere."""
    parts = {cell: list(filter(None, re.split(_BETWEEN, cell))) for cell in cells}
    uses = Counter(part for each in parts.values() for part in each)

    def is_list(cell: str) -> bool:
        is_one_kind = len({re.sub(r"\d+$| [A-Z]$", "", part) for part in parts[cell]}) == 1
        return (
            bool(re.search(_SURELY_BETWEEN, cell))
            or is_one_kind
            or any(part in parts for part in parts[cell])
            or all(uses[part] > 1 for part in parts[cell])
        )

    return {cell: each for cell, each in parts.items() if len(each) > 1 and is_list(cell)}


def with_distinct_machines(table: Frame, roles: list[str | None]) -> Frame:
    """Where each stage numbers its machines from 1 again, put the stage before each number."""
    body, column = table.body, roles.index("machine")
    if "step" not in roles or not re.match("stage|stufe|etap", words.plain(table.header[at := roles.index("step")])):
        return table
    (_, job), (names, machine), (stages, stage) = (numbered_labels(body, k) for k in (roles.index("job"), column, at))
    is_numbered = all(re.fullmatch(r"\D{0,8}\d{1,3}", name) for name in names)
    if not is_numbered or len(job) in (count_pairs(job, machine), count_pairs(job, stage)):
        return table
    labels = (
        f"{stages[s]}{'.' if (stages[s] + names[k]).isdigit() else ' '}{names[k]}"
        for s, k in zip(stage, machine, strict=True)
    )
    rows = [[*row[:column], label, *row[column + 1 :]] for row, label in zip(body.rows, labels, strict=True)]
    return table._replace(body=replace(body, rows=rows))


def one_machine_to_a_row(table: Frame, roles: list[str | None]) -> tuple[Frame, Ints | None]:
    """Repeat each row that names several machines, in one cell or in further columns, whose role becomes "used".

    Also returns each new row's old one, or None if nothing was repeated.
    """
    body, column = table.body, roles.index("machine")
    further = [k for k, name in enumerate(table.header) if re.fullmatch(_ALTERNATIVE, words.plain(name))]
    further = [
        k for k in further if not all(is_number(cell) or words.yes_or_no(cell) is not None for cell in body.coded(k)[0])
    ]
    lists = _listed_machines([cell for each in (column, *further) for cell in body.coded(each)[0]])
    if not lists and not further:
        return table, None
    named = [
        (row, name)
        for row, cells in enumerate(body.rows)
        for cell in (cells[column], *filter(None, (cells[each].strip("-") for each in further)))
        for name in lists.get(cell, [cell])
    ]
    for each in further:
        roles[each] = "used"
    rows = [[*body.rows[row][:column], name, *body.rows[row][column + 1 :]] for row, name in named]
    origins = [row for row, _ in named]
    return table._replace(body=replace(body.of_rows(origins), rows=rows)), np.array(origins)


def stages_of(
    table: Frame,
    roles: list[str | None],
    job: Ints,
    machines: tuple[list[str], Ints],
    origins: Ints | None,
    choices: Choices,
) -> tuple[list[str], Ints]:
    """The stages' names, and each machine's index into them.

    Machines share a stage if the caller says so, or if some job lists both for one step. `job` and the second part of
    `machines` hold each row's index, and `origins` comes from `one_machine_to_a_row`.
    """
    names, machine = machines
    given = [choices.stage_of(name) for name in names]
    keys = [name_key(stage or "") for stage in given]
    groups = [[k for k, key in enumerate(keys) if key == each] for each in set(keys) - {""}]
    operation, labels, step = origins, list[str](), None
    if "step" in roles:
        labels, step = numbered_labels(table.body, roles.index("step"))
        has_one_label = count_pairs(machine, step) == len(names)
        has_gaps = len(job) < (job.max() + 1) * len(names)
        # A column that only groups the machines of a line, as a department does, has every job on every machine.
        is_choice = has_gaps or words.is_stage(table.header[roles.index("step")])
        if count_pairs(job, step) < len(job) and len(labels) > 1 and (is_choice or all(map(is_number, labels))):
            operation = job * len(labels) + step
        if has_one_label and not any(map(is_number, labels)) and has_gaps and not choices.skip_empty:
            operation = step
        labels = labels if has_one_label else []
    if operation is not None:
        order = np.argsort(operation, kind="stable")
        before, after = (machine[each[np.diff(operation[order]) == 0]] for each in (order[:-1], order[1:]))
        groups += [list(divmod(pair, len(names))) for pair in np.unique(before * len(names) + after).tolist()]
    first = np.arange(len(names))
    for group in groups:
        first[np.isin(first, first[group])] = first[group].min()
    firsts, stage = np.unique(first, return_inverse=True)

    def title(k: int) -> str:
        members = [names[each] for each in np.flatnonzero(first == k)]
        if len(members) == 1:
            return given[k] or names[k]
        label = labels[step[np.argmax(machine == k)]] if labels and step is not None else "0"
        stems = {re.sub(r"[ _.-]*\d+$| [A-Z]$", "", member) for member in members}
        stem = stems.pop() if len(stems) == 1 else ""
        return given[k] or (label if not is_number(label) else stem if len(stem) > 2 else " / ".join(members))

    titles = list(map(title, firsts.tolist()))
    return titles if len(set(titles)) == len(titles) else [f"stage {k + 1}" for k in range(len(titles))], stage
