"""Flowshop scheduling on batched max-plus kernels: bounds, proofs and heuristics in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fsjax import flexible, kernels, search
    from fsjax._bounds import estimate_earliness_tardiness, lower_bound
    from fsjax._charts.pictures import gantt, plot_progress
    from fsjax._checker import check
    from fsjax._cluster import local_cluster
    from fsjax._evaluate import evaluate
    from fsjax._files import read
    from fsjax._generate import generate
    from fsjax._instance import Instance
    from fsjax._options import Options
    from fsjax._result import Progress, Result
    from fsjax._schedule import Schedule, schedule
    from fsjax._solve import solve, write_milp
    from fsjax._sweep import sweep
    from fsjax._sweep_table import Sweep
    from fsjax._writing import write

# Names load on first use, so that `fsjax --help` does not wait for JAX.
_MODULES = "flexible", "kernels", "search"
_HOMES = {
    "Instance": "_instance",
    "Options": "_options",
    "Progress": "_result",
    "Result": "_result",
    "Schedule": "_schedule",
    "Sweep": "_sweep_table",
    "check": "_checker",
    "estimate_earliness_tardiness": "_bounds",
    "evaluate": "_evaluate",
    "gantt": "_charts.pictures",
    "generate": "_generate",
    "local_cluster": "_cluster",
    "lower_bound": "_bounds",
    "plot_progress": "_charts.pictures",
    "read": "_files",
    "schedule": "_schedule",
    "solve": "_solve",
    "sweep": "_sweep",
    "write": "_writing",
    "write_milp": "_solve",
}
__all__ = [
    "Instance",
    "Options",
    "Progress",
    "Result",
    "Schedule",
    "Sweep",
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
    "schedule",
    "search",
    "solve",
    "sweep",
    "write",
    "write_milp",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"fsjax.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"fsjax.{name}")
    raise AttributeError(f"module 'fsjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
