"""The values and times of sequences, with every operation at its earliest start."""

import math
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from fsjax_kernels.composable.arguments import as_jobs, check_length, check_precision, in_jax, integers
from fsjax_kernels.composable.floors import completions_on_a_floor, insertions_on_a_floor, values_on_a_floor
from fsjax_kernels.core.exactness import own_settings
from fsjax_kernels.core.loops import scan
from fsjax_kernels.core.routines import TILE
from fsjax_kernels.core.rows import Rows, stacked
from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.heuristics import insertions
from fsjax_kernels.model import line
from fsjax_kernels.model.evaluation import NO_JOB, empty_prefixes, is_padding, run_by_position
from fsjax_kernels.model.in_callers_jit import Kernel, over_sequences
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES, PUBLIC_OBJECTIVES, Objective, ObjectiveName
from fsjax_kernels.model.shop import Shop

# In chunks of half this size, 50×10 took a third longer.
_CHUNK = 16384


@own_settings()
def append(shop: Shop, fronts: ArrayLike, jobs: ArrayLike) -> tuple[Array, Array]:
    """Schedule one more job after each front, as early as the constraints allow.

    Args:
        shop: The instance, from `shop`.
        fronts: `[..., m]`, when each machine becomes free, in steps. Before the first job this is `shop.first_front`.
            With changeovers or buffers a front has further entries, which `Shop.first_front` describes.
        jobs: `[...]`, the job to put after each front. The batch axes of the two are broadcast together.
            A −1 leaves its front as it is, and completes at −1.

    Returns:
        The new fronts `[..., m]`, in steps.
        The completion times `[...]` of the jobs, in steps.

    Raises:
        ValueError: If the fronts have the wrong length or are not signed integers, or the data needs 64 bits and they
            are not enabled.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> front, completion = kernels.append(shop, shop.available, 2)
        >>> front.tolist(), int(completion)
        ([3, 9, 15], 15)
    """
    shop, front, index = check_precision(shop), integers("fronts", fronts), as_jobs("jobs", jobs)
    # One time for all machines serves only a front that holds nothing else.
    if front.shape[-1:] != shop.first_front.shape and (shop.carried is not None or front.shape[-1:] not in ((), (1,))):
        raise ValueError(
            f"fronts must have {len(shop.first_front)} entries on their last axis, as shop.first_front has, "
            f"but their shape is {front.shape}"
        )
    batch = jnp.broadcast_shapes(front.shape[:-1], index.shape)
    front = jnp.broadcast_to(front.astype(shop.time_type), (*batch, len(shop.first_front)))
    index = jnp.broadcast_to(index, batch)
    job, before = shop.select(jnp.maximum(index, 0)), jnp.moveaxis(front, -1, 0)
    after, completion = line.advance(shop, line.in_line(shop, job, before), before)
    return jnp.moveaxis(jnp.where(index < 0, before, stacked(after)), 0, -1), jnp.where(index < 0, NO_JOB, completion)


def _objective_for(shop: Shop | Floor, name: str) -> Objective:
    if not isinstance(name, str) or name not in PUBLIC_OBJECTIVES:
        raise ValueError(f"unknown objective {name!r}: choose from {', '.join(PUBLIC_OBJECTIVES)}")
    objective = OBJECTIVES[AT_EARLIEST_STARTS if OBJECTIVES[name].idles else name]
    if shop.available.ndim > 1:
        raise ValueError("this shop holds several instances: map over them with jax.vmap")
    if objective.due_dates and (shop.due if isinstance(shop, Floor) else shop.jobs.due) is None:
        raise ValueError(
            f"the objective {name!r} needs due dates, and this shop has none. Every instance of it must have them, "
            "and dates that need 64 bits are kept only inside `with jax.enable_x64(True)`"
        )
    if objective.rising_term is not None and isinstance(shop, Shop) and shop.lacks_due_dates:
        raise ValueError(f"the objective {name!r} needs a due date for every job here: give the others a weight of 0")
    return objective


