"""The values of all insertions of a job, and of all its swaps, in T sequences at once.

A *neighbour* is the sequence that one such move gives. Only the first `length` jobs of a sequence count towards
its value, and the others are parked behind them. So adding a job to a partial sequence, taking one out, and
local search are all the same move: from one position to another.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.maxplus import infinity
from fsjax_kernels.core.routines import at, gather, lanes, put, routine
from fsjax_kernels.core.rows import Rows, each, largest, stacked, unrolled
from fsjax_kernels.model.costs import initial_cost
from fsjax_kernels.model.evaluation import extend
from fsjax_kernels.model.line import advance, before_changeovers, changeover_times, front_in_registers, in_line
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.operator import append, empty_back, prepend
from fsjax_kernels.model.shop import Job, Shop, num_real
from fsjax_kernels.model.timing import Curve, first_curve

# Where jobs may wait, updating a `timing.Curve` of more corners than this would cost more than the pass over the
# machines does. A curve that needs more is overestimated.
_MOST_CORNERS = 12
# The neighbours of a sequence are padded to a multiple of this: so many 32-bit costs fill a 512-bit vector.
_NEIGHBOUR_LANES = 16


class Lineup(NamedTuple):
    """T sequences, each stored with its jobs' times in the order of the sequence.

    After a move, shifting the times costs far less than gathering them anew. The times of one position lie flat, on
    one axis of m T entries, because LLVM turns a copy of 32 lanes at a time into scalar code.
    """

    order: Array  # [n, T]
    jobs: Job  # [n, m T] and [n, T]


def _flat(job: Job) -> Job:
    flat: Job = jax.tree.map(jnp.ravel, job)
    return flat


def _by_machine(job: Job) -> Job:
    """Flat times [..., m T] as [..., m, T]."""
    return job.map(lambda times: times.reshape(*times.shape[:-1], len(job.anchors), -1), lambda scalar: scalar)


def _in_registers(job: Job) -> Job:
    """The job with its vectors `unrolled`, so that a pass over the machines fuses into one loop."""
    return job.map(unrolled, lambda scalar: scalar)


def line_up(shop: Shop, order: Array) -> Lineup:
    """The `Lineup` of the sequences `order` [n, T]."""
    return Lineup(order, lax.map(lambda index: _flat(before_changeovers(shop, shop.select(index))), order))


def positions(lineup: Lineup) -> Array:
    """0 to n − 1, as [n, 1]."""
    return jnp.arange(len(lineup.order), dtype=lineup.order.dtype)[:, None]


def _picked(shop: Shop, lineup: Lineup, position: Array) -> Lineup:
    """The job at `position` [T] of each sequence: its number [T], and its flat times [m T]."""
    count = len(position)
    index = gather(lineup.order.ravel(), position.astype(jnp.int32) * count + jnp.arange(count, dtype=jnp.int32))
    return Lineup(index, _flat(before_changeovers(shop, shop.select(index))))


@routine
def _for_each_entry(rows: Array, position: Array) -> Array:
    """`position` [T], repeated to the width of flat `rows`."""
    return jnp.tile(position, rows.shape[1] // len(position))


def _skipping(lineup: Lineup, source: Array) -> Callable[[Array], Job]:
    """Make a function from a position [] to the jobs [m, T] there, once those at `source` [T] are taken out.

    A position out of range is clamped, and gives a job that the caller must not use.
    """
    sources = jax.tree.map(lambda rows: _for_each_entry(rows, source), lineup.jobs)

    @routine
    def row(position: Array, rows: Array, source: Array) -> Array:
        return jnp.where(position.astype(source.dtype) < source, at(rows, position), at(rows, position + 1))

    return lambda position: _by_machine(jax.tree.map(partial(row, position), lineup.jobs, sources))


def moved(shop: Shop, lineup: Lineup, source: Array, target: Array) -> Lineup:
    """Move the job at `source` [T] of each sequence to `target` [T]. The jobs in between shift by one position."""

    def shift(rows: Array, job: Array) -> Array:
        old, new = _for_each_entry(rows, source), _for_each_entry(rows, target)

        def row(position: Array) -> Array:
            entry = jnp.where((old <= position) & (position < new), at(rows, position + 1), at(rows, position))
            entry = jnp.where((new < position) & (position <= old), at(rows, position - 1), entry)
            return jnp.where(position == new, job, entry)

        def put_row(position: Array, shifted: Array) -> Array:
            return put(shifted, position, routine(row)(position.astype(source.dtype)))

        shifted: Array = lax.fori_loop(jnp.int32(0), jnp.int32(num_real(shop)), put_row, rows)
        return shifted

    result: Lineup = jax.tree.map(shift, lineup, _picked(shop, lineup, source))
    return result


def swapped(shop: Shop, lineup: Lineup, source: Array, target: Array) -> Lineup:
    """Exchange the jobs at `source` [T] and `target` [T] of each sequence."""
    first, second = (_picked(shop, lineup, position).order for position in (source, target))
    return line_up(
        shop, jnp.where(lineup.order == first, second, jnp.where(lineup.order == second, first, lineup.order))
    )


def fast_insertions(shop: Shop, objective: Objective, lineup: Lineup, source: Array, length: Array) -> Array:
    """The same values as `insertions`, for the makespan only, in O(n m) by Taillard's acceleration.

    With the job taken out, a pass forward gives the front before each position, and a pass backward the back
    after it. Inserting job j there gives the makespan front ⊗ T_j ⊗ back, unless the release dates of the later
    jobs force more. That holds under every constraint that leaves a job one matrix, whichever job comes before it.

    With changeovers, a back leaves out the changeover into its own first job. That is added once the job before
    it is known: the inserted job, or the one that the back grows by.

    Args:
        shop: the instance.
        objective: not used, as it must be the makespan.
        lineup: T sequences.
        source: [T], the position of the job in each.
        length: [], how many of the first positions count.

    Returns:
        [n, T], by the job's new position. The values are infinite from `length` on.
    """
    (n, count), rest = lineup.order.shape, _skipping(lineup, source)
    job = _in_registers(_by_machine(_picked(shop, lineup, source).jobs))

    def repeated(vector: Array) -> Array:
        return jnp.broadcast_to(vector[:, None], (len(vector), count))

    def forward(position: Array, state: tuple[Rows, Array]) -> tuple[Rows, Array]:
        front, heads = state
        after = advance(shop, in_line(shop, _in_registers(rest(position)), front), front)[0]
        return after, put(heads, position, routine(jnp.ravel)(stacked(front)))

    first, m = repeated(shop.first_front), shop.num_machines
    start = front_in_registers(shop, first), jnp.zeros((n, first.size), first.dtype)
    heads = lax.fori_loop(jnp.int32(0), length, forward, start)[1]

    def backward(step: Array, state: tuple[Rows, Array, Array]) -> tuple[Rows, Array, Array]:
        (back, constant, values), position = state, length - 1 - step
        head, previous = routine(at)(heads, position).reshape(first.shape), _in_registers(rest(position - 1))

        def behind(before: Job) -> Rows:
            """The back as it follows a job."""
            if before.family is None:
                return back
            times = changeover_times(shop, (before.family,), rest(position).family)  # type: ignore[arg-type]
            return each(lambda back, time: back + jnp.where(step > 0, time, 0), back, times)

        inserted, after = in_line(shop, job, head), behind(job)

        @routine
        def makespan() -> Array:
            front, completion = append(inserted, unrolled(head[:m]))
            return jnp.maximum(largest(each(jnp.add, front, after)), jnp.maximum(completion, constant))

        longer, forced = prepend(previous, behind(previous))
        longer = longer if isinstance(back, tuple) else stacked(longer)
        return longer, constant if forced is None else jnp.maximum(constant, forced), put(values, position, makespan())

    last = (
        unrolled(repeated(empty_back(shop))),
        jnp.zeros(count, first.dtype),
        jnp.full((n, count), infinity(first.dtype)),
    )
    values: Array = lax.fori_loop(jnp.int32(0), length, backward, last)[2]
    return values


def _by_replay(
    shop: Shop, objective: Objective, lineup: Lineup, length: Array, job_at: Callable[[Array, Array], Job]
) -> Array:
    """Evaluate n neighbours of each sequence from their first job on, in O(n² m).

    The neighbours fill N vector lanes, n padded to whole vectors. At any position they differ only in which of
    a few jobs each takes, so nothing is gathered.

    Args:
        shop: the instance.
        objective: what to compute.
        lineup: T sequences.
        length: [], how many of the first positions count.
        job_at: maps a position [] and the neighbours' numbers [N] to their jobs [m, T, N] at that position.

    Returns:
        [n, T], infinite from `length` on.
    """
    n, count = lineup.order.shape
    neighbours = lanes(jnp.arange(n, dtype=jnp.int32), _NEIGHBOUR_LANES)

    def place(position: Array, state: tuple[Rows, Array, Curve | None]) -> tuple[Rows, Array, Curve | None]:
        return extend(shop, objective, job_at(position, neighbours), *state)

    shape = count, len(neighbours)
    front = front_in_registers(shop, jnp.broadcast_to(shop.first_front[:, None, None], (len(shop.first_front), *shape)))
    curve = first_curve(shop, objective, min(n, _MOST_CORNERS), shape)
    cost = lax.fori_loop(jnp.int32(0), length, place, (front, jnp.full(shape, initial_cost(shop, objective)), curve))[1]
    return jnp.where(positions(lineup) < length, cost[:, :n].T, infinity(cost.dtype))


def _either(condition: Array, first: Job, second: Job) -> Job:
    chosen: Job = jax.tree.map(partial(jnp.where, condition), first, second)
    return chosen


def _spread(job: Job) -> Job:
    """Jobs [m, T] as [m, T, 1], unrolled, to broadcast over the neighbours."""
    return _in_registers(jax.tree.map(lambda leaf: leaf[..., None], job))


def insertions(shop: Shop, objective: Objective, lineup: Lineup, source: Array, length: Array) -> Array:
    """The value of each sequence with one of its jobs moved to each position.

    Args:
        shop: the instance.
        objective: what to compute.
        lineup: T sequences.
        source: [T], the position of the job in each.
        length: [], how many of the first positions count.

    Returns:
        [n, T], by the job's new position. The values are infinite from `length` on.
    """
    job, rest = _spread(_by_machine(_picked(shop, lineup, source).jobs)), _skipping(lineup, source)

    def job_at(position: Array, target: Array) -> Job:
        other = _either(position < target, _spread(rest(position)), _spread(rest(position - 1)))
        return _either(position == target, job, other)

    return _by_replay(shop, objective, lineup, length, job_at)


def swaps(shop: Shop, objective: Objective, lineup: Lineup, source: Array, length: Array) -> Array:
    """The value of each sequence with one of its jobs exchanged with the job at each position.

    Args:
        shop: the instance.
        objective: what to compute.
        lineup: T sequences.
        source: [T], the position of the job in each.
        length: [], how many of the first positions count.

    Returns:
        [n, T], by the job's new position. The values are infinite from `length` on.
    """
    job, jobs = _spread(_by_machine(_picked(shop, lineup, source).jobs)), _by_machine(lineup.jobs)
    partners = _in_registers(
        routine(jax.tree.map)(lambda leaf: lanes(jnp.moveaxis(leaf, 0, -1), _NEIGHBOUR_LANES), jobs)
    )

    def job_at(position: Array, target: Array) -> Job:
        own = _spread(jax.tree.map(lambda rows: at(rows, position), jobs))
        return _either(position == target, job, _either(position == source[:, None], partners, own))

    return _by_replay(shop, objective, lineup, length, job_at)


class Neighbourhood(NamedTuple):
    """A kind of move: how to value all moves of one job, and how to make one of them."""

    values: Callable[[Shop, Objective, Lineup, Array, Array], Array]
    apply: Callable[[Shop, Lineup, Array, Array], Lineup]


INSERTIONS = Neighbourhood(insertions, moved)
FAST_INSERTIONS = Neighbourhood(fast_insertions, moved)
SWAPS = Neighbourhood(swaps, swapped)
