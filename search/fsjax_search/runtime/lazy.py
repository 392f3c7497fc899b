"""An attribute that is computed on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

R = TypeVar("R")


class lazy(Generic[R]):
    """`functools.cached_property` without a lock.

    In Python 3.11 all instances share that lock. One search could then hold it while it waits for the worker
    threads, and those wait for the lock on behalf of another search.
    """

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, owner: object, kind: type | None = None) -> R:
        if owner is None:
            return self  # type: ignore[return-value]
        value: R = vars(owner).setdefault(self._compute.__name__, self._compute(owner))
        return value
