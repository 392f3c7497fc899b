"""The options that every reader takes, and the types that it returns."""

import codecs
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from fsjax._core.calendar import check_time_unit, split_holidays, to_date, to_holidays
from fsjax._core.shifts import parse_shifts
from fsjax._io.reading.grids import Grid
from fsjax._io.reading.survey import Pin, TableReading
from fsjax._io.reading.units import name_key
from fsjax._io.reading.words import spelling
from fsjax._util.dates import check_date_order


def _entries(option: Iterable[str | int] | str | None) -> list[str] | None:
    """The entries of an option that is a list, or a text with commas."""
    if option is None:
        return None
    return [str(entry).strip() for entry in (option.split(",") if isinstance(option, str) else option)]


def _repeated(option: Any) -> tuple[Any, ...]:
    """The entries of an option that may be repeated. A dictionary gives its pairs."""
    if not isinstance(option, Iterable | None):
        raise TypeError(f"expected a text, a list or a dictionary, not {option!r}: see help(fsjax.read)")
    if option is None or isinstance(option, str):
        return () if option is None else (option,)
    return tuple(option.items() if isinstance(option, Mapping) else option)


def _counts(option: Any) -> tuple[tuple[str | None, int], ...]:
    """The names and counts of `--parallel`. Counts alone, one for each machine, have None for a name."""
    counts: list[tuple[str | None, int]] = []
    for entry in _repeated(option):
        if not isinstance(entry, str):
            counts.append((entry[0], entry[1]) if isinstance(entry, tuple | list) else (None, entry))
            continue
        for part in filter(str.strip, entry.split(",")):
            if not (match := re.fullmatch(r"(?:(.+)=)?\s*(\d{1,9})\s*", part)):
                raise ValueError(f"--parallel takes a count for each name, as in Press=2,Cut=3, not {part!r}")
            counts.append((match[1] and match[1].strip(), int(match[2])))
    if len({name is None for name, _ in counts}) > 1:
        raise ValueError("--parallel takes a name for every count or for none, as in Press=2,Cut=3 or 2,1,3")
    return tuple(counts)


def _weights(option: Any) -> dict[str, float]:
    """The weight of each priority, by its spelling."""
    weights = {}
    for entry in _repeated(option):
        for part in entry.split(",") if isinstance(entry, str) else ["=".join(map(str, entry))]:
            if not (match := re.fullmatch(r"(.*)=\s*(\d{1,9}(?:\.\d+)?)\s*", part)):
                raise ValueError(f"--priorities takes a weight for each, as in High=3,Low=1, not {part!r}")
            weights[spelling(match[1])] = float(match[2])
    return weights


class Spell(NamedTuple):
    """A time in which a machine is down, as it was written. The `end` "+2 h" is a length, and none means one day."""

    place: str  # where it stands, for errors
    machine: str
    begin: str
    end: str
    unit: str | None = None  # of plain numbers


class Machine(NamedTuple):
    """What a sheet or an option says of a machine."""

    place: str
    name: str
    stage: str | None = None
    speed: float = 1
    copies: int = 1
    shifts: str | None = None
    unbroken: bool = False
    available: Spell | None = None  # ends when it is first free


