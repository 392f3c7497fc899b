"""The kernels that `fsjax.kernels` exports.

They take any leading batch axes, keep the machines on the last axis, and are safe inside `jit` and `vmap`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from fsjax_kernels.bounds import completion_bounds
from fsjax_kernels.bounds.position_cuts import Cuts, cost_to_go
from fsjax_kernels.core import maxplus
from fsjax_kernels.core.exactness import own_settings
from fsjax_kernels.core.routines import in_type_sum
from fsjax_kernels.core.rows import stacked
from fsjax_kernels.model import in_callers_jit, line, line_matrices, matrices
from fsjax_kernels.model.objectives import OBJECTIVES
from fsjax_kernels.model.shop import Shop
from fsjax_kernels.solvers import assignment, tour
from fsjax_kernels.solvers.assignment import Assignment

_ENABLE = "work inside `with jax.enable_x64(True)`, since JAX would otherwise truncate it without a word"


def check_precision(shop: Shop) -> Shop:
    """Return the shop as JAX arrays. Raise ValueError if it needs 64-bit integers and they are not enabled."""
    if shop.needs_64_bits and not jax.enable_x64.value:
        raise ValueError(f"this instance needs 64-bit integers: {_ENABLE}")
    converted: Shop = jax.tree.map(jnp.asarray, shop)
    return converted


def check_cuts(cuts: Cuts) -> Cuts:
    """`check_precision` for a pool of cuts."""
    if cuts.needs_64_bits and not jax.enable_x64.value:
        raise ValueError(f"these cuts need 64-bit integers: {_ENABLE}")
    converted: Cuts = jax.tree.map(jnp.asarray, cuts)
    return converted


def _integers(name: str, data: ArrayLike) -> Array:
    """Convert an argument to a JAX array of signed integers, refusing values that JAX would silently truncate."""
    if not isinstance(data, Array):
        data = np.asarray(data)
        if not jax.enable_x64.value and data.dtype.kind in "iu" and (data != data.astype(np.int32)).any():
            raise ValueError(f"{name} needs 64-bit integers: {_ENABLE}")
    if not jnp.issubdtype(data.dtype, jnp.signedinteger):
        raise ValueError(f"{name} must hold signed integers, not {data.dtype}")
    return jnp.asarray(data)


def _over_rows(function: Callable[[Array], Array], rows: Array, length: int, name: str) -> Array:
    """Apply a function of [B, length] to [..., length]."""
    if rows.shape[-1:] != (length,):
        raise ValueError(f"{name} must have {length} entries on its last axis, but its shape is {rows.shape}")
    result = function(rows.reshape(-1, length))
    return result.reshape(*rows.shape[:-1], *result.shape[1:])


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
    left, right = _integers("a", a), _integers("b", b)
    if left.ndim < 2 or right.ndim < 2 or left.shape[-1] != right.shape[-2]:
        raise ValueError(f"matrices of shapes {left.shape} and {right.shape} cannot be multiplied")
    common = jnp.result_type(left, right)
    return maxplus.product(maxplus.widened(left, common), maxplus.widened(right, common))


def _families(shop: Shop, previous: ArrayLike) -> Array:
    """The families [F] on the machines after the caller's `previous`."""
    jobs, m = _integers("previous", previous), shop.num_machines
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


@own_settings()
def append(shop: Shop, fronts: ArrayLike, jobs: ArrayLike) -> tuple[Array, Array]:
    """Schedule one more job after each front, as early as the constraints allow.

    Args:
        shop: The instance, from `shop`.
        fronts: `[..., m]`, when each machine becomes free, in steps. Before the first job this is `shop.first_front`.
            With changeovers or buffers a front has further entries, which `Shop.first_front` describes.
        jobs: `[...]`, the job to put after each front. The batch axes of the two are broadcast together.

    Returns:
        The new fronts `[..., m]`, in steps.
        The completion times `[...]` of the jobs, in steps.

    Raises:
        ValueError: If the fronts have the wrong length or are not signed integers, or the data needs 64 bits and they
            are not enabled.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> front, completion = kernels.append(shop, shop.available, 2)
        >>> front.tolist(), int(completion)
        ([3, 9, 15], 15)
    """
    shop, front, index = check_precision(shop), _integers("fronts", fronts), jnp.asarray(jobs)
    # One time for all machines serves only a front that holds nothing else.
    if front.shape[-1:] != shop.first_front.shape and (shop.carried is not None or front.shape[-1:] not in ((), (1,))):
        raise ValueError(
            f"fronts must have {len(shop.first_front)} entries on their last axis, as shop.first_front has, "
            f"but their shape is {front.shape}"
        )
    batch = jnp.broadcast_shapes(front.shape[:-1], index.shape)
    front = jnp.broadcast_to(front.astype(shop.time_type), (*batch, len(shop.first_front)))
    job, before = shop.select(jnp.broadcast_to(index, batch)), jnp.moveaxis(front, -1, 0)
    after, completion = line.advance(shop, line.in_line(shop, job, before), before)
    return jnp.moveaxis(stacked(after), 0, -1), completion


