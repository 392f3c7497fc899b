"""Running a kernel over many sequences inside a caller's `jit` on a CPU.

Plain array code over the whole batch runs at a tenth of the speed of `fsjax.evaluate`. Each of these about doubles
that: chunks whose fronts stay in the cache, times of 16 bits, leaving out the test for padding, and routines.

A caller's `jit` compiles routines without `NATIVE_OPTIONS`. XLA then splits over threads any operation that writes
512 kB or that it expects to take 200,000 cycles, and fails to compile a routine that holds one. So routines serve only
shops whose every step stays well below that. They use one core: XLA gives two routines the same scratch memory, and so
never runs them side by side.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from fsjax_kernels.core.loops import cond
from fsjax_kernels.core.routines import map_items, native
from fsjax_kernels.core.rows import MOST_UNROLLED, stacked
from fsjax_kernels.model.operator import gaps, occupations
from fsjax_kernels.model.shop import Shop

_LARGEST_BYTE = 255
_SHORT = np.iinfo(np.int16)
# Placing fewer jobs than this takes about a millisecond, which does not repay compiling further copies of a kernel.
_FEWEST_JOBS_TO_TUNE = 2**16
# A routine fills the results of this many entries, which is at most 256 kB.
_RESULTS_OF_A_ROUTINE = 2**15


class Kernel(NamedTuple):
    """A function of sequences, and how its work is best cut up.

    Attributes:
        function: maps a shop, job numbers [d, T] and whether they may hold padding, to results [..., T]. Their type
            must not depend on that of the shop's times. In a byte, the padding is 255.
        width: how many results a sequence has.
        passes: about how many evaluations the work for one sequence amounts to.
        chunk: T outside a routine. XLA runs each step there as a task of its own, which short chunks do not repay.
        tile: T inside a routine.
        is_always_a_routine: whether even a few sequences get a routine.
        skips_padding_slowly: whether sequences without padding get a copy of their own.
    """

    function: Callable[[Shop, Array, bool], Array]
    width: int
    passes: int
    chunk: int
    tile: int
    is_always_a_routine: bool = False
    skips_padding_slowly: bool = False


def _fits_16_bits(shop: Shop, length: int) -> Array:
    """Whether no time can pass 16 bits, in any sequence of `length` jobs.

    A time is the length of a path that begins at a release date or an availability. It passes from each job to the
    next at most once, by an occupation, a setup and a changeover. It passes each machine's gap at most once, unless
    blocking, buffers or maximum lags lead it back to an earlier machine. Then it passes it at most once for each job.
    """

    def longest(times: Any) -> Array:
        return jnp.float32(0) if times is None else stacked(times).max().astype(jnp.float32)

    jobs, table = shop.jobs, shop.changeovers
    between = longest(occupations(jobs)) + longest(jobs.setup)
    if table is not None:
        between += _LARGEST_BYTE if table.is_packed else longest(table.rows)
    steps = stacked(gaps(jobs)).astype(jnp.float32)
    goes_back = jobs.backward_gap is not None or any(shop.buffers) or jobs.anchors != tuple(range(shop.num_machines))
    way = length * steps.sum(axis=0).max() if goes_back else steps.max(axis=1).sum()
    return jnp.maximum(longest(shop.available), longest(jobs.release)) + length * between + way < _SHORT.max


def _narrowed(shop: Shop) -> Shop:
    def narrow(times: Any) -> Any:
        # A backward gap below the range delays nothing, just as minus infinity does.
        return jax.tree.map(lambda leaf: jnp.maximum(leaf, _SHORT.min).astype(jnp.int16), times)

    jobs = replace(shop.jobs.map(narrow, lambda scalar: scalar), family=narrow(shop.jobs.family))
    table = shop.changeovers if shop.changeovers is None or shop.changeovers.is_packed else narrow(shop.changeovers)
    rest = {name: narrow(getattr(shop, name)) for name in ("available", "removal", "carried")}
    return replace(shop, jobs=jobs, changeovers=table, **rest)


def in_chunks(function: Callable[[Array], Array], rows: Array, most: int) -> Array:
    """`function(rows)` [B, ...], for at most `most` of the `rows` [B, d] at a time."""
    if (count := len(rows)) <= most:
        return function(rows)
    chunks = -(-count // most)
    size = -(-count // chunks)
    # The last two chunks may overlap, since a slice never passes the end.
    starts = np.minimum(np.arange(chunks, dtype=np.int32) * size, count - size)
    results = lax.map(lambda start: function(lax.dynamic_slice_in_dim(rows, start, size)), starts)
    whole = results[: count // size].reshape(count // size * size, *results.shape[2:])
    return jnp.concatenate([whole, results[-1, size - count % size :]])


def _plain(kernel: Kernel, shop: Shop, rows: Array, padded: bool = True) -> Array:
    def chunk(rows: Array) -> Array:
        columns = rows.astype(jnp.uint8 if shop.num_jobs <= _LARGEST_BYTE else jnp.int32).T
        return jnp.moveaxis(kernel.function(shop, columns, padded), -1, 0)

    return in_chunks(chunk, rows, kernel.chunk) if jax.default_backend() == "cpu" else chunk(rows)


def _in_routines(kernel: Kernel, shop: Shop, rows: Array, padded: bool = True) -> Array:
    """As `_plain`, which it falls back to where an operation could be too large for a routine."""
    d, is_small = rows.shape[1], shop.num_jobs <= _LARGEST_BYTE and shop.num_times <= MOST_UNROLLED
    if not is_small or d > _LARGEST_BYTE + 1 or jax.device_count() > 1:
        return _plain(kernel, shop, rows, padded)
    tile = min(kernel.tile, len(rows))

    def chunk(rows: Array) -> Array:
        # The tiles are transposed before the routine, where XLA may split the work.
        tiles = jnp.pad(rows, ((0, -len(rows) % tile), (0, 0))).reshape(-1, tile, d).swapaxes(1, 2).astype(jnp.uint8)
        # XLA would move a caller's constants into the routine's loop, and then abort on its unused arguments.
        hidden, tiles = lax.optimization_barrier((shop, tiles))
        with native(True):
            results = map_items(lambda columns: kernel.function(hidden, columns, padded), tiles)
        return jnp.moveaxis(results, -1, 1).reshape(-1, *results.shape[1:-1])[: len(rows)]

    return in_chunks(chunk, rows, max(_RESULTS_OF_A_ROUTINE // kernel.width // tile, 1) * tile)


def _tuned(kernel: Kernel, shop: Shop, rows: Array) -> Array:
    """The arrays decide which copy runs, since a shop's times may be traced."""
    wide = partial(_in_routines if kernel.is_always_a_routine else _plain, kernel, shop)
    has_many_families = shop.changeovers is not None and shop.changeovers.num_families >= _SHORT.max
    if rows.size * kernel.passes < _FEWEST_JOBS_TO_TUNE or has_many_families:
        return wide(rows)

    def narrow(rows: Array) -> Array:
        run = partial(_in_routines, kernel, _narrowed(shop))
        return cond(rows.min() < 0, run, partial(run, padded=False), rows) if kernel.skips_padding_slowly else run(rows)

    return cond(_fits_16_bits(shop, rows.shape[1]), narrow, wide, rows)


def over_sequences(kernel: Kernel, shop: Shop, rows: Array) -> Array:
    """The kernel's results [B, ...] for `rows` [B, d] of job numbers, which may be padded with −1."""
    if jax.default_backend() != "cpu" or jax.sharding.get_abstract_mesh().manual_axes or not rows.size:
        return _plain(kernel, shop, rows)
    tuned = custom_vmap(partial(_tuned, kernel))

    @tuned.def_vmap
    def batched(size: int, is_batched: list[Any], shop: Shop, rows: Array) -> tuple[Array, bool]:
        """`vmap` would make a routine's operations larger. More sequences of one shop just join the batch."""
        if any(jax.tree.leaves(is_batched[0])):
            axes = jax.tree.map(lambda has_axis: 0 if has_axis else None, tuple(is_batched))
            return jax.vmap(partial(_plain, kernel), axes, axis_size=size)(shop, rows), True
        results = over_sequences(kernel, shop, rows.reshape(-1, rows.shape[-1]))
        return results.reshape(*rows.shape[:2], *results.shape[1:]), True

    results: Array = tuned(shop, rows)
    return results
