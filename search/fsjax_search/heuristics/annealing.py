"""Population annealing: many chains of simulated annealing cool together, and the better ones multiply.

Under tardiness most jobs cost nothing, and iterated greedy, whose moves are all insertions, sticks to one set of
late jobs. On Vallada's 50×10 instances this search ends about 1 % lower in the same time.
"""

import time
from functools import partial

import jax
import numpy as np

from fsjax_kernels.heuristics.annealing import Population, anneal
from fsjax_search.run import Run
from fsjax_search.runtime.device import batch_factor, compiled, num_workers, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import Task

_anneal = compiled(anneal, "objective")

# The chains of one call. LLVM compiles 32 of them to scalar code, which is slower than 64.
_LANES = 64
# Some 10 ms, where a step of all lanes counts as n (m + 4) units of work.
_WORK_PER_CALL, _MACHINE_OVERHEAD = 2**20, 4
# As multiples of what one job costs if it is late by the mean processing time.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.8, 0.08
# Where late jobs are counted, a whole job is too coarse a step to be accepted often.
_LATE_JOB_UNIT = 0.25


def _temperature_unit(task: Task) -> float:
    jobs = to_host(task.shop.jobs)
    return float((_LATE_JOB_UNIT if task.objective.counts else jobs.processing.mean()) * jobs.weight.mean()) or 1.0


def _tile(task: Task, chains: Population, temperature: float, lanes: slice) -> Population:
    shop, own = task.shop, jax.tree.map(lambda leaf: np.ascontiguousarray(leaf[..., lanes]), chains)
    steps = max(1, _WORK_PER_CALL // (shop.num_jobs * (shop.num_machines + _MACHINE_OVERHEAD)))
    result: Population = to_host(_anneal(shop, task.objective, own, np.float32(temperature), np.int32(steps)))
    return result


def anneal_for(run: Run, random: np.random.Generator, seconds: float, work: int = UNBOUNDED) -> None:
    """Cool a population that begins at the incumbent within about `seconds`, and offer its best.

    As the temperature falls from T to T', a chain of value v gets copies in proportion to exp(v / T − v / T').
    """
    task, incumbent, start = run.task, run.incumbent, run.incumbent.solution
    assert start is not None
    lanes, unit = _LANES * batch_factor(), _temperature_unit(task)
    count, started, previous = lanes * num_workers(), time.monotonic(), _FIRST_TEMPERATURE * unit
    orders = np.tile(start.astype(np.min_scalar_type(len(start) - 1))[:, None], count)
    values = unknown = np.full(count, np.iinfo(task.shop.cost_type).max, task.shop.cost_type)
    while (elapsed := time.monotonic() - started) < seconds and not incumbent.proven:
        temperature = unit * _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** (elapsed / seconds)
        shares = np.exp((values - values.min()) * (1 / previous - 1 / temperature)).cumsum()
        parents = np.searchsorted(shares, (np.arange(count) + random.random()) / count * shares[-1])
        arrays = orders[:, parents], values[parents], orders, unknown, random.integers(1, 2**32, count, np.uint32)
        tile = partial(_tile, task, Population(*arrays), temperature)  # type: ignore[arg-type]
        tiles = run.clock.map(tile, [slice(first, first + lanes) for first in range(0, count, lanes)])
        chains = jax.tree.map(lambda *leaves: np.concatenate(leaves, axis=-1), *tiles)
        orders, values, previous = chains.order, chains.value, temperature
        incumbent.offer(chains.best_value.min(), chains.best_order[:, chains.best_value.argmin()])