def _value(shop: Shop, sequences: ArrayLike, objective: str) -> Array:
    shop = check_precision(shop)
    return _over_rows(
        lambda rows: in_callers_jit.values(shop, OBJECTIVES[objective], rows),
        jnp.asarray(sequences),
        shop.num_jobs,
        "sequences",
    )


@own_settings()
def makespan(shop: Shop, sequences: ArrayLike) -> Array:
    """Compute the makespan of each sequence, which is the latest completion time of its jobs.

    Args:
        shop: The instance, from `shop`.
        sequences: `[..., n]`, permutations of the jobs. They are not checked.

    Returns:
        `[...]`, in steps.

    Raises:
        ValueError: If the last axis is not n long, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> jax.jit(kernels.makespan)(shop, np.array([[0, 1, 2], [2, 0, 1]])).tolist()
        [29, 27]
    """
    return _value(shop, sequences, "makespan")


@own_settings()
def weighted_completion(shop: Shop, sequences: ArrayLike) -> Array:
    """Compute the sum of weight times completion time over the jobs of each sequence.

    Args:
        shop: The instance, from `shop`.
        sequences: `[..., n]`, permutations of the jobs. They are not checked.

    Returns:
        `[...]`, in steps of time multiplied by steps of weight.

    Raises:
        ValueError: If the last axis is not n long, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> jax.jit(kernels.weighted_completion)(shop, np.array([[0, 1, 2], [2, 0, 1]])).tolist()
        [68, 62]
    """
    return _value(shop, sequences, "completion")


@own_settings()
def smith_term(shop: Shop, free: ArrayLike) -> Array:
    """Compute the least weighted waiting time of the free jobs on each machine alone.

    This is the term `A_l` of Vo and Lenté's bound on the weighted completion time: the least value, over all orders of
    the free jobs, of `Σ T_i[l, l] · (weight of the jobs after i)`. Sorting by time over weight attains it (Smith's
    rule), and no flowshop schedule makes the jobs wait less for machine l.

    Here T leaves out the buffers, and has the least changeover that each job can have. So it remains a lower bound.

    Args:
        shop: The instance, from `shop`.
        free: `[..., n]`, True where a job is not yet placed.

    Returns:
        `[..., m]`, the term for each machine l, in the steps of `weighted_completion`.

    Raises:
        ValueError: If the last axis is not n long, or the shop needs 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> jax.jit(kernels.smith_term)(shop, np.array([True, True, True])).tolist()
        [11, 8, 10]
    """
    shop = check_precision(shop)
    smith = completion_bounds.smith_rule(shop, matrices.spans(shop), jnp.arange(shop.num_machines))
    return _over_rows(
        lambda rows: completion_bounds.smith_term(smith, rows.T).T, jnp.asarray(free, bool), shop.num_jobs, "free"
    )


@own_settings()
def position_bound(cuts: Cuts, fronts: ArrayLike, free: ArrayLike) -> Array:
    """Bound what the free jobs of each prefix will cost, by one matrix product with a pool of cuts.

    Add the cost of the prefix itself to get a bound on the whole sequence. The arithmetic is exact.

    Args:
        cuts: The pool, from `position_cuts`, which also fixes the objective.
        fronts: `[..., m]`, the front after each prefix, as `append` gives it.
        free: `[..., n]`, True where a job is not yet placed.

    Returns:
        `[...]`, in the steps of `weighted_completion`. No order of the free jobs costs less.

    Raises:
        ValueError: If the shapes do not fit, or the cuts need 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> front, completion = kernels.append(kernels.shop(instance), np.zeros(3, int), 2)
        >>> cuts = kernels.position_cuts(instance)
        >>> to_go = jax.jit(kernels.position_bound)(cuts, front, np.array([True, True, False]))
        >>> bool(50 <= completion + to_go <= fsjax.evaluate(instance, [2, 0, 1], "completion"))
        True
    """
    cuts, times, members = check_cuts(cuts), _integers("fronts", fronts), jnp.asarray(free, bool)
    n, m = len(cuts.sizes), cuts.shares.shape[1]
    if not times.ndim or times.shape[-1] < m or members.shape[-1:] != (n,):
        raise ValueError(f"fronts must be [..., {m}] and free [..., {n}], not {times.shape} and {members.shape}")
    batch = jnp.broadcast_shapes(times.shape[:-1], members.shape[:-1])
    rows = (
        jnp.broadcast_to(each, (*batch, size)).reshape(-1, size) for each, size in ((times[..., :m], m), (members, n))
    )
    return cost_to_go(cuts, *rows).reshape(batch)


