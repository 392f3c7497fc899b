"""Cuts: lower bounds on the cost to go that are linear in a prefix's front and free jobs.

`position_flows` shows that the free jobs U of a prefix at tier R cost at least h_R · δ + Σ cost(j, R_j). Give each
job a price v_j, and each tier a value u_R, so that u_0 = 0 and for every job and tier

    u_R − u_(R − size_j) + v_j  <=  cost(j, R)

Summed over U in any order, the left side is u_R + Σ_U v_j. So a prefix of cost G is bounded by

    G + h_R · δ + Σ_U v_j + u_R

One choice of flows and prices is a *cut*, and it holds for every prefix. A *pool* of C cuts bounds a batch by one
matrix product and a maximum. Floats only propose the flows and prices. `exact_cuts` rounds them, repairs the
flows, and derives u in integers, so a poor proposal can make a cut weak but never wrong.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.bounds.pools import weighted_fronts
from fsjax_kernels.bounds.position_flows import Tiers, placing_costs, shifted
from fsjax_kernels.core.exactness import exact_product
from fsjax_kernels.core.routines import at, computed, gather, in_type_sum, lanes, put, routine
from fsjax_kernels.core.rows import Rows, stacked
from fsjax_kernels.model.shop import Shop, static


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Cuts:
    """A pool of C linear lower bounds on what the free jobs of a prefix will cost. It is a pytree of integer arrays.

    Make one with `fsjax.kernels.position_cuts`, and apply it with `fsjax.kernels.position_bound`. The free jobs U
    of a prefix with the front δ are at the tier R = Σ_U `sizes`. Each cut gives them the value

        shares[R] · δ + Σ_U prices + constants[R]

    in steps of `unit` / 2^`bits`.

    Attributes:
        shares: `[S + 1, m, C]`, for the tiers 0 to S.
        prices: `[n, C]`.
        constants: `[S + 1, C]`.
        sizes: `[n]`, each job's weight over `unit`, rounded down.
        unit: `[]`.
        remainders: `[n]`, what each free job adds besides, such as for the weight beyond its size. None is 0.
        bits: `[]`.
        has_unit_sizes: Whether every real job's size is 1. It is static.
        needs_64_bits: Whether any array needs 64-bit integers. It is static too.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> cuts = kernels.position_cuts(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], weights=[2, 4, 6]))
        >>> cuts.sizes.tolist(), int(cuts.unit)
        ([1, 2, 3], 2)
    """

    shares: Array
    prices: Array
    constants: Array
    sizes: Array
    unit: Array
    remainders: Array | None
    bits: Array
    has_unit_sizes: bool = static()
    needs_64_bits: bool = static()

    def prepare(self, shop: Shop, words: Array, free: Array) -> tuple[Array, Array, Array | None]:
        """The first half of a `ToGo`: the parent's tier [], its prices [C], and its children's remainders [N]."""
        tier = in_type_sum(jnp.where(free, self.sizes, 0))
        prices = routine(in_type_sum)(jnp.where(free[:, None], self.prices, 0))
        if self.remainders is None:
            return tier, prices, None
        return tier, prices, in_type_sum(jnp.where(free, self.remainders, 0)) - lanes(self.remainders)

    def bound(self, prepared: tuple[Array, Array, Array | None], cost: Array, front: Rows) -> Array:
        """The second half of a `ToGo`. The cuts fill the vector lanes, so each child reads whole rows of its tier."""
        (tier, prices, remainders), n = prepared, len(self.sizes)
        times = routine(stacked)(front).astype(self.shares.dtype)

        @computed
        def best() -> Array:
            if self.has_unit_sizes:
                shares, constants = (
                    at(table, jnp.maximum(tier - 1, 0))[None] for table in (self.shares, self.constants)
                )
            else:
                after = jnp.maximum(tier - self.sizes, 0)
                shares, constants = gather(self.shares, after), gather(self.constants, after)
            return (weighted_fronts(shares, times[:, :n]) + constants + prices - self.prices).max(axis=1)

        return cost + self.in_cost_steps(lanes(best), remainders)

    def in_cost_steps(self, value: Array, remainders: Array | None) -> Array:
        """A cut's `value` [...] as a cost. What the sizes cost is a whole number of units, so it is rounded up."""
        units = -(-jnp.maximum(value, 0) >> self.bits)
        added = self.unit * units.astype(self.unit.dtype)
        return added if remainders is None else added + remainders


def cut_values(cuts: Cuts, fronts: Array, free: Array, dtype: Any = None) -> Array:
    """Each cut's value [B, C] after `fronts` [B, m], with `free` jobs [B, n]. It is exact unless `dtype` is given."""
    shares, prices, constants = (
        table.astype(dtype or table.dtype) for table in (cuts.shares, cuts.prices, cuts.constants)
    )
    tier = in_type_sum(jnp.where(free, cuts.sizes, 0), axis=1)
    of_fronts = weighted_fronts(gather(shares, tier), fronts.T.astype(shares.dtype))
    return of_fronts + exact_product(free.astype(prices.dtype), prices) + gather(constants, tier)


def remainders_of(cuts: Cuts, free: Array) -> Array | None:
    """The sum [B] of `Cuts.remainders` over the `free` jobs [B, n]."""
    return None if cuts.remainders is None else in_type_sum(jnp.where(free, cuts.remainders, 0), axis=1)


