"""Waits that keep a maximum lag in working time, but pass it on the clock, as over a weekend."""

from datetime import timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.calendar import SECONDS_IN
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import length_in_words, on_the_clock

_MOST_NAMED = 5
_ROUNDING = timedelta(seconds=1)


class LongWait(NamedTuple):
    job: str
    machines: tuple[str, str]
    length: timedelta
    limit: timedelta

    def to_dict(self) -> dict[str, Any]:
        seconds = {"seconds": self.length.total_seconds(), "limit_seconds": self.limit.total_seconds()}
        return {"job": self.job, "machines": list(self.machines)} | seconds


def long_waits(schedule: Schedule) -> list[LongWait]:
    """The longest first. There are none where the instance counts its lags on the clock."""
    instance, calendar, waits = schedule.instance, schedule._calendar, []
    model, names = instance._model, instance.machine_names
    if calendar is None or instance.lags_on_clock or not model.limited.any():
        return []
    for job, visits in enumerate(schedule.visits):
        for before, k in pairwise(np.flatnonzero(visits).tolist()):
            end, start = schedule.end.item(job, before), schedule.start.item(job, k)
            if not model.limited[job, before:k].all():
                continue
            # An operation that takes no time stays with the shift that ends then.
            length = on_the_clock(calendar, end, start, until_end=start == schedule.end.item(job, k))
            limit = sum(model.max_lag[job, before:k].tolist()) / model.time_scale * SECONDS_IN[calendar.time_unit]
            if (length - _ROUNDING).total_seconds() > limit:
                waits.append(LongWait(instance.job_names[job], (names[before], names[k]), length, timedelta(0, limit)))
    return sorted(waits, key=lambda wait: wait.length, reverse=True)


def long_waits_in_words(waits: list[LongWait]) -> str:
    named = "; ".join(
        f"{wait.job} waits {length_in_words(wait.length)} on the clock between {' and '.join(wait.machines)}, "
        f"where its maximum lag is {length_in_words(wait.limit)}"
        for wait in waits[:_MOST_NAMED]
    )
    others = f"; and {len(waits) - _MOST_NAMED} more" * (len(waits) > _MOST_NAMED)
    return f"{named}{others}. Lags count working time: to count the clock, give --lags-on-clock or lags_on_clock=True"
