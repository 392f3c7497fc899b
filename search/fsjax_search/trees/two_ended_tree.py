"""The makespan tree, in which each node places its next job at the start or at the end of the sequence.

A child's bound is  max over machines k of  front[k] + Σ busy[k, j] + back[k],  with the sum over its free jobs j.
Machine k must serve all of them between the front and the back, so no order is shorter. A node branches at the end
that leaves fewer children. Either end covers all of its sequences. `fsjax_kernels.branching.two_ended` has the kernels.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from jax import Array
from jax.tree_util import Partial

from fsjax_kernels.branching import two_ended
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.rules import JOB_MATRICES, MAKESPAN, Rule
from fsjax_search.engine.tree import Block, Children, Expansion, Outcome, Tree, inherit
from fsjax_search.runtime.device import Ints, capacity_for, compiled, padded, padded_size, take, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import Task
from fsjax_search.trees.diving import dive_below, nodes_per_dive, tile_size

# A job can be applied to a back as well as to a front, by the transpose of its matrix. So a makespan is
# front ⊗ (the free jobs' matrices) ⊗ back. That needs matrices that do not depend on the job before, and a
# makespan that is the completion of the last job.
REVERSAL = Rule("symmetry", "reversal", JOB_MATRICES, MAKESPAN)
TWO_ENDED_TREE = Rule("tree", "two ends", REVERSAL.features, REVERSAL.objectives)

# (nodes, the value to beat) -> a lower bound [B] on each node
EndsBound: TypeAlias = Callable[[Ends, int], Ints]

_root = compiled(two_ended.root, "guided")
_step = compiled(two_ended.step)
_depth_first = compiled(two_ended.depth_first, "tile")

# With more jobs, a node's arithmetic outweighs the trip to the host, and its many children would flood a stack.
_MOST_JOBS_TO_DIVE = 63
# From this ratio n / m on, a beam does 1 to 3 % better on Taillard's instances with `_bound_then_idle` than with
# `_blend`. At 50×20 it does 2 % worse.
_MANY_JOBS_PER_MACHINE = 5
# The array entries and the most tiles of one call, for `capacity_for`. Nodes are cheap, so a call needs many.
_ENTRIES_PER_CALL, _MOST_TILES = 2**22, 128


def _blend(placed: Array, bound: Array, idle: Array) -> Array:
    """The guide  α · LB + (1 − α) · I · LB  of Libralesso, Focke, Secardin and Jost.

    Idle time counts most near the root, where the bound says little, and the bound counts most near the leaves.

    Args:
        placed: [], α, the share of the jobs that a child has placed.
        bound: [n, T], LB, for each child of T nodes.
        idle: [n, T], I: the share of each machine's time that is idle, summed over the machines and both ends.
    """
    return bound * (placed + (1 - placed) * idle)


def _bound_then_idle(base: Array, most_idle: Array, bound: Array, idle: Array) -> Array:
    """A guide that ranks by the bound, and breaks ties by idle time.

    This is the order that the same authors' LB / g + g · I gives once the gap g = (UB − LB) / UB is small.
    Their formula itself would lose I to rounding in 32 bits.

    Args:
        base: [], a time near the bounds. Subtracting it leaves more bits for the fraction.
        most_idle: [], more than any I, so that idle time adds less than one step.
        bound: [n, T], LB.
        idle: [n, T], I, as in `_blend`.
    """
    return bound - base + idle / most_idle


class BothEnds(Tree):
    """A tree of n jobs in which a move j puts job j after the prefix, and a move n + j puts it before the suffix."""

    kind = "two-ended"

    def __init__(self, task: Task) -> None:
        self.depth, self.num_moves = task.num_jobs, 2 * task.num_jobs

    def solution(self, path: Ints) -> Ints:
        at_back = path >= self.depth
        return np.concatenate([path[~at_back], path[at_back][::-1] - self.depth])


class TwoEndedTree(BothEnds):
    """The tree at both ends, on the kernels.

    Args:
        task: the instance. Its objective must be the makespan.
        busy: [m, n] how long each job keeps each machine.
        guided: give the children guides, for a beam. Such a tree does not dive.
        node_bound: a costlier bound for each node, which its children inherit. Such a tree does not dive either.
        on_device: dive even with more than `_MOST_JOBS_TO_DIVE` jobs.
    """

    def __init__(
        self,
        task: Task,
        busy: Array,
        *,
        guided: bool = False,
        node_bound: EndsBound | None = None,
        on_device: bool = False,
    ) -> None:
        task.require(TWO_ENDED_TREE)
        super().__init__(task)
        shop = task.shop
        self.capacity = capacity_for(shop.num_jobs * shop.num_machines, _ENTRIES_PER_CALL, most_tiles=_MOST_TILES)
        self._shop, self._busy, self._guided, self._node_bound = shop, busy, guided, node_bound
        self._largest_load = to_host(busy)[:, : self.depth].sum(axis=1, dtype=np.float32).max()
        dives = (on_device or self.depth <= _MOST_JOBS_TO_DIVE) and node_bound is None and not guided
        self.dive = self._dive if dives else None

    def states(self, paths: Ints) -> Any:
        nodes = take(to_host(_root(self._shop, guided=self._guided)), np.zeros(len(paths), int))
        for moves in paths.T:
            nodes = self._step(nodes, np.arange(len(paths)), moves, UNBOUNDED, None).nodes
        return nodes

    def compile_dive(self) -> None:
        """Call the kernel of a dive, with a value to beat that ends it at once."""
        zero, paths = np.zeros(1, np.int32), self.empty_paths(1)
        self._dive(Block(self.states(paths[:, :0]), paths, Children(zero, paths[0, :1], zero)), 1, 0)

    def expand(self, block: Block, depth: int, upper: int, visited: Any = None) -> Expansion:
        n, guide = self.depth, self._guide(depth) if self._guided else None
        step = self._step(block.states, block.children.parent, block.children.move, upper, guide)
        bounds = step.bounds
        if self._node_bound is not None and depth + 1 < n:
            bounds = inherit(bounds, self._node_bound(step.nodes.ends, upper))
        return Expansion(None, step.nodes, bounds, step.guides, step.offsets)

    def _step(self, states: Any, rows: Ints, moves: Ints, upper: int, guide: Partial | None) -> Any:
        """Apply `moves` [K] to the `rows` [K] of `states`. The `two_ended.Step` has the K nodes and their children."""
        size = padded_size(len(rows), self.capacity)
        arrays = take(states, padded(rows, size)), padded(moves, size), np.int32(len(rows))
        return to_host(_step(self._shop, self._busy, *arrays, self._as_time(upper), guide), len(rows))

    def _guide(self, depth: int) -> Partial:
        """The guide for the children of nodes at `depth`. As a `Partial`, its numbers change without a compilation."""
        n, m = self.depth, self._shop.num_machines
        if n >= _MANY_JOBS_PER_MACHINE * m and self._shop.is_plain:
            return Partial(_bound_then_idle, self._largest_load, np.float32(2 * m + 1))
        return Partial(_blend, np.float32((depth + 1) / n))

    def _dive(self, block: Block, depth: int, upper: int) -> Outcome:
        kernel = partial(_depth_first, self._shop, self._busy, tile=tile_size(self._shop.num_jobs))
        return dive_below(
            kernel, self._shop.num_jobs, block, depth, upper, self._shop.time_type, nodes_per_dive(self._shop)
        )

    def _as_time(self, upper: int) -> Any:
        """`upper` in the shop's type for times. A value too large for it becomes the largest, which is infinity."""
        return self._shop.time_type.type(min(upper, np.iinfo(self._shop.time_type).max))
