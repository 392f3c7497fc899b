"""The values of job orders on a floor, under its dispatch rule."""

import jax.numpy as jnp
from jax import Array

from fsjax_kernels.core import jobsets
from fsjax_kernels.core.routines import computed, gather, map_tiles, transposed
from fsjax_kernels.floor import dispatch, identical
from fsjax_kernels.floor.dispatch import Schedules
from fsjax_kernels.floor.floor import Floor, value_of
from fsjax_kernels.model.objectives import Objective


def needs_a_sort(floor: Floor) -> bool:
    return floor.by_arrival and not floor.is_identical


def dispatched(floor: Floor, order: Array) -> Schedules:
    """The schedules of `order` [d, T], in which job n stands for an absent one."""
    if needs_a_sort(floor):
        return dispatch.by_arrival(floor, order)
    return (identical.by_arrival if floor.by_arrival else dispatch.job_by_job)(floor, order, len(order))


def overrun(floor: Floor, schedules: Schedules) -> Array:
    """[T] float32: by how much the jobs miss their hard deadlines in all."""
    if (deadline := floor.hard_deadline) is None:
        return 0 * schedules.load

    @computed
    def late() -> Array:
        return jnp.maximum(schedules.completions - gather(deadline, schedules.jobs), 0).astype(jnp.float32)

    return computed(lambda: late.sum(axis=0))


def values(floor: Floor, objective: Objective, order: Array) -> Array:
    """The values [T] of `order` [d, T]. That of a schedule which breaks a hard rule is the largest of its type."""
    schedules = dispatched(floor, order)
    value = value_of(floor, objective, schedules.jobs, schedules.completions)
    is_broken = (overrun(floor, schedules) > 0) | (schedules.faults is not None and schedules.faults > 0)
    return jnp.where(is_broken, jnp.iinfo(value.dtype).max, value)


def evaluate(floor: Floor, objective: Objective, sequences: Array, count: Array) -> tuple[Array, Array]:
    """The `values` [B] of the first `count` [] of `sequences` [B, n], and whether each holds every job once [B]."""
    everyone = jobsets.first(sequences.shape[1], sequences.shape[1])

    def tile(sequences: Array) -> tuple[Array, Array]:
        order = transposed(sequences).astype(jnp.int32)

        @computed
        def seen() -> Array:
            words = jnp.arange(len(everyone), dtype=jnp.int32)[:, None, None]
            bits = jnp.where(order >> 5 == words, jnp.uint32(1) << (order & 31).astype(jnp.uint32), 0)
            return jnp.bitwise_or.reduce(bits, axis=1)

        return values(floor, objective, order), (seen == everyone[:, None]).all(axis=0)

    return map_tiles(tile, sequences, count)
