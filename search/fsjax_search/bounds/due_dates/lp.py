"""The bound "lp" on the objectives with due dates."""

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import JOB_MATRICES, TARDINESS_SUMS, Rule
from fsjax_search.bounds.bound import NEVER, Bound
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
    quick_up_to = 50

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        # HiGHS takes a good part of a second to load.
        from fsjax_search.lp.positional_model import relaxation_bounds

        return relaxation_bounds(self.task.shop, self.task.objective, nodes, self.task.clock)

    def of_children(self) -> ToGo:
        task = self.task
        return (task.once(TardinessMachine) if task.objective.summed else task.once(LatenessMachine)).of_children()

    def seconds_at_root(self) -> float:
        shop = self.task.shop
        return 1 + 2e-6 * shop.num_jobs**3 * shop.num_machines if self.task.objective.summed else NEVER
