"""The state of one run on a task, and the scheduler that lets its searches take turns."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

from fsjax_search.engine.tree import OpenNodes
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent
from fsjax_search.runtime.machine import own_bytes, return_freed_memory
from fsjax_search.runtime.sampling import LevelCuts
from fsjax_search.task import Task

# What the buffers of kernel calls take, beside the nodes of a search.
_BYTES_OF_CALLS = 50 * 10**6
# However full the process is, a search gets this much.
_LEAST_BYTES = 10 * 10**6


@dataclass
class Proof:
    """How far the exact search has come. A checkpoint fills it in before the search, and reads it during it."""

    kind: str | None = None  # of the tree, once its search has begun
    open_nodes: Callable[[], OpenNodes] = list
    cuts: Callable[[], list[LevelCuts]] = list  # those that its levels were pruned by
    close: Callable[[], None] = lambda: None  # frees what the search holds on a cluster
    is_saved: bool = False  # if so, it is worth beginning even where it cannot end within the time limit

    def add_cuts(self, later: Callable[[], list[LevelCuts]]) -> None:
        """Hold the cuts of one more search too. At a depth that has some already, its own take their place."""
        earlier = self.cuts
        self.cuts = lambda: list({each.depth: each for each in (*earlier(), *later())}.values())


class Turn(NamedTuple):
    """A search's turn, which ends after about so many `seconds` or so much `work`, whichever comes first.

    A search is a function of those two. It gives what it finds to the run's incumbent, and its next turn goes on
    from there. It counts work in its own unit: nodes, iterations, or the width of a beam. A turn that is limited by
    work alone does the same on any computer.
    """

    search: Callable[[float, int], object]
    seconds: float = math.inf
    work: int = UNBOUNDED


# A method is a generator of turns. So it can choose each turn by what the earlier ones have found.
Turns: TypeAlias = Iterator[Turn]


def whole(work: Callable[..., object], *arguments: Any) -> Turn:
    """The one turn of something that cannot be divided, such as a constructive heuristic."""
    return Turn(lambda seconds, _: work(*arguments))


class _WithoutBounds:
    """Stands for an incumbent, and passes on everything but a lower bound."""

    def __init__(self, incumbent: Incumbent) -> None:
        vars(self)["_incumbent"] = incumbent

    def __getattr__(self, name: str) -> Any:
        return getattr(self._incumbent, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._incumbent, name, value)

    def raise_bound(self, bound: int) -> None:
        pass


@dataclass(frozen=True, eq=False)
class Run:
    """What changes while a task is solved.

    Attributes:
        clock: runs kernels on the worker threads, and raises `Stopped` when the time is over.
        incumbent: takes the solutions and bounds that are found.
        client: of Dask, to share the proof with.
    """

    task: Task
    clock: Clock = field(default_factory=Clock)
    incumbent: Incumbent = field(default_factory=Incumbent)
    proof: Proof = field(default_factory=Proof)
    client: Any = None

    def spare_memory(self) -> int:
        """The bytes for a search that begins now.

        The process is measured, and not forecast. So compiled kernels count, and so does all that the searches
        keep between their turns.
        """
        task = self.task
        if task.process_limit - _BYTES_OF_CALLS - own_bytes() < task.memory:
            return_freed_memory()
        return min(task.memory, max(task.process_limit - _BYTES_OF_CALLS - own_bytes(), _LEAST_BYTES))

    def without_bounds(self) -> "Run":
        """The same run, for a search whose sequences count but whose bounds do not."""
        return replace(self, incumbent=cast(Incumbent, _WithoutBounds(self.incumbent)))

    def take(self, turns: Turns) -> None:
        """Take `turns` until the incumbent is proven, none is left, or the clock raises `Stopped`."""
        while not self.incumbent.proven and (turn := next(turns, None)) is not None:
            # A turn that has no time calls no kernel, so nothing else is sure to look at the clock.
            self.clock.check()
            turn.search(turn.seconds, turn.work)
