"""Cuts: lower bounds on the cost to go that are linear in a prefix's front and free jobs.

`window_flows` shows that any order of the free jobs U of a prefix at tier R costs at least h_R · δ plus the costs of
its windows. That order is one of the walks of `window_walks`, and earns the prices of U. So with u[R, a] the least
that a walk costs after the prefix's last job a, a prefix of cost G is bounded by

    G + h_R · δ + Σ_U v_j + u[R, a]

For the makespan there is no G. One choice of flows and prices is a *cut*, and it holds for every prefix. A *pool* of
C cuts bounds a batch by one matrix product and a maximum. Floats only propose the flows and prices. `exact_cuts`
rounds them, repairs the flows, and derives u in integers, so a poor proposal can make a cut weak but never wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.bounds.window_flows import Windows, front_shares, window_costs
from fsjax_kernels.bounds.window_walks import cheapest_walks
from fsjax_kernels.core.exactness import exact_product
from fsjax_kernels.core.routines import at, computed, fold, gather, in_type_sum, lanes, routine
from fsjax_kernels.core.rows import MOST_UNROLLED, Rows, stacked
from fsjax_kernels.model.shop import Shop, static


def _weighted_fronts(shares: Array, fronts: Array) -> Array:
    """The products [B, C] of `shares` [B, m, C] with the first m rows of `fronts` [M, B]."""
    if (m := shares.shape[1]) > MOST_UNROLLED:
        return in_type_sum(shares * fronts[:m].T[:, :, None], axis=1)
    return fold(jnp.add, (shares[:, k] * fronts[k][:, None] for k in range(m)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Cuts:
    """A pool of C linear lower bounds on what the free jobs of a prefix will cost. It is a pytree of integer arrays.

    Make one with `fsjax.kernels.window_cuts` and apply it with `window_bound`, or likewise with `position_cuts` and
    `position_bound`. The free jobs U of a prefix with the front δ are at the tier R = Σ_U `sizes`. Each cut gives them
    the value

        shares[R] · δ + Σ_U prices + constants[R]

    in steps of `unit` / 2^`bits`.

    Attributes:
        shares: `[S + 1, m, C]`, for the tiers 0 to S. Wider windows may read a front's buffers too.
        prices: `[n, C]`.
        constants: `[S + 1, C]`. For windows of several jobs it is `[S + 1, n + 1, C]`, by the prefix's last job,
            where n stands for none.
        sizes: `[n]`, each job's weight over `unit`, rounded down.
        unit: `[]`.
        remainders: `[n]`, what each free job adds besides, such as for the weight beyond its size. None is 0.
        bits: `[]`.
        has_unit_sizes: Whether every real job's size is 1. It is static.
        needs_64_bits: Whether any array needs 64-bit integers. It is static too.
        is_summed: Whether the value adds to the prefix's cost. For the makespan it does not. It is static too.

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
    is_summed: bool = field(default=True, metadata={"static": True})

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
                shares, constants = (at(table, jnp.maximum(tier - 1, 0)) for table in (self.shares, self.constants))
                shares, constants = shares[None], constants.reshape(-1, len(prices))[:n]
            else:
                after = jnp.maximum(tier - self.sizes, 0)
                shares, constants = gather(self.shares, after), _constants_of(self, after, jnp.arange(n))
            return (_weighted_fronts(shares, times[:, :n]) + constants + prices - self.prices).max(axis=1)

        value = self.in_cost_steps(lanes(best), remainders)
        return cost + value if self.is_summed else value

    def in_cost_steps(self, value: Array, remainders: Array | None) -> Array:
        """A cut's `value` [...] as a cost. What the sizes cost is a whole number of units, so it is rounded up."""
        units = -(-jnp.maximum(value, 0) >> self.bits)
        added = self.unit * units.astype(self.unit.dtype)
        return added if remainders is None else added + remainders


