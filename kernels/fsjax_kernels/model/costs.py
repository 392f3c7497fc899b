"""The cost of a prefix under an objective, as it grows job by job. Costs have the shop's cost type."""

from jax import Array

from fsjax_kernels.core.arrays import maximum, namespace
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Job, Shop


def _term(objective: Objective, job: Job, completion: Array) -> Array:
    # Where jobs may wait, being early costs nothing yet: `timing.charge` adds what waiting cannot avoid.
    term = objective.rising_term if objective.idles else objective.term
    assert term is not None
    cost: Array = term(completion - job.due if objective.due_dates else completion, maximum)  # type: ignore[operator]
    return cost


def initial_cost(shop: Shop, objective: Objective) -> Array:
    """The cost [] of the empty prefix.

    A sum starts from 0, or from minus the weighted release dates if it is measured from them. A maximum
    starts from the least term that any job could have.
    """
    nothing: Array = namespace(shop.available).zeros((), shop.cost_type)
    if objective.summed:
        return -shop.released if objective.date == "release" else nothing
    return _term(objective, shop.jobs, nothing).min()


def cost_after(objective: Objective, cost: Array, job: Job, completion: Array) -> Array:
    """The cost [...] of prefixes of `cost` [...], once `job` follows them and completes at `completion` [...]."""
    term = _term(objective, job, completion)
    return cost + job.weight * term if objective.summed else maximum(cost, term)
