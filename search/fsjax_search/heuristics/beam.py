"""Passes of `BeamSearch`, and the choice of their widths. Each gives its sequences and bound to the incumbent."""

import math
import time

from fsjax_kernels.core.routines import TILE
from fsjax_kernels.model.shop import Shop
from fsjax_search.engine.beam_search import BeamSearch
from fsjax_search.engine.tree import Tree
from fsjax_search.run import Run, Turn, Turns
from fsjax_search.runtime.incumbent import UNBOUNDED

# An estimate of the bytes that a beam needs for each node of its width: for its children, its state, and the rest.
_BYTES_PER_JOB, _BYTES_PER_MACHINE, _BYTES_PER_NODE = 16, 64, 512
# One level's time is a noisy measure. So a paced beam counts on at most this many times the time that the level
# took, and changes its width only by this power of the ratio. The width thus at most doubles from level to level.
_MOST_PACE, _DAMPING = 4, 0.5


def widest(shop: Shop, memory: int) -> int:
    """The most nodes of one level that fit in `memory` bytes."""
    node_bytes = _BYTES_PER_JOB * shop.num_jobs + _BYTES_PER_MACHINE * shop.num_machines + _BYTES_PER_NODE
    return max(1, memory // node_bytes)


class Beam:
    """Passes through `tree`. One that drops no node that could beat the incumbent is a proof."""

    def __init__(self, run: Run, tree: Tree) -> None:
        self._run, self._tree, self._width = run, tree, TILE

    def search(self, seconds: float = math.inf, width: int = UNBOUNDED) -> None:
        """One pass of `width` nodes a level or what memory holds, or else one that takes about `seconds`."""
        if seconds < math.inf:
            self._paced(seconds)
        else:
            self._new_pass(width)[0].search()

    def doubling(self, first: int = 1) -> Turns:
        """Passes whose width doubles from `first`, up to `Options.width` or to what memory holds."""
        task = self._run.task
        last = min(task.options.width or UNBOUNDED, widest(task.shop, task.memory))
        for doublings in range(last.bit_length() + 1):
            if first << doublings < 2 * last or not doublings:
                yield Turn(self.search, work=min(first << doublings, last))

    def _new_pass(self, width: int) -> tuple[BeamSearch, int]:
        """A pass, and the most that its width may grow to."""
        run, memory = self._run, self._run.spare_memory()
        most = widest(run.task.shop, memory)
        return BeamSearch(self._tree, run.incumbent, run.clock, memory=memory, width=min(width, most)), most

    def _paced(self, seconds: float) -> None:
        """It starts at the width at which the last such pass ended.

        After each level it compares that level's time with the time left for each further one, and widens or narrows.
        Passes of doubling width would spend half of a time limit on the narrower ones, and leave the last unfinished.
        """
        deadline, (search, most) = time.monotonic() + seconds, self._new_pass(self._width)
        while not search.done:
            depth, started, is_full = search.depth, time.monotonic(), search.size >= search.width
            search.finish_level()
            now = time.monotonic()
            pace = max(deadline - now, 0) / (self._tree.depth - depth) / max(now - started, 1e-6)
            # A level that did not fill the beam says nothing about how much wider it could be.
            if is_full or pace < 1:
                wanted = math.ceil(search.width * min(pace, _MOST_PACE) ** _DAMPING)
                # Fewer nodes than a tile take as long as a tile.
                search.width = self._width = min(max(wanted, TILE), most)
        search.publish_bound()
