"""The border between NumPy arrays on the host and compiled kernels.

A kernel is compiled once for each shape. So the host cuts a batch into chunks of at most some capacity, pads each
chunk to its `padded_size`, and passes the number of real rows as `count`. Worker threads make the calls.
"""

import inspect
import math
import os
import threading
import uuid
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import cycle
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np
from jax._src import xla_bridge
from numpy.typing import NDArray

from fsjax_kernels.core.exactness import own_settings
from fsjax_kernels.core.routines import NATIVE_OPTIONS, TILE, native
from fsjax_kernels.model.shop import Shop
from fsjax_search.runtime.compiling import watching
from fsjax_search.runtime.executables import Executables
from fsjax_search.runtime.machine import num_cores

Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
T = TypeVar("T")

# A call to an accelerator takes this many times more items, to fill it. The figure is not measured.
_ACCELERATOR_BATCH = 32
# The fewest rows of a call to an accelerator, which is also the tile of a dive there. The second figure is for rows
# that are each a whole problem, such as a shop or a tour. Neither is measured.
SMALLEST_BATCH, FEWEST_PROBLEMS = TILE * _ACCELERATOR_BATCH, 16
# While one thread prepares a call on the host, the other's call keeps the accelerator busy.
_THREADS_PER_ACCELERATOR = 2
# In bytes. JAX on CPU copies an array that is less well aligned.
_ALIGNMENT = 64
# The default limit on the tiles of one call. It keeps a small instance's batch from being padded to a great length.
_MOST_TILES = 64

# A search over so few jobs has too little work to repay LLVM's optimiser. Without it, two proofs of six jobs
# with every constraint take 7 s instead of 13 s on a Zen 1, nearly all of that compilation.
_MOST_JOBS_UNOPTIMISED = 8
_UNOPTIMISED = {"xla_backend_optimization_level": 0}
# This takes a third off the time to compile the annealing.
_LESS_OPTIMISED = {"xla_backend_optimization_level": 1}
# XLA_FLAGS can let the compiler assume that no float is NaN or infinite, and so drop the checks on a proposed cut.
_STRICT_FLOATS = {"xla_cpu_enable_fast_math": False}

_thread = threading.local()
_replicas: dict[tuple[int, Any], Any] = {}
_executables: Executables | None = None
_has_lost_jax = False


def _after_fork() -> None:
    """A forked child has none of its parent's threads. Ours can be made again, but JAX would wait for its own."""
    global _has_lost_jax
    _has_lost_jax = _has_lost_jax or xla_bridge.backends_are_initialized()
    workers.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@cache
def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def num_workers() -> int:
    """The number of worker threads. On a CPU there is one for each core, and at least one for each device."""
    return (
        max(num_cores(), jax.local_device_count()) if on_cpu() else _THREADS_PER_ACCELERATOR * jax.local_device_count()
    )


@cache
def workers() -> ThreadPoolExecutor:
    """The process's pool of worker threads. If there are several devices, each thread serves one of them.

    A running kernel releases the interpreter's lock, so the threads do work in parallel.
    """
    devices = cycle(jax.local_devices())

    def bind() -> None:
        _thread.device = next(devices) if jax.local_device_count() > 1 else None

    return ThreadPoolExecutor(num_workers(), thread_name_prefix="fsjax", initializer=bind)


def compile_ahead(call: Callable[[], object]) -> None:
    """Make `call`, which only runs some kernels that will soon be needed, on a thread of its own.

    The compiler releases the interpreter's lock, so it works on another core while the search goes on. If the call
    fails, the search's own call of that kernel reports it.
    """

    def quietly() -> None:
        with suppress(Exception):
            call()

    if num_cores() > 1 and jax.local_device_count() == 1:
        threading.Thread(target=quietly, name="fsjax_ahead").start()


