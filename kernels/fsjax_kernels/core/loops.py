"""JAX's loops, for kernels that may run inside a caller's `shard_map`.

Inside a `shard_map`, a value's type says over which devices it varies, and a loop's state must keep
its type. A state that starts from constants and then takes in sharded data breaks that rule. These
loops mark the first state as varying beforehand. Outside a `shard_map` they are the loops of `lax`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fsjax_kernels.core.arrays import on_host

S = TypeVar("S")


def varying_with(state: S, other: Callable[[], Any] = lambda: None) -> S:
    """Mark a loop's first state as varying over all the devices that its later states will vary over.

    Args:
        state: a pytree of arrays.
        other: computes what the state will come to depend on. It is only traced, never run.

    Returns:
        The same values. Each leaf varies over every mesh axis that any leaf, or any result of `other`, does.
    """
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return state
    types = [*map(jax.typeof, jax.tree.leaves(state)), *jax.make_jaxpr(other)().out_avals]
    axes = {axis for each in types for axis in each.manual_axis_type.varying}

    def mark(leaf: Array) -> Any:
        return lax.pcast(leaf, tuple(axes - jax.typeof(leaf).manual_axis_type.varying), to="varying")

    marked: S = jax.tree.map(mark, state)
    return marked


def scan(step: Callable[[S, Any], tuple[S, Any]], state: S, items: Any, *, reverse: bool = False) -> tuple[S, Any]:
    """`lax.scan`, also inside a `shard_map`. Over one NumPy array from a NumPy state, it is a loop on the host."""
    if on_host(items, *jax.tree.leaves(state)) and len(items) and not reverse:
        results = []
        for item in items:
            state, result = step(state, item)
            results.append(result)
        return state, jax.tree.map(lambda *leaves: np.array(leaves), *results)

    def first_step() -> Any:
        # Only types matter here. A sum has the type of one item, and exists even if there are no items.
        return step(state, jax.tree.map(lambda leaf: leaf.sum(axis=0).astype(leaf.dtype), items))

    return lax.scan(step, varying_with(state, first_step), items, reverse=reverse)


def while_loop(unfinished: Callable[[S], Any], step: Callable[[S], S], state: S) -> S:
    """`lax.while_loop`, also inside a `shard_map`."""
    return lax.while_loop(unfinished, step, varying_with(state, lambda: (unfinished(state), step(state))))


def cond(condition: Array, if_true: Callable[[S], S], if_false: Callable[[S], S], state: S) -> S:
    """`lax.cond`. JAX cannot batch one inside a `shard_map`, so there both branches are computed."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        chosen: S = lax.cond(condition, if_true, if_false, state)
    else:
        chosen = jax.tree.map(partial(jnp.where, condition), if_true(state), if_false(state))
    return chosen
