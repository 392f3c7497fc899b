"""An objective is a cost that grows as jobs complete."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fsjax_kernels.shop import Job, Shop


class Objective(NamedTuple):
    """How a prefix is charged. Costs have the shop's cost type."""

    initial: Callable[[Shop], Array]  # the cost of the empty prefix, []
    charge: Callable[[Array, Job, Array], Array]  # (cost, job, completion time) -> cost, all [...]
    summed: bool  # a sum over the jobs, rather than a maximum


def _nothing(shop: Shop) -> Array:
    return jnp.zeros((), shop.cost_type)


def _latest(cost: Array, job: Job, completion: Array) -> Array:
    return completion.astype(cost.dtype)


def _weighted(cost: Array, job: Job, completion: Array) -> Array:
    return cost + job.weight * completion


OBJECTIVES = {
    "makespan": Objective(_nothing, _latest, summed=False),
    "completion": Objective(_nothing, _weighted, summed=True),
    "flowtime": Objective(lambda shop: -shop.released, _weighted, summed=True),
}
