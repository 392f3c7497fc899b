"""Batched (max, +) kernels that run inside your own `jit`, `vmap` and `shard_map`.

They take a `Shop`, which `shop(instance)` makes once, and accept any leading batch axes, written `...` in shapes. Times
and values are integers. For an instance with decimals they count in steps of its last decimal place.
That is `Shop.step`. A −1 pads a sequence in every kernel.

A *front* `[m]` holds the time at which each machine becomes free. With changeovers or buffers it is longer:
see `Shop.first_front`. An instance that needs 64-bit integers is refused
unless you work inside `with jax.enable_x64(True)`.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import jax

from fsjax._core.floor import to_floor
from fsjax._core.instance import Instance, model_of
from fsjax._core.model import Model
from fsjax._core.shop import stack_shops, to_shops
from fsjax._core.traced_shop import shop_from_arrays
from fsjax_kernels.bounds.window_cuts import Cuts
from fsjax_kernels.composable.arguments import check_cuts, check_precision, in_jax
from fsjax_kernels.composable.bounds import position_bound, smith_term, solve_assignment, tour_term, window_bound
from fsjax_kernels.composable.matrices import job_matrices, maxplus_product, sequence_matrix
from fsjax_kernels.composable.values import (
    append,
    completion_times,
    evaluate,
    insertion_values,
    makespan,
    weighted_completion,
)
from fsjax_kernels.core.maxplus import minus_infinity
from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.model.shop import Shop
from fsjax_kernels.solvers.assignment import Assignment
from fsjax_search.options import Options

__all__ = [
    "Assignment",
    "Cuts",
    "Floor",
    "Shop",
    "append",
    "completion_times",
    "evaluate",
    "insertion_values",
    "job_matrices",
    "makespan",
    "maxplus_product",
    "minus_infinity",
    "position_bound",
    "position_cuts",
    "sequence_matrix",
    "shop",
    "shop_from_arrays",
    "smith_term",
    "solve_assignment",
    "tour_term",
    "weighted_completion",
    "window_bound",
    "window_cuts",
]


def shop(instance: Instance | Sequence[Instance]) -> Shop:
    """Convert an instance to the tree of integer arrays that the kernels take.

    Args:
        instance: The flowshop, or a list of instances with the same size and blocking.

    Returns:
        The shop. From a list, each of its arrays has a leading axis of instances to `vmap` over, and all
            instances count in the finest `step` and `weight_step` that any of them needs. An instance with parallel
            machines, downtime or hard rules gives a `Floor` instead, which the kernels for values and times take.

    Raises:
        ValueError: If the instances differ in size or blocking, or the data needs 64 bits and they are not enabled.
        TypeError: If `instance` is neither an `Instance` nor a list of them.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> shop.num_jobs, shop.num_machines
        (3, 3)
    """
    models = list(map(model_of, [instance] if isinstance(instance, Instance) else instance))
    if isinstance(instance, Instance) and models[0].floor is not None:
        return _floor(models[0])  # type: ignore[return-value]
    for model in models:
        model.check_line("a list of instances")
    if len({model.layout for model in models}) != 1:
        raise ValueError(
            "the instances of one batch must have the same numbers of jobs and machines, and blocking, "
            "and the same buffers and number of families"
        )
    scales = [max(getattr(model, name) for model in models) for name in ("time_scale", "weight_scale")]
    convert = partial(
        to_shops, [model.in_finer_steps(*scales) for model in models], weighted=True, least_bits=32, first_counts=True
    )
    shops = convert()
    # A due date that is out of range must not keep the other objectives from working.
    with suppress(ValueError):
        if all(model.due is not None for model in models):
            dated = convert(due_dates=True)
            shops = dated if jax.enable_x64.value or not dated[0].needs_64_bits else shops
    step, weight_step = (1 if scale == 1 else 1 / scale for scale in scales)
    whole = shops[0] if isinstance(instance, Instance) else stack_shops(shops)
    lacks = any(model.has_due is not None for model in models)
    return check_precision(replace(whole, step=step, weight_step=weight_step, lacks_due_dates=lacks))


def _floor(model: Model) -> Floor:
    step, weight_step = (1 if scale == 1 else 1 / scale for scale in (model.time_scale, model.weight_scale))
    return in_jax(replace(to_floor(model, weighted=True, due_dates=True), step=step, weight_step=weight_step))


def position_cuts(
    instance: Instance, prefixes: Any = (), objective: Literal["completion", "flowtime", "tardiness"] = "completion"
) -> Cuts:
    """Find a pool of cuts for `position_bound`. Call this outside `jit`: it takes up to a few seconds.

    The cuts hold for every prefix of the instance. They are strongest for prefixes like those that they were fitted to.

    Args:
        instance: The flowshop.
        prefixes: `[B, d]`, a sample of the prefixes that will be bounded, padded with −1. The default is the empty one.
        objective: `"completion"`, `"flowtime"` or `"tardiness"`.

    Returns:
        The pool.

    Raises:
        ValueError: If a prefix repeats a job, the bound `"positions"` does not apply, or the cuts need 64 bits and
            they are not enabled.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> cuts = kernels.position_cuts(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]), [[0], [1], [2]])
        >>> cuts.prices.shape[0], cuts.shares.shape[:2]
        (3, (4, 3))
    """
    return _fitted_cuts(instance, prefixes, objective, Options(bound="positions"))


def window_cuts(
    instance: Instance,
    prefixes: Any = (),
    objective: Literal["completion", "flowtime", "tardiness", "makespan"] = "completion",
    *,
    window: int | None = None,
) -> Cuts:
    """Find a pool of cuts for `window_bound`. Call this outside `jit`: it takes some seconds.

    It is `position_cuts` for windows of up to three consecutive jobs. Those give far stronger bounds, and count
    changeovers and buffers too.

    Args:
        instance: The flowshop.
        prefixes: `[B, d]`, a sample of the prefixes that will be bounded, padded with −1. The default is the empty one.
        objective: `"completion"`, `"flowtime"`, `"tardiness"` or `"makespan"`.
        window: 1, 2 or 3. None takes the widest that is fitted within seconds.

    Returns:
        The pool, which holds for every prefix of the instance.

    Raises:
        ValueError: If a prefix repeats a job, the bound `"windows"` does not apply, or the cuts need 64 bits and
            they are not enabled.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> kernels.window_cuts(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]), window=2).constants.shape[:2]
        (4, 4)
    """
    return _fitted_cuts(instance, prefixes, objective, Options(bound="windows", window=window))


def _fitted_cuts(instance: Instance, prefixes: Any, objective: str, options: Options) -> Cuts:
    # The search layer takes a tenth of a second to load, and no other kernel needs it.
    from fsjax._solving.bounds import fitted_cuts

    return check_cuts(fitted_cuts(instance, prefixes, objective, options))
