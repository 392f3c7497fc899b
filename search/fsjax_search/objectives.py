"""Which bounds serve which objective."""

from fsjax_kernels.objectives import Objective
from fsjax_kernels.shop import Shop
from fsjax_search.bounds import Bounds
from fsjax_search.completion_bounds import CompletionBounds
from fsjax_search.makespan_bounds import MakespanBounds
from fsjax_search.run import Run

_FAMILIES: dict[str, type[Bounds]] = {
    "makespan": MakespanBounds,
    "completion": CompletionBounds,
    "flowtime": CompletionBounds,
}


def bounds_of(shop: Shop, objective: Objective, machines: tuple[int, ...], memory: int, run: Run) -> Bounds:
    return _FAMILIES[objective.name](shop, objective, machines, memory, run)
