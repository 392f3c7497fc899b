"""The ticks of a picture's time axis."""

from datetime import UTC, datetime, time, timedelta
from importlib import import_module
from typing import Any

from fsjax._charts.dates import EPOCH, moment_at

_ROUNDING = timedelta(milliseconds=1)


def _ticks(first: datetime, last: datetime, most: int) -> list[datetime]:
    """Round moments between the two, or else those two themselves."""
    dates: Any = import_module("matplotlib.dates")  # It has no type annotations.
    locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=most)
    try:
        ends = first.replace(tzinfo=UTC), max(last, first + timedelta(seconds=5)).replace(tzinfo=UTC)
        ticks = [dates.num2date(tick, UTC).replace(tzinfo=None) for tick in locator.tick_values(*ends)]
    except (ValueError, OverflowError):
        # The locator looks beyond both ends, and so fails near the years 1 and 9999.
        return [first, last]
    return [tick for tick in ticks if max(first - tick, tick - last) <= _ROUNDING] or [first]


def put_dates(axes: Any, span: tuple[float, float], most: int) -> None:
    """Label the axis of a dated chart with weekdays and times, and with each date where it first appears."""
    ticks = _ticks(moment_at(span[0]), moment_at(span[1]), most)
    has_seconds, has_times = any(tick.second for tick in ticks), any(tick.time() != time() for tick in ticks)
    clock = " %H:%M:%S" if has_seconds else " %H:%M" * has_times
    labels = [
        f"{tick:%a{clock}}" + f"\n{tick.date()}" * (at == 0 or tick.date() != ticks[at - 1].date())
        for at, tick in enumerate(ticks)
    ]
    axes.set_xticks([(tick - EPOCH) / timedelta(1) for tick in ticks], labels)
