"""The bound "lp" on the objectives with due dates."""

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import JOB_MATRICES, TARDINESS_SUMS, Rule
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.due_dates.lateness import LatenessMachine
from fsjax_search.bounds.due_dates.tardiness import TardinessMachine
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED


class LinearRelaxation(Bound):
    """Hamdi and Loukil's LB1: the positional MILP of the free jobs, with fractional assignments allowed.

    Every order of the free jobs is a solution of that programme. HiGHS only proposes multipliers, from
    which the bound is computed in integers.
    """

    rule = Rule("bound", "lp", JOB_MATRICES, TARDINESS_SUMS | {"max-lateness"})

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        # HiGHS takes a good part of a second to load.
        from fsjax_search.lp.positional_model import relaxation_bounds

        return relaxation_bounds(self.task.shop, self.task.objective, nodes, self.clock)

    def of_children(self) -> ToGo:
        return (TardinessMachine if self.task.objective.summed else LatenessMachine)(self.tables).of_children()
