"""How a batch is laid over the hardware. Nothing here changes a result.

On CPU, XLA runs a program as a list of small tasks, and fuses a cheap producer into each of its
consumers. Both hurt integer recurrences: the tasks cost more than their arithmetic, and the fused
loops do not vectorise. `routine` marks a function to be compiled, loops and all, into one native
function that nothing is fused into or out of. Expanding a 20×20 makespan node took 500 ns without
it, 380 ns with `lax.optimization_barrier`, and 70 ns with it (jax 0.10, Zen 4).

A routine cannot hold a sort, a scatter or a matrix product. As a rule it needs `NATIVE_OPTIONS`, which only
an outermost `jit` can set. So routines are opt-in, through `native`. Everywhere else, as on a GPU, the same
kernels are ordinary array code over the whole batch.

Routines nest, and each inner one writes its result to memory. That is why kernels wrap single
expressions in `computed`: joining or splitting them keeps the result but can change the speed.
"""

from collections.abc import Callable
from functools import reduce, wraps
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from fsjax_kernels.core.arrays import on_host

P = ParamSpec("P")
R = TypeVar("R")

# 128 items of 20 machines keep a kernel's temporaries in the first-level cache.
TILE = 128

# What `lanes` pads to. A loop over 32 jobs runs three times faster than one over 20.
_VECTOR_LANES = 32

# XLA cannot split a routine over threads, or call a library for a float reduction from within one,
# and fails to compile one if it tries. The host spreads whole calls over the cores instead.
NATIVE_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,dot-library-rewriter",
}

# Routines are on for whatever is traced inside `with native(True)`. The setting is local to a thread,
# and part of the key under which JAX caches a trace.
native = jax.make_user_context(False)
_inside_routine = jax.make_user_context(False)


