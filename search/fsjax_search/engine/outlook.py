"""How much of a search is left, judged by how its levels have grown so far. No proof rests on this."""

import math
import time
from collections import Counter, deque
from collections.abc import Mapping

import numpy as np

from fsjax_search.runtime.incumbent import Incumbent, Outlook, Rest

# The growth beyond the deepest level is a line through that of so many levels above it.
_LEVELS_IN_A_TREND = 5
# A level's growth counts once this many of its nodes are closed, or all of them.
_FEWEST_CLOSED = 1000
# The speed is that of the last so many seconds, since the first ones go to compiling.
_SECONDS_OF_A_SPEED = 60


class Forecast:
    """Watches the open nodes of a search that closes one level at a time, and gives the incumbent its `outlook`.

    A level's *growth* is the children that it lists for each of its nodes. Its logarithm falls about evenly from level
    to level: on ta031, from 1.15 at depth 7 to 0 at depth 16. So the levels to come follow from those that are known.
    """

    def __init__(self, depth: int, incumbent: Incumbent) -> None:
        self._depth, self._incumbent = depth, incumbent
        self._sizes: Mapping[int, int] = {}
        self._closed, self._children = Counter[int](), Counter[int]()
        self._times = deque[tuple[float, int]]()

    def update(self, sizes: Mapping[int, int]) -> None:
        """Take the number of open nodes at each depth, after a step."""
        before, self._sizes, now = Counter(self._sizes), sizes, time.monotonic()
        for depth, count in before.items():
            if (closed := count - sizes.get(depth, 0)) > 0:
                self._closed[depth] += closed
                self._children[depth] += max(sizes.get(depth + 1, 0) - before[depth + 1], 0)
        self._times.append((now, self._closed.total()))
        while len(self._times) > 2 and self._times[1][0] < now - _SECONDS_OF_A_SPEED:
            self._times.popleft()
        if sizes:
            self._incumbent.outlook = Outlook(min(sizes), sum(sizes.values()), self._rest)

    def _rest(self) -> Rest | None:
        """None until enough levels are known, and while their growth does not fall."""
        known = sorted(
            depth for depth, count in self._closed.items() if count >= _FEWEST_CLOSED or depth not in self._sizes
        )
        (began, earlier), (now, closed) = self._times[0], self._times[-1]
        if len(known) < _LEVELS_IN_A_TREND or closed == earlier:
            return None
        growth = {depth: math.log(max(self._children[depth], 1) / self._closed[depth]) for depth in known}
        last = known[-_LEVELS_IN_A_TREND:]
        slope, latest = np.polyfit(np.subtract(last, last[-1]), [growth[depth] for depth in last], 1)
        if slope >= 0 and growth[last[-1]] > 0:
            return None
        below = nodes = 0.0
        for depth in reversed(range(self._depth)):
            below = min(
                1 + below * math.exp(min(growth.get(depth, latest + min(slope, 0) * (depth - last[-1])), 10)), 1e100
            )
            nodes += below * self._sizes.get(depth, 0)
        return Rest(nodes, nodes * (now - began) / (closed - earlier))
