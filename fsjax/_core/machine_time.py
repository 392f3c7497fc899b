"""A machine's own count of time, which stands still while the machine is down."""

from bisect import bisect_left, bisect_right

import numpy as np

from fsjax._util.numbers import Ints

NO_SPELLS: Ints = np.zeros((0, 2), np.int64)


def merged(spells: Ints) -> Ints:
    """Spells [D, 2] from and to, in order, from time 0 on, and joined where they touch."""
    joined: list[list[int]] = []
    for begin, end in sorted(np.maximum(spells[spells[:, 1] > 0], 0).tolist()):
        if joined and begin <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([begin, end])
    return np.array(joined, np.int64).reshape(-1, 2)


class MachineTime:
    """Converts between a moment and the time that a machine has *worked* before it.

    `spells` [D, 2] are `merged`. One of no length is a *break* between two shifts, which takes no working time.
    In worked time each spell is a single point, its *cut*.
    """

    def __init__(self, spells: Ints = NO_SPELLS, is_unbroken: bool = False) -> None:
        lost = np.append(0, np.cumsum(spells[:, 1] - spells[:, 0]))
        self.ends: list[int] = spells[:, 1].tolist()
        self.cuts: list[int] = (spells[:, 0] - lost[:-1]).tolist()
        self.lost: list[int] = lost.tolist()  # by so many spells
        self._is_unbroken = is_unbroken

    def worked(self, moment: int) -> int:
        over = bisect_right(self.ends, moment)
        return min([moment - self.lost[over], *self.cuts[over : over + 1]])

    def reached(self, worked: int) -> int:
        """The first moment with so much worked time, at which work that ends then is over."""
        return worked + self.lost[bisect_left(self.cuts, worked)]

    def resumed(self, worked: int) -> int:
        """The last moment with so much worked time, at which work that starts then begins."""
        return worked + self.lost[bisect_right(self.cuts, worked)]

    def after(self, moment: int, work: int) -> int:
        """When so much `work` ends, if it may begin at `moment` and may pause."""
        return self.reached(self.worked(moment) + work) if work and self.cuts else moment + work

    def before(self, moment: int, work: int) -> int:
        """When so much `work` must begin at the latest, to end by `moment`."""
        return self.resumed(self.worked(moment) - work) if work and self.cuts else moment - work

    def earliest_start(self, ready: int, time: int, least_end: int = 0) -> int:
        """The first working moment from `ready` on at which an operation may start, if it must last to `least_end`."""
        if not self.cuts:
            return max(ready, least_end - time)
        length = max(time, 1)
        begin = max(self.worked(ready), self.worked(least_end + length - time - 1) + 1 - length)
        if self._is_unbroken:
            cut = bisect_right(self.cuts, begin)
            while cut < len(self.cuts) and self.cuts[cut] < begin + time:
                begin, cut = self.cuts[cut], cut + 1
        return self.resumed(begin)

    def least_end(self, start: int, lag: int) -> int:
        """With the shop's time off as the spells: the first working time that is within `lag` before `start`."""
        return self.worked(self.resumed(start) - lag - 1) + 1
