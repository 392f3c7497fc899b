"""Cuts on the makespan that price each pair of consecutive jobs.

Every front δ that job a leaves keeps certain gaps between its entries: δ[l] >= δ[k] + Z_a[k, l]. So if job j follows
a and leaves δ', then δ'[l] >= δ[k] + arcs[a, j, k, l], where arcs[a, j] = Z_a ⊗ T_(a, j). Unlike a path that is fixed
beforehand, this product passes from a to j on whichever machine takes longest for that pair.

A prefix with R free jobs is at *tier* R. Send one unit of flow through the tiers, F_R[k, l] of it from entry k
before the next job to entry l after it, so that all of it ends on the last machine. The makespan is at least the
mean length of the flow's paths. With h_R the flow that leaves each entry of the front, every order of the free
jobs therefore takes at least

    h_R · δ + Σ cost(R, a, j),    where  cost(R, a, j) = Σ F_R[k, l] · arcs[a, j, k, l]

and the sum runs over the order's pairs, each at its own tier. The last job's removal is taken off its cost.

Orders are then relaxed to *walks*, which may repeat a job but earn a price v_j for each one that they place. Let
u[R, a] be the least cost, less prices, of a walk of R jobs after a. Then a prefix that ends in a is bounded by

    h_R · δ + Σ_U v_j + u[R, a]

since each order of its free jobs U is such a walk. Floats only propose the flows and prices.
"""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.bounds.pools import weighted_fronts
from fsjax_kernels.core import maxplus
from fsjax_kernels.core.exactness import exact_product
from fsjax_kernels.core.loops import scan
from fsjax_kernels.core.routines import at, computed, in_type_sum, lanes, routine
from fsjax_kernels.core.rows import Rows, stacked
from fsjax_kernels.model.line import advance, with_changeovers
from fsjax_kernels.model.shop import Shop, static


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Pairs:
    """An instance, reduced to the arcs between consecutive jobs. A front has M entries, and job n is "none yet"."""

    arcs: Array  # [M, M, n + 1, n] as [k, l, a, j], in floats that hold integers; 0 where `allowed` is False
    allowed: Array  # [M, M] whether the arc exists for every pair of jobs
    removal: Array  # [n] on the last machine, which the makespan leaves out for the last job
    is_real: Array  # [n] False for a spare job, which no walk places
    time_unit: Array  # [] about how much an arc varies between pairs, by which the ascent scales its steps
    bits: Array  # [] exact flows count in steps of 2^−bits
    horizon: Array  # [] no front is later than this
    last_machine: int = static()
    cut_type: str = static()

    @property
    def num_jobs(self) -> int:
        return len(self.removal)


def pair_arcs(shop: Shop, gaps: Array) -> Array:
    """Z_a ⊗ T_(a, j) as [M, M, n + 1, n], from Z as `gaps` [M, M, n + 1], without release dates."""
    jobs = replace(shop.jobs, release=None).map(lambda vector: vector[:, None, None], lambda scalar: scalar)
    if shop.changeovers is not None and shop.jobs.family is not None:
        before = jnp.append(shop.jobs.family, shop.changeovers.num_families)
        jobs = with_changeovers(shop, jobs, (before[None, :, None],))
    return stacked(advance(shop, jobs, gaps.swapaxes(0, 1)[..., None], maxplus.times)[0]).swapaxes(0, 1)


def pair_costs(pairs: Pairs, flows: Array, total: Array | int = 1) -> Array:
    """cost(R, a, j) as [n, C, n + 1, n] for `flows` [n, C, M, M] of the amount `total`. Row i is for tier i + 1."""
    costs = exact_product(flows, pairs.arcs.astype(flows.dtype), 2)
    return costs.at[0].add(-total * pairs.removal.astype(flows.dtype))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Walks:
    """A pool of C cuts by walks, in steps of 2^−bits. It is a `ToGo` for the makespan."""

    shares: Array  # [n + 1, M, C] h_R
    prices: Array  # [n, C] v
    constants: Array  # [n + 1, n, C] u
    bits: Array  # []

    def prepare(self, shop: Shop, words: Array, free: Array) -> tuple[Array, Array]:
        after = jnp.maximum(in_type_sum(free.astype(jnp.int32)) - 1, 0)
        return after, routine(in_type_sum)(jnp.where(free[:, None], self.prices, 0))

    def bound(self, prepared: tuple[Array, Array], cost: Array, front: Rows) -> Array:
        (after, prices), n = prepared, len(self.prices)
        times = routine(stacked)(front).astype(self.shares.dtype)

        @computed
        def best() -> Array:
            of_fronts = weighted_fronts(at(self.shares, after)[None], times[:, :n])
            return (of_fronts + at(self.constants, after) + prices - self.prices).max(axis=1)

        return -(-jnp.maximum(lanes(best), 0) >> self.bits).astype(cost.dtype)


