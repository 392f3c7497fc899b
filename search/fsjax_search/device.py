"""The border between host arrays and compiled kernels."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, wraps
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

from fsjax_kernels.routines import NATIVE_OPTIONS, TILE, native

Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
T = TypeVar("T")


def num_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def workers() -> ThreadPoolExecutor:
    """A thread per core. A routine runs on one core, and releases the interpreter's lock while it does."""
    return ThreadPoolExecutor(num_cores(), thread_name_prefix="fsjax")


@cache
def _on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def compiled(function: Callable[..., Any], *static: str) -> Callable[..., Any]:
    """`jax.jit` for host code: native routines on CPU, and 64-bit mode for this call alone."""

    @cache
    def jitted() -> Any:
        options = NATIVE_OPTIONS if _on_cpu() else None
        return jax.jit(function, static_argnames=static, compiler_options=options)

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        with jax.enable_x64(True), native(_on_cpu()):
            return jitted()(*args, **kwargs)

    return call


def to_device(arrays: T) -> T:
    """Move a tree of arrays to the device once, keeping 64-bit types."""
    with jax.enable_x64(True):
        moved: T = jax.device_put(arrays)
    return moved


def to_host(arrays: Any, count: int | None = None) -> Any:
    """The first `count` rows of a tree of arrays. On CPU these are views, not copies."""
    return jax.tree.map(lambda leaf: np.asarray(leaf) if count is None else np.asarray(leaf)[:count], arrays)


def take(arrays: T, index: Ints) -> T:
    """The rows `index` of every array in a tree."""
    taken: T = jax.tree.map(lambda leaf: leaf.take(index, axis=0), arrays)
    return taken


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """An array that JAX on CPU adopts without a copy, which takes 64-byte alignment."""
    raw = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.__array_interface__["data"][0] % 64)


def padded(rows: NDArray[Any], capacity: int, dtype: Any = None) -> NDArray[Any]:
    """`rows` followed by zeros, so that one compilation serves every count up to `capacity`."""
    result = aligned_empty((capacity, *rows.shape[1:]), dtype or rows.dtype)
    result[: len(rows)], result[len(rows) :] = rows, 0
    return result


def capacity_for(elements_per_item: int, elements: int, most_tiles: int = 64) -> int:
    """The items in one kernel call: enough to hide the call's overhead, few enough to stay in cache."""
    return int(np.clip(elements // max(elements_per_item, 1) // TILE, 1, most_tiles)) * TILE


def chunks(count: int, capacity: int) -> list[slice]:
    """Even slices of `count` items, none longer than `capacity`."""
    cuts = np.linspace(0, count, -(-count // capacity) + 1).round().astype(int).tolist()
    return list(map(slice, cuts, cuts[1:]))
