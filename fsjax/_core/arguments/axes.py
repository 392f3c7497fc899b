"""Checks the shapes and the numbers of an instance's arguments, with errors that name the place."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsjax._util.numbers import Column, as_array, is_row, to_column

# The axes that each argument of times or weights may have. No axes means one number for all.
AXES: dict[str, tuple[tuple[str, ...], ...]] = {
    "processing": (("job", "machine"),),
    "weights": (("job",),),
    "due": (("job",),),
    "release": (("job",), ("job", "machine")),
    "available": (("machine",),),
    "setup": (("job", "machine"),),
    "removal": (("job", "machine"),),
    "min_lag": (("job", "gap"), ()),
    "max_lag": (("job", "gap"), ()),
    "hard_deadline": (("job",),),
}
# In these, None or infinity stands for no limit, or for a changeover that is forbidden.
_MAY_BE_UNLIMITED = "max_lag", "buffer", "due", "hard_deadline", "changeover", "first_changeover"


class Axes(NamedTuple):
    """The axes of an instance's arrays: "job", "machine", "gap" or "family", perhaps after "from" or "to"."""

    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    num_families: int = 0
    num_stages: int | None = None  # with parallel machines. The gaps then lie between the stages

    def size(self, axis: str) -> int:
        m = len(self.machines)
        sizes = {"job": len(self.jobs), "machine": m, "gap": (self.num_stages or m) - 1, "family": self.num_families}
        return sizes[axis.split()[-1]]

    def describe(self, axis: str, index: int) -> str:
        """An index in words, with its name unless that is the default: "job 2 ('door')"."""
        if axis == "gap":
            return f"after {self.describe('stage' if self.num_stages else 'machine', index)}"
        names = {"job": self.jobs, "machine": self.machines}.get(axis.split()[-1])
        if names is None or names[index] == str(index + 1):
            return f"{axis} {index}"
        return f"{axis} {index} ({names[index]!r})"

    def matching(self, argument: str, shape: tuple[int, ...], allowed: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
        """Those of the `allowed` axes that an array of this shape has. Raises ValueError if none fit."""
        shapes = {tuple(map(self.size, axes)): axes for axes in allowed}
        if shape not in shapes:
            wanted = " or ".join(f"{each} ({' × '.join(axes) or 'a number'})" for each, axes in shapes.items())
            raise ValueError(f"{argument} has shape {shape}, but must have shape {wanted}")
        return shapes[shape]

    def column(
        self,
        argument: str,
        array: NDArray[Any],
        allowed: Sequence[tuple[str, ...]],
        whole: str,
        is_signed: bool = False,
    ) -> Column:
        """Check the shape, the type and the sign of an argument. `whole` is the place of a single number, in words."""
        axes = self.matching(argument, array.shape, allowed) or allowed[0]

        def place(index: tuple[int, ...]) -> str:
            words = ", ".join(map(self.describe, axes, index)) or whole
            return {"after": "the gap ", "from": "every machine, "}.get(words.split()[0], "") + words

        column = to_column(argument, array, place, may_be_unlimited=argument in _MAY_BE_UNLIMITED)
        if not is_signed and argument not in ("due", "hard_deadline"):
            column.refuse(column.values < 0, "it cannot be negative")
        return column


def checked_names(kind: str, names: Sequence[Any] | None, count: int) -> tuple[str, ...]:
    """The distinct names of the jobs or the machines, which by default are their numbers from 1."""
    if names is None:
        return tuple(str(number) for number in range(1, count + 1))
    if not is_row(names) or len(names) != count:
        raise ValueError(f"{kind}_names must be a list of {count} names, one for each {kind}")
    texts = tuple(map(str, names))
    name, uses = Counter(texts).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"{kind}_names must be distinct, but {uses} {kind}s are called {name!r}")
    return texts


def checked_column(argument: str, data: Any, axes: Axes) -> Column:
    """Check one of the arguments in `AXES`. A single number for a lag is spread over all jobs."""
    array = as_array(argument, data)
    if argument == "release" and array.dtype == object:
        array = np.where(np.equal(array, np.array(None)), 0, array)
    column = axes.column(argument, array, AXES[argument], "every job")
    if column.values.ndim == 0:
        lags = axes.size("job"), axes.size("gap")
        return column._replace(values=np.full(lags, column.values), unlimited=np.full(lags, column.unlimited))
    return column
