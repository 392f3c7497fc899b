"""Takes out of a table what stands in it but is not to be planned: a table at its side, and orders that are done."""

import re
from itertools import pairwise

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, listed
from fsjax._io.reading.grids import Grid, is_amount
from fsjax._io.reading.survey import quoted

_SAMPLE = 300
_FINISHED = words.any_of("""
    done completed? finished closed shipped delivered invoiced cancell?ed void deleted scrapped rejected on_hold teco
    clsd erledigt fertig abgeschlossen storniert geliefert terminad[oa] cancelad[oa] anulad[oa] cerrad[oa] concluid[oa]
    terminee? annulee? livree? completato annullato chiuso zakonczone anulowane""")


def without_side_tables(grid: Grid, notes: list[str]) -> Grid:
    """Keep the part with the most numbers, if an empty column parts it from a table that has rows of its own."""
    cuts = [at for at, (left, right) in enumerate(pairwise(grid.columns), 1) if right > left + 1]
    if not cuts or len(cuts) > 20:
        return grid
    rows, parts = grid.rows[:_SAMPLE], [range(*ends) for ends in pairwise([0, *cuts, len(grid.columns)])]
    main = max(parts, key=lambda part: (sum(is_amount(row[k]) for row in rows for k in part), -part[0]))
    filled = [at for at, row in enumerate(rows) if any(is_amount(row[k]) for k in main)]

    def is_aside(part: range) -> bool:
        own = [at for at, row in enumerate(rows) if any(row[k] for k in part)]
        if (
            len(part) < 2
            or len(own) < 2
            or not filled
            or 2 * sum(is_amount(rows[at][part[0]]) for at in own) > len(own)
        ):
            return False
        headings = [rows[own[0]][k] for k in part]
        if {*map(words.role, headings)} & {*words.PER_JOB, "after", "status", "quantity"} or any(
            map(words.constraint, headings)
        ):
            return False
        if part[0] < main[0] and not any(words.role(rows[at][main[0]]) in ("job", "name") for at in range(filled[0])):
            return False
        return own[-1] != filled[-1] or any(not any(rows[at][k] for k in main) for at in own if at > filled[0])

    aside = [k for part in parts if part is not main and is_aside(part) for k in part]
    if not aside:
        return grid
    notes.append(f"the table in {listed(list(map(grid.column_name, aside)))} not used")
    kept = grid.of_columns([k for k in range(len(grid.columns)) if k not in aside])
    return kept.without_rows([at for at, row in enumerate(kept.rows) if not any(row)])


def without_finished(
    header: list[str], body: Grid, statuses: list[int], choices: Choices, notes: list[str]
) -> tuple[Grid, set[str], dict[int, str]]:
    """Drop the rows whose cell in one of the columns `statuses` is among those of `--leave-out`.

    Returns the other rows, all cells of the dropped ones, and a question for each column that may mark more.
    """
    unwanted, gone, doubts = set(map(words.spelling, choices.leave_out or ())), set[int](), {}
    for column in statuses:
        values = body.coded(column)[0]
        if found := [each for each in values if words.spelling(each) in unwanted]:
            gone |= (rows := {row for row, cell in enumerate(body.column(column)) if cell in found})
            notes.append(
                f"{len(rows):,} row{'s' * (len(rows) > 1)} left out for {listed(found)} in column {header[column]!r}"
            )
        finished = [each for each in values if re.fullmatch(_FINISHED, words.plain(each)) and each not in found]
        if finished and choices.leave_out is not None:
            notes.append(f"the rows with {listed(finished)} in column {header[column]!r} are planned too (--leave-out)")
        elif finished and not choices.literal:
            doubts[column] = (
                f"column {header[column]!r} says that some orders are {' or '.join(finished[:5])}: leave them out with "
                f"--leave-out {quoted(','.join(finished))}, or leave_out = [{', '.join(map(quoted, finished))}] in "
                f"the --settings, or plan them all with --ignore {quoted(header[column])}"
            )
    cells = {cell for row in gone for cell in body.rows[row]}
    return body.of_rows([row for row in range(len(body.rows)) if row not in gone]) if gone else body, cells, doubts
