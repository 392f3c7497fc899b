"""The bound "pairs" on the makespan."""

import math
from typing import Any

import jax
import numpy as np
from jax import Array

from fsjax_kernels.bounds.pair_ascent import Belief, PairAscent, PairClusters, ascend_pairs, cluster_pairs
from fsjax_kernels.bounds.pair_cuts import Pairs, Walks, exact_walks
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import MAKESPAN, SLOWER_THAN_MATRICES, Feature, Rule
from fsjax_search.bounds.cuts.pair_arcs import num_entries, pairs_of, precision
from fsjax_search.bounds.cuts.pools import Fitter, PoolBound
from fsjax_search.bounds.shared import Tables, least_child
from fsjax_search.runtime.batches import root_prefix
from fsjax_search.runtime.device import Ints, Kernel, to_device, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.runtime.sampling import Sample
from fsjax_search.task import Task

# One step of one cut takes about this long for each tier and pair of jobs, and for each of that pair's arcs.
_SECONDS_PER_PAIR, _SECONDS_PER_ARC = 8e-9, 1e-10
# (the most seconds for one step of one cut, the cuts of one ascent, the cuts of a pool)
_SIZES = (4e-4, 8, 64), (3e-3, 4, 16), (np.inf, 1, 2)
# Beyond this, the root's ascent takes more than a minute.
_MOST_SECONDS_PER_STEP = 0.3


def _improve(
    pairs: Pairs, ascent: PairAscent, clusters: PairClusters, top: Array, temperatures: Array, steps: Array
) -> tuple[Walks, PairAscent]:
    ascent, paths = ascend_pairs(pairs, ascent, clusters, top, temperatures, steps)
    return exact_walks(pairs, *paths, ascent.point.prices.T, top), ascent


_ascend = Kernel(_improve, (), has_routines=False)
_cluster = Kernel(cluster_pairs, (), has_routines=False)


def _seconds_per_step(task: Task) -> float:
    return task.shop.num_jobs**3 * (_SECONDS_PER_PAIR + _SECONDS_PER_ARC * num_entries(task.shop) ** 2)


class _PairFitter(Fitter):
    root_steps = 200
    root_temperatures = np.array(
        [[1, 1, 2, 0.5, 1, 1, 2, 0.5], [0.05, 0.03, 0.04, 0.04, 0.07, 0.1, 0.1, 0.1]], np.float32
    )
    round_steps, round_temperature = 30, 0.1

    def __init__(self, tables: Tables) -> None:
        seconds = _seconds_per_step(tables.task)
        lanes, size = next((lanes, size) for most, lanes, size in _SIZES if seconds <= most)
        super().__init__(tables, lanes, size, seconds * lanes)

    @lazy
    def _pairs(self) -> Pairs:
        return to_device(pairs_of(self.task, self.clock))

    def start(self) -> tuple[Any, Any]:
        """The belief starts at the mean of all pairs' arcs."""
        pairs, shop, n = to_host(self._pairs), self.task.shop, self.task.shop.num_jobs
        real = self.task.num_jobs
        mean_arcs = np.repeat(pairs.arcs[None, :, :, :real, :real].sum(axis=(3, 4)) / (real * real - real), n, axis=0)
        front = root_prefix(shop, self.task.objective).front[0, : len(pairs.allowed)]

        def in_lanes(*arrays: Any) -> list[Any]:
            return [np.repeat(array[..., None], self.lanes, axis=-1).astype(np.float32) for array in arrays]

        point = Belief(*in_lanes(mean_arcs, np.zeros(n)))
        root = PairClusters(*in_lanes(front, pairs.is_real, np.arange(n + 1) == n))
        return PairAscent(point, jax.tree.map(np.zeros_like, point)), root

    def top(self, depth: int) -> int:
        return self.task.num_jobs - depth

    def ascend(self, ascent: Any, clusters: Any, top: Any, temperatures: Any, steps: Any) -> Any:
        return _ascend(self._pairs, ascent, clusters, top, temperatures, steps)

    def cluster(self, cuts: Any, sample: Sample, count: Any, draws: Any) -> Any:
        return _cluster(cuts, sample.nodes, sample.last, count, sample.threshold, draws)


class PairsBound(PoolBound):
    """max over a pool of cuts of  h_R · δ + Σ_U v_j + u[R, a],  for a prefix that ends in job a and leaves the front δ.

    `fsjax_kernels.bounds.pair_cuts` shows that every cut is valid. A search fits one pool to each of its levels.
    """

    rule = Rule("bound", "pairs", SLOWER_THAN_MATRICES - {Feature.COUPLED_WAITING}, MAKESPAN)

    @lazy
    def fitter(self) -> Fitter:
        return _PairFitter(self.tables)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        """A node does not hold its last job, but each of its children does."""
        return least_child(self.tables, self.of_children(), nodes)

    def at_root(self, upper: int = UNBOUNDED, seconds: float = math.inf) -> int:
        """`of_prefixes` already takes the least of the children, so it holds with changeovers too."""
        return int(self.of_prefixes(self.tables.root)[0])

    def shortfall(self) -> str | None:
        shop = self.task.shop
        if len(self.task.machines) < shop.num_machines:
            return "its flows run over all machines, not a choice of them"
        if self.task.num_jobs < 2:
            return "there is no pair of jobs"
        if _seconds_per_step(self.task) > _MOST_SECONDS_PER_STEP:
            return "it would take minutes to price so many pairs of jobs"
        if self.bytes_held() > self.task.memory:
            return "its arcs between pairs of jobs do not fit in memory"
        return "its sums could overflow" if precision(self.task) is None else None

    def bytes_held(self) -> int:
        """The arcs in a few types, each level's ascents, and for each of two calls a few arrays of costs."""
        n, fitter = self.task.shop.num_jobs, self.fitter
        return (32 + 8 * fitter.size) * (n * num_entries(self.task.shop)) ** 2 + 64 * fitter.lanes * n**3
