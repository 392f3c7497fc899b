"""Hamdi and Loukil's improvement step: one pass of swaps between neighbouring jobs."""

import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.maxplus import infinity
from fsjax_kernels.core.routines import at, routine
from fsjax_kernels.model.evaluation import evaluate
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Shop, num_real


@routine
def adjacent_swaps(shop: Shop, objective: Objective, order: Array) -> Array:
    """Try to exchange the first job with the second, then the second with the third, and so on.

    An exchange is kept if it lowers the value.

    Args:
        shop: the instance.
        objective: what to minimise.
        order: [n], one sequence.

    Returns:
        [n], a sequence that is no worse.
    """

    def attempt(position: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        order, value = state
        first, second = at(order, position - 1), at(order, position)
        other = jnp.where(order == first, second, jnp.where(order == second, first, order))
        new = evaluate(shop, objective, other[None])[0][0]
        return jnp.where(new < value, other, order), jnp.minimum(new, value)

    # Position 0 exchanges the first job with itself, and so gives the value to start from.
    result: Array = lax.fori_loop(0, num_real(shop), attempt, (order, infinity(shop.cost_type)))[0]
    return result