def _replica(leaf: Any, device: Any) -> Any:
    """A JAX array's copy on `device`, which is made once and lives as long as the original. Other leaves pass as is."""
    if not isinstance(leaf, jax.Array) or device in leaf.devices():
        return leaf
    if (key := (id(leaf), device)) not in _replicas:
        _replicas[key] = jax.device_put(leaf, device)
        weakref.finalize(leaf, _replicas.pop, key, None)
    return _replicas[key]


def keep_kernels_in(folder: Path) -> bool:
    """Store compiled kernels in `folder`, so that a later process can load them without tracing.

    Returns:
        Whether they are stored, which they are only if the only device is one CPU.
    """
    global _executables
    if on_cpu() and jax.local_device_count() == 1 and folder != kernel_folder():
        _executables = Executables(folder)
    return _executables is not None


def kernel_folder() -> Path | None:
    """The folder in which this process stores its kernels, if it does."""
    return None if _executables is None else _executables.folder


class Kernel:
    """A function under `jax.jit`, as the host calls it.

    A call runs on the device of the calling thread. It has 64-bit types enabled and `own_settings`, and leaves
    the settings as they were for the user's own code.

    Args:
        function: a pure JAX function.
        static: the names of the arguments that are part of the compiled program.
        has_routines: whether its routines become native functions on a CPU. If not, it is ordinary array code.
        is_bulk: whether even a tiny shop can give it much work, so that it is always worth optimising.
        is_urgent: whether a first run waits for it, and it was measured to run as fast with less optimising.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        static: tuple[str, ...],
        has_routines: bool = True,
        is_bulk: bool = False,
        is_urgent: bool = False,
    ) -> None:
        self.function, self.static, self._has_routines, self._is_bulk = function, static, has_routines, is_bulk
        self._is_urgent = is_urgent
        self._jitted: dict[tuple[bool, bool], Any] = {}

    def _is_tiny(self, first: Any) -> bool:
        """Whether a call with this first argument has too little work to repay the optimiser."""
        return isinstance(first, Shop) and first.num_jobs <= _MOST_JOBS_UNOPTIMISED and not self._is_bulk

    def _compiler_options(self, is_tiny: bool) -> dict[str, Any] | None:
        if not on_cpu():
            return None
        level = _LESS_OPTIMISED if self._is_urgent else {}
        return _STRICT_FLOATS | (NATIVE_OPTIONS if self._is_native else {}) | (_UNOPTIMISED if is_tiny else level)

    def _jitted_for(self, is_tiny: bool) -> Any:
        if (key := (is_tiny, on_cpu())) not in self._jitted:
            options = self._compiler_options(is_tiny)
            self._jitted.setdefault(key, jax.jit(self.function, static_argnames=self.static, compiler_options=options))
        return self._jitted[key]

    @property
    def _is_native(self) -> bool:
        return self._has_routines and on_cpu()

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if _has_lost_jax:
            raise RuntimeError(
                "JAX cannot run in a process that was forked after its parent had used it: start processes with "
                '"spawn", as in multiprocessing.get_context("spawn"), or use fsjax.local_cluster'
            )
        is_tiny = self._is_tiny(args[0])
        with jax.enable_x64(True), native(self._is_native), own_settings(), watching():
            # The store's key covers the source of fsjax's own functions only.
            if _executables is not None and self.function.__module__.startswith("fsjax_"):
                return self._call_kept(_executables, is_tiny, dict(zip(self._parameters, args, strict=False)) | kwargs)
            jitted = self._jitted_for(is_tiny)
            if (device := getattr(_thread, "device", None)) is None:
                return jitted(*args, **kwargs)
            with jax.default_device(device):
                here = [jax.tree.map(partial(_replica, device=device), each) for each in args]
                return jitted(*here, **kwargs)

    @cached_property
    def _parameters(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)

    def _call_kept(self, executables: Executables, is_tiny: bool, arguments: dict[str, Any]) -> Any:
        """Call the stored kernel for these shapes, types and static arguments. Compile it only if there is none."""
        static = {name: arguments.pop(name) for name in self.static if name in arguments}
        leaves, tree = jax.tree.flatten(arguments)
        kinds = tuple((leaf.shape, leaf.dtype) if hasattr(leaf, "dtype") else type(leaf) for leaf in leaves)
        name = self.function.__module__, self.function.__qualname__
        signature: Any = *name, self._is_native, is_tiny, *static.items(), tree, kinds

        def build() -> Any:
            def kernel(arguments: dict[str, Any]) -> Any:
                return self.function(**arguments, **static)

            # A kernel that comes out of JAX's own cache loses its machine code when it is serialised again. The name
            # is part of the key there, so with a new one it never does, and the caller can leave that cache on.
            kernel.__name__ = f"{self.function.__name__}_{uuid.uuid4().hex}"
            return jax.jit(kernel, compiler_options=self._compiler_options(is_tiny)).lower(arguments).compile()

        return executables.get(signature, build)(arguments)


def compiled(function: Callable[..., Any], *static: str) -> Kernel:
    """`function` as a `Kernel`, with the arguments named in `static` as part of the program."""
    return Kernel(function, static)


def to_device(arrays: T) -> T:
    """Move a tree of arrays to the device once, keeping 64-bit types."""
    with jax.enable_x64(True):
        moved: T = jax.device_put(arrays)
    return moved


def to_host(arrays: Any, count: int | None = None) -> Any:
    """A pytree of arrays as NumPy arrays, cut to `count` rows if that is given. On CPU these are views, not copies."""
    return jax.tree.map(lambda leaf: np.asarray(leaf) if count is None else np.asarray(leaf)[:count], arrays)


def take(arrays: T, index: Ints) -> T:
    """The rows `index` [K] of every array [B, ...] in a pytree, as [K, ...]."""
    taken: T = jax.tree.map(lambda leaf: leaf.take(index, axis=0), arrays)
    return taken


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Like `np.empty`, but aligned so that JAX on CPU uses the array without a copy."""
    raw = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + _ALIGNMENT, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.__array_interface__["data"][0] % _ALIGNMENT)


