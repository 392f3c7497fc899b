"""`check`: every constraint that a timetable breaks, in words. It trusts nothing but the instance and the starts."""

import os
from bisect import insort
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fsjax._core.instance import Instance, model_of
from fsjax._core.machine_orders import positions_in
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import in_words
from fsjax._io.reading.formats.timetables import Times, read_timetable
from fsjax._util.dates import check_date_order
from fsjax._util.numbers import Ints

Steps: TypeAlias = Fraction | int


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

    Args:
        instance: The flowshop.
        timetable: A `Schedule`, the starts `[n, m]`, or a table with a row for each operation. A table is a file, a
            frame or a list of dictionaries, with the columns job, machine, start and optionally end. A skipped
            operation has no row, and its entry among the starts is not read. If the instance has a calendar, a
            table may hold dates, which are checked to the second. A workbook may have a sheet for each machine.
        permutation: Whether all machines must take the jobs in the same order.
        date_order: `"dmy"` or `"mdy"`, for dates such as 3/1/2027 where no other date shows which it is.

    Returns:
        A sentence for each fault, with jobs and machines by name. The list is empty if the timetable is feasible.

    Raises:
        ValueError: If the starts have the wrong shape, or the table cannot be read or lacks a column.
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
    visits, listed = ~model_of(instance).skip, list(range(instance.num_jobs))
    positions = np.zeros(visits.shape, np.int64)
    if isinstance(timetable, Schedule):
        if timetable.start.shape == visits.shape:
            visits, positions = timetable.visits, positions_in(timetable._orders, instance.num_jobs)
        timetable, listed = timetable.start, timetable.sequence.tolist()
    is_table = isinstance(timetable, str | os.PathLike) or hasattr(timetable, "columns")
    if is_table or (isinstance(timetable, list) and timetable and isinstance(timetable[0], dict)):
        times = read_timetable(instance, timetable, date_order)
    else:
        starts = np.asarray(timetable)
        if starts.shape != visits.shape or starts.dtype.kind not in "iuf" or not np.isfinite(starts[visits]).all():
            raise ValueError(f"the starts must be finite numbers of shape {visits.shape}, by job and machine")
        places = [(job, k) for job in listed for k in range(instance.num_machines) if visits[job, k]]
        times = Times({place: starts[place].item() for place in places}, {}, [])
    checker = _Checker(instance, times)
    return [*times.faults, *checker.jobs(), *checker.machines(permutation, positions)]


class _Checker:
    """Compares the times of a timetable with an instance's constraints.

    Times are kept as exact fractions of the model's steps. Floats are first rounded to six places, so that another
    tool's rounding errors do not count as faults.
    """

    def __init__(self, instance: Instance, times: Times) -> None:
        self._instance, self._model = instance, instance._model
        self._start = {place: self._steps(time) for place, time in times.starts.items() if not self._model.skip[place]}
        self._not_skipped = times.starts.keys() - self._start.keys()
        self._stated_end = {place: self._steps(time) for place, time in times.ends.items()}
        # Both times of a difference are rounded to six places, and that comes on top.
        self._slack = self._steps(times.precision + 2e-6) if times.precision else 0

    def _steps(self, time: float) -> Steps:
        return (time if isinstance(time, int) else round(Fraction(time), 6)) * self._model.time_scale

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
        return self._start[job, k] + int(self._model.processing[job, k])

    def _leave(self, job: int, k: int) -> Steps:
        """When the job leaves machine k, which under blocking depends on one of its later operations."""
        anchor, at_end = self._model.leaving[k]
        if (job, anchor) not in self._start:
            return self._end(job, k)
        return max(self._end(job, k), self._end(job, anchor) if at_end else self._start[job, anchor])

    def jobs(self) -> Iterator[str]:
        """The faults within each job: missing or extra operations, wrong durations, early starts and broken lags."""
        model, show = self._model, self._show
        for job, skips in enumerate(model.skip.tolist()):
            before = None  # the machine that the job visited last
            for k, is_skipped in enumerate(skips):
                who, where = self._job(job), self._machine(k)
                if (job, k) in self._not_skipped:
                    yield f"{who} has an operation on {where}, which it skips"
                if is_skipped:
                    continue
                if (start := self._start.get((job, k))) is None:
                    yield f"{who} has no operation on {where}"
                else:
                    end = self._stated_end.get((job, k), self._end(job, k))
                    if not -self._slack <= end - self._end(job, k) <= self._slack:
                        takes = show(int(model.processing[job, k]))
                        yield f"{who} runs for {show(end - start)} on {where}, but takes {takes}"
                    yield from self._start_faults(job, before, k)
                before = k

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
        elif model.limited[job, before:k].all() and wait - self._slack > (
            most := sum(model.max_lag[job, before:k].tolist())
        ):
            yield f"{who} waits {show(wait)} {between}, more than its maximum lag of {show(most)}"

    def machines(self, permutation: bool, positions: Ints) -> Iterator[str]:
        """The faults on each machine: use before it is available, overlaps and, with `permutation`, overtaking.

        `positions` [n, m] settle ties. They are those in each machine's order, or 0 if the timetable states none.
        """
        model, machines = self._model, range(self._instance.num_machines)
        # These leave out changeovers and full buffers, which depend on the order that they are about to show.
        spans = {
            place: _Span(
                start - int(model.setup[place]), self._leave(*place) + int(model.removal[place]), int(positions[place])
            )
            for place, start in self._start.items()
        }
        listed = list(dict.fromkeys(job for job, _ in spans))
        complete = [job for job in listed if all((job, k) in spans or model.skip[job, k] for k in machines)]
        order = _common_order(complete, spans, len(machines))
        everyone = list(dict.fromkeys([*order, *listed]))
        for k in machines:
            yield from self._clashes(
                k, sorted((job for job in everyone if (job, k) in spans), key=lambda job: spans[job, k])
            )
        for k in machines if permutation else ():
            for first, second in pairwise(job for job in order if (job, k) in spans):
                if spans[second, k] < spans[first, k]:
                    event = f"{self._job(second)} overtakes {self._job(first)} on {self._machine(k)}"
                    yield f"{event}, but all machines must keep one order"

    def _clashes(self, k: int, jobs: list[int]) -> Iterator[str]:
        """Where one of `jobs`, which are in the order of machine k, needs that machine before it is free."""
        model, leaves = self._model, self._leaves(k, jobs)
        free = {job: leave + int(model.removal[job, k]) for job, leave in leaves.items()}
        holder, available = None, int(model.available[k])
        for previous, job in pairwise([None, *jobs]):
            assert job is not None
            changeover, setup = self._changeover(previous, job, k), int(model.setup[job, k])
            begin = self._start[job, k] - setup - changeover
            verb = "must start its changeover" if changeover else "must start its setup" if setup else "starts"
            event = f"{self._job(job)} {verb} on {self._machine(k)} at {self._when(begin)}"
            if begin + self._slack < available and (available or setup or changeover):
                yield f"{event}, before the machine is available at {self._when(available)}"
            if holder is not None and begin + self._slack < free[holder]:
                doing = self._doing(holder, k, begin, leaves[holder])
                yield f"{event}, while {self._job(holder)} {doing}; it is free at {self._when(free[holder], end=True)}"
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
