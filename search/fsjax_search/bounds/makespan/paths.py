"""The bounds "lagrangian" and "path-lp" on the makespan. They differ only in how they find a good mix of paths."""

import math
from abc import abstractmethod

import numpy as np

from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.rules import MAKESPAN, PLAIN_SHOP, Rule
from fsjax_search.bounds.makespan.ends import MakespanBound
from fsjax_search.bounds.makespan.machine import MakespanMachine
from fsjax_search.runtime.device import Ints


class PathMixBound(MakespanBound):
    """Frieze and Yadegar's bound:  min over orders σ of  Σ f[i, k] p[σ(i), k],  plus the share of the two ends.

    A makespan is the longest path through the grid of positions i and machines k. So it is at least the mean
    length of any mix of paths, which passes each cell with a weight f[i, k]. The minimum is an assignment problem.
    """

    @abstractmethod
    def of_mix(self, nodes: Ends, upper: int, seconds: float) -> Ints:
        """The bounds [B] that the best mix found for each node proves."""

    def of_ends(self, nodes: Ends, upper: int, seconds: float = math.inf) -> Ints:
        paths = self.of_mix(nodes, upper, seconds)
        stronger: Ints = np.maximum(MakespanMachine(self.tables).of_ends(nodes, upper), paths)
        return stronger

    def shortfall(self) -> str | None:
        if len(self.task.machines) < self.task.shop.num_machines:
            return "its paths run over all machines, not a choice of them"
        if 256 * self.task.shop.num_jobs**2 > self.task.memory:
            return "its assignment of jobs to positions does not fit in memory"
        return None


class Lagrangian(PathMixBound):
    """`PathMixBound` with a good mix, found by ascent for thousands of nodes at once."""

    rule = Rule("bound", "lagrangian", PLAIN_SHOP, MAKESPAN)

    def of_mix(self, nodes: Ends, upper: int, seconds: float) -> Ints:
        # optax takes a good part of a second to load.
        from fsjax_search.bounds.makespan.path_ascent import lagrangian_bounds

        return lagrangian_bounds(self.task.shop, nodes, upper, seconds, self.clock)


class PathLp(PathMixBound):
    """`PathMixBound` with the best mix, from a linear programme for each node."""

    rule = Rule("bound", "path-lp", PLAIN_SHOP, MAKESPAN)

    def of_mix(self, nodes: Ends, upper: int, seconds: float) -> Ints:
        # HiGHS takes a good part of a second to load.
        from fsjax_search.lp.path_programme import path_lp_bounds

        return path_lp_bounds(self.task.shop, nodes, upper, seconds, self.clock)
