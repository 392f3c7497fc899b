"""The bound "machine" on the weight of the late jobs."""

from fractions import Fraction

import numpy as np

from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import LATE_JOBS, WHOLE_LINE, Rule
from fsjax_search.bounds.bound import Bound, MachineBound
from fsjax_search.bounds.shared import added_in_chunks
from fsjax_search.runtime.device import Bools, Ints, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import NodeBound

# Each machine is tried at this many of its deadlines, evenly spread, which keeps the work linear in the jobs.
_MOST_DEADLINES = 8


class LateJobsMachine(MachineBound):
    """G + the weight of the free jobs that are late wherever they stand + the most that one machine adds to that.

    Job j is late in any case if δ[l] + tail_j[l] > due_j on a machine l that it visits. Of the others, one that is on
    time has freed l by its deadline, due_j − tail_j[l] + T_j[l, l]. So if those with a deadline up to t need more
    of l than t − δ[l], jobs that take at least the excess are late. They weigh no less than the fractional
    knapsack, which takes jobs by rising weight over time.
    """

    rule = Rule("bound", "machine", WHOLE_LINE, LATE_JOBS)

    @lazy
    def _cheapest_first(self) -> Ints:
        """[L, n]: each chosen machine's jobs by rising weight over time. Floats could misorder them."""
        weights, busy = np.asarray(self.task.shop.jobs.weight).tolist(), np.asarray(self.tables.spans.busy).tolist()

        def order(times: list[int]) -> list[int]:
            return sorted(range(len(times)), key=lambda job: Fraction(weights[job], times[job] or 1))

        return np.array([order(busy[machine]) for machine in self.task.machines])

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        jobs, machines = to_host(self.task.shop.jobs), list(self.task.machines)
        busy, tails = (np.asarray(span, np.int64)[machines] for span in self.tables.spans)
        visits = np.ones(busy.shape, bool) if jobs.skip is None else jobs.skip[machines] == 0
        latest_starts, weights = jobs.due - np.where(visits, tails, 0), jobs.weight.astype(np.int64)

        def overload(machine: int, front: Ints, hopeful: Bools) -> Ints:
            """The weight [B] that a machine free at `front` [B] must make late, of the jobs `hopeful` [B, n]."""
            order = self._cheapest_first[machine]
            times, deadlines = busy[machine, order], (latest_starts + busy)[machine, order]
            tried = np.unique(np.sort(deadlines)[np.linspace(0, len(order) - 1, _MOST_DEADLINES + 1).astype(int)[1:]])
            needed = hopeful[:, None, order] * (deadlines <= tried[:, None]) * times  # [B, deadlines, n]
            excess = needed.sum(axis=2) - np.maximum(tried - front[:, None], 0)
            taken = np.clip(excess[:, :, None] - needed.cumsum(axis=2) + needed, 0, needed)
            lost: Ints = -(-taken * weights[order] // np.maximum(times, 1)).sum(axis=2).min(axis=1)
            return lost

        def to_go(fronts: Ints, free: Bools) -> Ints:
            is_late = free & (visits & (fronts[:, :, None] > latest_starts)).any(axis=1)
            overloads = [overload(at, fronts[:, at], free & ~is_late) for at in range(len(machines))]
            added: Ints = is_late @ weights + np.max(overloads, axis=0)
            return added

        return added_in_chunks(self.tables, nodes, nodes.front, to_go)

    def of_survivors(self) -> list[NodeBound]:
        """Unlike the other machine bounds it has no `of_children`, so the search computes it for each node."""
        return Bound.of_survivors(self)