@own_settings()
def tour_term(shop: Shop, free: ArrayLike, *, exact: bool = True) -> Array:
    """Compute the least weighted time that the free jobs need from each machine to the end of the shop.

    This is the term `B_l` of Vo and Lenté's bound: the shortest tour through a depot 0 and the free jobs, with
    `d(0, j) = w_j T_j[l, m]`, `d(i, j) = w_j ((T_i ⊗ T_j)[l, m] − T_i[l, l])` and `d(i, 0) = 0`. Here T are the
    `job_matrices`, and column m is their last.

    After a prefix of cost G and front δ, with free jobs of total weight W, no sequence has a weighted completion time
    below `G + W δ[l] + A_l + B_l − Σ w_j removal_j`. `A_l` is `smith_term`, and the sum is over the free jobs' removals
    on the last machine. The bound holds because a product of matrices is at least any one path through them.
    With changeovers or buffers, T is as in `smith_term`.

    Args:
        shop: The instance, from `shop`.
        free: `[..., n]`, True where a job is not yet placed.
        exact: Find the shortest tour, which can take exponential time. False gives its assignment relaxation, which is
            never larger and takes polynomial time.

    Returns:
        `[..., m]`, the term for each machine l, in the steps of `weighted_completion`.

    Raises:
        ValueError: If jobs skip machines, the last axis is not n long, or the shop needs 64 bits and they are not
            enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> tour_term = jax.jit(kernels.tour_term, static_argnames="exact")
        >>> tour_term(shop, np.array([True, True, True]), exact=False).tolist()
        [48, 31, 15]
    """
    shop = check_precision(shop)
    if shop.jobs.skip is not None:
        raise ValueError("tour_term does not support skipped machines: a job that skips one does not wait for it")
    spans = matrices.spans(shop)

    def length(distances: Array, is_free: Array) -> Array:
        cities = jnp.argsort(~jnp.append(True, is_free), stable=True).astype(jnp.int32)
        costs = completion_bounds.restrict(distances, cities, is_free.sum() + 1)
        removals = in_type_sum(jnp.where(is_free, shop.jobs.weight * shop.removal, 0))
        if exact:
            return tour.continue_tour(costs, tour.start_tour(costs)).upper + removals
        return assignment.solve_assignment(costs).value + removals

    def of_rows(rows: Array) -> Array:
        def of_machine(machine: Array) -> Array:
            return jax.vmap(length, (None, 0))(completion_bounds.tour_distances(shop, spans, machine), rows)

        lengths: Array = lax.map(of_machine, jnp.arange(shop.num_machines))
        return lengths.T

    return _over_rows(of_rows, jnp.asarray(free, bool), shop.num_jobs, "free")


@own_settings()
def solve_assignment(costs: ArrayLike, *, start: Assignment | None = None) -> Assignment:
    """Give each row of a cost matrix its own column at the least total cost.

    Args:
        costs: `[..., k, k]`, signed integers. The largest value of their type forbids a pair. Any k of the other costs
            must sum to less than an eighth of that value, which is not checked.
        start: The solution of a similar problem of the same shape, to begin from.

    Returns:
        The least cost `[...]`, the column of each row `[..., k]`, and the duals `[..., k]` that prove it least.

    Raises:
        ValueError: If the costs are not square, or not signed integers that JAX can hold.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> from fsjax import kernels
        >>> solution = jax.jit(kernels.solve_assignment)(np.array([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> int(solution.value), solution.columns.tolist()
        (6, [2, 1, 0])
    """
    matrix = _integers("costs", costs)
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ValueError(f"costs must be square on its last two axes, but its shape is {matrix.shape}")
    solve: Any = assignment.solve_assignment
    for _ in matrix.shape[:-2]:
        solve = jax.vmap(solve)
    solution: Assignment = solve(matrix, start)
    return solution