def _valid_flows(pairs: Pairs, entering: Array, choices: Array, top: Array) -> tuple[Array, Array]:
    """Integer flows [n, C, M, M] from the tier `top` down, and whether each cut's are sound [C].

    `entering` [C, M] and `choices` [n, C, M, M] are proportions. Rounding their running sums loses no flow.
    """

    def split(amounts: Array, proportions: Array) -> Array:
        running = jnp.cumsum(jnp.clip(jnp.nan_to_num(proportions), 0, 1).astype(jnp.float64), axis=-1)
        reached = jnp.round(running / jnp.maximum(running[..., -1:], 1e-300) * amounts[..., None])
        return jnp.diff(reached.astype(jnp.int64), axis=-1, prepend=0)

    def tier(arrived: Array, item: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        index, choice = item
        leaving = jnp.where(index == top - 1, first, arrived)
        flow = split(leaving, choice)
        return flow.sum(axis=1), (flow, (flow.sum(axis=2) == leaving).all(axis=1))

    first = split(jnp.full(len(entering), 1 << pairs.bits), entering)
    arrived, (flows, is_kept) = scan(tier, jnp.zeros_like(first), (jnp.arange(len(choices)), choices), reverse=True)
    has_wrong_arc = ((flows < 0) | ((flows > 0) & ~pairs.allowed)).any(axis=(0, 2, 3))
    return flows, is_kept.all(axis=0) & ~has_wrong_arc & (arrived[:, pairs.last_machine] == 1 << pairs.bits)


def exact_walks(pairs: Pairs, entering: Array, choices: Array, prices: Array, top: Array) -> Walks:
    """Make valid cuts of any proposal. It needs 64-bit types.

    Args:
        pairs: the instance.
        entering: [C, M], how the flow leaves the front at the tier `top`.
        choices: [n, C, M, M], how the flow at each entry goes on at each tier.
        prices: [C, n], in steps of time.
        top: [], the highest tier at which the cuts will be used. They are wrong above it.
    """
    flows, is_sound = _valid_flows(pairs, entering, choices, top)
    n, far = pairs.num_jobs, jnp.iinfo(jnp.int64).max // 4
    # Every sum is an integer below 2^53, which floats hold exactly, and their matrix product is far faster.
    costs = pair_costs(pairs, flows.astype(jnp.float64), 1 << pairs.bits)[:, :, :-1].astype(jnp.int64)
    is_pair = ~jnp.eye(n, dtype=bool) & pairs.is_real & pairs.is_real[:, None]
    limit = pairs.horizon.astype(jnp.float64)
    prices = (jnp.clip(jnp.nan_to_num(prices).astype(jnp.float64), -limit, limit) * (1 << pairs.bits)).astype(jnp.int64)

    def walk(after: Array, item: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        index, cost = item
        ways = jnp.where(is_pair, cost + (after - prices)[:, None], far)
        cheapest = jnp.where((index < top) & pairs.is_real, ways.min(axis=2), 0)
        return cheapest, (cheapest, jnp.where(index < top, (ways - cheapest[:, :, None]).min(axis=1), far))

    cheapest, room = lax.scan(walk, jnp.zeros_like(prices), (jnp.arange(n), costs))[1]
    # With u fixed, each price rises as far as it may.
    prices = jnp.where(pairs.is_real, prices + room.min(axis=0), 0)
    largest = (pairs.horizon << pairs.bits) + jnp.abs(prices).sum(axis=1) + jnp.abs(cheapest).max(axis=(0, 2))
    # A cut that is unsound, or could overflow its type, becomes 0, which is a bound too.
    is_kept = is_sound & (largest < jnp.iinfo(pairs.cut_type).max)
    shares, constants = (
        jnp.pad(table, ((1, 0), (0, 0), (0, 0))).swapaxes(1, 2) for table in (flows.sum(axis=3), cheapest)
    )
    tables = (jnp.where(is_kept, table, 0).astype(pairs.cut_type) for table in (shares, prices.T, constants))
    return Walks(*tables, pairs.bits.astype(pairs.cut_type))  # type: ignore[call-arg]
