"""Flows through the grid of tiers and machines, and what they make a window of consecutive jobs cost.

Each job has a *size*: its weight, in some unit. A prefix is at *tier* R if its free jobs have the total size R.
With equal weights, R is the number of free jobs, and a tier is a position counted from the end.

A *window* is w consecutive jobs. Let δ be the front that its first job leaves, and δ' the one that its last job z
leaves. With w = 1, δ is the front before z. Then, whatever the other jobs are,

    δ'[l] >= δ[k] + W[k, l]        and        C_z − due_z >= δ[k] + W[k, sink]

where W is the max-plus product of the jobs' matrices. A longest path through W passes from job to job on whichever
machine suits those jobs, so a wider window gives longer arcs. Multiply each of these *arcs* by a flow that is not
negative, and add them up. With h_R the flow that leaves δ when z is placed at tier R, h_R' the flow that
reaches δ', and y the flow into the sink, that gives

    y · (C_z − due_z) + h_R' · δ'  >=  h_R · δ + cost(R, window)

The next window along the flow leaves δ' with h_R', so over the free jobs in any order the fronts cancel. While y is
between 0 and z's size, y · (C − due) is at most z's weighted tardiness. A completion time is a tardiness with a due
date of 0. For the makespan, y is 1 at the last position and 0 elsewhere.

An arc *spans* s = max(w − 1, 1) jobs. So R' is R − s with equal weights, and else R less z's size. With s = 2 there are
two chains of flow, through the odd and the even tiers. Both leave the prefix's own front: one by a window that
is a job short.

Only the amounts h are chosen, and they are held as running sums H [E, S + 1] over the E *entries* of the front
that the flow passes. Release dates are arcs from one more entry, the first, which is always 0. The flow from k to l
follows by pairing the units in order, so that no two paths cross. Paths that crossed could swap their ends at no
loss, so no other pairing does better. The flow from the first k + 1 entries into the first l + 1 is then the lesser of
two running sums, and a window's cost is linear in the running sums and in those minima, the *crossings*.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels.core.exactness import exact_product
from fsjax_kernels.core.routines import gather, routine
from fsjax_kernels.model.shop import static


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Windows:
    """An instance, reduced to the coefficients of H_R [E], H_R' [E] and K crossings in the cost of each window.

    A window's jobs are listed from the last to the first. The first has A values: 1 if there is no such job, and else
    n + 1, where n stands for the empty prefix. A window that repeats a job is in no sequence, and is made dear.
    """

    short: Array  # [2 E + K, n, A], for arcs that span one job
    long: Array | None  # [2 E + K, n, n, A], for arcs that span two
    crossed: Array  # [2, K, E] from H_R and from H_R' to the two running sums of each crossing
    passing: Array  # [E, E] no flow takes an arc that some window lacks, as long as H_R >= passing · H_R'
    entries: Array  # [M, E] from H to the flow that leaves each of a front's first M entries
    sizes: Array  # [n] each weight over `unit`, rounded down
    unit: Array  # []
    remainders: Array | None  # [n] the least that each job costs with the weight that its size leaves out
    allowed: Array  # [n, S + 1] whether job j can be placed at tier R. One of size 0 never is: it is left out
    ends: Array  # [S + 1] y for a job of size 1. With due dates it is the most that y may be
    time_unit: Array  # [] about the spread of the processing times, by which the ascent scales its steps
    variances: Array  # [E] how much the coefficients of each running sum vary between windows
    smoothing: Array | None  # [n + 1, n + 1] for the ascent's steps in the total flow, with due dates
    bits: Array  # [] exact flows count in steps of 2^−bits
    horizon: Array  # [] no front is later than this
    has_unit_sizes: bool = static()
    flows_back: bool = static()  # whether flow may pass to an earlier entry. If not, `passing` is the identity
    has_due_dates: bool = static()
    is_summed: bool = static()  # False for the makespan
    cut_type: str = static()  # the integer type of exact cuts

    @property
    def num_tiers(self) -> int:
        """S + 1."""
        return self.allowed.shape[1]

    @property
    def span(self) -> int:
        """s."""
        return 1 if self.long is None else 2


class Costs(NamedTuple):
    """One number for each window at each of the first T tiers, in each of C cuts."""

    short: Array  # [T, n, A, C]
    long: Array | None  # [T, n, n, A, C]


@routine
def _shifted(table: Array, by: Array) -> Array:
    count, n = table.shape[:2]
    tier = jnp.arange(count, dtype=jnp.int32)[:, None] - by
    rows = routine(jnp.add)(n * jnp.clip(tier, 0, count - 1), jnp.arange(n, dtype=jnp.int32))
    is_inside = ((tier >= 0) & (tier < count))[:, :, None, None]
    return jnp.where(is_inside, gather(table.reshape(count * n, *table.shape[2:]), rows), 0)


@jax.custom_vjp
def shifted(table: Array, by: Array) -> Array:
    """`table[R − by[j], j]`, for a `table` [T, n, X, C] that is 0 beyond its ends. Its gradient needs no scatter."""
    return _shifted(table, by)


shifted.defvjp(lambda table, by: (_shifted(table, by), by), lambda by, pulled: (_shifted(pulled, -by), None))


def lower_by(tiers: int, flows: Array) -> Array:
    """`flows[:, R − tiers]` as [E, T, C], with 0 below tier 0."""
    return jnp.pad(flows, ((0, 0), (tiers, 0), (0, 0)))[:, : flows.shape[1]]


def front_shares(windows: Windows, flows: Array) -> Array:
    """All the flow [T, M, C] that leaves the front of a prefix at each tier, for `flows` [E, T, C]."""
    chains = flows if windows.span == 1 else flows + lower_by(1, flows)
    return exact_product(windows.entries.astype(flows.dtype), chains).swapaxes(0, 1)


def window_costs(windows: Windows, flows: Array, lesser: Callable[[Array, Array], Array] = jnp.minimum) -> Costs:
    """cost(R, window) for `flows` [E, T, C], in their type. `lesser` takes the minimum of a crossing."""

    def cost(coefficients: Array, terms: Array) -> Array:
        """[F, ...] and [F, T, C] -> [T, ..., C]."""
        flat = coefficients.astype(flows.dtype).reshape(len(terms), -1)
        products = exact_product(jnp.moveaxis(terms, 0, 2), flat).swapaxes(1, 2)
        return products.reshape(len(products), *coefficients.shape[1:], -1)

    here, there = (exact_product(rows.astype(flows.dtype), flows) for rows in windows.crossed)
    if windows.has_unit_sizes:
        span = windows.span
        terms = jnp.concatenate([flows, lower_by(span, flows), lesser(here, lower_by(span, there))])
        return Costs(cost(windows.short, terms), None if windows.long is None else cost(windows.long, terms))
    entering, leaving, crossing = jnp.split(windows.short, [len(flows), 2 * len(flows)])
    short: Any = cost(entering, flows) + shifted(cost(leaving, flows), windows.sizes)
    if len(crossing):
        by_job = jnp.repeat(there.swapaxes(0, 1)[:, None], len(windows.sizes), axis=1)
        crossings = lesser(here.swapaxes(0, 1)[:, None], shifted(by_job, windows.sizes))
        short += jax.vmap(cost, (1, 1), 1)(crossing, crossings.swapaxes(0, 2))
    return Costs(short, None)
