"""Reads the sheets that describe the machines: one with a row for each machine, and one with their downtime."""

import re

from fsjax._core.shifts import parse_shifts
from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Machine, Spell, ignored_note
from fsjax._io.reading.grids import DASHES, Grid, is_number
from fsjax._io.reading.units import unit_of
from fsjax._io.reading.words import any_of

_MACHINES_SHEET = any_of("""
    machines? resources? stations? stages? equipment work_cent(?:er|re)s? maschinen anlagen maquinas macchine maszyny
    machine_(?:list|park|data)""")
_DOWNTIME_SHEET = r"(?:machine |planned )?" + any_of("""
    down_times? down maintenance breakdowns? outages? stoppages? unavailab\\w+ stillstand\\w* wartung\\w* ausfall\\w*
    paradas? mantenimiento arrets?""")
_PLURALS = "machines", "stations", "resources", "maschinen", "maquinas"
_MACHINE_COLUMNS = {
    "stage": any_of("(?:stages?|step|operation|process|stufe|etapa|etape|fase)(?:_name|_no)? (?:machine_)?group"),
    "speed": any_of("(?:relative_)?speed(?:_factor)? factor geschwindigkeit velocidad vitesse"),
    "shifts": any_of("(?:own_)?shifts? working_hours schichten turnos?"),
    "unbroken": any_of("unbroken no_(?:pauses?|breaks?) uninterrupted non_stop (?:may_not|cannot)_pause"),
    "available": any_of("(?:available|free|ready)(?:_from|_at) available verfugbar_ab"),
    "count": any_of("count copies parallel (?:no|number)_of_machines"),
}
_DOWNTIME_COLUMNS = {
    "from": any_of("(?:down_)?(?:from|starts?|begin|since|von|beginn|desde|inicio|debut)(?:_date|_time)*"),
    "to": any_of("(?:down_)?(?:to|ends?|until|till|finish|bis|ende|hasta|fin)(?:_date|_time)*"),
    "day": any_of("date day datum fecha"),
    "length": any_of("duration length hours minutes dauer"),
}


def _table(grid: Grid, patterns: dict[str, str]) -> tuple[list[str], Grid, dict[str, int]] | None:
    """The header, the rows under it, and the column of the "machine" and of each of the `patterns` that has one."""
    for top, header in enumerate(grid.rows[:5]):
        places: dict[str, int] = {}
        for column, name in enumerate(header):
            kinds = [kind for kind, pattern in patterns.items() if re.fullmatch(pattern, words.without_unit(name))]
            for kind in kinds or ["machine"] * (words.role(name) in ("machine", "name", "step")):
                places.setdefault(kind, column)
        # "Print, 2" under "Stage, Machines" counts the machines, and names none.
        if {"machine", "stage"} <= places.keys() and words.plain(header[places["machine"]]) in _PLURALS:
            cells = [row[places["machine"]] for row in grid.rows[top + 1 :]]
            places |= {"count": places.pop("machine")} if all(map(str.isdigit, cells)) else {}
        if "machine" not in places and "stage" in places:
            places["machine"] = places.pop("stage")
        if "machine" in places and len(places) > 1 and not any(map(words.is_surely_job, header)):
            return header, grid.of_rows(slice(top + 1, None)), places
    return None


def _unused(grid: Grid, header: list[str], places: dict[str, int]) -> list[str]:
    others = [name for column, name in enumerate(header) if column not in places.values()]
    return [f"column {name!r} of sheet {grid.sheet!r} not used" for name in others]


def _speed(body: Grid, row: int, column: int, title: str) -> float:
    cell = body.rows[row][column]
    if unit_of(title).other == "rate":
        raise body.error(row, column, f"{title!r} must be a factor, such as 2 for twice as fast, and no rate")
    speed = body.number(row, column, cell.rstrip("%x× "))
    if not speed:
        raise body.error(row, column, "a speed must be above 0: 1 is the usual speed, and 2 is twice as fast")
    # A workbook shows 150% for the number 1.5.
    return speed / 100 if cell.endswith("%") or ("%" in title and speed > 10) else speed


