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
from fsjax_kernels.core import jobsets
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.operator import empty_back
from fsjax_kernels.model.rules import Feature
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.shared import jackson_rule
from fsjax_search.runtime.batches import map_rows, node_capacity
from fsjax_search.runtime.device import Ints, compiled, take, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import Task

# (the shop, the bound's table, the chosen machines [L]) -> the kernel of a bound
MakeBound = Callable[[Shop, Any, Array], PathBound]

_empty_back = compiled(empty_back)


def _bound_nodes(shop: Shop, make: MakeBound, table: Any, machines: Array, nodes: Ends, count: Array) -> Array:
    return over_nodes(shop, make(shop, table, machines), nodes, count)


_bound_chunk = compiled(_bound_nodes, "make")


def bound_in_chunks(task: Task, make: MakeBound, table: Any, nodes: Ends) -> Ints:
    """The bounds [B] by one of the kernels of `fsjax_kernels.bounds.makespan_bounds`."""
    kernel = partial(_bound_chunk, task.shop, make, table, np.array(task.machines, np.int32))
    bounds: Ints = map_rows(kernel, nodes, node_capacity(task.shop), task.clock)
    return bounds


def _back_of_prefixes(task: Task) -> Any:
    return to_host(task.clock.call(_empty_back, task.shop))


def root_ends(task: Task) -> Ends:
    """The node with no job at either end, as a batch of one."""
    front, free = to_host((task.shop.available, jobsets.everything(task.shop.num_jobs)))
    return Ends(front[None], task.once(_back_of_prefixes)[None], None, free[None])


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
            back: Any = np.tile(self.task.once(_back_of_prefixes), (len(rows), 1))
            bounds[rows] = np.maximum(bounds[rows], self.of_ends(Ends(front, back, None, free), upper))
        return bounds

    def of_children(self) -> ToGo:
        return self.task.once(jackson_rule)

    def of_empty_prefix(self, seconds: float) -> int:
        if Feature.SKIPS in self.task.features:
            return super().of_empty_prefix(seconds)
        return int(self.of_ends(root_ends(self.task), self.task.incumbent.upper, seconds)[0])
