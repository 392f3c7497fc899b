"""The settings file, which holds a reading and the options in TOML so that the next export is read the same way."""

import os
import tomllib
from collections import Counter
from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from fsjax._io.reading import words
from fsjax._io.reading.survey import IN_DOUBT, ROLES, ColumnReading, Pin, TableReading, quoted
from fsjax._io.reading.units import unit_of
from fsjax._util.loading import naming, read_bytes
from fsjax._util.tables import printable

_TEXTS = "objective", "sheet", "job_data", "jobs_in", "decimal", "encoding", "time_unit", "date_order", "blocking"
_SWITCHES = "literal", "skip_empty", "lags_on_clock", "no_wait", "per_piece", "all_columns"
# The entries of these add to the caller's. Any other option of the caller replaces the one in the settings.
_ADDING = "ignore", "holidays", "down", "machine_shifts", "unbroken", "hard_deadline", "after", "forbid"
_LISTS = *_ADDING, "machines", "shifts", "show", "leave_out", "parallel", "stages", "priorities"
_KINDS: dict[str, Any] = {
    **dict.fromkeys(_TEXTS, (str, "a text in quotes")),
    **dict.fromkeys(_SWITCHES, (bool, "true or false")),
    **dict.fromkeys(_LISTS, (str | list | dict, "a text or a list")),
    **dict.fromkeys(("columns", "sheets"), (dict, "a section in square brackets")),
    "plan_start": (str | date, "a date"),
    "buffer": (int, "a whole number"),
}
_MOST_BYTES = 10**7
_EXAMPLES = {
    "objective": '"tardiness"',
    "plan_start": '"2027-03-01 06:00"',
    "time_unit": '"min"',
    "shifts": '["Mon-Fri 06:00-14:00"]',
    "holidays": '["2027-03-26"]',
    "parallel": "{ Press = 2 }",
    "stages": '{ Print = ["Old press", "New press"] }',
    "leave_out": '["Done", "Cancelled"]',
    "priorities": "{ High = 3, Low = 1 }",
}


def _pin(name: str, entry: Any) -> Pin:
    """A column's entry, which is its role or a table with that."""
    fields = entry if isinstance(entry, dict) else {"role": entry}
    if not fields.keys() <= set(Pin._fields) or not all(isinstance(each, str) for each in fields.values()):
        raise ValueError(f'column {name!r} must have a role in quotes, or be like {{ role = "time", unit = "min" }}')
    role = fields["role"].strip().lower().replace(" ", "_").replace("-", "_")
    role = {"weights": "weight", "ignore": "unused", "name": "job"}.get(role, role)
    if role not in (*ROLES, IN_DOUBT):
        raise ValueError(f"column {name!r} has the unknown role {role!r}: the roles are {', '.join(ROLES)}")
    if "unit" in fields and (not any(unit := unit_of(f"({fields['unit']})")) or unit.other):
        raise ValueError(
            f"column {name!r} has the unknown unit {fields['unit']!r}: use s, min, h or d, or as in min/pc"
        )
    return Pin(**fields | {"role": role})


def _pins(columns: dict[str, Any]) -> dict[str | None, dict[str, Any]]:
    """The columns' entries by sheet, and under None those for any sheet."""
    sheets = {name: each for name, each in columns.items() if isinstance(each, dict) and "role" not in each}
    sections: dict[str | None, Any] = {None: {name: each for name, each in columns.items() if name not in sheets}}
    sections.update(sheets.items())
    return {sheet: {name: _pin(name, each) for name, each in entries.items()} for sheet, entries in sections.items()}


