"""Adds to an instance when its machines work: their downtime and shifts, and which of them never pause."""

from collections.abc import Callable
from typing import Any

from fsjax._core.instance import Instance
from fsjax._io.reading.assembly.clock import Clock
from fsjax._io.reading.assembly.stages import known_machines, machines_called
from fsjax._io.reading.choices import Choices, Machine, Spell, listed


def split_name(text: str, is_name: Callable[[str], object]) -> tuple[str, str]:
    """Split a text such as "Press 2 06:00..10:00" after the longest name at its start, or else its first word."""
    cuts = [at for at, letter in enumerate(text) if letter in " =:" and at] or [len(text)]
    at = next((at for at in cuts[::-1] if is_name(text[:at].strip(" \"'"))), cuts[0])
    return text[:at].strip(" \"'"), text[at + 1 :].strip(" =")


def _named(entry: Any, instance: Instance, flag: str) -> tuple[list[int], Any]:
    """The machines that an option's entry is for, and the rest of it. The entry is a text, or a pair of the two."""
    name, rest = split_name(entry, lambda name: machines_called(name, instance)) if isinstance(entry, str) else entry
    machines = known_machines(str(name), instance, flag)
    if (
        isinstance(entry, str)
        and len(machines) > 1
        and rest.partition(" ")[0].isdigit()
        and " " in rest.partition("..")[0]
    ):
        # In "Press 3 2027-03-03" the 3 is more likely a machine that does not exist than part of a date.
        number, _, moment = rest.partition(" ")
        if not moment[:1].isalpha() or flag != "--down":
            known_machines(f"{name} {number}", instance, flag)
    return machines, rest


def _downtime(instance: Instance, spells: list[Spell], choices: Choices, clock: Clock, notes: list[str]) -> Any:
    located = [(known_machines(spell.machine, instance, spell.place), spell) for spell in spells]
    for entry in choices.down:
        machines, rest = _named(entry, instance, "--down")
        for each in rest if isinstance(rest, list | tuple) else [rest]:
            ends = each.partition("..")[::2] if isinstance(each, str) else each
            if not isinstance(ends, tuple | list) or len(ends) != 2:
                raise ValueError(f"--down: {each!r} is no spell: give a pair (from, to), or a text FROM..TO")
            located.append((machines, Spell("--down", "", str(ends[0]).strip(), str(ends[1]).strip())))
    downtime, idle = [list(each) for each in instance.downtime or [()] * instance.num_machines], 0
    for machines, spell in located:
        begin, end = clock.spell(spell)
        idle += end <= begin
        for machine in machines if begin < end else ():
            downtime[machine].append((begin, end))
    notes += [f"{idle} of the spells of downtime not used, as the plan has no working time in them"] * bool(idle)
    return downtime if any(downtime) else None


def machine_rules(
    instance: Instance, rows: list[Machine], spells: list[Spell], choices: Choices, clock: Clock, notes: list[str]
) -> dict[str, Any]:
    """The arguments that change by the `rows` and `spells` of a workbook's sheets, and by the caller's options."""
    m, changes = instance.num_machines, dict[str, Any]()
    shifts = list(instance.machine_shifts or [None] * m)
    unbroken = [False] * m if instance.unbroken is None else instance.unbroken.tolist()
    available = [0] * m if instance.available is None else instance.available.tolist()
    for row in rows:
        for machine in machines_called(row.name, instance) or [
            k for k, name in enumerate(instance.machine_names) if name.rpartition(" ")[0] == row.name
        ]:
            shifts[machine], unbroken[machine] = row.shifts or shifts[machine], row.unbroken or unbroken[machine]
            if row.available is not None:
                available[machine] = max(clock.working(row.available.end, row.place, unit=row.available.unit), 0)
    given: dict[int, list[str]] = {}
    for entry in choices.machine_shifts:
        machines, text = _named(entry, instance, "--machine-shifts")
        for machine in machines:
            given.setdefault(machine, []).append(str(text))
    shifts = ["; ".join(given[k]) if k in given else text for k, text in enumerate(shifts)]
    for entry in choices.unbroken:
        for name in [entry] if machines_called(entry, instance) else entry.split(","):
            for machine in known_machines(name.strip(), instance, "--unbroken"):
                unbroken[machine] = True
    if any(text is not None for text in shifts) and instance.calendar is None:
        raise ValueError("a machine's own shifts need a calendar: give --plan-start and --time-unit")
    downtime = _downtime(instance, spells, choices, clock, notes)
    for kind, values, title in (
        ("downtime", downtime or [], "downtime on"),
        ("machine_shifts", shifts, "shifts of their own on"),
        ("unbroken", unbroken, "no pauses on"),
        ("available", available, "a later start on"),
    ):
        names = [name for name, value in zip(instance.machine_names, values, strict=False) if value or value == ""]
        old = getattr(instance, kind)
        if names and (kind != "available" or old is None or old.tolist() != values):
            changes[kind] = values
            notes.append(f"{title} {listed(names)}")
    if choices.lags_on_clock:
        changes["lags_on_clock"] = True
        notes.append("maximum lags counted on the clock")
    return changes
