"""What a planner asks of a schedule: what it gains, which machine is the bottleneck, and which jobs are late."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from fsjax._core.objectives import objective_named, value_of, value_scale
from fsjax._core.schedule import Schedule
from fsjax._core.timetable import best_timetable
from fsjax._core.wall_clock import clock, in_words, unit_suffix
from fsjax._util.numbers import Number, difference, from_integers

_MOST_NAMED = 10


class Findings:
    """The findings on a schedule. `prefix` has the jobs that it had to begin with."""

    def __init__(self, schedule: Schedule, prefix: Sequence[int] = ()) -> None:
        self.schedule, self._instance = schedule, schedule.instance
        self._prefix = prefix

    @cached_property
    def file_order_value(self) -> Number:
        """The value of the jobs in the instance's order. The prefix goes first here too, since no plan may move it."""
        model = self._instance._model
        goal = objective_named(self.schedule.objective, model, self.schedule.earliest_start)
        jobs = list(dict.fromkeys([*self._prefix, *range(self._instance.num_jobs)]))
        completions = best_timetable(model, goal, jobs).completion
        value: Number = from_integers(value_of(goal, model, completions), value_scale(goal, model))
        return value

    @property
    def bottleneck(self) -> int:
        """The machine that is busy for longest."""
        return int(self.schedule.busy.argmax())

    @cached_property
    def load(self) -> list[float]:
        """`[m]`, the share of its time for which each machine is busy."""
        busy, total = self.schedule.busy, self.schedule.busy + self.schedule.blocked + self.schedule.idle
        shares: list[float] = (busy / np.where(total > 0, total, 1)).tolist()
        return shares

    @cached_property
    def late(self) -> dict[int, Number]:
        """By how much each late job misses its due date, in the order of the sequence."""
        if self._instance.due is None:
            return {}
        lateness = difference(self.schedule.end[:, -1], self._instance.due, self._instance._model.time_scale).tolist()
        return {job: lateness[job] for job in self.schedule.sequence.tolist() if lateness[job] > 0}

    @property
    def span(self) -> tuple[Number, Number]:
        """When the first work begins on any machine, and when the last job completes."""
        end = self.schedule.end[:, -1].max().item()
        return self.schedule.changeover_start[self.schedule.visits].min(initial=end).item(), end

    def to_dict(self) -> dict[str, Any]:
        names, calendar = self._instance.job_names, self._instance.calendar
        data: dict[str, Any] = {
            "file_order_value": self.file_order_value,
            "bottleneck": self._instance.machine_names[self.bottleneck],
        }
        if self._instance.due is not None:
            data["late"] = [{"job": names[job], "by": time} for job, time in self.late.items()]
        if calendar is not None:
            data["calendar"] = calendar.to_dict()
        if (calendar := self.schedule._calendar) is not None:
            first, last = self.span
            end = clock(calendar, last, end=True)
            data |= {"start_date": str(min(clock(calendar, first), end)), "end_date": str(end)}
        return data

    def lines(self) -> dict[str, str]:
        """The findings in words, by their label in the summary."""
        calendar, (first, last), k = self.schedule._calendar, self.span, self.bottleneck
        lines = {}
        if calendar is not None:
            lines["dates"] = f"{in_words(calendar, first, end=first == last)} to {in_words(calendar, last, end=True)}"
        elif self._instance.calendar is not None:
            lines["dates"] = "none: the plan runs beyond the year 9999, so its times count work from its start"
        lines["gain"] = self._gain()
        lines["bottleneck"] = f"{self._instance.machine_names[k]}, busy {self.load[k]:.0%} of the time"
        if self._instance.due is not None:
            lines["late"] = self._late()
        return lines

    def _gain(self) -> str:
        before, value = self.file_order_value, self.schedule.value
        order = "the order in the file" + " after the prefix" * bool(self._prefix)
        if value >= before:
            return f"none: {order} gives {before}" + (" too" if value == before else ", which is better")
        # A share means nothing where values may be negative, as a lateness may.
        share = f" ({(before - value) / before:.1%})" if value >= 0 else ""
        return f"{Decimal(str(before)) - Decimal(str(value)):f}{share} over {order}, which gives {before}"

    def _late(self) -> str:
        if not self.late:
            return "none"
        unit = unit_suffix(self._instance.calendar)
        worst = sorted(self.late, key=self.late.__getitem__, reverse=True)[:_MOST_NAMED]
        named = ", ".join(f"{self._instance.job_names[job]} by {self.late[job]}{unit}" for job in worst)
        others = f", and {len(self.late) - len(worst)} more" * (len(self.late) > len(worst))
        return f"{len(self.late)} of {self._instance.num_jobs}: {named}{others}"