def padded(rows: NDArray[Any], capacity: int, dtype: Any = None) -> NDArray[Any]:
    """`rows` [B, ...] followed by zeros, as [capacity, ...]. One compilation then serves every B up to `capacity`."""
    result = aligned_empty((capacity, *rows.shape[1:]), dtype or rows.dtype)
    result[: len(rows)], result[len(rows) :] = rows, 0
    return result


def padded_size(count: int, capacity: int, smallest: int = SMALLEST_BATCH) -> int:
    """The length to which a chunk of `count` rows is padded. Neither is more than `capacity`.

    A CPU's routines skip the padding, so there one length serves, and one compilation. An accelerator computes every
    row. It gets the next power of two from `smallest` on, so that less than half of a longer chunk is padding.
    """
    return capacity if on_cpu() else min(capacity, max(smallest, 1 << (count - 1).bit_length()))


def batch_factor() -> int:
    """How many times more items a kernel call should take here than on a CPU."""
    return 1 if on_cpu() else _ACCELERATOR_BATCH


def capacity_for(elements_per_item: int, elements: int, most_tiles: int = _MOST_TILES) -> int:
    """The items in one kernel call: enough to hide the call's overhead, and few enough to stay in cache.

    Args:
        elements_per_item: about how many array entries one item needs.
        elements: the entries to aim for in one call on a CPU.
        most_tiles: the limit on a CPU. This and `elements` grow by `batch_factor` on an accelerator.

    Returns:
        A positive multiple of `TILE`.
    """
    tiles = elements * batch_factor() // max(elements_per_item, 1) // TILE
    return int(np.clip(tiles, 1, most_tiles * batch_factor())) * TILE


def chunks(count: int, capacity: int) -> list[slice]:
    """Cut `count` items into the fewest slices that are at most `capacity` long, as evenly as possible."""
    cuts = np.linspace(0, count, -(-count // capacity) + 1).round().astype(int).tolist()
    return list(map(slice, cuts, cuts[1:]))
