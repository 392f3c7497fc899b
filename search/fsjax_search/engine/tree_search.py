"""Branch-and-bound over any tree, a batch of nodes at a time.

One rule gives every order of search: expand the deepest level that is full, and if none is, the
shallowest. With roomy levels that is breadth-first, which dominance needs. With levels of one
batch it is depth-first, in flat memory.
"""

import math
import time
from functools import partial
from itertools import pairwise
from typing import Any

import jax
import numpy as np

from fsjax_search.engine.levels import Levels
from fsjax_search.engine.merging import buckets, join, join_by_bucket
from fsjax_search.engine.outlook import Forecast
from fsjax_search.engine.tree import DIVE_CAPACITY, Block, Children, Expansion, OpenNodes, Outcome, Tree, extend_paths
from fsjax_search.runtime.clock import HEARTBEAT_SECONDS, Clock
from fsjax_search.runtime.device import Bools, Ints, chunks, num_workers
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent

# A step ends when its slowest call does. With several calls for each core, little time is lost to that.
_CALLS_PER_WORKER = 4
# The part of the memory that goes to the table of visited nodes, if there is one.
_VISITED_SHARE = 0.25
# What the root has for its move.
_NO_MOVE = -1


def least_bound(nodes: OpenNodes) -> int:
    return min((int(block.children.bound.min()) for _, block in nodes), default=UNBOUNDED)


