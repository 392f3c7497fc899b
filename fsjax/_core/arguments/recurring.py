"""The spells that recur with a calendar: the shop's time off, and the downtime of machines with shifts of their own."""

from typing import NamedTuple

import numpy as np

from fsjax._core.arguments.floor import FloorArguments
from fsjax._core.calendar import Calendar
from fsjax._util.numbers import MOST_PLACES, Numbers

# An operation waits at most a week for its machine. Up to this many weeks, the list has room for all to do so.
_MOST_WEEKS_OF_WAITING = 260
_MOST_WEEKS = 5000


class Recurring(NamedTuple):
    """Spells [D, 2] in the calendar's unit of time."""

    own: list[Numbers]  # for each machine, in working time: when the shop works and it does not
    breaks: Numbers  # the working time at which each of the shop's spells off lies, and its length on the clock
    known_until: float  # the working time up to which they are listed


def recurring(
    given: FloorArguments, calendar: Calendar | None, latest: float, work: float, operations: int
) -> Recurring | None:
    """The spells up to a time that no earliest schedule passes, or None if they make no difference.

    All jobs together take so much `work` in so many `operations`. Nothing else holds them up after `latest`.
    """
    shifts = given.machine_shifts or ()
    needs_breaks = given.lags_on_clock or (given.unbroken is not None and given.unbroken.any())
    if calendar is None or not (any(shifts) or (needs_breaks and (calendar.shifts or calendar.holidays))):
        return None
    usual = Calendar(calendar.plan_start, calendar.time_unit, shifts=calendar.shifts)
    weekly = {text: np.diff(usual._spells_of_work(text, 1)).sum() for text in {None, *shifts}}
    if idle := [text for text, time in weekly.items() if not time]:
        raise ValueError(f"a machine's shifts {idle[0]!r} lie outside those of the shop, so it would never work")
    holidays = len({day.isocalendar()[:2] for day in calendar.holidays if day >= calendar.plan_start.date()})
    needed = latest / weekly[None] + 2 * work / min(weekly.values()) + holidays
    weeks = int(min(needed + min(operations, _MOST_WEEKS_OF_WAITING), _MOST_WEEKS)) + 2
    shop = calendar._spells_of_work(None, weeks, on_the_clock=True)
    worked, off = np.diff(shop).ravel().cumsum(), shop[1:, 0] - shop[:-1, 1]
    end = float(worked[-1]) if len(worked) else 0.0
    breaks = np.column_stack([worked[:-1], off])

    def down(text: str | None) -> Numbers:
        edges = np.concatenate([[0], calendar._spells_of_work(text, weeks).ravel(), [end]]).reshape(-1, 2)
        spells: Numbers = np.round(edges, MOST_PLACES)
        return spells[spells[:, 1] > spells[:, 0]]

    by_text = {text: down(text) for text in set(shifts) - {None}} | {None: np.zeros((0, 2))}
    return Recurring(
        [by_text[text] for text in shifts], np.round(breaks[: len(breaks) * needs_breaks], MOST_PLACES), end
    )