def _machine(header: list[str], body: Grid, places: dict[str, int], row: int) -> Machine:
    cells = {kind: cell for kind, column in places.items() if (cell := body.rows[row][column]) and cell not in DASHES}
    if "machine" not in cells:
        raise body.error(row, places["machine"], "the machine has no name")
    if (unbroken := words.yes_or_no(cells.get("unbroken", ""))) is None:
        raise body.error(row, places["unbroken"], f"{cells['unbroken']!r} is neither yes nor no")
    if not re.fullmatch(r"[1-9]\d{0,2}", count := cells.get("count", "1")):
        raise body.error(row, places["count"], f"{count!r} is no number of machines")
    try:
        parse_shifts(cells.get("shifts"))
    except ValueError as error:
        raise body.error(row, places["shifts"], str(error).removeprefix("--shifts").lstrip(": ")) from None
    place, available = f"sheet {body.sheet!r}, {body.row_name(row)}", None
    if "available" in cells:
        available = Spell(place, cells["machine"], "0", cells["available"], unit_of(header[places["available"]]).time)
    speed = _speed(body, row, places["speed"], header[places["speed"]]) if "speed" in cells else 1
    return Machine(
        place, cells["machine"], cells.get("stage"), speed, int(count), cells.get("shifts"), unbroken, available
    )


def read_machines(grid: Grid, choices: Choices, notes: list[str]) -> list[Machine] | None:
    """The machines that a sheet lists. None if it is no such sheet."""
    if (found := _table(grid, _MACHINE_COLUMNS)) is None:
        return None
    header, body, places = found
    is_named = re.fullmatch(_MACHINES_SHEET, words.plain(grid.sheet or "")) is not None
    if not is_named and (len(places) < len(header) or not places.keys() & {"stage", "speed", "unbroken"}):
        return None
    # A number of shifts, or the hours that are available in a week, say how much a machine works but not when.
    for kind in places.keys() & {"shifts", "available"}:
        if kind == "shifts" or words.without_unit(header[places[kind]]) == "available":
            cells = list(filter(None, body.column(places[kind])))
            if cells and all(is_number(cell) or words.yes_or_no(cell) is not None for cell in cells):
                del places[kind]
    notes += [ignored_note(name) for name in (*header, *body.column(places["machine"])) if choices.ignores(name)]
    places = {
        kind: column for kind, column in places.items() if kind == "machine" or not choices.ignores(header[column])
    }
    if len(places) < 2:
        return None
    notes += [f"machines from sheet {grid.sheet!r}", *_unused(grid, header, places)]
    rows = [row for row, name in enumerate(body.column(places["machine"])) if not choices.ignores(name)]
    return [_machine(header, body, places, row) for row in rows]


def read_downtime(grid: Grid, notes: list[str]) -> list[Spell] | None:
    """The spells that a sheet of downtime lists. None if it is no such sheet."""
    name = words.plain(grid.sheet or "")
    if not re.fullmatch(_DOWNTIME_SHEET, name):
        return None
    header, body, places = _table(grid, _DOWNTIME_COLUMNS) or ([], grid, {})
    if not ("day" in places or ("from" in places and places.keys() & {"to", "length"})):
        if "down" not in name:
            return None
        raise ValueError(f"sheet {grid.sheet!r} needs the columns Machine, From and To, or leave it out with --ignore")
    if "to" in places:
        places.pop("length", None)
    notes += [f"downtime from sheet {grid.sheet!r}"] * bool(body.rows) + _unused(grid, header, places)
    units, spells = {kind: unit_of(f"({header[k]})").time or unit_of(header[k]).time for kind, k in places.items()}, []
    for row, line in enumerate(body.rows):
        cells = {kind: line[column] for kind, column in places.items()}
        if not cells["machine"]:
            raise body.error(row, places["machine"], "the cell is empty: name a machine or a stage, or write all")
        day, begin, end = (cells.get(kind, "") for kind in ("day", "from", "to"))
        begin = f"{re.sub('T00:00:00$', '', day)} {begin}".strip()
        if length := cells.get("length"):
            end = f"+{length} {units['length'] or '' if is_number(length) else ''}".strip()
        place = f"sheet {grid.sheet!r}, {body.row_name(row)}"
        spells.append(Spell(place, cells["machine"], begin, end, units.get("from") or units.get("to")))
    return spells
