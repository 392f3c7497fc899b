"""Shops whose jobs are rigid: every lag is exact, so one start fixes all of a job's times."""

import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.matrices import Spans
from fsjax_kernels.operator import append
from fsjax_kernels.rows import stacked
from fsjax_kernels.shop import Shop


def delays(shop: Shop, spans: Spans) -> Array:
    """The least time between two completions, [n+1, n+1], with job j as city j + 1.

    City 0 is time 0, and returning to it is free. A rigid job's front moves with its completion,
    so without release dates the makespan of a sequence is the length of its tour.
    """
    front, completion = append(shop.jobs, shop.available[:, None])

    def through(longest: Array, machine: tuple[Array, Array]) -> tuple[Array, None]:
        return jnp.maximum(longest, (machine[0] - completion)[:, None] + machine[1]), None

    empty = jnp.zeros((shop.num_jobs, shop.num_jobs), shop.time_type)
    between = lax.scan(through, empty, (stacked(front), spans.tail))[0]
    return jnp.pad(jnp.concatenate([completion[None], between]), ((0, 0), (1, 0)))
