"""The shop's calendar, which maps the model's working time to the clock and back."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.shifts import DAY, LAST_DAY, SECOND, WorkingTime, parse_shifts
from fsjax._util.dates import parse_date, shown_order

SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
_MOST_HOLIDAYS = 100_000


def check_time_unit(time_unit: object) -> None:
    if not isinstance(time_unit, str) or time_unit not in SECONDS_IN:
        raise ValueError(f"--time-unit must be s, min, h or d, not {time_unit!r}")


def to_date(value: object, flag: str, order: str | None = None) -> date:
    """Take a date, a datetime or a text for one. `flag` names the value in errors."""
    if isinstance(value, date):
        return value
    try:
        return parse_date(str(value), order)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None


def split_holidays(holidays: object) -> tuple[list[Any], list[str]]:
    """The days and ranges of days in a list or a text with commas, and apart from them those with a time of day."""
    days, spells = list[Any](), list[str]()
    is_list = isinstance(holidays, Iterable) and not isinstance(holidays, str)
    for entry in holidays if is_list else [] if holidays is None else [holidays]:  # type: ignore[attr-defined]
        # The comma of "Mar 26, 2027" does not end a date.
        for each in re.split(r";|,(?! ?\d{4} *(?:[,;]|\.\.|$| \d))", entry) if isinstance(entry, str) else [entry]:
            # Databases and data frames write a day as its midnight.
            text = re.sub(r"[ T]0?0:00(?::00(?:\.0+)?)?(?:Z|\+00:00)?(?=\s*(?:\.\.|$))", "", str(each))
            if re.search(r"(?i)\d[:h]\d\d|\d ?[ap]\.?m\b", text):
                spells.append(str(each).strip())
            elif text.strip():
                days.append(each)
    return days, spells


def to_holidays(holidays: object, order: str | None = None) -> tuple[date, ...]:
    """The days in order, from a list or a text with commas. A text such as "2027-08-02..2027-08-13" is a range."""
    listed, spells = split_holidays(holidays)
    if spells:
        raise ValueError(f"holidays are whole days, but {spells[0]!r} has a time of day: give that as downtime")
    ranges = [each.split("..", 1) if isinstance(each, str) else [each] for each in listed]
    order = order or shown_order(each for ends in ranges for each in ends if isinstance(each, str))
    days: set[int] = set()
    for ends in ranges:
        first, last = (to_date(each, "--holidays", order).toordinal() for each in (ends[0], ends[-1]))
        if not 0 <= last - first < _MOST_HOLIDAYS - len(days):
            raise ValueError(f"--holidays: the range {'..'.join(map(str, ends))} must rise, and not span centuries")
        days.update(range(first, last + 1))
    return tuple(map(date.fromordinal, sorted(days)))


def _moment(when: date, end: bool = False) -> int:
    """A reading of the wall clock as `WorkingTime` counts it. A day stands for its beginning, or with `end` its end."""
    if not isinstance(when, datetime):
        return (when.toordinal() + end) * DAY
    return when.toordinal() * DAY + ((when.hour * 60 + when.minute) * 60 + when.second) * SECOND + when.microsecond


def _clock(moment: int) -> datetime:
    return datetime.min + timedelta(microseconds=moment - DAY)


@dataclass(frozen=True, init=False)
class Calendar:
    """When a shop works. Work stops and resumes with the shifts.

    An instance counts working time from the plan's start, and the calendar maps that time to the clock and back. It
    changes a schedule only through a machine's own shifts, unbroken machines, and lags on the clock.

    The clock is the one on the shop's wall, with no time zone: 22:00-06:00 counts eight hours also on the night when
    the clocks change.

    Args:
        plan_start: The moment that is time 0, as a `datetime` or a text such as `"2027-03-01 06:00"`. A day stands for
            its beginning.
        time_unit: What the instance's times count: `"s"`, `"min"`, `"h"` or `"d"`. A day is 24 hours of work.
        shifts: Such as `"Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"`. A shift may cross midnight, and belongs to
            the day on which it begins. Without shifts the shop never stops.
        holidays: Days on which no shift begins, as dates or as a text such as `"2027-03-26,2027-08-02..2027-08-13"`.

    Raises:
        ValueError: If a date, the unit or the shifts cannot be read.

    Examples:
        >>> import fsjax
        >>> calendar = fsjax.Calendar("2027-03-01 06:00", "h", shifts="Mon-Fri 06:00-14:00")
        >>> print(calendar.to_clock(10))
        2027-03-02 08:00:00
    """

    plan_start: datetime
    time_unit: str
    shifts: str | None
    holidays: tuple[date, ...]

    def __init__(
        self,
        plan_start: date | str,
        time_unit: str,
        *,
        shifts: str | None = None,
        holidays: Iterable[date | str] | str | None = None,
    ) -> None:
        check_time_unit(time_unit)
        shifts = None if shifts is None else " ".join(str(shifts).split())
        parse_shifts(shifts)
        start = _clock(_moment(to_date(plan_start, "--plan-start")))
        vars(self).update(plan_start=start, time_unit=time_unit, shifts=shifts, holidays=to_holidays(holidays))

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached tables out of a pickle, so that they may change between releases."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _working(self) -> WorkingTime:
        return WorkingTime(parse_shifts(self.shifts), map(date.toordinal, self.holidays))

    @cached_property
    def _origin(self) -> int:
        return self._working.before(_moment(self.plan_start))

    def to_working(self, when: date | str, *, end: bool = False) -> int | float:
        """Count the working time from the plan's start to a moment. Time outside the shifts adds nothing.

        Args:
            when: A `datetime`, a `date`, or a text for either.
            end: Whether a day without a time of day means its end, as a due date does, instead of its beginning.

        Returns:
            The time in `time_unit`, which is negative before the plan's start.

        Raises:
            ValueError: If the text is no date.

        Examples:
            >>> import fsjax
            >>> calendar = fsjax.Calendar("2027-03-01 06:00", "h", shifts="Mon-Fri 06:00-14:00")
            >>> calendar.to_working("2027-03-02"), calendar.to_working("2027-03-02", end=True)
            (8, 16)
        """
        worked = self._working.before(_moment(to_date(when, "when"), end)) - self._origin
        unit = SECONDS_IN[self.time_unit] * SECOND
        return worked / unit if worked % unit else worked // unit

    def to_clock(self, time: float, *, end: bool = False) -> datetime:
        """Find the moment at which that much working time has passed.

        A time on the edge of a shift is two moments: work that ends then ends with the shift, and work that starts then
        starts with the next one. So give an operation that takes no time the same `end` for both its start and its end.

        Args:
            time: In `time_unit`, from the plan's start.
            end: Whether something ends or is due at that time, rather than starts.

        Returns:
            The reading of the wall clock.

        Raises:
            ValueError: If the moment is outside the years 1 to 9999.

        Examples:
            >>> import fsjax
            >>> calendar = fsjax.Calendar("2027-03-01 06:00", "h", shifts="Mon-Fri 06:00-14:00")
            >>> print(calendar.to_clock(8, end=True), "and", calendar.to_clock(8))
            2027-03-01 14:00:00 and 2027-03-02 06:00:00
        """
        unit = SECONDS_IN[self.time_unit]
        try:
            seconds = float(time) * unit
            # An instance keeps six decimal places, so 4.333333 h stands for 4:20.
            is_whole = math.isclose(seconds, round(seconds), rel_tol=0, abs_tol=unit * 0.51e-6)
            worked = self._origin + (round(seconds) * SECOND if is_whole else round(seconds * SECOND))
            if end and worked != self._origin:
                return _clock(self._working.reached(worked))
            return _clock(self._working.reached(worked + 1) - 1)
        except (OverflowError, ValueError):
            raise ValueError(f"{time} {self.time_unit} from the plan's start is outside the years 1 to 9999") from None

    def time_off(self, until: float) -> list[tuple[datetime, datetime]]:
        """List the spells in which the shop does not work, such as a chart shades.

        Args:
            until: The working time at which to stop, such as a makespan.

        Returns:
            The start and end of each spell after the plan's start, in order.

        Raises:
            ValueError: If `until` is outside the years 1 to 9999.

        Examples:
            >>> import fsjax
            >>> calendar = fsjax.Calendar("2027-03-01 06:00", "h", shifts="Mon-Fri 06:00-14:00")
            >>> [f"{start:%a %H:%M} to {end:%a %H:%M}" for start, end in calendar.time_off(20)]
            ['Mon 14:00 to Tue 06:00', 'Tue 14:00 to Wed 06:00']
        """
        idle_from, last, spells = _moment(self.plan_start), _moment(self.to_clock(until, end=True)), []
        for day in range(idle_from // DAY, last // DAY + 1):
            for start, end in self._working.spans(day):
                if idle_from < day * DAY + start <= last:
                    spells.append((_clock(idle_from), _clock(day * DAY + start)))
                idle_from = max(idle_from, day * DAY + end)
        return spells

    def _spells_of_work(self, shifts: str | None, weeks: int, on_the_clock: bool = False) -> NDArray[np.float64]:
        """[count, 2]: when both the shop and a machine with these `shifts` work, in the plan's first `weeks`.

        The times are in `time_unit` from the plan's start. They are working time, unless they are `on_the_clock`.
        """
        own, first = WorkingTime(parse_shifts(shifts), ()), _moment(self.plan_start)
        last, spells, worked = min(first + 7 * weeks * DAY, LAST_DAY * DAY), list[list[int]](), 0
        for day in range(first // DAY, last // DAY + 1):
            for span in self._working.spans(day):
                begin, end = (min(max(day * DAY + edge, first), last) for edge in span)
                origin = first if on_the_clock else begin - worked
                for own_span in own.spans(day):
                    since, until = (min(max(day * DAY + edge, begin), end) - origin for edge in own_span)
                    if spells and spells[-1][1] == since:
                        spells[-1][1] = until
                    elif since < until:
                        spells.append([since, until])
                worked += end - begin
        times: NDArray[np.float64] = np.array(spells, float).reshape(-1, 2) / (SECONDS_IN[self.time_unit] * SECOND)
        return times

    def to_dict(self) -> dict[str, Any]:
        """Describe the calendar in plain texts, as fsjax's own JSON files hold it.

        Returns:
            The arguments that were given, so that `Calendar(**data)` makes the calendar again.

        Examples:
            >>> import fsjax
            >>> fsjax.Calendar("1 Mar 2027 6:00", "min", holidays="26.03.2027").to_dict()
            {'plan_start': '2027-03-01 06:00:00', 'time_unit': 'min', 'holidays': ['2027-03-26']}
        """
        data = {"plan_start": str(self.plan_start), "time_unit": self.time_unit, "shifts": self.shifts}
        return {name: value for name, value in (data | {"holidays": list(map(str, self.holidays))}).items() if value}


def to_calendar(calendar: object) -> Calendar | None:
    """Take the argument `calendar` of an instance: a calendar, the dictionary of one, or None."""
    if calendar is None or isinstance(calendar, Calendar):
        return calendar
    needed = {"plan_start", "time_unit"}
    if isinstance(calendar, dict) and needed <= calendar.keys() <= needed | {"shifts", "holidays"}:
        return Calendar(**calendar)
    raise ValueError("calendar must be a Calendar, or hold plan_start, time_unit and perhaps shifts and holidays")