def cost_to_go(cuts: Cuts, fronts: Array, free: Array) -> Array:
    """The best cut's bound [B] on what the `free` jobs [B, n] cost after `fronts` [B, m]."""
    return cuts.in_cost_steps(cut_values(cuts, fronts, free).max(axis=1), remainders_of(cuts, free))


def _valid_flows(tiers: Tiers, proposed: Array, top: Array) -> Array:
    """Integer flows [m + 1, S + 1, C] near `proposed`, with no negative arc, and no more than its size into a job."""
    is_used, one = (jnp.arange(tiers.num_tiers) <= top)[:, None], jnp.int64(1) << tiers.bits
    proposed = jnp.clip(jnp.nan_to_num(proposed), 0, tiers.num_tiers)
    # Only raising entries to restore their order would push the flows to one side, and lose more of the bound.
    raised, lowered = lax.cummax(proposed, 0), lax.cummin(jnp.where(is_used, proposed, jnp.inf), 0, reverse=True)
    if not tiers.has_blocking:
        raised, lowered = lax.cummax(raised, 1), lax.cummin(lowered, 1, reverse=True)
    middle = jnp.where(is_used, (raised + lowered) / 2, 0).at[-1].set(proposed[-1])
    rounded = jnp.round(middle * one).astype(jnp.int64)

    def tier(before: Array, wanted: Array) -> tuple[Array, Array]:
        total = jnp.clip(wanted[-1], before[-1], before[-1] + one) if tiers.has_due_dates else before[-1] + one
        least = exact_product(tiers.passing, before) if tiers.has_blocking else before
        flow = jnp.minimum(lax.cummax(jnp.maximum(wanted, least), 0), total).at[-1].set(total)
        return flow, flow

    nothing = jnp.zeros_like(rounded[:, 0])
    later = lax.scan(tier, nothing, rounded.swapaxes(0, 1)[1:])[1]
    return jnp.concatenate([nothing[None], later]).swapaxes(0, 1)


def _tier_values(tiers: Tiers, reduced: Array) -> Array:
    """The largest u [S + 1, C] that the `reduced` costs [n, S + 1, C], which are cost(j, R) − v_j, allow."""
    if tiers.has_unit_sizes:
        least = jnp.where(tiers.allowed[:, :, None], reduced, jnp.iinfo(reduced.dtype).max).min(axis=0)
        return jnp.where(tiers.allowed.any(axis=0)[:, None], least, 0).cumsum(axis=0)
    by_tier, allowed = reduced.swapaxes(0, 1), tiers.allowed.T[:, :, None]

    def step(tier: Array, values: Array) -> Array:
        ways = gather(values, jnp.maximum(tier - tiers.sizes, 0)) + at(by_tier, tier)
        least = jnp.where(at(allowed, tier), ways, jnp.iinfo(ways.dtype).max).min(axis=0)
        return put(values, tier, jnp.where(at(allowed, tier).any(), least, 0))

    values: Array = lax.fori_loop(1, tiers.num_tiers, step, jnp.zeros_like(reduced[0]))
    return values


def exact_cuts(tiers: Tiers, flows: Array, prices: Array, top: Array) -> Cuts:
    """Make valid cuts of any proposal. It needs 64-bit types.

    Args:
        tiers: the instance.
        flows: [m + 1, S + 1, C] floats, H in units of size.
        prices: [n, C] floats, in sizes times steps of time.
        top: [], the highest tier at which the cuts will be used. They are wrong above it.
    """
    exact = _valid_flows(tiers, flows, top)
    costs = placing_costs(tiers, exact)
    limit = jnp.abs(costs).max().astype(jnp.float64)
    proposed = jnp.clip(jnp.nan_to_num(prices).astype(jnp.float64) * (1 << tiers.bits), -limit, limit)
    values = _tier_values(tiers, costs - proposed.astype(jnp.int64)[:, None])

    # With u fixed, each price rises as far as it may. That matters most for a job that the proposal did not expect.
    applies = (tiers.allowed & (jnp.arange(tiers.num_tiers) <= top))[:, :, None]
    room = costs - values + shifted(jnp.broadcast_to(values, costs.shape), tiers.sizes)
    highest = jnp.where(applies.any(axis=1), jnp.where(applies, room, jnp.iinfo(room.dtype).max).min(axis=1), 0)
    constants = jnp.where((jnp.arange(tiers.num_tiers) <= top)[:, None], values, 0)

    # A cut that could overflow its type becomes 0, which is a bound too.
    largest = exact[-1, -1] * tiers.horizon + jnp.abs(highest).sum(axis=0) + jnp.abs(constants).max(axis=0)
    fits = largest < jnp.iinfo(tiers.cut_type).max
    tables = jnp.diff(exact, axis=0).swapaxes(0, 1), highest, constants
    shares, highest, constants = (jnp.where(fits, table, 0).astype(tiers.cut_type) for table in tables)
    bits = tiers.bits.astype(tiers.cut_type)
    kinds = tiers.has_unit_sizes, jnp.int64 in (shares.dtype, tiers.unit.dtype)
    return Cuts(shares, highest, constants, tiers.sizes, tiers.unit, tiers.remainders, bits, *kinds)
