"""A schedule's times as readings of the shop's clock, to the second."""

from datetime import datetime, timedelta
from functools import cache, partial

from fsjax._core.calendar import Calendar
from fsjax._util.numbers import Numbers

_STARTS = "changeover_start", "setup_start", "start"
_ENDS = "end", "leave", "removal_end"
# The times of an operation in a `Schedule`, from first to last.
MOMENTS = *_STARTS, *_ENDS
_LAST_SECOND = datetime.max.replace(microsecond=0)


def clock(calendar: Calendar, time: float, *, end: bool = False) -> datetime:
    """`Calendar.to_clock`, rounded to the second."""
    moment = min(calendar.to_clock(time, end=end), _LAST_SECOND)
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0)


def has_date(calendar: Calendar, time: float, *, end: bool = False) -> bool:
    """Whether the time falls within the years 1 to 9999."""
    try:
        calendar.to_clock(time, end=end)
    except ValueError:
        return False
    return True


def due_clock(calendar: Calendar, due: float) -> datetime | float:
    """The clock at a due date, or the number if that is before the year 1.

    Exports write 9999-12-31 for "no due date", and that day's end is beyond the clock.
    """
    if has_date(calendar, due, end=True):
        return clock(calendar, due, end=True)
    return _LAST_SECOND if due > 0 else due


def in_words(calendar: Calendar | None, time: float, *, end: bool = False) -> str:
    """A time for a sentence: "Mon 2027-03-01 06:00", or the number if it has no date."""
    try:
        return str(time) if calendar is None else spelled(clock(calendar, time, end=end))
    except ValueError:
        return str(time)


def unit_suffix(calendar: Calendar | None) -> str:
    """What follows a length of time in a sentence: " h", or nothing without a calendar."""
    return "" if calendar is None else f" {calendar.time_unit}"


def spelled(moment: datetime) -> str:
    """A moment with its weekday, and without seconds that are 0."""
    return f"{moment:%a} {moment}".removesuffix(":00")


def clock_times(moments: dict[str, Numbers], calendar: Calendar) -> dict[str, list[list[datetime]]]:
    """Each of `MOMENTS`, given as working times `[n, m]`, as readings of the clock.

    On the edge of a shift, an end belongs to the shift before and a start to the next. An operation that takes no time
    stays with its end, so that the moments of an operation never go backwards.
    """
    at_start, at_end = cache(partial(clock, calendar)), cache(partial(clock, calendar, end=True))
    times = {name: [list(map(at_end, row)) for row in moments[name].tolist()] for name in _ENDS}
    for name in _STARTS:
        times[name] = [
            [min(at_start(start), end) for start, end in zip(starts, ends, strict=True)]
            for starts, ends in zip(moments[name].tolist(), times["end"], strict=True)
        ]
    return {name: times[name] for name in MOMENTS}
