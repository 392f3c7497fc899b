"""The open nodes of a search tree, and the order in which batches of them are expanded.

One rule gives every search. The frontier expands the deepest level that is full, and if none is,
the shallowest. With roomy levels that is breadth-first, which dominance needs; with levels of one
batch it is depth-first in flat memory; and a beam is breadth-first with each level cut to a width.
"""

import time
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from numpy.typing import NDArray

from fsjax_kernels.evaluation import NO_JOB
from fsjax_search.device import Ints, chunks, num_cores, take
from fsjax_search.run import HEARTBEAT_SECONDS, UNBOUNDED, Run


class Children(NamedTuple):
    """N open nodes, each held as its parent and the move that builds it."""

    parent: Ints  # [N] a row of the parents
    move: Ints  # [N]
    bound: Ints  # [N] exact for a leaf
    group: Ints | None = None  # [N] uint32, equal for nodes that could dominate each other
    guide: NDArray[Any] | None = None  # [N] what a beam ranks by; the bound if None


class Block(NamedTuple):
    """Open nodes of one depth, with their P parents."""

    states: Any  # a tree of arrays [P, ...]
    paths: Ints  # [P, n] the moves from the root
    children: Children

    @property
    def size(self) -> int:
        return len(self.children.move)

    @property
    def nbytes(self) -> int:
        return sum(leaf.nbytes for leaf in jax.tree.leaves(self))

    def select(self, index: Ints | slice) -> "Block":
        return self._replace(children=jax.tree.map(lambda leaf: leaf[index], self.children))


class Tree(Protocol):
    """A search space in which n moves make a sequence. The frontier knows nothing else of the problem."""

    num_jobs: int
    capacity: int  # the most nodes that one call of `expand` takes
    uses_dominance: bool

    def root(self) -> Any:
        """The state of the empty sequence, as arrays [1, ...]."""

    def expand(self, block: Block, depth: int, upper: int) -> Block:
        """Build the open nodes of `block`, and return their children that may lead below `upper`."""

    def sequence(self, path: Ints) -> Ints:
        """The sequence [n] that the moves `path` [n] make."""


def extend_paths(block: Block, nodes: Ints, depth: int) -> Ints:
    """The paths [K, n] of the open nodes `nodes` [K] of a block at `depth`."""
    paths = block.paths.take(block.children.parent.take(nodes), axis=0)
    if depth:
        paths[:, depth - 1] = block.children.move.take(nodes)
    return paths


