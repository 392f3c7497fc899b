"""Bounds that are a pool of cuts: one pool for the root, and one that is fitted to each level of a search."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.device import chunks, padded, to_device, to_host
from fsjax_search.runtime.lazy import lazy
from fsjax_search.runtime.sampling import Draw, Fit, Sample
from fsjax_search.task import NodeBound

# A fit looks at this many prefixes.
SAMPLE_SIZE = 4096
# A call of an ascent is kept to about this long, so that the clock can stop it.
_SECONDS_PER_CALL = 0.05
# The fields of a pool's cuts that have the cuts as their last axis.
_TABLES = "shares", "prices", "constants"
# About what one core takes for a node of the search, and for each of its jobs on each machine.
_SECONDS_PER_NODE, _SECONDS_PER_OPERATION = 1e-6, 6e-9
# Further rounds prune next to nothing more of a level.
_MOST_ROUNDS = 8
# A beam on Vallada's tardiness instances is no better with 64 cuts, and takes two and a half times as long.
_CUTS_OF_A_BEAM = 16


class Pool(NamedTuple):
    """C cuts, and the ascents that they came from, whose arrays all have the cuts as their last axis."""

    cuts: Any
    ascent: Any

    @property
    def size(self) -> int:
        return int(self.cuts.prices.shape[-1])


def joined(pools: list[Pool]) -> Pool:
    """One pool with the cuts of all."""

    def side_by_side(*leaves: Any) -> Any:
        return np.concatenate(leaves, axis=-1)

    tables = {name: side_by_side(*(getattr(each.cuts, name) for each in pools)) for name in _TABLES}
    return Pool(replace(pools[0].cuts, **tables), jax.tree.map(side_by_side, *(each.ascent for each in pools)))


class Fitter(ABC):
    """Makes the pools of one task. The same calls give the same cuts on any number of cores.

    Args:
        lanes: the cuts of one call of the ascent.
        size: the cuts of a search's pool.
        step_seconds: about how long one step of such a call takes.
    """

    root_steps: ClassVar[int]
    # [2, lanes]: the first and the last temperature of each of the root's ascents. Which ends highest varies.
    root_temperatures: ClassVar[Any]
    # A round clusters the sample once, and then ascends for these steps at this temperature.
    round_steps: ClassVar[int]
    round_temperature: ClassVar[float]

    def __init__(self, tables: Tables, lanes: int, size: int, step_seconds: float) -> None:
        self.task, self.clock = tables.task, tables.clock
        self.lanes, self.size, self._step_seconds = lanes, size, step_seconds
        self._random = np.random.default_rng(0)

    @abstractmethod
    def start(self) -> tuple[Any, Any]:
        """The first state of `lanes` ascents, and as many clusters of just the empty prefix."""

    @abstractmethod
    def top(self, depth: int) -> int:
        """The highest tier of a prefix of `depth` jobs or more."""

    @abstractmethod
    def ascend(self, ascent: Any, clusters: Any, top: Any, temperatures: Any, steps: Any) -> tuple[Any, Any]:
        """The kernel that continues `lanes` ascents. It returns their exact cuts, and their new state."""

    @abstractmethod
    def cluster(self, cuts: Any, sample: Sample, count: Any, draws: Any) -> tuple[Any, Any]:
        """The kernel that gives each cut its cluster of a padded sample, and its source [C]."""

    @property
    def root_seconds(self) -> float:
        """About how long `root` takes, once compiled."""
        return self.root_steps * self._step_seconds

    @property
    def round_seconds(self) -> float:
        """About how long one core takes for a round of `fitted`, with a pool of the full size."""
        return self.round_steps * self._step_seconds * self.size / self.lanes

    @lazy
    def root(self) -> Pool:
        """A few cuts for the empty prefix, which hold at every tier. They differ only in how they cooled."""
        ascent, clusters = self.start()
        temperatures = self.root_temperatures[:, : self.lanes]
        return self.clock.call(self._ascended, ascent, clusters, self.top(0), temperatures, self.root_steps)

    def copies_of_root(self, size: int) -> Pool:
        """The root's cuts, repeated to fill a pool of about `size`."""
        return joined([self.root] * max(1, size // self.lanes))

    def fitted(self, pool: Pool, sample: Sample, top: int, rounds: int) -> Pool:
        """`pool`, moved for some `rounds` towards pruning `sample`. The result holds only up to the tier `top`."""
        clock, count = self.clock, np.int32(len(sample.last))
        rows = jax.tree.map(lambda leaf: padded(leaf, SAMPLE_SIZE), (sample.nodes, sample.last.astype(np.int32)))
        sample = Sample(rows[0], rows[1], np.int64(sample.threshold))  # type: ignore[arg-type]
        for _ in range(rounds):
            draws = self._random.random(pool.size, np.float32)
            clusters, sources = to_host(clock.call(self.cluster, pool.cuts, sample, count, draws))
            ascend = partial(self._ascended_part, pool.ascent, clusters, sources, top)
            pool = joined(clock.map(ascend, chunks(pool.size, self.lanes)))
        return pool

    def _ascended_part(self, ascent: Any, clusters: Any, sources: Any, top: int, part: slice) -> Pool:
        ascent = jax.tree.map(lambda leaf: leaf[..., sources[part]], ascent)
        temperatures = np.full((2, self.lanes), self.round_temperature, np.float32)
        clusters = jax.tree.map(lambda leaf: leaf[..., part], clusters)
        return self._ascended(ascent, clusters, top, temperatures, self.round_steps)

    def _ascended(self, ascent: Any, clusters: Any, top: int, temperatures: Any, steps: int) -> Pool:
        """`ascend`, in calls that are short enough for the clock. It runs on a worker thread."""
        first, last = temperatures
        # Each call also makes the cuts exact, which takes as long as several steps.
        for part in chunks(steps, max(self.round_steps // 2, int(_SECONDS_PER_CALL / self._step_seconds))):
            self.clock.check()
            progress = np.array([[part.start], [part.stop]], np.float32) / steps
            arguments = np.int32(top), first * (last / first) ** progress, np.int32(part.stop - part.start)
            cuts, ascent = to_host(self.ascend(ascent, clusters, *arguments))
        return Pool(cuts, ascent)


class PoolBound(Bound):
    """A bound whose `fitter` makes cuts that are a `ToGo`."""

    @property
    @abstractmethod
    def fitter(self) -> Fitter:
        """Made on first use."""

    def of_children(self) -> ToGo:
        cuts: ToGo = to_device(self.fitter.root.cuts)
        return cuts

    def of_survivors(self) -> list[NodeBound]:
        return []

    def fit(self, is_for_a_beam: bool = False) -> Fit:
        """A way to make a better `of_children` for each level of a search, from a sample of that level."""
        return partial(self._fitted, {}, is_for_a_beam)

    def _fitted(self, pools: dict[int, Pool], is_for_a_beam: bool, depth: int, num_parents: int, draw: Draw) -> ToGo:
        """A `Fit`. `pools` holds those that it has made, by depth. Each starts from the nearest one above it."""
        fitter = self.fitter
        above = max((each for each in [*pools] if each < depth), default=None)
        size = min(fitter.size, _CUTS_OF_A_BEAM) if is_for_a_beam else fitter.size
        pool = fitter.copies_of_root(size) if above is None else pools[above]
        rounds = 1 if is_for_a_beam else self._rounds(num_parents)
        if rounds and (sample := draw(to_device(pool.cuts), SAMPLE_SIZE)) is not None:
            pool = fitter.fitted(pool, sample, fitter.top(depth), rounds)
        pools[depth] = pool
        cuts: ToGo = to_device(pool.cuts)
        return cuts

    def _rounds(self, num_parents: int) -> int:
        """The rounds that a level repays. Each gains less than the last, so they grow with the root of its time.

        A level that takes under a tenth of a round gets none. Its cuts then go stale, and the next one is larger.
        """
        shop = self.task.shop
        seconds = num_parents * (_SECONDS_PER_NODE + _SECONDS_PER_OPERATION * shop.num_jobs * shop.num_machines)
        return int(min(math.sqrt(seconds / self.fitter.round_seconds) + 0.7, _MOST_ROUNDS))
