"""The forms in which callers give jobs, as far as a type checker can tell them apart."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np


class JobArray(Protocol):
    """An array of NumPy, JAX or the like. Its type does not say whether it is one row of jobs or a batch."""

    def __array__(self) -> Any: ...

    def __len__(self) -> int: ...


# Whole floats count as job numbers too.
JobRow: TypeAlias = Sequence[float | np.integer[Any]]
JobRows: TypeAlias = Sequence[Sequence[Any] | JobArray]