def _staged(option: Any) -> tuple[Machine, ...]:
    """The machines of `--stage`, whose entries are texts such as "Print=Old,New" or pairs of the two parts."""
    machines: list[Machine] = []
    for entry in _repeated(option):
        if isinstance(entry, Machine):
            machines.append(entry)
            continue
        stage, names = entry.partition("=")[::2] if isinstance(entry, str) else entry
        if not names or not stage:
            raise ValueError(f'--stage takes a name and its machines, as in "Print=Press 1,Press 2", not {entry!r}')
        machines += [Machine("--stage", name, stage.strip()) for name in _entries(names) or ()]
    return tuple(machines)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The caller's options, which overrule a reader's guesses. `fsjax.read` describes each."""

    jobs_in: str | None = None
    columns: Sequence[str | int] | str | None = None
    decimal: str | None = None
    encoding: str | None = None
    literal: bool = False
    ignore: Sequence[str] | str | None = None
    skip_empty: bool = False
    plan_start: date | str | None = None
    time_unit: str | None = None
    shifts: Any = None
    holidays: Any = None
    date_order: str | None = None
    show: Sequence[str] | str | None = None
    lags_on_clock: bool = False
    # Each of these becomes a tuple of entries.
    parallel: Any = None
    stages: Any = None  # of `Machine`, to which a workbook adds those of its sheet
    down: Any = None
    machine_shifts: Any = None
    unbroken: Any = None
    hard_deadline: Any = None
    after: Any = None
    forbid: Any = None
    leave_out: Sequence[str] | str | None = None
    priorities: Any = None
    per_piece: bool | None = None
    # From the settings: the columns by sheet, with None for any sheet, and the roles of sheets.
    pins: Mapping[str | None, Mapping[str, Pin]] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)
    all_columns: bool = False  # whether a column that the settings do not list is new
    # The readers enter here how they read each table, by its sheet and its header. All copies share it.
    survey: dict[tuple[str | None, str], TableReading] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.jobs_in not in (None, "rows", "columns"):
            raise ValueError(f"--jobs-in must be rows or columns, not {self.jobs_in!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"--encoding {self.encoding!r} is unknown: try utf-8, cp1252 or cp1250") from None
        check_date_order(self.date_order)
        if self.time_unit is not None:
            check_time_unit(self.time_unit)
        vars(self).update(shifts=None if self.shifts is None else "; ".join(_repeated(self.shifts)))
        parse_shifts(self.shifts)
        # An iterator would be empty the second time that a reader looked at it.
        vars(self).update(ignore=_entries(self.ignore), columns=_entries(self.columns))
        vars(self).update(show=_entries(self.show), parallel=_counts(self.parallel), stages=_staged(self.stages))
        for name in ("down", "machine_shifts", "unbroken", "hard_deadline", "after", "forbid"):
            vars(self)[name] = _repeated(getattr(self, name))
        vars(self).update(leave_out=_entries(self.leave_out), priorities=_weights(self.priorities))
        if wrong := [each for each in self.unbroken if not isinstance(each, str)]:
            raise ValueError(f"--unbroken takes the names of machines or stages, not {wrong[0]!r}")
        for name in ("down", "machine_shifts", "hard_deadline", "after", "forbid"):
            for each in getattr(self, name):
                if not isinstance(each, str) and not (
                    isinstance(each, Sequence) and len(each) in (2, 2 + (name == "forbid"))
                ):
                    raise ValueError(
                        f"--{name.replace('_', '-')} takes texts or pairs that begin with a name, not {each!r}"
                    )
        days, spells = split_holidays(self.holidays)
        vars(self).update(
            holidays=to_holidays(days, self.date_order), down=(*self.down, *(("*", each) for each in spells))
        )
        if self.plan_start is not None:
            vars(self).update(plan_start=to_date(self.plan_start, "--plan-start", self.date_order))

    @property
    def start(self) -> date | None:
        """The plan's start, which has been parsed."""
        return self.plan_start if isinstance(self.plan_start, date) else None

    @property
    def ignored(self) -> list[str]:
        """The names of the rows, columns and sheets to leave out."""
        return list(filter(None, self.ignore or ()))

    @property
    def column_entries(self) -> list[str]:
        """The entries of `--columns`, such as "2-5" or "due=Deadline"."""
        return list(map(str, self.columns or ()))

    def ignores(self, name: str) -> bool:
        return self.ignore is not None and name.casefold() in map(str.casefold, self.ignored)

    def pins_of(self, sheet: str | None) -> dict[str, Pin]:
        """What the settings say of a sheet's columns, by their spelling."""
        own = self.pins.get(sheet, {})
        return {spelling(name): pin for name, pin in (*self.pins.get(None, {}).items(), *own.items())}

    def note_sheet(self, grid: Grid, kind: str) -> None:
        """Enter in the survey a sheet whose columns have no roles to choose."""
        for key in [key for key in self.survey if key[0] == grid.sheet is not None]:
            del self.survey[key]
        self.survey[grid.sheet, ""] = TableReading(grid.sheet, grid.extent, kind, [])

    def shows(self, name: str) -> bool:
        return bool(self.show) and name_key(name) in map(name_key, self.show or ())

    def stage_of(self, machine: str) -> str | None:
        """The stage of a machine that is known to work in parallel with another."""
        stage = next((each.stage for each in self.stages if name_key(each.name) == name_key(machine)), None)
        return (
            stage if stage and sum(name_key(each.stage or "") == name_key(stage) for each in self.stages) > 1 else None
        )

    def refuse_columns(self) -> None:
        """Raise ValueError if columns were chosen. A reader calls this for a source that is not a table."""
        if self.columns is not None:
            raise ValueError("--columns chooses among the columns of a table, and this is no table")


class Spare(NamedTuple):
    """A column with a cell for each job that is used only if something else needs it.

    Times per piece need the quantities, and a table of changeovers needs the families.
    """

    title: str
    role: str | None
    body: Grid  # a row for each job
    column: int
    name: str = ""  # as in the header


class Reading(NamedTuple):
    """What a reader made of a source, before it is checked as an instance."""

    arguments: dict[str, Any]  # of `Instance`, where a `Measure` may stand for an array, and those of `assemble`
    notes: list[str]  # where things came from, and what was guessed
    spares: Sequence[Spare] = ()


class Found(NamedTuple):
    """One of the instances in a file. It is read only on demand, so a fault in it does not affect the others."""

    name: str | None
    read: Callable[[], Reading]


def ignored_note(name: str) -> str:
    """The note for something that `--ignore` left out."""
    return f"{name!r} ignored"


def listed(names: Sequence[str]) -> str:
    """Join the first few names for a note, and count the rest."""
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def orientation_note(jobs_in: str) -> str:
    """The note that tells the user which way the jobs were guessed to run."""
    return f"jobs taken to be {jobs_in} (--jobs-in {'columns' if jobs_in == 'rows' else 'rows'} reads it the other way)"
