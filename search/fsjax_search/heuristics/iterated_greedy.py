"""Ruiz and Stützle's iterated greedy search, over a batch of chains.

In an iteration, a chain takes some jobs out of its sequence, puts each back at its best position, and improves the
result by insertions. It may accept a worse sequence, as in simulated annealing. After each round of kernel calls,
the worst quarter of the chains is replaced by copies of the best quarter.
"""

import math
import time
from typing import NamedTuple

import jax
import numpy as np

from fsjax_kernels.heuristics.local_search import Chains, Draws, iterated_greedy
from fsjax_kernels.heuristics.neighbourhoods import FAST_INSERTIONS
from fsjax_search.heuristics.moves import insertions_for, job_type, moves_per_call
from fsjax_search.run import Run
from fsjax_search.runtime.common_sizes import parked
from fsjax_search.runtime.device import Ints, compiled, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED

_iterate = compiled(iterated_greedy, "objective", "insertions")

# Makespan chains fill the vector lanes; LLVM compiles 32 of them to scalar code, which is slower than 64.
# For other objectives the neighbours of one chain fill the lanes.
_MAKESPAN_LANES = 64
# The default number of kernel calls side by side. It is fixed, so that the result does not depend on the cores.
_TILES = 2
# The random numbers of a call are drawn beforehand, and chains are compared only between calls. So even on a small
# instance a call takes no more iterations than this.
_MOST_ITERATIONS_PER_CALL = 64
# One chain in this many is replaced after each round. With fewer chains than this, none is.
_REPLACED_ONE_IN = 4


class _Tuning(NamedTuple):
    """From runs on Taillard's 50-job instances. Halving or doubling any of them moves results by about 0.1 %."""

    removed: int  # the jobs that an iteration takes out
    most_passes: int  # of the local search
    temperature: float  # as a multiple of the mean processing time, times the total weight if the objective is a sum


_FOR_MAXIMUM, _FOR_SUM = _Tuning(4, 1, 0.08), _Tuning(8, 4, 0.2)
# Only the late jobs count, so a delay costs far less than the total weight. This is from Vallada's instances.
_FOR_DUE_DATES = _Tuning(8, 1, 0.015)


class IteratedGreedy:
    """Chains that all begin at the sequence `start` [n], and offer their best sequences to the run's incumbent.

    The same seed and number of iterations give the same result on any number of cores.
    """

    def __init__(self, run: Run, start: Ints) -> None:
        self._run, task, shop, objective = run, run.task, run.task.shop, run.task.objective
        self._insertions = insertions_for(task.features, objective)
        n, size, is_fast = task.num_jobs, shop.num_jobs, self._insertions == FAST_INSERTIONS
        chains = task.options.chains or (_TILES * _MAKESPAN_LANES if is_fast else _TILES)
        self._lanes = min(chains, _MAKESPAN_LANES if is_fast else 1)
        self._orders = np.tile(
            parked(start.astype(job_type(shop)), size), (math.ceil(chains / self._lanes) * self._lanes, 1)
        )
        self._values = np.full(len(self._orders), np.iinfo(shop.cost_type).max, shop.cost_type)
        self._random = np.random.default_rng(task.seed)
        self._tuning = (_FOR_DUE_DATES if objective.due_dates else _FOR_SUM) if objective.summed else _FOR_MAXIMUM
        self._removed = min(n, self._tuning.removed)
        moves = moves_per_call(shop, self._insertions)
        # On a large instance a pass tries only some of the jobs, so that a call stays short.
        self._tried = int(np.clip(moves, self._removed, size))
        self._per_call = int(np.clip(moves // (2 * size), 1, _MOST_ITERATIONS_PER_CALL))
        weight = float(np.sum(np.asarray(shop.jobs.weight)[:n], dtype=float)) if objective.summed else 1
        step = 1 / n if objective.counts else float(np.asarray(shop.jobs.processing)[:, :n].mean())
        self._temperature = self._tuning.temperature * step * weight

    def search(self, seconds: float = math.inf, iterations: int = UNBOUNDED) -> None:
        """Advance each chain by `iterations`, or until about `seconds` have passed or the incumbent is proven.

        A later call goes on from there. If the incumbent is better than every chain, half of them restart from it.
        """
        incumbent, deadline = self._run.incumbent, time.monotonic() + seconds
        if incumbent.solution is not None and incumbent.upper < self._values.min():
            self._orders[::2, : len(incumbent.solution)], self._values[::2] = incumbent.solution, incumbent.upper
        while iterations > 0 and time.monotonic() < deadline and not incumbent.proven:
            self._advance(min(iterations, self._per_call))
            iterations -= self._per_call

    def _advance(self, count: int) -> None:
        """One round: `count` iterations of every chain, after which the worst chains are replaced."""
        task = self._run.task
        passes = np.int32(self._tuning.most_passes)

        def tile(item: tuple[slice, Draws]) -> Chains:
            order, value = np.ascontiguousarray(self._orders[item[0]].T), self._values[item[0]]
            start = Chains(order, value, order, np.full_like(value, np.iinfo(value.dtype).max))  # type: ignore[arg-type]
            result: Chains = to_host(
                _iterate(task.shop, task.objective, self._insertions, start, item[1], np.int32(count), passes)
            )
            return result

        tiles = [(slice(at, at + self._lanes), self._draws()) for at in range(0, len(self._values), self._lanes)]
        chains = jax.tree.map(lambda *leaves: np.concatenate(leaves, axis=-1), *self._run.clock.map(tile, tiles))
        self._orders, self._values = chains.order.T, chains.value
        ranked = np.argsort(self._values, kind="stable")
        worst = ranked[len(ranked) - len(ranked) // _REPLACED_ONE_IN :]
        best = ranked[: len(worst)]
        self._orders[worst], self._values[worst] = self._orders[best], self._values[best]
        self._run.incumbent.offer(
            chains.best_value.min(), chains.best_order[: task.num_jobs, chains.best_value.argmin()]
        )

    def _draws(self) -> Draws:
        """The random numbers for one kernel call. `Draws` gives their shapes."""
        shop, random, shape = self._run.task.shop, self._random, (self._per_call, self._lanes)
        n, dtype = self._run.task.num_jobs, job_type(shop)
        left = n - np.arange(self._removed)[:, None]
        removed = random.integers(left, size=(shape[0], self._removed, shape[1]), dtype=dtype)
        jobs = random.permuted(np.tile(np.arange(n, dtype=dtype)[:, None], (shape[0], 1, shape[1])), axis=1)
        jobs = np.pad(jobs, ((0, 0), (0, shop.num_jobs - n), (0, 0)))
        allowance = np.minimum(random.exponential(self._temperature, shape), np.iinfo(shop.cost_type).max // 2)
        salt = random.integers(2**32, size=shape, dtype=np.uint32)
        return Draws(removed, jobs[:, : self._tried], salt, allowance.astype(shop.cost_type))  # type: ignore[arg-type]
