"""Earliness and tardiness when jobs may wait: the best timing of a prefix, kept up to date job by job.

An early job gains by waiting, but may then delay the jobs after it. So one number cannot say what a prefix
costs: that depends on how late it may end. Let F(x) be the least cost of the prefix if its last job completes
at most x after its earliest time. We call x the *delay*. F is convex and piecewise linear, and never rises.
Its minimum is the prefix's *cost*, and the rest of it is the prefix's *curve*.

For example, take one job of weight 2 that can complete 5 before its due date. Then F(x) = 2 max(0, 5 − x).
The cost is 0, and the curve has one corner, at 5, with a slope of 2.

`charge` updates F for one more job, which is one step of an isotonic regression along the sequence. That is
exact where a job's delay reaches later jobs only through the next one: if jobs are rigid, or if nothing on
an earlier machine waits for the last operation. Elsewhere, with the coupling "some", it leaves out
constraints, and so gives a lower bound.

`priced`, `profile` and `no_worse` compare the curves of two prefixes, for dominance.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core.arrays import concatenate, maximum, minimum, namespace, where
from fsjax_kernels.core.routines import computed, in_type_sum, routine
from fsjax_kernels.core.rows import Rows
from fsjax_kernels.model.costs import cost_after
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.operator import append
from fsjax_kernels.model.shop import Job, Shop

# Dominance compares two prefixes once for each range of prices, so this caps its cost. Fewer and wider ranges
# find less dominance, but never a wrong one.
_MOST_PRICE_RANGES = 24


class Curve(NamedTuple):
    """F less its minimum, as K linear pieces.

    It is 0 from `corners[0]` on. Between `corners[i + 1]` and `corners[i]` it falls by `slopes[i]` for each
    unit of delay, and the last piece starts at 0. Each job adds at most one corner, so K = n is exact. With fewer,
    the curve may be steeper than the truth, which suits a heuristic but not a proof.
    """

    corners: Array  # [K, ...] delays, the largest first, padded with 0
    slopes: Array  # [K, ...] how fast F falls just below each corner, the gentlest first


def first_curve(shop: Shop, objective: Objective, corners: int, batch: tuple[int, ...]) -> Curve | None:
    """The flat curve of the empty prefix, as arrays [corners, *batch]. It is None if jobs may not wait."""
    return Curve(*[namespace(shop.available).zeros((corners, *batch), shop.cost_type)] * 2) if objective.idles else None


@routine
def _framed(rows: Array, top: Array | int) -> Array:
    """Put a row of `top` before `rows` and a row of zeros after them: [K, ...] -> [K + 2, ...]."""
    xp = namespace(rows)
    return concatenate([xp.full_like(rows[:1], top), rows, xp.zeros_like(rows[:1])])


def waited_for(shop: Shop, job: Job, front: Rows, completion: Array) -> Array:
    """How much later [...] the job before could have completed without delaying this one.

    If jobs are not rigid, this is the idle time of the last machine between the two. A rigid job follows the
    one before as closely as it can, so there only a release date leaves such room.
    """
    if shop.coupling != "rigid":
        return completion - job.processing[-1] - front[-1] - (0 if job.setup is None else job.setup[-1])
    return 0 * completion if job.release is None else completion - append(replace(job, release=None), front)[1]


def charge(
    shop: Shop, objective: Objective, cost: Array, curve: Curve | None, job: Job, front: Rows, completion: Array
) -> tuple[Array, Curve | None]:
    """Add one job to the cost and the curve of a batch of prefixes.

    Without a curve this is `cost_after`. With one, and with C the job's earliest completion,

        new F(x) = min over y from 0 to x of  F(y + waited) + weight · |C + y − due|

    because delaying the job by y lets the one before it be delayed by y + `waited_for`.

    Args:
        shop: the instance.
        objective: what the cost measures.
        cost: [...], before the job.
        curve: arrays [K, ...], before the job. None if jobs may not wait.
        job: arrays [m, ...].
        front: [m, ...], before the job.
        completion: [...], the job's earliest completion time after that front.

    Returns:
        The cost [...] and the curve [K, ...] after the job.
    """
    cost = cost_after(objective, cost, job, completion)
    if curve is None:
        return cost, None
    due = job.due
    assert due is not None
    weight = job.weight

    @computed
    def early() -> Array:
        return maximum(due - completion, 0)

    waited = routine(waited_for)(shop, job, front, completion)

    @computed
    def shifted_corners() -> Array:
        """The corners as delays of the new job: the first `waited` of the old delay do not move it."""
        return maximum(curve.corners - waited, 0)

    old = _framed(shifted_corners, np.iinfo(cost.dtype).max)
    old_slopes = _framed(curve.slopes, 0)

    @computed
    def conflict_cost() -> Array:
        """Past the due date, each unit of delay costs the weight if taken and the slope if not. The lesser counts."""
        return in_type_sum(maximum(old[1:-1] - maximum(old[2:], early), 0) * minimum(curve.slopes, weight))

    cost = cost + conflict_cost

    @computed
    def corners() -> Array:
        """The old corners with `early` inserted in order, [K + 1, ...]."""
        return maximum(old[1:], minimum(old[:-1], early))

    @computed
    def slopes() -> Array:
        """A delay gains the job's weight up to its due date, and loses it afterwards. F never rises."""
        return where(old[1:] > early, maximum(old_slopes[1:] - weight, 0), old_slopes[:-1] + weight)

    # Of the K + 1 corners, drop the highest if the curve is flat below it, and otherwise the lowest.
    # If the lowest is above 0, its two pieces merge at the steeper slope, which overestimates F.
    is_flat, overflows = slopes[0] == 0, corners[-1] > 0
    is_last = (np.arange(len(curve.corners)) == len(curve.corners) - 1).reshape(-1, *[1] * early.ndim)

    @computed
    def kept_corners() -> Array:
        return where(is_flat, corners[1:], corners[:-1])

    @computed
    def kept_slopes() -> Array:
        return where(is_flat | (is_last & overflows), slopes[1:], slopes[:-1])

    return cost, Curve(kept_corners, kept_slopes)


