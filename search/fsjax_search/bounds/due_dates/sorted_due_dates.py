"""Bounds on tardiness that pair the earliest possible completions with the sorted due dates."""

from dataclasses import replace

import numpy as np
from jax import Array

from fsjax_kernels.core import jobsets
from fsjax_kernels.core.routines import map_tiles, transposed
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.fronts import raise_front
from fsjax_kernels.model.shop import Shop, is_real
from fsjax_search.bounds.shared import Tables, added_in_chunks
from fsjax_search.runtime.batches import map_rows, node_capacity
from fsjax_search.runtime.device import Bools, Ints, compiled, to_host

# The delays between rigid jobs take 8 n² bytes, which is 32 MB here.
_MOST_JOBS_FOR_DELAYS = 2000


@compiled
def _raise_fronts(shop: Shop, nodes: tuple[Array, Array], count: Array) -> Array:
    def tile(nodes: tuple[Array, Array]) -> Array:
        front, words = nodes
        return transposed(
            raise_front(shop, transposed(front), jobsets.members(words.T, shop.num_jobs), all_pairs=False)
        )

    return map_tiles(tile, nodes, count)


def heads_without_setups(tables: Tables, nodes: Prefixes) -> Ints:
    """The times [B, m] before which no free job can start on each machine."""
    shop = replace(tables.task.shop, jobs=replace(tables.task.shop.jobs, setup=None))
    heads: Ints = map_rows(
        lambda rows, count: _raise_fronts(shop, rows, count),
        (nodes.front[:, : shop.num_machines], nodes.free),
        node_capacity(shop),
        tables.clock,
    )
    return heads


def sorted_free(values: Ints, free: Bools) -> Ints:
    """The entries of the jobs `free` [B, n] in each row of `values` [L, n], rising and padded with 0: [B, L, n]."""
    rising = np.sort(np.where(free[:, None], values.astype(np.int64), np.iinfo(np.int64).max), axis=-1)
    return np.where(np.arange(free.shape[1]) < free.sum(axis=1)[:, None, None], rising, 0)


def paired_tardiness(completions: Ints, due: Ints, free: Bools) -> Ints:
    """Σ_i max(0, completions[i] − d_(i)) as [B], where d_(i) is the i-th earliest of the free jobs' dates `due` [n].

    The i-th free job must complete no sooner than `completions[:, i]` [B, n], which must rise with i. Tardiness is
    convex, so of all ways to pair those times with the due dates, the sorted one is the cheapest.
    """
    late = np.maximum(completions - sorted_free(due[None], free)[:, 0], 0)
    total: Ints = (late * (np.arange(len(due)) < free.sum(axis=1)[:, None])).sum(axis=1)
    return total


def least_delays(tables: Tables) -> Ints | None:
    """For rigid jobs, the least time [n] from any other job's completion to each one's."""
    if tables.task.shop.coupling != "rigid" or not 1 < tables.task.num_jobs <= _MOST_JOBS_FOR_DELAYS:
        return None
    between = tables.delays[1:, 1:].astype(np.int64)
    is_no_other_job = np.eye(len(between), dtype=bool) | ~is_real(tables.task.host_shop)[:, None]
    least: Ints = np.where(is_no_other_job, between.max(), between).min(axis=0)
    return least


def sorted_due_date_bound(tables: Tables, following: Ints | None, nodes: Prefixes) -> Ints:
    """G + w_min · `paired_tardiness`(C) + Σ_U (w_j − w_min) · max(0, alone_j − due_j), as [B].

    C_i is the largest, over the machines l, of  head[l] + the i shortest times on l + the shortest tail after l.
    The i-th free job cannot complete sooner. Rigid jobs have one more such path: the first completion, and then
    the shortest of the `least_delays`, which `following` [n] holds. The weight above w_min is charged for alone_j,
    the time at which job j would complete if it came next.
    """
    shop, machines = tables.task.shop, list(tables.task.machines)
    busy, way_to_end = (np.asarray(span, np.int64)[machines] for span in to_host(tables.spans))
    # A job's completion may come before its removal, or its blocking of a machine, is over. So a tail can be negative.
    tails = way_to_end - busy
    due, weight = np.asarray(shop.jobs.due, np.int64), np.asarray(shop.jobs.weight, np.int64)

    def to_go(heads: Ints, free: Bools) -> Ints:
        head_and_tail = heads + sorted_free(tails, free)[:, :, 0]
        ends = (head_and_tail[:, :, None] + sorted_free(busy, free).cumsum(axis=2)).max(axis=1)
        alone = (heads[:, :, None] + way_to_end).max(axis=1)
        if following is not None:
            gains = sorted_free(following[None], free)[:, 0]
            ends = np.maximum(ends, sorted_free(alone[:, None], free)[:, 0, :1] + gains.cumsum(axis=1) - gains)
        added: Ints = weight.min() * paired_tardiness(ends, due, free)
        if np.ptp(weight):
            added += (np.maximum(alone - due, 0) * free) @ (weight - weight.min())
        return added

    # A job's busy time includes its setup, which may begin before the job arrives.
    heads = heads_without_setups(tables, nodes) if shop.jobs.setup is None else nodes.front
    return added_in_chunks(tables, nodes, heads, to_go)
