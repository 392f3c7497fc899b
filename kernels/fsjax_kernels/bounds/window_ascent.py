"""Finding good flows and prices for C cuts at once, by gradient ascent in floats. No proof rests on this module.

A cut's value at a prefix is concave in its flows and prices, and linear in the prefix. So the best cut for a
*cluster* of prefixes is the best cut for their mean, and its value there is that of a linear programme.

The ascent replaces the minimum over the jobs at each tier with a soft minimum of some temperature, which makes
the value smooth, and takes Nesterov's steps. The flows' signs are kept by an augmented Lagrangian.

With unequal weights there are many more tiers than jobs. The flows are then free only at n + 1 evenly spaced
tiers, the *knots*, and linear in between. That lets the same step sizes serve all weights.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fsjax_kernels.bounds.window_flows import Costs, Windows, front_shares, lower_by, window_costs
from fsjax_kernels.bounds.window_walks import cheapest_walks, placements
from fsjax_kernels.core.routines import computed

# The rates are shares of the longest stable step, and were chosen on Taillard's instances of 50 jobs.
_MOMENTUM = 0.88
_FLOW_RATE, _PRICE_RATE, _MULTIPLIER_RATE = 0.6, 0.4, 0.15
# Wider windows vary less than their coefficients say, so their flows take longer steps.
_WIDE_FLOW_RATE = 1.0
# How sharply the penalty on a negative flow bends, against the soft minimum.
_STIFFNESS = 1.0
# A crossing's gradient passes from one side to the other while its two sums differ by this many temperatures.
_KINK_WIDTH = 1.5
# The ascent starts with this share of each job counted as late.
_FIRST_LATE_SHARE = 0.2
# The score of a placement that is not allowed. It is finite, so that a tier with none gives no NaN.
_FAR = 1e9
# A choice's weight stays above e to minus this. Arithmetic on the least floats is many times slower.
_MOST_EXPONENT = 30


class Point(NamedTuple):
    """The variables of C cuts, or a direction in which they move."""

    flows: Array  # [E, n + 1, C] H at the knots, over their spacing
    prices: Array  # [n, C] over that spacing too


class Slacks(NamedTuple):
    """One number for each flow that may not be negative. As multipliers, they are the waits of a relaxed schedule."""

    along_jobs: Array  # [E, n + 1, C] past each entry to a later one, and into the completion
    along_machines: Array  # [E, n + 1, C] from each entry into a window
    unused: Array  # [n + 1, C] how much less than its size ends at a completion


class Ascent(NamedTuple):
    """The state of C ascents. Every array has the cuts as its last axis."""

    point: Point
    velocity: Point
    multipliers: Slacks


class Clusters(NamedTuple):
    """The mean prefix that each of C cuts is to bound."""

    starts: Array  # [S + 1, A, C] the share of the cluster at each tier, by its last job
    fronts: Array  # [S + 1, M, C] the share at each tier times its mean front
    free: Array  # [n, C] the share in which each job is free


def _spacing(windows: Windows) -> int:
    """The number of tiers from one knot to the next."""
    return (windows.num_tiers - 1) // len(windows.sizes)


def _at_tiers(windows: Windows, flows: Array) -> Array:
    """Flows [E, n + 1, C] at the knots, interpolated to [E, S + 1, C]."""
    if (spacing := _spacing(windows)) == 1:
        return flows
    share = jnp.arange(1, spacing + 1, dtype=flows.dtype)[:, None] / spacing
    between = flows[:, :-1, None] * (1 - share) + flows[:, 1:, None] * share
    return jnp.concatenate([flows[:, :1], between.reshape(len(flows), -1, flows.shape[-1])], axis=1)


def proposal(windows: Windows, point: Point) -> tuple[Array, Array]:
    """The flows [E, S + 1, C] and prices [n, C] for `exact_cuts`."""
    return _spacing(windows) * _at_tiers(windows, point.flows), _spacing(windows) * point.prices


def proposing(windows: Windows, flows: Any, prices: Any) -> Ascent:
    """Ascents whose `proposal` is about these `flows` [E, S + 1, C] and `prices` [n, C], as NumPy arrays."""
    spacing = _spacing(windows)
    return _at_rest(flows[:, ::spacing] / spacing, prices / spacing)


def _slacks(windows: Windows, flows: Array) -> Slacks:
    before = lower_by(windows.span, flows)
    passed = jnp.tensordot(windows.passing.astype(flows.dtype), before, 1) if windows.flows_back else before
    return Slacks(flows - passed, jnp.diff(flows, axis=0, prepend=0), 1 - flows[-1] + before[-1])


def _totals(windows: Windows) -> Any:
    """All the flow [n + 1] that leaves each knot, if as much as may ends at each completion."""
    totals = np.array(windows.ends[: len(windows.sizes) + 1], float)
    for chain in range(windows.span):
        totals[chain :: windows.span] = totals[chain :: windows.span].cumsum()
    return totals


def _at_rest(flows: Any, prices: Any) -> Ascent:
    """Ascents that begin at `flows` [E, n + 1, C] and `prices` [n, C]. It takes and gives NumPy arrays."""
    point = Point(flows.astype(np.float32), prices.astype(np.float32))
    multipliers = Slacks(point.flows, point.flows, point.flows[0])
    return Ascent(point, *jax.tree.map(np.zeros_like, (point, multipliers)))


def first_ascent(windows: Windows, count: int) -> Ascent:
    """`count` equal ascents, whose flows are spread evenly over the entries. It takes and gives NumPy arrays."""
    n, entries = len(windows.sizes), len(windows.passing)
    flows = np.linspace(0, 1, entries + 1)[1:, None] * _totals(windows)
    flows = flows * (_FIRST_LATE_SHARE if windows.has_due_dates else 1)
    # Each price starts at what its job typically costs halfway.
    here = flows[:, (n + 1) // 2, None] + np.zeros(n)
    there = here - (here - flows[:, (n + 1) // 2 - 1, None]) * windows.sizes / _spacing(windows)
    terms = np.concatenate([here, there, np.minimum(windows.crossed[0] @ here, windows.crossed[1] @ there)])
    prices = np.median(np.einsum("fza,fz->za", windows.short, terms), axis=1)
    return _at_rest(*(np.repeat(array[..., None], count, axis=-1) for array in (flows, prices)))


def widened(windows: Windows, narrow: Point) -> Ascent:
    """Ascents for windows of three jobs, from where those for two stand. It takes and gives NumPy arrays."""
    share = _totals(windows) / np.maximum(np.cumsum(windows.ends), 1)
    return _at_rest(narrow.flows * share[:, None], narrow.prices)


def _rough_exp(exponents: Array) -> Array:
    """e^x to within 6 %, for x <= 0, by writing x into a float's exponent. It takes a third of the time of `exp`."""
    bits = jnp.maximum(exponents, -_MOST_EXPONENT) * np.float32(2**23 / np.log(2)) + np.float32(127 * 2**23)
    return lax.bitcast_convert_type(bits.astype(jnp.int32), jnp.float32)


