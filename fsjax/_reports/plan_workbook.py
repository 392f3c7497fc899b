"""A schedule as a workbook for the floor: a summary, the orders, and a list for each machine.

Only the machines' lists have the columns Job, Machine and Start together, so they are what `check` reads back.
"""

from typing import Any

from fsjax._core.wall_clock import clock_times, due_clock
from fsjax._reports.findings import Findings
from fsjax._util.numbers import difference
from fsjax._util.workbook import Sheet, to_workbook


def plan_workbook(findings: Findings, standing: dict[str, str] | None = None) -> bytes:
    """Encode a schedule. `standing` has further lines for the summary, on what the search has proven."""
    plan, instance = _Plan(findings), findings.schedule.instance
    sheets = [plan.summary(standing or {}), plan.orders(), *map(plan.machine, range(instance.num_machines))]
    return to_workbook(sheets, instance.name or "")


def _table(columns: dict[str, list[Any]]) -> list[Any]:
    return [list(columns), *zip(*columns.values(), strict=True)]


class _Plan:
    """Makes the sheets. Moments are dates if the schedule has them, and otherwise numbers."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._schedule, self._instance = findings, findings.schedule, findings.schedule.instance
        schedule, calendar = self._schedule, self._instance.calendar
        self._unit = "" if calendar is None else f" ({calendar.time_unit})"
        self._times: dict[str, list[list[Any]]] = (
            {name: times.tolist() for name, times in schedule._moments.items()}
            if schedule._calendar is None
            else clock_times(schedule._moments, schedule._calendar)
        )
        self._changeover = difference(schedule.setup_start, schedule.changeover_start, self._instance._model.time_scale)

    def summary(self, standing: dict[str, str]) -> Sheet:
        instance, schedule, calendar = self._instance, self._schedule, self._instance.calendar
        lines = {"objective": f"{schedule.objective} {schedule.value}"} | standing | self._findings.lines()
        if calendar is not None:
            lines["shifts"] = calendar.shifts or "the shop never stops"
            lines["holidays"] = ", ".join(map(str, calendar.holidays))
            lines["durations"] = f"in {calendar.time_unit} of working time"
        lines["read"] = instance.reading or ""
        head: list[Any] = [
            ["Plan", instance.name],
            *([label.capitalize(), text] for label, text in lines.items() if text),
            [],
        ]
        usage = {
            "Machine": list(instance.machine_names),
            "Load": [f"{share:.0%}" for share in self._findings.load],
            f"Busy{self._unit}": schedule.busy.tolist(),
            f"Blocked{self._unit}": schedule.blocked.tolist(),
            f"Idle{self._unit}": schedule.idle.tolist(),
        }
        return Sheet("Summary", head + _table(usage), {len(head) + 1 + self._findings.bottleneck}, {len(head)})

    def _family(self, job: int) -> str:
        """What changeovers go by: the job's family, or the job itself."""
        family, names = self._instance.family, self._instance.family_names
        if family is None:
            return self._instance.job_names[job]
        return names[family[job]] if names else str(family[job])

    def _about(self, jobs: list[int]) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            "Place": list(range(1, len(jobs) + 1)),
            "Job": [self._instance.job_names[job] for job in jobs],
        }
        return columns | ({} if self._instance.family is None else {"Family": list(map(self._family, jobs))})

    def orders(self) -> Sheet:
        jobs, calendar, late = self._schedule.sequence.tolist(), self._schedule._calendar, self._findings.late
        first_machine = self._schedule.visits.argmax(axis=1).tolist()
        columns = self._about(jobs) | {
            "Start": [self._times["start"][job][first_machine[job]] for job in jobs],
            "End": [self._times["end"][job][-1] for job in jobs],
        }
        if self._instance.due is not None:
            due = self._instance.due[jobs].tolist()
            columns["Due"] = due if calendar is None else [due_clock(calendar, time) for time in due]
            columns[f"Late by{self._unit}"] = [late.get(job, 0) for job in jobs]
        return Sheet("Orders", _table(columns), {row for row, job in enumerate(jobs, 1) if job in late})

    def machine(self, k: int) -> Sheet:
        name, schedule = self._instance.machine_names[k], self._schedule
        jobs = schedule._orders[k].tolist()

        def moments(title: str, moment: str, beside: str) -> dict[str, list[Any]]:
            """A column that is filled where the moment differs from the one `beside` it, or none if it never does."""
            differs = getattr(schedule, moment)[:, k] != getattr(schedule, beside)[:, k]
            cells = [self._times[moment][job][k] if differs[job] else None for job in jobs]
            return {title: cells} if differs[jobs].any() else {}

        columns = {"Machine": [name] * len(jobs)} | self._about(jobs)
        if (changeovers := self._changeover[jobs, k]).any():
            columns["Changeover from"] = [
                None if not time else "the start" if job < 0 else self._family(job)
                for job, time in zip([-1, *jobs[:-1]], changeovers, strict=True)
            ]
            columns[f"Changeover{self._unit}"] = [time or None for time in changeovers.tolist()]
        columns |= moments("Changeover starts", "changeover_start", "setup_start")
        columns |= moments("Setup starts", "setup_start", "start")
        columns |= {moment.capitalize(): [self._times[moment][job][k] for job in jobs] for moment in ("start", "end")}
        columns |= moments("Blocked until", "leave", "end") | moments("Removal ends", "removal_end", "leave")
        brief = {column for column, title in enumerate(columns) if title not in ("Start", "End")}
        return Sheet(name, _table(columns), brief=brief)
