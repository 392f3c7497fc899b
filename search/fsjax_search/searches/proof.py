"""The exact search of a run: from the root or from a checkpoint, on this machine or on a cluster."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, cast

from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.cuts.windows import WindowBound
from fsjax_search.bounds.table import Bounds
from fsjax_search.cluster.search import ClusterSearch, Crew
from fsjax_search.cluster.tasks import Recipe
from fsjax_search.engine.outlook import Forecast
from fsjax_search.engine.tree import Tree
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.options import BoundName
from fsjax_search.run import Run
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import to_device, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.searches.trees import proof_tree
from fsjax_search.task import Task


def _tree_on_a_worker(task: Task, at_both_ends: bool) -> Tree:
    bounds = Bounds(replace(task, shop=to_device(task.shop)), Clock())
    return proof_tree(bounds.named(task.options.bound), at_both_ends)


class ProofSearch:
    """The search whose open nodes a checkpoint saves. It builds nothing before that is needed.

    Its open nodes may take that `share` of the memory.
    """

    def __init__(self, run: Run, bound: Bound, at_both_ends: bool, share: float = 1) -> None:
        self._run, self._bound, self.at_both_ends, self._share = run, bound, at_both_ends, share

    @lazy
    def tree(self) -> Tree:
        return proof_tree(self._bound, self.at_both_ends)

    def call_workers(self) -> int:
        """Have the cluster's workers get ready for the proof, and return their number. Without a cluster it is 1."""
        return 1 if self._run.client is None else self._crew.size

    def search(self, seconds: float = math.inf, nodes: int = UNBOUNDED) -> None:
        self._search.search(seconds, nodes)

    def begin_here(self) -> TreeSearch:
        """A search in this process, from where the run's checkpoint left off, if it has one."""
        run = self._run
        if run.proof.kind not in (None, self.tree.kind):
            raise ValueError(
                "the checkpoint is of a search with other options: resume it with the bound and machines that it had"
            )
        start, batch_size = None if run.proof.kind is None else run.proof.open_nodes(), run.task.options.batch_size
        if self.tree.fit is not None:
            if run.proof.kind is not None:
                self.tree.fit.adopt(run.proof.cuts())
            run.proof.add_cuts(self.tree.fit.cuts)
        choices: dict[str, Any] = {"memory": self._memory, "batch_size": batch_size, "forecast": self._forecast}
        return TreeSearch(self.tree, run.incumbent, run.clock, start=start, **choices)

    @lazy
    def _forecast(self) -> Forecast | None:
        """Only a search with dominance goes by levels."""
        return Forecast(self.tree.depth, self._run.incumbent) if self.tree.uses_dominance else None

    @lazy
    def _memory(self) -> int:
        """The bytes for open nodes. The bound's tables may not all be built yet."""
        budget = self._run.task.memory
        return int(self._share * min(max(budget - self._bound.bytes_held(), budget // 8), self._run.spare_memory()))

    @lazy
    def _crew(self) -> Crew:
        run, task = self._run, self._run.task
        bound = self._bound
        window = bound.width if isinstance(bound, WindowBound) and bound.fixed_width is None else None
        options = replace(task.options, bound=cast(BoundName, bound.rule.name), window=window)
        sent = replace(task, shop=to_host(task.shop), options=options)
        recipe = Recipe(partial(_tree_on_a_worker, sent, self.at_both_ends), run.incumbent.valuation, self._memory)
        crew = Crew(run.client, recipe, run.incumbent, run.clock)
        run.proof.close = crew.dispatcher.release
        return crew

    @lazy
    def _search(self) -> TreeSearch | ClusterSearch:
        run = self._run
        self.call_workers()
        search: TreeSearch | ClusterSearch = (local := self.begin_here())
        if run.client is not None:
            search = ClusterSearch(local, self.tree, self._crew, run.incumbent, run.clock, self._forecast)
        run.proof.open_nodes, run.proof.kind = search.open_nodes, self.tree.kind
        return search
