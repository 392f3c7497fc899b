"""Reads the times in a plan that people have worked on: a cell may be empty, or hold only a time of day."""

import re
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

from fsjax._core.calendar import SECONDS_IN, Calendar
from fsjax._core.wall_clock import clock, has_date
from fsjax._io.reading.grids import DASHES, Grid, is_number
from fsjax._util.dates import is_date, parse_date, shown_order

_WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
_TIME_OF_DAY = re.compile(
    rf"(?:({'|'.join(_WEEKDAYS)})[a-z]*[.,]* )?(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?|(?= ?[ap]))"
    r"(?: ?([ap])\.?m\.?| ?h| ?uhr)?"
)
# A time of day alone is looked for within so many days of the plan, which reaches over a long weekend.
_MOST_DAYS = 6


class RowTimes(NamedTuple):
    """A row's times in working time. The names are also the roles of their columns."""

    start: int | float | None
    end: int | float | None
    actual_start: int | float | None
    actual_end: int | float | None


class TypedTimes:
    """Reads the rows of `body`, whose columns have these `roles`. A date counts before a number."""

    def __init__(self, body: Grid, roles: list[str | None], calendar: Calendar | None, order: str | None) -> None:
        self._body, self._calendar, self._given_order = body, calendar, order
        self._columns = {name: [at for at, role in enumerate(roles) if role == name] for name in RowTimes._fields}
        planned = [[cell for cell in body.column(column) if cell] for column in self._columns["start"]]
        self._has_numbers = calendar is None or any(all(map(is_number, cells)) for cells in planned)

    @cached_property
    def _order(self) -> str | None:
        cells = (cell for columns in self._columns.values() for at in columns for cell in self._body.column(at))
        return self._given_order or shown_order(cell for cell in cells if cell and not is_number(cell))

    def rows(self) -> list[RowTimes]:
        found: list[RowTimes] = []
        for row in range(len(self._body.rows)):
            found.append(self._row(row, next((each.end for each in reversed(found) if each.end is not None), 0)))
        return found

    def _row(self, row: int, end_above: float) -> RowTimes:
        end = self._time(row, "end", end_above)
        start = self._time(row, "start", end_above if end is None else end)
        expected = end_above if start is None else start
        actual_start = self._time(row, "actual_start", expected)
        length = 0 if start is None or end is None else max(end - start, 0)
        expected = (expected if actual_start is None else actual_start) + length
        actual_end = self._time(row, "actual_end", expected, actual_start)
        if actual_start is not None and actual_end is not None and actual_end < actual_start:
            raise self._body.error(row, self._columns["actual_end"][0], "the actual end is before the actual start")
        return RowTimes(start, end, actual_start, actual_end)

    def _time(self, row: int, role: str, near: float, least: float | None = None) -> int | float | None:
        """The time in the row's cells of that role. A time of day alone goes `near` a time, not before `least`."""
        body, calendar = self._body, self._calendar
        cells = {at: cell for at in self._columns[role] if (cell := body.rows[row][at]) and cell not in DASHES}
        numbers = [body.number(row, at, cell, True) for at, cell in cells.items() if is_number(cell)]
        if numbers and not self._has_numbers:
            at = next(at for at, cell in cells.items() if is_number(cell))
            raise body.error(row, at, f"{cells[at]} is a number: write a time such as 07:30 or 2027-03-01 07:30")
        at = next((at for at, cell in cells.items() if not is_number(cell)), -1)
        if at < 0 or (calendar is None and numbers):
            return numbers[0] if numbers else None
        if calendar is None:
            if is_date(cells[at]):
                cause = "it is a date, but the instance has no calendar: give --plan-start and --time-unit"
                raise body.error(row, at, cause)
            return body.number(row, at, cells[at])
        try:
            moment = self._moment(cells[at], calendar, near, least)
        except ValueError as error:
            raise body.error(row, at, str(error)) from None
        if role.startswith("actual") and not isinstance(moment, datetime) and calendar.time_unit != "d":
            raise body.error(row, at, f"{cells[at]!r} has no time of day: write it as in {moment} 07:30")
        working = calendar.to_working(moment, end=role.endswith("end"))
        # A date is rounded to the second, and the number beside it is not.
        return numbers[0] if numbers and abs(numbers[0] - working) * SECONDS_IN[calendar.time_unit] < 1 else working

    def _moment(self, cell: str, calendar: Calendar, near: float, least: float | None) -> date:
        if (match := _TIME_OF_DAY.fullmatch(cell.lower())) is None:
            return parse_date(cell, None if re.match(r"\d{4}-", cell) else self._order, calendar.plan_start.date())
        weekday, hour, minute, second, half = match.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        since_midnight = timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))
        if since_midnight > timedelta(1):
            raise ValueError(f"{cell!r} is no time of day")
        expected = clock(calendar, near)
        midnight = datetime.combine(expected.date(), time())
        days = [midnight + timedelta(offset) for offset in range(-_MOST_DAYS, _MOST_DAYS + 1)]
        moments = [day + since_midnight for day in days if weekday in (None, _WEEKDAYS[day.weekday()])]

        def unlikeliness(moment: datetime) -> tuple[bool, float, timedelta]:
            """How far it is from the plan in working time, and from any shift on the clock."""
            working = calendar.to_working(moment)
            edges = [clock(calendar, working, end=end) for end in (False, True) if has_date(calendar, working, end=end)]
            outside = min(abs(edge - moment).total_seconds() for edge in edges)
            distance = abs(working - near) * SECONDS_IN[calendar.time_unit] + outside
            return least is not None and working < least, distance, abs(moment - expected)

        return min(moments, key=unlikeliness)
