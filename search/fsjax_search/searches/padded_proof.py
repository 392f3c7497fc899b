"""The proof of a small task that is padded to a common size, whose kernels other sizes share."""

import numpy as np

from fsjax_search.engine.tree import Block, Children, OpenNodes
from fsjax_search.run import Proof, Run
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent
from fsjax_search.task import Task
from fsjax_search.trees.two_ended_tree import TWO_ENDED_TREE, TwoEndedTree


class _PaddedIncumbent(Incumbent):
    """Stands for the `real` incumbent of `num_jobs` jobs, and passes on each change without the spare jobs."""

    def __init__(self, real: Incumbent, num_jobs: int, spare_jobs: int) -> None:
        self._real, self._num_jobs, nodes = real, num_jobs, real.nodes
        super().__init__(real.upper, on_change=self._pass_on)
        self.lower, self.nodes = real.lower, nodes
        if real.solution is not None:
            self.solution = np.concatenate([num_jobs + np.arange(spare_jobs), real.solution])

    @property
    def nodes(self) -> int:
        return self._real.nodes

    @nodes.setter
    def nodes(self, count: int) -> None:
        self._real.nodes = count

    def _pass_on(self, improved: bool) -> None:
        if improved and self.solution is not None:
            self._real.offer(self.upper, self.solution[self.solution < self._num_jobs])
        else:
            self._real.raise_bound(self.lower)


def _after_spare_jobs(task: Task) -> OpenNodes:
    """The one node whose prefix is the spare jobs."""
    n, depth = task.shop.num_jobs, task.spare_jobs
    path = np.zeros((1, n), np.min_scalar_type(-2 * n))
    path[0, : depth - 1] = np.arange(n - depth, n - 1)
    node = Children(np.zeros(1, np.int32), np.full(1, n - 1, path.dtype), np.full(1, -UNBOUNDED))
    return [(depth, Block(None, path, node))]


def padded_run(run: Run, padded: Task) -> Run:
    """A run that proves the task of `run` by a search of `padded`, where each sequence has the same value."""
    proof = Proof()
    if padded.spare_jobs and padded.allows(TWO_ENDED_TREE):
        # That tree knows no twins, and would try each spare job in every place. So its search begins below them.
        proof = Proof(kind=TwoEndedTree.kind, open_nodes=lambda: _after_spare_jobs(padded))
    return Run(padded, run.clock, _PaddedIncumbent(run.incumbent, run.task.shop.num_jobs, padded.spare_jobs), proof)
