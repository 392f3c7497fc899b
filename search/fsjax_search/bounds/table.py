"""The table of bounds."""

from fsjax_kernels.model.rules import Unsupported
from fsjax_search.bounds.bound import Bound, MachineBound
from fsjax_search.bounds.completion.machine import CompletionMachine
from fsjax_search.bounds.completion.maxplus import Maxplus, MaxplusAssignment
from fsjax_search.bounds.completion.maxplus_joint import MaxplusJoint, MaxplusJointTardiness
from fsjax_search.bounds.completion.subset_tour import SubsetTour, SubsetTourTardiness
from fsjax_search.bounds.cuts.windows import Pairs, Positions, WindowBound
from fsjax_search.bounds.due_dates.hamdi_loukil import HamdiLoukil
from fsjax_search.bounds.due_dates.late_jobs import LateJobsMachine
from fsjax_search.bounds.due_dates.lateness import LatenessMachine
from fsjax_search.bounds.due_dates.lp import LinearRelaxation
from fsjax_search.bounds.due_dates.tardiness import TardinessMachine
from fsjax_search.bounds.due_dates.timed_walks import TimedWalks
from fsjax_search.bounds.makespan.job import JobBound
from fsjax_search.bounds.makespan.machine import MakespanMachine
from fsjax_search.bounds.makespan.paths import Lagrangian, PathLp
from fsjax_search.bounds.makespan.two_machine import TwoMachine
from fsjax_search.bounds.shared import Tables
from fsjax_search.bounds.trivial import Trivial
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import Task

# For each objective, the weakest come first.
BOUNDS: tuple[type[Bound], ...] = (
    Trivial,
    HamdiLoukil,
    MakespanMachine,
    CompletionMachine,
    TardinessMachine,
    LatenessMachine,
    LateJobsMachine,
    JobBound,
    TwoMachine,
    Lagrangian,
    PathLp,
    Pairs,
    MaxplusAssignment,
    Maxplus,
    Positions,
    WindowBound,
    TimedWalks,
    MaxplusJoint,
    MaxplusJointTardiness,
    SubsetTour,
    SubsetTourTardiness,
    LinearRelaxation,
)


class Bounds:
    """The bounds of one task, which share their `Tables`.

    Attributes:
        declared: those that declare the task's objective, weakest first, whether or not they apply to its instance.
    """

    def __init__(self, task: Task, clock: Clock) -> None:
        self.tables, self.task = Tables(task, clock), task
        self.declared = [kind(self.tables) for kind in BOUNDS if task.objective.name in kind.rule.objectives]

    def why_not(self, bound: Bound) -> str | None:
        """Why a bound cannot be used on the task, or None if it can."""
        what = bound.rule.unsupported(self.task.features)
        return bound.shortfall() if what is None else f"it does not support {what}"

    @lazy
    def usable(self) -> list[Bound]:
        """The bounds that apply, weakest first. Without any, nothing can be proven, and this refuses."""
        if not (usable := [bound for bound in self.declared if self.why_not(bound) is None]):
            self.task.require(Trivial.rule)
        return usable

    @property
    def cheap(self) -> Bound:
        """The objective's bound "machine", or "trivial" where it has none that applies."""
        return next((bound for bound in self.usable if isinstance(bound, MachineBound)), self.usable[0])

    def named(self, name: str) -> Bound:
        """The bound that a caller asked for. If it does not apply, the refusal says why, and names those that do."""
        bound = next((each for each in self.declared if each.rule.name == name), None)
        reason = f"it is no bound on {self.task.objective.name}" if bound is None else self.why_not(bound)
        if bound is not None and reason is None:
            return bound
        usable = ", ".join(each.rule.name for each in self.usable)
        raise Unsupported(f"the bound {name!r} does not apply: {reason}. These do: {usable}")
