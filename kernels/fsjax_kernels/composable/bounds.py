"""The terms of lower bounds, for a search of your own."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from fsjax_kernels.bounds import completion_bounds
from fsjax_kernels.bounds.window_cuts import Cuts, cost_to_go
from fsjax_kernels.composable.arguments import check_cuts, check_precision, integers, over_rows
from fsjax_kernels.core.exactness import own_settings
from fsjax_kernels.core.routines import in_type_sum
from fsjax_kernels.model import matrices
from fsjax_kernels.model.evaluation import NO_JOB
from fsjax_kernels.model.shop import Shop
from fsjax_kernels.solvers import assignment, tour
from fsjax_kernels.solvers.assignment import Assignment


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
    return over_rows(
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
    if cuts.constants.ndim > 2:
        raise ValueError("these cuts are of windows of several jobs, which need each last job: use window_bound")
    return window_bound(cuts, fronts, free, NO_JOB)


@own_settings()
def window_bound(cuts: Cuts, fronts: ArrayLike, free: ArrayLike, last: ArrayLike) -> Array:
    """Bound what the free jobs of each prefix will cost, by one matrix product with a pool of window cuts.

    Add the cost of the prefix itself to get a bound on the whole sequence. For the makespan, add nothing. The
    arithmetic is exact.

    Args:
        cuts: The pool, from `window_cuts`, which also fixes the objective.
        fronts: `[..., M]`, the whole front after each prefix, as `append` gives it.
        free: `[..., n]`, True where a job is not yet placed.
        last: `[...]`, the job that each prefix ends in, or −1 for the empty prefix.

    Returns:
        `[...]`, in the steps of `evaluate`. No order of the free jobs costs less.

    Raises:
        ValueError: If the shapes do not fit, or the cuts need 64 bits and they are not enabled.

    Examples:
        >>> import jax
        >>> import numpy as np
        >>> import fsjax
        >>> from fsjax import kernels
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> front, completion = kernels.append(kernels.shop(instance), np.zeros(3, int), 2)
        >>> cuts = kernels.window_cuts(instance, window=2)
        >>> to_go = jax.jit(kernels.window_bound)(cuts, front, np.array([True, True, False]), 2)
        >>> bool(55 <= completion + to_go <= fsjax.evaluate(instance, [2, 0, 1], "completion"))
        True
    """
    cuts, times, members = check_cuts(cuts), integers("fronts", fronts), jnp.asarray(free, bool)
    (n, m), jobs = (len(cuts.sizes), cuts.shares.shape[1]), integers("last", last)
    if not times.ndim or times.shape[-1] < m or members.shape[-1:] != (n,):
        raise ValueError(f"fronts must be [..., {m}] and free [..., {n}], not {times.shape} and {members.shape}")
    batch = jnp.broadcast_shapes(times.shape[:-1], members.shape[:-1], jobs.shape)
    rows = [
        jnp.broadcast_to(each, (*batch, size)).reshape(-1, size) for each, size in ((times[..., :m], m), (members, n))
    ]
    states = jnp.broadcast_to(jnp.where((jobs < 0) | (jobs >= n), n, jobs), batch).ravel()
    return cost_to_go(cuts, rows[0], rows[1], states).reshape(batch)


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

    return over_rows(of_rows, jnp.asarray(free, bool), shop.num_jobs, "free")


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
    matrix = integers("costs", costs)
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ValueError(f"costs must be square on its last two axes, but its shape is {matrix.shape}")
    solve: Any = assignment.solve_assignment
    for _ in matrix.shape[:-2]:
        solve = jax.vmap(solve)
    solution: Assignment = solve(matrix, start)
    return solution
