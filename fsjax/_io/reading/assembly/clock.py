"""Brings all times of a reading to one unit, and its dates to working time on the shop's calendar."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.calendar import SECONDS_IN, Calendar
from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Spell
from fsjax._io.reading.grids import is_number
from fsjax._io.reading.inference.measures import Measure, scaled, tidied
from fsjax._io.reading.units import duration
from fsjax._util.dates import is_date, parse_date
from fsjax._util.numbers import MOST_PLACES, Numbers

_MOMENTS = (*words.LIMITS, "release")
_TIME_OF_DAY = re.compile(r"(?i)\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m")


class Clock(NamedTuple):
    """Turns the moments that are written beside a table, or in an option, into the instance's time."""

    unit: str | None  # the instance's
    default: str | None  # of the numbers that state none
    calendar: Calendar | None
    date_order: str | None

    def _date(self, text: str, place: str) -> date:
        if self.calendar is None:
            raise ValueError(f"{place}: {text!r} needs a calendar: give --plan-start and --time-unit")
        start = self.calendar.plan_start
        try:
            return parse_date(
                f"{start.date()} {text}" if _TIME_OF_DAY.fullmatch(text) else text, self.date_order, start
            )
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None

    def _length(self, text: str, place: str, unit: str | None) -> float | None:
        """A number or a duration such as "2 h" in the instance's unit. None for anything else."""
        if re.fullmatch(r"\d{1,15}(?:[.,]\d+)?", text):
            unit = unit or self.default
            return float(text.replace(",", ".")) * (
                SECONDS_IN[unit] / SECONDS_IN[self.unit] if unit and self.unit else 1
            )
        if (found := duration(text)) is not None and self.unit is None:
            raise ValueError(f"{place}: {text!r} has a unit, but the times have none: give --time-unit")
        return found and found[0] / SECONDS_IN[str(self.unit)]

    def _is_moment(self, text: str) -> bool:
        """Whether a text is a reading of the wall clock. A time of day alone is one of the plan's first day."""
        return (is_date(text) and not is_number(text)) or bool(self.calendar and _TIME_OF_DAY.fullmatch(text))

    def working(self, text: str, place: str, *, end: bool = False, unit: str | None = None) -> float:
        """The working time of a date, or of a time from the plan's start. With `end`, a day means its end."""
        if self._is_moment(text):
            moment = self._date(text, place)
            return round(self.calendar.to_working(moment, end=end), MOST_PLACES)  # type: ignore[union-attr]
        if (length := self._length(text, place, unit)) is None:
            raise ValueError(f"{place}: {text!r} is neither a number nor a date such as 2027-03-01 06:00")
        return round(length, MOST_PLACES)

    def spell(self, spell: Spell) -> tuple[float, float]:
        """The working times at which a spell begins and ends, and 0 for what is before the plan."""
        place, _, begin, end, unit = spell
        first = self._date(begin, place) if self._is_moment(begin) else None
        if not end and (first is None or isinstance(first, datetime)):
            raise ValueError(f"{place}: {begin!r} has no end: write a spell as in 2027-03-03 06:00..10:00, or 30..90")
        since = self.working(begin, place, unit=unit)
        if end.startswith("+"):
            if (length := self._length(end[1:], place, unit)) is None:
                raise ValueError(f"{place}: {end[1:]!r} is no length of time")
            if first is None:
                return since, round(since + length, MOST_PLACES)
            end = str(_as_moment(first) + timedelta(seconds=min(length * SECONDS_IN[str(self.unit)], 10**9)))
        elif first is not None and _TIME_OF_DAY.fullmatch(end):
            last = _as_moment(self._date(f"{first:%Y-%m-%d} {end}", place))
            end = str(last + timedelta(last < _as_moment(first)))
        until = self.working(end or begin, place, end=True, unit=unit)
        last_day = self._date(end, place) if first is not None and self._is_moment(end) else None
        if until < since or (isinstance(last_day, datetime) and first is not None and last_day < _as_moment(first)):
            raise ValueError(f"{place}: the spell from {begin} to {end} would end before it begins")
        return max(since, 0), max(until, 0)


def measures_in(value: Any) -> Iterator[Measure]:
    """The measures in a reading's arguments, where they stand alone or in lists and dictionaries."""
    if isinstance(value, Measure):
        yield value
    elif isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], Measure)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from measures_in(each)


def mapped(value: Any, change: Callable[[Measure], Any]) -> Any:
    """A copy of `value` with each of its measures changed."""
    if isinstance(value, dict):
        return {name: mapped(each, change) for name, each in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], Measure):
        return list(map(change, value))
    return change(value) if isinstance(value, Measure) else value


