"""Timed walks: a bound on any sum of costs of completion times, by (min, +) recursions in integers.

Job k completes at least d[j][k] after the job j right before it. So a schedule is a walk through pairs of a time and a
job. We drop the rule that it visits each job once, and instead let it earn a price v for each visit:

    u[t, j] = min(u[t + 1, j],  cost_j(t) − v[j] + min(0, min over k ≠ j of u[t + d[j][k], k]))

This is the cheapest walk that begins with j, at time t or later. A schedule of the jobs U is one such walk, and earns
Σ_U v. So Σ_U v + u is a lower bound on it, whatever the prices are.

No schedule goes j, k, j either, and a walk that may not is far dearer. So each entry is kept twice: the cheapest walk,
and the cheapest whose second job is another. A *key* holds a walk's cost above the number of its second job, counted
from 1, so that one minimum finds both. The key 0 is the walk that visits nothing.

Time counts in *ticks*, which may be coarser than the shop's steps. No price is above its job's cost at the last tick,
and no cost falls after that. So later visits gain nothing, and u is 0 from there on.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.routines import at, computed, gather, in_type_sum, routine
from fsjax_kernels.model.shop import Shop
from fsjax_kernels.model.timing import Curve, cost_of_delays

# A prefix that gains by waiting is tried with this many ranges of delays.
_RANGES_OF_DELAYS = 24


class Network(NamedTuple):
    """The walks of N jobs over T ticks. A job that is not real has no tick at which it can complete."""

    costs: Array  # [T, N] in 64 bits: the least cost of completing in that tick. Where it cannot, this is `too_dear`
    distances: (
        Array  # [N, N] in ticks, by the later job and then the earlier. Each is at least 1, and T on the diagonal
    )
    first: Array  # [N] the first tick of each job, if it begins the sequence


def key_bits(num_jobs: int) -> int:
    """How many of a key's lower bits hold a job."""
    return num_jobs.bit_length()


def too_dear(num_jobs: int) -> int:
    """A cost that no walk can earn back. The prices along every walk must add up to less."""
    return 1 << (61 - key_bits(num_jobs))


def _key_after(keys: Array, place: Array, before: Array, num_jobs: int) -> Array:
    """The key [...] of the cheapest walk from `place` [...] of `keys` that does not return to the job `before`."""
    returns = gather(keys, place) & (2 ** key_bits(num_jobs) - 1) == before + 1
    return gather(keys, jnp.where(returns, place + num_jobs, place))


def _all_keys(network: Network, prices: Array) -> Array:
    """u as keys [(T + 1) · 2 · N]: by tick, then the cheapest or the other one, then by first job."""
    (ticks, n), bits = network.costs.shape, key_bits(len(prices))
    jobs, mask = jnp.arange(n, dtype=jnp.int32), 2**bits - 1
    offsets = network.distances * (2 * n) + jobs[:, None]
    last = jnp.where((network.costs < prices).any(axis=1), jnp.arange(ticks, dtype=jnp.int32), -1).max()

    def fill(count: Array, keys: Array) -> Array:
        tick = last - count

        @computed
        def following() -> Array:
            """[N, N]: the walk that goes on with the row's job after the column's."""
            place = jnp.minimum(offsets + tick * (2 * n), ticks * 2 * n)
            other: Array = _key_after(keys, place, jobs, n) & ~mask | (jobs[:, None] + 1)
            return other

        best = routine(jnp.min)(following, axis=0, initial=0)

        @computed
        def second() -> Array:
            return jnp.where(following == best, 0, following).min(axis=0, initial=0)

        @computed
        def row() -> Array:
            own = (at(network.costs, tick) - prices) << bits
            later = lax.dynamic_slice_in_dim(keys, (tick + 1) * (2 * n), 2 * n, allow_negative_indices=False)
            walks = own + best, own + second, later[:n], later[n:]
            cheapest = jnp.minimum(walks[0], walks[2])
            others = [jnp.where((walk ^ cheapest) & mask == 0, 0, walk) for walk in walks]
            return jnp.concatenate([cheapest, jnp.minimum(jnp.minimum(*others[:2]), jnp.minimum(*others[2:]))])

        longer: Array = lax.dynamic_update_slice_in_dim(keys, row, tick * (2 * n), 0, allow_negative_indices=False)
        return longer

    @computed
    def filled() -> Array:
        keys: Array = lax.fori_loop(jnp.int32(0), last + 1, fill, jnp.zeros((ticks + 1) * 2 * n, jnp.int64))
        return keys

    return filled