def _for_objective(shop: Shop, name: str) -> tuple[Shop, Objective]:
    """The shop and the objective in the form in which each job adds only its own term."""
    objective, shop = _objective_for(shop, name), check_precision(shop)
    if objective.date != "release":
        return shop, objective
    if shop.jobs.release is None:
        return shop, OBJECTIVES["completion"]
    # A search takes all release dates off at the root. Here an absent job must not take its own off.
    jobs = replace(shop.jobs, due=shop.jobs.release[0].astype(shop.cost_type))
    return replace(shop, jobs=jobs), objective._replace(date="due")


def _as_rows(name: str, sequences: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    """`sequences` [..., d] as [B, d], and the shape of their batch."""
    jobs = as_jobs(name, sequences)
    if not jobs.ndim:
        raise ValueError(f"{name} must have the jobs on a last axis, but it is a single number")
    return jobs.reshape(math.prod(jobs.shape[:-1]), jobs.shape[-1]), jobs.shape[:-1]


def _whole(shop: Shop | Floor, sequences: ArrayLike) -> Array:
    jobs = as_jobs("sequences", sequences)
    check_length("sequences", jobs, shop.num_jobs or 0)
    return jobs


@partial(jax.jit, static_argnums=1)
def _values(shop: Shop, objective: Objective, rows: Array) -> Array:
    def of_columns(shop: Shop, columns: Array, padded: bool) -> Array:
        return run_by_position(shop, shop.selector(), objective, columns, padded).cost

    return over_sequences(Kernel(of_columns, 1, 1, _CHUNK, TILE, skips_padding_slowly=True), shop, rows)


@jax.jit
def _completion_times(shop: Shop, rows: Array) -> Array:
    n, time_type = shop.num_jobs, shop.time_type

    def by_position(shop: Shop, columns: Array, padded: bool) -> Array:
        select = shop.selector()

        def place(front: Rows, index: Array) -> tuple[Rows, Array]:
            job = select(jnp.where(is_absent := is_padding(index), 0, index))
            after, completion = line.advance(shop, line.in_line(shop, job, front), front)
            return jax.tree.map(partial(jnp.where, is_absent), front, after), completion.astype(time_type)

        times: Array = scan(place, empty_prefixes(shop, OBJECTIVES["makespan"], columns.shape[1])[0], columns)[1]
        return times

    times = over_sequences(Kernel(by_position, rows.shape[1], 1, _CHUNK, TILE), shop, rows)
    places = jnp.arange(len(rows))[:, None], jnp.where(rows < 0, n, rows.astype(jnp.int32))
    return jnp.full((len(rows), n), NO_JOB, time_type).at[places].set(times, mode="drop")


@own_settings()
def evaluate(shop: Shop | Floor, sequences: ArrayLike, objective: ObjectiveName = "makespan") -> Array:
    """Compute the value of each sequence, with every operation at its earliest start.

    So `"earliness-tardiness"` has no idle time here. Under `jit`, the objective must be a static argument.
    On a `Floor` the dispatch rule makes the schedules. One that breaks a hard rule has the largest value of the type.

    Args:
        shop: The instance, from `shop` or `shop_from_arrays`.
        sequences: `[..., d]`, jobs counted from 0. A −1 is skipped wherever it stands, and a job that is absent adds
            nothing. Nothing checks that the others are in range and differ.
        objective: The name of the objective, as in `fsjax.solve`.

    Returns:
        `[...]`. A maximum counts in `shop.step`, and a sum in that times `shop.weight_step`. `"late-jobs"` counts in
            `shop.weight_step` alone. A sequence of no job has the value 0, or for `"max-lateness"` minus the latest
            due date.

    Raises:
        ValueError: If the objective is unknown or lacks its due dates, the sequences are not integers, or the shop
            needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], due=[20, 25, 10]))
        >>> evaluate = jax.jit(kernels.evaluate, static_argnames="objective")
        >>> evaluate(shop, np.array([[2, 0, 1], [2, 0, -1]]), "tardiness").tolist()
        [7, 5]
    """
    rows, batch = _as_rows("sequences", sequences)
    if isinstance(shop, Floor):
        return jnp.reshape(values_on_a_floor(in_jax(shop), _objective_for(shop, objective), rows), batch)
    return jnp.reshape(_values(*_for_objective(shop, objective), rows), batch)


@own_settings()
def completion_times(shop: Shop | Floor, sequences: ArrayLike) -> Array:
    """Compute when each job completes, with every operation at its earliest start.

    Use it for an objective of your own.

    Args:
        shop: The instance, from `shop` or `shop_from_arrays`.
        sequences: `[..., d]`, as in `evaluate`.

    Returns:
        `[..., n]` by job, and not by position, in steps. It is −1 for a job that is absent.

    Raises:
        ValueError: If the sequences are not integers, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> kernels.completion_times(shop, [2, 0, -1]).tolist()
        [20, -1, 15]
    """
    rows, batch = _as_rows("sequences", sequences)
    if isinstance(shop, Floor):
        return jnp.reshape(completions_on_a_floor(in_jax(shop), rows), (*batch, shop.size - 1))
    shop = _for_objective(shop, "makespan")[0]
    return jnp.reshape(_completion_times(shop, rows), (*batch, shop.num_jobs))


@own_settings()
def insertion_values(
    shop: Shop | Floor, sequence: ArrayLike, job: ArrayLike, objective: ObjectiveName = "makespan"
) -> Array:
    """Compute the value of a sequence with one more job in each of its places.

    For the makespan without buffers or skips, all places together take as long as a few evaluations (Taillard's
    acceleration). Otherwise the places share the jobs before them, and only those after each are scheduled anew.

    Args:
        shop: The instance, from `shop` or `shop_from_arrays`.
        sequence: `[..., d]`, as in `evaluate`. It must not hold the job.
        job: `[...]`, the job to insert. The batch axes of the two are broadcast together. A −1 inserts nothing.
        objective: The name of the objective, as in `evaluate`.

    Returns:
        `[..., d + 1]`, where entry i is what `evaluate` gives with the job before position i. The places on either
            side of a −1 have the same value, so the first best place is never behind the padding at a sequence's end.

    Raises:
        ValueError: As `evaluate` does.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> kernels.insertion_values(shop, [0, 1], 2).tolist()
        [27, 33, 29]
    """
    (rows, own), jobs = _as_rows("sequence", sequence), as_jobs("job", job)
    batch, d = jnp.broadcast_shapes(own, jobs.shape), rows.shape[1]
    rows = jnp.broadcast_to(rows.reshape(*own, d), (*batch, d)).reshape(math.prod(batch), d)
    jobs = jnp.broadcast_to(jobs, batch).ravel()
    if isinstance(shop, Floor):
        values = insertions_on_a_floor(in_jax(shop), _objective_for(shop, objective), rows, jobs)
    else:
        values = insertions.at_every_place(*_for_objective(shop, objective), rows, jobs)
    return jnp.reshape(values, (*batch, d + 1))


@own_settings()
def makespan(shop: Shop | Floor, sequences: ArrayLike) -> Array:
    """Compute the makespan of each sequence, which is the latest completion time of its jobs.

    Args:
        shop: The instance, from `shop`.
        sequences: `[..., n]`, as in `evaluate`.

    Returns:
        `[...]`, in steps.

    Raises:
        ValueError: If the last axis is not n long, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> jax.jit(kernels.makespan)(shop, np.array([[0, 1, 2], [2, 0, 1]])).tolist()
        [29, 27]
    """
    return evaluate(shop, _whole(shop, sequences), "makespan")


@own_settings()
def weighted_completion(shop: Shop | Floor, sequences: ArrayLike) -> Array:
    """Compute the sum of weight times completion time over the jobs of each sequence.

    Args:
        shop: The instance, from `shop`.
        sequences: `[..., n]`, as in `evaluate`.

    Returns:
        `[...]`, in steps of time multiplied by steps of weight.

    Raises:
        ValueError: If the last axis is not n long, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> jax.jit(kernels.weighted_completion)(shop, np.array([[0, 1, 2], [2, 0, 1]])).tolist()
        [68, 62]
    """
    return evaluate(shop, _whole(shop, sequences), "completion")
