"""The open nodes of a search, by depth, and the memory that they take."""

from collections.abc import Callable

from fsjax_search.engine.tree import Block, OpenNodes


class _Level:
    """The open nodes of one depth: a block that is being expanded, and blocks that wait to be merged."""

    def __init__(self) -> None:
        self.ready: Block | None = None
        self.ready_bytes = 0
        self.waiting: list[Block] = []
        self.waiting_size = self.waiting_bytes = 0


class Levels:
    """Stores blocks of nodes within a budget of `memory` bytes, and says which depth is due.

    New blocks *wait* at their depth. When that depth's turn comes they are merged into one *ready* block,
    which is then expanded from its start. The budget is kept by the order of the turns: nothing is ever dropped.
    """

    def __init__(self, depth: int, memory: int) -> None:
        self._levels, self._memory = [_Level() for _ in range(depth)], memory
        self._open_depths: set[int] = set()
        self._bytes = 0

    @property
    def is_empty(self) -> bool:
        return not self._open_depths

    @property
    def shallowest(self) -> int:
        return min(self._open_depths)

    @property
    def sizes(self) -> dict[int, int]:
        """The number of open nodes at each depth that has any."""
        levels = ((depth, self._levels[depth]) for depth in self._open_depths)
        return {depth: level.waiting_size + (0 if level.ready is None else level.ready.size) for depth, level in levels}

    def open_nodes(self) -> OpenNodes:
        levels = ((depth, self._levels[depth]) for depth in self._open_depths)
        return [
            (depth, block._replace(states=None))
            for depth, level in levels
            for block in (level.waiting if level.ready is None else [level.ready, *level.waiting])
        ]

    def add(self, depth: int, block: Block) -> None:
        level = self._levels[depth]
        level.waiting.append(block)
        level.waiting_size += block.size
        level.waiting_bytes += block.nbytes
        self._open_depths.add(depth)
        self._bytes += block.nbytes

    def give_up(self, share: float) -> int:
        """Shrink the budget by a `share` of it, and return those bytes."""
        freed = int(share * self._memory)
        self._memory -= freed
        return freed

    def room(self, held: int = 0) -> int:
        """The bytes that a level which holds `held` may grow to.

        A quarter of the budget is spread over all levels, so that a deep one is never starved. Of
        the rest a level takes a third, since merging it needs its size up to twice more.
        """
        reserved = self._memory // (4 * len(self._levels))
        return max(reserved, (3 * self._memory // 4 - self._bytes + held) // 3)

    def due_depth(self, most_waiting: float) -> int:
        """The deepest level that is under way or full, or else the shallowest.

        A level is full when it has used up its `room`, or when `most_waiting` nodes wait there.
        """
        for depth in sorted(self._open_depths, reverse=True):
            level = self._levels[depth]
            is_full = level.waiting_bytes >= self.room(level.waiting_bytes) or level.waiting_size >= most_waiting
            if level.ready is not None or is_full:
                return depth
        return self.shallowest

    def ready(self, depth: int, merge: Callable[[list[Block]], Block]) -> Block:
        """What is left of a level's ready block. If there is none, `merge` makes one of those that wait."""
        level = self._levels[depth]
        if level.ready is None:
            block = merge(level.waiting)
            self._bytes += block.nbytes - level.waiting_bytes
            level.ready, level.ready_bytes = block, block.nbytes
            level.waiting, level.waiting_size, level.waiting_bytes = [], 0, 0
        return level.ready

    def close(self, depth: int, count: int) -> None:
        """Remove the first `count` nodes of the ready block. Its memory is freed only with its last node."""
        level = self._levels[depth]
        assert level.ready is not None
        level.ready = level.ready.select(slice(count, None))
        if not level.ready.size:
            self._bytes -= level.ready_bytes
            level.ready, level.ready_bytes = None, 0
            if not level.waiting:
                self._open_depths.remove(depth)
