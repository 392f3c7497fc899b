"""Sharing a sample of prefixes among the cuts of a pool. No proof rests on this module.

A pool is fitted by Lloyd's clustering. Each prefix of a sample joins the cut that bounds it best, and each cut then
ascends towards its cluster's mean. A prefix counts the more, the closer it is to being pruned: a small gain prunes
it, and a small loss lets it through.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fsjax_kernels.bounds.window_ascent import Clusters
from fsjax_kernels.bounds.window_cuts import Cuts, cut_values, remainders_of
from fsjax_kernels.core import jobsets
from fsjax_kernels.model.evaluation import Prefixes

# A prefix's weight falls by a factor of e over this share of the sample's mean distance from being pruned.
_REACH = 0.7
# A cut whose cluster has less than this part of an even share starts again at one prefix.
_LEAST_SHARE = 0.1
# A prefix that is pruned already is so much less likely to be that one.
_ODDS_IF_PRUNED = 1e-3


class Membership(NamedTuple):
    """How K prefixes are shared among C cuts."""

    members: Array  # [K, C] each prefix's weight in each cluster; a cluster's add up to 1
    winners: Array  # [K] the cut that bounds each prefix best
    seeds: Array  # [C] the one prefix of a cut that starts again
    starts_again: Array  # [C]

    @property
    def sources(self) -> Array:
        """[C]: whose ascent each cut goes on from. One that starts again takes that of its prefix's winner."""
        return jnp.where(self.starts_again, self.winners[self.seeds], jnp.arange(len(self.seeds), dtype=jnp.int32))


def share_out(values: Array, needed: Array, count: Array, draws: Array) -> Membership:
    """Give each cut its cluster.

    Args:
        values: [K, C] floats, each cut's value for each prefix.
        needed: [K], the value that prunes each prefix.
        count: [], how many of the first prefixes are real.
        draws: [C], random numbers from 0 to 1.
    """
    prefix, winners = jnp.arange(len(values)), values.argmax(axis=1).astype(jnp.int32)
    gaps = jnp.where(prefix < count, values.max(axis=1) - needed, 0)
    distances = jnp.abs(gaps) / (_REACH * jnp.abs(gaps).sum() / count + 1e-3)
    # The limit keeps every real prefix's weight above 0.
    weights = ((prefix < count) * jnp.exp(-jnp.minimum(distances, 30))).astype(jnp.float32)
    members = (winners[:, None] == jnp.arange(len(draws))) * weights[:, None]
    is_empty = members.sum(axis=0) < _LEAST_SHARE * weights.sum() / len(draws)
    odds = jnp.cumsum(weights * jnp.where(gaps < 0, 1, _ODDS_IF_PRUNED))
    seeds = jnp.minimum((odds[:, None] < draws * odds[-1]).sum(axis=0), count - 1)
    members = jnp.where(is_empty, prefix[:, None] == seeds, members)
    return Membership(members / members.sum(axis=0), winners, seeds, is_empty)


def cluster(
    cuts: Cuts, sample: Prefixes, last: Array, count: Array, threshold: Array, draws: Array
) -> tuple[Clusters, Array]:
    """Give each cut of a pool its mean prefix.

    Args:
        cuts: the pool of C cuts.
        sample: prefixes, as arrays [K, ...].
        last: [K], the job that each ends in, or n for none.
        count: [], how many of the first of them are real.
        threshold: [], the bound at which a prefix is pruned.
        draws: [C], random numbers from 0 to 1.

    Returns:
        The clusters, and `Membership.sources` [C].
    """
    free, (tiers, m, _) = jobsets.members(sample.free.T, len(cuts.sizes)).T, cuts.shares.shape
    rest = remainders_of(cuts, free)
    known = (sample.cost if cuts.is_summed else 0 * sample.cost) + (0 if rest is None else rest)
    needed = ((threshold - known) / cuts.unit * (1 << cuts.bits)).astype(jnp.float32)
    shared = share_out(cut_values(cuts, sample.front, free, last, jnp.float32), needed, count, draws)
    members, winners, seeds, starts_again = shared
    own = jnp.take_along_axis(members, winners[:, None], axis=1) * ~starts_again[winners, None]

    def sums(values: Array, places: Array, num_places: int) -> Array:
        """Each cluster's weighted sum [places, C, X] of `values` [K, X], apart for each of the `places` [K].

        A prefix is in one cluster, or is a seed as well. Adding just those takes a fraction of a product's time.
        """
        table = jnp.zeros((num_places, len(draws), values.shape[1]), jnp.float32).at[places, winners].add(values * own)
        return table.at[places[seeds], jnp.arange(len(draws))].add(values[seeds] * starts_again[:, None])

    tier, states = jnp.where(free, cuts.sizes, 0).sum(axis=1), cuts.constants[0].size // len(draws)
    starts = sums(jnp.ones_like(own), tier * states + last % states, tiers * states).reshape(tiers, states, -1)
    fronts = sums(sample.front[:, :m].astype(jnp.float32), tier, tiers).swapaxes(1, 2)
    return Clusters(starts, fronts, (free & (cuts.sizes > 0)).T.astype(jnp.float32) @ members), shared.sources
