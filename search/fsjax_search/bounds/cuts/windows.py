"""The bound "windows", and its two older names: "positions" for a width of 1, and "pairs" for the makespan."""

import math
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.bounds.window_cuts import Cuts, cost_to_go
from fsjax_kernels.core import jobsets
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, MAKESPAN, SLOWER_THAN_MATRICES, Feature, Rule
from fsjax_search.bounds.bound import FittedBound
from fsjax_search.bounds.cuts.fitting import SAMPLE_SIZE, Fitter, joined, repeated
from fsjax_search.bounds.cuts.pools import LevelPools
from fsjax_search.bounds.cuts.window_tables import has_unit_sizes, precision, shop_of, sizes_of
from fsjax_search.bounds.shared import Tables, best_children, least_child
from fsjax_search.runtime.batches import map_rows, prefix_capacity
from fsjax_search.runtime.device import Ints, Kernel, take, to_device
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.jobsets import unpack
from fsjax_search.runtime.lazy import lazy
from fsjax_search.runtime.sampling import Fit, Sample

_FEATURES = SLOWER_THAN_MATRICES - {Feature.COUPLED_WAITING}
_SUMS = COMPLETION_SUMS | {"tardiness"}
# Beyond this many pairs of a job and a tier, or this long a step, the root's ascent takes minutes.
_MOST_ENTRIES, _MOST_STEP_SECONDS = 2**22, 0.4
# A batch that is bounded in one go has no level above it to start from. It gets these rounds, or fewer if they would
# take more than `seconds_in_bulk`.
_ROUNDS_IN_BULK = 12


def _bound_prefixes(cuts: Cuts, nodes: Prefixes) -> Array:
    to_go = cost_to_go(cuts, nodes.front, jobsets.members(nodes.free.T, len(cuts.sizes)).T, 0 * nodes.cost)
    return nodes.cost + to_go if cuts.is_summed else jnp.maximum(nodes.cost, to_go)


_bound_chunk = Kernel(_bound_prefixes, (), has_routines=False)


class WindowBound(FittedBound):
    """max over a pool of cuts of  G + h_R · δ + Σ_U v_j + u[R, a].

    The prefix has the cost G, the front δ, the last job a and the free jobs U. For the makespan there is no G.
    `fsjax_kernels.bounds.window_flows` and `window_cuts` show that every cut is valid. With a width of 1, the best cut
    for one prefix has the value of the positional linear programme. A search fits one pool to each of its levels.

    Attributes:
        width: how many consecutive jobs a window holds. `policy` may choose another, by `with_width`.
    """

    rule = Rule("bound", "windows", _FEATURES | {Feature.SKIPS}, _SUMS | MAKESPAN)
    # The one width that an older name stands for.
    fixed_width: ClassVar[int | None] = None
    seconds_in_bulk: ClassVar[float] = 15

    def __init__(self, tables: Tables, width: int | None = None) -> None:
        super().__init__(tables)
        self.width = width or self.fixed_width or self.task.options.window or (1 if self.task.objective.summed else 2)
        self._by_width = {self.width: self}

    def with_width(self, width: int) -> "WindowBound":
        """The same bound with other windows. Each width is made once, so that its root is fitted once."""
        if width not in self._by_width:
            other = self._by_width[width] = WindowBound(self.tables, width)
            other._by_width = self._by_width
        return self._by_width[width]

    @lazy
    def fitter(self) -> Fitter:
        return Fitter(self.tables, self.width, self.with_width(2).fitter if self.width == 3 else None)

    def of_children(self) -> ToGo:
        cuts: ToGo = to_device(self.fitter.root.cuts)
        return cuts

    @property
    def root_seconds(self) -> float:
        return self.fitter.root_seconds

    def fit(self, is_for_a_beam: bool = False) -> Fit:
        """A way to make a better `of_children` for each level of a search, from a sample of that level."""
        return LevelPools(self.fitter, is_for_a_beam)

    def cuts_for(self, nodes: Prefixes, last: Ints | None = None) -> Cuts:
        """A pool that holds for every prefix: the root's cuts, and others that are fitted to `nodes`.

        Wider windows need each node's `last` job [B]. Without them, they are fitted to each node's best child.
        """
        fitter, count = self.fitter, len(nodes.cost)
        rounds = min(_ROUNDS_IN_BULK, math.ceil(self.seconds_in_bulk / fitter.round_seconds))
        if unpack(np.asarray(nodes.free), self.task.num_jobs).all():
            return fitter.root.cuts
        rows = np.linspace(0, count - 1, min(count, SAMPLE_SIZE)).astype(int)
        nodes, last = take(nodes, rows), 0 * rows if last is None and self.width == 1 else take(last, rows)
        # Once the best child is well bounded, another is the best. So that fitting is shared between two passes.
        pools, passes = [fitter.root], 2 if last is None else 1
        for _ in range(passes):
            fitted = (
                (nodes, last) if last is not None else best_children(self.tables, to_device(joined(pools).cuts), nodes)
            )
            # Under a threshold that is far from all bounds, every prefix counts the same.
            sample, start = Sample(*fitted, UNBOUNDED // 2), repeated(fitter.root, fitter.size)
            pools.append(fitter.fitted(start, sample, fitter.top(0), -(-rounds // passes) if len(sample.last) else 0))
        return joined(pools).cuts

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        cuts = to_device(self.cuts_for(nodes))
        if self.width > 1:
            # A node does not hold its last job, but each of its children does.
            return least_child(self.tables, cuts, nodes)
        capacity = prefix_capacity(self.task.shop)
        bounds: Ints = map_rows(lambda rows, _: _bound_chunk(cuts, rows), nodes, capacity, self.clock)
        return bounds

    def at_root(self, upper: int = UNBOUNDED, seconds: float = math.inf) -> int:
        """The cuts hold for the empty prefix too, unless they leave out the changeovers."""
        if Feature.CHANGEOVERS in self.task.features and shop_of(self.task, self.width).changeovers is None:
            return super().at_root(upper, seconds)
        return self.fitter.root_bound() + (int(self.tables.root.cost[0]) if self.task.objective.summed else 0)

    def shortfall(self) -> str | None:
        task, width = self.task, self.width
        if len(task.machines) < task.shop.num_machines:
            return "its flows run over all machines, not a choice of them"
        if not (tiers := int(sizes_of(task)[0].sum())):
            return "no job has any weight"
        if task.num_jobs * tiers > _MOST_ENTRIES:
            return "its table of jobs and tiers would be too large"
        if task.num_jobs < width:
            return f"there are fewer than {width} jobs"
        if width == 3 and not has_unit_sizes(task):
            return "windows of three jobs need equal weights"
        if width > 1 and self.fitter.step_seconds > _MOST_STEP_SECONDS:
            return f"it would take minutes to price so many windows of {width} jobs"
        if self.bytes_held() > task.memory:
            return f"its windows of {width} jobs do not fit in memory"
        return "its sums could overflow 64 bits" if precision(task, width) is None else None

    def bytes_held(self) -> int:
        return self.fitter.bytes_held if self.width > 1 else 0


class Positions(WindowBound):
    """Windows of one job."""

    rule, fixed_width = Rule("bound", "positions", _FEATURES, _SUMS), 1


class Pairs(WindowBound):
    """Windows of two jobs, for the makespan."""

    rule, fixed_width = Rule("bound", "pairs", _FEATURES, MAKESPAN), 2
    seconds_in_bulk = 0.5