def cheapest_walks(network: Network, prices: Array) -> Array:
    """u [T + 1, N] for the `prices` [N]."""
    n = len(prices)
    return _all_keys(network, prices).reshape(-1, 2, n)[:, 0] >> key_bits(n)


def best_walk(network: Network, prices: Array) -> tuple[Array, Array]:
    """The bound [] on the whole sequence for the `prices` [N], and how often its walk visits each job [N].

    Raising the price of a job that it misses raises the bound, at first.
    """
    keys, (ticks, n), bits = _all_keys(network, prices), network.costs.shape, key_bits(len(prices))
    jobs = jnp.arange(n, dtype=jnp.int32)
    of_first = gather(keys, network.first * (2 * n) + jobs)
    job = of_first.argmin().astype(jnp.int32)

    def key_at(tick: Array, job: Array, before: Array) -> Array:
        return _key_after(keys, jnp.minimum(tick, ticks) * (2 * n) + job, before, n)

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        """Wait for a tick if that costs nothing, and otherwise complete the job and go on to the next."""
        key, tick, job, before, visits = state
        waits, following = key_at(tick + 1, job, before) == key, (key & (2**bits - 1)).astype(jnp.int32) - 1
        after = jnp.maximum(following, 0)
        arrival = tick + gather(network.distances.ravel(), after * n + job)
        moved = jnp.where(following < 0, 0, key_at(arrival, after, job)), arrival, after, job, visits + (jobs == job)
        return tuple(jnp.where(waits, *pair) for pair in zip((key, tick + 1, *state[2:]), moved, strict=True))

    start: Any
    start = at(of_first, job), at(network.first, job), job, jnp.int32(n), jnp.zeros(n, jnp.int32)
    visits = routine(lax.while_loop)(lambda state: state[0] < 0, step, start)[-1]
    return prices.sum() + (at(of_first, job) >> bits), visits


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Walks:
    """Bounds the children of a prefix, which has the free jobs U and costs F(x) if its last job waits for x.

        min over x of  F(x) + Σ_U v + u[C_j + max(0, x − waited_j), j]

    C_j is the earliest completion of the child's job j, and `waited_for` says how much of a delay does not move it.
    F never rises and u never falls, so a whole range of x counts with F at its end and u at its start.
    """

    least: Array  # [T + 1, N] u
    prices: Array  # [N]
    origin: Array  # [] the time at which tick 0 begins. No job completes before it
    tick_bits: Array  # [] a tick is 2^this steps of time
    cost_bits: Array  # [] u and the prices count in 2^−this steps of cost

    def prepare(self, shop: Shop, words: Array, free: Array) -> Array:
        return in_type_sum(jnp.where(free, self.prices[: len(free)], 0))

    def bound_from_parent(self, earned: Array, cost: Array, curve: Curve | None, end: Array, waited: Array) -> Array:
        """The bound [L] of each child, from its job's earliest `end` and `waited` [L], and its parent's state.

        `earned` [] is from `prepare`, and the parent has the `cost` [] and the `curve` [K].
        """
        (rows, n), end = self.least.shape, end.astype(jnp.int64) - self.origin
        jobs = jnp.minimum(jnp.arange(len(end), dtype=jnp.int32), n - 1)

        def walk(time: Array) -> Array:
            return gather(
                self.least.ravel(), jnp.clip(time >> self.tick_bits, 0, rows - 1).astype(jnp.int32) * n + jobs
            )

        if curve is None:
            rest = walk(end)
        else:
            # Later jobs mostly press a prefix to its earliest times, so the ranges are the finest there.
            ranges = jnp.arange(_RANGES_OF_DELAYS + 1, dtype=jnp.int64)
            delays = jnp.maximum(ranges, curve.corners[0] * ranges**2 // (_RANGES_OF_DELAYS - 1) ** 2)
            extra = routine(cost_of_delays)(curve, delays[1:] - 1) << self.cost_bits

            @computed
            def by_range() -> Array:
                return extra[:, None] + walk(end + jnp.maximum(delays[:-1, None] - waited, 0))

            rest = by_range.min(axis=0)
        return cost + jnp.maximum(-(-(earned + rest) >> self.cost_bits), 0).astype(cost.dtype)
