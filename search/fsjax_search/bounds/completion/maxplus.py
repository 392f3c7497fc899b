"""The bounds "maxplus-assignment" and "maxplus" on completion time and flowtime."""

from typing import ClassVar

import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, SLOWER_THAN_MATRICES, Rule
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.completion.machine import CompletionMachine
from fsjax_search.bounds.completion.terms import cheap_terms
from fsjax_search.bounds.completion.tours import LazyTours, Tours, on_every_matrix
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.jobsets import distinct_sets, unpack
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import NodeBound


class MaxplusAssignment(Bound):
    """LB^l, with B_l, the shortest tour through the free jobs, relaxed to the least assignment of successors.

    Every tour is such an assignment, so this is at most LB^l.
    """

    rule = Rule("bound", "maxplus-assignment", SLOWER_THAN_MATRICES, COMPLETION_SUMS)
    solves_tours: ClassVar[bool] = False

    @lazy
    def _tours(self) -> Tours:
        return Tours.of_machines(self.task.shop, self.tables.spans, self.task.machines, self.clock)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        task, words = self.task, np.asarray(nodes.free)
        start, waiting, _ = cheap_terms(self.tables, nodes)
        first, inverse = distinct_sets(words)
        problems = on_every_matrix(unpack(words[first], task.shop.num_jobs), len(task.machines))
        lengths = (self._tours.shortest if self.solves_tours else self._tours.relax)(*problems)
        bounds: Ints = (start + waiting + lengths.reshape(len(first), -1)[inverse]).max(axis=1)
        return bounds

    def of_children(self) -> ToGo:
        return CompletionMachine(self.tables).of_children()

    def of_survivors(self) -> list[NodeBound]:
        task = self.task
        tours = LazyTours(self._tours, task.shop.num_jobs, len(task.machines), exact=self.solves_tours)

        def tour_bound(nodes: Prefixes, prefixes: Ints, upper: int) -> Ints:
            start, waiting, _ = cheap_terms(self.tables, nodes)
            return tours.bound(np.asarray(nodes.free), start + waiting, upper)

        return [tour_bound]

    def shortfall(self) -> str | None:
        if 16 * len(self.task.machines) * self.task.shop.num_jobs**2 > self.task.memory:
            return "its distances between jobs do not fit in memory"
        return None


class Maxplus(MaxplusAssignment):
    """LB^l as Vo and Lenté define it: each assignment is repaired to the shortest tour, by branching on subtours."""

    rule = Rule("bound", "maxplus", SLOWER_THAN_MATRICES, COMPLETION_SUMS)
    solves_tours = True
