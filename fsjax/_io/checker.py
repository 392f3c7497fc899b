"""`check`: every constraint that a timetable breaks, in words. It trusts nothing but the instance and the starts."""

import os
from bisect import insort
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.instance import Instance, model_of
from fsjax._core.machine_orders import positions_in
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import due_in_words, in_words
from fsjax._io.bare_starts import Visits, bare_faults, in_steps
from fsjax._io.checked_time import ShopTime, Spell, Steps
from fsjax._io.reading.formats.timetables import Times, read_timetable
from fsjax._util.dates import check_date_order
from fsjax._util.numbers import LARGEST, Ints


class _Span(NamedTuple):
    """When an operation holds its machine. Spans sort in the machine's order."""

    begin: Steps
    end: Steps
    position: int


def check(instance: Instance, timetable: Any, *, permutation: bool = True, date_order: str | None = None) -> list[str]:
    """List every constraint that a timetable breaks.

    The timetable may come from anywhere, such as another solver or a spreadsheet. The check uses only the instance and
    the given times, and none of the search's code.

    A job is taken to leave each machine as soon as it may. Operations that take no time and tie on every machine are
    taken in the order in which they are listed, which can matter for changeovers. A `Schedule` knows each
    machine's order.

    An operation that had begun when the plan was made, or that has an actual start or end in a table, is a fact. No
    fault is held against it, but the others are checked against its times.

    Args:
        instance: The flowshop.
        timetable: A `Schedule`, the starts `[n, m]`, or a table with a row for each operation. A table is a file, a
            frame or a list of dictionaries, with the columns job, machine, start and optionally end. A skipped
            operation has no row, and its entry among the starts is not read. Among parallel machines, NaN
            marks those that a job does not take. If the instance has a calendar, a
            table may hold dates, which are checked to the second. A workbook may have a sheet for each machine.
        permutation: Whether all machines must take the jobs in the same order. That does not apply with parallel
            machines, or to a plan from `replan`.
        date_order: `"dmy"` or `"mdy"`, for dates such as 3/1/2027 where no other date shows which it is.

    Returns:
        A sentence for each fault, with jobs and machines by name. The list is empty if the timetable is feasible.

    Raises:
        ValueError: If the starts have the wrong shape or do not show a job's machine, or the table cannot be read or
            lacks a column.
        OSError: If the file cannot be opened.
        TypeError: If `instance` is not an `Instance`.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> fsjax.check(instance, [[3, 9, 18], [8, 18, 20], [0, 3, 9]])
        []
        >>> fsjax.check(instance, [[3, 9, 18], [8, 18, 19], [0, 3, 9]])
        ["job '2' starts on machine '3' at 19, while job '1' runs on it; it is free at 20"]
    """
    check_date_order(date_order)
    model, listed = model_of(instance), list(range(instance.num_jobs))
    visits, positions = ~model.skip, np.zeros(model.skip.shape, np.int64)
    is_parallel = len(model.rules.stages) < instance.num_machines

    def faults_of(times: Times) -> list[str]:
        checker = _Checker(instance, times)
        keeps_one_order = permutation and not (is_parallel or times.is_replanned)
        return [*times.faults, *checker.jobs(), *checker.machines(keeps_one_order, positions), *checker.hard_rules()]

    is_table = isinstance(timetable, str | os.PathLike) or hasattr(timetable, "columns")
    if is_table or (isinstance(timetable, list) and timetable and isinstance(timetable[0], dict)):
        return faults_of(read_timetable(instance, timetable, date_order))
    starts = np.asarray(timetable.start if isinstance(timetable, Schedule) else timetable)

    def times_of(used: Visits) -> Times:
        places = [(job, k) for job in listed for k in range(instance.num_machines) if used[job, k]]
        return Times({place: starts[place].item() for place in places}, {}, [])

    if (
        starts.shape != visits.shape
        or starts.dtype.kind not in "iuf"
        or not (np.isfinite(starts) | (np.isnan(starts) & is_parallel))[visits].all()
    ):
        raise ValueError(f"the starts must be finite numbers of shape {visits.shape}, by job and machine")
    if isinstance(timetable, Schedule):
        positions, listed = positions_in(timetable._orders, instance.num_jobs), timetable.sequence.tolist()
        begun = timetable._begun or {}
        ends = {place: timetable.end[place].item() for place, end in begun.items() if end is not None}
        is_replanned = timetable._begun is not None
        return faults_of(times_of(timetable.visits)._replace(ends=ends, begun=begun, is_replanned=is_replanned))
    if is_parallel:
        return bare_faults(instance, starts, lambda used: faults_of(times_of(used)))
    return faults_of(times_of(visits))


