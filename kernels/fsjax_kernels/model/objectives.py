"""The table of objectives. It does not import JAX: the kernels and the plain Python check both read it.

Every objective charges each job a *term*, which depends only on how far the job's completion lies
after one of its dates. The value is the weighted sum of the terms, or else the largest of them.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

# (completion time − the job's date, a function `maximum(a, b)`) -> the job's cost before its weight.
# The arguments are Python integers with `max`, or arrays with `jnp.maximum`. A term is no
# larger in magnitude than its argument: the integer types are chosen for that range. It must be a
# function of this module, not a lambda, because the kernel cache and a cluster find it by its name.
Term: TypeAlias = Callable[[Any, Callable[[Any, Any], Any]], Any]

ObjectiveName: TypeAlias = Literal[
    "makespan", "completion", "flowtime", "tardiness", "max-lateness", "earliness-tardiness", "late-jobs"
]


class HasCoupling(Protocol):
    """A `Shop` or a `Model`."""

    @property
    def coupling(self) -> str: ...


def _offset(offset: Any, maximum: Any) -> Any:
    return offset


def _tardiness(offset: Any, maximum: Any) -> Any:
    return maximum(offset, 0)


def _distance(offset: Any, maximum: Any) -> Any:
    return abs(offset)


def _is_late(offset: Any, maximum: Any) -> Any:
    return -maximum(-maximum(offset, 0), -1)


class Objective(NamedTuple):
    """How the completion times of a schedule make its value.

    Attributes:
        name: what `solve` and the rules call it.
        term: the cost of one job.
        summed: whether the value is the weighted sum of the terms. Otherwise it is their maximum, without weights.
        date: what a completion is measured from: the job's "due" date, its "release" (only for a sum of the
            plain offsets), or else time 0.
        rising_term: only for a term that is not regular, that is, which falls somewhere as the job completes
            later. It is the part of the term that never falls.
        idles: whether jobs may wait, so that a sequence has the value of its best timing.
        counts: whether the term is a count, and not a time. It then has no unit, and can jump.
    """

    name: str
    term: Term
    summed: bool
    date: Literal["due", "release"] | None = None
    rising_term: Term | None = None
    idles: bool = False
    counts: bool = False

    @property
    def due_dates(self) -> bool:
        return self.date == "due"

    @property
    def regular(self) -> bool:
        """Whether an earlier front is never worse. That holds if no term falls, and also if jobs may wait."""
        return self.rising_term is None or self.idles

    def needs_programme(self, shop: HasCoupling) -> bool:
        """Whether the best timing of a sequence is a linear programme, of which the kernels give only a lower bound."""
        return self.idles and shop.coupling == "some"


# Users ask for this one as "earliness-tardiness" with `earliest_start=True`.
AT_EARLIEST_STARTS = "earliness-tardiness at the earliest starts"

OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("makespan", _offset, summed=False),
        Objective("completion", _offset, summed=True),
        Objective("flowtime", _offset, summed=True, date="release"),
        Objective("tardiness", _tardiness, summed=True, date="due"),
        Objective("max-lateness", _offset, summed=False, date="due"),
        Objective("earliness-tardiness", _distance, summed=True, date="due", rising_term=_tardiness, idles=True),
        Objective("late-jobs", _is_late, summed=True, date="due", counts=True),
        Objective(AT_EARLIEST_STARTS, _distance, summed=True, date="due", rising_term=_tardiness),
    )
}
PUBLIC_OBJECTIVES = tuple(name for name in OBJECTIVES if name != AT_EARLIEST_STARTS)
