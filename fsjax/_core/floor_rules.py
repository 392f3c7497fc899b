"""What a floor has beyond a line, in steps: stages, downtime and hard rules."""

from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.machine_time import NO_SPELLS, MachineTime
from fsjax._util.numbers import LARGEST, Ints
from fsjax_kernels.model.rules import Feature


@dataclass(frozen=True, eq=False)
class FloorRules:
    """The part of a `Model` that only the floor's kernels and searches know. A limit that is absent is `LARGEST`."""

    stage: Ints  # [m] counted from 0 without gaps
    downtime: tuple[Ints, ...]  # for each machine its spells [D, 2]; an unbroken one also has the shop's breaks
    unbroken: NDArray[np.bool_]  # [m]
    time_off: Ints  # [B, 2] the spells between shifts on the wall clock, if maximum lags count those
    hard_deadline: Ints  # [n]
    after: Ints  # [P, 2] distinct pairs without a cycle
    forbidden: NDArray[np.bool_] | None  # [m or 1, f + 1, f] by machine, from and to; the last row is a first job's
    known_until: int = LARGEST  # shifts recur for ever, and are listed up to here
    # Where a job is under way: the time [n] by which a maximum lag makes its next operation start.
    start_by: Ints | None = None

    @classmethod
    def of_a_line(cls, num_jobs: int, num_machines: int) -> "FloorRules":
        nothing = np.zeros(num_machines, bool), NO_SPELLS, np.full(num_jobs, LARGEST), NO_SPELLS, None
        return cls(np.arange(num_machines), (NO_SPELLS,) * num_machines, *nothing)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached tables out of a pickle, so that they may change between releases."""
        return {name: value for name, value in vars(self).items() if name in self.__dataclass_fields__}

    @cached_property
    def features(self) -> frozenset[Feature]:
        present = {
            Feature.PARALLEL_MACHINES: len(self.stages) < len(self.stage),
            Feature.DOWNTIME: any(np.diff(spells).any() for spells in self.downtime),
            Feature.UNBROKEN: any(len(self.downtime[k]) for k in np.flatnonzero(self.unbroken)),
            Feature.LAGS_ON_CLOCK: len(self.time_off),
            Feature.HARD_DEADLINES: self.hard_deadline.min() < LARGEST,
            Feature.PRECEDENCES: len(self.after),
            Feature.FORBIDDEN_CHANGEOVERS: self.forbidden is not None,
            Feature.MAXIMUM_LAGS: self.start_by is not None,
        }
        return frozenset(feature for feature, is_present in present.items() if is_present)

    @cached_property
    def first_machines(self) -> Ints:
        """[S + 1]: the first machine of each stage, and then m."""
        return np.searchsorted(self.stage, np.arange(self.stage[-1] + 2))

    @cached_property
    def stages(self) -> list[range]:
        """The machines of each stage."""
        return [range(*ends) for ends in pairwise(self.first_machines.tolist())]

    @cached_property
    def machine_times(self) -> list[MachineTime]:
        return list(map(MachineTime, self.downtime, self.unbroken.tolist()))

    @cached_property
    def wall_clock(self) -> MachineTime:
        """Its worked time is the shop's working time. Without `time_off` the two are the same."""
        return MachineTime(self.time_off)

    @cached_property
    def predecessors(self) -> list[list[int]]:
        """For each job, those that must be complete before it starts."""
        before: list[list[int]] = [[] for _ in self.hard_deadline]
        for first, second in self.after.tolist():
            before[second].append(first)
        return before

    def is_forbidden(self, machine: int, previous: int, family: int) -> bool:
        """`previous` is a family, or −1 before a machine's first job."""
        return self.forbidden is not None and self.forbidden.item(machine % len(self.forbidden), previous, family)

    def in_precedence(self, sequence: list[int]) -> list[int]:
        """`sequence`, with each job put off until those before it have come."""
        sorter = TopologicalSorter(dict(enumerate(self.predecessors)))
        sorter.prepare()
        place = {job: position for position, job in enumerate(sequence)}
        ready, jobs = [place[job] for job in sorter.get_ready()], []
        heapify(ready)
        while ready:
            jobs.append(sequence[heappop(ready)])
            sorter.done(jobs[-1])
            for job in sorter.get_ready():
                heappush(ready, place[job])
        return jobs
