"""The bounds "maxplus-assignment" and "maxplus" on completion time and flowtime."""

from typing import ClassVar

import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, SLOWER_THAN_MATRICES, Rule
from fsjax_search.bounds.bound import NEVER, Bound
from fsjax_search.bounds.completion.machine import CompletionMachine
from fsjax_search.bounds.completion.terms import cheap_terms
from fsjax_search.bounds.completion.tours import LazyTours, Tours, on_every_matrix
from fsjax_search.bounds.shared import spans
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.jobsets import distinct_sets, unpack
from fsjax_search.task import NodeBound, Task

# An assignment takes O(n³) for each set and machine. At 15 free jobs and 10 machines that is 50 µs for a prefix,
# so at 200 jobs it is about a tenth of a second.
_MOST_JOBS_IN_BULK = 200


def _tours(task: Task) -> Tours:
    return Tours.of_machines(task.shop, task.once(spans), task.machines, task.clock)


class MaxplusAssignment(Bound):
    """LB^l, with B_l, the shortest tour through the free jobs, relaxed to the least assignment of successors.

    Every tour is such an assignment, so this is at most LB^l. `auto` never takes it for a search: it
    prunes too few extra nodes to earn what it costs for each set.
    """

    rule = Rule("bound", "maxplus-assignment", SLOWER_THAN_MATRICES, COMPLETION_SUMS)
    quick_up_to: ClassVar[float] = 500
    solves_tours: ClassVar[bool] = False

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        task, words = self.task, np.asarray(nodes.free)
        start, waiting, _ = cheap_terms(task, nodes)
        first, inverse = distinct_sets(words)
        problems = on_every_matrix(unpack(words[first], task.shop.num_jobs), len(task.machines))
        tours = task.once(_tours)
        lengths = tours.shortest(*problems) if self.solves_tours else tours.relax(*problems)
        bounds: Ints = (start + waiting + lengths.reshape(len(first), -1)[inverse]).max(axis=1)
        return bounds

    def of_children(self) -> ToGo:
        return self.task.once(CompletionMachine).of_children()

    def of_survivors(self) -> list[NodeBound]:
        task = self.task
        tours = LazyTours(task.once(_tours), task.shop.num_jobs, len(task.machines), exact=self.solves_tours)

        def tour_bound(nodes: Prefixes, prefixes: Ints, upper: int) -> Ints:
            start, waiting, _ = cheap_terms(task, nodes)
            return tours.bound(np.asarray(nodes.free), start + waiting, upper)

        return [tour_bound]

    def shortfall(self) -> str | None:
        if 16 * len(self.task.machines) * self.task.shop.num_jobs**2 > self.task.memory:
            return "its distances between jobs do not fit in memory"
        return None

    def seconds_at_root(self) -> float:
        return 1 + 1e-9 * self.task.shop.num_jobs**3 * len(self.task.machines)

    def suits_bulk(self) -> bool:
        return self.task.shop.num_jobs <= _MOST_JOBS_IN_BULK


class Maxplus(MaxplusAssignment):
    """LB^l as Vo and Lenté define it: each assignment is repaired to the shortest tour, by branching on subtours."""

    rule = Rule("bound", "maxplus", SLOWER_THAN_MATRICES, COMPLETION_SUMS)
    quick_up_to = 30
    solves_tours = True

    def seconds_at_root(self) -> float:
        return NEVER

    def suits_bulk(self) -> bool:
        return False
