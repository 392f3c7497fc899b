"""Moves a chart from working time to the wall clock, where the time off takes up room."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from typing import TypeVar

from fsjax._charts.chart import Bar, Chart, Line, Stop
from fsjax._charts.pauses import outside
from fsjax._core.calendar import Calendar
from fsjax._core.wall_clock import has_date, spelled

EPOCH, _DAY = datetime(1970, 1, 1), timedelta(days=1)
# Over a longer span a night is thinner than a pixel.
_MOST_DAYS = 1000
_Span = TypeVar("_Span", Bar, Stop)


def _days(moment: datetime) -> float:
    return (moment - EPOCH) / _DAY


def moment_at(days: float) -> datetime:
    """The moment at a chart's x. Rounding can put that just outside the calendar."""
    return EPOCH + min(max(timedelta(days), datetime.min - EPOCH), datetime.max - EPOCH)


def _time_off(calendar: Calendar, first: datetime, last: datetime) -> list[tuple[float, float]]:
    """The spells between two moments. The first may be a due date before the plan's start."""
    if last - first > _MOST_DAYS * _DAY:
        return []
    from_first = Calendar(first, calendar.time_unit, shifts=calendar.shifts, holidays=calendar.holidays)
    return [(_days(start), _days(end)) for start, end in from_first.time_off(from_first.to_working(last))]


def on_the_clock(chart: Chart, calendar: Calendar) -> Chart:
    """The chart with x in days since `EPOCH`. A bar that is interrupted by time off becomes several."""
    at = cache(lambda time, end: calendar.to_clock(time, end=end))
    last_work = max([0, *(bar.right for bar in chart.bars), *(mark.x for mark in chart.marks)])

    @cache
    def is_near(time: float) -> bool:
        """A due date that is years away stands for none, and would squeeze the whole plan into one pixel."""
        if not has_date(calendar, time, end=True):
            return False
        return max(at(0, False) - at(time, True), at(time, True) - at(last_work, True)) <= _MOST_DAYS * _DAY

    lines = [line for line in chart.lines if all(map(is_near, line.x))]
    times = [0, last_work, *(x for line in lines for x in line.x)]
    first, last = at(min(times), True), at(max(times), True)
    time_off = _time_off(calendar, first, last)

    def pieces(bar: _Span) -> Iterator[_Span]:
        start, end = at(bar.left, False), at(bar.right, True)
        during = f"from {spelled(start)} to {spelled(end)}"
        for left, right in outside(_days(start), _days(end), time_off):
            yield bar._replace(left=left, right=right, during=during)

    def line_pieces(line: Line) -> Iterator[Line]:
        # A wait runs from an end to a start, and a due date's line from an end to an end.
        is_work = line.kind == "critical" and line.x[0] < line.x[1]
        x = _days(at(line.x[0], not is_work)), _days(at(line.x[1], line.kind not in ("buffer", "lag", "after")))
        return (line._replace(x=piece) for piece in (outside(*x, time_off) if is_work else [x]))

    return replace(
        chart,
        bars=[piece for bar in chart.bars for piece in pieces(bar)],
        lines=[piece for line in lines for piece in line_pieces(line)],
        marks=[mark._replace(x=_days(at(mark.x, True))) for mark in chart.marks],
        stops=[piece for stop in chart.stops for piece in pieces(stop)],
        span=(_days(first), max(_days(last), _days(first) + timedelta(seconds=1) / _DAY)),
        time_off=time_off,
        is_dated=True,
    )
