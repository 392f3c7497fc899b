"""The bound "machine" on the largest lateness."""

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import WHOLE_LINE, Rule
from fsjax_search.bounds.bound import MachineBound
from fsjax_search.bounds.shared import least_child
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED


class LatenessMachine(MachineBound):
    """max over l and j of  δ[l] + Σ_(before j) T_i[l, l] + tail_j[l] − due_j,  at its least over the orders.

    Job j waits on machine l for the jobs before it, and then needs its own way to the end. On one machine
    Jackson's rule gives the best order.
    """

    rule = Rule("bound", "machine", WHOLE_LINE, frozenset({"max-lateness"}))

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        return least_child(self.tables, self.of_children(), nodes)

    def of_children(self) -> ToGo:
        return self.tables.jackson_rule
