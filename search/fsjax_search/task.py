"""What a method is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fsjax_kernels.objectives import Objective
from fsjax_kernels.shop import Shop
from fsjax_search.device import Ints
from fsjax_search.forward_tree import NodeBound
from fsjax_search.run import Run


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to search. See `fsjax.Options`."""

    bound: str
    machines: tuple[int, ...]
    dominance: bool
    first_pass_width: int | None
    batch_size: int | None
    width: int | None
    iterations: int | None
    chains: int | None
    starts: int
    memory: int
    seed: int = 0
    start: Ints | None = None  # [n] the caller's sequence
    node_bounds: Sequence[NodeBound] = ()


class Task(NamedTuple):
    shop: Shop
    objective: Objective
    settings: Settings
    run: Run
