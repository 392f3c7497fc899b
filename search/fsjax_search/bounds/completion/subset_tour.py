"""The bound "subset-tour" for rigid jobs, on completion time, flowtime and tardiness."""

import math
from typing import ClassVar

from fsjax_kernels.bounds.rigid import waiting_table
from fsjax_kernels.bounds.to_go import RigidToGo, ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, JOB_MATRICES, TARDINESS_SUMS, Feature, Rule
from fsjax_search.bounds.bound import TableBound
from fsjax_search.bounds.due_dates.tardiness import TardinessBound
from fsjax_search.bounds.shared import least_child, spans
from fsjax_search.runtime.device import Ints, compiled
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import NodeBound, Task

_RIGID_JOBS = JOB_MATRICES - {Feature.INEXACT_LAGS, Feature.COUPLED_WAITING}
# The table has n · 2^n entries. At 25 jobs it takes 3.4 GB, and twice that while it is built.
_MOST_JOBS = 25
# About how long the table takes to build, for each set of jobs.
_SECONDS_PER_SET = 1e-7

_waiting_table = compiled(waiting_table)


def _table(task: Task) -> ToGo:
    of_jobs = task.once(spans)
    return RigidToGo(task.clock.call(lambda: _waiting_table(task.shop, of_jobs).block_until_ready()))


class SubsetTour(TableBound):
    """G + W C + R[U, j], for a prefix whose last job j completes at C.

    The time between the completions of two rigid jobs depends on that pair alone. So a recursion over sets
    gives R[U, j], the least Σ_U w (C_i − C) over all orders of U. That is exact but for release dates,
    which only delay.
    """

    rule = Rule("bound", "subset-tour", _RIGID_JOBS, COMPLETION_SUMS)
    quick_up_to: ClassVar[float] = 22

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        return least_child(self.task, self.of_children(), nodes)

    def of_children(self) -> ToGo:
        return self.task.once(_table)

    def bytes_held(self) -> int:
        return int(self.task.shop.num_jobs * self.task.shop.cost_type.itemsize << self.task.shop.num_jobs)

    def bytes_to_build(self) -> float:
        return 2 * self.bytes_held() if self.task.shop.num_jobs <= _MOST_JOBS else math.inf

    def seconds_to_prepare(self) -> float:
        return math.ldexp(_SECONDS_PER_SET, self.task.shop.num_jobs)


class SubsetTourTardiness(TardinessBound, SubsetTour):
    """`TardinessBound` from the same table."""

    rule = Rule("bound", "subset-tour", _RIGID_JOBS, TARDINESS_SUMS)

    def completion_to_go(self) -> ToGo:
        return SubsetTour.of_children(self)

    def of_survivors(self) -> list[NodeBound]:
        # With rigid jobs a machine's load says next to nothing.
        return []