def _soft_least(ways: Callable[[], Array]) -> tuple[Array, Array]:
    """A `Choose` at a temperature of 1, which keeps how likely each job is."""
    least = computed(lambda: ways().min(axis=0))
    weights = computed(lambda: _rough_exp(least - ways()))
    total = computed(lambda: weights.sum(axis=0))
    return computed(lambda: least - jnp.log(total)), weights * computed(lambda: 1 / total)


def _gradient(windows: Windows, point: Point, clusters: Clusters, top: Array, heat: Array, reach: int) -> Any:
    """The gradient of the cuts' soft values at their clusters, and how often the walks visit each knot [n + 1, C]."""

    def lesser(here: Array, there: Array) -> Array:
        """The minimum, with a gradient that passes gradually from one side to the other."""
        share = lax.stop_gradient(jnp.clip(0.5 + (there - here) * windows.time_unit / _KINK_WIDTH, 0, 1))
        mix = share * here + (1 - share) * there
        return mix + lax.stop_gradient(jnp.minimum(here, there) - mix)

    def linear_parts(flows: Array) -> tuple[Costs, Array]:
        at_tiers = _at_tiers(windows, flows)[:, :reach]
        return window_costs(windows, at_tiers, lesser), front_shares(windows, at_tiers)

    # Costs are proportional to flows, so this gives them in units of the temperature.
    (costs, _), pull_back = jax.vjp(linear_parts, point.flows / heat)
    choices = cheapest_walks(windows, costs, point.prices / heat, top, _soft_least, _FAR)[1]
    taken, placed = placements(windows, choices, clusters.starts[:reach])
    visits: Array | int = 1
    if not windows.has_unit_sizes:
        to_knots = jax.vjp(lambda flows: _at_tiers(windows, flows), point.flows[:1])[1]
        visits = jnp.maximum(to_knots(placed.sum(axis=1)[None])[0][0], 1)
    of_flows = pull_back((taken, clusters.fronts[:reach]))[0]
    return Point(of_flows, jnp.clip(clusters.free - placed.sum(axis=0), -1, 1)), visits


