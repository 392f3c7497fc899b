"""Decides what each column of a table with a row for each job holds, from its name and the shape of its values."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices
from fsjax._io.reading.grids import DASHES, is_amount, is_error, is_number
from fsjax._io.reading.inference.framing import Frame, counts_up
from fsjax._io.reading.inference.measures import dates_in_disguise
from fsjax._io.reading.survey import setting
from fsjax._io.reading.units import duration
from fsjax._util.dates import is_date
from fsjax._util.numbers import Numbers

_CHOOSE = "--columns chooses the machines"
_ROLES_TO_CHOOSE = (*words.PER_JOB, "job", "name", "quantity", "family", "after", "priority", "machine", "step", "time")
_SAMPLE = 200


def find_columns(table: Frame, label: str) -> list[int]:
    """The columns that an entry of `--columns` means: a name, a number from 1, or a range such as 2-5."""
    for simplify in (str.casefold, words.plain):
        names = [None if name.isdigit() else simplify(name) or None for name in table.header]
        if simplify(label) in names and not re.fullmatch(r"\d+-\d+", label):
            return [names.index(simplify(label))]
    match, places = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", label), list(table.body.columns)
    if match and int(match[1]) in places and int(match[2] or match[1]) in places:
        return list(range(places.index(int(match[1])), places.index(int(match[2] or match[1])) + 1))
    raise ValueError(
        f"--columns: there is no column {label!r}, only {', '.join(map(table.title, range(min(len(places), 30))))}"
    )


def chosen_columns(table: Frame, choices: Choices) -> tuple[list[int], dict[str, list[int]]]:
    """Parse `--columns` into the machines in order, and the columns of each role or constraint that it names."""
    machines, roles = [], dict[str, list[int]]()
    for label in choices.column_entries:
        name, is_role, column = label.partition("=")
        role = words.role(name) if words.role(name) in _ROLES_TO_CHOOSE else (words.constraint(name) or [None])[0]
        if is_role and role:
            roles.setdefault(role, []).extend(find_columns(table, column.strip()) if column else ())
        else:
            machines += find_columns(table, label)
    return machines, roles


def holds_times(cells: Sequence[str]) -> bool:
    """Whether a column is meant to hold numbers. Marks for "none", such as a dash, say nothing against that."""
    filled = [cell for cell in cells if cell and cell not in DASHES]
    others = [cell for cell in filled if not (is_amount(cell) or is_error(cell) or re.fullmatch(r"[\d.,]+ ?%", cell))]
    is_one_mark = len({cell.casefold() for cell in others}) == 1 and not re.search(r"\d", others[0])
    return 2 * len(others) < len(filled) or (is_one_mark and 1 < len(others) < len(filled))


class Columns:
    """The columns of a table, each with a role.

    A role is "machine" for processing times, "constraint" for setups and the like, "unused", or one of `words.role`. It
    is guessed from the header and the cells, unless the caller chose the columns. `evidence` has the reason for
    each, and `doubts` a question where a name could mean two things.
    """

    def __init__(self, table: Frame, choices: Choices) -> None:
        self.table, self.header, self.body, self.notes = table, table.header, table.body, table.notes
        self.roles = [self._pinned(column) or self._by_name(column) for column in range(len(self.header))]
        self.evidence = [self._evidence(column) for column in range(len(self.header))]
        self.constraints = {column: self._constraint(column) for column in self.having("constraint")}
        self._values: dict[int, Numbers] = {}
        machines, self.chosen = chosen_columns(table, choices)
        # The columns whose role the caller gave, or that are known not to be machines.
        self.settled = {*table.pins, *table.new, *(each for columns in self.chosen.values() for each in columns)}
        for column in self.having("machine"):
            is_shown = choices.shows(self.header[column]) and not any(table.units[column][:2])
            if column in table.new or (is_shown and column not in table.pins):
                self.roles[column], self.evidence[column] = "unused", "it is only shown"
        self._assign()
        self.doubts: dict[int, str] = {}
        self.suspects: list[int] = []  # the machines that stand where columns of labels and totals do
        if machines:
            self.roles = [
                "machine" if column in machines else "unused" if old == "machine" else old
                for column, old in enumerate(self.roles)
            ]
            self.settled |= set(machines)
        elif self.having("machine"):
            self._find_stations()
            if not choices.literal:
                self._unmask()
        for column in self.settled - {*table.pins, *table.new}:
            self.evidence[column] = "--columns"
        # Settings that list all machines also give their order.
        in_order = [column for column in table.pins if self.roles[column] == "machine"]
        self.machines = machines or (
            in_order if len(in_order) == len(self.having("machine")) else self.having("machine")
        )

    def _pinned(self, column: int) -> str | None:
        if (pin := self.table.pins.get(column)) is None:
            return None
        if pin.role in (*words.LIMITS, "weight") and not any(self.body.column(column)):
            return "unused"
        is_constraint = pin.role in words.TITLES and pin.role not in words.PER_JOB
        if is_constraint or (
            pin.role == "release"
            and (pin.machine or words.role(self.header[column]) != "release")
            and (pin.machine or words.constraint(self.header[column]))
        ):
            return "constraint"
        return {"time": "machine", "weight": "weights", "step": "unused"}.get(pin.role, pin.role)

    def _constraint(self, column: int) -> tuple[str, str]:
        """The kind of a column such as "Setup Saw", and its machine."""
        kind, machine = words.constraint(self.header[column]) or ("", self.header[column])
        pin = self.table.pins.get(column)
        return (kind, machine) if pin is None else (pin.role, pin.machine or machine)

    def _evidence(self, column: int) -> str:
        """Why `_by_name` gave a column its role."""
        name, role = self.header[column], self.roles[column]
        if role == "machine" and (any(self.table.units[column][:2]) or words.speaks_of_time(name)):
            return "its header speaks of time"
        if role == "machine":
            return "a machine's name" if words.is_numbered("machine", name) else "numbers, under no other known name"
        if role == "mass" or (self.table.units[column].other and not words.role(name)):
            return "its unit is no time"
        if role == "unused":
            return "no numbers in it"
        return "its header" if words.role(name) or role == "constraint" else "text"

    def having(self, *roles: str) -> list[int]:
        return [column for column, role in enumerate(self.roles) if role in roles]

    def _by_name(self, column: int) -> str:
        """Guess a column's role from its name or, if that is unknown, from whether its cells are numbers."""
        name, cells = self.header[column], [row[column] for row in self.body.rows[:_SAMPLE]]
        role, filled, unit = words.role(name), list(filter(None, cells)), self.table.units[column]
        # Among machines called A, B and C, D is one too.
        if len(name) == 1 and column and (len(before := self.header[column - 1]) == 1 and ord(before) + 1 == ord(name)):
            role = None
        if role == "weights" and unit.other == "mass":
            return "mass"
        if role in (*words.LIMITS, "weights") and not any(
            is_amount(cell) or is_date(cell) for cell in self.body.coded(column)[0]
        ):
            if role == "hard_deadline" and set(filled) - DASHES:
                raise ValueError(f"{self.table.title(column)} must hold dates or times, not {filled[0]!r}")
            return "unused"
        if role in (*words.PER_JOB, "after"):
            return role
        is_timed = bool(unit.time or unit.pieces) and holds_times(cells)
        if role in ("total", "start", "end") or words.plain(name) == "slack":
            return str(role)
        if role in ("job", "name", "other", "quantity", "family", "priority", "status") and not is_timed:
            return role
        if words.constraint(name) is not None:
            return "constraint"
        if unit.other not in (None, "rate") and not words.is_numbered("machine", name):
            return "quantity" if re.search(r"pc|piece|st|unit", name.rpartition("(")[2].lower()) else "unused"
        is_between = column > 0 and any(map(is_number, cells)) and len(filled) < 3
        if holds_times(cells) or is_between or (words.is_numbered("machine", name) and not set(cells) <= DASHES):
            return "machine"
        if column and not any(cells) and holds_times(self.body.column(column)):
            return "machine"
        return "name" if set(filled) - DASHES and not is_date(filled[0]) else "unused"

    def _assign(self) -> None:
        """Apply entries of `--columns` such as `due=Deadline`. One such as `due=` leaves that data out."""
        for role, columns in self.chosen.items():
            if role in ("machine", "step", "time"):
                raise ValueError("--columns: a table with a row for each operation needs job=, machine= and time=")
            self.roles = ["unused" if old == role or {old, role} == {"job", "name"} else old for old in self.roles]
            for column, found in self.constraints.items():
                self.roles[column] = "unused" if found and found[0] == role else self.roles[column]
            for place, column in enumerate(columns, 1):
                is_constraint = role not in _ROLES_TO_CHOOSE
                self.roles[column] = "constraint" if is_constraint else role
                self.constraints |= {column: (role, f"#{place}")} if is_constraint else {}

    def values(self, column: int) -> Numbers:
        """A column's numbers, roughly: a duration counts its minutes, and a cell that cannot be read counts 0."""

        def rough(row: int, cell: str) -> float:
            with suppress(ValueError):
                return self.body.number(row, column, cell)
            return (duration(cell) or [0])[0] / 60

        if column not in self._values:
            whole = self.body.whole_numbers(column)
            self._values[column] = self.body.parsed(column, rough) if whole is None else whole
        return self._values[column]

    def _is_label(self, column: int, others: list[int]) -> bool:
        """Whether numbers look like labels beside the times in `others`: a count, or codes far above any time."""
        values, cells = self.values(column), self.body.column(column)
        largest = max(self.values(each).max() for each in others)
        is_code = all(map(str.isdecimal, cells)) and values.min() > 20 * max(largest, 40)
        return is_code or (len(cells) > 2 and counts_up(cells, None)) or any(re.match(r"0\d", cell) for cell in cells)

    def is_numbering(self, column: int) -> bool:
        """Whether a column could number the jobs: it has no machine's name, and counts up or holds long codes."""
        cells = self.body.column(column)
        is_codes = len(set(cells)) == len(cells) and all(cell.isdecimal() and len(cell) > 3 for cell in cells)
        return not self.header[column] and len(cells) > 1 and (counts_up(cells, None) or is_codes)

    def is_category(self, column: int, others: list[int]) -> bool:
        """Whether a column repeats the numbers from 1 up to a few, beside times that are much larger."""
        values = self.values(column)
        is_small = values.dtype.kind == "i" and values.min() >= 1 and values.max() <= min(9, len(set(values)) + 1)
        typical = min(self.values(each).mean() for each in others)
        return bool(is_small and len(set(values)) <= len(values) - 2 and typical > 5 * values.mean())

    def _find_stations(self) -> None:
        """Take a column such as "Label" or "Finish" for a machine if it stands by the machines and holds times."""
        machines, chosen = self.having("machine"), self.settled
        totals = sum(self.values(each).astype(float) for each in machines)
        for column in self.having("job", "name", "total", "other", "start", "end", "quantity", "family", "status"):
            name, role = self.header[column], self.roles[column]
            if column in chosen or not words.may_be_station(name) or not holds_times(self.body.column(column)):
                continue
            is_between = machines[0] < column < machines[-1]
            is_only_name = role in ("job", "name") and self.having("job", "name")[0] == column and not is_between
            if is_only_name or (role in ("start", "end") and self.having("start") and self.having("end")):
                continue
            if self._is_label(column, machines) or self.is_category(column, machines):
                continue
            if role in ("total", "end") and len(machines) > 1 and (self.values(column) >= totals - 1e-9).all():
                continue
            is_like_times = 1 / 3 < self.values(column).mean() * len(machines) / max(np.mean(totals), 1e-9) < 3
            if (is_between and role != "total") or words.plain(name) in ("label", "labels", "finish"):
                self.roles[column], self.evidence[column] = "machine", "times that stand by the machines"
                self.notes.append(f"{self.table.title(column)} taken as a machine ({_CHOOSE})")
            elif is_like_times and role in ("job", "name", "start", "end") and words.plain(name) != "batch":
                self.doubts[column] = (
                    f"{self.table.title(column)} could be a machine: list the machines with --columns, "
                    f"or leave it out with --ignore, or write {setting(name, 'time')}"
                )
        for column in set(self.having("due")) - set(chosen):
            cells, units = self.body.column(column), self.table.units
            if words.plain(self.header[column]) not in ("ship", "delivery") or units[column] != units[machines[-1]]:
                continue
            # Most jobs would be due before they could possibly end.
            if all(map(is_number, cells)) and (self.values(column) < totals).mean() > 0.6:
                self.doubts[column] = (
                    f"{self.table.title(column)} could be a machine or the due dates: list the machines with "
                    f"--columns, or give --columns due={self.body.columns[column]}, or write "
                    f"{setting(self.header[column], 'due')}"
                )

    def _unmask(self) -> None:
        """Take columns of labels or totals out of the machines.

        Only the first three and the last two machines are looked at closely, since that is where such columns stand.
        """
        first = self.having("machine")
        ends = (each for each in (*first[:3], *first[3:][-2:]) if each not in self.settled)
        self.suspects = [each for each in ends if not words.is_numbered("machine", self.header[each])]
        for column in self.suspects:
            others = [each for each in self.having("machine") if each != column]
            # Beside quantities alone, long numbers are more likely of documents than a machine's only times.
            is_alone = not others and self.having("quantity") and self._is_document(column, 0)
            if role := "unused" if is_alone else others and self._disguise(column, others):
                what = {"total": "totals", "job": "job numbers", "unused": "labels"}[role]
                self.roles[column], self.evidence[column] = role, f"its numbers look like {what}"
                self.notes.append(f"{self.table.title(column)} taken as {what} ({_CHOOSE})")
        machines = self.having("machine")
        named = [column for column in machines if not words.is_numbered("machine", self.header[column])]
        for column in set(named) - self.settled if len(machines) - len(named) > max(1, len(named)) else ():
            self.notes.append(f"{self.table.title(column)} taken as a machine like the numbered ones ({_CHOOSE})")
        # Without a header, only its size can show that a column holds something else, such as due dates.
        means = sorted((self.values(column).mean(), column) for column in machines if not any(self.header))
        if len(means) > 1 and means[-1][0] > 2.5 * means[-2][0] and means[-1][1] not in self.settled:
            self.notes.append(
                f"{self.table.title(means[-1][1])} taken as a machine, though it is far larger ({_CHOOSE})"
            )

    def _is_document(self, column: int, longest: float) -> bool:
        """Whether the numbers that are given are of documents: all of one length, and far above the `longest` time."""
        name, given = self.header[column], list(filter(None, self.body.coded(column)[0]))
        digits = len(given[0]) if given and len(set(map(len, given))) == 1 and "".join(given).isdecimal() else 0
        if not name or not (4 if words.mentions_number(name) else 6) <= digits < 40:
            return False
        is_timed = self.table.units[column].time or words.speaks_of_time(name)
        return int(min(given)) > 20 * max(longest, 40) and not is_timed and not dates_in_disguise(given)

    def _disguise(self, column: int, machines: list[int]) -> str | None:
        """What a column of numbers holds in place of times: "job" numbers, a "total", "unused" labels, or None."""
        name, values, cells = self.header[column], self.values(column), self.body.column(column)
        others = np.column_stack([self.values(each) for each in machines])
        is_first, is_timed = column < machines[0], bool(self.table.units[column].time)
        if len(cells) >= (2 if is_first and counts_up(cells) else 3 if is_first else 5) and counts_up(cells, None):
            return None if is_timed else "job"
        if self._is_document(column, others.max()):
            return "job" if is_first and all(cells) else "unused"
        is_code = all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells) > 2 and not is_timed
        is_large = values.min() > 20 * max(others.max(), 40)
        if is_code and is_first and (is_large or (len(cells) > 5 and counts_up(sorted(cells, key=int)))):
            return "job"
        if words.role(name) in ("machine", "step") and not is_timed and len(machines) > 1:
            is_regular = len(set(cells)) == 1 or not (values % 10).any() or self.is_category(column, machines)
            if words.says_number(name) or self._is_label(column, machines) or (len(cells) > 3 and is_regular):
                return "unused"
        if name and is_large and dates_in_disguise(cells) and not is_timed:
            return "unused"
        is_sum = (
            others.shape[1] > 1
            and len(cells) > 1
            and values.any()
            and np.allclose(others.sum(axis=1, dtype=float), values, rtol=1e-9)
        )
        return "total" if is_sum else None
