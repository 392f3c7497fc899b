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


@routine
def _replaced(row: tuple[Array, ...], entry: Array) -> tuple[Array, ...]:
    """The sorted `row` with `entry` in place of its least."""
    larger = [jnp.maximum(each, entry) for each in row]
    return *map(jnp.minimum, larger, row[1:]), larger[-1]


def _entry(free: Array, arrivals: Array, times: Array, offset: int, mask: int) -> Array:
    """The entry of the job at `offset`, on the machine whose last entry is `free`."""
    return jnp.maximum(arrivals[offset], free & ~mask | arrivals[offset] & mask) + times[offset]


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

            return _replaced(row, entry), put(handed_on, widest + position - size, row[0])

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
    # One job at a time took 10 ns, nearly all of it to keep the row in memory, and blocks of eight take 7 ns.
    block, widest = int(np.clip(48 // floor.widest_stage, 1, 8)), floor.widest_stage
    positions = jnp.arange(floor.size + widest + block, dtype=jnp.int32)

    def through(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        stage = jnp.where(is_mirrored, last - step, step)
        (ends, orders), size = state, at(sizes, stage)
        jobs = computed(lambda: gather(at(orders, stage), jnp.minimum(positions, floor.size - 1)))
        # The entries after the last job are above all others, and so push those out of the row.
        arrivals = computed(lambda: jnp.where(positions < n, gather(ends, jobs), absent))
        time = computed(lambda: gather(at(times, stage), jobs))

        def place(number: Array, state: tuple[tuple[Array, ...], Array]) -> tuple[tuple[Array, ...], Array]:
            (row, queue), left = state, []
            arrival, own = (
                lax.dynamic_slice_in_dim(each, number * block, block, allow_negative_indices=False)
                for each in (arrivals, time)
            )
            for offset in range(block):
                left.append(row[0])
                row = _replaced(row, routine(_entry)(row[0], arrival, own, offset, mask))
            for offset, entry in enumerate(left):
                queue = put(queue, number * block + offset, entry)
            return row, queue

        empty = tuple(jnp.where(machine < size, 0, absent).astype(dtype) for machine in range(widest))
        queue = lax.fori_loop(0 * n, (n + size + block - 1) // block, place, (empty, 0 * arrivals))[1]
        ends = lax.fori_loop(
            size, size + n, lambda i, ends: put(ends, (at(queue, i) & mask).astype(jnp.int32), at(queue, i)), ends
        )

        @computed
        def backwards() -> Array:
            own = positions[: floor.size]
            return jnp.where(own < n, (gather(queue, jnp.maximum(n + size - 1 - own, 0)) & mask).astype(jnp.int32), own)

        return ends, put(orders, stage, backwards)

    first = positions[: floor.size].astype(dtype), orders
    ends, orders = lax.fori_loop(jnp.int32(0), jnp.int32(last + 1), through, first)
    return routine(jnp.max)(ends) >> bits, orders
