"""The bound "hamdi-loukil" on tardiness, with or without earliness."""

import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import SLOWER_THAN_MATRICES, TARDINESS_SUMS, Feature, Rule
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.due_dates.sorted_due_dates import heads_without_setups, paired_tardiness, sorted_free
from fsjax_search.bounds.due_dates.tardiness import TardinessMachine
from fsjax_search.bounds.shared import added_in_chunks
from fsjax_search.runtime.device import Bools, Ints
from fsjax_search.runtime.incumbent import UNBOUNDED


class HamdiLoukil(Bound):
    """The tardiness half of their LB2:  G + w · Σ_i max(0, C_i − d_(i)).

    C_i is the largest, over the machines l, of head[l] plus the i shortest processing times on l. The i-th free
    job cannot complete sooner. With equal weights w, pairing these with the sorted due dates d_(i) is the cheapest.
    """

    rule = Rule("bound", "hamdi-loukil", SLOWER_THAN_MATRICES - {Feature.UNEQUAL_WEIGHTS}, TARDINESS_SUMS)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        task, jobs = self.task, self.task.shop.jobs
        times, weight = np.asarray(jobs.processing)[list(task.machines)], int(np.asarray(jobs.weight)[0])

        def to_go(heads: Ints, free: Bools) -> Ints:
            ends = (heads[:, :, None] + sorted_free(times, free).cumsum(axis=2)).max(axis=1)
            return weight * paired_tardiness(ends, np.asarray(jobs.due), free)

        return added_in_chunks(self.tables, nodes, heads_without_setups(self.tables, nodes), to_go)

    def of_children(self) -> ToGo:
        return TardinessMachine(self.tables).of_children()
