"""The mean prefix of each cut of the bound "positions". `pools` explains the clustering."""

import jax.numpy as jnp
from jax import Array

from fsjax_kernels.bounds.pools import share_out
from fsjax_kernels.bounds.position_ascent import Clusters
from fsjax_kernels.bounds.position_cuts import Cuts, cut_values, remainders_of
from fsjax_kernels.core import jobsets
from fsjax_kernels.model.evaluation import Prefixes


def cluster(cuts: Cuts, sample: Prefixes, count: Array, threshold: Array, draws: Array) -> tuple[Clusters, Array]:
    """Give each cut of a pool its cluster.

    Args:
        cuts: the pool of C cuts.
        sample: prefixes, as arrays [K, ...].
        count: [], how many of the first of them are real.
        threshold: [], the bound at which a prefix is pruned.
        draws: [C], random numbers from 0 to 1.

    Returns:
        The clusters, and `Membership.sources` [C].
    """
    free, m = jobsets.members(sample.free.T, len(cuts.sizes)).T, cuts.shares.shape[1]
    rest = remainders_of(cuts, free)
    needed = (threshold - sample.cost - (0 if rest is None else rest)) / cuts.unit * (1 << cuts.bits)
    shared = share_out(cut_values(cuts, sample.front, free, jnp.float32), needed.astype(jnp.float32), count, draws)
    members, winners, seeds, starts_again = shared

    # A prefix is in one cluster, or is a seed as well. Adding just those takes a fraction of a product's time.
    tier, lane = jnp.where(free, cuts.sizes, 0).sum(axis=1), jnp.arange(len(draws))
    with_one = jnp.pad(sample.front[:, :m].astype(jnp.float32), ((0, 0), (0, 1)), constant_values=1)
    own = jnp.take_along_axis(members, winners[:, None], axis=1) * ~starts_again[winners, None]
    sums = jnp.zeros((len(cuts.constants), len(draws), m + 1), jnp.float32).at[tier, winners].add(with_one * own)
    sums = jnp.moveaxis(sums.at[tier[seeds], lane].add(with_one[seeds] * starts_again[:, None]), 2, 0)
    return Clusters(sums[-1], sums[:-1], (free & (cuts.sizes > 0)).T.astype(jnp.float32) @ members), shared.sources
