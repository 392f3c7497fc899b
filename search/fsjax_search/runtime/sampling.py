"""How a tree lets a bound be fitted to a sample of each of its levels."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_search.runtime.device import Ints


class Sample(NamedTuple):
    """K prefixes that a bound is to be fitted to."""

    nodes: Prefixes  # arrays [K, ...]
    last: Ints  # [K] the job that each ends in
    threshold: int  # the bound that prunes one


# (the bound so far, K) -> up to K children of a level that are nearest to being pruned, or None if none is left
Draw: TypeAlias = Callable[[ToGo, int], Sample | None]
# (the children's depth, the number of their parents, a way to sample them) -> the bound on those children
Fit: TypeAlias = Callable[[int, int, Draw], ToGo]
