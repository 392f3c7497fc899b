"""The cheapest walks through the tiers, which relax the orders of a prefix's free jobs.

A *walk* from tier R places jobs until it reaches tier 0. It may place a job again, or one that is not free. It pays
each window's cost, and earns a price v_j for each job j that it places. One recursion gives the least that a walk
after each job can cost. The exact cuts take its minima in integers, and the ascent takes soft minima in floats.
"""

from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.bounds.window_flows import Costs, Windows
from fsjax_kernels.core.routines import at, computed, gather, put, routine

# From the values [n, ...] of going on with each job: their minimum [...], and what is to be kept of each [n, ...].
Choose: TypeAlias = Callable[[Callable[[], Array]], tuple[Array, Array]]

# A share below this becomes 0. Arithmetic on the least floats is many times slower.
_LEAST_SHARE = 1e-7


def _of_jobs(table: Array, tiers: Array) -> Array:
    """`table[tiers[j], j]` as [n, C], for a `table` [T, A, C]. With A = 1, all jobs read that one column."""
    columns = table.shape[1]
    own = jnp.arange(len(tiers), dtype=jnp.int32) if columns > 1 else 0
    return gather(table.reshape(-1, table.shape[2]), tiers * columns + own)


def cheapest_walks(
    windows: Windows, costs: Costs, prices: Array, top: Array, choose: Choose, far: float
) -> tuple[Array, Costs]:
    """u, the least cost less prices of a walk from each tier after each job.

    Args:
        windows: the instance.
        costs: of the windows at the first T tiers.
        prices: [n, C].
        top: [], the highest tier that matters. The results above it mean nothing.
        choose: takes the minimum over the next job.
        far: the value of placing a job that is not allowed at a tier.

    Returns:
        u as [T, A, C], and for each window what `choose` has kept of it.
    """
    (count, n, states, _), allowed = costs.short.shape, windows.allowed.T
    earned = jnp.where(allowed[:count, :, None], -prices, far)
    is_reached = allowed[:count].any(axis=1)[:, None, None]

    def recursion(table: Array, last_tier: Array, after: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        def step(tier: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            values, table = state
            rest = routine(after)(values, tier)
            value, kept = choose(lambda: at(table, tier) + rest[..., None, :])
            return put(values, tier, jnp.where(at(is_reached, tier), value, 0)), put(table, tier, kept)

        result: tuple[Array, Array] = routine(lax.fori_loop)(1, last_tier + 1, step, (0 * table[:, 0], table))
        return result

    def at_all_tiers(ways: Array) -> tuple[Array, Array]:
        values, kept = choose(lambda: ways.swapaxes(0, 1))
        return jnp.where(is_reached, values, 0), kept.swapaxes(0, 1)

    if costs.long is not None:
        of_pairs, long = recursion(
            costs.long, top - 1, lambda values, tier: at(values, tier - 1)[:, :n] + at(earned, tier)[:, None]
        )
        values, short = at_all_tiers(costs.short + earned[:, :, None] + jnp.roll(of_pairs, 1, axis=0))
        return values, Costs(short, long)
    if states == 1 and windows.has_unit_sizes:
        # No choice bears on a later one.
        values, short = at_all_tiers(costs.short + earned[:, :, None])
        return values.cumsum(axis=0), Costs(short, None)

    def after_each_job(values: Array, tier: Array) -> Array:
        if windows.has_unit_sizes:
            return at(values, tier - 1)[:n] + at(earned, tier)
        return _of_jobs(values, jnp.maximum(tier - windows.sizes, 0)) + at(earned, tier)

    values, short = recursion(costs.short, top, after_each_job)
    return values, Costs(short, None)


def placements(windows: Windows, choices: Costs, starts: Array) -> tuple[Costs, Array]:
    """How often some random walks take each window, and how often they place each job at each tier [T, n, C].

    Args:
        windows: the instance.
        choices: how likely a walk is to go on with each window's last job, given its other jobs.
        starts: [T, A, C], the share of the walks that begins at each tier after each job.
    """
    count, _, states, _ = choices.short.shape
    tiers = jnp.arange(count, dtype=jnp.int32)
    starts = jnp.where(tiers[:, None, None] > 0, starts, 0)

    def recursion(table: Array, visits: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """Down the tiers. `visits` gets what has been placed so far, summed over each window's first job."""

        def step(index: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            (placed, table), tier = state, count - 1 - index

            @computed
            def here() -> Array:
                shares = visits(placed, tier)
                return jnp.where((shares > _LEAST_SHARE) & (tier > 0), shares, 0)

            taken = computed(lambda: at(table, tier) * here)
            return put(placed, tier, computed(lambda: taken.sum(axis=-2))), put(table, tier, taken)

        nothing = jnp.zeros((count + 1, *table.shape[1:-2], table.shape[-1]), table.dtype)
        placed, taken = routine(lax.fori_loop)(0, count, step, (nothing, table))
        return placed[:count], taken

    def with_no_job(shares: Array) -> Array:
        """[..., n, C] -> [..., n + 1, C]. No walk comes back to the empty prefix."""
        return jnp.pad(shares, [(0, 0)] * (shares.ndim - 2) + [(0, 1), (0, 0)])

    if choices.long is not None:
        short = choices.short * starts[:, None]
        begun = jnp.pad(short, ((0, 1), (0, 0), (0, 0), (0, 0)))
        pairs, long = recursion(
            choices.long, lambda placed, tier: with_no_job(at(placed, tier + 1)) + at(begun, tier + 1)
        )
        return Costs(short, long), pairs.sum(axis=2) + short.sum(axis=2)
    if states == 1 and windows.has_unit_sizes:
        short = choices.short * jnp.where(tiers[:, None, None] > 0, lax.cumsum(starts, 0, reverse=True), 0)[:, None]
        return Costs(short, None), short[:, :, 0]

    def visits(placed: Array, tier: Array) -> Array:
        if windows.has_unit_sizes:
            return at(starts, tier) + with_no_job(at(placed, tier + 1))
        arrivals = _of_jobs(placed, jnp.minimum(tier + windows.sizes, count))
        return at(starts, tier) + (arrivals.sum(axis=0, keepdims=True) if states == 1 else with_no_job(arrivals))

    jobs, short = recursion(choices.short, visits)
    return Costs(short, None), jobs
