"""Simulated annealing with one chain in each vector lane.

A step draws two positions for each chain, and either swaps their jobs or moves one job to the other's position.
It evaluates the whole new sequence, so it needs nothing of the model or the objective but `evaluation`.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.routines import computed, next_random, routine
from fsjax_kernels.model.evaluation import run_by_position
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Shop, num_real


class Population(NamedTuple):
    """T chains."""

    order: Array  # [n, T]
    value: Array  # [T]
    best_order: Array  # [n, T] the best that each chain has seen
    best_value: Array  # [T]
    random: Array  # [T] uint32, not 0: the state of each chain's generator


def _neighbours(order: Array, count: Any, random: Array) -> Array:
    """`order` [n, T] after a move among its first `count` [] positions, which the bits `random` [T] choose."""
    n, small = jnp.asarray(count, jnp.int32), jnp.int16 if len(order) < 2**15 else jnp.int32

    @computed
    def move() -> tuple[Array, Array, Array]:
        source = ((random & 0xFFFF) * n.astype(jnp.uint32) >> 16).astype(jnp.int32)
        # The square favours near positions, whose moves are accepted far more often.
        distance = 1 + (((random >> 16 & 0x3FFF) ** 2 >> 14) * n.astype(jnp.uint32) >> 14).astype(jnp.int32)
        target = source + jnp.where(random >> 30 & 1 == 1, distance, -distance)
        target = jnp.clip(jnp.where((target < 0) | (target >= n), 2 * source - target, target), 0, n - 1)
        return source.astype(small), target.astype(small), (random >> 31).astype(small)

    (source, target, swaps), position = move, jnp.arange(len(order), dtype=small)[:, None]

    @routine
    def job_at(chosen: Array) -> Array:
        return jnp.where(position == chosen, order, 0).max(axis=0)

    moved, displaced = job_at(source), job_at(target)
    before, after = routine(jnp.roll)(order, 1, axis=0), routine(jnp.roll)(order, -1, axis=0)

    @computed
    def result() -> Array:
        shifted = jnp.where((source <= position) & (position < target), after, order)
        shifted = jnp.where((target < position) & (position <= source), before, shifted)
        swapped = jnp.where(position == source, displaced, order)
        return jnp.where(position == target, moved, jnp.where(swaps == 1, swapped, shifted))

    return result


def anneal(shop: Shop, objective: Objective, population: Population, temperature: Array, steps: Array) -> Population:
    """Take `steps` [] steps in every chain.

    Args:
        shop: the instance.
        objective: what to minimise.
        population: the chains. One whose value is the type's largest accepts its first move.
        temperature: [], a worse neighbour is accepted with the chance exp(−its excess / this).
        steps: [], how many.
    """
    select = shop.selector()

    def step(_: Array, chains: Population) -> Population:
        random = routine(next_random)(chains.random)
        order = _neighbours(chains.order, num_real(shop), random)
        value = run_by_position(shop, select, objective, order, padded=False).cost
        random = routine(next_random)(random)

        @computed
        def accepted() -> Array:
            allowance = -temperature * jnp.log(((random >> 8) + 1).astype(jnp.float32) / 2**24)
            is_kept: Array = (value <= chains.value) | ((value - chains.value).astype(jnp.float32) < allowance)
            return is_kept

        choose, is_best = routine(jnp.where), routine(jnp.less)(value, chains.best_value)
        return Population(
            choose(accepted, order, chains.order),
            choose(accepted, value, chains.value),
            choose(is_best, order, chains.best_order),
            choose(is_best, value, chains.best_value),
            random,
        )

    result: Population = routine(lax.fori_loop)(jnp.int32(0), steps, step, population)
    return result
