"""The exact search: choose a bound, find a good sequence with a narrow pass, then close the tree."""

from collections.abc import Sequence
from dataclasses import dataclass

from fsjax_kernels.objectives import Objective
from fsjax_kernels.shop import Shop
from fsjax_search.completion_bounds import CompletionBounds
from fsjax_search.forward_tree import ForwardTree, NodeBound
from fsjax_search.frontier import Frontier, Tree
from fsjax_search.run import Run
from fsjax_search.subset_table import table_bytes, table_seconds

# A table that takes longer than this is built only after a cheaper bound has had a try.
_QUICK_TABLE_SECONDS = 1.0


@dataclass(frozen=True)
class Settings:
    """How to search. See `fsjax.Options`."""

    bound: str
    machines: tuple[int, ...]
    dominance: bool
    memory: int
    first_pass_width: int | None = None
    batch_size: int | None = None
    node_bounds: Sequence[NodeBound] = ()


class ExactSearch:
    """The trees of one instance and objective."""

    def __init__(self, shop: Shop, objective: Objective, settings: Settings, run: Run) -> None:
        self._shop, self._objective, self._settings, self._run = shop, objective, settings, run
        self._bounds = CompletionBounds(shop, settings.machines, run)

    def bound_that_pays(self) -> str:
        """The subset table if there is memory and time for it, and otherwise the machine bound.

        The tour terms prune too few extra nodes to earn what they cost for each set.
        """
        if self._settings.bound != "auto":
            return self._settings.bound
        if not self._objective.summed:
            return "trivial"
        count = len(self._settings.machines)
        fits = table_bytes(self._shop, count) <= self._settings.memory
        return "maxplus-joint" if fits and table_seconds(self._shop, count) < self._run.seconds_left / 3 else "machine"

    def tree(self, bound: str) -> Tree:
        to_go, node_bounds = self._bounds.in_search(bound)
        return ForwardTree(
            self._shop,
            self._objective,
            to_go,
            uses_dominance=self._settings.dominance,
            node_bounds=[*node_bounds, *self._settings.node_bounds],
        )

    def frontier(self, tree: Tree) -> Frontier:
        return Frontier(tree, self._run, memory=self._settings.memory, batch_size=self._settings.batch_size)

    def narrow_pass(self, tree: Tree) -> None:
        """A beam on the bound, of about the same work at every size."""
        n, m = self._shop.num_jobs, self._shop.num_machines
        width = self._settings.first_pass_width
        if width is None:
            width = min(8000, max(1, 2 * 10**8 // (n * n * m)))
        if width:
            Frontier(tree, self._run, memory=self._settings.memory, beam_width=width).search()

    def solve(self) -> None:
        bound = self.bound_that_pays()
        if bound == "maxplus-joint" and table_seconds(self._shop, len(self._settings.machines)) > _QUICK_TABLE_SECONDS:
            self.narrow_pass(self.tree("machine"))
        if not self._run.proven:
            tree = self.tree(bound)
            self.narrow_pass(tree)
            self.frontier(tree).search()
