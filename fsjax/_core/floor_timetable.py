"""The timetables of a floor in plain Python: by the dispatch rule from a sequence, or from each machine's order.

An *operation* here is the number job · m + machine. A list of them states each job's machines and each machine's order.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from fsjax._core.machine_orders import Orders
from fsjax._core.model import Model
from fsjax._util.numbers import LARGEST, Ints
from fsjax_kernels.model.rules import Feature


class Visit(NamedTuple):
    """A stage that a job does not skip, with the lags since its last such stage."""

    stage: int
    machines: list[int]  # that it can use
    min_lag: int
    max_lag: int | None


class FloorTimetable(NamedTuple):
    operations: list[int]
    start: list[int]  # of each of them, in steps
    completion: list[int]  # [n]


class Fault(NamedTuple):
    """A hard rule that a timetable breaks. Without a feature, the job outlasts the listed shifts."""

    feature: Feature | None
    job: int
    other: int | None = None  # the job that must be complete first, or the one before it on the machine
    machine: int | None = None


def orders_of(operations: Sequence[int] | Ints, num_machines: int) -> Orders:
    jobs, machines = np.divmod(np.asarray(operations, np.int64), num_machines)
    return [jobs[machines == k] for k in range(num_machines)]


def dispatches_by_arrival(model: Model) -> bool:
    """Whether later stages take the jobs as they arrive. Otherwise each job is planned whole, before the next."""
    ties_stages = {Feature.MAXIMUM_LAGS, Feature.PRECEDENCES, Feature.FORBIDDEN_CHANGEOVERS}
    return Feature.PARALLEL_MACHINES in model.features and not ties_stages & model.features


class Timetabler:
    """Makes the timetables of one model."""

    def __init__(self, model: Model) -> None:
        self.model, self.rules, (self._n, self._m) = model, model.rules, model.processing.shape
        self.times, self.family = self.rules.machine_times, model.family.tolist()
        self.processing, self.setup, self.removal, self.release = (
            table.tolist()
            for table in (model.processing, model.setup, model.removal, np.maximum(model.release, model.release[:, :1]))
        )

    @cached_property
    def routes(self) -> list[list[Visit]]:
        """Each job's visits, in order."""
        model, routes = self.model, []
        for skip, least, most, limited in zip(
            *(each.tolist() for each in (model.skip, model.min_lag, model.max_lag, model.limited)), strict=True
        ):
            route: list[Visit] = []
            for stage, machines in enumerate(self.rules.stages):
                if usable := [k for k in machines if not skip[k]]:
                    gaps = slice(route[-1].machines[-1] if route else usable[0], usable[0])
                    longest = sum(most[gaps]) if route and all(limited[gaps]) else None
                    route.append(Visit(stage, usable, sum(least[gaps]), longest))
            routes.append(route)
        return routes

    def preparation(self, previous: int, job: int, k: int) -> int:
        """The changeover and the setup before a job on machine k. `previous` is the job before it there, or −1."""
        between, first, family = self.model.changeover, self.model.first_changeover, self.family
        setup: int = self.setup[job][k]
        if between is None or first is None:
            return setup
        return setup + (first.item(k, family[job]) if previous < 0 else between.item(k, family[previous], family[job]))

    def machine_ready(self, previous: int, previous_end: int, job: int, k: int) -> int:
        """When machine k is prepared for a job, if the `previous` one ends then. Without one, that end is not read."""
        if previous < 0:
            return self.times[k].after(self.model.available.item(k), self.preparation(previous, job, k))
        return self.times[k].after(previous_end, self.removal[previous][k] + self.preparation(previous, job, k))

    def is_forbidden(self, previous: int, job: int, k: int) -> bool:
        return self.rules.is_forbidden(k, -1 if previous < 0 else self.family[previous], self.family[job])

    def span(self, job: int, k: int, ready: int, least_end: int = 0) -> tuple[int, int]:
        """The earliest start and end of an operation for which the job and the machine are `ready` then."""
        time = self.processing[job][k]
        start = self.times[k].earliest_start(max(ready, self.release[job][k]), time, least_end)
        return start, self.times[k].after(start, time)

    def dispatch(self, sequence: Sequence[int]) -> FloorTimetable:
        """The timetable of `sequence` [n] under the dispatch rule. A job does not wait for one that comes after it."""
        last, ends = [-1] * self._m, [0] * self._m  # each machine's last job so far, and its end
        table = FloorTimetable([], [], self.model.release[:, 0].tolist())

        def choose(job: int, visit: Visit, arrival: int, least_end: int = 0) -> tuple[int, int, int]:
            """The end, the machine and the start of the visit."""
            offers = []
            for k in visit.machines:
                ready = max(arrival + visit.min_lag, self.machine_ready(last[k], ends[k], job, k))
                start, end = self.span(job, k, ready, least_end)
                offers.append((LARGEST if self.is_forbidden(last[k], job, k) else end, k, end, start))
            _, k, end, start = min(offers)
            return end, k, start

        def take(job: int, end: int, k: int, start: int) -> None:
            last[k], ends[k], table.completion[job] = job, end, end
            table.operations.append(job * self._m + k)
            table.start.append(start)

        if dispatches_by_arrival(self.model):
            for stage in range(len(self.rules.stages)):
                visits = {job: visit for job in sequence for visit in self.routes[job] if visit.stage == stage}
                arrivals = sorted((table.completion[job] + visit.min_lag, job) for job, visit in visits.items())
                for job in (job for _, job in arrivals) if stage else visits:
                    take(job, *choose(job, visits[job], table.completion[job]))
            return table
        placed = set[int]()
        for job in sequence:
            route, least_ends = self.routes[job], None
            ready = max(
                (table.completion[first] for first in self.rules.predecessors[job] if first in placed), default=0
            )
            needed = [0] * len(route)
            while needed != least_ends:
                least_ends, chosen = needed, list[tuple[int, int, int]]()
                for visit, least_end in zip(route, least_ends, strict=True):
                    chosen.append(choose(job, visit, chosen[-1][0] if chosen else ready, least_end))
                wanted = [self.least_end(visit, start) for visit, (*_, start) in zip(route, chosen, strict=True)]
                pairs = zip(least_ends, [*wanted[1:], 0], chosen, strict=True)
                needed = [new if new > end else old for old, new, (end, *_) in pairs]
            for choice in chosen:
                take(job, *choice)
            placed.add(job)
        return table

    def least_end(self, visit: Visit, start: int) -> int:
        """The soonest that the operation before `visit` may end, if that starts then."""
        return 0 if visit.max_lag is None else self.rules.wall_clock.least_end(start, visit.max_lag)

    def timed(self, operations: Sequence[int], holds: Sequence[int] | None = None) -> FloorTimetable | None:
        """The earliest timetable with these orders, or None if they wait for each other in a circle.

        Each operation starts no sooner than its entry of `holds`. A start only rises here, and then the operations
        that depend on it are looked at again. They are taken in the order of the list, so most need one look.
        """
        links, count = Links(self, operations), len(operations)
        start, end, causes = [-1] * count, [0] * count, [0] * count
        # A chain of causes that is longer than the list has gone round a circle. Only a spell can end that.
        spells = sum(map(len, self.rules.downtime)) + len(self.rules.time_off)
        # A line's horizon holds only under one order for all, and holds can pass any.
        latest = LARGEST if self.model.floor is None or holds is not None else self.model.horizon
        waiting, is_waiting = list(range(count)), [True] * count
        while waiting:
            is_waiting[at := heappop(waiting)] = False
            job, k = links.places[at]
            ready = max(*links.ready(at, end), 0 if holds is None else holds[at])
            earliest = self.span(job, k, ready, links.least_end(at, start))
            if earliest[0] > start[at]:
                start[at], end[at] = earliest
                if causes[at] > count * (1 + spells) or end[at] > latest:
                    return None
                for other in links.dependants[at]:
                    if is_waiting[other]:
                        # Either change may be the one that moves it, so only the shorter chain is certain.
                        causes[other] = min(causes[other], causes[at] + 1)
                    else:
                        causes[other], is_waiting[other] = causes[at] + 1, True
                        heappush(waiting, other)
        return FloorTimetable(list(operations), start, [end[at] for at in links.last])

    def faults(self, table: FloorTimetable) -> Iterator[Fault]:
        """The hard rules that a timetable breaks."""
        rules, first_start, last = self.rules, [LARGEST] * self._n, [-1] * self._m
        for operation, start in zip(table.operations, table.start, strict=True):
            job, k = divmod(operation, self._m)
            first_start[job] = min(first_start[job], start)
            if self.is_forbidden(last[k], job, k):
                yield Fault(Feature.FORBIDDEN_CHANGEOVERS, job, None if last[k] < 0 else last[k], k)
            last[k] = job
        for first, second in rules.after.tolist():
            if first_start[second] < table.completion[first]:
                yield Fault(Feature.PRECEDENCES, second, first)
        for job, (completion, deadline) in enumerate(zip(table.completion, rules.hard_deadline.tolist(), strict=True)):
            if completion > min(deadline, rules.known_until):
                yield Fault(Feature.HARD_DEADLINES if completion > deadline else None, job)
            if rules.start_by is not None and first_start[job] > rules.start_by[job]:
                yield Fault(Feature.MAXIMUM_LAGS, job)


