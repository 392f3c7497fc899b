"""Which bounds serve which objective."""

from fsjax_kernels.objectives import AT_EARLIEST_STARTS, Objective
from fsjax_kernels.shop import Shop
from fsjax_search.bounds import Bounds
from fsjax_search.completion_bounds import CompletionBounds
from fsjax_search.due_date_bounds import LatenessBounds, TardinessBounds
from fsjax_search.makespan_bounds import MakespanBounds
from fsjax_search.run import Run

_FAMILIES: dict[str, type[Bounds]] = {
    "makespan": MakespanBounds,
    "completion": CompletionBounds,
    "flowtime": CompletionBounds,
    "max-lateness": LatenessBounds,
    "tardiness": TardinessBounds,
    "earliness-tardiness": TardinessBounds,
    AT_EARLIEST_STARTS: TardinessBounds,
}


def bounds_of(shop: Shop, objective: Objective, machines: tuple[int, ...], memory: int, run: Run) -> Bounds:
    return _FAMILIES[objective.name](shop, objective, machines, memory, run)
