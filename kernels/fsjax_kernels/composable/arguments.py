"""The checks on what a caller gives to a kernel. They look at types and shapes, and so cost a call nothing."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from fsjax_kernels.bounds.window_cuts import Cuts
from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.model.shop import Shop

_ENABLE = "work inside `with jax.enable_x64(True)`, since JAX would otherwise truncate it without a word"


AnyShop = TypeVar("AnyShop", Shop, Floor)


def check_precision(shop: Shop) -> Shop:
    """`in_jax`, for the kernels that need each job to be a max-plus operator."""
    if isinstance(shop, Floor):
        raise ValueError(
            "this kernel does not support parallel machines, downtime or hard rules: only evaluate, completion_times, "
            "insertion_values, makespan and weighted_completion do"
        )
    return in_jax(shop)


def in_jax(shop: AnyShop) -> AnyShop:
    """Return the shop as JAX arrays. Raise ValueError if it needs 64-bit integers and they are not enabled."""
    if shop.needs_64_bits and not jax.enable_x64.value:
        raise ValueError(f"this instance needs 64-bit integers: {_ENABLE}")
    converted: AnyShop = jax.tree.map(jnp.asarray, shop)
    return converted


def check_cuts(cuts: Cuts) -> Cuts:
    """`check_precision` for a pool of cuts."""
    if cuts.needs_64_bits and not jax.enable_x64.value:
        raise ValueError(f"these cuts need 64-bit integers: {_ENABLE}")
    converted: Cuts = jax.tree.map(jnp.asarray, cuts)
    return converted


def integers(name: str, data: ArrayLike) -> Array:
    """Convert an argument to a JAX array of signed integers, refusing values that JAX would silently truncate."""
    if not isinstance(data, Array):
        data = np.asarray(data)
        if not jax.enable_x64.value and data.dtype.kind in "iu" and (data != data.astype(np.int32)).any():
            raise ValueError(f"{name} needs 64-bit integers: {_ENABLE}")
    if not jnp.issubdtype(data.dtype, jnp.signedinteger):
        raise ValueError(f"{name} must hold signed integers, not {data.dtype}")
    return jnp.asarray(data)


def as_jobs(name: str, data: ArrayLike) -> Array:
    """Convert job numbers to a JAX array of any integer type."""
    jobs = jnp.asarray(data)
    if jobs.size and not jnp.issubdtype(jobs.dtype, jnp.integer):
        raise ValueError(f"{name} must hold job numbers as integers, not {jobs.dtype}")
    return jobs if jobs.size else jobs.astype(jnp.int32)


def check_length(name: str, rows: Array, length: int) -> None:
    """Raise ValueError unless `rows` is [..., length]."""
    if rows.shape[-1:] != (length,):
        raise ValueError(f"{name} must have {length} entries on its last axis, but its shape is {rows.shape}")


def over_rows(function: Callable[[Array], Array], rows: Array, length: int, name: str) -> Array:
    """Apply a function of [B, length] to [..., length]."""
    check_length(name, rows, length)
    result = function(rows.reshape(-1, length))
    return result.reshape(*rows.shape[:-1], *result.shape[1:])
