"""The value of whole sequences, and the state that prefixes leave behind."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fsjax_kernels import jobsets
from fsjax_kernels.loops import scan
from fsjax_kernels.objectives import Objective
from fsjax_kernels.operator import append
from fsjax_kernels.routines import TILE, map_tiles, transposed
from fsjax_kernels.rows import Rows, each, stacked, unrolled
from fsjax_kernels.shop import Job, Shop

NO_JOB = -1


class Prefixes(NamedTuple):
    """All that the future of a batch of prefixes depends on."""

    front: Array  # [B, m]
    cost: Array  # [B]
    free: Array  # [B, w] the jobs not yet placed, as bits


def _run(
    shop: Shop, select: Callable[[Array], Job], objective: Objective, sequences: Array, padded: bool
) -> tuple[Rows, Array, Array]:
    """The front [m, T], cost [T] and free jobs [w, T] after `sequences` [T, d]."""

    def place(state: tuple[Rows, Array, Array], index: Array) -> tuple[tuple[Rows, Array, Array], None]:
        front, cost, free = state
        job = select(jnp.maximum(index, 0) if padded else index)
        new_front, completion = append(job, front)
        new_cost = objective.charge(cost, job, completion)
        if padded:
            new_front = each(lambda new, old: jnp.where(index == NO_JOB, old, new), new_front, front)
            new_cost = jnp.where(index == NO_JOB, cost, new_cost)
        return (new_front, new_cost, free & ~jobsets.singleton(index, len(free))), None

    def repeated(value: Array) -> Array:
        return jnp.broadcast_to(value[..., None], (*value.shape, len(sequences)))

    start = (
        unrolled(repeated(shop.available)),
        repeated(objective.initial(shop)),
        repeated(jobsets.everything(shop.num_jobs)),
    )
    return scan(place, start, transposed(sequences))[0]


def evaluate(shop: Shop, objective: Objective, sequences: Array, count: Array | None = None) -> tuple[Array, Array]:
    """The values [B] of `sequences` [B, n] of jobs in range, and whether each is a permutation [B]."""
    select = shop.selector()

    def tile(sequences: Array) -> tuple[Array, Array]:
        _, cost, free = _run(shop, select, objective, sequences, padded=False)
        return cost, (free == 0).all(axis=0)

    return map_tiles(tile, sequences, count, 2 * TILE)


def replay(shop: Shop, objective: Objective, prefixes: Array, count: Array | None = None) -> Prefixes:
    """The state after `prefixes` [B, d], padded with `NO_JOB`."""
    select = shop.selector()

    def tile(prefixes: Array) -> Prefixes:
        front, cost, free = _run(shop, select, objective, prefixes, padded=True)
        return Prefixes(stacked(front).T, cost, free.T)

    return map_tiles(tile, prefixes, count)
