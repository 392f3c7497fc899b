"""The bound "positions" on completion time, flowtime and tardiness."""

import math

import numpy as np
from jax import Array

from fsjax_kernels.bounds.position_cuts import Cuts, cost_to_go
from fsjax_kernels.bounds.position_flows import Tiers
from fsjax_kernels.core import jobsets
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, SLOWER_THAN_MATRICES, Feature, Rule
from fsjax_search.bounds.cuts.pools import SAMPLE_SIZE, Fitter, PoolBound, joined
from fsjax_search.bounds.cuts.position_pools import PositionFitter
from fsjax_search.bounds.cuts.position_tiers import tiers_of, unit_of_weight
from fsjax_search.runtime.batches import map_rows, prefix_capacity
from fsjax_search.runtime.device import Ints, Kernel, take, to_device
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.jobsets import unpack
from fsjax_search.runtime.lazy import lazy
from fsjax_search.runtime.sampling import Sample

# Beyond this many pairs of a job and a tier, the root's ascent takes minutes.
_MOST_ENTRIES = 2**22
# A batch that is bounded in one go has no level above it to start from.
_ROUNDS_IN_BULK = 12


def _bound_prefixes(cuts: Cuts, nodes: Prefixes) -> Array:
    return nodes.cost + cost_to_go(cuts, nodes.front, jobsets.members(nodes.free.T, len(cuts.sizes)).T)


_bound_chunk = Kernel(_bound_prefixes, (), has_routines=False)


class Positions(PoolBound):
    """max over a pool of cuts of  G + h_R · δ + Σ_U v_j + u_R,  for a prefix of cost G, front δ and free jobs U.

    `fsjax_kernels.bounds.position_flows` and `position_cuts` show that every cut is valid. The best cut for one
    prefix has the value of the positional linear programme. A search fits one pool to each of its levels.
    """

    rule = Rule("bound", "positions", SLOWER_THAN_MATRICES - {Feature.COUPLED_WAITING}, COMPLETION_SUMS | {"tardiness"})

    @lazy
    def _tiers(self) -> Tiers | None:
        return tiers_of(self.task)

    @lazy
    def fitter(self) -> Fitter:
        assert self._tiers is not None
        return PositionFitter(self.tables, self._tiers)

    def cuts_for(self, nodes: Prefixes) -> Cuts:
        """A pool that holds for every prefix: the root's cuts, and others that are fitted to `nodes`."""
        fitter, count = self.fitter, len(nodes.cost)
        pool = fitter.root
        if not unpack(np.asarray(nodes.free), self.task.num_jobs).all():
            rows = np.linspace(0, count - 1, min(count, SAMPLE_SIZE)).astype(int)
            # Under a threshold that is far from all bounds, every prefix counts the same. No cut reads the last jobs.
            sample = Sample(take(nodes, rows), 0 * rows, UNBOUNDED // 2)
            pool = joined(
                [pool, fitter.fitted(fitter.copies_of_root(fitter.size), sample, fitter.top(0), _ROUNDS_IN_BULK)]
            )
        cuts: Cuts = pool.cuts
        return cuts

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        cuts, capacity = to_device(self.cuts_for(nodes)), prefix_capacity(self.task.shop)
        bounds: Ints = map_rows(lambda rows, _: _bound_chunk(cuts, rows), nodes, capacity, self.clock)
        return bounds

    def at_root(self, upper: int = UNBOUNDED, seconds: float = math.inf) -> int:
        """From the root's cuts, in plain integers: that needs no further compilation."""
        if Feature.CHANGEOVERS in self.task.features:
            return super().at_root(upper, seconds)
        cuts, shop = self.fitter.root.cuts, self.task.shop
        top, front = self.fitter.top(0), np.asarray(shop.available, np.int64)
        value = int((front @ cuts.shares[top] + cuts.prices.sum(axis=0, dtype=np.int64) + cuts.constants[top]).max())
        rest = 0 if cuts.remainders is None else int(cuts.remainders.sum())
        released = int(shop.released) if self.task.objective.date == "release" else 0
        return int(cuts.unit) * -(-max(value, 0) >> int(cuts.bits)) + rest - released

    def shortfall(self) -> str | None:
        weights = np.asarray(self.task.shop.jobs.weight)[: self.task.num_jobs].tolist()
        if len(self.task.machines) < self.task.shop.num_machines:
            return "its flows run over all machines, not a choice of them"
        if len(weights) * sum(weights) // unit_of_weight(weights) > _MOST_ENTRIES:
            return "its table of jobs and tiers would be too large"
        if self._tiers is None:
            return "its sums could overflow 64 bits" if any(weights) else "no job has any weight"
        return None
