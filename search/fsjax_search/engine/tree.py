"""The interface between a search and its tree, and the blocks of nodes that pass between them.

A node's path is its moves from the root. Its state is whatever the tree needs in order to expand it, such as
a front. An open node has no state yet: it is stored as a parent and a move. Siblings thus share one state, and
a node that is pruned before its turn is never built.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np
from numpy.typing import NDArray

from fsjax_search.runtime.device import Ints, take
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.sampling import Fit

# The most open nodes that one dive starts from. Fewer are padded to this, so that one compilation serves all.
DIVE_CAPACITY = 1024


class Children(NamedTuple):
    """N open nodes, each held as its parent and the move that builds it."""

    parent: Ints  # [N] a row of the parents
    move: Ints  # [N]
    bound: Ints  # [N] for a leaf this is its value, unless `Valuation.kernels_estimate` is set
    group: Ints | None = None  # [N] uint32, equal for nodes that could dominate each other
    guide: NDArray[Any] | None = None  # [N] what a beam ranks by; the bound if None


class Block(NamedTuple):
    """Open nodes of one depth, with their P parents."""

    states: Any  # a pytree of arrays [P, ...], of the parents
    paths: Ints  # [P, depth] each parent's moves from the root, then padding
    children: Children

    @property
    def size(self) -> int:
        """N, the number of open nodes."""
        return len(self.children.move)

    @property
    def nbytes(self) -> int:
        return sum(leaf.nbytes for leaf in jax.tree.leaves(self))

    def select(self, index: Ints | slice) -> "Block":
        """The open nodes `index`. All parents are kept, so their arrays are not copied."""
        return self._replace(children=jax.tree.map(lambda leaf: leaf[index], self.children))

    def without_childless(self) -> "Block":
        """The same open nodes, which must be in the order of their parents, and only the parents that have any."""
        is_new = np.diff(self.children.parent, prepend=-1) != 0
        states, paths = take((self.states, self.paths), self.children.parent[is_new])
        return Block(states, paths, self.children._replace(parent=is_new.cumsum(dtype=np.int32) - np.int32(1)))


# Open nodes by depth, as blocks without states. Their paths are all that a file or another process needs.
OpenNodes: TypeAlias = list[tuple[int, Block]]


class Expansion(NamedTuple):
    """The K nodes that a tree has built and kept, and the bounds of their children."""

    rows: Ints | None  # [K] which of the block's open nodes they are; None is all
    states: Any  # a pytree of arrays [K, ...]
    bounds: Ints  # [K, C] for C possible children of each; the type's largest value where there is no child
    guides: NDArray[np.float32] | None = None  # [K, C] infinite where the bound is too high
    offsets: Ints | None = None  # [K] what to add to a child's column to get its move
    dropped: int = UNBOUNDED  # the least bound of the nodes that a costlier bound has pruned
    solutions: Sequence[tuple[int, Ints]] = ()  # with their values, from a tree that completes its nodes by a rule


class Outcome(NamedTuple):
    """The result of expanding some open nodes, or of diving below them."""

    nodes: int  # how many were expanded
    blocks: dict[int, Block]  # the open nodes in their place, by depth; at the tree's depth they are leaves
    dropped: int = UNBOUNDED  # a bound on the nodes that were pruned, or that a beam left out
    expanded: tuple[Ints, Any] | None = None  # their groups [K] and states [K, ...], where a table of them is kept
    solutions: Sequence[tuple[int, Ints]] = ()  # as in `Expansion`


class Tree(ABC):
    """A way to branch. The searches know nothing else of the problem.

    Throughout, `upper` is the value to beat. Worker threads call `expand` and `dive` at the same time.
    """

    kind: str  # trees of one kind give moves the same meaning
    depth: int  # of a leaf
    num_moves: int  # moves count from 0 to below this
    capacity: int  # the most nodes that one call of `expand` takes
    uses_dominance = False  # if so, the search collects whole levels where it can, so that comparable nodes meet
    # (open nodes, their depth, upper) -> what a bounded depth-first search below them leaves open.
    # It takes up to `DIVE_CAPACITY` nodes, and stands in for `expand` in a tree that has it.
    dive: Callable[[Block, int, int], Outcome] | None = None
    fit: Fit | None = None  # of a tree whose bound is fitted to each level

    @abstractmethod
    def states(self, paths: Ints) -> Any:
        """The states [K, ...] after the moves `paths` [K, d]."""

    @abstractmethod
    def expand(self, block: Block, depth: int, upper: int, visited: Any = None) -> Expansion:
        """Build the open nodes of `block`, and bound their children against `upper`.

        A node may be dropped in favour of one in `visited`, which holds nodes that were expanded before.
        """

    @abstractmethod
    def solution(self, path: Ints) -> Ints:
        """What the incumbent gets for the leaf with the moves `path` [depth]."""

    def prepare(self, block: Block, depth: int, upper: int, most: int) -> None:
        """Get ready to expand `block`, a level of which at `most` so many children will be kept."""
        return None

    def new_visited(self, memory: int) -> Any:
        """An empty table for `expand` with a method `add(groups, states)`, or None if the tree has no use for one."""
        return None

    def groups(self, states: Any, parent: Ints, move: Ints) -> Ints | None:
        """A label [N] for each child that `move` [N] makes of the row `parent` [N] of `states`.

        Children that could dominate each other must get the same label. It is None if the tree uses no dominance.
        """
        return None

    def empty_paths(self, count: int) -> Ints:
        """Room [count, depth] for paths, in the narrowest signed type that holds a move or a depth."""
        return np.zeros((count, self.depth), np.min_scalar_type(-max(self.num_moves, 2 * self.depth)))


def extend_paths(block: Block, rows: Ints | None, depth: int) -> Ints:
    """The paths [K, depth] of open nodes at `depth`: each parent's path, followed by the node's own move.

    `rows` [K] chooses among the open nodes of `block`. None takes them all.
    """
    parent, move = block.children[:2] if rows is None else take(block.children[:2], rows)
    paths = block.paths.take(parent, axis=0)
    if depth:
        paths[:, depth - 1] = move
    return paths


def inherit(bounds: Ints, own: Ints) -> Ints:
    """Raise the children's `bounds` [K, C] to at least their parent's `own` bound [K].

    Every leaf below a child is also below its parent, so the parent's bound holds for the child.
    """
    limits = np.iinfo(bounds.dtype)
    least = np.clip(own.astype(np.int64), limits.min, limits.max).astype(bounds.dtype)
    raised: Ints = np.maximum(bounds, least[:, None])
    return raised
