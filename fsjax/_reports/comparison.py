"""Two plans side by side. They may be of different instances, so jobs and machines are matched by name."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.machine_orders import changeover_times
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import clock_times, length_in_words, spelled
from fsjax._reports.findings import Findings
from fsjax._util.numbers import MOST_PLACES, Number, from_integers
from fsjax._util.tables import aligned, printable

Moment = Any  # a `datetime` in a plan with dates, and a number in any other
_MOST_ROWS = 10


class Outline(NamedTuple):
    """What is compared of a plan. Lengths of time are working time, in its `unit`."""

    name: str
    objective: str
    value: Number | None
    unit: str | None
    ends: dict[str, Moment]  # by job
    late: dict[str, Number]  # by how much, for the late jobs
    starts: dict[str, dict[str, Moment]]  # by machine and job, in the machine's order
    shifts: str | None
    changeovers: Number | None = None
    faults: tuple[str, ...] = ()

    @property
    def has_dates(self) -> bool:
        return isinstance(next(iter(self.ends.values())), datetime)

    def totals(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "value": self.value,
            "orders": len(self.ends),
            "end": max(self.ends.values()),
            "late_orders": len(self.late),
            "total_lateness": round(sum(self.late.values()), MOST_PLACES),
            "worst_lateness": max(self.late.values(), default=0),
            "changeovers": self.changeovers,
        }


def outline_of(name: str, schedule: Schedule, faults: list[str]) -> Outline:
    instance, calendar = schedule.instance, schedule._calendar
    jobs, model = instance.job_names, instance._model
    times: dict[str, Any] = {"start": schedule.start.tolist(), "end": schedule.end.tolist()}
    if calendar is not None:
        times = clock_times(schedule._moments, calendar)
    return Outline(
        name,
        schedule.objective,
        schedule.value,
        None if instance.calendar is None else instance.calendar.time_unit,
        {jobs[job]: times["end"][job][-1] for job in schedule.sequence.tolist()},
        {jobs[job]: time for job, time in Findings(schedule).late.items()},
        {
            machine: {jobs[job]: times["start"][job][k] for job in schedule._orders[k].tolist()}
            for k, machine in enumerate(instance.machine_names)
        },
        None if calendar is None else calendar.shifts or "the shop never stops",
        from_integers(int(np.sum(changeover_times(model, schedule._orders))), model.time_scale),
        tuple(faults),
    )


class Comparison:
    """What changes from plan `a` to plan `b`. Where they have dates, a job gains or loses time on the clock."""

    def __init__(self, a: Outline, b: Outline) -> None:
        if a.has_dates != b.has_dates:
            dated, other = (a, b) if a.has_dates else (b, a)
            raise ValueError(f"{dated.name} has dates and {other.name} has none: make both with a calendar, or neither")
        self._a, self._b, self._plans = a, b, (a, b)
        self._shared = [job for job in b.ends if job in a.ends]
        by_shift = sorted(self._shared, key=lambda job: abs(b.ends[job] - a.ends[job]), reverse=True)
        self._lists = {
            "added": [job for job in b.ends if job not in a.ends],
            "removed": [job for job in a.ends if job not in b.ends],
            "newly_late": [job for job in b.late if job not in a.late],
            "no_longer_late": [job for job in a.late if job in b.ends and job not in b.late],
            "earlier": [job for job in by_shift if b.ends[job] < a.ends[job]],
            "later": [job for job in by_shift if b.ends[job] > a.ends[job]],
        }

    def _moves(self) -> dict[str, Any]:
        """Of the jobs in both plans: how many operations move, who changes machine, and who changes place."""
        a, b, shared = self._a.starts, self._b.starts, set(self._shared)
        operations = [(job, machine) for machine, jobs in b.items() for job in jobs if job in shared]
        machines, places = [], []
        for job in self._shared:
            before, after = ([machine for machine, jobs in plan.items() if job in jobs] for plan in (a, b))
            left, taken = [each for each in before if each not in after], [each for each in after if each not in before]
            if left or taken:
                machines.append({"job": job, "from": left, "to": taken})
        for machine in (machine for machine in b if machine in a):
            old, new = ({job: place for place, job in enumerate(plan[machine], 1)} for plan in (a, b))
            jobs = [job for job in new if job in old]
            staying = _longest_rising([old[job] for job in jobs])
            places += [
                {"job": job, "machine": machine, "from": old[job], "to": new[job]}
                for job in jobs
                if old[job] not in staying
            ]
        moved = sum(a.get(machine, {}).get(job) != b[machine][job] for job, machine in operations)
        return {"operations": len(operations), "moved": moved, "other_machine": machines, "other_place": places}

    def to_dict(self) -> dict[str, Any]:
        def side(plan: Outline) -> dict[str, Any]:
            totals = {key: _plain(value) for key, value in plan.totals().items()}
            late = [{"job": job, "by": time} for job, time in plan.late.items()]
            return {
                "name": plan.name,
                "time_unit": plan.unit,
                "shifts": plan.shifts,
                **totals,
                "late": late,
                "faults": list(plan.faults),
            }

        jobs = [
            {"job": job}
            | {f"end_{key}": _plain(plan.ends[job]) for key, plan in zip("ab", self._plans, strict=True)}
            | {f"late_{key}": plan.late.get(job, 0) for key, plan in zip("ab", self._plans, strict=True)}
            for job in self._shared
        ]
        return {"a": side(self._a), "b": side(self._b), **self._lists, **self._moves(), "jobs": jobs}

    def _totals(self) -> str:
        def column(plan: Outline) -> dict[str, str]:
            totals = plan.totals()
            lengths = {"late in all": "total_lateness", "latest by": "worst_lateness", "changeovers": "changeovers"}
            return {
                "": plan.name,
                "objective": f"{plan.objective} {'' if plan.value is None else plan.value}",
                "shifts": plan.shifts or "-",
                "orders": str(totals["orders"]),
                "last order ends": _shown(totals["end"]),
                "late orders": str(totals["late_orders"]),
                **{label: _length(totals[key], plan) for label, key in lengths.items()},
                "broken rules": str(len(plan.faults) or "-"),
            }

        a, b = map(column, self._plans)
        return aligned([[label, a[label], b[label]] for label in a if (a[label], b[label]) != ("-", "-")])

    def _table(self, title: str, jobs: list[str]) -> Iterator[str]:
        def cells(job: str) -> list[str]:
            shift = abs(self._b.ends[job] - self._a.ends[job])
            by = length_in_words(shift) if isinstance(shift, timedelta) else str(round(shift, MOST_PLACES))
            ends = " -> ".join(_shown(plan.ends[job]) for plan in self._plans)
            late = [
                f"late by {_length(plan.late[job], plan)}" if job in plan.late else "on time" for plan in self._plans
            ]
            return ["", job, f"by {by}", ends, " -> ".join(late) * (late != ["on time"] * 2)]

        if jobs:
            yield f"\n{len(jobs)} {title}{' on the clock' * self._a.has_dates}:"
            # Those who are late in either plan matter most.
            jobs = sorted(jobs, key=lambda job: not any(job in plan.late for plan in self._plans))
            yield aligned(list(map(cells, jobs[:_MOST_ROWS])))
            yield from [f"  and {len(jobs) - _MOST_ROWS} more"] * (len(jobs) > _MOST_ROWS)

    def __str__(self) -> str:
        lists, moves = self._lists, self._moves()
        named = {
            f"only in {self._a.name}": lists["removed"],
            f"only in {self._b.name}": lists["added"],
            "no longer late": lists["no_longer_late"],
            "newly late": lists["newly_late"],
            "late in both": [job for job in self._b.late if job in self._a.late],
            "other machine": [
                f"{each['job']} from {'/'.join(each['from']) or 'none'} to {'/'.join(each['to']) or 'none'}"
                for each in moves["other_machine"]
            ],
            "other place": ["{job} on {machine} from {from} to {to}".format_map(each) for each in moves["other_place"]],
        } | {f"broken in {plan.name}": list(plan.faults) for plan in self._plans}
        rows = [[label, _listed(items)] for label, items in named.items() if items]
        rows.append(["moved", f"{moves['moved']} of {moves['operations']} operations have another start or machine"])
        if self._a.shifts != self._b.shifts and (self._a.late or self._b.late):
            rows.append(["note", "lateness counts each plan's own working time, and their shifts differ"])
        tables = (
            line
            for key, verb in (("earlier", "gain"), ("later", "lose"))
            for line in self._table(f"orders {verb} time" if len(lists[key]) > 1 else f"order {verb}s time", lists[key])
        )
        return printable("\n".join([self._totals(), "", aligned(rows), *tables]))


def _longest_rising(places: list[int]) -> set[int]:
    """The most places that are still in their order. The others are the fewest whose moves explain the new one."""
    tails: list[int] = []
    before: dict[int, int | None] = {}
    for place in places:
        at = bisect_left(tails, place)
        before[place], tails[at : at + 1] = tails[at - 1] if at else None, [place]
    kept, last = set(), tails[-1] if tails else None
    while last is not None:
        kept.add(last)
        last = before[last]
    return kept


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, datetime) else value


def _shown(moment: Moment) -> str:
    return spelled(moment) if isinstance(moment, datetime) else str(moment)


def _length(time: Number | None, plan: Outline) -> str:
    return f"{str(round(time, 3)).removesuffix('.0')} {plan.unit or ''}".strip() if time else "-"


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_ROWS]) + f", and {len(items) - _MOST_ROWS} more" * (len(items) > _MOST_ROWS)
