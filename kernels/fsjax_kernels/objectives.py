"""An objective is a cost that grows as jobs complete."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fsjax_kernels.shop import Job, Shop


class Objective(NamedTuple):
    """How a prefix is charged. Costs have the shop's cost type."""

    name: str
    initial: Callable[[Shop], Array]  # the cost of the empty prefix, []
    charge: Callable[[Array, Job, Array], Array]  # (cost, job, completion time) -> cost, all [...]
    summed: bool  # a sum over the jobs, rather than a maximum

    def no_worse(self, shop: Shop, cost: Array, other_cost: Array, lag: Array, weight: Array) -> Array:
        """Whether a prefix is no worse than another of the same jobs, if its front is at most `lag` later.

        Delaying a front by x delays every later completion by at most x. For a sum, that costs at
        most x times the free jobs' `weight`. A negative x gains exactly as much, unless release
        dates hold the jobs back. A maximum can trade nothing: both cost and front must be no worse.
        """
        if not self.summed:
            return (cost <= other_cost) & (lag <= 0)
        return cost + weight * (lag if shop.jobs.release is None else jnp.maximum(lag, 0)) <= other_cost


def _nothing(shop: Shop) -> Array:
    return jnp.zeros((), shop.cost_type)


def _latest(cost: Array, job: Job, completion: Array) -> Array:
    return completion.astype(cost.dtype)


def _weighted(cost: Array, job: Job, completion: Array) -> Array:
    return cost + job.weight * completion


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("makespan", _nothing, _latest, summed=False),
        Objective("completion", _nothing, _weighted, summed=True),
        Objective("flowtime", lambda shop: -shop.released, _weighted, summed=True),
    )
}
