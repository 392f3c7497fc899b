"""The bound "machine" on the makespan."""

import math

from jax import Array

from fsjax_kernels.bounds.makespan_bounds import PathBound, machine_bound
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.matrices import Spans
from fsjax_kernels.model.rules import MAKESPAN, WHOLE_LINE, Feature, Rule
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.bound import MachineBound
from fsjax_search.bounds.makespan.ends import MakespanBound, bound_in_chunks
from fsjax_search.bounds.shared import least_child
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED


def _kernel(shop: Shop, table: Spans, machines: Array) -> PathBound:
    return machine_bound(table, machines)


class MakespanMachine(MachineBound, MakespanBound):
    """max over machines k of  head[k] + Σ_U T_j[k, k] + tail[k],  where U are the free jobs.

    No free job can use machine k before its head. Each then keeps it for T_j[k, k], and the tail follows the last.
    """

    rule = Rule("bound", "machine", WHOLE_LINE, MAKESPAN)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        # With skips the last job need not end last, so there is no back. Jackson's rule needs none.
        if Feature.SKIPS in self.task.features:
            return least_child(self.tables, self.of_children(), nodes)
        return super().of_prefixes(nodes, upper)

    def of_ends(self, nodes: Ends, upper: int, seconds: float = math.inf) -> Ints:
        return bound_in_chunks(self.tables, _kernel, self.tables.spans, nodes)
