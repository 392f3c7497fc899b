"""The chain of operations that determines the makespan, given each machine's order."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from fsjax._core.machine_orders import Orders, changeover_times, positions_in, previous_jobs, room_makers
from fsjax._core.model import Model
from fsjax._util.numbers import Ints

Operation: TypeAlias = tuple[int, int]  # (job, machine)


def critical_path(model: Model, start: Ints, orders: Orders, jobs: list[int]) -> list[Operation]:
    """A critical path of the earliest timetable with these orders, as operations from first to last.

    Each operation holds up the next. The path ends at the last operation of one of `jobs`, and begins at one that waits
    only for its release date or for its machine to become available. It is found by a search backwards along the
    constraints that hold with equality.

    Args:
        model: the instance.
        start: [n, m], any feasible starts with these orders.
        orders: each machine's jobs.
        jobs: the path ends with the one of these that completes last, or of several with the one that is listed last.
    """
    waits = _Waits(model, start, orders)
    job = max(reversed(jobs), key=lambda job: waits.start[job][-1] + model.processing[job, -1])
    following: dict[Operation, Operation | None] = {(job, int(np.flatnonzero(waits.visits[job])[-1])): None}
    waiting = [*following]
    while not waits.for_no_operation(*(operation := waiting.pop())):
        new = [cause for cause in waits.causes(*operation) if cause not in following]
        following |= dict.fromkeys(new, operation)
        waiting += new
    path = [operation]
    while (after := following[path[-1]]) is not None:
        path.append(after)
    return [operation for operation in path if waits.visits[operation]]


class _Waits:
    """What each operation of the earliest timetable waits for. A skipped one only hands on the lags around it."""

    def __init__(self, model: Model, start: Ints, orders: Orders) -> None:
        self._model, self.visits = model, positions_in(orders, len(start)) >= 0
        previous, setup = previous_jobs(orders, len(start)), model.setup + changeover_times(model, orders)
        is_first = self.visits & (previous < 0)
        self._least_start = np.maximum(model.release, (model.available + setup) * is_first)
        self._previous, self._setup, self._makers = previous, setup, room_makers(model, orders)
        self.start = self._earliest(start)

    def for_no_operation(self, job: int, k: int) -> bool:
        """Whether the operation starts at its release date, or as soon as its machine is available and set up."""
        return bool(self.start[job][k] == self._least_start[job, k])

    def causes(self, job: int, k: int) -> list[Operation]:
        """The operations that keep this one from starting sooner. A buffer counts only if it holds a job back."""

        def binding(arcs: Iterator[tuple[Operation, int]]) -> list[Operation]:
            return [(other, at) for (other, at), least in arcs if self.start[other][at] + least == self.start[job][k]]

        return binding(self._within_job(job, k)) + binding(self._on_machine(job, k))[:1]

    def _within_job(self, job: int, k: int) -> Iterator[tuple[Operation, int]]:
        """The job's own operations that can hold this one up, each with the least time from its start to this start."""
        model = self._model
        if k < len(model.blocking) and model.limited[job, k]:
            yield (job, k + 1), -model.max_lag.item(job, k) - model.processing.item(job, k)
        if k:
            yield (job, k - 1), model.processing.item(job, k - 1) + model.min_lag.item(job, k - 1)

    def _on_machine(self, job: int, k: int) -> Iterator[tuple[Operation, int]]:
        """Likewise those that let the job before it leave: one of that job's own, and one after a buffer."""
        if (previous := self._previous.item(job, k)) < 0:
            return
        model, (anchor, at_end) = self._model, self._model.leaving[k]
        between = model.removal.item(previous, k) + self._setup.item(job, k)
        yield (previous, anchor), model.processing.item(previous, anchor) * at_end + between
        if (maker := self._makers.item(previous, k)) >= 0:
            yield (maker, k + 1), between

    def _earliest(self, feasible: Ints) -> list[list[int]]:
        """The earliest starts [n, m], from any `feasible` ones [n, m].

        An operation can advance as far as one that holds it up, plus the slack between the two. No slack is negative,
        so Dijkstra's search finds every advance, although maximum lags and blocking make cycles.
        """
        start: list[list[int]] = feasible.tolist()
        holds_up, heap = defaultdict(list), []
        for (job, k), most in np.ndenumerate(feasible - self._least_start):
            heap.append((int(most), (job, k)))
            for (other, at), least in (*self._within_job(job, k), *self._on_machine(job, k)):
                holds_up[other, at].append(((job, k), start[job][k] - start[other][at] - least))
        heapq.heapify(heap)
        left = {operation for _, operation in heap}
        while left:
            advance, (job, k) = heapq.heappop(heap)
            if (job, k) in left:
                left.remove((job, k))
                start[job][k] -= advance
                for operation, slack in holds_up[job, k]:
                    heapq.heappush(heap, (advance + slack, operation))
        return start