def _constants_of(cuts: Cuts, tiers: Array, last: Array) -> Array:
    """u [B, C] at the `tiers` [B], after the jobs `last` [B]."""
    if cuts.constants.ndim == 2:
        return gather(cuts.constants, tiers)
    _, states, count = cuts.constants.shape
    return gather(cuts.constants.reshape(-1, count), tiers * states + last.astype(tiers.dtype))


def cut_values(cuts: Cuts, fronts: Array, free: Array, last: Array, dtype: Any = None) -> Array:
    """Each cut's value [B, C] for B prefixes. It is exact unless `dtype` is given.

    Args:
        cuts: the pool.
        fronts: [B, M].
        free: [B, n].
        last: [B], the job that each prefix ends in, or n for the empty one. Windows of one job do not read it.
        dtype: a float type, whose matrix product is faster.
    """
    shares, prices = (table.astype(dtype or table.dtype) for table in (cuts.shares, cuts.prices))
    tier = in_type_sum(jnp.where(free, cuts.sizes, 0), axis=1)
    of_fronts = _weighted_fronts(gather(shares, tier), fronts.T.astype(shares.dtype))
    constants = _constants_of(cuts, tier, last).astype(prices.dtype)
    return of_fronts + exact_product(free.astype(prices.dtype), prices) + constants


def remainders_of(cuts: Cuts, free: Array) -> Array | None:
    """The sum [B] of `Cuts.remainders` over the `free` jobs [B, n]."""
    return None if cuts.remainders is None else in_type_sum(jnp.where(free, cuts.remainders, 0), axis=1)


def cost_to_go(cuts: Cuts, fronts: Array, free: Array, last: Array) -> Array:
    """The best cut's bound [B] on what the `free` jobs cost, or on the makespan. The arguments are `cut_values`'."""
    return cuts.in_cost_steps(cut_values(cuts, fronts, free, last).max(axis=1), remainders_of(cuts, free))


def _in_order(extreme: Callable[..., Array], flows: Array, span: int, reverse: bool) -> Array:
    """A running `extreme` of `flows` [E, T, C] along each chain of tiers."""
    rows, count, cuts = flows.shape
    chains = jnp.pad(flows, ((0, 0), (0, -count % span), (0, 0)), constant_values=jnp.inf)
    return extreme(chains.reshape(rows, -1, span * cuts), 1, reverse).reshape(rows, -1, cuts)[:, :count]


def valid_flows(windows: Windows, proposed: Array, top: Array) -> Array:
    """Integer flows [E, T, C] near `proposed`, with no negative arc, and no more than `ends` into any completion."""
    count, span, one = proposed.shape[1], windows.span, jnp.int64(1) << windows.bits
    is_used = (jnp.arange(count) <= top)[:, None]
    proposed = jnp.clip(jnp.nan_to_num(proposed), 0, windows.num_tiers)
    # Only raising entries to restore their order would push the flows to one side, and lose more of the bound.
    raised, lowered = lax.cummax(proposed, 0), lax.cummin(jnp.where(is_used, proposed, jnp.inf), 0, reverse=True)
    if not windows.flows_back:
        raised, lowered = _in_order(lax.cummax, raised, span, False), _in_order(lax.cummin, lowered, span, True)
    middle = jnp.where(is_used, (raised + lowered) / 2, 0).at[-1].set(proposed[-1])
    rounded = jnp.round(middle * one).astype(jnp.int64)

    def tier(below: tuple[Array, ...], item: tuple[Array, Array]) -> tuple[tuple[Array, ...], Array]:
        (wanted, ends), before = item, below[0]
        most = before[-1] + one * ends
        total = jnp.clip(wanted[-1], before[-1], most) if windows.has_due_dates else most
        least = exact_product(windows.passing, before) if windows.flows_back else before
        flow = jnp.minimum(lax.cummax(jnp.maximum(wanted, least), 0), total).at[-1].set(total)
        return (*below[1:], flow), flow

    nothing = jnp.zeros_like(rounded[:, 0])
    later = lax.scan(tier, (nothing,) * span, (rounded.swapaxes(0, 1)[1:], windows.ends[1:count]))[1]
    return jnp.concatenate([nothing[None], later]).swapaxes(0, 1)


