"""Lets the pickles of earlier releases load. A pickle names each class by the module that it lived in then."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED_TO = {
    "fsjax._core.result": "fsjax._reports.result",
    "fsjax._instance": "fsjax._core.instance",
    "fsjax._model": "fsjax._core.model",
    "fsjax._options": "fsjax_search.options",
    "fsjax._result": "fsjax._reports.result",
    "fsjax._schedule": "fsjax._core.schedule",
    "fsjax._sweep_table": "fsjax._sweeps.table",
}


def _look_up(home: str, name: str) -> Any:
    # Tools that walk over all modules ask each for `__file__` and the like, which must not load JAX.
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(home), name)


def register_old_modules() -> None:
    """Make each old module's name stand for its new one, which is imported only when a pickle asks for a class."""
    for old, new in _MOVED_TO.items():
        module = sys.modules[old] = ModuleType(old)
        vars(module)["__getattr__"] = partial(_look_up, new)
