"""Finding good flows and prices for C cuts at once, by gradient ascent in floats. No proof rests on this module.

A cut's value at a prefix is concave in its flows and prices, and linear in the prefix. So the best cut for a
*cluster* of prefixes is the best cut for their mean, and its value there is that of a linear programme.

The ascent replaces the minimum over the jobs at each tier with a soft minimum of some temperature, which makes
the value smooth, and takes Nesterov's steps. The flows' signs are kept by an augmented Lagrangian.

With unequal weights there are many more tiers than jobs. The flows are then free only at n + 1 evenly spaced
tiers, the *knots*, and linear in between. That lets the same step sizes serve all weights.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fsjax_kernels.bounds.position_flows import Tiers, placing_costs, previous_tier, shifted
from fsjax_kernels.core.routines import at, gather, put, routine

# The rates are shares of the longest stable step, and were chosen on Taillard's instances of 50 jobs.
_MOMENTUM = 0.88
_FLOW_RATE, _PRICE_RATE, _MULTIPLIER_RATE = 0.6, 0.4, 0.15
# How sharply the penalty on a negative flow bends, against the soft minimum.
_STIFFNESS = 1.0
# The ascent starts with this share of each job counted as late.
_FIRST_LATE_SHARE = 0.2
# The score of a placement that is not allowed. It is finite, so that a tier with none gives no NaN.
_FAR = 1e9


class Point(NamedTuple):
    """The variables of C cuts, or a direction in which they move."""

    flows: Array  # [m + 1, n + 1, C] H at the knots, over their spacing
    prices: Array  # [n, C] over that spacing too


class Slacks(NamedTuple):
    """One number for each flow that may not be negative. As multipliers, they are the waits of a relaxed schedule."""

    along_jobs: Array  # [m + 1, n + 1, C] into each operation from the one before, and into the completion
    along_machines: Array  # [m, n + 1, C] from each machine into a job
    unused: Array  # [n + 1, C] how much less than its size ends at a completion


class Ascent(NamedTuple):
    """The state of C ascents. Every array has the cuts as its last axis."""

    point: Point
    velocity: Point
    multipliers: Slacks


class Clusters(NamedTuple):
    """The mean prefix that each of C cuts is to bound."""

    tiers: Array  # [S + 1, C] the share of the cluster at each tier
    fronts: Array  # [m, S + 1, C] that share times its mean front
    free: Array  # [n, C] the share in which each job is free


def _spacing(tiers: Tiers) -> int:
    """The number of tiers from one knot to the next."""
    return (tiers.num_tiers - 1) // len(tiers.sizes)


def _at_tiers(tiers: Tiers, flows: Array) -> Array:
    """Flows [m + 1, n + 1, C] at the knots, interpolated to [m + 1, S + 1, C]."""
    if (spacing := _spacing(tiers)) == 1:
        return flows
    share = jnp.arange(1, spacing + 1, dtype=flows.dtype)[:, None] / spacing
    between = flows[:, :-1, None] * (1 - share) + flows[:, 1:, None] * share
    return jnp.concatenate([flows[:, :1], between.reshape(len(flows), -1, flows.shape[-1])], axis=1)


def proposal(tiers: Tiers, ascent: Ascent) -> tuple[Array, Array]:
    """The flows [m + 1, S + 1, C] and prices [n, C] for `exact_cuts`."""
    return _spacing(tiers) * _at_tiers(tiers, ascent.point.flows), _spacing(tiers) * ascent.point.prices


def _slacks(tiers: Tiers, flows: Array) -> Slacks:
    before = previous_tier(flows)
    along_jobs = flows - (jnp.tensordot(tiers.passing.astype(flows.dtype), before, 1) if tiers.has_blocking else before)
    return Slacks(along_jobs, jnp.diff(flows, axis=0), 1 - along_jobs[-1])


def first_ascent(tiers: Tiers, count: int) -> Ascent:
    """`count` equal ascents, whose flows are spread evenly over the machines. It takes and gives NumPy arrays."""
    n, columns = tiers.entering.shape
    totals = np.arange(n + 1) * (_FIRST_LATE_SHARE if tiers.has_due_dates else 1)
    flows = np.linspace(0, 1, columns)[:, None] * totals
    halfway = flows[:, (n + 1) // 2], flows[:, (n + 1) // 2] - flows[:, 1] * tiers.sizes[:, None] / _spacing(tiers)
    prices = tiers.entering @ halfway[0] + (tiers.leaving * halfway[1]).sum(axis=1)
    arrays: Any = [np.repeat(array[..., None], count, axis=-1).astype(np.float32) for array in (flows, prices)]
    point = Point(*arrays)
    multipliers: Any = point.flows, point.flows[1:], point.flows[0]
    return Ascent(point, *jax.tree.map(np.zeros_like, (point, Slacks(*multipliers))))


def _placements(tiers: Tiers, scores: Array, starts: Array) -> Array:
    """How often the soft shortest paths from the tiers `starts` [S + 1, C] down to 0 place job j at tier R.

    `scores` [n, S + 1, C] are the reduced costs over minus the temperature. The result has the same shape.
    """
    scores = jnp.where(tiers.allowed[:, :, None], scores, -_FAR)
    if tiers.has_unit_sizes:
        visits = lax.cumsum(starts, 0, reverse=True) * tiers.allowed[0, :, None]
        return jax.nn.softmax(scores, axis=0) * visits
    count, by_tier = tiers.num_tiers, scores.swapaxes(0, 1)

    def choose(values: Array, tier: Array) -> tuple[Array, Array]:
        ways = gather(values, jnp.maximum(tier - tiers.sizes, 0)) + at(by_tier, tier)
        weights = jnp.exp(ways - (best := ways.max(axis=0)))
        total = weights.sum(axis=0)
        return put(values, tier, jnp.where(tier > 0, best + jnp.log(total), 0)), weights / total

    choices = routine(lax.scan)(choose, jnp.zeros_like(starts), jnp.arange(count, dtype=jnp.int32))[1]
    choices = choices.swapaxes(0, 1) * tiers.allowed[:, :, None]
    arrivals = shifted(choices, -tiers.sizes).swapaxes(0, 1)

    def visit(index: Array, visits: Array) -> Array:
        tier = count - 1 - index
        from_above = gather(visits, jnp.minimum(tier + tiers.sizes, count - 1)) * at(arrivals, tier)
        return put(visits, tier, at(starts, tier) + from_above.sum(axis=0))

    visited: Array = routine(lax.fori_loop)(0, count, visit, jnp.zeros_like(starts))
    return choices * visited


def _gradient(tiers: Tiers, point: Point, clusters: Clusters, heat: Array) -> tuple[Point, Array | int]:
    """The gradient of the cuts' soft values at their clusters, and how often the paths visit each knot [n + 1, C]."""
    entering, leaving = tiers.entering.astype(jnp.float32), tiers.leaving.astype(jnp.float32)
    flows, to_knots = jax.vjp(lambda flows: _at_tiers(tiers, flows), point.flows)
    placed = _placements(tiers, (point.prices[:, None] - placing_costs(tiers, flows)) / heat, clusters.tiers)
    visits: Array | int
    if tiers.has_unit_sizes:
        of_earlier_jobs, visits = jnp.pad(jnp.tensordot(leaving.T, placed, 1)[:, 1:], ((0, 0), (0, 1), (0, 0))), 1
    else:
        of_earlier_jobs = jnp.tensordot(leaving.T, shifted(placed, -tiers.sizes), 1)
        visits = jnp.maximum(to_knots(jnp.broadcast_to(placed.sum(axis=0), flows.shape))[0][0], 1)
    of_fronts = -jnp.diff(clusters.fronts, axis=0, prepend=0, append=0)
    of_flows = to_knots(of_fronts + jnp.tensordot(entering.T, placed, 1) + of_earlier_jobs)[0]
    return Point(of_flows, jnp.clip(clusters.free - placed.sum(axis=1), -1, 1)), visits


