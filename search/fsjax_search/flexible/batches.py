"""The kernels of partial orders over batches of any length."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels import partial_orders
from fsjax_kernels.partial_orders import RELATION, Floor
from fsjax_kernels.routines import routine
from fsjax_search.batches import map_rows
from fsjax_search.device import Bools, Ints, compiled
from fsjax_search.flexible.sizes import num_lanes
from fsjax_search.run import Run


@compiled
@routine
def _analyse(floor: Floor, arcs: Array) -> Any:
    before = partial_orders.closure(jnp.moveaxis(arcs, 0, -1).astype(RELATION))
    results = before > 0, partial_orders.reduction(before) > 0, partial_orders.worst_completions(floor, before)
    return [jnp.moveaxis(each, -1, 0) for each in results]


def analyse(floor: Floor, arcs: Bools) -> tuple[Bools, Bools, Ints]:
    """The closures, the reductions and the worst completions [B, m, n] of `arcs` [B, m, n, n]."""
    closed, reduced, worst = map_rows(lambda rows, _: _analyse(floor, rows), arcs, num_lanes(floor), Run())
    return closed, reduced, worst.astype(np.int64)
