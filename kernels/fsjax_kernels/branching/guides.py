"""What a beam ranks the children of a prefix by. A guide is a float, and proves nothing."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from fsjax_kernels.core.routines import lanes
from fsjax_kernels.core.rows import Rows, each, largest, total, unrolled
from fsjax_kernels.model.shop import Shop, is_real, num_real

# The power in β of `load_guide`. With long changeovers on 50 and 100 jobs, a power of 2 ends 1 to 2 % higher.
_BLEND_POWER = 8

# (the children's costs [N], their fronts [m, N]) -> their guides [N]
Guide: TypeAlias = Callable[[Array, Rows], Array]


def idle_guide(shop: Shop, busy: Array, free: Array) -> Guide:
    """Make the guide by which a beam ranks the children of one node. With d of n jobs placed and α = d / n, it is

        α · cost + (1 − α) · (d / m) · total idle time        (Libralesso, Focke, Secardin and Jost)

    So idle time counts early in the search, and the cost late. Ranking by a weighted cost would put off the
    heavy jobs. So whatever weight the free jobs have beyond their even share is charged as if it completed next.
    With equal weights that term is zero.

    Args:
        shop: the instance.
        busy: [m, n], how long each job keeps each machine.
        free: [n], the parent's free jobs.

    Returns:
        A function from the children's costs [N] and fronts [m, N] to their guides [N].
    """
    n, m, is_placed = jnp.float32(num_real(shop)), shop.num_machines, is_real(shop) & ~free
    mean = partial(jnp.mean, where=is_real(shop))
    busy, weight = busy.sum(axis=0, dtype=jnp.float32), shop.jobs.weight.astype(jnp.float32)
    placed = 1 + is_placed.sum(dtype=jnp.float32)
    worked = lanes(busy + jnp.where(is_placed, busy, 0).sum() + shop.available.sum(dtype=jnp.float32))
    excess = lanes(jnp.where(free, weight - mean(weight), 0).sum() - (weight - mean(weight)))
    return Partial(_rank, placed / n, mean(weight) * placed / m, worked, excess, mean(busy) / m)


def _rank(alpha: Array, price: Array, worked: Array, excess: Array, step: Array, cost: Array, front: Rows) -> Array:
    """The formula of `idle_guide`. The idle time is the sum of the front less the time `worked`."""
    front = each(lambda time: time.astype(jnp.float32), front)
    return alpha * (cost + excess * (front[-1] + step)) + (1 - alpha) * price * (total(front) - worked)


def load_guide(shop: Shop, busy: Array, free: Array) -> Guide:
    """Make a guide for the makespan. With `ends` the front plus what the free jobs need of each machine, it is

        β · (the largest of the ends, or the cost) + (1 − β) · the mean of the ends

    The mean rises with the time that the prefix has lost to waiting and to long changeovers. That tells more than
    the largest end does until few jobs are left, so β is a power of the share of the jobs that are placed.
    The arguments are those of `idle_guide`.
    """
    busy = busy.astype(jnp.float32)
    left = lanes(jnp.where(free, busy, 0).sum(axis=1, keepdims=True) - busy)
    placed = (1 + (is_real(shop) & ~free).sum(dtype=jnp.float32)) / jnp.float32(num_real(shop))
    return Partial(_blend_of_ends, placed**_BLEND_POWER, left)


def _blend_of_ends(beta: Array, left: Array, cost: Array, front: Rows) -> Array:
    ends = each(lambda time, left: time.astype(jnp.float32) + left, front, unrolled(left))
    return beta * jnp.maximum(largest(ends), cost.astype(jnp.float32)) + (1 - beta) * total(ends) / len(left)
