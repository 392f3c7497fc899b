"""The bound "machine" on completion time and flowtime."""

from fsjax_kernels.bounds.to_go import CompletionToGo, ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, WHOLE_LINE, Feature, Rule
from fsjax_search.bounds.bound import MachineBound
from fsjax_search.bounds.completion.terms import cheap_terms
from fsjax_search.bounds.shared import least_child
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED


class CompletionMachine(MachineBound):
    """max over l of  G + W δ[l] + A_l + Σ_U w_j tail_j[l]:  LB^l, with each job's own tail for B_l.

    A free job waits on machine l for the jobs before it, and then still needs its own way to the end.
    """

    rule = Rule("bound", "machine", WHOLE_LINE, COMPLETION_SUMS)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        if Feature.SKIPS in self.task.features:
            return least_child(self.tables, self.of_children(), nodes)
        start, waiting, tails = cheap_terms(self.tables, nodes)
        bounds: Ints = (start + waiting + tails).max(axis=1)
        return bounds

    def of_children(self) -> ToGo:
        return CompletionToGo(self.tables.smith_rule, self.task.machines)
