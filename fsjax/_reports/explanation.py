"""Why a job ends when it does, in plain words."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.floor_timetable import Timetabler
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import clock, due_in_words, in_words, unit_suffix
from fsjax._reports.chain import Chain, Link
from fsjax._reports.findings import Findings
from fsjax._util.numbers import Number, from_integers
from fsjax._util.tables import aligned, printable

_MOST_NAMED, _MOST_STEPS = 4, 14
_KINDS = {
    "other_work": "of other orders' work",
    "work": "of its own work",
    "changeover": "of changeovers",
    "setup": "of setups and removals",
    "downtime": "of downtime",
    "unbroken": "until there was time to run without a pause",
    "lag": "of minimum lags",
    "blocked": "of blocking",
    "idle": "of idle time in the plan",
}


class _Step(NamedTuple):
    since: int
    text: str


class Explanation:
    """The chain that holds up a job. Operations that follow each other on one machine are told as one step."""

    def __init__(self, schedule: Schedule, job: int) -> None:
        self._schedule, self._instance, self._job = schedule, schedule.instance, job
        self._findings, self._links = Findings(schedule), Chain(schedule, job).links

    def _units(self, steps: int) -> Number:
        time: Number = from_integers(steps, self._instance._model.time_scale)
        return int(time) if time == int(time) else time

    def _length(self, steps: int) -> str:
        return f"{round(self._units(steps), 3)}{unit_suffix(self._instance.calendar)}"

    def _when(self, steps: int, *, end: bool = False) -> str:
        return in_words(self._schedule._calendar, self._units(steps), end=end)

    def _parts(self, times: Counter[str]) -> str:
        return ", ".join(f"{self._length(time)} {_KINDS[kind]}" for kind, time in times.most_common())

    def _total(self, links: list[Link], job: int) -> Counter[str]:
        """The time of some links by kind, as `job` sees it."""
        times = sum((link.wait + link.run for link in links), Counter[str]())
        others = sum(link.run["work"] for link in links if link.job != job)
        return +Counter({**times, "work": times["work"] - others, "other_work": others})

    def _named(self, links: list[Link]) -> str:
        """The jobs of some links, the last one first."""
        names = list(dict.fromkeys(self._instance.job_names[link.job] for link in reversed(links)))
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more orders"]
        return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))

    def _downtime(self, k: int, since: int, until: int) -> str:
        """The spells of downtime between two times, to follow a sentence."""
        spells = [
            each for each in self._instance._model.rules.downtime[k].tolist() if since < each[1] and each[0] < until
        ]
        if not (spells := [(begin, end) for begin, end in spells if begin < end]):
            return ""
        begin, end = max(spells, key=lambda spell: spell[1] - spell[0])
        others = f", and {len(spells) - 1} more time{'s' * (len(spells) > 2)}" * (len(spells) > 1)
        where = self._instance.machine_names[k]
        return f" {where} is down from {self._when(begin)} to {self._when(end, end=True)}{others}."

    def _entry(self, before: Link | None, link: Link) -> Iterator[_Step]:
        """How the chain comes to a machine."""
        jobs, machines = self._instance.job_names, self._instance.machine_names
        who, where, other = jobs[link.job], machines[link.machine], before or link
        is_replanned = self._schedule._begun is not None
        text = {
            "begun": f"{who} had already begun on {where}.",
            "release": f"{who} is released, and could not start sooner.",
            "availability": f"{where} becomes available." if link.since else "The plan starts.",
            "plan": f"{who} starts on {where} as the plan has it: "
            + (
                "the new plan begins then, or keeps its earlier start." if is_replanned else "nothing else holds it up."
            ),
            "precedence": f"{who} must come after {jobs[other.job]}, and waits until that order is complete.",
            "maximum lag": f"{who} is held back on {where}, to keep its maximum lag before {machines[other.machine]}.",
            "blocking": f"{who} waits for {where}, which is blocked until {jobs[other.job]} moves on at "
            f"{machines[other.machine]}.",
        }.get(link.cause)
        if text is not None:
            down = self._downtime(link.machine, link.start - 1, link.start) * (link.cause == "plan")
            yield _Step(link.since, text + down)
        if link.wait:
            down = self._downtime(link.machine, link.since, link.start)
            yield _Step(link.since, f"{who} waits to start on {where}: {self._parts(link.wait)}.{down}")

    def _on_machine(self, links: list[Link]) -> Iterator[_Step]:
        """Operations that follow each other on a machine. The last one's job takes the chain on."""
        *queue, last = links
        who, k, where = self._instance.job_names[last.job], last.machine, self._instance.machine_names[last.machine]
        if queue:
            times = self._total([queue[0]._replace(wait=Counter()), *queue[1:], last._replace(run=Counter())], last.job)
            text = f"{who} waits for {where} behind {self._named(queue)}" + f": {self._parts(times)}" * bool(times)
            yield _Step(queue[0].start, f"{text}.{self._downtime(k, queue[0].start, last.start)}")
        if last.run or last is self._links[-1]:
            pause = f", and pauses for {self._length(last.run['downtime'])} of downtime" * ("downtime" in last.run)
            down = self._downtime(k, last.start, last.start + last.run.total())
            yield _Step(last.start, f"{who} runs on {where} for {self._length(last.run['work'])}{pause}.{down}")

    def _steps(self) -> list[_Step]:
        firsts = [at for at, link in enumerate(self._links) if link.cause != "machine"]
        legs = [
            [*self._entry(self._links[at - 1] if at else None, self._links[at]), *self._on_machine(self._links[at:end])]
            for at, end in zip(firsts, [*firsts[1:], len(self._links)], strict=True)
        ]
        steps = [step for leg in legs for step in leg]
        if len(steps) <= _MOST_STEPS or len(legs) < 4:
            return steps
        # The origin and the last steps matter most, so those between them are summed up.
        kept = next(
            at for at in range(2, len(legs)) if at == len(legs) - 1 or sum(map(len, legs[at:])) <= _MOST_STEPS - 5
        )
        between = self._links[firsts[1] : firsts[kept]]
        machines = ", ".join(self._instance.machine_names[k] for k in sorted({link.machine for link in between}))
        text = f"The chain passes {self._named(between)} on {machines}: {self._parts(self._total(between, self._job))}."
        if count := sum(link.cause == "precedence" for link in between):
            text += f" It goes through {count} order{'s' * (count > 1)} that must come after another."
        return [*legs[0], _Step(between[0].since, text), *(step for leg in legs[kept:] for step in leg)]

    def _verdict(self) -> str:
        findings, job, calendar = self._findings, self._job, self._schedule._calendar
        name, end = self._instance.job_names[job], in_words(calendar, self._schedule.end.item(job, -1), end=True)
        if job in findings.late:
            length = f"{findings.late[job]}{unit_suffix(self._instance.calendar)}"
            text = f"{name} is late by {length}: it {findings.late_dates(job)}."
        elif (due := findings.due(job)) is None:
            text = f"{name} has no due date. It ends {end}."
        else:
            text = f"{name} is not late: it ends {end}, due {due_in_words(calendar, due)}."
        if (deadline := findings.hard_deadline(job)) is not None:
            verb = "misses" if self._schedule.end.item(job, -1) > deadline else "keeps"
            text += f" It {verb} its hard deadline of {due_in_words(calendar, deadline)}."
        return text

    def _end_alone(self) -> int:
        """A step before which the job could not end, even with the shop to itself."""
        timetabler, end = Timetabler(self._instance._model), 0
        for visit in timetabler.routes[self._job]:
            ready = {k: max(end + visit.min_lag, self._instance._model.available.item(k)) for k in visit.machines}
            end = min(timetabler.span(self._job, k, time)[1] for k, time in ready.items())
        return end

    def _remarks(self) -> Iterator[str]:
        job, schedule, scale = self._job, self._schedule, self._instance._model.time_scale
        parts = self._parts(self._total(self._links, job)) or "no time"
        yield f"In all, from {self._when(self._links[0].since)}: {parts}."
        ready, stops = self._instance._model.release.item(job, 0), []
        for k in np.flatnonzero(schedule.visits[job]).tolist():
            wait = schedule._start_steps.item(job, k) - ready
            stops.append(self._instance.machine_names[k] + f" after a wait of {self._length(wait)}" * (wait > 0))
            ready = round(schedule.end.item(job, k) * scale)
        yield f"Its own route: {', '.join(stops)}."
        has_begun = any(other == job for other, _ in schedule._begun or ())
        due, alone = self._findings.due(job), self._end_alone()
        if due is not None and self._units(alone) > due and not has_begun:
            yield f"No plan has it on time: alone in the shop it could not end before {self._when(alone, end=True)}."

    def __str__(self) -> str:
        count = len(self._links)
        head = f"The chain that holds it up, from first to last ({count} operation{'s' * (count > 1)}):"
        steps = aligned([["", self._when(step.since), step.text] for step in self._steps()])
        return printable("\n".join([self._verdict(), "", head, steps, "", *self._remarks()]))

    def to_dict(self) -> dict[str, Any]:
        job, schedule, names = self._job, self._schedule, self._instance.job_names

        def moment(key: str, time: Number, *, end: bool = False) -> dict[str, Any]:
            calendar = schedule._calendar
            return {key: time} | ({} if calendar is None else {f"{key}_date": str(clock(calendar, time, end=end))})

        def in_units(times: Counter[str]) -> dict[str, Number]:
            return {kind: self._units(time) for kind, time in times.most_common()}

        chain = [
            {"job": names[link.job], "machine": self._instance.machine_names[link.machine], "cause": link.cause}
            | moment("start", schedule.start.item(link.job, link.machine))
            | moment("end", schedule.end.item(link.job, link.machine), end=True)
            | {"wait": in_units(link.wait), "run": in_units(link.run)}
            for link in self._links
        ]
        return {
            "job": names[job],
            **moment("end", schedule.end.item(job, -1), end=True),
            "due": self._findings.due(job),
            "late_by": self._findings.late.get(job, 0),
            "summary": self._verdict(),
            "steps": [moment("from", self._units(step.since)) | {"text": step.text} for step in self._steps()],
            "totals": in_units(self._total(self._links, job)),
            "chain": chain,
        }