def _least_and_excess(ways: Callable[[], Array]) -> tuple[Array, Array]:
    least = computed(lambda: ways().min(axis=0))
    return least, computed(lambda: ways() - least)


def exact_cuts(windows: Windows, flows: Array, prices: Array, top: Array) -> tuple[Cuts, Array]:
    """Make valid cuts of any proposal. It needs 64-bit types.

    Args:
        windows: the instance.
        flows: [E, T, C] floats, H in units of size, at the first T tiers.
        prices: [n, C] floats, in sizes times steps of time.
        top: [], the highest tier at which the cuts will be used, below T. They are wrong above it.

    Returns:
        The cuts, and their integer flows [E, S + 1, C]. Those and the prices are all that defines them.
    """
    exact, tiers = valid_flows(windows, flows, top), jnp.arange(flows.shape[1])
    # Coefficients are floats only if every sum of their products is an integer below 2^53, which floats hold exactly.
    # Their matrix product is far faster.
    in_floats = jnp.issubdtype(windows.short.dtype, jnp.floating)
    costs = window_costs(windows, exact.astype(jnp.float64) if in_floats else exact)
    costs = jax.tree.map(lambda table: table.astype(jnp.int64), costs)
    limit, far = jnp.abs(costs.short).max().astype(jnp.float64) * windows.span, jnp.iinfo(jnp.int64).max // 2
    proposed = jnp.clip(jnp.nan_to_num(prices).astype(jnp.float64) * (1 << windows.bits), -limit, limit)
    proposed = proposed.astype(jnp.int64)
    values, excess = cheapest_walks(windows, costs, proposed, top, _least_and_excess, far)

    # With u fixed, each price rises as far as it may. That matters most for a job that the proposal did not expect.
    applies = (windows.allowed[:, : len(tiers)] & (tiers <= top)).T[:, :, None]
    room = excess.short.min(axis=2)
    if excess.long is not None:
        room = jnp.minimum(room, jnp.where((tiers < top)[:, None, None], excess.long.min(axis=(2, 3)), far))
    highest = jnp.where(applies.any(axis=0), proposed + jnp.where(applies, room, far).min(axis=0), 0)

    shares = front_shares(windows, exact)
    of_fronts = shares.sum(axis=1).max(axis=0) * windows.horizon
    # A state that no sequence reaches can have a vast u. Lowering it keeps the cut valid.
    constants = jnp.where(
        (tiers <= top)[:, None, None], jnp.minimum(values, 2 * of_fronts + jnp.abs(highest).sum(0)), 0
    )
    # A cut that could overflow its type becomes 0, which is a bound too.
    largest = of_fronts + jnp.abs(highest).sum(axis=0) + jnp.abs(constants).max(axis=(0, 1))
    fits = largest < jnp.iinfo(windows.cut_type).max

    def stored(table: Array, dtype: Any = windows.cut_type, by_tier: bool = True) -> Array:
        higher_tiers = (0, windows.num_tiers - len(table) if by_tier else 0)
        return jnp.pad(jnp.where(fits, table, 0).astype(dtype), [higher_tiers] + [(0, 0)] * (table.ndim - 1))

    tables = (
        stored(shares),
        stored(highest, by_tier=False),
        stored(constants[:, 0] if values.shape[1] == 1 else constants),
    )
    of_jobs = windows.sizes, windows.unit, windows.remainders, windows.bits.astype(windows.cut_type)
    kinds = windows.has_unit_sizes, jnp.int64 in (tables[0].dtype, windows.unit.dtype), windows.is_summed
    fields: Any = *tables, *of_jobs, *kinds
    return Cuts(*fields), stored(exact.swapaxes(0, 1), jnp.int32).swapaxes(0, 1)
