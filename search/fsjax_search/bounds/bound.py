"""The interface of a lower bound."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import jax
import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import Feature, Rule
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.batches import replay
from fsjax_search.runtime.device import Ints, take
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import NodeBound


class Bound(ABC):
    """A lower bound on one task. A new bound needs only `rule` and `of_prefixes`: the rest makes it faster.

    A bound is mathematics only: `policy` decides when to use it. Making one must be cheap, since every bound is made
    in order to choose among them. So build what takes time on first use.
    """

    # The bound's name, and what it is valid for. Bounds for different objectives may share a name.
    rule: ClassVar[Rule]

    def __init__(self, tables: Tables) -> None:
        self.tables, self.task, self.clock = tables, tables.task, tables.clock

    @abstractmethod
    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        """For each node, an integer [B] that no sequence with its prefix is below.

        The bound is on the whole value, so it includes the node's own cost. A node may have no free job. A
        bound that improves by iterating may stop once it reaches `upper`. Several threads call this at once.

        With changeovers it need not hold for the empty prefix, since a first changeover can be below the least of
        the others, which `Job.setup` includes.
        """

    def of_any_prefixes(self, nodes: Prefixes) -> Ints:
        """`of_prefixes`, also for the empty prefix with changeovers, which takes the least bound of its children."""
        task, n = self.task, self.task.num_jobs
        is_empty = np.bitwise_count(np.asarray(nodes.free)).sum(axis=1) == n
        if Feature.CHANGEOVERS not in task.features or not is_empty.any():
            return self.of_prefixes(nodes)
        children = replay(task.shop, task.objective, np.arange(n)[:, None], self.clock)
        both = jax.tree.map(lambda *leaves: np.concatenate(leaves), children, take(nodes, np.flatnonzero(~is_empty)))
        of_both = self.of_prefixes(both)
        bounds = np.full(len(is_empty), of_both[:n].min())
        bounds[~is_empty] = of_both[n:]
        return bounds

    def shortfall(self) -> str | None:
        """What the bound lacks on a task that its rule allows, such as memory. None means that it can be used."""
        return None

    def of_children(self) -> ToGo | None:
        """A kernel that bounds all children of a prefix at once. Without one, a child's bound is its cost."""
        return None

    def of_survivors(self) -> list[NodeBound]:
        """What the search computes for each node that `of_children` and dominance have left."""
        return [lambda nodes, prefixes, upper: self.of_prefixes(nodes, upper)]

    def at_root(self, upper: int = UNBOUNDED, seconds: float = math.inf) -> int:
        """A bound on every sequence. One that improves by iterating may stop at `upper`, or after `seconds`."""
        return int(self.of_any_prefixes(self.tables.root)[0])

    def bytes_held(self) -> int:
        """The memory that its tables take, once they are built."""
        return 0


class MachineBound(Bound):
    """The bound "machine" of an objective. It is cheap, and applies to every line."""

    def of_survivors(self) -> list[NodeBound]:
        return []


class TableBound(Bound):
    """A bound from a table over all sets of jobs."""

    @abstractmethod
    def bytes_to_build(self) -> float:
        """The memory that building the table takes at its peak. It is infinite where the table cannot be built."""

    def of_survivors(self) -> list[NodeBound]:
        return []

    def shortfall(self) -> str | None:
        if self.bytes_to_build() > self.task.memory:
            return f"its table of 2^{self.task.shop.num_jobs} sets of jobs does not fit in memory"
        return None


class FittedBound(Bound):
    """A bound whose multipliers an ascent must find first. It is then quick, and strong enough to refute targets."""

    @property
    @abstractmethod
    def root_seconds(self) -> float:
        """About how long that ascent takes for the empty prefix, once it is compiled."""

    def of_survivors(self) -> list[NodeBound]:
        return []
