"""Finding good flows and prices for the cuts of `pair_cuts`, in floats. No proof rests on this module.

It is a game of two players. One picks the flow, as the soft longest path through its belief about the mean arcs
at each tier. The other answers with the soft cheapest walk. The belief then moves towards that walk's arcs, and
each job's price rises if the walk leaves the job out. Both take Nesterov's steps.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.bounds.pair_cuts import Pairs, Walks, pair_costs
from fsjax_kernels.bounds.pools import share_out, weighted_fronts
from fsjax_kernels.core import jobsets
from fsjax_kernels.core.routines import gather
from fsjax_kernels.model.evaluation import Prefixes

# The root's bound on 20 and 50 jobs changes little within a factor of three of these rates.
_MOMENTUM, _RATE, _PRICE_RATE = 0.9, 1.5, 0.4
# The temperature of the longest path, as a share of that of the cheapest walk.
_PATH_HEAT = 0.5
# The belief moves at most this far towards one walk's arcs, which momentum multiplies by ten.
_MOST_RATE = 0.2
# The length of an arc that does not exist. It is finite, so that no difference of two is NaN.
_FAR = 1e9
# Weights stay above e to minus this, and shares below the second figure become 0. Arithmetic on the least floats
# is many times slower.
_MOST_EXPONENT, _LEAST_SHARE = 40, 1e-9


class Belief(NamedTuple):
    """The variables of C cuts, or a direction in which they move. The cuts are the last axis."""

    arcs: Array  # [n, M, M, C] by tier, from 1
    prices: Array  # [n, C]


class PairAscent(NamedTuple):
    point: Belief
    velocity: Belief


class PairClusters(NamedTuple):
    """The mean prefix that each of C cuts is to bound. All are of one depth."""

    fronts: Array  # [M, C]
    free: Array  # [n, C] the share in which each job is free
    last: Array  # [n + 1, C] the share that ends in each job


def soft_paths(pairs: Pairs, arcs: Array, fronts: Array, top: Array, heat: Array) -> tuple[Array, Array]:
    """How the soft longest path leaves `fronts` [M, C], as [C, M], and how it goes on at each tier [n, C, M, M]."""
    scores = jnp.where(pairs.allowed, jnp.moveaxis(arcs, 3, 1) / heat[:, None, None], -_FAR)

    def tier(after: Array, item: tuple[Array, Array]) -> tuple[Array, Array]:
        ways = item[1] + after[:, None]
        weights = jnp.exp(ways - (longest := ways.max(axis=2, keepdims=True)))
        total = weights.sum(axis=2, keepdims=True)
        ahead = (longest + jnp.log(total))[..., 0]
        return jnp.where(item[0] < top, ahead - ahead.max(axis=1, keepdims=True), after), weights / total

    at_the_end = jnp.where(jnp.arange(len(fronts)) == pairs.last_machine, 0, -_FAR) + jnp.zeros_like(fronts.T)
    ahead, choices = lax.scan(tier, at_the_end.astype(arcs.dtype), (jnp.arange(len(arcs)), scores))
    return jax.nn.softmax(ahead + ((fronts - fronts[:1]) / heat).T, axis=1), choices


def _flows(entering: Array, choices: Array, top: Array) -> Array:
    def tier(arrived: Array, item: tuple[Array, Array]) -> tuple[Array, Array]:
        flow = jnp.where(item[0] == top - 1, entering, arrived)[:, :, None] * item[1]
        flow = jnp.where(flow > _LEAST_SHARE, flow, 0)
        return flow.sum(axis=1), flow

    flows: Array = lax.scan(tier, jnp.zeros_like(entering), (jnp.arange(len(choices)), choices), reverse=True)[1]
    return flows


def _soft_walks(pairs: Pairs, costs: Array, prices: Array, last: Array, top: Array, heat: Array) -> Array:
    """How often the soft cheapest walk places job j after a at each tier, as [n, C, n + 1, n] like the `costs`."""
    n = len(costs)
    reduced = jnp.where(jnp.eye(n + 1, n, dtype=bool) | ~pairs.is_real, _FAR, costs - prices.T[:, None])
    least = reduced.min(axis=3, keepdims=True)
    weights = jnp.exp(jnp.maximum(least - reduced, -_MOST_EXPONENT * heat[:, None, None]) / heat[:, None, None])
    leads = -least[..., 0] / heat[:, None]

    def backward(after: Array, item: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        total = (item[0] * after[:, None]).sum(axis=2)
        scores = jnp.where(pairs.is_real, (jnp.log(total) + item[1])[:, :n], -_FAR)
        return jnp.exp(jnp.maximum(scores - scores.max(axis=1, keepdims=True), -_MOST_EXPONENT)), (after, total)

    afters, totals = lax.scan(backward, jnp.ones_like(prices.T), (weights, leads))[1]

    def forward(ends: Array, item: tuple[Array, ...]) -> tuple[Array, Array]:
        index, weight, after, total = item
        share = jnp.where(index == top - 1, last.T, ends) / total
        return jnp.pad((share[:, :, None] * weight).sum(axis=1) * after, ((0, 0), (0, 1))), share

    shares = lax.scan(forward, jnp.zeros_like(last.T), (jnp.arange(n), weights, afters, totals), reverse=True)[1]
    placed: Array = shares[..., None] * weights * afters[:, :, None]
    return jnp.where(placed > _LEAST_SHARE, placed, 0)


def ascend_pairs(
    pairs: Pairs, ascent: PairAscent, clusters: PairClusters, top: Array, temperatures: Array, steps: Array
) -> tuple[PairAscent, tuple[Array, Array]]:
    """Continue C ascents, and return them with their last `soft_paths`.

    Args:
        pairs: the instance.
        ascent: where they stand.
        clusters: what each is to bound.
        top: [], the clusters' tier.
        temperatures: [2, C], for the first and the last step, as multiples of `Pairs.time_unit`.
        steps: [], how many to take.
    """
    is_used = (jnp.arange(pairs.num_jobs) < top)[:, None, None, None]

    def step(index: Array, ascent: PairAscent) -> PairAscent:
        progress = (index / jnp.maximum(steps - 1, 1)).astype(jnp.float32)
        temperature = temperatures[0] * (temperatures[1] / temperatures[0]) ** progress
        heat = temperature * pairs.time_unit
        belief = jax.tree.map(lambda place, speed: place + _MOMENTUM * speed, ascent.point, ascent.velocity)
        flows = _flows(*soft_paths(pairs, belief.arcs, clusters.fronts, top, _PATH_HEAT * heat), top)
        placed = _soft_walks(pairs, pair_costs(pairs, flows), belief.prices, clusters.last, top, heat)
        arcs = jnp.moveaxis(jnp.tensordot(placed, pairs.arcs.astype(jnp.float32), ((2, 3), (2, 3))), 1, 3)
        rate = jnp.minimum(_RATE * _PATH_HEAT * temperature**2 / top, _MOST_RATE).astype(jnp.float32)
        shortage = jnp.clip(clusters.free - placed.sum(axis=(0, 2)).T, -1, 1)
        push = Belief(rate * (arcs - belief.arcs) * is_used, _PRICE_RATE * heat * shortage)
        velocity = jax.tree.map(lambda speed, push: _MOMENTUM * speed + push, ascent.velocity, push)
        return PairAscent(jax.tree.map(jnp.add, ascent.point, velocity), velocity)

    ascent = lax.fori_loop(0, steps, step, ascent)
    return ascent, soft_paths(
        pairs, ascent.point.arcs, clusters.fronts, top, _PATH_HEAT * temperatures[1] * pairs.time_unit
    )


def cluster_pairs(
    walks: Walks, sample: Prefixes, last: Array, count: Array, threshold: Array, draws: Array
) -> tuple[PairClusters, Array]:
    """`position_clusters.cluster` for these cuts. The `sample` is of one depth, and ends in the jobs `last` [K]."""
    (n, _), entries = walks.prices.shape, walks.shares.shape[1]
    free = jobsets.members(sample.free.T, n).astype(jnp.float32)
    tier, fronts = free[:, 0].sum().astype(jnp.int32), sample.front[:, :entries].T.astype(jnp.float32)
    shares, prices, constants = (
        each.astype(jnp.float32) for each in (walks.shares[tier], walks.prices, walks.constants[tier])
    )
    values = weighted_fronts(shares[None], fronts) + free.T @ prices + gather(constants, last)
    shared = share_out(values, threshold.astype(jnp.float32) * (1 << walks.bits).astype(jnp.float32), count, draws)
    ends = (jnp.arange(n + 1)[:, None] == last).astype(jnp.float32)
    return PairClusters(*(each @ shared.members for each in (fronts, free, ends))), shared.sources
