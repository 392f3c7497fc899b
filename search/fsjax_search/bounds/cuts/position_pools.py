"""The `Fitter` of the bound "positions"."""

import math
from typing import Any

import numpy as np
from jax import Array

from fsjax_kernels.bounds.position_ascent import Ascent, Clusters, ascend, first_ascent, proposal
from fsjax_kernels.bounds.position_clusters import cluster
from fsjax_kernels.bounds.position_cuts import Cuts, exact_cuts
from fsjax_kernels.bounds.position_flows import Tiers
from fsjax_search.bounds.cuts.pools import Fitter
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.device import Kernel, compiled, to_device
from fsjax_search.runtime.sampling import Sample

# (the most pairs of a job and a tier, the cuts of one ascent, the cuts of a pool). Eight floats fill a vector.
# On 25×5, a pool of 256 cuts leaves only an eighth fewer nodes than one of 64.
_SIZES = (2**14, 8, 64), (2**17, 8, 16), (math.inf, 1, 2)
# One step of one cut takes about this long for each pair of a job and a tier.
_SECONDS_PER_ENTRY = 6e-9


@compiled
def _improve(
    tiers: Tiers, ascent: Ascent, clusters: Clusters, top: Array, temperatures: Array, steps: Array
) -> tuple[Cuts, Ascent]:
    ascent = ascend(tiers, ascent, clusters, top, temperatures, steps)
    return exact_cuts(tiers, *proposal(tiers, ascent), top), ascent


_cluster = Kernel(cluster, (), has_routines=False)


class PositionFitter(Fitter):
    # These steps come within about 0.2 % of the root's linear programme at 50 jobs.
    root_steps = 600
    root_temperatures = np.array(
        [[3, 3, 1, 10, 1, 10, 3, 10], [0.05, 0.1, 0.1, 0.1, 0.03, 0.03, 0.03, 0.2]], np.float32
    )
    # Halving or doubling either figure moves a refuted flowtime by under 0.2 % on 50 jobs.
    round_steps, round_temperature = 25, 0.11

    def __init__(self, tables: Tables, tiers: Tiers) -> None:
        self._tiers, self._on_device, entries = tiers, to_device(tiers), tiers.allowed.size
        lanes, size = next((lanes, size) for most, lanes, size in _SIZES if entries <= most)
        # A step's products grow with the machines, and unequal sizes add a pass over the tiers in turn.
        factor = (1 + tables.task.shop.num_machines / 20) * (1 if tiers.has_unit_sizes else 2)
        super().__init__(tables, lanes, size, _SECONDS_PER_ENTRY * entries * lanes * factor)

    def start(self) -> tuple[Any, Any]:
        tiers = self._tiers
        at_top, free = (
            np.repeat(each[:, None], self.lanes, axis=1).astype(np.float32)
            for each in (np.arange(tiers.num_tiers) == self.top(0), tiers.sizes > 0)
        )
        fronts = np.asarray(self.task.shop.available, np.float32)[:, None, None] * at_top
        return first_ascent(tiers, self.lanes), Clusters(at_top, fronts, free)  # type: ignore[arg-type]

    def top(self, depth: int) -> int:
        return int(np.sort(self._tiers.sizes[: self.task.num_jobs])[depth:].sum())

    def ascend(self, ascent: Any, clusters: Any, top: Any, temperatures: Any, steps: Any) -> Any:
        return _improve(self._on_device, ascent, clusters, top, temperatures, steps)

    def cluster(self, cuts: Any, sample: Sample, count: Any, draws: Any) -> Any:
        return _cluster(cuts, sample.nodes, count, sample.threshold, draws)