def ascend(tiers: Tiers, ascent: Ascent, clusters: Clusters, top: Array, temperatures: Array, steps: Array) -> Ascent:
    """Continue C ascents.

    Args:
        tiers: the instance.
        ascent: where they stand.
        clusters: what each is to bound.
        top: [], no cluster is above this tier.
        temperatures: [2, C], for the first and the last step, as multiples of the spread of the processing times.
        steps: [], how many to take.
    """
    knot = jnp.arange(len(tiers.sizes) + 1)[:, None]
    is_used = (knot > 0) & ((knot - 1) * _spacing(tiers) < top)
    # The soft minimum bends along a column of the flows as much as that column's coefficient varies between jobs.
    variances = sum(each.astype(jnp.float32).var(axis=0) for each in (tiers.entering, tiers.leaving)) / 2
    variances = jnp.maximum(variances, tiers.time_unit**2)[:, None, None]
    may_move = jnp.ones(len(variances), bool).at[0].set(tiers.has_release_dates).at[-1].set(tiers.has_due_dates)
    scales = Slacks(variances, tiers.time_unit**2, variances[-1])

    def step(index: Array, ascent: Ascent) -> Ascent:
        progress = (index / jnp.maximum(steps - 1, 1)).astype(jnp.float32)
        heat = temperatures[0] * (temperatures[1] / temperatures[0]) ** progress * tiers.time_unit
        ahead = jax.tree.map(lambda place, speed: place + _MOMENTUM * speed, ascent.point, ascent.velocity)
        gradient, visits = _gradient(tiers, ahead, clusters, heat)

        def force(multiplier: Array, slack: Array, scale: Array) -> Array:
            return jnp.maximum(multiplier - _STIFFNESS * scale / heat * slack, 0) * is_used

        slacks, pull_back = jax.vjp(lambda flows: _slacks(tiers, flows), ahead.flows)
        forces = jax.tree.map(force, ascent.multipliers, slacks, scales)
        of_flows = (gradient.flows + pull_back(forces)[0]) * is_used
        if tiers.smoothing is not None:
            of_flows = of_flows.at[-1].set(tiers.smoothing @ of_flows[-1])
        # Each entry of the flows is in four slacks.
        rates = _FLOW_RATE * heat / (variances * (visits + 4 * _STIFFNESS)) * (may_move[:, None, None] & is_used)
        push = Point(rates * of_flows, _PRICE_RATE * heat * gradient.prices)
        velocity = jax.tree.map(lambda speed, push: _MOMENTUM * speed + push, ascent.velocity, push)
        multipliers = jax.tree.map(lambda old, new: old + _MULTIPLIER_RATE * (new - old), ascent.multipliers, forces)
        return Ascent(jax.tree.map(jnp.add, ascent.point, velocity), velocity, multipliers)

    result: Ascent = lax.fori_loop(0, steps, step, ascent)
    return result
