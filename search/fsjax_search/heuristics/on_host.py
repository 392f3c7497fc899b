"""Searches in NumPy, which need no compilation. They run the model's own recurrence on a task's `host_shop`."""

from typing import Any

import jax
import numpy as np

from fsjax_kernels.model.costs import initial_cost
from fsjax_kernels.model.evaluation import extend
from fsjax_kernels.model.rules import JOB_TERMS, WHOLE_LINE, Feature, Rule
from fsjax_kernels.model.timing import first_curve
from fsjax_search.run import Run
from fsjax_search.runtime.device import Ints
from fsjax_search.task import Task

# It values every sequence by the recurrence alone, and drops a prefix by its cost, so jobs may not wait.
ENUMERATION = Rule("tree", "enumeration", WHOLE_LINE - {Feature.COUPLED_WAITING}, JOB_TERMS - {"earliness-tardiness"})

# A batch of neighbours takes as long as NumPy's calls for it do. Larger ones improve a sequence no faster.
_NEIGHBOURS = 400


def empty_prefix(task: Task) -> Any:
    """The front [M, 1], the cost [1] and the curve of the empty prefix. They broadcast against any batch."""
    shop = task.host_shop
    cost = np.reshape(initial_cost(shop, task.objective), 1)
    return shop.first_front[:, None], cost, first_curve(shop, task.objective, task.num_jobs, (1,))


def extended(task: Task, prefixes: Any, orders: Ints) -> Any:
    """The fronts [M, B], costs [B] and curves of `prefixes`, once the jobs of `orders` [B, d] follow them."""
    for jobs in orders.T:
        prefixes = extend(task.host_shop, task.objective, task.host_shop.select(jobs), *prefixes)
    return prefixes


def values(task: Task, orders: Ints) -> Ints:
    """The values [B] of `orders` [B, d], as the kernels give them."""
    start = jax.tree.map(lambda leaf: leaf.repeat(len(orders), axis=-1), empty_prefix(task))
    costs: Ints = extended(task, start, orders)[1]
    return costs


def enumerate_sequences(run: Run) -> None:
    """Give the incumbent the best sequence, and its value as the bound. A prefix that costs as much is dropped."""
    task, incumbent = run.task, run.incumbent
    nodes, prefixes, free = empty_prefix(task), np.zeros((1, 0), np.int8), np.ones((1, task.num_jobs), bool)
    for _ in range(task.num_jobs):
        run.clock.check()
        incumbent.nodes += len(free)
        parents, jobs = np.nonzero(free)
        fronts, costs, _ = extended(task, (nodes[0].take(parents, axis=1), nodes[1][parents], None), jobs[:, None])
        kept = np.flatnonzero(costs.astype(np.int64) < incumbent.upper)
        parents, jobs, nodes = parents[kept], jobs[kept], (fronts.take(kept, axis=1), costs[kept])
        prefixes, free = np.column_stack([prefixes[parents], jobs.astype(np.int8)]), free[parents]
        free[np.arange(len(jobs)), jobs] = False
    if len(free):
        incumbent.offer(int(nodes[1].min()), prefixes[nodes[1].argmin()])
    incumbent.raise_bound(incumbent.upper)


def improve_once(run: Run, random: np.random.Generator) -> None:
    """Try a batch of random insertions and swaps on the incumbent.

    A pass over the sequence takes milliseconds however few neighbours it values. So a second pass tries the best of
    the moves together: the best two, the best three and so on, as far as they concern different stretches.
    """
    task, order = run.task, run.incumbent.solution
    assert order is not None
    n, position = len(order), np.arange(len(order))
    source = random.integers(n, size=(_NEIGHBOURS, 1))
    # The square favours near positions, whose moves improve more often, and combine more easily.
    distance = 1 + (n * random.random(source.shape) ** 2).astype(int)
    target = np.clip(source + random.choice([-1, 1], source.shape) * distance, 0, n - 1)
    first, last = np.minimum(source, target), np.maximum(source, target)
    is_within = (first <= position) & (position <= last)
    inserted = position + np.sign(target - source) * is_within
    places = np.where(random.random(source.shape) < 0.5, inserted, np.where(position == source, target, position))
    places = np.where(position == target, source, places)
    costs = values(task, order[np.vstack([places, position])])
    together, is_taken = [position], np.zeros(n, bool)
    for move in np.argsort(costs, kind="stable")[: np.count_nonzero(costs < costs[-1])]:
        if not (is_taken & is_within[move]).any():
            together.append(np.where(is_within[move], places[move], together[-1]))
            is_taken |= is_within[move]
    if len(together) > 1:
        costs = values(task, orders := order[np.array(together)])
        run.incumbent.offer(int(costs.min()), orders[costs.argmin()])