def ascend(
    windows: Windows, ascent: Ascent, clusters: Clusters, top: Array, temperatures: Array, steps: Array, reach: int
) -> Ascent:
    """Continue C ascents.

    Args:
        windows: the instance.
        ascent: where they stand.
        clusters: what each is to bound.
        top: [], no cluster is above this tier.
        temperatures: [2, C], for the first and the last step, as multiples of the spread of the processing times.
        steps: [], how many to take.
        reach: T, how many of the first tiers to compute. It is above `top`, and all of them with unequal sizes.
    """
    knot = jnp.arange(len(windows.sizes) + 1)[:, None]
    is_used = (knot > 0) & ((knot - 1) * _spacing(windows) < top)
    # The soft minimum bends along a row of the flows as much as that row's coefficient varies between windows.
    variances = windows.variances[:, None, None]
    may_move = jnp.ones(len(variances), bool).at[-1].set(windows.has_due_dates)
    flow_rate = _FLOW_RATE if windows.short.shape[-1] == 1 else _WIDE_FLOW_RATE
    scales = Slacks(variances, windows.time_unit**2, variances[-1])

    def step(index: Array, ascent: Ascent) -> Ascent:
        progress = (index / jnp.maximum(steps - 1, 1)).astype(jnp.float32)
        heat = temperatures[0] * (temperatures[1] / temperatures[0]) ** progress * windows.time_unit
        ahead = jax.tree.map(lambda place, speed: place + _MOMENTUM * speed, ascent.point, ascent.velocity)
        gradient, visits = _gradient(windows, ahead, clusters, top, heat, reach)

        def force(multiplier: Array, slack: Array, scale: Array) -> Array:
            return jnp.maximum(multiplier - _STIFFNESS * scale / heat * slack, 0) * is_used

        slacks, pull_back = jax.vjp(lambda flows: _slacks(windows, flows), ahead.flows)
        forces = jax.tree.map(force, ascent.multipliers, slacks, scales)
        of_flows = (gradient.flows + pull_back(forces)[0]) * is_used
        if windows.smoothing is not None:
            of_flows = of_flows.at[-1].set(windows.smoothing @ of_flows[-1])
        # Each entry of the flows is in four slacks.
        rates = flow_rate * heat / (variances * (visits + 4 * _STIFFNESS)) * (may_move[:, None, None] & is_used)
        push = Point(rates * of_flows, _PRICE_RATE * heat * gradient.prices)
        velocity = jax.tree.map(lambda speed, push: _MOMENTUM * speed + push, ascent.velocity, push)
        multipliers = jax.tree.map(lambda old, new: old + _MULTIPLIER_RATE * (new - old), ascent.multipliers, forces)
        return Ascent(jax.tree.map(jnp.add, ascent.point, velocity), velocity, multipliers)

    result: Ascent = lax.fori_loop(0, steps, step, ascent)
    return result