class Links:
    """What each of a list of `operations` waits for. They are named by their positions in the list.

    Attributes:
        places: the job and the machine of each.
        visits: the visit that each makes.
        on_machine, before, following: the operation before it on its machine, and the job's own neighbours, or −1.
        last: [n], each job's last operation.
        dependants: those whose starts may have to rise with each one's.

    Raises:
        ValueError: if the operations are not one for each visit, on a machine that the job can use.
    """

    def __init__(self, timetabler: Timetabler, operations: Iterable[int]) -> None:
        self._timetabler, rules, routes = timetabler, timetabler.rules, timetabler.routes
        self.places = [divmod(operation, len(rules.stage)) for operation in operations]
        count, stage, latest = len(self.places), rules.stage.tolist(), [-1] * len(rules.stage)
        self.on_machine, self.before, self.following = [-1] * count, [-1] * count, [-1] * count
        by_stage = {(job, stage[k]): at for at, (job, k) in enumerate(self.places)}
        visits: dict[int, Visit] = {}
        self.last, self.dependants = [-1] * len(routes), [list[int]() for _ in range(count)]
        for job, route in enumerate(routes):
            for visit in route:
                if (at := by_stage.get((job, visit.stage))) is None or self.places[at][1] not in visit.machines:
                    raise ValueError(_INCOMPLETE)
                visits[at], self.before[at], self.last[job] = visit, self.last[job], at
                if (before := self.before[at]) >= 0:
                    self.following[before] = at
                    self.dependants[before].append(at)
                    self.dependants[at] += [before] * (visit.max_lag is not None)
        if len(visits) != count:
            raise ValueError(_INCOMPLETE)
        self.visits = [visits[at] for at in range(count)]
        for at, (_, k) in enumerate(self.places):
            self.on_machine[at], latest[k] = latest[k], at
            for cause in [self.on_machine[at], *self.predecessors(at)]:
                if cause >= 0:
                    self.dependants[cause].append(at)

    def predecessors(self, at: int) -> list[int]:
        """For a job's first operation, the last ones of the jobs that must be complete before it."""
        jobs = self._timetabler.rules.predecessors[self.places[at][0]]
        return [self.last[job] for job in jobs] if self.before[at] < 0 else []

    def ready(self, at: int, end: Sequence[int]) -> tuple[int, int]:
        """When the job is ready for an operation, and when the machine is, given the `end` of each."""
        (job, k), before, previous = self.places[at], self.before[at], self.on_machine[at]
        if before >= 0:
            arrival = end[before] + self.visits[at].min_lag
        else:
            arrival = max((end[cause] for cause in self.predecessors(at)), default=0)
        previous_job = -1 if previous < 0 else self.places[previous][0]
        return arrival, self._timetabler.machine_ready(previous_job, end[previous], job, k)

    def least_end(self, at: int, start: Sequence[int]) -> int:
        """The soonest that a maximum lag lets an operation end, given the `start` of each."""
        following = self.following[at]
        return 0 if following < 0 else self._timetabler.least_end(self.visits[following], start[following])


_INCOMPLETE = "each job must have one operation at each stage that it visits, on a machine that it can use"
