"""The value of one more job in every place of given sequences, inside a caller's `jit`.

`neighbourhoods` does the same for our own local search, which keeps each sequence's times in order as it moves jobs.
Sequences here are plain job numbers, and may be padded anywhere. In `columns` [d + 1, T], the job to insert comes last.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from operator import add
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core.loops import scan
from fsjax_kernels.core.routines import TILE, routine
from fsjax_kernels.core.rows import Rows, each, largest, stacked, unrolled
from fsjax_kernels.model.evaluation import NO_JOB, empty_prefixes, extend, is_padding
from fsjax_kernels.model.in_callers_jit import Kernel, over_sequences
from fsjax_kernels.model.line import before_changeovers, changeover_times, in_line
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.operator import append, empty_back, prepend
from fsjax_kernels.model.shop import Job, Shop

# A chunk has about this many fronts under way at once. With Taillard's acceleration it has one for each sequence.
_FRONTS_OF_A_CHUNK, _SEQUENCES_OF_A_FAST_CHUNK = 16384, 512
# With all their places at once, tiles of 1 or 32 sequences took twice as long.
_SEQUENCES_OF_A_TILE = 64
# The places after a position need no work at that position. So the positions are taken in up to so many stretches,
# each with only the places up to its end. A stretch is compiled apart, and is at least the second figure long.
_MOST_STRETCHES, _SHORTEST_STRETCH = 3, 16


def _selector(shop: Shop) -> Callable[[Array], Job]:
    """The shop's `selector`, which takes some job for the padding."""
    select = shop.selector()
    return lambda index: select(jnp.where(is_padding(index), 0, index))


def _placed(shop: Shop, objective: Objective, job: Job, counts: Array, state: Any) -> Any:
    """The front and the cost of `state` after `job`, where that `counts`, and otherwise as they were."""
    after = routine(extend)(shop, objective, job, state[0], state[1], None)[:2]
    return jax.tree.map(partial(jnp.where, counts), after, state)


def _prefixes(shop: Shop, select: Callable[[Array], Job], objective: Objective, columns: Array) -> tuple[Any, Any]:
    """The front and the cost after all of `columns` [d, B], and those before each position, as [d, M, B] and [d, B]."""

    def step(state: Any, index: Array) -> tuple[Any, Any]:
        return _placed(shop, objective, select(index), ~is_padding(index), state), state

    return scan(step, empty_prefixes(shop, objective, columns.shape[1]), columns)


def _accelerated(objective: Objective, shop: Shop, columns: Array, padded: bool) -> Array:
    """A place's makespan is front ⊗ T ⊗ back. `neighbourhoods.fast_insertions` has the argument."""
    select, columns, jobs, m = _selector(shop), columns[:-1], columns[-1], shop.num_machines
    (last, without), (heads, _) = _prefixes(shop, select, objective, columns)
    job = before_changeovers(shop, select(jobs))

    def behind(before: Job, back: Rows, following: Array) -> Rows:
        """The back as it follows a job. `following` is the family of the back's first job, or −1 if it has none."""
        if before.family is None:
            return back
        times = changeover_times(shop, (before.family,), jnp.maximum(following, 0))
        return each(lambda back, time: back + jnp.where(following < 0, 0, time), back, times)

    def makespan(head: Rows, back: Rows, constant: Array, following: Array) -> Array:
        front, completion = append(in_line(shop, job, head), head[:m])
        return jnp.maximum(largest(each(add, front, behind(job, back, following))), jnp.maximum(completion, constant))

    def step(suffix: Any, item: tuple[Array, Rows]) -> tuple[Any, Array]:
        (back, constant, following), (index, head) = suffix, item
        previous = before_changeovers(shop, select(index))
        longer, forced = routine(prepend)(previous, behind(previous, back, following))
        longer = longer if isinstance(back, tuple) else stacked(longer)
        constant = constant if forced is None else jnp.maximum(constant, forced)
        grown = longer, constant, following if previous.family is None else previous.family
        suffix = jax.tree.map(partial(jnp.where, is_padding(index)), suffix, grown)
        return suffix, makespan(head, *suffix)

    nothing = jnp.zeros(len(jobs), shop.time_type)
    empty = unrolled(empty_back(shop)[:, None] + nothing), nothing, nothing + NO_JOB
    values = jnp.concatenate([scan(step, empty, (columns, heads), reverse=True)[1], makespan(last, *empty)[None]])
    return jnp.where(is_padding(jobs), without, values.astype(shop.cost_type))


def _from_prefixes(objective: Objective, shop: Shop, columns: Array, padded: bool) -> Array:
    """Each place begins at its prefix, and takes the later jobs. At a position all places take the same job."""
    select, columns, jobs = _selector(shop), columns[:-1], columns[-1]
    last, before = _prefixes(shop, select, objective, columns)
    front, cost = jax.tree.map(lambda rest, last: jnp.concatenate([rest, last[None]]), before, last)
    front = front if isinstance(front, tuple) else front.swapaxes(0, 1)

    def follow(index: Array, counts: Array, state: Any) -> Any:
        return _placed(shop, objective, select(index[None]), counts & ~is_padding(index), state)

    def step(state: Any, item: tuple[Array, Array]) -> tuple[Any, None]:
        return follow(item[0], jnp.arange(len(state[1]))[:, None] <= item[1], state), None

    state, d = follow(jobs, jnp.bool_(True), (front, cost)), len(columns)
    cuts = np.linspace(0, d, np.clip(d // _SHORTEST_STRETCH, 1, _MOST_STRETCHES) + 1).astype(int).tolist()
    for start, stop in pairwise(cuts):
        begun = jax.tree.map(lambda leaf, stop=stop: leaf[..., :stop, :], state)
        begun = scan(step, begun, (columns[start:stop], jnp.arange(start, stop)))[0]
        state = jax.tree.map(lambda new, old: jnp.concatenate([new, old[..., new.shape[-2] :, :]], -2), begun, state)
    values: Array = state[1]
    return values


@partial(jax.jit, static_argnums=1)
def at_every_place(shop: Shop, objective: Objective, sequences: Array, jobs: Array) -> Array:
    """The values [B, d + 1] of `sequences` [B, d] with their `jobs` [B] before each position, and at the end."""
    is_fast = objective.name == "makespan" and shop.jobs.skip is None and not any(shop.buffers)
    rows = jnp.concatenate([sequences.astype(jnp.int32), jobs.astype(jnp.int32)[:, None]], axis=1)
    if is_fast:
        kernel = Kernel(partial(_accelerated, objective), rows.shape[1], 3, _SEQUENCES_OF_A_FAST_CHUNK, TILE, True)
    else:
        places, chunk = rows.shape[1], max(1, _FRONTS_OF_A_CHUNK // rows.shape[1])
        kernel = Kernel(partial(_from_prefixes, objective), places, places // 4, chunk, _SEQUENCES_OF_A_TILE, True)
    return over_sequences(kernel, shop, rows)
