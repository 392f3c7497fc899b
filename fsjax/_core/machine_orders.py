"""Each machine's own order of its jobs, and what depends on it: changeovers, and the waits for a place in a buffer."""

import heapq
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fsjax._core.model import Model
from fsjax._util.numbers import Ints

# For each of the m machines, the jobs that use it, from first to last.
Orders: TypeAlias = list[Ints]


def orders_of_sequence(visits: NDArray[np.bool_], sequence: Ints | list[int]) -> Orders:
    """The orders in which all machines keep `sequence` [n]. `visits` [n, m] says which job uses which machine."""
    jobs = np.asarray(sequence)
    return [jobs[uses] for uses in visits[jobs].T]


def keep_sequence(orders: Orders, sequence: Ints | list[int]) -> bool:
    """Whether every machine takes its jobs as they stand in `sequence` [n]."""
    position = np.argsort(sequence)
    return all((np.diff(position[jobs]) > 0).all() for jobs in orders)


def positions_in(orders: Orders, num_jobs: int) -> Ints:
    """[n, m] by job: its position in that machine's order, or -1 if it does not use the machine."""
    positions = np.full((num_jobs, len(orders)), -1)
    for k, jobs in enumerate(orders):
        positions[jobs, k] = np.arange(len(jobs))
    return positions


def previous_jobs(orders: Orders, num_jobs: int) -> Ints:
    """[n, m] by job: the job before it on that machine, or -1 if there is none."""
    previous = np.full((num_jobs, len(orders)), -1)
    for k, jobs in enumerate(orders):
        previous[jobs[1:], k] = jobs[:-1]
    return previous


def changeover_times(model: Model, orders: Orders) -> Ints:
    """[n, m] by job: the changeover before each operation."""
    times = np.zeros_like(model.processing)
    if model.changeover is None or model.first_changeover is None:
        return times
    for k, jobs in enumerate(orders):
        families = model.family[jobs]
        times[jobs[:1], k] = model.first_changeover[k, families[:1]]
        times[jobs[1:], k] = model.changeover[k, families[:-1], families[1:]]
    return times


def room_makers(model: Model, orders: Orders) -> Ints:
    """[n, m] by job: the job that must start on the next machine before it can leave this one, or -1 if there is none.

    A buffer of b places has room once all but b − 1 of the earlier jobs have started on the next machine. A job that
    overtakes them needs no room if it goes straight there, and so waits at most for its own start.
    """
    makers = np.full(model.processing.shape, -1)
    for k, places in enumerate(model.places):
        if places is None:
            continue
        following = orders[k + 1].tolist()
        position = {job: at for at, job in enumerate(following)}
        last: list[int] = []  # a heap of the earlier jobs' b last positions on the next machine
        for job in orders[k].tolist():
            heapq.heappush(last, position[job])
            if len(last) > places:
                makers[job, k] = following[heapq.heappop(last)]
    return makers
