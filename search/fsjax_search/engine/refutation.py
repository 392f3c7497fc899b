"""A search that refutes a target: it shows that nothing lies below a value that is lower than the incumbent's."""

import numpy as np

from fsjax_search.engine.merging import join
from fsjax_search.engine.tree import Block, Outcome, Tree
from fsjax_search.engine.tree_search import LevelSearch, TreeSearch
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import Incumbent


class TargetSearch(TreeSearch):
    """A search below `target`, in the order of `TreeSearch`. When no node is left, the target is a lower bound."""

    def __init__(self, tree: Tree, incumbent: Incumbent, clock: Clock, *, memory: int, target: int) -> None:
        self.target = target
        super().__init__(tree, incumbent, clock, memory=memory)

    @property
    def done(self) -> bool:
        return super().done or self.target <= self._incumbent.lower

    def publish_bound(self) -> None:
        self._dropped = min(self._dropped, self._upper())
        super().publish_bound()

    def _upper(self) -> int:
        return min(self.target, self._incumbent.upper)


class Refutation(TargetSearch, LevelSearch):
    """A search below `target` that goes breadth-first.

    A level may hold `width` nodes, which can change between levels. If one would hold more, the target falls until
    it does not. So a target that was too bold costs time, but still ends in a bound.
    """

    def __init__(self, tree: Tree, incumbent: Incumbent, clock: Clock, *, memory: int, width: int, target: int) -> None:
        self.width, self.widest = width, 1
        self._listed: list[Ints] = []  # the bounds of the next level, as far as it is known
        super().__init__(tree, incumbent, clock, memory=memory, target=target)

    def _take_in(self, outcome: Outcome) -> None:
        super()._take_in(outcome)
        self._listed += [block.children.bound for depth, block in outcome.blocks.items() if depth < self._tree.depth]
        if sum(map(len, self._listed)) > 2 * self.width:
            self._lower_target()

    def _lower_target(self) -> None:
        bounds = np.concatenate(self._listed)
        if len(bounds) > self.width:
            self.widest = max(self.widest, self.width)
            self.target = min(self.target, int(np.partition(bounds, self.width)[self.width]))
        self._listed = [bounds[bounds < self.target]]

    def _merge(self, blocks: list[Block]) -> Block:
        if self._listed:
            self._lower_target()
            self.widest, self._listed = max(self.widest, len(self._listed[0])), []
        if any(block.children.bound.max() >= self.target for block in blocks):
            below = [block.select(np.flatnonzero(block.children.bound < self.target)) for block in blocks]
            # A level may not be empty. A node at the target is pruned when its turn comes.
            blocks = [block for block in below if block.size] or [join(blocks).select(slice(1))]
        return super()._merge(blocks)