def _units(arguments: dict[str, Any], choices: Choices, notes: list[str]) -> tuple[str | None, str | None]:
    """The instance's unit, which is the smallest that is stated, and the unit of the numbers that state none."""
    lengths = [each for each in measures_in(arguments) if not each.is_dated]
    stated = {each.unit: each for each in lengths if each.unit}
    bare = [each for each in lengths if not each.unit and (np.isfinite(each.values) & (each.values != 0)).any()]
    default = choices.time_unit
    if bare and stated and default is None:
        if len(stated) > 1 or all(each.is_clock for each in lengths if each.unit):
            others = " and ".join(
                f"{each.title} is in {'h:mm' if each.is_clock else unit}" for unit, each in stated.items()
            )
            raise ValueError(
                f"{bare[0].title} has no unit, while {others}: "
                "give its unit with --time-unit, or leave it out with --ignore"
            )
        default = next(iter(stated))
        due, times = (
            arguments.get("due"),
            [each.values for each in measures_in(arguments["processing"]) if not each.unit],
        )
        if isinstance(due, Measure) and due.unit and times and 2 * due.values.max() < np.mean([*map(np.mean, times)]):
            raise ValueError(f"{bare[0].title} has no unit, and is too long to be in {default} too: give --time-unit")
        notes.append(f"{bare[0].title} taken to be in {default} too (--time-unit changes that)")
    used = {*stated, *filter(None, [default])}
    if choices.shifts is not None and "d" in used and len(used) > 1:
        raise ValueError("with --shifts, a time in days could count work or the clock: write it in hours, or as a date")
    unit = min(used, key=SECONDS_IN.__getitem__, default=None)
    if stated:
        converted = sorted(used - {unit})
        notes.append(f"times in {unit}" + f", converted from {' and '.join(converted)}" * bool(converted))
    return unit, default


def _as_moment(day: date) -> datetime:
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def _calendar(arguments: dict[str, Any], unit: str | None, choices: Choices, notes: list[str]) -> Calendar | None:
    dated = [each for each in measures_in(arguments) if each.is_dated]
    if not (dated or choices.start or choices.shifts or choices.holidays):
        return None
    if arguments.get("calendar") is not None:
        raise ValueError(
            "its times are already counted on its own calendar: leave out --plan-start, --shifts and --holidays"
        )
    start, release = choices.start, arguments.get("release")
    if start is None and isinstance(release, Measure) and release.is_dated:
        start = min(map(_as_moment, filter(None, release.values)))
    needs = ['--plan-start (such as "2027-03-01 06:00")'] * (start is None) + ["--time-unit (s, min, h or d)"] * (
        not unit
    )
    if start is None or unit is None:
        if not dated:
            raise ValueError(f"a calendar also needs {' and '.join(needs)}")
        raise ValueError(f"{dated[0].title} holds dates: give {' and '.join(needs)}, or leave it out with --ignore")
    calendar = Calendar(start, unit, shifts=choices.shifts, holidays=choices.holidays)
    guessed = ", the earliest release (--plan-start changes that)" * (choices.start is None)
    notes.append(f"the plan starts {calendar.plan_start:%a} {calendar.plan_start.isoformat(' ', 'minutes')}{guessed}")
    notes += ["the shop never stops (--shifts)"] * (choices.shifts is None and not choices.holidays)
    return calendar


def _working_times(kind: str, measure: Measure, calendar: Calendar, notes: list[str]) -> Numbers:
    is_limit = kind in words.LIMITS
    known = {each: calendar.to_working(each, end=is_limit) for each in set(measure.values) if each}
    known[None] = np.inf if is_limit else 0
    exact = np.array([known[each] for each in measure.values])
    values: Numbers = exact.round(MOST_PLACES)
    if (values != tidied(exact)).any():
        notes.append(f"{measure.title} rounded to {MOST_PLACES} decimal places (a smaller --time-unit is exact)")
    if kind == "due" and (early := int((values < 0).sum())):
        notes.append(f"{early} of the jobs were due before the plan starts")
    return values if is_limit else values.clip(0)


def _times_of_day(measure: Measure, start: date) -> Measure:
    """Take due or release dates such as 14:30 for readings of the clock on the plan's first day."""
    is_given = np.isfinite(measure.values)
    seconds = np.where(is_given, measure.values, 0) * SECONDS_IN[str(measure.unit)]
    if seconds.max() > SECONDS_IN["d"]:
        raise ValueError(f"{measure.title} could hold times of day or hours from the plan's start: write dates")
    midnight = datetime.combine(start, time())
    if not -(midnight - datetime.min).total_seconds() <= seconds.min() or (
        midnight.date() == date.max and seconds.max() == SECONDS_IN["d"]
    ):
        raise ValueError(f"{measure.title} has a time of day outside the years 1 to 9999: check it and --plan-start")
    moments = np.array([midnight + timedelta(seconds=each) for each in seconds.tolist()], object)
    return Measure(np.where(is_given, moments, np.array(None)), measure.title)


def on_one_clock(arguments: dict[str, Any], choices: Choices, notes: list[str]) -> tuple[dict[str, Any], Clock]:
    """Replace every `Measure` by its numbers in the instance's unit, and add the calendar if there is one."""
    for kind in _MOMENTS:
        if isinstance(measure := arguments.get(kind), Measure) and measure.is_clock:
            if choices.start is None:
                notes.append(f"{measure.title} counted from the plan's start (--plan-start makes it times of day)")
            else:
                arguments = arguments | {kind: _times_of_day(measure, choices.start)}
                notes.append(f"{measure.title} taken as times of the plan's first day")
    unit, default = _units(arguments, choices, notes)
    if (calendar := _calendar(arguments, unit, choices, notes)) is not None:
        arguments = arguments | {"calendar": calendar}
        for kind in _MOMENTS:
            if isinstance(measure := arguments.get(kind), Measure) and measure.is_dated:
                arguments[kind] = _working_times(kind, measure, calendar, notes)

    def factor(own: str | None) -> int:
        return SECONDS_IN[own] // SECONDS_IN[unit] if own and unit else 1

    def converted(measure: Measure) -> Numbers:
        return scaled(measure, factor(measure.unit or default)).values

    return mapped(arguments, converted), Clock(unit, default, calendar, choices.date_order)
