"""Sets of jobs as bits, for any number of jobs.

A set of n jobs is w = ceil(n / 32) unsigned 32-bit words. Job j is bit j % 32 of word j // 32.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core.arrays import maximum, minimum, where


def first(count: Any, num_jobs: int) -> Array:
    """The set [w] of the first `count` [] of n jobs. Unless `count` is a JAX array, it is a NumPy array."""
    counts = minimum(maximum(count - np.arange(0, num_jobs, 32, dtype=np.int32), 0), 32).astype(np.uint32)
    return where(counts == 32, ~np.uint32(0), (np.uint32(1) << counts % 32) - np.uint32(1))


def singleton(job: Array, num_words: int) -> Array:
    """The sets that hold one job each.

    Args:
        job: [T]. A negative job gives the empty set.
        num_words: w.

    Returns:
        [w, T].
    """
    job = job.astype(jnp.int32)
    bit = jnp.uint32(1) << (job & 31).astype(jnp.uint32)
    return jnp.where(jnp.arange(num_words, dtype=jnp.int32)[:, None] == job >> 5, bit, 0)


def members(words: Array, num_jobs: int) -> Array:
    """Unpack sets into one boolean for each job.

    Args:
        words: [w, T].
        num_jobs: n.

    Returns:
        [n, T], True where the job is in the set.
    """
    shifts = jnp.arange(32, dtype=jnp.uint32)[None, :, None]
    return ((words[:, None] >> shifts) & 1).astype(bool).reshape(-1, words.shape[-1])[:num_jobs]