def _fenced(function: Callable[[], R]) -> R:
    """Call `function`, and mark the call so that XLA compiles it whole and never inlines it."""
    # The copy is free, and stops `jit` from passing an input through, whose producer would get the mark.
    call = jax.jit(lambda: jax.tree.map(jnp.copy, function()))
    result: R = set_xla_metadata(call(), xla_cpu_small_call="true", inlineable="false")
    return result


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """A decorator that compiles `function` as one native routine.

    Where routines are off, the function is simply called. Its arguments are closed over, not traced
    again, so Python values such as an axis stay static.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        def body() -> R:
            with _inside_routine(True):
                return function(*args, **kwargs)

        if not native.value:
            return function(*args, **kwargs)
        if _inside_routine.value:
            return _fenced(body)
        # XLA aborts on an outermost routine with an unused argument, which simplification can leave
        # behind at any time. One that only calls another uses them all.
        return _fenced(lambda: _fenced(body))

    return call


def computed(function: Callable[[], R]) -> R:
    """Run `function` at once, as a routine. As a decorator it binds the function's name to the result:

        @computed
        def free() -> Array:
            return members(words, num_jobs)

    After this `free` is an array. It is written to memory once, and not fused into each of its readers.
    """
    return routine(function)()


def gather(table: Array, index: Array, axis: int = 0) -> Array:
    """`table[index]` along an axis, for indices known to be in range: the checks cost as much again."""
    if on_host(table, index):
        return table.take(index, axis)
    at = (slice(None),) * axis + (index,)
    return jnp.asarray(table).at[at].get(mode="promise_in_bounds", wrap_negative_indices=False)


def at(array: Array, index: Array | int) -> Array:
    """`array[index]` for a scalar index known to be in range."""
    entry: Array = lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)
    return entry


def put(array: Array, index: Array | int, value: Array) -> Array:
    """`array.at[index].set(value)` for a scalar index in range, without the scatter."""
    updated: Array = lax.dynamic_update_index_in_dim(array, value, index, 0, allow_negative_indices=False)
    return updated


def scattered(table: Array, index: Array, values: Array, count: Array) -> Array:
    """`table.at[index].set(values)` for the first `count` [] of some distinct indices [K] that are in range.

    A routine cannot hold a scatter. There a loop stores the entries one by one, which is also the faster.
    """
    if not native.value:
        return table.at[jnp.where(jnp.arange(len(index)) < count, index, len(table))].set(values, mode="drop")
    filled: Array = lax.fori_loop(0 * count, count, lambda i, table: put(table, at(index, i), at(values, i)), table)
    return filled


def next_random(state: Array) -> Array:
    """Marsaglia's xorshift on uint32. JAX's generators take as long for a number as a kernel for a whole sequence."""
    state ^= state << 13
    state ^= state >> 17
    return state ^ (state << 5)


def lanes(array: Array, multiple: int = _VECTOR_LANES) -> Array:
    """Pad the last axis with zeros to a multiple of `multiple`, so that a loop over it fills whole vectors."""
    return jnp.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[-1] % multiple)])


@routine
def transposed(matrix: Array) -> Array:
    """[p, q] -> [q, p], written to memory once, so that no consumer has to read with a stride."""
    return matrix.T


def in_type_sum(terms: Array, axis: int = 0) -> Array:
    """A sum in the type of its terms. `jnp.sum` widens small integers, to a type that depends on 64-bit mode."""
    return terms.sum(axis=axis, dtype=terms.dtype)


def fold(operation: Callable[[Array, Array], Array], terms: Any) -> Array:
    """Combine an iterable of arrays in one unrolled expression."""
    total: Array = reduce(operation, terms)
    return total


def _fill(step: Callable[[Any, Any], tuple[Any, R]], carry: Any, items: Any, count: Array | None) -> R:
    """Like `lax.scan`, but over the first `count` items only, and without the last carry. Other results are zero."""
    size = len(jax.tree.leaves(items)[0])
    step = jax.jit(step)

    def item(index: Array | int) -> Any:
        return jax.tree.map(lambda leaf: at(leaf, index), items)

    def store(index: Array, state: tuple[Any, R]) -> Any:
        carry, result = step(state[0], item(index))
        return carry, jax.tree.map(lambda leaf, value: put(leaf, index, value), state[1], result)

    shapes = jax.eval_shape(step, carry, item(0))[1]
    empty = jax.tree.map(lambda leaf: jnp.zeros((size, *leaf.shape), leaf.dtype), shapes)
    results: R = lax.fori_loop(0, size if count is None else count, store, (carry, empty))[1]
    return results


def map_items(function: Callable[[Any], R], items: Any, count: Array | None = None) -> R:
    """Apply a function of one item to each item of a batch.

    This is for functions whose loops depend on the data. Where routines are on, the items are taken one
    by one, so that none waits for the slowest. Elsewhere this is `vmap`.

    Args:
        function: maps one item to one result.
        items: a pytree of arrays [B, ...].
        count: [], how many of the first items matter. None means all.

    Returns:
        A pytree of arrays [B, ...]. The results beyond `count` mean nothing.
    """
    if not native.value:
        return jax.vmap(function)(items)
    return routine(_fill)(lambda _, item: (None, function(item)), None, items, count)


def map_runs(
    prepare: Callable[[Array], Any], function: Callable[[Any, Any], R], keys: Array, items: Any, count: Array
) -> R:
    """Compute `function(prepare(key), item)` for each item of a batch.

    Where routines are on, neighbours with equal keys share one call of `prepare`. So it pays to put
    equal keys side by side.

    Args:
        prepare: the work that depends only on a key [w].
        function: maps what was prepared, and one item, to one result.
        keys: [B, w].
        items: a pytree of arrays [B, ...].
        count: [], how many of the first items matter.

    Returns:
        A pytree of arrays [B, ...]. The results beyond `count` mean nothing.
    """
    if not native.value:
        return jax.vmap(lambda key, item: function(prepare(key), item))(keys, items)
    prepare = jax.jit(prepare)

    @routine
    def runs() -> R:
        size = len(keys)
        index = jnp.arange(size, dtype=jnp.int32)
        # One loop within another, because a conditional would copy what was prepared for every item.
        continues = (keys == jnp.roll(keys, 1, axis=0)).all(axis=1) & (index > 0) & (index < count)
        continues = jnp.append(continues, False)
        apply = jax.jit(function)

        def run(state: tuple[Array, R]) -> tuple[Array, R]:
            first, prepared = state[0], prepare(at(keys, state[0]))

            def one(state: tuple[Array, R]) -> tuple[Array, R]:
                index, results = state
                result = apply(prepared, jax.tree.map(lambda leaf: at(leaf, index), items))
                return index + 1, jax.tree.map(lambda leaf, value: put(leaf, index, value), results, result)

            return lax.while_loop(lambda state: (state[0] == first) | at(continues, state[0]), one, state)

        shapes = jax.eval_shape(lambda: apply(prepare(keys[0]), jax.tree.map(lambda leaf: leaf[0], items)))
        empty = jax.tree.map(lambda leaf: jnp.zeros((size, *leaf.shape), leaf.dtype), shapes)
        results: R = lax.while_loop(lambda state: state[0] < count, run, (jnp.int32(0), empty))[1]
        return results

    return runs()


def map_tiles(function: Callable[[Any], R], items: Any, count: Array | None = None, tile: int = TILE) -> R:
    """Apply a batched function to a large batch, one tile at a time.

    A tile is a slice of the batch whose temporaries fit the cache. Where routines are off, the function
    gets the whole batch at once.

    Args:
        function: maps arrays [T, ...] to arrays [T, ...], treating each item on its own. The last tile
            is padded with zeros, which it must tolerate.
        items: a pytree of arrays [B, ...].
        count: [], how many of the first items matter. None means all.
        tile: T.

    Returns:
        A pytree of arrays [B, ...]. The results beyond `count` mean nothing.
    """
    size = len(jax.tree.leaves(items)[0])
    if not native.value or size == 0:
        return function(items)
    tile = min(tile, size)

    def split(leaf: Array) -> Array:
        padding = [(0, -size % tile)] + [(0, 0)] * (leaf.ndim - 1)
        return jnp.pad(leaf, padding).reshape(-(-size // tile), tile, *leaf.shape[1:])

    tiles = None if count is None else (count + tile - 1) // tile
    results = map_items(function, jax.tree.map(split, items), tiles)
    joined: R = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:size], results)
    return joined
