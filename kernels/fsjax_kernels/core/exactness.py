"""What keeps a kernel's result independent of JAX's global settings."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

# The settings that the kernels are written for. The first can change a result. The others make JAX refuse correct
# code: the kernels broadcast, mix integer widths, and rank by infinite floats.
_SETTINGS: tuple[tuple[Any, Any], ...] = (
    (jax.default_matmul_precision, None),
    (jax.numpy_dtype_promotion, "standard"),
    (jax.numpy_rank_promotion, "allow"),
    (jax.debug_nans, False),
    (jax.debug_infs, False),
)


@contextmanager
def own_settings() -> Iterator[None]:
    """Within this, on this thread, JAX has the settings that the kernels are written for. It is a decorator too."""
    with ExitStack() as stack:
        for setting, wanted in _SETTINGS:
            if setting.value != wanted:
                stack.enter_context(setting(wanted))
        yield


def exact_product(a: Array, b: Array, axes: int = 1) -> Array:
    """`jnp.tensordot` in the type of its arguments. Every product that a bound rests on must use this.

    Without a precision of its own, a product follows `jax_default_matmul_precision`. The presets of that setting
    round the arguments to a float type, even integers and 64-bit floats.
    """
    return jnp.tensordot(a, b, axes, precision=lax.Precision.HIGHEST)
