"""The two-ended tree of the plain flowshop in NumPy, for the proofs that would end before its kernels had compiled.

`two_ended_tree` explains the tree and its bound. A node's state is its front, its back and its free jobs.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fsjax_kernels.core.rows import propagate
from fsjax_kernels.model.operator import append, prepend
from fsjax_kernels.model.rules import MAKESPAN, PLAIN_SHOP, Rule
from fsjax_search.engine.tree import Block, Expansion
from fsjax_search.runtime.device import Ints, take
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import Task
from fsjax_search.trees.two_ended_tree import BothEnds

HOST_TREE = Rule("tree", "two ends without compiling", PLAIN_SHOP, MAKESPAN)


class HostTree(BothEnds):
    """The tree at both ends, in NumPy. Its children are ranked by their bounds, and then by idle time."""

    capacity = 4096

    def __init__(self, task: Task) -> None:
        task.require(HOST_TREE)
        self._jobs, self._times = task.host_shop.jobs, np.asarray(task.shop.jobs.processing)
        super().__init__(task)
        # A machine waits at least for the shortest job on each one before it, and likewise at the end.
        shortest = self._times.min(axis=1)
        front: Any = propagate(task.host_shop.available, shortest)
        back = (shortest[::-1].cumsum()[::-1] - shortest).astype(front.dtype)
        self._root = front[None], back[None], np.ones((1, self.depth), bool)

    def states(self, paths: Ints) -> Any:
        states = take(self._root, np.zeros(len(paths), int))
        for moves in paths.T:
            states = self._moved(states, moves)
        return states

    def _at_each_end(self, times: Any, fronts: Any, backs: Any) -> Any:
        """The fronts and the backs [m, ...] that jobs with `times` [m, ...] make of these."""
        jobs = replace(self._jobs, processing=times)
        return append(jobs, fronts)[0], prepend(jobs, backs)[0]

    def _moved(self, states: Any, moves: Ints) -> Any:
        front, back, free = states
        jobs, at_back = moves % self.depth, (moves >= self.depth)[:, None]
        longer_front, longer_back = (end.T for end in self._at_each_end(self._times[:, jobs], front.T, back.T))
        is_left = free & (np.arange(self.depth) != jobs[:, None])
        return np.where(at_back, front, longer_front), np.where(at_back, longer_back, back), is_left

    def expand(self, block: Block, depth: int, upper: int, visited: Any = None) -> Expansion:
        states = take(block.states, block.children.parent)
        front, back, free = states = self._moved(states, block.children.move) if depth else states
        times, work = self._times[:, None], (free @ self._times.T).T[:, :, None]
        fronts, backs = front.T[:, :, None], back.T[:, :, None]
        longer_fronts, longer_backs = self._at_each_end(times, fronts, backs)
        at_front, at_back = longer_fronts - times + (work + backs), longer_backs - times + (work + fronts)  # [m, K, n]
        front_bounds, back_bounds = at_front.max(axis=0).astype(np.int64), at_back.max(axis=0).astype(np.int64)
        extra = (free & (front_bounds < upper)).sum(axis=1) - (free & (back_bounds < upper)).sum(axis=1)
        backward = (extra > 0) | ((extra == 0) & (((front_bounds - back_bounds) * free).sum(axis=1, dtype=float) < 0))
        bounds = np.where(free, np.where(backward[:, None], back_bounds, front_bounds), UNBOUNDED)
        means = np.where(backward[:, None], at_back.mean(axis=0), at_front.mean(axis=0))
        guides = np.where(bounds < upper, bounds + means / 16, np.inf).astype(np.float32)
        return Expansion(None, states, bounds, guides, (backward * self.depth).astype(block.paths.dtype))
