"""The bound "subset-tour" for rigid jobs, on completion time, flowtime and tardiness."""

import math

from fsjax_kernels.bounds.rigid import waiting_table
from fsjax_kernels.bounds.to_go import RigidToGo, ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, JOB_MATRICES, TARDINESS_SUMS, Feature, Rule
from fsjax_search.bounds.bound import TableBound
from fsjax_search.bounds.due_dates.tardiness import TardinessBound
from fsjax_search.bounds.shared import least_child
from fsjax_search.runtime.device import Ints, compiled
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import NodeBound

_RIGID_JOBS = JOB_MATRICES - {Feature.INEXACT_LAGS, Feature.COUPLED_WAITING}
# The table has n · 2^n entries. At 25 jobs it takes 3.4 GB, and twice that while it is built.
_MOST_JOBS = 25

_waiting_table = compiled(waiting_table)


class SubsetTour(TableBound):
    """G + W C + R[U, j], for a prefix whose last job j completes at C.

    The time between the completions of two rigid jobs depends on that pair alone. So a recursion over sets
    gives R[U, j], the least Σ_U w (C_i − C) over all orders of U. That is exact but for release dates,
    which only delay.
    """

    rule = Rule("bound", "subset-tour", _RIGID_JOBS, COMPLETION_SUMS)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        return least_child(self.tables, self.of_children(), nodes)

    def of_children(self) -> ToGo:
        return self._table

    @lazy
    def _table(self) -> ToGo:
        spans = self.tables.spans
        return RigidToGo(self.clock.call(lambda: _waiting_table(self.task.shop, spans).block_until_ready()))

    def bytes_held(self) -> int:
        return int(self.task.shop.num_jobs * self.task.shop.cost_type.itemsize << self.task.shop.num_jobs)

    def bytes_to_build(self) -> float:
        return 2 * self.bytes_held() if self.task.shop.num_jobs <= _MOST_JOBS else math.inf


class SubsetTourTardiness(TardinessBound, SubsetTour):
    """`TardinessBound` from the same table."""

    rule = Rule("bound", "subset-tour", _RIGID_JOBS, TARDINESS_SUMS)

    def completion_to_go(self) -> ToGo:
        return SubsetTour.of_children(self)

    def of_survivors(self) -> list[NodeBound]:
        # With rigid jobs a machine's load says next to nothing.
        return []
