"""The matrices of jobs and sequences, and the entries of them that the bounds use.

T_j[l, k] is the least time from machine l being free before job j to machine k being free after it, or minus
infinity if k does not wait for l. So the job turns a front δ into δ ⊗ T_j.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels.core import maxplus
from fsjax_kernels.core.arrays import namespace
from fsjax_kernels.core.loops import scan
from fsjax_kernels.model.operator import after_one_machine, constant_row, matrix_row
from fsjax_kernels.model.shop import Shop


def job_matrices(shop: Shop, affine: bool = False) -> Array:
    """The matrix T_j of every job.

    Args:
        shop: the instance.
        affine: include the release dates, as one more row and column. A front then needs an extra last entry
            of 0, which stands for time zero. Otherwise release dates are left out.

    Returns:
        [n, m, m], or [n, m + 1, m + 1] with `affine`.
    """
    m = shop.num_machines
    matrices = jax.vmap(matrix_row, (None, 0))(shop, jnp.arange(m)).transpose(2, 0, 1)
    if not affine:
        return matrices
    matrices = jnp.concatenate([matrices, constant_row(shop).T[:, None]], axis=1)
    last = maxplus.identity(m + 1, shop.time_type)[:, m:]
    return jnp.concatenate([matrices, jnp.broadcast_to(last, (shop.num_jobs, m + 1, 1))], axis=2)


def sequence_matrix(matrices: Array, sequences: Array, associative: bool = False) -> Array:
    """The matrix of each sequence: the max-plus product of its jobs' matrices, in order.

    Args:
        matrices: [n, p, p], from `job_matrices`.
        sequences: [..., d]. An entry of −1 is skipped.
        associative: multiply by a parallel scan, which takes more work and memory but has logarithmic depth.

    Returns:
        [..., p, p].
    """
    unit = maxplus.identity(matrices.shape[-1], matrices.dtype)
    table = jnp.concatenate([matrices, unit[None]])
    jobs = jnp.moveaxis(sequences, -1, 0)
    if associative and len(jobs):
        return maxplus.running_products(table[jobs])[-1]
    start = jnp.broadcast_to(unit, (*sequences.shape[:-1], *unit.shape))
    return scan(lambda matrix, job: (maxplus.product(matrix, table[job]), None), start, jobs)[0]


class Spans(NamedTuple):
    """The diagonal and the last column of every job's matrix, from which most bounds are made."""

    busy: Array  # [m, n] T_j[l, l]: how much later machine l is free again, at the least
    tail: Array  # [m, n] from machine l being free to the job's completion: T_j[l, m] less the removal
    # A job that skips l is busy there for 0, and has a tail of minus infinity.


def spans(shop: Shop) -> Spans:
    """The shop's `Spans`, two arrays [m, n]. It takes one row of the matrices at a time, to need only O(n m) memory."""

    def one(_: None, machine: Array) -> tuple[None, Spans]:
        row, completion = after_one_machine(shop, machine)
        return None, Spans(row[machine], completion)

    result: Spans = scan(one, None, namespace(shop.available).arange(shop.num_machines))[1]
    return result
