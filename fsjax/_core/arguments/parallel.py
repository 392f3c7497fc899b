"""The arguments of an instance whose machines get identical twins."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fsjax._core.model import Model
from fsjax._util.numbers import is_row

# The number of axes that an argument has if it goes by machine, and which of them that is.
_MACHINE_AXES = {
    **dict.fromkeys(("processing", "release", "setup", "removal", "skip"), (2, 1)),
    **dict.fromkeys(("available", "unbroken"), (1, 0)),
    "changeover": (3, 0),
    "first_changeover": (2, 0),
}
_MOST_COPIES = 1000


def _checked_counts(counts: Any, names: tuple[str, ...]) -> list[int]:
    if isinstance(counts, Mapping):
        if unknown := [name for name in counts if name not in names]:
            raise ValueError(f"there is no machine {unknown[0]!r} to copy: the machines are {', '.join(names)}")
        counts = [counts.get(name, 1) for name in names]
    if not is_row(counts) or len(counts) != len(names):
        raise ValueError(f"give a count for each of the {len(names)} machines, or counts by name")
    for name, count in zip(names, counts, strict=True):
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= _MOST_COPIES:
            raise ValueError(f"the count of {name!r} must be a whole number from 1 to {_MOST_COPIES}, not {count!r}")
    return list(map(int, counts))


def _names_of_copies(names: tuple[str, ...], counts: list[int]) -> list[str]:
    """Copies are numbered from 1, leaving out any name that another machine has."""
    taken, copies = {name for name, count in zip(names, counts, strict=True) if count == 1}, list[str]()
    for name, count in zip(names, counts, strict=True):
        numbered = (f"{name}{'.' if name[-1:].isdigit() else ' '}{number}" for number in itertools.count(1))
        copies += [name] if count == 1 else itertools.islice((each for each in numbered if each not in taken), count)
    return copies


def parallel_arguments(given: dict[str, Any], model: Model, stage_titles: list[str], counts: Any) -> dict[str, Any]:
    """What changes in the arguments `given`, with so many `counts` of each machine."""
    names = given["machine_names"]
    counts = _checked_counts(counts, names)
    if max(counts) == 1:
        return {}
    if held := "blocking" if set(model.blocking) - {"none"} else "buffers" if any(model.places) else None:
        raise ValueError(f"fsjax does not support {held} together with parallel machines")
    copies = np.repeat(np.arange(len(names)), counts)
    changes = {
        argument: array.take(copies, axis)
        for argument, (ndim, axis) in _MACHINE_AXES.items()
        if (array := given.get(argument)) is not None and array.ndim == ndim
    }
    changes |= {name: [given[name][k] for k in copies] for name in ("downtime", "machine_shifts") if given.get(name)}
    stages = {"stage": model.rules.stage[copies], "stage_names": stage_titles}
    return changes | stages | {"machine_names": _names_of_copies(names, counts), "blocking": None, "buffer": None}
