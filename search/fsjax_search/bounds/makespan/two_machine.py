"""The bound "two-machine" on the makespan, by Lageweg, Lenstra and Rinnooy Kan."""

import math
from typing import Any

from jax import Array

from fsjax_kernels.bounds.makespan_bounds import Johnson, PathBound, johnson_rule, two_machine_bound
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.rules import MAKESPAN, SLOWER_THAN_MATRICES, Rule
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.makespan.ends import MakespanBound, bound_in_chunks
from fsjax_search.runtime.device import Ints, compiled
from fsjax_search.runtime.lazy import lazy

_johnson_rule = compiled(johnson_rule, "machines")


def _kernel(shop: Shop, table: Johnson, machines: Array) -> PathBound:
    return two_machine_bound(table)


class TwoMachine(MakespanBound):
    """max over pairs u <= v of  head[u] + (the least makespan of the free jobs on u and v alone) + tail[v].

    Dropping the other machines' capacity only shortens a schedule. What is left is a two-machine
    flowshop with lags, which Johnson's rule solves.
    """

    rule = Rule("bound", "two-machine", SLOWER_THAN_MATRICES, MAKESPAN)

    @lazy
    def _orders(self) -> Any:
        return self.clock.call(_johnson_rule, self.task.shop, self.tables.spans, machines=self.task.machines)

    def of_ends(self, nodes: Ends, upper: int, seconds: float = math.inf) -> Ints:
        return bound_in_chunks(self.tables, _kernel, self._orders, nodes)

    def shortfall(self) -> str | None:
        shop = self.task.shop
        if 64 * shop.num_jobs * len(self.task.machines) * shop.num_machines > self.task.memory:
            return "its order of the jobs for each pair of machines does not fit in memory"
        return None
