"""Flows through the grid of tiers and machines, from which the bound "positions" is made.

Each job has a *size*: its weight, in some unit. A prefix is at *tier* R if its free jobs have the total size R.
With equal weights, R is the number of free jobs, and a tier is a position counted from the end.

A job's times obey the inequalities of `Job`, each of which is an arc with a length. Multiply every arc by a flow
that is not negative, and add them up. If as much flows into each start as out of it, the starts cancel.
For job j at tier R, which turns the front δ into δ', that leaves

    y · (C_j − due_j) + h_(R − size_j) · δ'  >=  h_R · δ + cost(j, R)

Here h_R [m] is the flow that comes from the front, y the flow that ends at the job's completion, and cost(j, R)
the sum of flow times length. Over the free jobs in any order the fronts cancel too, as h_0 = 0. While y is between
0 and the job's size, y · (C − due) is at most the job's weighted tardiness. So the free jobs cost at least
h_R · δ + Σ cost(j, R_j). A completion time is a tardiness with a due date of 0.

The flows are held as running sums H [m + 1, S + 1] over the machines, for each tier up to S:

    H[0, R]                  all that the release dates feed into the last R units of size
    H[k + 1, R] − H[k, R]    h_R[k]
    H[m, R]                  all that ends at their completions

The flow into a job's operation k, from its previous operation or its release date, is then H[k, R] less what
`Tiers.passing` makes of H[:, R − size]. For k = m that is y. Maximum lags and the release dates of later
operations only delay jobs, so their arcs are left out.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels.core.exactness import exact_product
from fsjax_kernels.core.routines import gather, routine
from fsjax_kernels.model.shop import static


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tiers:
    """An instance, reduced to  cost(j, R) = entering[j] · H[:, R] + leaving[j] · H[:, R − size_j]."""

    sizes: Array  # [n] each weight over `unit`, rounded down
    unit: Array  # []
    remainders: Array | None  # [n] the least that each job costs with the weight that its size leaves out
    allowed: Array  # [n, S + 1] whether job j can be placed at tier R. One of size 0 never is: it is left out
    entering: Array  # [n, m + 1]
    leaving: Array  # [n, m + 1]
    passing: Array  # [m + 1, m + 1] from the next job's H to the flow that has left this job before operation k
    time_unit: Array  # [] about the spread of the processing times, by which the ascent scales its steps
    smoothing: Array | None  # [n + 1, n + 1] for the ascent's steps in H[m], with due dates
    bits: Array  # [] exact flows count in steps of 2^−bits
    horizon: Array  # [] no front is later than this
    has_unit_sizes: bool = static()
    has_blocking: bool = static()  # without it, `passing` is the identity
    has_release_dates: bool = static()
    has_due_dates: bool = static()
    cut_type: str = static()  # the integer type of exact cuts

    @property
    def num_tiers(self) -> int:
        """S + 1."""
        return self.allowed.shape[1]


@routine
def shifted(table: Array, by: Array) -> Array:
    """`table[j, R − by[j]]` as [n, S + 1, C], for a `table` of that shape. Beyond its ends the table is 0."""
    n, count, _ = table.shape
    tier = jnp.arange(count, dtype=jnp.int32) - by[:, None]
    rows = routine(jnp.add)(jnp.clip(tier, 0, count - 1), count * jnp.arange(n, dtype=jnp.int32)[:, None])
    return jnp.where(((tier >= 0) & (tier < count))[:, :, None], gather(table.reshape(n * count, -1), rows), 0)


def previous_tier(flows: Array) -> Array:
    """`flows[:, R − 1]` as [m + 1, S + 1, C], with 0 at tier 0."""
    return jnp.pad(flows[:, :-1], ((0, 0), (1, 0), (0, 0)))


def placing_costs(tiers: Tiers, flows: Array) -> Array:
    """cost(j, R) as [n, S + 1, C] for C `flows` [m + 1, S + 1, C], in their type."""
    entering, leaving = tiers.entering.astype(flows.dtype), tiers.leaving.astype(flows.dtype)
    if tiers.has_unit_sizes:
        both = jnp.concatenate([flows, previous_tier(flows)])
        return exact_product(jnp.concatenate([entering, leaving], axis=1), both)
    return exact_product(entering, flows) + shifted(exact_product(leaving, flows), tiers.sizes)
