"""Array functions that take NumPy or JAX arrays, and answer in kind.

The model's recurrence is written once, on these. With JAX arrays it is traced into a kernel. With NumPy arrays it
runs at once, which is how the host searches while kernels compile, and answers a small shop without any.
"""

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

_OF_THE_HOST = np.ndarray, np.generic, int, float


def on_host(*arrays: Any) -> bool:
    """Whether none of `arrays` is a JAX array."""
    return all(map(isinstance, arrays, repeat(_OF_THE_HOST)))


def namespace(*arrays: Any) -> Any:
    """`numpy` if the arrays are all `on_host`, and otherwise `jax.numpy`."""
    return np if on_host(*arrays) else jnp


def _elementwise(name: str) -> Callable[..., Array]:
    of_numpy, of_jax = getattr(np, name), getattr(jnp, name)
    return lambda *arrays: (of_numpy if on_host(*arrays) else of_jax)(*arrays)


maximum, minimum, where = map(_elementwise, ("maximum", "minimum", "where"))


def concatenate(arrays: Sequence[Array], axis: int = 0) -> Array:
    joined: Array = namespace(*arrays).concatenate(arrays, axis)
    return joined


def broadcast_to(array: Array, shape: tuple[int, ...]) -> Array:
    spread: Array = array if array.shape == shape else namespace(array).broadcast_to(array, shape)
    return spread


def least(dtype: Any) -> Any:
    """The type's least value, which stands for minus infinity. As a NumPy scalar it mixes with either kind."""
    return np.dtype(dtype).type(np.iinfo(dtype).min)
