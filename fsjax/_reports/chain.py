"""Where the time goes along the chain of operations that holds up one job."""

from collections import Counter
from typing import NamedTuple

from fsjax._core.floor_timetable import Timetabler
from fsjax._core.machine_orders import changeover_times, previous_jobs
from fsjax._core.schedule import Schedule


class Link(NamedTuple):
    """An operation of a chain. Times are in steps.

    Attributes:
        cause: what it waits for. That is the link before it as "machine", "route" (its own job), "precedence",
            "maximum lag" or "blocking". For the first link it is "release", "availability", "begun" or "plan".
        since: when that wait begins.
        wait: the time from then to its start, by kind.
        run: the time from its start until the next link's wait begins, as "work" and "downtime".
    """

    job: int
    machine: int
    cause: str
    since: int
    start: int
    wait: Counter[str]
    run: Counter[str]


class Chain:
    """The `links` to a job's completion. Their times add up to all from the first one's `since` until then."""

    def __init__(self, schedule: Schedule, job: int) -> None:
        self._schedule, self._model = schedule, schedule.instance._model
        self._timetabler, scale = Timetabler(self._model), self._model.time_scale
        self._previous = previous_jobs(schedule._orders, schedule.instance.num_jobs)
        self._changeover = changeover_times(self._model, schedule._orders)
        path, until = schedule._path_to([job]), round(schedule.end.item(job, -1) * scale)
        self.links: list[Link] = []
        # Blocking and maximum lags lead back in time, so a link counts only until the next one takes over.
        for before, (other, k) in reversed(list(zip([None, *path], path, strict=False))):
            start = min(schedule._start_steps.item(other, k), until)
            if before is None:
                cause, since = self._origin(other, k)
            else:
                cause, since = self._cause(before, other, k), round(schedule.end.item(before) * scale)
            since, work = min(since, start), self._worked(k, start, until)
            run = +Counter(work=work, downtime=until - start - work)
            wait = self._wait(other, k, cause, before, since, start)
            self.links.append(Link(other, k, cause, since, start, wait, run))
            until = since
        self.links.reverse()

    def _worked(self, k: int, since: int, until: int) -> int:
        time = self._timetabler.times[k]
        return time.worked(until) - time.worked(since)

    def _cause(self, before: tuple[int, int], job: int, k: int) -> str:
        if before[0] == job:
            return "route" if before[1] < k else "maximum lag"
        if before == (self._previous[job, k], k):
            return "machine"
        return "precedence" if before[0] in self._model.rules.predecessors[job] else "blocking"

    def _origin(self, job: int, k: int) -> tuple[str, int]:
        """Why the chain's first operation starts no sooner, and since when it waits."""
        timetabler, start = self._timetabler, self._schedule._start_steps.item(job, k)
        if (job, k) in (self._schedule._begun or {}):
            return "begun", start
        prepared = timetabler.machine_ready(-1, 0, job, k) if self._previous[job, k] < 0 else 0
        if timetabler.span(job, k, prepared)[0] < start:
            return "plan", start
        if (release := timetabler.release[job][k]) and release >= prepared:
            return "release", release
        return "availability", self._model.available.item(k)

    def _wait(
        self, job: int, k: int, cause: str, before: tuple[int, int] | None, since: int, start: int
    ) -> Counter[str]:
        model, parts = self._model, Counter[str]()
        if cause == "route" and before is not None:
            parts["lag"] = min(int(model.min_lag[job, before[1] : k].sum()), start - since)
            since += parts["lag"]
        rest = self._worked(k, since, start)
        parts["downtime"] = start - since - rest
        if cause in ("machine", "blocking", "availability"):
            removal = 0 if (previous := self._previous[job, k]) < 0 else model.removal.item(previous, k)
            for kind, time in (
                ("changeover", self._changeover.item(job, k)),
                ("setup", model.setup.item(job, k) + removal),
            ):
                parts[kind] = min(time, rest)
                rest -= parts[kind]
        parts["unbroken" if model.rules.unbroken[k] else "blocked" if cause == "blocking" else "idle"] = rest
        return +parts
