"""The exact search: choose a bound, find a good sequence with a narrow pass, then close the tree."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from fsjax_kernels.objectives import Objective
from fsjax_kernels.routines import TILE
from fsjax_kernels.shop import Shop
from fsjax_search.forward_tree import NodeBound
from fsjax_search.frontier import Frontier
from fsjax_search.makespan_bounds import MakespanBounds
from fsjax_search.objectives import bounds_of
from fsjax_search.run import Run
from fsjax_search.tree import Tree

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
        self._shop, self._settings, self._run = shop, settings, run
        self.bounds = bounds_of(shop, objective, settings.machines, settings.memory, run)
        self.bound = self.bounds.for_search() if settings.bound == "auto" else self.bounds.checked(settings.bound)

    def tree(self, bound: str | None = None, *, guided: bool = False) -> Tree:
        settings = self._settings
        return self.bounds.tree(
            bound or self.bound, dominance=settings.dominance, plug_ins=settings.node_bounds, guided=guided
        )

    def frontier(self, tree: Tree) -> Frontier:
        return Frontier(tree, self._run, memory=self._settings.memory, batch_size=self._settings.batch_size)

    def beam(self, width: int, bound: str | None = None) -> None:
        if width and not self._run.proven:
            Frontier(self.tree(bound, guided=True), self._run, memory=self._settings.memory, beam_width=width).search()

    def narrow_pass(self, bound: str | None = None) -> None:
        """A beam of about the same work at every size."""
        n, m, width = self._shop.num_jobs, self._shop.num_machines, self._settings.first_pass_width
        self.beam(min(8000, max(1, 2 * 10**8 // (n * n * m))) if width is None else width, bound)

    def solve(self) -> None:
        if isinstance(self.bounds, MakespanBounds):
            tour = self.bounds.as_tour() if self._settings.bound == "auto" else None
            return self._alternate() if tour is None else tour.close(self._run)
        if self.bounds.seconds_to_prepare(self.bound) > _QUICK_TABLE_SECONDS:
            self.narrow_pass("machine")
        self.narrow_pass()
        if not self._run.proven:
            self.frontier(self.tree()).search()

    def _alternate(self) -> None:
        """Take turns between ever wider beams and one depth-first search.

        A makespan tree can be tiny below the optimum and endless one unit above it, and depth-first
        search is slow to find that last unit.
        """
        n, width = self._shop.num_jobs, self._settings.first_pass_width
        width = TILE if width is None else width
        self.beam(width)
        frontier = None if self._run.proven else self.frontier(self.tree())
        for turn in count():
            if frontier is None or frontier.done:
                return
            # With many jobs, it is nearly always a beam that closes the gap.
            frontier.search((64 if n <= 30 else 4) * n * (width or TILE) * 4**turn)
            if not frontier.done:
                self.bounds.raise_root_bound(self._run.seconds / 10)
                self.beam(min(width * 4 ** (turn + 1), self._settings.memory // (256 * (n + self._shop.num_machines))))
