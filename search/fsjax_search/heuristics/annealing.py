"""Population annealing: many chains of simulated annealing cool together, and the better ones multiply.

Under tardiness most jobs cost nothing, and iterated greedy, whose moves are all insertions, sticks to one set of
late jobs. On Vallada's 50×10 instances this search ends about 1 % lower in the same time.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

from fsjax_kernels.heuristics.annealing import Population, anneal
from fsjax_search.run import Run
from fsjax_search.runtime.common_sizes import coarse_size, parked
from fsjax_search.runtime.device import Kernel, batch_factor, num_workers, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED

_anneal = Kernel(anneal, ("objective",), is_urgent=True)

# The chains of one call. LLVM compiles 32 of them to scalar code, which is slower than 64.
_LANES = 64
# Some 10 ms, where a step of all lanes counts as n (m + 4) units of work.
_WORK_PER_CALL, _MACHINE_OVERHEAD = 2**20, 4
# As multiples of what one job costs if it is late by the mean processing time.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.8, 0.08
# Where late jobs are counted, a whole job is too coarse a step to be accepted often.
_LATE_JOB_UNIT = 0.25
# A cooling that runs while other kernels compile takes about as long as one of those does.
_SECONDS_ASIDE = 1.0


class Annealing:
    """Cools populations that begin at the incumbent, and offers it their best.

    It is one kernel that needs nothing of the objective, and a spare job costs it next to nothing. So it takes the
    `coarse_size`, and is the first that a run can have.
    """

    def __init__(self, run: Run) -> None:
        task, jobs = run.task, run.task.host_shop.jobs
        self._run, self._task = run, task.in_size(coarse_size(task.num_jobs))
        time_unit = _LATE_JOB_UNIT if task.objective.counts else np.mean(jobs.processing)
        self._unit = float(time_unit * jobs.weight.mean()) or 1.0
        self._lanes, self._random = _LANES * batch_factor(), np.random.default_rng(task.seed)
        self._aside: Iterator[None] = iter(())
        self.is_compiled = False

    def compile(self) -> None:
        """Call the kernel for no step at all."""
        self._tile(self._first_chains(np.arange(self._task.num_jobs), self._lanes), self._unit, slice(None), steps=0)
        self.is_compiled = True

    def search(self, seconds: float, work: int = UNBOUNDED) -> None:
        """One cooling on all cores, which takes about `seconds` once the kernel is compiled."""
        self._run.clock.call(self.compile)
        for _ in self._cooling(min(seconds, self._run.clock.seconds_left), num_workers(), self._run.clock.map):
            pass

    def step_aside(self) -> None:
        """A little of a cooling on the calling thread, for when the worker threads are taken up by compiling."""
        if next(self._aside, True):
            self._aside = self._cooling(min(_SECONDS_ASIDE, self._run.clock.seconds_left), 1, map)

    def _first_chains(self, start: Any, count: int) -> Any:
        shop = self._task.shop
        orders = np.tile(parked(start, shop.num_jobs).astype(np.min_scalar_type(shop.num_jobs - 1))[:, None], count)
        unknown = np.full(count, np.iinfo(shop.cost_type).max, shop.cost_type)
        return Population(orders, unknown, orders, unknown, np.ones(count, np.uint32))  # type: ignore[arg-type]

    def _tile(self, chains: Population, temperature: float, lanes: slice, steps: int | None = None) -> Any:
        task, own = self._task, jax.tree.map(lambda leaf: np.ascontiguousarray(leaf[..., lanes]), chains)
        if steps is None:
            steps = max(1, _WORK_PER_CALL // (task.num_jobs * (task.shop.num_machines + _MACHINE_OVERHEAD)))
        return to_host(_anneal(task.shop, task.objective, own, np.float32(temperature), np.int32(steps)))

    def _heat(self) -> float:
        """Where many jobs cost something, a move changes many terms of a sum, and so needs a higher temperature.

        With most of 60 jobs late, three to nine times the temperature ended 3 % lower, and 27 times no longer did.
        """
        task = self._task
        if not task.objective.summed or task.objective.counts:
            return 1
        return float(np.clip(self._run.incumbent.upper / task.num_jobs / self._unit, 1, 16) ** 0.5)

    def _cooling(self, seconds: float, tiles: int, spread: Callable[..., Any]) -> Iterator[None]:
        """Yield after each round of calls, until those have taken `seconds`. `spread` maps a call over the tiles.

        As the temperature falls from T to T', a chain of value v gets copies in proportion to exp(v / T − v / T').
        """
        incumbent, random, count = self._run.incumbent, self._random, self._lanes * tiles
        first, unit = self._first_chains(incumbent.solution, count), self._unit * self._heat()
        elapsed, previous = 0.0, _FIRST_TEMPERATURE * unit
        orders, values = first.order, first.value
        while elapsed < seconds and not incumbent.proven:
            started, fallen = time.monotonic(), (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** (elapsed / seconds)
            temperature = unit * _FIRST_TEMPERATURE * fallen
            shares = np.exp((values - values.min()) * (1 / previous - 1 / temperature)).cumsum()
            parents = np.searchsorted(shares, (np.arange(count) + random.random()) / count * shares[-1])
            seeds = random.integers(1, 2**32, count, np.uint32)
            tile = partial(
                self._tile, first._replace(order=orders[:, parents], value=values[parents], random=seeds), temperature
            )
            parts = spread(tile, [slice(lane, lane + self._lanes) for lane in range(0, count, self._lanes)])
            chains = jax.tree.map(lambda *leaves: np.concatenate(leaves, axis=-1), *parts)
            orders, values, previous = chains.order, chains.value, temperature
            incumbent.offer(
                chains.best_value.min(), chains.best_order[: self._task.num_jobs, chains.best_value.argmin()]
            )
            elapsed += time.monotonic() - started
            yield
