"""The constructive heuristics in NumPy, so that a run with a time limit has their answer before anything compiles.

They give the sequences of the methods "neh", "liu-reeves" with one start, "edd" and "sspt".
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fsjax_kernels.core import maxplus
from fsjax_kernels.core.arrays import least
from fsjax_kernels.core.rows import propagate, stacked
from fsjax_kernels.heuristics import liu_reeves
from fsjax_kernels.model.line import advance, before_changeovers, changeover_times
from fsjax_kernels.model.matrices import spans
from fsjax_kernels.model.rules import JOB_TERMS, WHOLE_LINE, Feature, Rule
from fsjax_kernels.model.shop import Shop
from fsjax_search.heuristics.constructive import INSERTION_RULES, at_earliest_starts, sorted_by
from fsjax_search.heuristics.on_host import empty_prefix, extended, values
from fsjax_search.runtime.device import Ints
from fsjax_search.task import Task

CONSTRUCTION = Rule("heuristic", "construction within a time limit", WHOLE_LINE, JOB_TERMS)

# Each heuristic takes n² times about `P² + _OVERHEAD` operations, for a front of P times. This much is 500×20, about
# a second.
_MOST_WORK, _OVERHEAD = 500**2 * (20**2 + 600), 600
# A pass of adjacent swaps runs the recurrence n² / 2 times, which is about half a second here.
_MOST_JOBS_TO_SWAP = 100
# Moves in NumPy gain several times as much as those swaps in the same time.
_SECONDS_TO_BEAT_SWAPS = 1.5
# Insertion without Taillard's acceleration runs it as often, each time on up to n sequences.
_MOST_JOBS_TO_REPLAY = 60


def can_construct(task: Task) -> bool:
    """Whether the heuristics take no more than about a second."""
    return task.num_jobs**2 * (task.shop.num_times**2 + _OVERHEAD) <= _MOST_WORK and task.allows(CONSTRUCTION)


def constructed(task: Task, seconds_left: float) -> Ints:
    """The sequences [K, n] of the constructive heuristics that suit the objective. The shop must not be padded.

    The swaps are left out if a search will have `seconds_left` enough to do better than they would.
    """
    shop = task.host_shop
    if task.objective.name == "makespan":
        return np.array([neh(task)])
    orders = np.array([liu_reeves.build(shop, spans(shop), np.int32(-1))])  # type: ignore[arg-type]
    if not task.objective.due_dates:
        return orders
    by_rule = np.array([sorted_by("edd", task), sorted_by("sspt", task)])
    swaps = task.num_jobs <= _MOST_JOBS_TO_SWAP and seconds_left < _SECONDS_TO_BEAT_SWAPS
    return np.vstack([orders, _swapped(task, by_rule) if swaps else by_rule])


def _swapped(task: Task, orders: Ints) -> Ints:
    """`orders` [B, n] after one pass that exchanges neighbours wherever that lowers the value."""
    task = replace(task, objective=at_earliest_starts(task.objective))
    costs, prefixes = values(task, orders), empty_prefix(task)
    for position in range(task.num_jobs - 1):
        others = orders.copy()
        others[:, [position, position + 1]] = orders[:, [position + 1, position]]
        new = extended(task, prefixes, others[:, position:])[1]
        orders, costs = np.where((new < costs)[:, None], others, orders), np.minimum(new, costs)
        prefixes = extended(task, prefixes, orders[:, position, None])
    return orders


def neh(task: Task) -> list[int]:
    """Insert the jobs, longest first, each at its first best place."""
    shop = task.host_shop
    jobs = INSERTION_RULES["neh"].seeds_of(shop)[0].tolist()
    if shop.is_plain:
        return _plain_neh(shop, jobs)
    # With skips, a changeover may come from an earlier job than the neighbour. The acceleration only estimates that.
    if not {Feature.CHANGEOVERS, Feature.SKIPS} <= task.features or len(jobs) > _MOST_JOBS_TO_REPLAY:
        return _neh_by_matrices(shop, jobs)
    order: list[int] = []
    for job in jobs:
        orders = [[*order[:place], job, *order[place:]] for place in range(len(order) + 1)]
        order = orders[values(task, np.array(orders)).argmin()]
    return order


def _plain_neh(shop: Shop, jobs: list[int]) -> list[int]:
    """In a plain shop, a machine passes the jobs as a job passes the machines. That takes m calls, and not n."""

    def fronts(times: Any, first: Any) -> Any:
        """[m, k + 1]: the front `first` [m], and that after each of k jobs with `times` [m, k]."""
        ends = np.pad(times, ((0, 0), (1, 0)))
        arrivals = np.zeros_like(ends[0])
        for row, available in zip(ends, first, strict=True):
            arrivals[0] = available
            row += propagate(arrivals, row)
            arrivals = row.copy()
        return ends

    order: list[int] = []
    every: Any = shop.jobs.processing
    for job in jobs:
        times, own = every[:, order], every[:, job, None]
        after = propagate(fronts(times, shop.available), own) + own
        backs = fronts(times[::-1, ::-1], 0 * shop.available)[::-1, ::-1]
        order.insert(int((after + backs).max(axis=0).argmin()), job)
    return order


def _matrices(shop: Shop) -> Any:
    """The jobs' matrices [n, P + 2, P + 2] without their changeovers, as floats, which have a minus infinity.

    A front has two more entries here: a constant 0, which carries the release dates, and the latest completion.
    """
    size, never = shop.num_times, least(shop.time_type)
    jobs = before_changeovers(shop, shop.jobs).map(lambda vector: vector[:, None], lambda scalar: scalar)
    units = np.where(np.eye(size, size + 1, dtype=bool), 0, never).astype(shop.time_type)[:, :, None]
    matrices = np.full((size + 2, size + 2, shop.num_jobs), -np.inf)
    for rows, job in ((slice(size), replace(jobs, release=None)), (slice(size, size + 1), jobs)):
        front, completion = advance(shop, job, units[:, rows], maxplus.times)  # type: ignore[arg-type]
        matrices[rows, :size], matrices[rows, -1] = stacked(front).swapaxes(0, 1), completion
    matrices[matrices == never] = -np.inf
    matrices[size, size] = matrices[-1, -1] = 0
    return matrices.transpose(2, 0, 1).copy()


def _neh_by_matrices(shop: Shop, jobs: list[int]) -> list[int]:
    """Taillard's acceleration. A changeover is added to the front or the back, once both of its jobs are known."""
    n, m, size, matrices = shop.num_jobs, shop.num_machines, shop.num_times, _matrices(shop)
    forward, backward = list(matrices), list(matrices.transpose(0, 2, 1).copy())

    def changeovers(before: list[int], after: Any) -> Any:
        """[k + 1, P + 2, 1]: into `after` [k + 1] or [], at the start and then behind each of the k jobs `before`."""
        times, family = np.zeros((len(before) + 1, size + 2, 1)), shop.jobs.family
        if family is not None:
            previous: Any = np.append(shop.first_front[-1], family[before])
            visits = 1 if shop.jobs.skip is None else 1 - shop.select(np.reshape(after, -1)).skip  # type: ignore[operator, arg-type]
            times[:, :m, 0] = (stacked(changeover_times(shop, (previous,), family[after])) * visits).T
        return times

    # The fronts after the first i jobs, and the backs before the last i, without the changeover into the first of them.
    fronts, backs = np.full((2, n + 1, size + 2, 1), -np.inf)
    fronts[0, :size, 0], fronts[0, size], backs[0, -1] = shop.first_front[:size], 0, 0
    order: list[int] = []
    for count, job in enumerate(jobs):
        heads, tails = fronts[: count + 1] + changeovers(order, job), backs[count::-1].copy()
        tails[:-1] += changeovers([job] * count, [job, *order])[1:]
        after = (heads.transpose(1, 2, 0) + matrices[job][:, :, None]).max(axis=0)
        place = int((after + tails[:, :, 0].T).max(axis=0).argmin())
        order.insert(place, job)
        links = changeovers(order[:-1], order)
        for i in range(place, count + 1):
            front = fronts[i] if shop.changeovers is None else fronts[i] + links[i]
            np.maximum.reduce(front + forward[order[i]], 0, out=fronts[i + 1, :, 0])
        for i in range(count - place, count + 1):
            back = backs[i] if shop.changeovers is None or not i else backs[i] + links[count - i + 1]
            np.maximum.reduce(back + backward[order[count - i]], 0, out=backs[i + 1, :, 0])
    return order
