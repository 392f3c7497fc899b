"""The best solution so far, and the bound that is proven beside it.

A *solution* is an array of integers from which a schedule can be made, such as a sequence. Only the tree or the
heuristic that finds it, and the `Valuation`, know what its entries mean.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsjax_search.runtime.device import Ints

UNBOUNDED = 2**63 - 1


class InvalidBound(RuntimeError):
    """A lower bound lies above the value of a solution, so nothing that rests on it is proven."""

    def __init__(self, bound: int, value: int) -> None:
        super().__init__(bound, value)
        self.bound, self.value = bound, value

    def __str__(self) -> str:
        return f"a bug in fsjax: a lower bound of {self.bound} steps lies above a sequence of {self.value}"


class Valuation(NamedTuple):
    """How to value a solution without the kernels."""

    value_of: Callable[[Ints], int]  # plain and exact
    kernels_estimate: bool  # if so, every solution that is offered is valued again


class Rest(NamedTuple):
    """A forecast of what a proof still takes."""

    nodes: float
    seconds: float


class Outlook(NamedTuple):
    """Where a proof by levels stands."""

    depth: int  # all shallower levels are closed
    open_nodes: int
    rest: Callable[[], Rest | None]  # it is computed only for whoever asks


class Incumbent:
    """What a search has found and proven. Only the thread that runs the method changes it.

    Args:
        cutoff: only values below this are of interest.
        valuation: needed to offer a solution whose value is not known.
        on_change: called whenever `upper` falls, with True, or `lower` rises, with False.

    Attributes:
        upper: the value of `solution`, or the cutoff while there is none.
        solution: the best so far, or None.
        lower: no solution is below this.
        nodes: how many the searches have expanded.
        outlook: of the proof, once it has begun, if it goes by levels.
    """

    def __init__(
        self,
        cutoff: int = UNBOUNDED,
        valuation: Valuation | None = None,
        on_change: Callable[[bool], None] = lambda improved: None,
    ) -> None:
        self.upper, self.lower, self.nodes = cutoff, -UNBOUNDED, 0
        self.solution: Ints | None = None
        self.outlook: Outlook | None = None
        self.valuation, self._on_change = valuation, on_change

    @property
    def proven(self) -> bool:
        """Whether nothing below `upper` exists."""
        return self.lower >= self.upper

    def offer(self, value: int, solution: Ints) -> None:
        """Keep `solution`, of which a kernel gave the `value`, if it is the best so far."""
        if value < self.upper and self.valuation is not None and self.valuation.kernels_estimate:
            self.offer_unvalued(solution)
        else:
            self._keep(value, solution)

    def offer_unvalued(self, solution: Ints) -> None:
        """`offer`, for a solution whose value is not known yet."""
        assert self.valuation is not None
        self._keep(self.valuation.value_of(solution), solution)

    def raise_bound(self, bound: int) -> None:
        """Record that no solution is below `bound`. Above the cutoff, only the cutoff is recorded.

        Raises:
            InvalidBound: if the best solution is below it. A search that prunes against `upper` knows nothing
                of what it pruned but that it is no better, and so must not claim more.
        """
        if self.solution is not None and bound > self.upper:
            raise InvalidBound(int(bound), self.upper)
        if (bound := min(int(bound), self.upper)) > self.lower:
            self.lower = bound
            self._on_change(False)

    def _keep(self, value: int, solution: Ints) -> None:
        if value < self.lower:
            raise InvalidBound(self.lower, int(value))
        if value < self.upper:
            self.upper, self.solution = int(value), np.array(solution, np.int64)
            self._on_change(True)
