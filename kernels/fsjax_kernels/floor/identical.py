"""Identical machines, which need no sort and no choice of machine.

An *entry* holds a time above a job's number, so one comparison orders by both. A stage is a sorted row of the entries
that its machines end with. A job takes the machine that is free first, and its entry replaces that one in the row. With
positive times, every later entry is larger than the replaced one. So the entries leave the row in order of time, which
is the order in which the next stage must take them.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fsjax_kernels.core.loops import varying_with
from fsjax_kernels.core.routines import at, computed, gather, put, routine
from fsjax_kernels.floor.dispatch import Schedules
from fsjax_kernels.floor.floor import Floor


def job_bits(size: int) -> int:
    """How many of an entry's lower bits hold one of `size` jobs."""
    return (size - 1).bit_length()


def stage_tables(floor: Floor, is_mirrored: Any = False) -> tuple[Array, Array]:
    """Each stage's times [S, N], shifted as in an entry, and its size [S]. Mirrored, the last stage is the first."""
    times = jnp.maximum(gather(floor.processing, floor.first_machines[:-1]), 0) << job_bits(floor.size)
    sizes = jnp.diff(floor.first_machines)
    return jnp.where(is_mirrored, times[::-1], times), jnp.where(is_mirrored, sizes[::-1], sizes)


def by_arrival(floor: Floor, order: Array, count: Any, is_mirrored: Any = False) -> Schedules:
    """`dispatch.by_arrival` for the first `count` [] jobs of `order` [d, T]. An absent job delays no other."""
    (times, sizes), widest, dtype = routine(stage_tables)(floor, is_mirrored), floor.widest_stage, floor.time_type
    bits, count = job_bits(floor.size), jnp.asarray(count, jnp.int32)
    mask, absent = 2**bits - 1, np.iinfo(dtype).max

    def through(stage: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """A queue begins with spare rows, for the entries of machines that had no job."""
        (arrivals, load), time, size = state, routine(at)(times, stage), at(sizes, stage)

        def place(position: Array, state: tuple[Any, Array]) -> tuple[Any, Array]:
            row, handed_on = state

            @computed
            def entry() -> Array:
                arrival = at(arrivals, widest + position)
                return jnp.maximum(arrival, row[0] & ~mask | arrival & mask) + gather(time, arrival & mask)

            @computed
            def replaced() -> tuple[Array, ...]:
                larger = [jnp.maximum(each, entry) for each in row]
                return *map(jnp.minimum, larger, row[1:]), larger[-1]

            return replaced, put(handed_on, widest + position - size, row[0])

        empty = tuple(jnp.where(machine < size, 0 * arrivals[0], absent) for machine in range(widest))
        row, queue = lax.fori_loop(0 * count, count, place, varying_with((empty, arrivals)))
        for machine, entry in enumerate(row):
            position = jnp.where(machine < size, widest + count - size + machine, 0)
            queue, load = (
                put(queue, position, entry),
                load + jnp.where(machine < size, entry >> bits, 0).astype(load.dtype),
            )
        return queue, load

    queue = jnp.pad(order.astype(dtype), ((widest, 0), (0, 0)))
    start = varying_with((queue, jnp.zeros(order.shape[1], jnp.float32)), lambda: times)
    queue, load = lax.fori_loop(jnp.int32(0), jnp.int32(floor.num_stages), through, start)
    return Schedules((queue[widest:] & mask).astype(jnp.int32), queue[widest:] >> bits, load / floor.num_machines)


def justify(floor: Floor, orders: Array, is_mirrored: Array) -> tuple[Array, Array]:
    """Time one schedule, in which each stage takes the jobs in its own order, on the machine that is free first.

    Args:
        floor: the instance.
        orders: [S, N], each with the spare jobs last.
        is_mirrored: [], whether the jobs pass the stages from the last to the first.

    Returns:
        The makespan [], and the orders [S, N] in which the jobs end, latest first. In the other direction, those give
        a schedule that is no longer, and often shorter.
    """
    (times, sizes), n, bits, dtype = routine(stage_tables)(floor), floor.num_real, job_bits(floor.size), floor.time_type
    mask, absent, last = 2**bits - 1, np.iinfo(dtype).max, floor.num_stages - 1
    positions, machines = jnp.arange(floor.size, dtype=jnp.int32), jnp.arange(floor.widest_stage, dtype=jnp.int32)

    def through(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        stage = jnp.where(is_mirrored, last - step, step)
        (ends, orders), size = state, at(sizes, stage)
        order, time = routine(at)(orders, stage), routine(at)(times, stage)

        def place(position: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            row, ends, left = state
            job = routine(at)(order, position)
            entry = computed(lambda: jnp.maximum(at(ends, job), row[0] & ~mask | job) + at(time, job))
            left = put(left, position, row[0])
            row = computed(
                lambda: jnp.minimum(jnp.maximum(row, entry), jnp.append(row[1:], jnp.full(1, absent, dtype)))
            )
            return row, put(ends, job, entry), left

        empty = jnp.where(machines < size, 0, absent).astype(dtype), ends, jnp.zeros(floor.size + len(machines), dtype)
        row, ends, left = lax.fori_loop(0 * n, n, place, empty)
        left = lax.dynamic_update_slice_in_dim(left, row, n, 0, allow_negative_indices=False)

        @computed
        def backwards() -> Array:
            jobs = gather(left, jnp.maximum(n + size - 1 - positions, 0)) & mask
            return jnp.where(positions < n, jobs.astype(jnp.int32), positions)

        return ends, put(orders, stage, backwards)

    ends, orders = lax.fori_loop(jnp.int32(0), jnp.int32(last + 1), through, (positions.astype(dtype), orders))
    return routine(jnp.max)(ends) >> bits, orders
