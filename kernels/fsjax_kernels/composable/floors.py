"""The public kernels on a `Floor`, where a sequence becomes a schedule by the dispatch rule."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.floor.values import dispatched, values
from fsjax_kernels.model.evaluation import NO_JOB
from fsjax_kernels.model.in_callers_jit import in_chunks
from fsjax_kernels.model.objectives import Objective

# On a CPU, the queues of this many sequences stay in the cache.
_CHUNK = 2048


def _as_order(floor: Floor, rows: Array) -> Array:
    """`rows` [B, d] as [d + 1, B], with job n for −1. The last position is absent, so that there is always one."""
    rows = jnp.pad(rows.astype(jnp.int32), ((0, 0), (0, 1)), constant_values=NO_JOB)
    return jnp.where(rows < 0, floor.num_real, rows).T


@partial(jax.jit, static_argnums=1)
def values_on_a_floor(floor: Floor, objective: Objective, rows: Array) -> Array:
    """The values [B] of `rows` [B, d]."""
    most = _CHUNK if jax.default_backend() == "cpu" else len(rows)
    return in_chunks(lambda rows: values(floor, objective, _as_order(floor, rows)), rows, most)


@jax.jit
def completions_on_a_floor(floor: Floor, rows: Array) -> Array:
    """The completion times [B, n] of `rows` [B, d]."""
    schedules, empty = (
        dispatched(floor, _as_order(floor, rows)),
        jnp.full((len(rows), floor.size - 1), NO_JOB, floor.time_type),
    )
    return empty.at[jnp.arange(len(rows)), schedules.jobs].set(schedules.completions, mode="drop")


def insertions_on_a_floor(floor: Floor, objective: Objective, rows: Array, jobs: Array) -> Array:
    """The values [B, d + 1] of `rows` [B, d] with one of `jobs` [B] at each place. Every place is scheduled anew."""
    count, places = len(rows), jnp.arange(rows.shape[1] + 1)
    longer = jnp.concatenate([rows.astype(jnp.int32), jobs.astype(jnp.int32)[:, None]], axis=1)
    taken = jnp.where(places == places[:, None], len(places) - 1, places - (places > places[:, None]))
    found: Array = values_on_a_floor(floor, objective, longer[:, taken].reshape(-1, len(places)))
    return found.reshape(count, len(places))