class _Checker:
    """Compares the times of a timetable with an instance's constraints.

    Times are kept as exact fractions of the model's steps.
    """

    def __init__(self, instance: Instance, times: Times) -> None:
        self._instance, self._model = instance, instance._model
        self._start = {place: self._steps(time) for place, time in times.starts.items() if not self._model.skip[place]}
        self._not_skipped = times.starts.keys() - self._start.keys()
        self._stated_end = {place: self._steps(time) for place, time in times.ends.items()}
        # Both times of a difference are rounded to six places, and that comes on top.
        self._slack = self._steps(times.precision + 2e-6) if times.precision else 0
        self._begun, model = times.begun, self._model
        self._time = ShopTime(instance, max(self._start.values(), default=0) + int(model.processing.max()))
        self._ends = {
            (job, k): self._after(k, start, int(model.processing[job, k])) for (job, k), start in self._start.items()
        } | {place: end for place, end in self._stated_end.items() if place in self._begun}

    def _steps(self, time: float) -> Steps:
        return in_steps(time, self._model.time_scale)

    def _after(self, k: int, start: Steps, work: int) -> Steps:
        """When work on machine k ends. A rounded date must not push its last second beyond a spell of downtime."""
        slack = min(self._slack, work)
        return self._time.downtime[k].end_of(start, work - slack) + slack

    def _before(self, k: int, end: Steps, work: int) -> Steps:
        slack = min(self._slack, work)
        return self._time.downtime[k].start_of(end, work - slack) - slack

    def _show(self, steps: Any) -> str:
        time = Fraction(steps) / self._model.time_scale
        return str(time.numerator if time.denominator == 1 else float(time))

    def _when(self, steps: Any, *, end: bool = False) -> str:
        """A moment, which is a date if the instance has a calendar."""
        if self._instance.calendar is None:
            return self._show(steps)
        return in_words(self._instance.calendar, float(steps / self._model.time_scale), end=end)

    def _job(self, job: int) -> str:
        return f"job {self._instance.job_names[job]!r}"

    def _machine(self, k: int) -> str:
        return f"machine {self._instance.machine_names[k]!r}"

    def _end(self, job: int, k: int) -> Steps:
        return self._ends[job, k]

    def _leave(self, job: int, k: int) -> Steps:
        """When the job leaves machine k, which under blocking depends on one of its later operations."""
        anchor, at_end = self._model.leaving[k]
        if (job, anchor) not in self._start:
            return self._end(job, k)
        return max(self._end(job, k), self._end(job, anchor) if at_end else self._start[job, anchor])

    def jobs(self) -> Iterator[str]:
        """The faults within each job: missing or extra operations, wrong durations, early starts and broken lags."""
        for job, skips in enumerate(self._model.skip.tolist()):
            who, before = self._job(job), None  # the machine that the job visited last
            for machines in self._model.rules.stages:
                usable = [k for k in machines if not skips[k]]
                barred = [k for k in machines if (job, k) in self._not_skipped]
                for k in barred:
                    cause = "cannot use" if usable else "skips"
                    yield f"{who} has an operation on {self._machine(k)}, which it {cause}"
                used = [k for k in usable if (job, k) in self._start]
                if usable and not used and not barred:
                    yield f"{who} has no operation on {' or '.join(map(self._machine, usable))}"
                if len(used) > 1:
                    yield f"{who} is on {' and '.join(map(self._machine, used))}, but takes one machine of a stage"
                for k in (k for k in used if (job, k) not in self._begun):
                    yield from self._run_faults(job, k)
                    yield from self._start_faults(job, before, k)
                before = [*used, *usable, before][0]

    def _run_faults(self, job: int, k: int) -> Iterator[str]:
        """Those of an operation by itself: its length, a start in downtime, and a pause on an unbroken machine."""
        who, where, downtime, slack = self._job(job), self._machine(k), self._time.downtime[k], self._slack
        start, takes = self._start[job, k], int(self._model.processing[job, k])
        end = self._stated_end.get((job, k), self._end(job, k))
        if not takes - slack <= (runs := downtime.work_between(start, end)) <= takes + slack:
            pauses = " outside its downtime" * (runs != end - start)
            yield f"{who} runs for {self._show(runs)} on {where}{pauses}, but takes {self._show(takes)}"
        if (spell := downtime.at(start)) is not None and spell == downtime.at(start + slack):
            yield f"{who} starts on {where} at {self._when(start)}, while it is {self._down(spell)}"
        elif self._model.rules.unbroken[k]:
            for spell in downtime.met(start + slack, self._end(job, k) - slack)[:1]:
                yield f"{who} pauses on {where}, which is unbroken, while it is {self._down(spell)}"

    def _down(self, spell: Spell) -> str:
        state = "down" if spell[0] < spell[1] else "between shifts"
        return f"{state} from {self._when(spell[0], end=True)} to {self._when(spell[1])}"

    def _start_faults(self, job: int, before: int | None, k: int) -> Iterator[str]:
        """Those of a start on machine k, against the release date and the job's operation on the machine `before`."""
        model, show, start = self._model, self._show, self._start[job, k]
        who, where = self._job(job), self._machine(k)
        event = f"{who} starts on {where} at {self._when(start)}"
        if start + self._slack < (release := int(max(model.release[job, k], model.release[job, 0] * (before is None)))):
            origin = "time" if self._instance.calendar is None else "the plan's start at"
            yield f"{event}, before {'its release at' if release else origin} {self._when(release)}"
        if before is None or (job, before) not in self._start:
            return
        wait, between = start - self._end(job, before), f"between {self._machine(before)} and {where}"
        if wait + self._slack < 0:
            yield f"{event}, before it ends on {self._machine(before)} at {self._when(start - wait, end=True)}"
        elif wait + self._slack < (least := sum(model.min_lag[job, before:k].tolist())):
            yield f"{who} waits {show(wait)} {between}, less than its minimum lag of {show(least)}"
        elif model.limited[job, before:k].all():
            off = self._time.time_off(start - wait + self._slack, start - self._slack)
            if wait + max(off, 0) - self._slack > (most := sum(model.max_lag[job, before:k].tolist())):
                waits = show(wait + off) + " on the clock" if off > 0 else show(wait)
                yield f"{who} waits {waits} {between}, more than its maximum lag of {show(most)}"

    def hard_rules(self) -> Iterator[str]:
        """Missed hard deadlines, and jobs that start before those that they must follow are complete."""
        rules, first, last = self._model.rules, dict[int, int](), dict[int, int]()
        for job, k in sorted(self._start):
            first.setdefault(job, k)
            last[job] = k
        for job, k in last.items():
            end, deadline = self._end(job, k), int(rules.hard_deadline[job])
            if deadline < LARGEST and end - self._slack > deadline and (job, k) not in self._begun:
                calendar, time = self._instance.calendar, deadline / self._model.time_scale
                limit = self._show(deadline) if calendar is None else due_in_words(calendar, time)
                yield f"{self._job(job)} ends at {self._when(end, end=True)}, after its hard deadline of {limit}"
        for earlier, job in rules.after.tolist():
            if earlier in last and job in first and (job, first[job]) not in self._begun:
                start, end = self._start[job, first[job]], self._end(earlier, last[earlier])
                if start + self._slack < end:
                    event = f"{self._job(job)} starts at {self._when(start)}, but must come after"
                    yield f"{event} {self._job(earlier)}, which ends at {self._when(end, end=True)}"

    def machines(self, permutation: bool, positions: Ints) -> Iterator[str]:
        """The faults on each machine: use before it is available, overlaps and, with `permutation`, overtaking.

        `positions` [n, m] settle ties. They are those in each machine's order, or 0 if the timetable states none.
        """
        model, machines = self._model, range(self._instance.num_machines)
        # These leave out changeovers and full buffers, which depend on the order that they are about to show.
        spans = {
            (job, k): _Span(
                self._before(k, start, int(model.setup[job, k]) * ((job, k) not in self._begun)),
                self._after(k, self._leave(job, k), int(model.removal[job, k])),
                int(positions[job, k]),
            )
            for (job, k), start in self._start.items()
        }
        listed, stages = list(dict.fromkeys(job for job, _ in spans)), model.rules.stages
        complete = [
            job
            for job in listed
            if all(any((job, k) in spans for k in each) or all(model.skip[job, k] for k in each) for each in stages)
        ]
        is_free = len(stages) < len(machines) and not permutation
        order = [] if is_free else _common_order(complete, spans, len(machines))
        everyone = list(dict.fromkeys([*order, *listed]))
        for k in machines:
            yield from self._clashes(
                k, sorted((job for job in everyone if (job, k) in spans), key=lambda job: spans[job, k])
            )
        for k in machines if permutation else ():
            for first, second in pairwise(job for job in order if (job, k) in spans):
                if spans[second, k] < spans[first, k] and (second, k) not in self._begun:
                    event = f"{self._job(second)} overtakes {self._job(first)} on {self._machine(k)}"
                    yield f"{event}, but all machines must keep one order"

    def _clashes(self, k: int, jobs: list[int]) -> Iterator[str]:
        """Where one of `jobs`, which are in the order of machine k, needs it too soon or may not come next."""
        model, leaves = self._model, self._leaves(k, jobs)
        free = {job: self._after(k, leave, int(model.removal[job, k])) for job, leave in leaves.items()}
        holder, available = None, int(model.available[k])
        for previous, job in pairwise([None, *jobs]):
            assert job is not None
            start = self._start[job, k]
            if (job, k) not in self._begun:
                changeover, setup = self._changeover(previous, job, k), int(model.setup[job, k])
                begin = self._before(k, start, setup + changeover)
                verb = "must start its changeover" if changeover else "must start its setup" if setup else "starts"
                event = f"{self._job(job)} {verb} on {self._machine(k)} at {self._when(begin)}"
                if begin + self._slack < available and (available or setup or changeover):
                    yield f"{event}, before the machine is available at {self._when(available)}"
                if holder is not None and begin + self._slack < free[holder]:
                    doing = f"{self._job(holder)} {self._doing(holder, k, begin, leaves[holder])}"
                    yield f"{event}, while {doing}; it is free at {self._when(free[holder], end=True)}"
                family = -1 if previous is None else int(model.family[previous])
                if model.rules.is_forbidden(k, family, int(model.family[job])):
                    place = "come first" if previous is None else f"follow {self._job(previous)}"
                    yield f"{self._job(job)} may not {place} on {self._machine(k)}: that changeover is forbidden"
            elif holder is not None and (holder, k) not in self._begun and start + self._slack < self._end(holder, k):
                until = self._when(self._end(holder, k), end=True)
                event = f"{self._job(holder)} runs on {self._machine(k)} until {until}"
                yield f"{event}, but {self._job(job)} began on it at {self._when(start)}"
            holder = job if holder is None or free[job] > free[holder] else holder

    def _changeover(self, previous: int | None, job: int, k: int) -> int:
        between, first, family = self._model.changeover, self._model.first_changeover, self._model.family
        if between is None or first is None:
            return 0
        return int(first[k, family[job]] if previous is None else between[k, family[previous], family[job]])

    def _leaves(self, k: int, jobs: list[int]) -> dict[int, Steps]:
        """When each of `jobs`, which are in the order of machine k, leaves it.

        A buffer of b places has room once all but b − 1 of the earlier jobs have started on the next machine. A job
        that overtakes them needs no room if it goes straight there.
        """
        leaves, places = {job: self._leave(job, k) for job in jobs}, (*self._model.places, None)[k]
        if places is None:
            return leaves
        moved_on: list[Steps] = []  # the earlier jobs' starts on the next machine, in rising order
        for job in jobs:
            if (own := self._start.get((job, k + 1))) is not None:
                if len(moved_on) >= places:
                    leaves[job] = max(leaves[job], min(own, moved_on[-places]))
                insort(moved_on, own)
        return leaves

    def _doing(self, job: int, k: int, time: Steps, leave: Steps) -> str:
        """In words, why the job still occupies machine k at that time."""
        if time < self._end(job, k):
            return "runs on it"
        if time >= leave:
            return "is removed from it"
        return "blocks it" if time < self._leave(job, k) else "waits on it for a place in the buffer"


def _common_order(jobs: list[int], spans: dict[tuple[int, int], _Span], num_machines: int) -> list[int]:
    """An order of `jobs` that agrees with their `spans` on every machine, if there is one. Ties keep their order."""
    visits = {job: {k: spans[job, k] for k in range(num_machines) if (job, k) in spans} for job in jobs}
    # Operations that take no time can tie on one machine, so jobs are ordered by all machines at once.
    by_times = sorted(jobs, key=lambda job: list(visits[job].values()))
    if all(len(own) == num_machines for own in visits.values()):
        return by_times
    # Two jobs may share no machine. So take, again and again, a job that comes next on all the machines that it visits.
    queues = [sorted(own[k] for own in visits.values() if k in own) for k in range(num_machines)]
    order, left = [], list(jobs)
    while left:
        ready = (job for job in left if all(span == queues[k][0] for k, span in visits[job].items()))
        job = next(chain(ready, (job for job in by_times if job in left)))
        for k, span in visits[job].items():
            queues[k].remove(span)
        left.remove(job)
        order.append(job)
    return order
