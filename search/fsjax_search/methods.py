"""The methods of `solve`, by name."""

from collections.abc import Callable

from fsjax_kernels.objectives import Objective
from fsjax_kernels.shop import Shop
from fsjax_search.branch_and_bound import ExactSearch, Settings
from fsjax_search.makespan_bounds import MakespanBounds
from fsjax_search.run import Run

Search = Callable[[], None]


def _exact(shop: Shop, objective: Objective, settings: Settings, run: Run) -> Search:
    return ExactSearch(shop, objective, settings, run).solve


def _frieze_yadegar(shop: Shop, objective: Objective, settings: Settings, run: Run) -> Search:
    bounds = MakespanBounds(shop, objective, settings.machines, settings.memory, run)
    if reason := bounds.obstacle("path-lp") if objective.name == "makespan" else "it is for the makespan":
        raise ValueError(f"the method 'frieze-yadegar' does not apply: {reason}")
    return bounds.path_heuristic


METHODS = {"auto": _exact, "branch-and-bound": _exact, "frieze-yadegar": _frieze_yadegar}


def prepare_method(name: str, shop: Shop, objective: Objective, settings: Settings, run: Run) -> Search:
    """The search to call. A request that cannot be served is refused here, before any work."""
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"unknown method {name!r}: choose from {', '.join(METHODS)}")
    return METHODS[name](shop, objective, settings, run)