def _join(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    joined: Block = jax.tree.map(lambda *leaves: np.concatenate(leaves), *blocks)
    start = rows = 0
    for block in blocks:
        joined.children.parent[start : start + block.size] += rows
        start, rows = start + block.size, rows + len(block.paths)
    return joined


class _Level:
    """The open nodes of one depth: a block that is being expanded, and blocks that wait to be merged."""

    def __init__(self) -> None:
        self.ready: Block | None = None
        self.ready_bytes = 0
        self.waiting: list[Block] = []
        self.waiting_size = self.waiting_bytes = 0

    def add(self, block: Block) -> None:
        self.waiting.append(block)
        self.waiting_size += block.size
        self.waiting_bytes += block.nbytes

    def blocks(self) -> list[Block]:
        return self.waiting if self.ready is None else [self.ready, *self.waiting]


class Frontier:
    """A branch-and-bound over `tree` that reports to `run`.

    `memory` is the budget in bytes for open nodes. `beam_width` keeps only the most promising
    nodes of each level; the bounds of the others still count, so a beam that drops nothing of
    interest is a proof. `batch_size` nodes are expanded in a step, best bound first.
    """

    def __init__(
        self, tree: Tree, run: Run, *, memory: int, beam_width: int | None = None, batch_size: int | None = None
    ) -> None:
        self._tree, self._run, self._memory, self._beam_width = tree, run, memory, beam_width
        self._best_first = batch_size is not None
        self._batch_size = batch_size or 4 * num_cores() * tree.capacity
        self._dropped = UNBOUNDED
        self._levels = [_Level() for _ in range(tree.num_jobs)]
        self._open_depths = {0}
        self._bytes = 0
        move_type = np.min_scalar_type(-tree.num_jobs - 1)
        root = Children(np.zeros(1, np.int32), np.full(1, NO_JOB, move_type), np.full(1, -UNBOUNDED))
        block = Block(run.call(tree.root), np.zeros((1, tree.num_jobs), move_type), root)
        self._levels[0].ready = block
        self._bytes_per_expansion = block.nbytes + 16 * tree.num_jobs

    @property
    def done(self) -> bool:
        return not self._open_depths or self._run.proven

    @property
    def size(self) -> int:
        """The number of open nodes."""
        return sum(block.size for block in self._blocks())

    def publish_bound(self) -> None:
        """Tell the run the least bound of any node that is open, or was dropped by the beam."""
        self._run.raise_bound(min([self._dropped, *(int(block.children.bound.min()) for block in self._blocks())]))

    def search(self, node_limit: int = UNBOUNDED) -> None:
        """Step until done, or until about `node_limit` more nodes have been expanded."""
        published, last_node = time.monotonic(), self._run.nodes + node_limit
        try:
            while not self.done and self._run.nodes < last_node:
                self.step()
                if time.monotonic() > published + 2 * HEARTBEAT_SECONDS:
                    self.publish_bound()
                    published = time.monotonic()
        finally:
            self.publish_bound()

    def step(self) -> None:
        """Expand one batch. If the run stops meanwhile, the batch stays open."""
        depth = self._choose_depth()
        level, upper = self._levels[depth], self._run.upper
        block = level.ready or self._merge(level)
        parts = self._next_parts(block)
        results = self._run.map(lambda part: self._expand(block.select(part), depth, upper), parts)
        for result in results:
            self._run.nodes += len(result.paths)
            if result.size and depth + 1 == self._tree.num_jobs:
                self._offer_best_leaf(result)
            elif result.size:
                self._levels[depth + 1].add(result)
                self._open_depths.add(depth + 1)
                self._bytes += result.nbytes
        level.ready = block.select(slice(parts[-1].stop, None))
        if not level.ready.size:
            self._bytes -= level.ready_bytes
            level.ready, level.ready_bytes = None, 0
            if not level.waiting:
                self._open_depths.remove(depth)

    def _blocks(self) -> list[Block]:
        return [block for depth in self._open_depths for block in self._levels[depth].blocks()]

    def _share(self, held: int) -> int:
        """The bytes that a level which holds `held` may grow to.

        A quarter of the budget is spread over all levels, so that a deep one is never starved. Of
        the rest a level takes a third, since merging it needs its size twice more.
        """
        reserved = self._memory // (4 * self._tree.num_jobs)
        return max(reserved, (3 * self._memory // 4 - self._bytes + held) // 3)

    def _choose_depth(self) -> int:
        if self._beam_width is None:
            for depth in sorted(self._open_depths, reverse=True):
                level = self._levels[depth]
                full = level.waiting_bytes >= self._share(level.waiting_bytes) or (
                    not self._tree.uses_dominance and level.waiting_size >= self._batch_size
                )
                if level.ready is not None or full:
                    return depth
        return min(self._open_depths)

    def _merge(self, level: _Level) -> Block:
        """Make the waiting blocks the ready one, in the order in which to expand it."""
        block = _join(level.waiting)
        if self._beam_width is not None and block.size > self._beam_width:
            block = self._narrow(block, self._beam_width)
        if block.children.group is not None:
            # NumPy sorts 16 bits by radix, five times faster than wider keys. The tree sorts out the rest.
            block = block.select(np.argsort((block.children.group >> 16).astype(np.uint16), kind="stable"))
        elif self._best_first:
            block = block.select(np.argsort(block.children.bound, kind="stable"))
        self._bytes += block.nbytes - level.waiting_bytes
        level.ready, level.ready_bytes = block, block.nbytes
        level.waiting, level.waiting_size, level.waiting_bytes = [], 0, 0
        return block

    def _narrow(self, block: Block, width: int) -> Block:
        children = block.children
        order = np.argpartition(children.bound if children.guide is None else children.guide, width)
        self._dropped = min(self._dropped, int(children.bound[order[width:]].min()))
        return block.select(np.sort(order[:width]))

    def _next_parts(self, block: Block) -> list[slice]:
        """The slices of `block` to expand now, one kernel call each, cut between groups where possible."""
        count = min(block.size, self._batch_size)
        if self._beam_width is None:
            count = min(count, max(1, self._share(0) // self._bytes_per_expansion))
        capacity, groups = self._tree.capacity, block.children.group
        if groups is None:
            return chunks(count, capacity)
        cuts = [0]
        while cuts[-1] < count and (len(cuts) == 1 or count == block.size or cuts[-1] + capacity <= count):
            start = cuts[-1]
            stop = min(start + capacity, count)
            if stop < block.size:
                buckets = groups[start : stop + 1] >> 16
                stop = start + (int(np.searchsorted(buckets, buckets[-1])) or stop - start)
            cuts.append(stop)
        return [slice(start, stop) for start, stop in pairwise(cuts)]

    def _expand(self, block: Block, depth: int, upper: int) -> Block:
        promising = block.children.bound < upper
        if not promising.all():
            block = block.select(np.flatnonzero(promising))
        if not block.size:
            return block._replace(states=take(block.states, block.children.parent), paths=block.paths[:0])
        return self._tree.expand(block, depth, upper)

    def _offer_best_leaf(self, leaves: Block) -> None:
        best = np.argmin(leaves.children.bound, keepdims=True)
        path = extend_paths(leaves, best, self._tree.num_jobs)[0]
        self._run.offer(int(leaves.children.bound[best[0]]), self._tree.sequence(path))