def cost_of_delays(curve: Curve, delays: Array) -> Array:
    """F less its minimum [G], at each of the `delays` [G] of one prefix whose `curve` has arrays [K]."""
    corners, below = curve.corners[:, None], _framed(curve.corners, 0)[2:, None]
    return in_type_sum(maximum(corners - maximum(below, delays), 0) * curve.slopes[:, None])


def priced(cost: Array, curve: Curve, price: Array) -> Array:
    """The cost of a prefix if each unit of its delay costs `price` later on: min over x of  F(x) + price · x.

    A piece of the curve is worth its delay if its slope exceeds the price. So each piece adds its length
    times the smaller of the two to the cost. The result never falls as the price rises.

    Args:
        cost: [...].
        curve: arrays [K, ...].
        price: [...], not negative.

    Returns:
        [...].
    """
    below = _framed(curve.corners, 0)[2:]

    @computed
    def surcharge() -> Array:
        return in_type_sum((curve.corners - below) * minimum(curve.slopes, price))

    return cost + surcharge


class Profile(NamedTuple):
    """A summary of a curve for dominance: what `priced` gives over each of P ranges of prices.

    The ranges cover the integers from 0 to the free jobs' weight W. As `priced` never falls, its values at the
    two ends of a range enclose all those in between.
    """

    least: Array  # [P, ...] at the first price of each range
    most: Array  # [P, ...] at the last


def price_ranges(count: int, weight: Array) -> tuple[Array, Array]:
    """Split the integer prices from 0 to W into ranges of about equal length.

    Args:
        count: P, the number of ranges. If W is below it, each range is a single price.
        weight: [T], W.

    Returns:
        The first and the last price of each range, both [P, T].
    """
    cuts = jnp.arange(count + 1, dtype=jnp.int64)[:, None] * (weight + 1) // count
    return cuts[:-1].astype(weight.dtype), maximum(cuts[:-1], cuts[1:] - 1).astype(weight.dtype)


def profile(cost: Array, curve: Curve, weight: Array) -> Profile:
    """The `Profile` [P, T] of prefixes with a `cost` [T], a `curve` [K, T] and free jobs of `weight` [T]."""
    spread = Curve(curve.corners[:, None], curve.slopes[:, None])
    ranges = routine(price_ranges)(min(len(curve.corners), _MOST_PRICE_RANGES), weight)
    return Profile(*(priced(cost, spread, price) for price in ranges))


def no_worse(
    shop: Shop, most: Array, other_least: Array, prices: tuple[Array, Array], lag: Array, weight: Array
) -> Array:
    """Whether prefix a is no worse than prefix b, of the same jobs, over one range of prices p.

        rigid jobs:  priced_a(p) + p · lag          <= priced_b(p)
        otherwise:   priced_a(p) + W · max(lag, 0)  <= priced_b(p)

    If this holds in every range, a dominates b. Fix any order of the free jobs, and let H(x) be their cost after
    a delay of x. H is convex, with integer slopes from 0 to W. By Fenchel's duality the best total, the least
    F(x) + H(x), is the largest over those slopes p of priced(p) less a term that depends only on H and p. So a
    prefix that is no worse at every price is no worse in the end.

    A rigid front moves as a whole, so its lag is one more delay, at the same price. Any other lag delays each
    free job by at most that much. To cover a whole range, a's largest value is compared with b's least.

    Args:
        shop: the instance.
        most: [...], a's `Profile.most` for the range.
        other_least: [...], b's `Profile.least` for the range.
        prices: the first and the last price of the range, each [...].
        lag: [...], the most by which a's front is later than b's on any machine. It is not a job's time lag.
        weight: [...], W.

    Returns:
        [...] booleans.
    """
    if shop.coupling == "rigid":
        return most + maximum(prices[0] * lag, prices[1] * lag) <= other_least
    return most + weight * maximum(lag, 0) <= other_least
