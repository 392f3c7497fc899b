"""Reads a timetable's starts or ends, which may be numbers, dates or both, as working time."""

import re
from datetime import date, datetime, timedelta

from fsjax._core.calendar import SECONDS_IN, Calendar
from fsjax._core.instance import Instance
from fsjax._core.wall_clock import has_date, in_words, spelled
from fsjax._io.reading.grids import Grid, is_number
from fsjax._util.dates import is_date, parse_date, shown_order

_SECOND = timedelta(seconds=1)
_YEAR_FIRST = re.compile(r"\d{4}-")


def precision_of(instance: Instance) -> float:
    """A second in the instance's unit, if its times can fall between two seconds. Otherwise dates are exact."""
    unit = 0 if instance.calendar is None else SECONDS_IN[instance.calendar.time_unit]
    return 1 / unit if unit % instance._model.time_scale else 0


def _dates(body: Grid, column: int, calendar: Calendar, order: str | None) -> list[date]:
    # Dates that begin with the year need no order, and names that look like dates could contradict each other.
    if order is None and not all(map(_YEAR_FIRST.match, body.column(column))):
        order = shown_order(cell for row in body.rows for cell in row if not is_number(cell))
    dates = []
    for row, cell in enumerate(body.column(column)):
        try:
            dates.append(parse_date(cell, order, calendar.plan_start.date()))
        except ValueError as error:
            raise body.error(row, column, str(error) if cell else "the cell is empty") from None
    return dates


def _is_time_off(calendar: Calendar, moment: datetime, time: float) -> bool:
    """Whether a moment is outside the shifts. Its working time then leads back to another moment, a shift's edge."""
    edges = (calendar.to_clock(time, end=end) for end in (False, True) if has_date(calendar, time, end=end))
    return all(abs(edge - moment) > _SECOND for edge in edges)


def times_in(
    body: Grid, columns: list[int], role: str, calendar: Calendar | None, order: str | None
) -> tuple[list[int | float], bool, list[tuple[int, str]]]:
    """Read the columns whose role is "start", or those whose role is "end".

    Returns:
        The working times, whether they come from dates, and each fault with its row. Where a row has both a number and
        a date, the number counts, and it is a fault if the two disagree.
    """
    dated = [each for each in columns if any(is_date(cell) and not is_number(cell) for cell in body.column(each)[:50])]
    plain = [each for each in columns if each not in dated]
    if calendar is None and not plain:
        cause = "it holds dates, but the instance has no calendar: give --plan-start and --time-unit"
        raise body.error(0, dated[0], cause)
    numbers: list[int | float] = body.numbers(plain[0], signed=True).tolist() if plain and body.rows else []
    if calendar is None or not dated:
        return numbers, False, []
    times, faults = [], []
    for row, moment in enumerate(_dates(body, dated[0], calendar, order)):
        times.append(time := calendar.to_working(moment, end=role == "end"))
        stated = f"the {role} is {spelled(moment) if isinstance(moment, datetime) else moment}"
        if isinstance(moment, datetime) and _is_time_off(calendar, moment, time):
            faults.append((row, f"{stated}, when the shop does not work"))
        elif numbers and abs(numbers[row] - time) * SECONDS_IN[calendar.time_unit] >= 1:
            other = in_words(calendar, numbers[row], end=role == "end")
            faults.append((row, f"{stated}, but also the time {numbers[row]}, which is {other}"))
    return numbers or times, not numbers, faults
