"""What is left to plan once some operations have begun, as a floor of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.arguments.scaling import without_skipped
from fsjax._core.floor_timetable import FloorTimetable, Timetabler
from fsjax._core.model import Model, unbroadcast
from fsjax._core.objectives import value_of
from fsjax._core.schedule import Schedule, schedule_of_table
from fsjax._planning.standing import Planned, Standing
from fsjax._solving.floor_problem import FloorProblem
from fsjax._util.numbers import LARGEST
from fsjax_search.floor.task import FloorTask
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED

# Holding operations back is tried on halves of them, and halves of those, with at most so many timetables.
_MOST_TRIES_TO_HOLD = 60


class Rest(FloorProblem):
    """The operations that have not begun. The search sees only the jobs that have any, numbered from 0.

    Attributes:
        jobs: those jobs in the instance.
        spoilt: the instance's jobs that have already waited for longer than a maximum lag.
        preferred: a solution with the whole value of the search's best, which the schedule is then made of.
    """

    def __init__(self, standing: Standing, objective: str, earliest_start: bool) -> None:
        super().__init__(standing.instance, objective, earliest_start, is_free=True)
        whole, self.standing, self._whole = self.model, standing, Timetabler(self.model)
        stage, routes = whole.rules.stage, self._whole.routes
        self._last = {each.job: each for each in sorted(standing.begun, key=lambda each: each.machine)}
        self._ends = {job: each.end for job, each in self._last.items() if stage[each.machine] == routes[job][-1].stage}
        self.jobs, self.spoilt = np.setdiff1d(np.arange(len(routes)), list(self._ends)), list[int]()
        self._own = {job: at for at, job in enumerate(self.jobs.tolist())}
        self._planned = {(self._own[each.job], int(stage[each.machine])): each for each in standing.planned}
        self.preferred: Ints | None = None
        self._families: list[int] = []  # the instance's family for each of the model's
        self._spent = 0 if self.objective.summed else -UNBOUNDED
        has_date = (
            whole.has_due if self.objective.due_dates and whole.has_due is not None else np.ones(len(routes), bool)
        )
        if counted := {job: end for job, end in self._ends.items() if has_date[job]}:
            self._spent = value_of(self.objective, whole.of_jobs(list(counted)), list(counted.values()))
        if len(self.jobs):
            self.restart(self._with_dates(self._after_machines(self._after_jobs(whole))))
            if self.objective.date == "release":
                self._spent += int(self.model.weights @ (self.model.release[:, 0] - whole.release[self.jobs, 0]))

    def _after_jobs(self, whole: Model) -> Model:
        """A job skips the stages that it has begun, and is released into the next when they let it."""
        rules, now, skip, release = whole.rules, self.standing.now, whole.skip.copy(), whole.release.copy()
        start_by = np.full(len(skip), LARGEST)
        for job in self._own:
            route, ready = (
                self._whole.routes[job],
                max((self._ends.get(each, 0) for each in rules.predecessors[job]), default=0),
            )
            if (last := self._last.get(job)) is not None:
                skip[job, rules.stage <= rules.stage[last.machine]] = True
                route = [visit for visit in route if visit.stage > rules.stage[last.machine]]
                ready = last.end + route[0].min_lag
                if route[0].max_lag is not None:
                    latest = rules.wall_clock.worked(rules.wall_clock.reached(last.end) + route[0].max_lag + 1) - 1
                    start_by[job] = latest if latest >= now else LARGEST
                    self.spoilt += [job] * (latest < now)
            release[job, route[0].machines] = np.maximum(release[job, route[0].machines], ready)
        pairs = [
            [self._own[a], self._own[b]]
            for a, b in rules.after.tolist()
            if a in self._own and b in self._own and b not in self._last
        ]
        own_rules = replace(
            rules,
            hard_deadline=rules.hard_deadline[self.jobs],
            after=np.array(pairs, np.int64).reshape(-1, 2),
            start_by=start_by[self.jobs] if start_by.min() < LARGEST else None,
        )
        changed = without_skipped(vars(whole) | {"release": release}, skip)
        return replace(whole, **changed, skip=skip, floor=own_rules).of_jobs(self.jobs)

    def _after_machines(self, model: Model) -> Model:
        """Each machine goes on from its last operation. A changeover or a setup cannot lie in the past.

        But the job that the plan had next keeps what has been done for it. It gets a family of its own for that.
        """
        whole, now, m = self._whole, self.standing.now, len(model.available)
        last, free, credits = [-1] * m, model.available.tolist(), dict[tuple[int, int], int]()
        for job, k, _, end in self.standing.begun:
            last[k], free[k] = job, max(free[k], whole.times[k].after(end, whole.removal[job][k]))
        for job, k, start, _ in {each.machine: each for each in reversed(self.standing.planned)}.values():
            worked, needed = whole.times[k].worked, whole.preparation(last[k], job, k)
            if (done := min(worked(now) - max(worked(free[k]), worked(start) - needed), needed)) > 0:
                credits[k, self._own[job]] = done
        model = replace(model, available=np.maximum(free, now))
        if model.changeover is None or model.first_changeover is None:
            if not credits:
                return model
            between, first, family = np.zeros((1, 1, 1), np.int64), np.zeros((m, 1), np.int64), 0 * model.family
        else:
            between, first, family = unbroadcast(model.changeover), model.first_changeover.copy(), model.family.copy()
            between = np.broadcast_to(between, (len(between), first.shape[1], first.shape[1]))
        forbidden = model.rules.forbidden
        forbidden = None if forbidden is None else np.broadcast_to(forbidden, (m, *forbidden.shape[1:])).copy()
        for k in np.flatnonzero((np.array(last) >= 0) & (model.changeover is not None)).tolist():
            first[k] = between[k % len(between), whole.family[last[k]]]
            if forbidden is not None:
                forbidden[k, -1] = forbidden[k, whole.family[last[k]]]
        prepared, f = sorted({job for _, job in credits}), first.shape[1]
        self._families = kinds = [*range(f), *family[prepared].tolist()]
        family[prepared], first = np.arange(f, len(kinds)), first[:, kinds]
        for (k, job), done in credits.items():
            first[k, family[job]] -= done
        between = np.broadcast_to(between[:, kinds][:, :, kinds], (m, len(kinds), len(kinds)))
        rules = replace(model.rules, forbidden=None if forbidden is None else forbidden[:, [*kinds, f]][:, :, kinds])
        return replace(model, changeover=between, first_changeover=first, family=family, floor=rules)

    def _with_dates(self, model: Model) -> Model:
        """If no job that is left has a due date, they all get one at which they add nothing to the value."""
        if not self.objective.due_dates or model.has_due is None or model.has_due.any():
            return model.with_far_due_dates()
        return replace(model, due=np.full(len(self.jobs), model.horizon - min(self._spent, 0)), has_due=None)

    # Between the search's terms and the instance's

    @property
    def job_names(self) -> Sequence[str]:
        return [self.instance.job_names[job] for job in self.jobs]

    @property
    def family_titles(self) -> list[str]:
        titles = super().family_titles
        return [titles[family] for family in self._families]

    def whole_value(self, value: int) -> int:
        return value + self._spent if self.objective.summed and abs(value) < UNBOUNDED else max(value, self._spent)

    def own_cutoff(self, cutoff: int) -> int:
        if self.objective.summed:
            return cutoff - self._spent
        return cutoff if cutoff > self._spent else -UNBOUNDED

    def whole_sequence(self, sequence: Any) -> NDArray[np.int64]:
        begun = [each.job for each in self.standing.begun]
        return np.array(list(dict.fromkeys([*begun, *self.jobs[super().whole_sequence(sequence)].tolist()])))

    def floor_task(self, *arguments: Any, **keywords: Any) -> FloorTask:
        task = super().floor_task(*arguments, **keywords)
        planned: Any = np.full((3, task.floor.num_stages, task.floor.size), -1, task.floor.time_type)
        for (job, stage), each in self._planned.items():
            starts = each.start + np.array([-1, 1]) * self.standing.slack
            planned[:, stage, job] = each.machine, *np.clip(starts, 0, task.horizon)
        return replace(task, floor=replace(task.floor, planned=planned))

    def schedule(self, solution: Any) -> Schedule:
        return self.schedule_of(self.held(solution if self.preferred is None else self.preferred))

    def schedule_of(self, table: FloorTimetable | None, may_break_hard_rules: bool = False) -> Schedule:
        """The whole schedule, with what has begun. Without a `table` nothing is left."""
        m, begun = self.instance.num_machines, self.standing.begun
        operations, start = [each.job * m + each.machine for each in begun], [each.start for each in begun]
        if table is not None:
            operations += [int(self.jobs[each // m]) * m + each % m for each in table.operations]
            start += table.start
        return schedule_of_table(
            self.instance,
            FloorTimetable(operations, start, []),
            self.name,
            earliest_start=self.earliest_start,
            begun={each[:2]: None if self._is_running(each) else each.end for each in begun},
            may_break_hard_rules=may_break_hard_rules,
        )

    def _is_running(self, operation: Planned) -> bool:
        """Whether its end is only what its time makes us expect."""
        job, k, start, end = operation
        return end > self.standing.now and end == self._whole.times[k].after(start, self._whole.processing[job][k])

    # Keeping the plan still

    def kept_plans(self) -> list[Ints]:
        """The earlier plan's machines and orders, with the new operations after them, and also with those first."""
        m, processing = self.instance.num_machines, self.timetabler.processing
        old, new, load = [job * m + each.machine for (job, _), each in self._planned.items()], [], [0] * m
        for (job, _), each in self._planned.items():
            load[each.machine] += processing[job][each.machine]
        for job in self.model.rules.in_precedence(list(range(len(self.jobs)))):
            for visit in self.timetabler.routes[job]:
                if (job, visit.stage) not in self._planned:
                    _, k = min((load[k] + processing[job][k], k) for k in visit.machines)
                    load[k] += processing[job][k]
                    new.append(job * m + k)
        return [np.array(old + new), *[np.array(new + old)] * bool(new)]

    def earlier(self, operation: int) -> Planned | None:
        """What the earlier plan had for that job at that stage."""
        job, k = divmod(operation, self.instance.num_machines)
        return self._planned.get((job, self.model.rules.stage.item(k)))

    def moved(self, table: FloorTimetable) -> list[int]:
        """The positions in `table` of the operations that have another machine or start than they had."""
        m, slack = self.instance.num_machines, self.standing.slack
        return [
            at
            for at, (operation, start) in enumerate(zip(table.operations, table.start, strict=True))
            if (old := self.earlier(operation)) and (old.machine != operation % m or abs(old.start - start) > slack)
        ]

    def held(self, solution: Ints, at_any_cost: bool = False) -> FloorTimetable | None:
        """The solution's timetable, in which an operation waits for its earlier start wherever that costs nothing."""
        if (best := self.timetable(solution)) is None or not (self.objective.regular or at_any_cost):
            return best
        operations, m = best.operations, self.instance.num_machines
        olds = {
            at: old
            for at in self.moved(best)
            if (old := self.earlier(operations[at])) and old.machine == operations[at] % m
        }
        holds, value = [0] * len(operations), self.whole_value(value_of(self.objective, self.model, best.completion))
        groups = [sorted((at for at, old in olds.items() if old.start > best.start[at]), key=best.start.__getitem__)]
        for _ in range(_MOST_TRIES_TO_HOLD):
            if not groups or not (group := groups.pop(0)):
                break
            tried = list(holds)
            for at in group:
                tried[at] = olds[at].start
            table = self.timetabler.timed(operations, tried)
            if table is not None and (at_any_cost or self._is_stiller(table, best, value)):
                best, holds = table, tried
            elif len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
        return best

    def _is_stiller(self, table: FloorTimetable, other: FloorTimetable, value: int) -> bool:
        is_as_good = self.whole_value(value_of(self.objective, self.model, table.completion)) == value
        return is_as_good and not any(self.timetabler.faults(table)) and len(self.moved(table)) < len(self.moved(other))
