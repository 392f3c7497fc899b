"""The (max, +) semiring on integers.

Its sum is the maximum and its product, ⊗, is ordinary addition. So a matrix product gives the lengths
of longest paths. Its zero is minus infinity, "no path", for which a type's least value stands.
"""

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import DTypeLike

from fsjax_kernels.core.arrays import least, maximum, minimum, namespace, where


def minus_infinity(dtype: DTypeLike) -> Array:
    """The integer that stands for minus infinity, the zero of the (max, +) semiring.

    In a job's matrix it means "no path": the one machine does not wait for the other. Ordinary addition
    can overflow on it, so use `maxplus_product` to combine such matrices.

    Args:
        dtype: A signed integer type.

    Returns:
        The type's least value, as an array `[]`.

    Examples:
        >>> from fsjax import kernels
        >>> int(kernels.minus_infinity("int16"))
        -32768
    """
    return jnp.asarray(jnp.iinfo(dtype).min, dtype)


def infinity(dtype: DTypeLike) -> Array:
    """The type's largest value, which is above every cost. It marks a forbidden arc or a job that is not free."""
    return jnp.asarray(jnp.iinfo(dtype).max, dtype)


def times(a: Array, b: Array) -> Array:
    """a ⊗ b = a + b, elementwise and with broadcasting.

    The result is minus infinity if either side is, or if the sum falls below the type's range. A sum above
    the range is not caught: the caller chooses a type that is wide enough.
    """
    zero = least(namespace(a, b).result_type(a, b))
    total = maximum(a, zero - minimum(b, 0)) + b
    return where((a == zero) | (b == zero), zero, total)


def widened(values: Array, dtype: DTypeLike) -> Array:
    """Convert `values` to a wider type, mapping the old type's minus infinity to the new type's."""
    return jnp.where(values == minus_infinity(values.dtype), minus_infinity(dtype), values.astype(dtype))


def identity(size: int, dtype: DTypeLike) -> Array:
    """The unit matrix [size, size]: 0 on the diagonal, and minus infinity elsewhere."""
    return jnp.where(jnp.eye(size, dtype=bool), 0, minus_infinity(dtype))


def product(a: Array, b: Array) -> Array:
    """The matrix product: (a ⊗ b)[i, j] = max over k of  a[i, k] + b[k, j].

    Args:
        a: [..., p, q].
        b: [..., q, r].

    Returns:
        [..., p, r].
    """
    return times(a[..., :, :, None], b[..., None, :, :]).max(axis=-2)


def running_products(matrices: Array) -> Array:
    """All the products M_1, M_1 ⊗ M_2, ... of a list of matrices, by a parallel scan of logarithmic depth.

    Args:
        matrices: [d, ..., p, p].

    Returns:
        [d, ..., p, p], where entry i is the product of the matrices 0 to i.
    """
    products: Array = lax.associative_scan(product, matrices)
    return products
