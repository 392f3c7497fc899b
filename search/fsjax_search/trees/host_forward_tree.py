"""The tree of prefixes with its small levels in NumPy, for the proofs that would end before its kernels had compiled.

It serves the completion time of a plain shop, under the bound "maxplus-joint". `forward_tree` has the pruning rules.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fsjax_kernels.bounds.to_go import CompletionToGo
from fsjax_kernels.core.rows import propagate
from fsjax_kernels.model.evaluation import NO_JOB, Prefixes
from fsjax_kernels.model.operator import append
from fsjax_search.engine.tree import Block, Expansion
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Ints, compile_ahead, take
from fsjax_search.task import Task
from fsjax_search.trees.forward_tree import ForwardTree

# A level of more open nodes than this goes to the kernels. A proof that has one takes as long in NumPy as compiling.
_MOST_NODES_IN_A_LEVEL = 150_000
# So many nodes of each set of free jobs are tried as winners.
_WINNERS_TRIED = 8


class _OverSets:
    """A sum or a minimum over any set of jobs, from one table for the lower half of its bits and one for the upper."""

    def __init__(self, values: Ints, operation: np.ufunc, of_none: int) -> None:
        """`values` is [r, n], with a column for each job."""
        self._operation, self._split, self._tables = operation, values.shape[1] // 2, []
        for half in np.hsplit(values, [self._split]):
            table = np.full((len(values), 1), of_none, values.dtype)
            for column in half.T:
                table = np.hstack([table, operation(table, column[:, None])])
            self._tables.append(table)

    def of(self, sets: Ints) -> Ints:
        """[r, K] for `sets` [K], as bits."""
        lower, upper = self._tables
        result: Ints = self._operation(lower.take(sets % lower.shape[1], axis=1), upper.take(sets >> self._split, 1))
        return result


def _undominated(front: Ints, cost: Ints, free: Ints, weight: Ints) -> Ints:
    """The nodes [K] for which no dominating one was found, by sets. `fsjax_kernels.branching.dominance` has the rule.

    A node's load is never above that of one that it dominates. So in each round the least loaded node of each set
    survives, and those that it dominates go.
    """
    # With these, a node dominates another of its set if none of its entries is larger.
    priced = cost + weight * front
    load = priced.sum(axis=0, dtype=np.float32)
    rows = np.argsort(free.astype(np.int64) << 32 | load.view(np.uint32))
    is_kept, left = np.zeros(len(rows), bool), np.arange(len(rows))
    priced, sets = priced.take(rows, axis=1), free.take(rows)
    for _ in range(_WINNERS_TRIED):
        is_first = np.diff(sets, prepend=-1) != 0
        winners = np.flatnonzero(is_first)
        is_kept[left.take(winners)] = True
        others = np.flatnonzero((priced < priced.take(winners.take(is_first.cumsum() - 1), axis=1)).any(axis=0))
        left, priced, sets = left.take(others), priced.take(others, axis=1), sets.take(others)
        if not len(left):
            break
    is_kept[left] = True
    kept: Ints = rows[is_kept]
    return kept


class HostForwardTree(ForwardTree):
    """A `ForwardTree` that needs no kernel until a level is large. `to_go` must hold a table."""

    def __init__(self, task: Task, clock: Clock, to_go: CompletionToGo) -> None:
        super().__init__(task, clock, to_go)
        self._table, self._machines, self._has_kernels = np.asarray(to_go.source), to_go.machines, False
        self._jobs, self._weights = task.host_shop.jobs, np.asarray(task.shop.jobs.weight)
        self._times = np.asarray(task.shop.jobs.processing, self._weights.dtype)
        self._bits = 1 << np.arange(self.depth, dtype=np.int32)
        self._weight = _OverSets(self._weights[None], np.add, 0)
        self._shortest = _OverSets(self._times, np.minimum, self._times.max())

    def prepare(self, block: Block, depth: int, upper: int, most: int) -> None:
        if block.size > _MOST_NODES_IN_A_LEVEL and not self._has_kernels:
            self._has_kernels = True
            compile_ahead(self.compile_step)

    def expand(self, block: Block, depth: int, upper: int, visited: Any = None) -> Expansion:
        if self._has_kernels or visited is not None:
            return super().expand(block, depth, upper, visited)
        parents = take(block.states, block.children.parent)
        front, cost, free = parents.front.T.astype(self._times.dtype, order="C"), parents.cost, parents.free[:, 0]
        free = free.astype(np.int32)
        if depth:
            jobs = block.children.move.astype(np.intp)
            front = self._after(self._times.take(jobs, axis=1), front)
            cost, free = cost + self._weights.take(jobs) * front[-1], free ^ self._bits.take(jobs)
        weight = self._weight.of(free)[0]
        front = np.array(propagate(tuple(front), self._shortest.of(free)))  # type: ignore[arg-type]
        kept = _undominated(front, cost, free, weight) if self.uses_dominance else np.arange(block.size)
        front, cost, free, weight = front.take(kept, axis=1), *take((cost, free, weight), kept)
        nodes: Any = front.T.astype(parents.front.dtype, order="C"), cost, free.astype(parents.free.dtype)[:, None]
        return Expansion(kept, Prefixes(*nodes), self._child_bounds(front, cost, free, weight))

    def _after(self, times: Any, front: Any) -> Any:
        """The fronts, as a tuple of m arrays, that jobs with `times` [m, ...] make of `front` [m, ...]."""
        return append(replace(self._jobs, processing=times), tuple(front))[0]

    def _child_bounds(self, front: Ints, cost: Ints, free: Ints, weight: Ints) -> Ints:
        """`CompletionToGo` [K, n] by job. Neighbours with the same free jobs share their look-ups."""
        is_first = np.diff(free, prepend=-1) != 0
        sets, of_node, bits = free[is_first], is_first.cumsum() - 1, self._bits[:, None]
        to_go = self._table.take(sets & ~bits, axis=0)  # [n, sets, L]
        left = weight - self._weights[:, None]
        children, rest = self._after(self._times[:, :, None], front[:, None]), np.zeros_like(left)
        for column, machine in enumerate(self._machines):
            bound = to_go[:, :, column].take(of_node, axis=1)
            bound += left * children[machine]
            np.maximum(rest, bound, out=rest)
        rest += children[-1] * self._weights[:, None]
        rest += cost
        twins = np.asarray(self._twins)
        waits_for = np.where(twins == NO_JOB, 0, self._bits[twins])[:, None]
        barred = np.where(sets & (bits | waits_for) == bits, 0, np.iinfo(rest.dtype).max).astype(rest.dtype)
        bounds: Ints = np.maximum(rest, barred.take(of_node, axis=1)).T.copy()
        return bounds
