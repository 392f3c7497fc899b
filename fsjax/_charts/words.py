"""What a chart says in words: in its tooltips, under its legend, and on the last pages of a PDF."""

import math
from collections.abc import Sequence

import numpy as np

from fsjax._core.calendar import SECONDS_IN, Calendar
from fsjax._core.instance import Instance
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import due_in_words, has_date, in_words, length_in_words, on_the_clock, unit_suffix
from fsjax._util.numbers import MOST_PLACES, Number, Numbers

_MOST_LISTED = 6


def limits(times: Numbers | None) -> dict[int, Number]:
    """The due dates or hard deadlines `[n]` by job, of those jobs that have one."""
    return {} if times is None else {job: _plain(time) for job, time in enumerate(times.tolist()) if time != math.inf}


def _plain(time: Number) -> Number:
    """Whole times are floats when they share an array with infinity."""
    return int(time) if time % 1 == 0 else time


def family_names(instance: Instance) -> Sequence[str]:
    """What to call each row of the changeovers."""
    if instance.family is None:
        return instance.job_names
    return instance.family_names or [f"family {family}" for family in range(instance.family.max() + 1)]


def _listed(texts: Sequence[str], count: int, separator: str = ", ") -> str:
    """The first few of `count` things."""
    return separator.join([*texts[:_MOST_LISTED], *[f"and {count - _MOST_LISTED} more"] * (count > _MOST_LISTED)])


def _where(instance: Instance, previous: int, family: int) -> str:
    """The machines on which a succession is forbidden, or nothing if that is all."""
    rules, machines = instance._model.rules, enumerate(instance.machine_names)
    names = [name for k, name in machines if rules.is_forbidden(k, previous, family)]
    return "" if len(names) == instance.num_machines else f" on {_listed(names, len(names), ' / ')}"


def _forbidden(instance: Instance) -> dict[int, list[int]]:
    """For each family that has jobs, those of them that it may not follow. −1 stands for a machine's start."""
    model = instance._model
    if model.rules.forbidden is None:
        return {}
    anywhere, used = np.asarray(model.rules.forbidden.any(axis=0)), np.unique(model.family)
    if instance.family is None:
        np.fill_diagonal(anywhere, False)  # No job follows itself.
    before = np.append(used, -1)
    return {family: before[anywhere[before, family]].tolist() for family in used.tolist()}


def forbidden_changeovers(instance: Instance) -> list[str]:
    """A caption, if there are any."""
    forbidden, names = _forbidden(instance), [*family_names(instance), "the start"]
    pairs = [(previous, family) for family, before in forbidden.items() for previous in before[:_MOST_LISTED]]
    texts = [f"{names[a]} → {names[b]}{_where(instance, a, b)}" for a, b in pairs[:_MOST_LISTED]]
    return [f"Forbidden changeovers: {_listed(texts, sum(map(len, forbidden.values())), '; ')}"] if texts else []


def _between(calendar: Calendar | None, since: Number, until: Number) -> str:
    """The working time between two ends, and the time on the clock if time off makes that longer."""
    working = f"{round(until - since, MOST_PLACES)}{unit_suffix(calendar)}"
    if calendar is None or not all(has_date(calendar, time, end=True) for time in (since, until)):
        return working
    length = on_the_clock(calendar, since, until)
    is_longer = length.total_seconds() > (until - since) * SECONDS_IN[calendar.time_unit] + 1
    return f"{working} of work ({length_in_words(length)} on the clock)" if is_longer else working


def outcomes(schedule: Schedule) -> list[list[str]]:
    """For each job: when it completes, how that compares with its dates, and which jobs it is tied to."""
    instance, ends = schedule.instance, schedule.end[:, -1].tolist()
    calendar, names = instance.calendar, instance.job_names
    facts = [[f"completes at {in_words(calendar, end, end=True)}"] for end in ends]
    for title, times, words in (
        ("due", instance.due, (", late by {}", ", early by {}")),
        ("hard deadline", instance.hard_deadline, (", missed by {}", ", met by {}")),
    ):
        for job, time in limits(times).items():
            margin = words[ends[job] < time].format(_between(calendar, *sorted((ends[job], time))))
            facts[job].append(f"{title} at {due_in_words(calendar, time)}{margin * (ends[job] != time)}")
    for side, title in (1, "must come after"), (0, "must come before"):
        others: dict[int, list[str]] = {}
        for pair in instance.after or ():
            others.setdefault(pair[side], []).append(names[pair[1 - side]])
        for job, tied in others.items():
            facts[job].append(f"{title} {_listed(tied, len(tied))}")
    return facts


def descriptions(instance: Instance) -> list[list[str]]:
    """For each job: its family, what it may not follow, and its notes."""
    names, rules = [*family_names(instance), "the start"], {}
    for family, before in _forbidden(instance).items():
        texts = [names[previous] + _where(instance, previous, family) for previous in before[:_MOST_LISTED]]
        rules[family] = [f"may not follow {_listed(texts, len(before))}"] * bool(before)
    facts: list[list[str]] = [[] for _ in instance.job_names]
    for job, family in enumerate([] if instance.family is None else instance.family.tolist()):
        facts[job].append("family: " * bool(instance.family_names) + names[family])
    for job, family in enumerate(instance._model.family.tolist()):
        facts[job] += rules.get(family, [])
        facts[job] += [f"{title}: {texts[job]}" for title, texts in (instance.job_notes or {}).items() if texts[job]]
    return facts