def load_settings(settings: Any) -> dict[str, Any]:
    """The checked content of a settings file, or of a dictionary like one. None has none."""
    if settings is None or isinstance(settings, Mapping):
        return _checked(dict(settings or {}))
    if not isinstance(settings, str | os.PathLike):
        raise TypeError(f"settings must be a path or a dictionary, not {type(settings).__name__}")
    with naming(settings):
        try:
            data = _checked(tomllib.loads(read_bytes(settings, _MOST_BYTES).decode("utf-8-sig")))
        except (UnicodeError, RecursionError, tomllib.TOMLDecodeError) as error:
            raise ValueError(f"the settings must be TOML in UTF-8: {error}") from None
    return data | ({"job_data": str(Path(settings).parent / data["job_data"])} if "job_data" in data else {})


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    data = {str(name).replace("-", "_"): value for name, value in given.items()}
    for name, value in data.items():
        if name not in _KINDS:
            known = get_close_matches(name, _KINDS, 1) or _KINDS
            raise ValueError(f"there is no setting {name!r}: try {', '.join(known)}, or put a column under [columns]")
        entries = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        is_flat = name not in _LISTS or all(isinstance(each, str | date | list | int | float) for each in entries)
        if not isinstance(value, _KINDS[name][0]) or not is_flat:
            raise ValueError(f"the setting {name} must be {_KINDS[name][1]}, not {value!r}")
    for sheet, role in data.get("sheets", {}).items():
        if role not in ("changeovers", "unused"):
            raise ValueError(f'sheet {sheet!r} must be "changeovers" or "unused", not {role!r}')
    # A line at the end of the file falls into its last section.
    sections = [columns := data.get("columns", {}), *(each for each in columns.values() if isinstance(each, dict))]
    if misplaced := [
        name
        for each in sections
        for name, value in each.items()
        if name in _KINDS and not isinstance(value, dict) and value not in (*ROLES, IN_DOUBT)
    ]:
        raise ValueError(f"the setting {misplaced[0]} must stand above the line [columns]")
    data["may_be_absent"] = [str(each).strip() for each in _entries("ignore", data.get("ignore", []))]
    data["pins"] = _pins(data.pop("columns", {}))
    return data | ({"columns": data.pop("machines")} if "machines" in data else {})


def _entries(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.split(",") if name == "ignore" else [value]
    return list(value.items() if isinstance(value, Mapping) else value)


def with_options(settings: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, changed by those of the caller's options that were given."""
    given = {
        name: value
        for name, value in options.items()
        if value is not None and (value is not False or name == "per_piece")
    }
    both = [name for name in _ADDING if name in given and name in settings]
    return settings | given | {name: _entries(name, settings[name]) + _entries(name, given[name]) for name in both}


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{name if name in Pin._fields else quoted(name)} = {_toml(each)}" for name, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value).lower() if isinstance(value, int | float) else quoted(str(value))


def _comment(text: str) -> str:
    return f"# {printable(' '.join(text.split()))}"


def _column_line(column: ColumnReading) -> str:
    fields = {"role": column.role, "unit": column.unit, "machine": column.machine}
    fields = {name: value for name, value in fields.items() if value}
    line = f"{quoted(column.name)} = {_toml(fields if len(fields) > 1 else column.role)}"
    return f"{line:<44} {_comment(f'''{column.evidence}; such as {', '.join(column.samples)}''')}"


def settings_text(options: Mapping[str, Any], tables: list[TableReading], folder: Path) -> str:
    """The commented file for a reading, and for the options that it was made with. It will be saved in `folder`."""
    options = {
        ("machines" if name == "columns" else name): value
        for name, value in options.items()
        if name not in ("pins", "may_be_absent", "all_columns")
    }
    if "job_data" in options:
        options["job_data"] = os.path.relpath(options["job_data"], folder)
    lines = [
        "# How fsjax reads this kind of file. Use it with --settings. An option on the command line comes first.",
        "",
    ]
    lines += [f"{name} = {_toml(value)}" for name, value in options.items() if name != "sheets"]
    lines += ["all_columns = true  # Any other column is reported as new, and is no machine."]
    lines += [f"# {name} = {example}" for name, example in _EXAMPLES.items() if name not in options]
    lines += (
        ["", "[sheets]", *(f"{quoted(name)} = {quoted(role)}" for name, role in options["sheets"].items())]
        if options.get("sheets")
        else []
    )
    lines += ["", f"# The roles are {', '.join(ROLES[:10])},", f"# {', '.join(ROLES[10:])}.", "[columns]"]
    tables = [table for table in tables if table.columns]
    seen: Counter[tuple[str | None, str]] = Counter()
    for table in sorted(tables, key=lambda table: (table.sheet is not None, table.sheet or "")):
        # The only sheet of an export may have another name each time.
        sheet = table.sheet if len(tables) > 1 else None
        lines += (
            ["", f"[columns.{quoted(sheet)}]"] if sheet is not None and not any(key[0] == sheet for key in seen) else []
        )
        lines.append(_comment(f"{table.extent}: {table.kind}"))
        for column in table.columns:
            seen[key := (sheet, words.spelling(column.name))] += 1
            lines += [_column_line(column)] * (seen[key] == 1)
    return "\n".join(lines) + "\n"
