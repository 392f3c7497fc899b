"""The checker's own arithmetic of downtime and of the clock, which shares no code with what makes the schedules."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import accumulate, islice
from typing import TypeAlias

from fsjax._core.instance import Instance
from fsjax._util.numbers import Ints

Steps: TypeAlias = Fraction | int
Spell: TypeAlias = tuple[Steps, Steps]


class Downtime:
    """One machine's spells, in order and apart. One of no length is a break between two of the shop's shifts."""

    def __init__(self, spells: list[Spell]) -> None:
        self._spells, self._ends = spells, [end for _, end in spells]

    def met(self, start: Steps, end: Steps) -> list[Spell]:
        """The spells that lie between two moments, in whole or in part."""
        first = last = bisect_right(self._ends, start)
        while last < len(self._spells) and self._spells[last][0] < end:
            last += 1
        return self._spells[first:last]

    def at(self, moment: Steps) -> Spell | None:
        following = bisect_right(self._ends, moment)
        return next((spell for spell in self._spells[following : following + 1] if spell[0] <= moment), None)

    def work_between(self, start: Steps, end: Steps) -> Steps:
        return end - start - sum(min(until, end) - max(since, start) for since, until in self.met(start, end))

    def end_of(self, start: Steps, work: Steps) -> Steps:
        """When work ends that may begin at `start`, and pauses in each spell."""
        for since, until in islice(self._spells, bisect_right(self._ends, start), None):
            if work <= max(since - start, 0):
                break
            start, work = until, work - max(since - start, 0)
        return start + work

    def start_of(self, end: Steps, work: Steps) -> Steps:
        """When such work must begin, to be over by `end`."""
        for at in range(min(bisect_left(self._ends, end), len(self._spells) - 1), -1, -1):
            since, until = self._spells[at]
            if work <= max(end - until, 0):
                break
            end, work = min(since, end), work - max(end - until, 0)
        return end - work


class ShopTime:
    """An instance's downtime and time off, in its steps and up to the step `until` at least.

    Attributes:
        downtime: for each machine.
        counts_time_off: whether maximum lags count the time between shifts.
    """

    def __init__(self, instance: Instance, until: Steps) -> None:
        model = scaled = instance._model
        if until > model.rules.known_until:
            # Shifts are listed as far as a good plan can reach. An empty spell further on has them listed up to it.
            last = math.ceil(until / model.time_scale)
            listed = instance.downtime or ((),) * instance.num_machines
            scaled = instance.replace(downtime=[(*spells, (last, last)) for spells in listed])._model
        step: Steps = 1 if scaled.time_scale == model.time_scale else Fraction(model.time_scale, scaled.time_scale)

        def in_steps(spells: Ints) -> list[Spell]:
            return [(begin * step, end * step) for begin, end in spells.tolist()]

        self.downtime = [Downtime(in_steps(spells)) for spells in scaled.rules.downtime]
        off = in_steps(scaled.rules.time_off)
        self.counts_time_off = bool(off)
        self._off_before: list[Steps] = [0, *accumulate(end - begin for begin, end in off)]
        self._breaks = [begin - before for (begin, _), before in zip(off, self._off_before, strict=False)]

    def time_off(self, end: Steps, start: Steps) -> Steps:
        """What the clock adds to the wait from one operation's end to another's start."""
        return self._off_before[bisect_right(self._breaks, start)] - self._off_before[bisect_left(self._breaks, end)]
