"""What a planner asks of a schedule: what it gains, which machine is the bottleneck, and which jobs are late."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from fsjax._core.floor_timetable import Fault, Timetabler
from fsjax._core.objectives import objective_named, value_of, value_scale
from fsjax._core.schedule import Schedule, fault_in_words
from fsjax._core.timetable import best_timetable
from fsjax._core.wall_clock import clock, due_in_words, has_date, in_words, length_in_words, on_the_clock, unit_suffix
from fsjax._reports.long_waits import long_waits, long_waits_in_words
from fsjax._util.numbers import LARGEST, Number, difference, from_integers

_MOST_NAMED, _MOST_DATED = 10, 3


class Findings:
    """The findings on a schedule. `prefix` has the jobs that it had to begin with."""

    def __init__(self, schedule: Schedule, prefix: Sequence[int] = ()) -> None:
        self.schedule, self._instance = schedule, schedule.instance
        self._prefix = prefix

    @cached_property
    def _file_order(self) -> tuple[Number, Fault | None]:
        """The value of the jobs in the instance's order, and a hard rule that this order breaks.

        The prefix goes first here too, since no plan may move it. A job is put off until those before it have come.
        """
        model, fault = self._instance._model, None
        goal = objective_named(self.schedule.objective, model, self.schedule.earliest_start)
        jobs = list(dict.fromkeys([*self._prefix, *range(self._instance.num_jobs)]))
        if model.floor is None:
            completions = best_timetable(model, goal, jobs).completion
        else:
            timetabler = Timetabler(model)
            table = timetabler.dispatch(model.rules.in_precedence(jobs))
            completions, fault = table.completion, next(timetabler.faults(table), None)
        return from_integers(value_of(goal, model, completions), value_scale(goal, model)), fault

    @property
    def file_order_value(self) -> Number:
        return self._file_order[0]

    @cached_property
    def bottleneck_stage(self) -> int:
        """The stage whose machines are busy for longest on average."""
        return int(np.argmax([self.schedule.busy[machines].mean() for machines in self._instance._model.rules.stages]))

    @property
    def bottleneck(self) -> int:
        """The busiest machine of that stage."""
        machines = self._instance._model.rules.stages[self.bottleneck_stage]
        return machines[int(self.schedule.busy[machines].argmax())]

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
        ends = self.schedule.end[:, -1]
        due = [end if (time := self.due(job)) is None else time for job, end in enumerate(ends.tolist())]
        lateness = difference(ends, np.array(due), self._instance._model.time_scale).tolist()
        return {job: lateness[job] for job in self.schedule.sequence.tolist() if lateness[job] > 0}

    def due(self, job: int) -> Number | None:
        model = self._instance._model
        if model.due is None or (model.has_due is not None and not model.has_due[job]):
            return None
        time: Number = from_integers(model.due.item(job), model.time_scale)
        return time

    def hard_deadline(self, job: int) -> Number | None:
        model = self._instance._model
        steps = model.rules.hard_deadline.item(job)
        return None if steps == LARGEST else from_integers(steps, model.time_scale)

    def late_on_the_clock(self, job: int) -> str | None:
        """How late a late job is with the time between the shifts, or None if the shop has no such time."""
        calendar, due = self.schedule._calendar, self.due(job)
        if calendar is None or not (calendar.shifts or calendar.holidays) or due is None:
            return None
        if not has_date(calendar, due, end=True):
            return None
        return length_in_words(on_the_clock(calendar, due, self.schedule.end.item(job, -1)))

    def late_dates(self, job: int) -> str:
        """When a late job ends and is due, for a sentence."""
        calendar, length = self.schedule._calendar, self.late_on_the_clock(job)
        end, due = in_words(calendar, self.schedule.end.item(job, -1), end=True), self.due(job) or 0
        return f"ends {end}, due {due_in_words(calendar, due)}" + (f" ({length} on the clock)" if length else "")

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
        if self._is_parallel:
            data["bottleneck_stage"] = self._instance._stage_titles[self.bottleneck_stage]
        if self._instance.due is not None:
            data["late"] = [{"job": names[job], "by": time} for job, time in self.late.items()]
        if calendar is not None:
            data["calendar"] = calendar.to_dict()
        if (calendar := self.schedule._calendar) is not None:
            first, last = self.span
            end = clock(calendar, last, end=True)
            data |= {"start_date": str(min(clock(calendar, first), end)), "end_date": str(end)}
            if self.late:
                data["late_dates"] = {names[job]: self.late_dates(job) for job in self.late}
        if waits := long_waits(self.schedule):
            data["long_waits"] = [wait.to_dict() for wait in waits]
        return data

    @property
    def _is_parallel(self) -> bool:
        return len(self._instance._model.rules.stages) < self._instance.num_machines

    def lines(self) -> dict[str, str]:
        """The findings in words, by their label in the summary."""
        calendar, (first, last) = self.schedule._calendar, self.span
        lines = {}
        if calendar is not None:
            lines["dates"] = f"{in_words(calendar, first, end=first == last)} to {in_words(calendar, last, end=True)}"
        elif self._instance.calendar is not None:
            lines["dates"] = "none: the plan runs beyond the year 9999, so its times count work from its start"
        # The order in the file would start afresh, so it is no measure for a plan that was made under way.
        if self.schedule._begun is None:
            lines["gain"] = self._gain()
        lines["bottleneck"] = self._bottleneck()
        if self._instance.due is not None:
            lines["late"] = self._late()
        if calendar is not None and (worst := self._latest[:_MOST_DATED]):
            lines["latest"] = "; ".join(f"{self._instance.job_names[job]} {self.late_dates(job)}" for job in worst)
        if deadlines := self._deadlines():
            lines["deadlines"] = deadlines
        if waits := long_waits(self.schedule):
            lines["warning"] = long_waits_in_words(waits)
        return lines

    def _bottleneck(self) -> str:
        instance, stage = self._instance, self.bottleneck_stage
        machines = instance._model.rules.stages[stage]
        if len(machines) == 1:
            return f"{instance.machine_names[machines[0]]}, busy {self.load[machines[0]]:.0%} of the time"
        loads = ", ".join(f"{instance.machine_names[k]} {self.load[k]:.0%}" for k in machines)
        mean = np.mean([self.load[k] for k in machines])
        return f"{instance._stage_titles[stage]}, busy {mean:.0%} of the time ({loads})"

    def _deadlines(self) -> str | None:
        """On the hard deadlines. Only a plan made by hand, or work that had begun, can miss one."""
        instance, ends = self._instance, self.schedule.end[:, -1].tolist()
        limits = {job: limit for job in range(instance.num_jobs) if (limit := self.hard_deadline(job)) is not None}
        if not limits:
            return None
        if missed := [instance.job_names[job] for job, limit in limits.items() if ends[job] > limit]:
            return f"{len(missed)} of {len(limits)} hard deadlines missed: {', '.join(missed)}"
        job = min(limits, key=lambda job: limits[job] - ends[job])
        spare = f"{Decimal(str(limits[job])) - Decimal(str(ends[job])):f}{unit_suffix(instance.calendar)}"
        kept = "the hard deadline is" if len(limits) == 1 else f"all {len(limits)} hard deadlines are"
        return f"{kept} kept; {instance.job_names[job]} has {'the least, ' * (len(limits) > 1)}{spare} to spare"

    def _gain(self) -> str:
        (before, fault), value = self._file_order, self.schedule.value
        order = "the order in the file" + " after the prefix" * bool(self._prefix)
        if fault is not None:
            return f"{order} gives {before}, but breaks a hard rule: {fault_in_words(self._instance, fault)}"
        if value >= before:
            return f"none: {order} gives {before}" + (" too" if value == before else ", which is better")
        # A share means nothing where values may be negative, as a lateness may.
        share = f" ({(before - value) / before:.1%})" if value >= 0 else ""
        return f"{Decimal(str(before)) - Decimal(str(value)):f}{share} over {order}, which gives {before}"

    @property
    def _latest(self) -> list[int]:
        return sorted(self.late, key=self.late.__getitem__, reverse=True)

    def _late(self) -> str:
        if not self.late:
            return "none"
        unit = unit_suffix(self._instance.calendar)
        worst = self._latest[:_MOST_NAMED]
        named = ", ".join(f"{self._instance.job_names[job]} by {self.late[job]}{unit}" for job in worst)
        others = f", and {len(self.late) - len(worst)} more" * (len(self.late) > len(worst))
        return f"{len(self.late)} of {self._instance.num_jobs}: {named}{others}"
