"""The explicit reading of a file: each table's place, and each column's role and unit with the evidence for them."""

import json
from typing import NamedTuple

from fsjax._io.reading.units import Unit

IN_DOUBT = "?"
# What settings may say that a column holds.
ROLES = (
    *("job", "time", "machine", "step", "unit", "due", "hard_deadline", "release", "weight", "after"),
    *(
        "quantity",
        "family",
        "status",
        "priority",
        "setup",
        "removal",
        "min_lag",
        "max_lag",
        "exact_lag",
        "lag",
        "unused",
    ),
)


class Pin(NamedTuple):
    """What the settings say of a column."""

    role: str  # one of `ROLES`
    unit: str | None = None  # such as "min/pc"
    machine: str | None = None  # of a setup, a removal or a lag whose header does not name it


class ColumnReading(NamedTuple):
    name: str  # its header, or else its place
    role: str  # one of `ROLES`, or `IN_DOUBT`
    unit: str
    evidence: str
    samples: list[str]
    machine: str | None = None


class TableReading(NamedTuple):
    sheet: str | None
    extent: str  # such as "lines 2-40, columns 1-6"
    kind: str  # such as "a row for each job"
    columns: list[ColumnReading]


def unit_text(unit: Unit) -> str:
    """A unit as a header would have it in brackets."""
    pieces = "" if not unit.pieces else "/pc" if unit.pieces == 1 else f"/{unit.pieces} pcs"
    return f"{'mm:ss' if unit.is_minutes_and_seconds else unit.time or ''}{pieces}"


def quoted(text: str) -> str:
    """A text as TOML writes it."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def setting(name: str, role: str, sheet: str | None = None) -> str:
    """For a question: the line of the settings that gives a column its role."""
    return f"{quoted(name)} = {quoted(role)} under [{sheet or 'columns'}] in the --settings"
