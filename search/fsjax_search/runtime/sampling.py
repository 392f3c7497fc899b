"""How a tree lets a bound be fitted to a sample of each of its levels."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_search.runtime.device import Ints


class Sample(NamedTuple):
    """K prefixes that a bound is to be fitted to."""

    nodes: Prefixes  # arrays [K, ...]
    last: Ints  # [K] the job that each ends in
    threshold: int  # the bound that prunes one
    level_size: int = 0  # about how many the level would keep without a new fit


# (the bound so far, K) -> up to K children of a level that are nearest to being pruned, or None if none is left
Draw: TypeAlias = Callable[[ToGo, int], Sample | None]


class LevelCuts(NamedTuple):
    """All that defines the C cuts of one level, for a file or another process. Whoever reads them derives the rest."""

    depth: int  # of the prefixes that they bound
    width: int  # of their windows
    flows: Ints  # [E, S + 1, C] in steps of 2^−bits, as in `window_flows`
    prices: Ints  # [n, C] in the same steps


class Fit(Protocol):
    """Makes the bound of each level of a search."""

    def for_level(self, depth: int, num_parents: int, draw: Draw) -> ToGo:
        """The bound on the prefixes of `depth` jobs. `draw` samples them from so many parents."""

    def cuts(self) -> list[LevelCuts]:
        """The latest cuts of each level that has its own."""

    def adopt(self, cuts: list[LevelCuts]) -> None:
        """Go on from `cuts` that another search of this task has fitted."""
