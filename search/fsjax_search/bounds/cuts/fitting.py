"""Fitting a pool of window cuts: to the empty prefix, or to a sample of prefixes."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from fsjax_kernels.bounds.window_ascent import (
    Ascent,
    Clusters,
    Point,
    ascend,
    first_ascent,
    proposal,
    proposing,
    widened,
)
from fsjax_kernels.bounds.window_clusters import cluster
from fsjax_kernels.bounds.window_cuts import Cuts, exact_cuts
from fsjax_kernels.bounds.window_flows import Windows
from fsjax_search.bounds.cuts.window_tables import Dimensions, dimensions, sizes_of, windows_of
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.device import Ints, Kernel, chunks, compile_ahead, compiled, padded, to_device, to_host
from fsjax_search.runtime.lazy import lazy
from fsjax_search.runtime.sampling import LevelCuts, Sample

# A fit looks at this many prefixes.
SAMPLE_SIZE = 4096
# A call of an ascent is kept to about this long, so that the clock can stop it.
_SECONDS_PER_CALL = 0.1
# An ascent with steps this slow repays kernels of its own for the lower tiers.
_SLOW_STEP_SECONDS = 5e-3
# The fields of a pool's cuts that have the cuts as their last axis.
_TABLES = "shares", "prices", "constants"
# (the most seconds for one step of one cut, the cuts of one ascent, the cuts of a pool). Eight floats fill a vector.
# On 25×5, a pool of 256 cuts of width 1 leaves only an eighth fewer nodes than one of 64.
# With 35 jobs, 16 cuts of width 2 leave a twelfth fewer than 8.
_SIZES = (3e-4, 8, 64), (7e-4, 8, 32), (2e-3, 8, 16), (3e-2, 1, 8), (math.inf, 1, 2)
# By width. They come within about 0.2 % of the root's linear programme at 50 jobs. Width 3 goes on from width 2.
_ROOT_STEPS = {1: 600, 2: 300, 3: 80}
# The first and the last temperature of each of the root's ascents. Which ends highest varies.
_ROOT_TEMPERATURES = np.array([[10, 3, 3, 1, 10, 1, 3, 10], [0.03, 0.05, 0.1, 0.1, 0.1, 0.03, 0.03, 0.2]], np.float32)
_WIDENED_TEMPERATURES = np.array([[0.3, 0.12, 0.6, 0.2] * 2, [0.05, 0.035, 0.05, 0.03] * 2], np.float32)
# Two cores can each take one.
_FEWEST_ROOT_CUTS = 2
# Under tardiness less flow makes costs differ less. On Vallada's 50×10, this gains 4 % at the root with a width of 2.
_COOLER = 0.27
# A round clusters the sample once, and then ascends for these steps at this temperature.
# Halving or doubling either figure moves a refuted flowtime by under 0.2 % on 50 jobs.
_ROUND_STEPS, _ROUND_TEMPERATURE = 25, 0.11


def _made_exact(windows: Windows, point: Point, top: Array, reach: int) -> tuple[Cuts, Array]:
    flows, prices = proposal(windows, point)
    return exact_cuts(windows, flows[:, :reach], prices, top)


_ascend = compiled(ascend, "reach")
_exact = compiled(_made_exact, "reach")
_cluster = Kernel(cluster, (), has_routines=False)


class Pool(NamedTuple):
    """C cuts and where they came from, as NumPy arrays that all have the cuts as their last axis."""

    cuts: Cuts
    flows: Ints  # [E, S + 1, C] in steps of 2^−bits. The cuts follow from these and their prices
    ascent: Ascent

    @property
    def size(self) -> int:
        return int(self.flows.shape[-1])


def _by_cut(function: Any, *pools: Pool) -> Pool:
    """`function` of each array of the `pools`."""
    tables = {name: function(*(getattr(each.cuts, name) for each in pools)) for name in _TABLES}
    return Pool(replace(pools[0].cuts, **tables), *jax.tree.map(function, *(each[1:] for each in pools)))


def joined(pools: list[Pool]) -> Pool:
    """One pool with the cuts of all."""
    return _by_cut(lambda *leaves: np.concatenate(leaves, axis=-1), *pools)


def repeated(pool: Pool, size: int) -> Pool:
    """The first `size` cuts of the pool, going round if it has fewer."""
    return _by_cut(lambda leaf: leaf.take(np.arange(size) % pool.size, axis=-1), pool)


def _step_seconds(shape: Dimensions, width: int) -> float:
    """As measured on 20 to 100 jobs. Unequal sizes add passes over the tiers."""
    if width == 1:
        return 6e-9 * shape.windows * (1 + shape.terms / 40) * (1 if shape.has_unit_sizes else 2)
    return 3e-9 * shape.windows * (1 + shape.terms / 130) * (1 if shape.has_unit_sizes else 4)


class Fitter:
    """Makes the pools of one task and one `width`. The same calls give the same cuts on any number of cores.

    Attributes:
        narrower: for a width of 3, the fitter of width 2, whose root this one's starts from.
        lanes: the cuts of one call of the ascent.
        size: the cuts of a search's pool.
        step_seconds: about how long one core takes for one step of one cut, at all tiers.
    """

    def __init__(self, tables: Tables, width: int, narrower: "Fitter | None" = None) -> None:
        self.tables, self.task, self.clock, self.width, self.narrower = (
            tables,
            tables.task,
            tables.clock,
            width,
            narrower,
        )
        self._sizes, self._shape = sizes_of(self.task)[0], dimensions(self.task, width)
        self.step_seconds = _step_seconds(self._shape, width)
        self.lanes, self.size = next((lanes, size) for most, lanes, size in _SIZES if self.step_seconds <= most)
        self._random = np.random.default_rng(0)

    @property
    def root_seconds(self) -> float:
        """About how long `root` takes, once compiled."""
        own = self._root_steps * self.step_seconds * self.lanes
        return own + (0 if self.narrower is None else self.narrower.root_seconds)

    @property
    def _root_steps(self) -> int:
        """A search adds little to the root's bound on tardiness, whose first jobs cost nothing in any order."""
        return _ROOT_STEPS[self.width] * (5 if self.width == 3 and self.task.objective.due_dates else 2) // 2

    @property
    def round_seconds(self) -> float:
        """About how long one core takes for a round of `fitted`, with a pool of the full size."""
        return _ROUND_STEPS * self.step_seconds * self.size

    @property
    def bytes_held(self) -> int:
        """The coefficients in a few types, and for each of two calls a few arrays of costs."""
        shape = self._shape
        return 32 * shape.terms * shape.windows // shape.tiers + 64 * self.lanes * shape.windows

    def top(self, depth: int) -> int:
        """The highest tier of a prefix of `depth` jobs or more."""
        return int(np.sort(self._sizes[: self.task.num_jobs])[depth:].sum())

    @lazy
    def windows(self) -> Windows:
        windows: Windows = self.clock.call(windows_of, self.task, self.width)
        return windows

    @lazy
    def _on_device(self) -> Windows:
        return to_device(self.windows)

    @lazy
    def root(self) -> Pool:
        """A few cuts for the empty prefix, which hold at every tier, the best first. They differ in how they cooled."""
        windows, top, count = self.windows, self.top(0), max(self.lanes, _FEWEST_ROOT_CUTS)
        starts = np.zeros((windows.num_tiers, windows.short.shape[-1], self.lanes), np.float32)
        starts[top, -1] = 1
        fronts = starts[:, -1:] * self._first_front.astype(np.float32)[:, None]
        means: Any = starts, fronts, (self._sizes > 0)[:, None].repeat(self.lanes, axis=1).astype(np.float32)
        clusters = Clusters(*means)
        ascent, temperatures = first_ascent(windows, self.lanes), _ROOT_TEMPERATURES
        if self.narrower is None:
            compile_ahead(partial(self._exact, ascent, top))
        else:
            compile_ahead(partial(self._ascended, ascent, clusters, top, temperatures[:, : self.lanes], 1))
            best = repeated(repeated(self.narrower.root, 1), self.lanes)
            ascent, temperatures = widened(windows, best.ascent.point), _WIDENED_TEMPERATURES

        def part(lanes: slice) -> Pool:
            return self._ascended(ascent, clusters, top, temperatures[:, lanes], self._root_steps)

        pool = joined(self.clock.map(part, chunks(count, self.lanes)))
        order = np.argsort(-self._at_root(pool.cuts), kind="stable")
        return _by_cut(lambda leaf: leaf[..., order], pool)

    @property
    def _first_front(self) -> Ints:
        return np.asarray(self.task.host_shop.first_front, np.int64)[: len(self.windows.entries)]

    def _at_root(self, cuts: Any) -> Ints:
        """Each cut's value [C] for the empty prefix, in NumPy: that needs no further compilation."""
        top = self.top(0)
        constants = cuts.constants[top].reshape(-1, cuts.prices.shape[1])[-1]
        values: Ints = self._first_front @ cuts.shares[top] + cuts.prices.sum(axis=0, dtype=np.int64) + constants
        return values

    def root_bound(self) -> int:
        """What all jobs cost at the least, or the least makespan."""
        cuts = self.root.cuts
        rest = 0 if cuts.remainders is None else int(cuts.remainders.sum())
        return int(cuts.unit) * -(-max(int(self._at_root(cuts)[0]), 0) >> int(cuts.bits)) + rest

    def fitted(self, pool: Pool, sample: Sample, top: int, rounds: int) -> Pool:
        """`pool`, moved for some `rounds` towards pruning `sample`. The result holds only up to the tier `top`."""
        clock, count = self.clock, np.int32(len(sample.last))
        rows = jax.tree.map(lambda leaf: padded(leaf, SAMPLE_SIZE), (sample.nodes, sample.last.astype(np.int32)))
        for _ in range(rounds):
            draws = self._random.random(pool.size, np.float32)
            clusters, sources = to_host(
                clock.call(_cluster, pool.cuts, *rows, count, np.int64(sample.threshold), draws)
            )
            ascend = partial(self._ascended_part, pool.ascent, clusters, sources, top)
            pool = joined(clock.map(ascend, chunks(pool.size, self.lanes)))
        return pool

    def restored(self, cuts: LevelCuts) -> Pool | None:
        """A pool from `cuts`, or None if they are of other windows. They only propose, so they need no trust."""
        windows, chosen = self.windows, np.arange(self.size) * cuts.prices.shape[1] // self.size
        shapes = (len(windows.passing), windows.num_tiers), len(windows.sizes)
        if cuts.width != self.width or (cuts.flows.shape[:2], len(cuts.prices)) != shapes:
            return None

        def part(lanes: slice) -> Pool:
            flows, prices = (each[..., chosen[lanes]] / 2 ** int(windows.bits) for each in (cuts.flows, cuts.prices))
            return self._exact(proposing(windows, flows, prices), self.top(cuts.depth))

        return joined(self.clock.map(part, chunks(self.size, self.lanes)))

    def _ascended_part(self, ascent: Ascent, clusters: Clusters, sources: Ints, top: int, part: slice) -> Pool:
        ascent = jax.tree.map(lambda leaf: leaf[..., sources[part]], ascent)
        temperatures = np.full((2, self.lanes), _ROUND_TEMPERATURE, np.float32)
        clusters = jax.tree.map(lambda leaf: leaf[..., part], clusters)
        return self._ascended(ascent, clusters, top, temperatures, _ROUND_STEPS)

    def _ascended(self, ascent: Ascent, clusters: Clusters, top: int, temperatures: Any, steps: int) -> Pool:
        """The ascents after some `steps`, in calls that are short enough for the clock. It runs on a worker thread."""
        first, last = temperatures * np.float32(_COOLER if self.width > 1 and self.task.objective.due_dates else 1)
        for part in chunks(steps, max(_ROUND_STEPS // 2, int(_SECONDS_PER_CALL / self.step_seconds / self.lanes))):
            self.clock.check()
            progress = np.array([[part.start], [part.stop]], np.float32) / steps
            arguments = np.int32(top), first * (last / first) ** progress, np.int32(part.stop - part.start)
            ascent = to_host(_ascend(self._on_device, ascent, clusters, *arguments, reach=self._reach(top)))
        return self._exact(ascent, top)

    def _exact(self, ascent: Ascent, top: int) -> Pool:
        cuts, flows = to_host(_exact(self._on_device, ascent.point, np.int32(top), reach=self._reach(top)))
        return Pool(cuts, flows, ascent)

    def _reach(self, top: int) -> int:
        """How many tiers the kernels compute. Each number takes a compilation."""
        most = self.windows.num_tiers - 1
        if not self._shape.has_unit_sizes or self.step_seconds < _SLOW_STEP_SECONDS:
            return most + 1
        return 1 + next(tiers for tiers in (most // 2, 3 * most // 4, most) if top <= tiers)
