"""The table of bounds, and the choice among them."""

from fsjax_kernels.model.rules import Unsupported
from fsjax_search.bounds.bound import Bound, MachineBound
from fsjax_search.bounds.completion.machine import CompletionMachine
from fsjax_search.bounds.completion.maxplus import Maxplus, MaxplusAssignment
from fsjax_search.bounds.completion.maxplus_joint import MaxplusJoint, MaxplusJointTardiness
from fsjax_search.bounds.completion.subset_tour import SubsetTour, SubsetTourTardiness
from fsjax_search.bounds.cuts.pairs import PairsBound
from fsjax_search.bounds.cuts.positions import Positions
from fsjax_search.bounds.due_dates.hamdi_loukil import HamdiLoukil
from fsjax_search.bounds.due_dates.late_jobs import LateJobsMachine
from fsjax_search.bounds.due_dates.lateness import LatenessMachine
from fsjax_search.bounds.due_dates.lp import LinearRelaxation
from fsjax_search.bounds.due_dates.tardiness import TardinessMachine
from fsjax_search.bounds.makespan.job import JobBound
from fsjax_search.bounds.makespan.machine import MakespanMachine
from fsjax_search.bounds.makespan.paths import Lagrangian, PathLp
from fsjax_search.bounds.makespan.two_machine import TwoMachine
from fsjax_search.bounds.trivial import Trivial
from fsjax_search.task import Task

# For each objective, the weakest come first. `auto` takes the last one that applies and suits.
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
    PairsBound,
    MaxplusAssignment,
    Maxplus,
    Positions,
    MaxplusJoint,
    MaxplusJointTardiness,
    SubsetTour,
    SubsetTourTardiness,
    LinearRelaxation,
)


def bounds_of_objective(task: Task) -> list[Bound]:
    """The bounds that declare the task's objective, whether or not they apply to its instance."""
    return [task.once(kind) for kind in BOUNDS if task.objective.name in kind.rule.objectives]


def why_not(bound: Bound) -> str | None:
    """Why a bound cannot be used on its task, or None if it can."""
    what = bound.rule.unsupported(bound.task.features, bound.task.objective.name)
    return bound.shortfall() if what is None else f"it does not support {what}"


def usable_bounds(task: Task) -> list[Bound]:
    """The bounds that apply, weakest first. Without any, nothing can be proven, and this refuses."""
    if not (usable := [bound for bound in bounds_of_objective(task) if why_not(bound) is None]):
        task.require(Trivial.rule)
    return usable


def bound_named(task: Task, name: str) -> Bound:
    """The bound that a caller asked for. If it does not apply, the refusal says why, and names those that do."""
    bound = next((each for each in bounds_of_objective(task) if each.rule.name == name), None)
    reason = f"it is no bound on {task.objective.name}" if bound is None else why_not(bound)
    if bound is not None and reason is None:
        return bound
    usable = ", ".join(each.rule.name for each in usable_bounds(task))
    raise Unsupported(f"the bound {name!r} does not apply: {reason}. These do: {usable}")


def best_for_bulk(task: Task) -> Bound:
    """What "auto" means in `lower_bound`."""
    return next(bound for bound in reversed(usable_bounds(task)) if bound.suits_bulk())


def best_for_search(task: Task) -> Bound:
    """What "auto" means in the exact search."""
    return next(bound for bound in reversed(usable_bounds(task)) if bound.suits_search())


def cheap_bound(task: Task) -> Bound:
    """The objective's bound "machine", or "trivial" where it has none that applies."""
    usable = usable_bounds(task)
    return next((bound for bound in usable if isinstance(bound, MachineBound)), usable[0])


def raise_root_bound(task: Task, seconds: float) -> None:
    """Give the incumbent the bound of the empty sequence by each bound that takes under `seconds`, once."""
    for bound in usable_bounds(task):
        if seconds > bound.seconds_at_root() and not bound.was_tried_at_root and not task.incumbent.proven:
            task.incumbent.raise_bound(bound.at_root(seconds))
            bound.was_tried_at_root = True
