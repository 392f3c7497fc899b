"""What the bounds on the makespan share: they also bound nodes that have jobs at both ends."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from fsjax_kernels.bounds.makespan_bounds import PathBound, over_nodes
from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import Feature
from fsjax_kernels.model.shop import Shop, all_jobs
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.batches import map_rows, node_capacity
from fsjax_search.runtime.device import Ints, compiled, take
from fsjax_search.runtime.incumbent import UNBOUNDED

# (the shop, the bound's table, the chosen machines [L]) -> the kernel of a bound
MakeBound = Callable[[Shop, Any, Array], PathBound]


def _bound_nodes(shop: Shop, make: MakeBound, table: Any, machines: Array, nodes: Ends, count: Array) -> Array:
    return over_nodes(shop, make(shop, table, machines), nodes, count)


_bound_chunk = compiled(_bound_nodes, "make")


def bound_in_chunks(tables: Tables, make: MakeBound, table: Any, nodes: Ends) -> Ints:
    """The bounds [B] by one of the kernels of `fsjax_kernels.bounds.makespan_bounds`."""
    task = tables.task
    kernel = partial(_bound_chunk, task.shop, make, table, np.array(task.machines, np.int32))
    bounds: Ints = map_rows(kernel, nodes, node_capacity(task.shop), tables.clock)
    return bounds


def root_ends(tables: Tables) -> Ends:
    """The node with no job at either end, as a batch of one."""
    front, free = tables.task.host_shop.available, all_jobs(tables.task.host_shop)
    return Ends(front[None], tables.empty_back[None], None, free[None])


class MakespanBound(Bound):
    """A bound that the two-ended tree can use. A prefix is a node with no job at its back."""

    @abstractmethod
    def of_ends(self, nodes: Ends, upper: int, seconds: float = math.inf) -> Ints:
        """The bounds [B] of nodes that have a free job. One that iterates may stop at `upper`, or after `seconds`."""

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        bounds = np.array(nodes.cost, np.int64)
        rows = np.flatnonzero(np.asarray(nodes.free).any(axis=1))
        if len(rows):
            front, free = take((nodes.front[:, : self.task.shop.num_machines], nodes.free), rows)
            back: Any = np.tile(self.tables.empty_back, (len(rows), 1))
            bounds[rows] = np.maximum(bounds[rows], self.of_ends(Ends(front, back, None, free), upper))
        return bounds

    def of_children(self) -> ToGo:
        return self.tables.jackson_rule

    def at_root(self, upper: int = UNBOUNDED, seconds: float = math.inf) -> int:
        if self.task.features & {Feature.CHANGEOVERS, Feature.SKIPS}:
            return super().at_root(upper, seconds)
        return int(self.of_ends(root_ends(self.tables), upper, seconds)[0])
