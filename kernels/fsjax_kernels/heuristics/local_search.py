"""Local search on T sequences at once, and the iterated greedy search that is built on it."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.maxplus import infinity
from fsjax_kernels.core.routines import at, computed, routine
from fsjax_kernels.heuristics.neighbourhoods import Lineup, Neighbourhood, line_up, moved, positions
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Shop, num_real

# Chains advance together, so a pass costs as much for one that improves as for all. The passes of the local
# search end once no more than one chain in this many still improves.
_ONE_IMPROVING_IN = 4
# About 2^32 over the golden ratio. Multiplying by it scatters consecutive numbers (Fibonacci hashing).
_SCATTER = 0x9E3779B1
# Keeps a random rank below infinity, also in 16 bits.
_RANK_MASK = 0x3FFF

# How to choose among equally good positions: the one of least rank wins. Ranks are from 0 to below 2^15 − 1.
# (positions [n, 1], where the job is now [T], the number of the move []) -> ranks that broadcast to [n, T]
Ties: TypeAlias = Callable[[Array, Array, Array], Array]


def first_position(position: Array, source: Array, step: Array) -> Array:
    """`Ties` that choose the earliest of the best positions."""
    return jnp.zeros_like(position)


def stay(position: Array, source: Array, step: Array) -> Array:
    """`Ties` that leave the job where it is if no position is better."""
    return (position != source).astype(position.dtype)


@routine
def _first(wanted: Array, position: Array) -> Array:
    """The first `position` [n, 1] at which each column of `wanted` [n, T] is True, as [T]."""
    return jnp.where(wanted, position, len(position) - 1).min(axis=0)


def best_moves(
    shop: Shop,
    objective: Objective,
    lineup: Lineup,
    jobs: Array,
    lengths: Array,
    count: Array,
    ties: Ties,
    moves: Neighbourhood,
) -> tuple[Lineup, Array]:
    """Take some jobs in turn, and move each to its best position.

    Args:
        shop: the instance.
        objective: what to minimise.
        lineup: T sequences.
        jobs: [K, T], the job of each move, in each sequence.
        lengths: [K], how many of the first positions count at each move. The job goes to one of them.
        count: [], how many of the K moves to make. It must be at least 1.
        ties: chooses among equally good positions.
        moves: the kind of move, such as insertions or swaps.

    Returns:
        The new sequences, and their values [T] after the last move.
    """
    position = positions(lineup)

    def move(step: Array, state: tuple[Lineup, Array]) -> tuple[Lineup, Array]:
        lineup = state[0]
        source = _first(lineup.order == at(jobs, step), position)
        values = routine(moves.values)(shop, objective, lineup, source, at(lengths, step))
        least = routine(values.min)(axis=0)

        @computed
        def rank() -> Array:
            return jnp.where(values == least, ties(position, source, step), infinity(source.dtype))

        target = _first(rank == routine(rank.min)(axis=0), position)
        return moves.apply(shop, lineup, source, target), least.astype(shop.cost_type)

    start = lineup, jnp.zeros(jobs.shape[1], shop.cost_type)
    result: tuple[Lineup, Array] = lax.fori_loop(jnp.int32(0), count, move, start)
    return result


class Chains(NamedTuple):
    """T independent runs of iterated greedy: the current sequence of each, and the best that it has seen."""

    order: Array  # [n, T]
    value: Array  # [T]
    best_order: Array  # [n, T]
    best_value: Array  # [T]


class Draws(NamedTuple):
    """The random numbers of I iterations."""

    removed: Array  # [I, d, T] the positions of the jobs to take out; the i-th is below n − i
    tried: Array  # [I, K, T] the jobs of a pass of the local search, with K >= d; no more than n of them count
    salt: Array  # [I, T] uint32, seeds for breaking ties
    allowance: Array  # [I, T] how much worse a sequence may be, and still be accepted


def iterated_greedy(
    shop: Shop,
    objective: Objective,
    insertions: Neighbourhood,
    chains: Chains,
    draws: Draws,
    count: Array,
    most_passes: Array,
) -> Chains:
    """Advance chains of Ruiz and Stützle's iterated greedy search.

    An iteration takes d jobs out of the sequence, and puts each back at its best position. Passes of insertions
    then improve the result. It replaces the chain's sequence unless it is worse by more than the allowance.
    Ties are broken at random, which lets a chain drift over the makespan's wide plateaus.

    Args:
        shop: the instance.
        objective: what to minimise.
        insertions: `INSERTIONS`, or `FAST_INSERTIONS` where they are valid.
        chains: arrays [n, T] and [T].
        draws: the random numbers, as arrays [I, ..., T].
        count: [], how many iterations to run, at most I.
        most_passes: [], the most passes of insertions in one iteration.

    Returns:
        The chains after those iterations, in the same shapes.
    """
    n, d, tried = num_real(shop), draws.removed.shape[1], draws.tried.shape[1]

    def iteration(index: Array, chains: Chains) -> Chains:
        removed, jobs, salt, allowance = (at(each, index) for each in draws)

        def take_out(step: Array, lineup: Lineup) -> Lineup:
            return moved(shop, lineup, at(removed, step), jnp.full_like(removed[0], n - 1 - step))

        def one_pass(state: tuple[Array, Array, Lineup, Array]) -> tuple[Array, Array, Lineup, Array]:
            passes, _, lineup, value = state

            def at_random(position: Array, source: Array, step: Array) -> Array:
                stride = (salt + (passes * tried + step).astype(jnp.uint32)) * jnp.uint32(_SCATTER) >> 16
                return jnp.bitwise_and((position + 1) * (stride | 1).astype(position.dtype), _RANK_MASK)

            # The first pass puts the jobs back, so that one compiled copy of the moves serves both.
            rebuilds = passes == 0
            waiting = jnp.pad(lax.dynamic_slice_in_dim(lineup.order, n - d, d), ((0, tried - d), (0, 0)))
            lengths = jnp.where(rebuilds, n - d + 1 + jnp.arange(tried, dtype=jnp.int32), n)
            steps = jnp.where(rebuilds, jnp.int32(d), jnp.minimum(tried, n))
            lineup, new = best_moves(
                shop, objective, lineup, jnp.where(rebuilds, waiting, jobs), lengths, steps, at_random, insertions
            )
            return passes + 1, rebuilds | (_ONE_IMPROVING_IN * (new < value).sum() > len(new)), lineup, new

        start = jnp.int32(0), jnp.bool_(True), lax.fori_loop(0, d, take_out, line_up(shop, chains.order)), chains.value
        *_, lineup, value = lax.while_loop(lambda state: state[1] & (state[0] <= most_passes), one_pass, start)
        accepted, record = value - allowance <= chains.value, value < chains.best_value
        return Chains(
            jnp.where(accepted, lineup.order, chains.order),
            jnp.where(accepted, value, chains.value),
            jnp.where(record, lineup.order, chains.best_order),
            jnp.minimum(value, chains.best_value),
        )

    @computed
    def advanced() -> Chains:
        result: Chains = lax.fori_loop(jnp.int32(0), count, iteration, chains)
        return result

    return advanced
