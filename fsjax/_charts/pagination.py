"""Divides a chart among pages: its time into periods, and its rows into groups."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from fsjax._charts.chart import RUNS, Bar, Chart, Line, Stop
from fsjax._charts.dates import moment_at

Period: TypeAlias = Literal["day", "week"]
_Span = TypeVar("_Span", Bar, Stop)
_DAYS_IN = {"day": 1, "week": 7}
_PARTS_OF_A_DAY = tuple(minutes / 1440 for minutes in (720, 360, 180, 60, 15, 5, 1))
_FIRST_MONDAY = 4  # on a dated chart's axis
# A period is short enough once this share of the operations has room for a label.
_LABELLED_SHARE = 0.95
_MOST_PERIODS_UNASKED, _MOST_PERIODS = 40, 400
# Of a period. Rounding must not put the end of a bar on the next page.
_SLACK = 1e-7


class Window(NamedTuple):
    """The part of the time axis that a page shows."""

    left: float
    right: float
    heading: str


def _heading(begin: float, length: float) -> str:
    """The days of a dated period."""
    first, last = moment_at(begin + min(length, 1) / 2), moment_at(begin + length - min(length, 1) / 2)
    return f"{first:%a} {first.date()}" + f" to {last:%a} {last.date()}" * (first.date() != last.date())


def _windows(chart: Chart, length: float, most: int) -> list[Window] | None:
    """The periods of this length in which there is work, or None if they are more than `most`."""
    origin, numbers, used_from, used_to = _FIRST_MONDAY * chart.is_dated, set[int](), 1.0, 0.0
    for bar in chart.bars:
        left, right = (bar.left - origin) / length, (bar.right - origin) / length
        first = math.floor(left + _SLACK)
        last = max(math.floor(right - _SLACK), first)
        if last - first >= most:
            return None
        numbers.update(range(first, last + 1))
        used_from = min(used_from, left - first if first == last else 0)
        used_to = max(used_to, right - first if first == last else 1)
    if len(numbers) > most:
        return None
    begins = [origin + number * length for number in sorted(numbers)]
    if not chart.is_dated:
        return [Window(begin, begin + length, f"time {begin:.12g} to {begin + length:.12g}") for begin in begins]
    # All pages leave out the hours in which none of them has work, such as nights, and so keep one scale.
    since, until = math.floor(24 * length * used_from + 1e-3) / 24, math.ceil(24 * length * used_to - 1e-3) / 24
    since, until = (since, until) if since < until <= length else (0, length)
    return [Window(begin + since, begin + until, _heading(begin, length)) for begin in begins]


def _lengths(chart: Chart) -> list[float]:
    """Round lengths for a period, from the longest."""
    whole = max(bar.right for bar in chart.bars) - min(bar.left for bar in chart.bars)
    if not chart.is_dated:
        power = math.ceil(math.log10(whole))
        return [
            length for less in range(1, 5) for step in (5, 2, 1) if (length := step * 10.0 ** (power - less)) < whole
        ]
    weeks = 7 * math.ceil(whole / 7 / (_MOST_PERIODS_UNASKED - 2))
    return [weeks, *(length for length in (7, 1, *_PARTS_OF_A_DAY) if length < weeks)]


def windows_of(chart: Chart, period: Period | None, narrowest: float) -> list[Window]:
    """The pages' parts of the time axis. `narrowest` is the share of a page's width that a label needs."""
    whole = [Window(*chart.span, "")]
    if not chart.bars:
        return whole
    if period is not None:
        if (asked := _windows(chart, _DAYS_IN[period], _MOST_PERIODS)) is None:
            raise ValueError(
                f"a page for each {period} would make more than {_MOST_PERIODS}: let fsjax choose the pages"
            )
        return asked
    longest_pieces: dict[tuple[int, int], float] = {}
    for bar in (bar for bar in chart.bars if bar.kind in RUNS):
        longest_pieces[bar.job, bar.machine] = max(longest_pieces.get((bar.job, bar.machine), 0), bar.right - bar.left)
    widest_window = np.quantile(list(longest_pieces.values()) or [0], 1 - _LABELLED_SHARE) / narrowest
    extent = chart.span[1] - chart.span[0]
    if extent <= widest_window and not (chart.is_dated and extent > _DAYS_IN["week"]):
        return whole
    chosen = whole
    for length in _lengths(chart):
        if (windows := _windows(chart, length, _MOST_PERIODS_UNASKED)) is None:
            break
        if (width := windows[0].right - windows[0].left) < extent:
            chosen = windows
            if width <= widest_window:
                break
    return chosen


def row_groups(chart: Chart, most: int) -> Iterator[range]:
    """The rows in even groups of at most so many, which end with a stage where they can."""
    count, top = len(chart.rows), 0
    while count - top > most:
        even = top + math.ceil((count - top) / math.ceil((count - top) / most))
        ends = [stage.bottom for stage in chart.stages if top < stage.bottom <= top + most]
        bottom = min(ends, key=lambda end: (abs(end - even), -end), default=even)
        yield range(top, bottom)
        top = bottom
    yield range(top, count)


def part_of(chart: Chart, window: Window, rows: range) -> Chart:
    """What a page shows. Bars are cut at its edges, so that each part gets a label."""
    left, right = window.left, window.right
    slack = _SLACK * (right - left)

    def cut(shapes: list[_Span]) -> list[_Span]:
        return [
            shape._replace(left=max(shape.left, left), right=min(shape.right, right))
            for shape in shapes
            if shape.machine in rows and shape.left < right - slack and shape.right > left + slack
        ]

    def is_shown(line: Line) -> bool:
        if max(line.y) < rows.start or min(line.y) > rows.stop:
            return False
        # A precedence that only passes through says nothing about this page's work.
        if line.kind == "after":
            return any(left - slack <= x <= right + slack for x in line.x)
        return min(line.x) <= right and max(line.x) >= left

    return replace(
        chart,
        span=(left, right),
        bars=cut(chart.bars),
        stops=cut(chart.stops),
        lines=list(filter(is_shown, chart.lines)),
        marks=[mark for mark in chart.marks if int(mark.y) in rows and left - slack <= mark.x <= right + slack],
        time_off=[(begin, end) for begin, end in chart.time_off if begin < right - slack and end > left + slack],
    )
