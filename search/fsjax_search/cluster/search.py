"""A proof spread over the workers of a Dask cluster, in rounds.

`rounds.py` has the rounds, `tasks.py` what a worker does in one, and `parcels.py` how nodes travel.
"""

import math
import time
import uuid
import warnings
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import Any

from fsjax_search.cluster.dispatch import Call, ClusterLost, Dispatcher
from fsjax_search.cluster.parcels import joined_by_depth
from fsjax_search.cluster.rounds import DepthFirstRounds, LevelRounds, Rounds
from fsjax_search.cluster.tasks import Order, Recipe, warm_up
from fsjax_search.engine.outlook import Forecast
from fsjax_search.engine.tree import OpenNodes, Tree
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent

# A smaller level is quicker to expand than to send.
_LOCAL_LEVEL = 20_000
# A depth-first frontier stays small, however large its tree. So it is shared as soon as each worker can have a few.
_ROOTS_PER_WORKER = 4


class Crew:
    """The workers of one proof. They begin to build its tree at once, long before they get any nodes."""

    def __init__(self, client: Any, recipe: Recipe, incumbent: Incumbent, clock: Clock) -> None:
        from distributed.protocol.pickle import dumps

        self.dispatcher, self.memory, self._incumbent = Dispatcher(client, clock.check), recipe.memory, incumbent
        self._token, self._recipe = uuid.uuid4().hex, dumps(recipe)
        self._warming: list[Any] = []
        self.size = 1
        # The first round finds the loss again, and reports it.
        with suppress(ClusterLost):
            warm = partial(warm_up, self.order())
            self._warming = self.dispatcher.submit([Call(warm, worker) for worker in set(self.workers()) if worker])

    def order(self) -> Order:
        return Order(self._token, self._recipe, self._incumbent.upper)

    def workers(self) -> list[str | None]:
        """An address for each task that can run at once. Without any worker, one task waits for whichever joins."""
        workers: list[str | None] = [*self.dispatcher.threads()] or [None]
        self.size = len(workers)
        return workers


class ClusterSearch:
    """Takes over from `local` while that is large enough to share, and hands back if the cluster is lost."""

    def __init__(
        self,
        local: TreeSearch,
        tree: Tree,
        crew: Crew,
        incumbent: Incumbent,
        clock: Clock,
        forecast: Forecast | None = None,
    ) -> None:
        self._tree, self._crew, self._incumbent, self._clock, self._forecast = tree, crew, incumbent, clock, forecast
        self._holder: TreeSearch | Rounds = local
        self._is_alone = False

    def open_nodes(self) -> OpenNodes:
        return self._holder.open_nodes()

    def search(self, seconds: float = math.inf, node_limit: int = UNBOUNDED) -> None:
        """As `TreeSearch.search`. It leaves a round running, so the workers stay busy during other work."""
        incumbent = self._incumbent
        last_node, deadline = incumbent.nodes + node_limit, time.monotonic() + seconds
        while not incumbent.proven and incumbent.nodes < last_node and time.monotonic() < deadline:
            if self._is_alone:
                self._here().search(deadline - time.monotonic(), last_node - incumbent.nodes)
                continue
            try:
                self._step()
            except ClusterLost as loss:
                self._is_alone = True
                warnings.warn(f"{loss}. The proof goes on in this process, from the nodes it holds", stacklevel=2)

    def _step(self) -> None:
        """Search here a little or finish a round, and then begin the next one if there is enough to share."""
        holder, crew, by_level = self._holder, self._crew, self._tree.uses_dominance
        self._clock.check()
        if isinstance(holder, TreeSearch):
            if holder.size < (_LOCAL_LEVEL if by_level else _ROOTS_PER_WORKER * crew.size):
                return holder.search(node_limit=1)
            nodes = holder.open_nodes()
            holder = self._holder = (
                LevelRounds(crew.dispatcher, nodes, len(crew.workers()), crew.memory)
                if by_level
                else DepthFirstRounds(crew.dispatcher, nodes, len(crew.workers()))
            )
        elif reports := holder.finish(self._incumbent):
            self._incumbent.raise_bound(min(self._incumbent.upper, *(report.least_bound for report in reports)))
            sizes = sum((Counter(report.sizes) for report in reports), Counter[int]())
            if self._forecast is not None:
                self._forecast.update(sizes)
            if self._tree.fit is not None:
                self._tree.fit.adopt([cuts for report in reports for cuts in report.cuts])
            if self._incumbent.proven:
                return None
            if by_level and sizes.total() < _LOCAL_LEVEL // 2:
                self._here()
                return None
        return holder.begin(crew.order(), crew.workers())

    def _here(self) -> TreeSearch:
        """The search in this process, which takes the open nodes back if the cluster has them."""
        if not isinstance(self._holder, TreeSearch):
            start, memory = joined_by_depth(self.open_nodes()), self._crew.memory
            self._holder = TreeSearch(
                self._tree, self._incumbent, self._clock, memory=memory, start=start, forecast=self._forecast
            )
        return self._holder
