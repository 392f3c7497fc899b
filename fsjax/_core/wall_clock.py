"""A schedule's times as readings of the shop's clock, to the second."""

from datetime import date, datetime, timedelta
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


def due_clock(calendar: Calendar, due: float) -> date | float:
    """The clock at a due date, or the number if that is before the year 1.

    One at midnight is given as the day that ends then, which is how it was written. Exports write 9999-12-31 for "no
    due date", and that day's end is beyond the clock.
    """
    if not has_date(calendar, due, end=True):
        return date.max if due > 0 else due
    moment = clock(calendar, due, end=True)
    is_midnight = moment.time() == datetime.min.time() and moment > datetime.min
    return moment.date() - timedelta(1) if is_midnight else moment


def due_in_words(calendar: Calendar | None, due: float) -> str:
    """A due date for a sentence: "Tue 2027-03-02 14:00", or "Tue 2027-03-02 24:00" at the end of that day."""
    moment = due if calendar is None else due_clock(calendar, due)
    if isinstance(moment, datetime):
        return spelled(moment)
    return f"{moment:%a} {moment} 24:00" if isinstance(moment, date) else str(moment)


def on_the_clock(calendar: Calendar, since: float, until: float, *, until_end: bool = True) -> timedelta:
    """How long it is from an end or a due date to a later end, or else a start, with the time between the shifts."""
    return clock(calendar, until, end=until_end) - clock(calendar, since, end=True)


def length_in_words(length: timedelta) -> str:
    """Such as "2 d 8 h 30 min". Seconds show only below a minute."""
    minutes, seconds = divmod(round(length.total_seconds()), 60)
    parts = {"d": minutes // 1440, "h": minutes // 60 % 24, "min": minutes % 60}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or f"{seconds} s"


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
