"""The problem that the searches of a floor are given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.rules import Feature, Rule
from fsjax_search.options import Options
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Bools, Ints
from fsjax_search.runtime.incumbent import Incumbent
from fsjax_search.runtime.lazy import lazy


class Times(Protocol):
    @property
    def start(self) -> Sequence[int]:
        """Of each operation."""

    @property
    def completion(self) -> Sequence[int]:
        """[n]."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FloorTask:
    """One floor under one objective. Every value is in its steps.

    Attributes:
        floor: as NumPy arrays.
        features: those that the objective can notice. Without parallel machines and free orders, all machines keep
            one order.
        horizon: no time of an earliest schedule is later.
        memory: the budget in bytes for open nodes.
        times_of: the timetable of a solution, in plain Python, or None if it has none.
    """

    floor: Floor
    objective: Objective
    features: frozenset[Feature]
    horizon: int
    options: Options
    memory: int
    times_of: Callable[[Ints], Times | None]
    seed: int = 0

    @property
    def num_jobs(self) -> int:
        return int(self.floor.num_real)

    @property
    def keeps_one_order(self) -> bool:
        return not self.features & {Feature.PARALLEL_MACHINES, Feature.FREE_ORDERS}

    @lazy
    def stages(self) -> list[Ints]:
        """The machines of each stage."""
        return [np.arange(*ends) for ends in pairwise(np.asarray(self.floor.first_machines).tolist())]

    @lazy
    def stage_of(self) -> Ints:
        """[m]."""
        return np.repeat(np.arange(len(self.stages)), list(map(len, self.stages)))

    @lazy
    def usable(self) -> Bools:
        """[m, n]."""
        return np.asarray(self.floor.processing)[:, : self.num_jobs] >= 0

    @lazy
    def visits(self) -> Bools:
        """[S, n]."""
        return np.array([self.usable[machines].any(axis=0) for machines in self.stages])

    @lazy
    def num_operations(self) -> int:
        return int(self.visits.sum())

    @lazy
    def pairs(self) -> Ints:
        """[P, 2]: the second job starts once the first is complete."""
        after = np.zeros((0, 2), int) if self.floor.after is None else np.asarray(self.floor.after)
        return after[after[:, 0] >= 0]

    def allows(self, rule: Rule) -> bool:
        return rule.unsupported(self.features, self.objective.name) is None


class FloorRun(NamedTuple):
    task: FloorTask
    clock: Clock
    incumbent: Incumbent
