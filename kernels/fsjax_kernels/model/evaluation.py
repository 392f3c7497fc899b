"""The value of whole sequences, and the state that prefixes leave behind."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fsjax_kernels.core import jobsets
from fsjax_kernels.core.loops import scan
from fsjax_kernels.core.routines import at, computed, map_tiles, native, routine, transposed
from fsjax_kernels.core.rows import Rows, stacked
from fsjax_kernels.model.costs import initial_cost
from fsjax_kernels.model.line import advance, front_in_registers, in_line
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Job, Shop, all_jobs
from fsjax_kernels.model.timing import Curve, charge, first_curve

# Pads a prefix. As a move, it leaves a node as it is.
NO_JOB = -1


class Prefixes(NamedTuple):
    """A batch of prefixes, reduced to all that later jobs need to know about them."""

    front: Array  # [B, M]: see `line`
    cost: Array  # [B]
    free: Array  # [B, w] the jobs not yet placed, as bits
    curve: Curve | None = None  # two arrays [B, n], if jobs may wait: see `timing`


def extend(
    shop: Shop, objective: Objective, job: Job, front: Rows, cost: Array, curve: Curve | None
) -> tuple[Rows, Array, Curve | None]:
    """The front [M, ...], the cost [...] and the curve of prefixes, once `job` [m, ...] follows them."""
    job = in_line(shop, job, front)
    after, completion = advance(shop, job, front)
    return after, *charge(shop, objective, cost, curve, job, front[: shop.num_machines], completion)


def _by_position(sequences: Array) -> Array:
    """Transpose sequences: [T, d] -> [d, T].

    A CPU transposes entry by entry, which takes a fifth of an evaluation's time. So job numbers of one byte
    are moved up to four at a time, as one word, and unpacked afterwards.
    """
    count, size = len(sequences), math.gcd(sequences.shape[1], 4)
    if not native.value or sequences.dtype != jnp.uint8 or size == 1:
        return transposed(sequences)
    words = transposed(routine(lax.bitcast_convert_type)(sequences.reshape(count, -1, size), f"uint{8 * size}"))
    shifts = jnp.arange(0, 8 * size, 8, dtype=words.dtype)[:, None]

    @computed
    def unpacked() -> Array:
        return (words[:, None] >> shifts).astype(jnp.uint8)

    return unpacked.reshape(-1, count)


def is_padding(index: Array) -> Array:
    """Where job numbers [...] are `NO_JOB`, which in a byte is 255."""
    return index == np.array(NO_JOB).astype(index.dtype)


def empty_prefixes(shop: Shop, objective: Objective, count: int) -> tuple[Rows, Array]:
    """The front [M, count] and the cost [count] of so many empty prefixes."""
    front = jnp.broadcast_to(shop.first_front[:, None], (len(shop.first_front), count))
    return front_in_registers(shop, front), jnp.broadcast_to(initial_cost(shop, objective), count)


def run_by_position(
    shop: Shop, select: Callable[[Array], Job], objective: Objective, columns: Array, padded: bool
) -> Prefixes:
    """Append the jobs of the T `columns` [d, T] one by one, and return the final state with the batch as its last axis.

    `select` is the shop's `selector`. With `padded`, an entry of `NO_JOB` is skipped. Without it, the spare jobs must
    stand last.
    """

    def place(state: Any, index: Array) -> tuple[Any, None]:
        front, cost, free, curve = state
        is_absent = is_padding(index)
        job = select(jnp.where(is_absent, 0, index) if padded else index)
        # Fused into the choice below, each machine's entry would compute those of all the machines before it anew.
        new_front, new_cost, new_curve = (routine(extend) if padded else extend)(
            shop, objective, job, front, cost, curve
        )
        new = new_front, new_cost, free & ~jobsets.singleton(index, len(free)), new_curve
        return jax.tree.map(partial(jnp.where, is_absent), state, new) if padded else new, None

    count, jobs = columns.shape[1], all_jobs(shop)
    free = jnp.broadcast_to(jobs[:, None], (len(jobs), count))
    start = *empty_prefixes(shop, objective, count), free, first_curve(shop, objective, shop.num_jobs, (count,))
    if padded or shop.num_real is None:
        front, cost, free, curve = scan(place, start, columns)[0]
    else:
        front, cost, free, curve = lax.fori_loop(
            0, shop.num_real, lambda i, state: place(state, at(columns, i))[0], start
        )
    return Prefixes(stacked(front), cost, free, curve)


def evaluate(shop: Shop, objective: Objective, sequences: Array, count: Array | None = None) -> tuple[Array, Array]:
    """The value of each sequence.

    Where `objective.needs_programme(shop)`, the values are only lower bounds: see `timing`.

    Args:
        shop: the instance.
        objective: what to compute.
        sequences: [B, n], job numbers from 0 to n − 1. Their range is not checked.
        count: [], how many of the first sequences matter. None means all.

    Returns:
        The values [B], and whether each sequence holds every job once [B].
    """
    select = shop.selector()

    def tile(sequences: Array) -> tuple[Array, Array]:
        _, cost, free, _ = run_by_position(shop, select, objective, _by_position(sequences), padded=False)
        return cost, (free == 0).all(axis=0)

    return map_tiles(tile, sequences, count)


def replay(shop: Shop, objective: Objective, prefixes: Array, count: Array | None = None) -> Prefixes:
    """Compute the front, the cost and the free jobs of prefixes from their job numbers.

    Args:
        shop: the instance.
        objective: what the cost measures.
        prefixes: [B, d], padded with `NO_JOB`.
        count: [], how many of the first prefixes matter. None means all.

    Returns:
        Their states, as arrays [B, ...].
    """
    select = shop.selector()

    def tile(prefixes: Array) -> Prefixes:
        nodes: Prefixes = jax.tree.map(
            jnp.transpose, run_by_position(shop, select, objective, _by_position(prefixes), padded=True)
        )
        return nodes

    return map_tiles(tile, prefixes, count)
