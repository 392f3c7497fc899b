"""A schedule as a workbook for the floor: a summary, the orders, and a list for each machine.

Only the machines' lists have the columns Job, Machine and Start together, so they are what `check` reads back.
"""

from collections.abc import Sequence
from typing import Any

from fsjax._core.machine_orders import changeover_times
from fsjax._core.wall_clock import clock, clock_times, due_clock
from fsjax._reports.findings import Findings
from fsjax._reports.plan_record import record_properties
from fsjax._util.numbers import Number, from_integers
from fsjax._util.workbook import Sheet, to_workbook

_ACTUAL = "Actual start", "Actual end"
# A note may not take one of these titles, by which the workbook is read back.
_READ_BACK = "Machine", "Place", "Job", "Start", "End", *_ACTUAL


def plan_workbook(findings: Findings, standing: dict[str, str] | None = None, changes: Sequence[str] = ()) -> bytes:
    """Encode a schedule.

    `standing` has further lines for the summary, on what the search has proven. `changes` get a sheet of their own.
    """
    plan, instance = _Plan(findings), findings.schedule.instance
    sheets = [plan.summary(standing or {}), plan.orders(), *map(plan.machine, range(instance.num_machines))]
    if changes:
        sheets.append(Sheet("Changes", [["Change"], *([change] for change in changes)]))
    return to_workbook(sheets, instance.name or "", record_properties(findings.schedule))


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
        model = self._instance._model
        self._changeover = from_integers(changeover_times(model, schedule._orders), model.time_scale)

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
        rules, titles = instance._model.rules, instance._stage_titles
        usage = {
            "Machine": list(instance.machine_names),
            **({"Stage": [titles[stage] for stage in rules.stage]} if len(titles) < instance.num_machines else {}),
            "Load": [f"{share:.0%}" for share in self._findings.load],
            f"Busy{self._unit}": schedule.busy.tolist(),
            f"Blocked{self._unit}": schedule.blocked.tolist(),
            f"Idle{self._unit}": schedule.idle.tolist(),
        }
        rows, headings = head + _table(usage), {len(head)}
        for table in (self._machine_rules(), self._downtime()):
            if len(table) > 1:
                headings.add(len(rows) + 1)
                rows += [[], *table]
        return Sheet("Summary", rows, {len(head) + 1 + self._findings.bottleneck}, headings)

    def _machine_rules(self) -> list[Any]:
        instance, rows = self._instance, [["Machine", "Works"]]
        for k, name in enumerate(instance.machine_names):
            shifts = instance.machine_shifts[k] if instance.machine_shifts else None
            unbroken = "never pauses within an operation" * bool(instance._model.rules.unbroken[k])
            if shifts or unbroken:
                rows.append([name, "; ".join(filter(None, (shifts, unbroken)))])
        return rows

    def _downtime(self) -> list[Any]:
        """The spells that fall within the plan."""
        calendar, last = self._schedule._calendar, self._findings.span[1]
        rows: list[Any] = [["Machine", "Down from", "Down until"]]
        for name, spells in zip(self._instance.machine_names, self._instance.downtime or (), strict=False):
            for begin, end in sorted(spells):
                if max(begin, 0) < end and begin < last:
                    since = max(begin, 0) if calendar is None else clock(calendar, max(begin, 0))
                    rows.append([name, since, self._limit(end)])
        return rows

    def _limit(self, time: Number | None) -> Any:
        """The cell for a moment by which something ends."""
        calendar = self._schedule._calendar
        return time if calendar is None or time is None else due_clock(calendar, time)

    def _with_notes(self, columns: dict[str, list[Any]], jobs: list[int]) -> dict[str, list[Any]]:
        """The columns, with the jobs' notes after their names."""
        notes: dict[str, list[Any]] = {}
        for title, texts in (self._instance.job_notes or {}).items():
            while title.strip() in (*_READ_BACK, *columns, *notes):
                title += " (note)"
            notes[title] = [texts[job] or None for job in jobs]
        listed, after_job = list(columns.items()), list(columns).index("Job") + 1
        return dict([*listed[:after_job], *notes.items(), *listed[after_job:]])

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
        findings, jobs, late = self._findings, self._schedule.sequence.tolist(), self._findings.late
        first_machine = self._schedule.visits.argmax(axis=1).tolist()
        columns = self._about(jobs) | {
            "Start": [self._times["start"][job][first_machine[job]] for job in jobs],
            "End": [self._times["end"][job][-1] for job in jobs],
        }
        if self._instance.due is not None:
            columns["Due"] = [self._limit(findings.due(job)) for job in jobs]
            columns[f"Late by{self._unit}"] = [None if findings.due(job) is None else late.get(job, 0) for job in jobs]
            if any(lengths := [findings.late_on_the_clock(job) if job in late else None for job in jobs]):
                columns["Late on the clock"] = lengths
        if self._instance.hard_deadline is not None:
            columns["Hard deadline"] = [self._limit(findings.hard_deadline(job)) for job in jobs]
        names, rules, visits = self._instance.job_names, self._instance._model.rules, self._schedule.visits
        if len(rules.after):
            columns["After"] = [", ".join(names[first] for first in rules.predecessors[job]) or None for job in jobs]
        if parallel := [k for machines in rules.stages if len(machines) > 1 for k in machines]:
            machines = self._instance.machine_names
            columns["Route"] = [", ".join(machines[k] for k in parallel if visits[job, k]) or None for job in jobs]
        marked = {row for row, job in enumerate(jobs, 1) if job in late}
        return Sheet("Orders", _table(self._with_notes(columns, jobs)), marked)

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
        begun = schedule._begun or {}
        columns["Actual start"] = [self._times["start"][job][k] if (job, k) in begun else None for job in jobs]
        columns["Actual end"] = [None if begun.get((job, k)) is None else self._times["end"][job][k] for job in jobs]
        columns = self._with_notes(columns, jobs)
        brief = {column for column, title in enumerate(columns) if title not in _READ_BACK}
        return Sheet(name, _table(columns), brief=brief, to_fill_in=[list(columns).index(title) for title in _ACTUAL])
