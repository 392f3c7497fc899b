"""Flowshop scheduling on batched max-plus kernels: bounds, proofs and heuristics in JAX.

To annotate a variable that holds the name of an objective, a method or a bound, use the `Literal` types
`fsjax.ObjectiveName`, `fsjax.MethodName` and `fsjax.BoundName`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fsjax._old_pickles import register_old_modules

if TYPE_CHECKING:
    from fsjax import flexible, kernels, search
    from fsjax._certificates.verification import Verification, verify
    from fsjax._charts.pictures import gantt, plot_progress
    from fsjax._core.calendar import Calendar
    from fsjax._core.instance import Instance
    from fsjax._core.schedule import Schedule, schedule
    from fsjax._io.checker import check
    from fsjax._io.files import read
    from fsjax._io.generate import generate
    from fsjax._io.writing import write
    from fsjax._planning.replan import replan
    from fsjax._reports.result import Progress, Result
    from fsjax._solving.bounds import estimate_earliness_tardiness, lower_bound
    from fsjax._solving.cache import cache_kernels
    from fsjax._solving.cluster import local_cluster
    from fsjax._solving.evaluate import evaluate
    from fsjax._solving.milp_file import write_milp
    from fsjax._solving.solve import solve
    from fsjax._sweeps.sweep import sweep
    from fsjax._sweeps.table import Sweep
    from fsjax_kernels.model.objectives import ObjectiveName as ObjectiveName
    from fsjax_search.options import BoundName as BoundName
    from fsjax_search.options import MethodName as MethodName
    from fsjax_search.options import Options

# Names load on first use, so that `fsjax --help` does not wait for JAX.
_MODULES = "flexible", "kernels", "search"
_HOMES = {
    "BoundName": "fsjax_search.options",
    "Calendar": "fsjax._core.calendar",
    "Instance": "fsjax._core.instance",
    "MethodName": "fsjax_search.options",
    "ObjectiveName": "fsjax_kernels.model.objectives",
    "Options": "fsjax_search.options",
    "Progress": "fsjax._reports.result",
    "Result": "fsjax._reports.result",
    "Schedule": "fsjax._core.schedule",
    "Sweep": "fsjax._sweeps.table",
    "Verification": "fsjax._certificates.verification",
    "cache_kernels": "fsjax._solving.cache",
    "check": "fsjax._io.checker",
    "estimate_earliness_tardiness": "fsjax._solving.bounds",
    "evaluate": "fsjax._solving.evaluate",
    "gantt": "fsjax._charts.pictures",
    "generate": "fsjax._io.generate",
    "local_cluster": "fsjax._solving.cluster",
    "lower_bound": "fsjax._solving.bounds",
    "plot_progress": "fsjax._charts.pictures",
    "read": "fsjax._io.files",
    "replan": "fsjax._planning.replan",
    "schedule": "fsjax._core.schedule",
    "solve": "fsjax._solving.solve",
    "sweep": "fsjax._sweeps.sweep",
    "verify": "fsjax._certificates.verification",
    "write": "fsjax._io.writing",
    "write_milp": "fsjax._solving.milp_file",
}
__all__ = [
    "Calendar",
    "Instance",
    "Options",
    "Progress",
    "Result",
    "Schedule",
    "Sweep",
    "Verification",
    "cache_kernels",
    "check",
    "estimate_earliness_tardiness",
    "evaluate",
    "flexible",
    "gantt",
    "generate",
    "kernels",
    "local_cluster",
    "lower_bound",
    "plot_progress",
    "read",
    "replan",
    "schedule",
    "search",
    "solve",
    "sweep",
    "verify",
    "write",
    "write_milp",
]

register_old_modules()


# A type checker that saw this function would accept any misspelt name of the package.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(_HOMES[name]), name)
        if name in _MODULES:
            return import_module(f"fsjax.{name}")
        raise AttributeError(f"module 'fsjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
