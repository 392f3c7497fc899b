"""Vectors with one entry per machine, where each entry is itself a batch.

Such a vector is an array [m, ...] or a tuple of m arrays. On a tuple every pass over the machines
is unrolled, and a whole recurrence fuses into one loop that lives in registers. On an array a
pass is a scan, which compiles in the same time for any m. The recurrences are written once, on
the functions here, and the caller chooses the form. The entries may be NumPy or JAX arrays.
"""

from collections.abc import Callable
from operator import add
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core.arrays import least, maximum, namespace, on_host
from fsjax_kernels.core.loops import scan
from fsjax_kernels.core.routines import fold, gather, in_type_sum

Rows: TypeAlias = Array | tuple[Array, ...]
Plus: TypeAlias = Callable[[Array, Array], Array]

# Beyond this, unrolling adds seconds of compilation to every kernel.
MOST_UNROLLED = 32
# On a batch this small, the calls of NumPy take longer than their arithmetic, so fewer and slower ones win.
_MOST_IN_ONE_CALL = 64


def unrolled(vector: Array) -> Rows:
    """An array [m, ...] as a tuple of m arrays. With more than `MOST_UNROLLED` machines it stays an array."""
    return tuple(vector) if len(vector) <= MOST_UNROLLED else vector


def stacked(vector: Rows) -> Array:
    """Either form as an array [m, ...]."""
    if not isinstance(vector, tuple):
        return vector
    if on_host(*vector) and len({entry.shape for entry in vector}) == 1:
        # This is ten times as fast as `np.stack`.
        return np.array(vector)  # type: ignore[return-value]
    whole: Array = (xp := namespace(*vector)).stack(xp.broadcast_arrays(*vector))
    return whole


def each(function: Callable[..., Array], *vectors: Rows) -> Rows:
    """Apply an elementwise function to vectors [m, ...]. The result is a tuple if any of them is."""
    if any(isinstance(vector, tuple) for vector in vectors):
        return tuple(function(*entries) for entries in zip(*vectors, strict=True))
    return function(*vectors)


def largest(vector: Rows) -> Array:
    """The maximum over the machines: [m, ...] -> [...]."""
    return fold(maximum, vector) if isinstance(vector, tuple) else vector.max(axis=0)


def total(vector: Rows) -> Array:
    """The sum over the machines: [m, ...] -> [...]."""
    return fold(add, vector) if isinstance(vector, tuple) else in_type_sum(vector)


def pick(vector: Rows, machines: tuple[int, ...]) -> Rows:
    """The entries of L machines, in the given order: [m, ...] -> [L, ...]."""
    if machines == tuple(range(len(vector))):
        return vector
    if isinstance(vector, tuple):
        return tuple(vector[machine] for machine in machines)
    return gather(vector, np.array(machines, np.int32))  # type: ignore[arg-type]


def _in_closed_form(values: Any, arcs: Any) -> Array:
    """`propagate` in four calls of NumPy. Each value reaches the later machines by the sum of the arcs between them."""
    before = arcs.cumsum(axis=0, dtype=np.int64) - arcs
    paths: Array = (np.maximum.accumulate(values - before) + before).astype(values.dtype)
    return paths


def propagate(values: Rows, arcs: Rows, *, reverse: bool = False, plus: Plus = add) -> Rows:
    """Longest paths along the chain of machines: out[k+1] = max(values[k+1], out[k] + arcs[k]).

    This is how a job's starts follow from the times at which the machines are free.

    Args:
        values: [m, ...], the least that each result may be.
        arcs: [m, ...], the length of the arc that leaves each machine.
        reverse: go from the last machine to the first: out[k−1] = max(values[k−1], out[k] + arcs[k]).
        plus: the addition. Pass `maxplus.times` if a value or an arc may be minus infinity.

    Returns:
        [m, ...], as a tuple if `values` or `arcs` is one.
    """

    def step(arrival: Array, machine: tuple[Array, Array]) -> tuple[Array, Array]:
        value = maximum(arrival, machine[0])
        return plus(value, machine[1]), value

    nothing, is_unrolled = least(values[0].dtype), isinstance(values, tuple) or isinstance(arcs, tuple)
    if on_host(values, arcs) and values[0].size <= _MOST_IN_ONE_CALL and plus is add and not reverse:
        return _in_closed_form(values, arcs)
    if is_unrolled or on_host(values, arcs):
        order = slice(None, None, -1 if reverse else 1)
        results, arrival = [], nothing
        for machine in list(zip(values, arcs, strict=True))[order]:
            arrival, value = step(arrival, machine)
            results.append(value)
        return tuple(results[order]) if is_unrolled else stacked(tuple(results[order]))
    shape = np.broadcast_shapes(values[0].shape, arcs[0].shape)
    paths: Array = scan(step, jnp.broadcast_to(nothing, shape), (values, arcs), reverse=reverse)[1]
    return paths
