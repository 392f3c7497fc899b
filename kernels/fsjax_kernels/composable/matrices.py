"""Jobs and sequences as (max, +) matrices."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from fsjax_kernels.composable.arguments import check_precision, integers
from fsjax_kernels.core import maxplus
from fsjax_kernels.core.exactness import own_settings
from fsjax_kernels.model import line_matrices, matrices
from fsjax_kernels.model.shop import Shop


@own_settings()
def maxplus_product(a: ArrayLike, b: ArrayLike) -> Array:
    """Multiply matrices in the (max, +) algebra, where entry `[i, j]` is the largest `a[i, k] + b[k, j]`.

    A sum with `minus_infinity` is minus infinity, and never wraps around.

    Args:
        a: `[..., p, q]`, signed integers.
        b: `[..., q, r]`, signed integers.

    Returns:
        `[..., p, r]`, in the wider of the two types.

    Raises:
        ValueError: If the shapes do not fit, or the entries are not signed integers that JAX can hold.

    Examples:
        >>> from fsjax import kernels
        >>> kernels.maxplus_product([[0, 3], [2, 1]], [[4, 0], [2, 5]]).tolist()
        [[5, 8], [6, 6]]
    """
    left, right = integers("a", a), integers("b", b)
    if left.ndim < 2 or right.ndim < 2 or left.shape[-1] != right.shape[-2]:
        raise ValueError(f"matrices of shapes {left.shape} and {right.shape} cannot be multiplied")
    common = jnp.result_type(left, right)
    return maxplus.product(maxplus.widened(left, common), maxplus.widened(right, common))


def _families(shop: Shop, previous: ArrayLike) -> Array:
    """The families [F] on the machines after the caller's `previous`."""
    jobs, m = integers("previous", previous), shop.num_machines
    shape = () if shop.jobs.skip is None or shop.changeovers is None else (m,)
    if jobs.shape != shape:
        wanted = f"the last job of each of the {m} machines, since jobs skip some" if shape else "one job"
        raise ValueError(f"previous must be {wanted}, but its shape is {jobs.shape}")
    return line_matrices.families_of(shop, jobs.reshape(-1))


@own_settings()
def job_matrices(shop: Shop, *, affine: bool = False, previous: ArrayLike | None = None) -> Array:
    """Build the (max, +) matrix T of every job, such that the front after the job is `front ⊗ T`.

    Entry `[k, l]` is the least time from machine k being free before the job to machine l being free after it. It is
    `minus_infinity` where the one does not depend on the other. With buffers, the matrices also act on the buffers'
    entries of the front, and m below is `shop.num_times`.

    Args:
        shop: The instance, from `shop`.
        affine: Include the release dates, which are otherwise left out. They become a last row, and the matrices then
            act on a front followed by a 0.
        previous: `[]`, the job that comes before, or −1 for none. Changeovers need it. If jobs also skip machines, it
            is `[m]`, the last job of each machine. The matrix of `previous` itself means nothing.

    Returns:
        `[n, m, m]`, or `[n, m+1, m+1]` with `affine`, in steps.

    Raises:
        ValueError: If changeovers lack `previous`, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> jax.jit(kernels.job_matrices)(shop)[0, 0].tolist()  # the first row of job 0
        [5, 14, 16]
    """
    shop = check_precision(shop)
    if shop.carried is None:
        return matrices.job_matrices(shop, affine)
    if previous is None and shop.changeovers is not None:
        raise ValueError("with changeovers, a job's matrix depends on the job before it: give previous, or -1 for none")
    return line_matrices.job_matrices(shop, affine, _families(shop, -1 if previous is None else previous))


@own_settings()
def sequence_matrix(shop: Shop, sequences: ArrayLike, *, affine: bool = False, associative: bool = False) -> Array:
    """Multiply the job matrices along each sequence, which gives one matrix that acts as all its jobs in turn.

    With changeovers, each sequence finds the machines unused, so it begins with the first changeovers.
    With buffers, m below is `shop.num_times`, as in `job_matrices`.

    Args:
        shop: The instance, from `shop`.
        sequences: `[..., d]`, jobs counted from 0. A −1 is skipped, so shorter sequences can be padded with it.
        affine: Include the release dates, as in `job_matrices`.
        associative: Multiply in logarithmic depth, for about twice the work.

    Returns:
        `[..., m, m]`, or `[..., m+1, m+1]` with `affine`, in steps.

    Raises:
        ValueError: If the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> matrix = jax.jit(kernels.sequence_matrix)(shop, np.array([2, 0, 1]))
        >>> matrix[0].tolist()  # the first row ends in the makespan
        [16, 19, 27]
    """
    shop, jobs = check_precision(shop), jnp.asarray(sequences)
    if shop.carried is None:
        return matrices.sequence_matrix(matrices.job_matrices(shop, affine), jobs, associative)
    product: Any = partial(line_matrices.sequence_matrix, shop, affine, associative, shop.first_front[shop.num_times :])
    for _ in jobs.shape[:-1]:
        product = jax.vmap(product)
    result: Array = product(jobs)
    return result