class TreeSearch:
    """An exact search of `tree`, which gives its solutions and its bound to `incumbent`.

    Args:
        memory: the budget in bytes for open nodes.
        batch_size: expand this many nodes in a step, best bound first. None fills all cores, in any order.
        start: the open nodes to begin from. None is the root.
        forecast: is told the open nodes after each step.
    """

    _may_dive = True

    def __init__(
        self,
        tree: Tree,
        incumbent: Incumbent,
        clock: Clock,
        *,
        memory: int,
        batch_size: int | None = None,
        start: OpenNodes | None = None,
        forecast: Forecast | None = None,
    ) -> None:
        self._tree, self._incumbent, self._clock, self._forecast = tree, incumbent, clock, forecast
        self._best_first = batch_size is not None
        self._dive = tree.dive if self._may_dive and batch_size is None else None
        self._capacity = tree.capacity if self._dive is None else DIVE_CAPACITY
        self._batch_size = batch_size or _CALLS_PER_WORKER * num_workers() * self._capacity
        # A bound on the nodes that are gone. A valid bound never lifts all of them, and all open ones, above the best
        # solution. So this falls to `upper` only on evidence, and a search without any raises `InvalidBound`.
        self._dropped = UNBOUNDED if start is None else incumbent.upper
        self._levels = Levels(tree.depth, memory)
        self._visited: Any = None  # made once a level has to be searched in slices
        paths = tree.empty_paths(1)
        root = Children(np.zeros(1, np.int32), np.full(1, _NO_MOVE, paths.dtype), np.full(1, -UNBOUNDED))
        block = self._with_states(0, Block(None, paths, root))
        self._bytes_per_expansion = block.nbytes + 16 * tree.depth
        if start is None:
            self._levels.add(0, block)
        for depth, block in start or ():
            self._take_in(Outcome(0, {depth: self._with_states(depth, block)}))

    def open_nodes(self) -> OpenNodes:
        """At every heartbeat and improvement, these and what is closed make up the whole tree."""
        return self._levels.open_nodes()

    @property
    def done(self) -> bool:
        return self._levels.is_empty or self._incumbent.proven

    @property
    def size(self) -> int:
        """The number of open nodes."""
        return sum(self._levels.sizes.values())

    @property
    def depth(self) -> int:
        """The depth of the shallowest open node."""
        return self._levels.shallowest

    def publish_bound(self) -> None:
        """Give the incumbent the least bound of any node that is not closed."""
        self._incumbent.raise_bound(min(self._dropped, least_bound(self.open_nodes())))

    def search(self, seconds: float = math.inf, node_limit: int = UNBOUNDED) -> None:
        """Step until done, or until about `node_limit` more nodes have been expanded or `seconds` have passed."""
        published, last_node = time.monotonic(), self._incumbent.nodes + node_limit
        deadline = published + seconds
        try:
            while not self.done and self._incumbent.nodes < last_node and time.monotonic() < deadline:
                self.step()
                if time.monotonic() > published + 2 * HEARTBEAT_SECONDS:
                    self.publish_bound()
                    published = time.monotonic()
        finally:
            self.publish_bound()

    def finish_level(self) -> None:
        """Step until the shallowest depth has no open node."""
        depth = self.depth
        while not self.done and self.depth == depth:
            self.step()

    def step(self) -> None:
        """Expand one batch. If the clock stops meanwhile, the batch stays open."""
        depth = self._due_depth()
        block = self._levels.ready(depth, partial(self._make_ready, depth))
        upper = self._upper()
        parts = self._cut(block, min(block.size, self._most_in_a_step()))
        for outcome in self._clock.map(lambda part: self._expand(block.select(part), depth, upper, block.size), parts):
            self._take_in(outcome)
        self._levels.close(depth, parts[-1].stop)
        if self._forecast is not None:
            self._forecast.update(self._levels.sizes)

    def _make_ready(self, depth: int, blocks: list[Block]) -> Block:
        if self._visited is None and self._tree.uses_dominance and depth > self.depth:
            self._visited = self._tree.new_visited(self._levels.give_up(_VISITED_SHARE))
        block = self._merge(blocks)
        self._tree.prepare(block, depth, self._upper(), self._most_in_a_level())
        return block

    def _upper(self) -> int:
        """A node is pruned if its bound is not below this."""
        return self._incumbent.upper

    def _most_in_a_level(self) -> int:
        return UNBOUNDED

    def _due_depth(self) -> int:
        return self._levels.due_depth(math.inf if self._tree.uses_dominance else self._batch_size)

    def _most_in_a_step(self) -> int:
        return min(self._batch_size, max(1, self._levels.room() // self._bytes_per_expansion))

    def _merge(self, blocks: list[Block]) -> Block:
        """One block of a level's nodes, in the order in which to expand them."""
        if blocks[0].children.group is not None:
            return join_by_bucket(blocks, self._clock)
        block = join(blocks)
        return block.select(np.argsort(block.children.bound, kind="stable")) if self._best_first else block

    def _cut(self, block: Block, count: int) -> list[slice]:
        """About the first `count` nodes of `block`, as a slice for each kernel call. A cut spares groups if it can."""
        capacity, groups = self._capacity, block.children.group
        if groups is None:
            # Even one node can keep a dive busy, so a few are spread over all cores.
            return chunks(count, capacity if self._dive is None else -(-count * capacity // self._batch_size))
        cuts = [0]
        while cuts[-1] < count and (len(cuts) == 1 or count == block.size or cuts[-1] + capacity <= count):
            start = cuts[-1]
            stop = min(start + capacity, count)
            if stop < block.size:
                keys = buckets(groups[start : stop + 1])
                stop = start + (int(np.searchsorted(keys, keys[-1])) or stop - start)
            cuts.append(stop)
        return [slice(start, stop) for start, stop in pairwise(cuts)]

    def _expand(self, block: Block, depth: int, upper: int, level_size: int) -> Outcome:
        """The children of `block` that may lead below `upper`, or what a dive leaves of them. It runs on a worker."""
        dropped = UNBOUNDED
        if block.children.bound.max() >= upper:
            dropped = self._tie(block.children.bound, upper)
            block = block.select(np.flatnonzero(block.children.bound < upper))
            if not block.size:
                return Outcome(0, {}, dropped)
        if self._dive is not None and depth:
            # A dive does not tell what it has pruned.
            return self._dive(block, depth, upper)._replace(dropped=upper)
        expansion = self._tree.expand(block, depth, upper, self._visited)
        bounds, columns = expansion.bounds.ravel(), np.int32(expansion.bounds.shape[1])
        wanted, left_out = bounds < min(upper, np.iinfo(bounds.dtype).max), UNBOUNDED
        if depth + 1 < self._tree.depth:
            wanted, left_out = self._thin(wanted, expansion, block.size, level_size)
        dropped = min(dropped, left_out, expansion.dropped, self._tie(bounds, upper))
        listed = np.flatnonzero(wanted).astype(np.int32)
        parent, paths = listed // columns, extend_paths(block, expansion.rows, depth)
        move = (listed - parent * columns).astype(paths.dtype)
        if expansion.offsets is not None:
            move += expansion.offsets.take(parent)
        guides = None if expansion.guides is None else expansion.guides.ravel().take(listed)
        children = Children(
            parent, move, bounds.take(listed), self._tree.groups(expansion.states, parent, move), guides
        )
        blocks = {depth + 1: Block(expansion.states, paths, children).without_childless()} if len(listed) else {}
        group = None if self._visited is None else block.children.group
        expanded = None if group is None else (group[expansion.rows], expansion.states)
        return Outcome(len(paths), blocks, dropped, expanded, expansion.solutions)

    def _tie(self, bounds: Ints, upper: int) -> int:
        """What pruned nodes with these `bounds` add to `_dropped`: `upper` if one has just that bound.

        Some valid bound is no higher than the best solution, so a bound above `upper` is never the least.
        """
        return upper if self._dropped > upper and (bounds == upper).any() else UNBOUNDED

    def _thin(self, wanted: Bools, expansion: Expansion, block_size: int, level_size: int) -> tuple[Bools, int]:
        """Which of the `wanted` children [K C] to list, and a bound on the others. An exact search lists them all."""
        return wanted, UNBOUNDED

    def _with_states(self, depth: int, block: Block) -> Block:
        """A block from a checkpoint or another process, with its parents built again from their moves."""
        tree, children = self._tree, block.children
        parts = self._clock.map(
            lambda part: tree.states(block.paths[part, : max(depth - 1, 0)]), chunks(len(block.paths), tree.capacity)
        )
        states = jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
        group = tree.groups(states, children.parent, children.move) if depth else None
        return Block(states, block.paths, children._replace(group=group))

    def _take_in(self, outcome: Outcome) -> None:
        self._incumbent.nodes += outcome.nodes
        self._dropped = min(self._dropped, outcome.dropped)
        for depth, block in outcome.blocks.items():
            if depth == self._tree.depth:
                self._offer_leaves(block)
                self._dropped = min(self._dropped, self._incumbent.upper)
            else:
                self._levels.add(depth, block)
        for value, solution in outcome.solutions:
            self._incumbent.offer(value, solution)
        if outcome.expanded is not None:
            self._visited.add(*outcome.expanded)

    def _offer_leaves(self, leaves: Block) -> None:
        """Best bound first. Where a leaf's bound is its value, the first settles them all."""
        bounds = leaves.children.bound
        for tried, leaf in enumerate(np.argsort(bounds, kind="stable")):
            if bounds[leaf] >= self._incumbent.upper:
                return
            if tried:
                self._clock.check()
            path = extend_paths(leaves, leaf[None], self._tree.depth)[0]
            self._incumbent.offer(int(bounds[leaf]), self._tree.solution(path))


class LevelSearch(TreeSearch):
    """A search that finishes each level before the next. A subclass keeps a level to `width` nodes, to fit memory."""

    _may_dive = False
    width: int

    def _due_depth(self) -> int:
        return self.depth

    def _most_in_a_step(self) -> int:
        return self._batch_size

    def _most_in_a_level(self) -> int:
        return self.width
