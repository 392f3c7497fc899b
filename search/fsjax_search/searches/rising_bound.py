"""A lower bound that rises with time: refute ever higher targets, until the proof itself is within reach.

A search below the incumbent leaves the least open bound near the root's until it ends. One below a lower target ends
far sooner, and that target is then a bound. Its *size* grows about exponentially with its target. So the last
refutations tell which target a given size can refute, and how long the proof would take.
"""

import math
import time
from typing import NamedTuple

from fsjax_search.engine.refutation import Refutation, TargetSearch
from fsjax_search.engine.tree import Tree
from fsjax_search.heuristics.beam import widest
from fsjax_search.run import Run
from fsjax_search.runtime.incumbent import UNBOUNDED

# Breadth-first, the size of a refutation is its widest level, and can be capped.
_FIRST_WIDTH = 256
# Each one is this many times wider than the last, so all earlier ones together add a fifth to its time. The last one
# that fits in the time is stretched to fill it, but by no more than the second figure, since the forecast gets poor.
_GROWTH, _MOST_GROWTH = 6, 30
# A refutation may be this much wider than its forecast before its target is lowered.
_SLACK = 2
# Near a deadline, a level may take one part in this many of the time that is left.
_LEVELS_TO_SPARE = 4
# A narrower refutation gives a poor forecast, but not so poor that a proof this many times as wide could end.
_TELLING_WIDTH, _HOPELESS = 4000, 1e8

# Depth-first, the size is the number of nodes. With fewer than this, the calls take all the time.
_FEW_NODES = 20_000
# A target that is too bold costs far more than several timid ones. So the first is the bound plus the gap over the
# first figure, and each rise is at most the second figure times the last.
_FIRST_RISES_IN_THE_GAP, _MOST_RISE_GROWTH = 64, 1.25


class _Record(NamedTuple):
    """A finished refutation."""

    bound: int
    size: int
    seconds: float


class RisingBound:
    """Refutes targets in `tree`, and gives each to the run's incumbent as its bound.

    With `depth_first`, each refutation aims at twice the nodes of the last. All earlier ones then take as long as the
    current one, and the one that the time limit cuts off wastes little.
    """

    def __init__(self, run: Run, tree: Tree, *, depth_first: bool) -> None:
        self._run, self._tree, self._depth_first = run, tree, depth_first
        self._records: list[_Record] = []
        self._width = _FIRST_WIDTH // _GROWTH  # that the last refutation was planned for
        # It is rounded only when used, or a rise of 1 or 2 could never grow.
        self._rise = max(1.0, (run.incumbent.upper - run.incumbent.lower) / _FIRST_RISES_IN_THE_GAP)
        self._unfinished: tuple[TargetSearch, _Record] | None = None

    def search(self, seconds: float, work: int = UNBOUNDED) -> None:
        """Refute one target in about `seconds`. Depth-first, one that needs longer goes on in the next turn."""
        (self._dive if self._depth_first else self._go_by_levels)(seconds)

    def can_use(self, seconds: float) -> bool:
        """Whether so much time, and the memory, allow a larger refutation than the last."""
        if self._depth_first:
            return seconds > 0
        return self._affordable_width(seconds) >= 1.5 * self._width and not self.fills_memory

    @property
    def fills_memory(self) -> bool:
        """Whether a wider refutation than the last would not fit."""
        return self._width >= self._most_width()

    def growth_to_the_proof(self) -> float:
        """About how many times larger than the last refutation the proof is. It is infinite while that is unknown."""
        if (gain := self._gain_per_doubling()) is None:
            return math.inf
        return float(2 ** min((self._run.incumbent.upper - self._records[-1].bound) / gain, 100))

    def nodes_of_the_proof(self) -> float | None:
        """About how many nodes a proof by levels takes: as many as in n / 5 of its widest levels.

        It is None while the refutations are too small to tell, unless they put the proof far out of reach.
        """
        growth = self.growth_to_the_proof()
        if not self._records or (self._records[-1].size < _TELLING_WIDTH and not _HOPELESS < growth < math.inf):
            return None
        return growth * self._records[-1].size * self._tree.depth / 5

    def seconds_to_prove(self) -> float:
        """About how long refuting the incumbent's own value would take."""
        growth = self.growth_to_the_proof()
        return growth if growth == math.inf else growth * self._records[-1].size * self._seconds_per_size()

    def _gain_per_doubling(self) -> float | None:
        """How much higher a target twice the size refutes, or None while that is unknown."""
        if len(self._records) < 2:
            return None
        last = self._records[-1]
        earlier = [each for each in self._records if each.bound < last.bound and 2 * each.size <= last.size]
        return (last.bound - earlier[-1].bound) / math.log2(last.size / earlier[-1].size) if earlier else None

    def _seconds_per_size(self) -> float:
        """From the least of the last two, since a compilation may have slowed one."""
        return min(each.seconds / each.size for each in self._records[-2:])

    def _most_width(self) -> int:
        return max(1, widest(self._run.task.shop, self._run.spare_memory()) // _SLACK)

    def _affordable_width(self, seconds: float) -> float:
        return seconds / self._seconds_per_size() if len(self._records) > 1 else math.inf

    def _dive(self, seconds: float) -> None:
        run, incumbent = self._run, self._run.incumbent
        if self._unfinished is None:
            target = incumbent.lower + int(self._rise)
            search = TargetSearch(self._tree, incumbent, run.clock, memory=run.spare_memory(), target=target)
            self._unfinished = search, _Record(target, 0, 0)
        (search, so_far), nodes, started = self._unfinished, incumbent.nodes, time.monotonic()
        search.search(seconds)
        so_far = _Record(
            so_far.bound, so_far.size + incumbent.nodes - nodes, so_far.seconds + time.monotonic() - started
        )
        self._unfinished = None if search.done else (search, so_far)
        if search.done:
            self._records.append(so_far._replace(size=max(so_far.size, _FEW_NODES)))
            self._rise = max(1.0, min(self._gain_per_doubling() or math.inf, _MOST_RISE_GROWTH * self._rise))

    def _go_by_levels(self, seconds: float) -> None:
        """If the refutation would take a quarter longer than `seconds`, it narrows, which lowers its target."""
        run, started, affordable = self._run, time.monotonic(), self._affordable_width(seconds)
        deadline = started + min(1.25 * max(seconds, 0), 0.97 * run.clock.seconds_left)
        wanted = affordable if affordable <= _MOST_GROWTH * self._width else _GROWTH * self._width
        self._width = most = int(min(wanted, self._most_width()))
        target = UNBOUNDED
        if (gain := self._gain_per_doubling()) is not None:
            last, most = self._records[-1], _SLACK * most
            target = last.bound + math.ceil(gain * max(math.log2(self._width / last.size), 1))
        target = max(target, run.incumbent.lower + 1)
        search = Refutation(self._tree, run.incumbent, run.clock, memory=run.spare_memory(), width=most, target=target)
        while not search.done:
            size, before = min(search.size, search.width), time.monotonic()
            search.finish_level()
            now = time.monotonic()
            if size > _FIRST_WIDTH:
                paced = size * (deadline - now) / (_LEVELS_TO_SPARE * max(now - before, 1e-6))
                search.width = int(max(min(most, paced), _FIRST_WIDTH))
        search.publish_bound()
        self._records.append(
            _Record(min(search.target, run.incumbent.upper), search.widest, time.monotonic() - started)
        )
