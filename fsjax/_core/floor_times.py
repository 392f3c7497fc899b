"""All times of a floor's schedule, in steps, from its starts and each machine's order, and what waited for what."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fsjax._core.floor_timetable import Fault, FloorTimetable, Links, Timetabler
from fsjax._core.machine_orders import Orders, positions_in
from fsjax._core.model import Model
from fsjax._util.numbers import Ints
from fsjax_kernels.model.rules import Feature

# The operations that had begun when a plan was made, as job and machine. Each has its end if the floor reported one.
Begun: TypeAlias = Mapping[tuple[int, int], int | None]


class FloorTimes:
    """`OperationTimes` for a floor. An operation that had `begun` is a fact, so no constraint is held against it.

    On a machine that a job does not use, its times are the end of its last operation before that, or its release date.
    """

    def __init__(self, model: Model, start: Ints, orders: Orders, begun: Begun | None = None) -> None:
        self._model, self.timetabler, self._begun = model, Timetabler(model), begun or {}
        operations = [job * len(orders) + k for k, jobs in enumerate(orders) for job in jobs.tolist()]
        self.links, times = Links(self.timetabler, operations), self.timetabler.times
        self.starts: list[int] = start.ravel()[operations].tolist()
        self.ends = [
            times[k].after(begin, self.timetabler.processing[job][k]) if end is None else end
            for (job, k), begin, end in zip(
                self.links.places, self.starts, map(self._begun.get, self.links.places), strict=True
            )
        ]
        self.table = FloorTimetable(operations, self.starts, [self.ends[at] for at in self.links.last])
        self.visits = positions_in(orders, len(start)) >= 0
        passing = np.where(self.visits, self._by_job(self.ends), model.release[:, :1] * (np.arange(len(orders)) == 0))
        for k in range(1, len(orders)):
            passing[:, k] = np.where(self.visits[:, k], passing[:, k], passing[:, k - 1])
        self.end, self.start = passing, np.where(self.visits, start, passing)

    def _by_job(self, times: list[int]) -> Ints:
        """An entry for each operation as [n, m], with 0 elsewhere."""
        table = np.zeros(self.visits.size, np.int64)
        table[self.table.operations] = times
        return table.reshape(self.visits.shape)

    def earliest(self, at: int, with_maximum_lag: bool = True) -> int:
        """The soonest that an operation could start, with all others as they are."""
        least_end = self.links.least_end(at, self.starts) if with_maximum_lag else 0
        return self.timetabler.span(*self.links.places[at], max(self.links.ready(at, self.ends)), least_end)[0]

    @property
    def too_early(self) -> Ints:
        """[count, 2]: the operations, as job and machine, whose starts break a constraint."""
        wrong = [
            place
            for at, (place, start) in enumerate(zip(self.links.places, self.starts, strict=True))
            if place not in self._begun
            and (start < self.earliest(at) or start != self.timetabler.span(*place, start)[0])
        ]
        return np.array(wrong, np.int64).reshape(-1, 2)

    def faults(self) -> Iterator[Fault]:
        """The hard rules that it breaks, but for those that what had begun has broken already."""
        begun, places = self._begun, self.links.places
        for fault in self.timetabler.faults(self.table):
            machines = [k for job, k in places if job == fault.job]
            decisive = machines[0 if fault.feature == Feature.PRECEDENCES else -1]
            if (fault.job, decisive if fault.machine is None else fault.machine) not in begun:
                yield fault

    def _previous_job(self, at: int) -> int:
        return -1 if (previous := self.links.on_machine[at]) < 0 else self.links.places[previous][0]

    @cached_property
    def _preparations(self) -> list[int]:
        places = self.links.places
        return [self.timetabler.preparation(self._previous_job(at), *place) for at, place in enumerate(places)]

    def _moved(self, move: str, moments: list[int], works: list[int], rest: Ints) -> Ints:
        """[n, m]: so much work "before" or "after" each operation's moment, on its machine's time."""
        times = self.timetabler.times
        steps = zip(self.links.places, moments, works, strict=True)
        moved = [getattr(times[k], move)(moment, work) for (_, k), moment, work in steps]
        return np.where(self.visits, self._by_job(moved), rest)

    @property
    def changeover_start(self) -> Ints:
        return self._moved("before", self.starts, self._preparations, self.start)

    def by_name(self) -> dict[str, Ints]:
        """The arrays of a `Schedule`. A machine is not idle while it is down."""
        model, times, operations = self._model, self.timetabler.times, self.table.operations
        setups, removals = (table.ravel()[operations].tolist() for table in (model.setup, model.removal))
        removal_end = self._moved("after", self.ends, removals, self.end)
        spans = zip(self.links.places, self.starts, self.ends, strict=True)
        running = [times[k].worked(end) - times[k].worked(start) for (_, k), start, end in spans]
        busy = sum(map(self._by_job, (self._preparations, running, removals)), np.int64(0)).sum(axis=0)
        last = int(removal_end.max())
        usable = [
            time.worked(last) - time.worked(since) for time, since in zip(times, model.available.tolist(), strict=True)
        ]
        return {
            "setup_start": self._moved("before", self.starts, setups, self.start),
            "start": self.start,
            "end": self.end,
            "leave": self.end,
            "removal_end": removal_end,
            "inserted_idle": np.zeros(len(self.end), np.int64),
            "busy": busy,
            "blocked": 0 * busy,
            "idle": np.maximum(usable - busy, 0),
        }

    def path_to(self, job: int) -> list[tuple[int, int]]:
        """A chain of operations, each of which holds up the next, that ends with the job's last one.

        It begins with one that had begun, or that waits for no other: only for its release date, for its machine to
        become available, or for the start that an earlier plan gave it.
        """
        path = [self.links.last[job]]
        following: dict[int, int | None] = {path[0]: None}
        while (causes := self._causes(at := path.pop())) is not None:
            new = [cause for cause in causes if cause not in following]
            following |= dict.fromkeys(new, at)
            if not (path := path + new):
                break
        chain = [at]
        while (after := following[chain[-1]]) is not None:
            chain.append(after)
        return [self.links.places[each] for each in chain]

    def _causes(self, at: int) -> list[int] | None:
        """The operations that keep this one from starting sooner, the likeliest last, or None if no other does."""
        links, (job, k), start = self.links, self.links.places[at], self.starts[at]
        if (job, k) in self._begun or start > self.earliest(at):
            return None
        if start > self.earliest(at, with_maximum_lag=False):
            return [links.following[at]]
        arrival, machine_ready = links.ready(at, self.ends)
        if (ready := max(arrival, machine_ready)) <= self.timetabler.release[job][k]:
            return None
        causes = [links.on_machine[at]] * (machine_ready == ready)
        if arrival == ready:
            causes += [max(links.predecessors(at), key=self.ends.__getitem__, default=links.before[at])]
        return None if -1 in causes else causes
