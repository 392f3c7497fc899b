"""What bounds of several objectives are built from."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fsjax_kernels.bounds import rigid, to_go
from fsjax_kernels.bounds.completion_bounds import Smith, smith_rule
from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.core.rows import MOST_UNROLLED
from fsjax_kernels.model import matrices
from fsjax_kernels.model.evaluation import NO_JOB, Prefixes
from fsjax_kernels.model.operator import empty_back
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Bools, Ints, chunks, compiled, take, to_device, to_host
from fsjax_search.runtime.jobsets import unpack
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import Task

# The entries of a chunk's largest array: 1 MB, which stays in the second-level cache.
_ENTRIES_PER_CHUNK = 2**17

_spans = compiled(matrices.spans)
_delays = compiled(rigid.delays)
_smith_rule = compiled(smith_rule)
_jackson_rule = compiled(to_go.jackson_rule, "machines")


class Tables:
    """What several bounds derive from a `task`. Each table is computed on first use, within the time of `clock`."""

    def __init__(self, task: Task, clock: Clock) -> None:
        self.task, self.clock, self._shop = task, clock, task.shop

    @lazy
    def root(self) -> Prefixes:
        """The empty prefix, as a batch of one."""
        return batches.root_prefix(self._shop, self.task.objective)

    @lazy
    def spans(self) -> matrices.Spans:
        """The diagonal and the last column of every job's matrix."""
        if self._shop.num_machines <= MOST_UNROLLED:
            # NumPy takes m² calls for this, where compiling takes a third of a second.
            return to_device(matrices.spans(self.task.host_shop))
        spans: matrices.Spans = self.clock.call(_spans, self._shop)
        return spans

    @lazy
    def delays(self) -> Ints:
        """The least times [n+1, n+1] between the completions of rigid jobs, where row 0 is the start."""
        between: Ints = to_host(self.clock.call(_delays, self._shop, self.spans))
        return between

    @lazy
    def empty_back(self) -> Any:
        """The back [m] of a node that has no job at its end."""
        return empty_back(self.task.host_shop)

    @lazy
    def jackson_rule(self) -> ToGo:
        """Each chosen machine's jobs in the order that minimises the largest lateness."""
        rule: ToGo = self.clock.call(_jackson_rule, self._shop, self.spans, machines=self.task.machines)
        return rule

    @lazy
    def smith_rule(self) -> Smith:
        """Each chosen machine's jobs in the order that minimises their weighted waiting."""
        smith: Smith = self.clock.call(_smith_rule, self._shop, self.spans, np.array(self.task.machines, np.int32))
        return smith


def _least_children(tables: Tables, of_children: ToGo, nodes: Prefixes, least: Callable[..., Ints]) -> Ints:
    """[B]: `np.min` or `np.argmin` of the bounds of each node's children."""
    task, shop = tables.task, tables.task.shop
    no_twins = np.full(shop.num_jobs, NO_JOB, np.int32)

    def chunk(nodes: Prefixes, count: np.int32) -> Ints:
        bounds = batches.bound_children(shop, task.objective, of_children, None, no_twins, nodes, np.arange(count))[0]
        return least(bounds, axis=1)

    found: Ints = batches.map_rows(chunk, nodes, batches.prefix_capacity(shop), tables.clock)
    return found


def least_child(tables: Tables, of_children: ToGo, nodes: Prefixes) -> Ints:
    """The least bound [B] among the children of each node, or its cost if it has none. Some child leads to its best."""
    has_children = np.asarray(nodes.free).any(axis=1)
    return np.where(has_children, _least_children(tables, of_children, nodes, np.min), nodes.cost)


def best_children(tables: Tables, of_children: ToGo, nodes: Prefixes) -> tuple[Prefixes, Ints]:
    """For each of the K nodes that have two free jobs or more, the child with the least bound, and its last job [K]."""
    task = tables.task
    jobs = _least_children(tables, of_children, nodes, np.argmin).astype(np.int32)

    def chunk(rows: tuple[Prefixes, Ints], count: np.int32) -> Any:
        return batches.grow(task.shop, task.objective, *rows, count, raises_fronts=False).nodes

    children = batches.map_rows(chunk, (nodes, jobs), batches.prefix_capacity(task.shop), tables.clock)
    return take((children, jobs), np.flatnonzero(np.bitwise_count(np.asarray(nodes.free)).sum(axis=1) > 1))


def added_in_chunks(tables: Tables, nodes: Prefixes, heads: Any, to_go: Callable[[Ints, Bools], Ints]) -> Ints:
    """Each node's cost plus `to_go(heads [C, L] of the chosen machines, free [C, n])`, as [B]."""
    task, n, words = tables.task, tables.task.shop.num_jobs, np.asarray(nodes.free)
    chosen = np.asarray(heads, np.int64)[:, task.machines]
    parts = chunks(len(words), max(1, _ENTRIES_PER_CHUNK // (n * len(task.machines))))
    added = tables.clock.map(lambda part: to_go(chosen[part], unpack(words[part], n)), parts)
    bounds: Ints = np.asarray(nodes.cost) + np.concatenate(added)
    return bounds
