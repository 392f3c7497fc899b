"""What runs when on a floor. No choice here can make a proof wrong.

1. The bound of the root, and on a small shop two beams and a moment of the exact search. None of these compiles.
2. Rounds that double. Each anneals one order of the jobs, and then each stage's own order and machines. On a small shop
   the exact search gets as much time again. A large shop has one round, which fills the time limit.
"""

from fsjax_kernels.model.rules import WHOLE_FLOOR, WITHOUT_WAITING, Rule, Unsupported
from fsjax_search.engine.beam_search import BeamSearch
from fsjax_search.engine.tree import Tree
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.floor.bounds import StageBound
from fsjax_search.floor.chains import STAGE_MOVES, Chains
from fsjax_search.floor.task import FloorRun
from fsjax_search.floor.trees import exact_tree
from fsjax_search.run import Turn, Turns, whole
from fsjax_search.runtime.device import Ints, compile_ahead
from fsjax_search.runtime.lazy import lazy

FLOOR_SEARCH = Rule("floor's method", "auto", WHOLE_FLOOR, WITHOUT_WAITING)

# Up to so many moves from the root to a leaf, the tree begins before anything compiles, and later gets its share.
_SHALLOW_TREES, _SEARCHED_TREES = {"operations": 32, "jobs": 12}, {"operations": 80, "jobs": 25}
# About how long annealing takes to settle, for each stage and pair of jobs.
_SECONDS_TO_SETTLE = 2e-4


class FloorPolicy:
    """The choices of one run. `start` is a solution that may break hard rules.

    With `has_best_order`, a search over one order for all has been made already.
    """

    def __init__(self, run: FloorRun, start: Ints, has_best_order: bool = False) -> None:
        self.run, self._task, self._has_best_order = run, run.task, has_best_order
        self.chains = Chains(run, start)

    @lazy
    def _tree(self) -> Tree | None:
        return exact_tree(self._task)

    @lazy
    def _proof(self) -> TreeSearch:
        assert self._tree is not None
        return TreeSearch(self._tree, self.run.incumbent, self.run.clock, memory=self._task.memory)

    def _tree_is_within(self, depths: dict[str, int]) -> bool:
        kind = "jobs" if self._task.keeps_one_order else "operations"
        depth = self._task.num_jobs if self._task.keeps_one_order else self._task.num_operations
        return depth <= depths[kind] and self._tree is not None

    @property
    def moves_by_stage(self) -> bool:
        return self._task.allows(STAGE_MOVES) and not self._task.keeps_one_order

    def root_bound(self) -> None:
        self.run.incumbent.raise_bound(StageBound(self._task).at_root())

    def _beams(self) -> Turns:
        def one(width: int) -> None:
            assert self._tree is not None
            BeamSearch(self._tree, self.run.incumbent, self.run.clock, memory=self._task.memory, width=width).search()

        first = self._task.options.first_pass_width
        yield from (whole(one, width) for width in ((16, 256) if first is None else (first,)) if width)

    def branch_and_bound(self) -> Turns:
        if self._tree is None:
            raise Unsupported(
                "the method 'branch-and-bound' does not apply: with a free order on each machine, it does not support "
                "maximum lags together with downtime, unbroken machines or lags on the clock"
            )
        yield from self._beams()
        yield Turn(self._proof.search)

    def auto(self) -> Turns:
        task, clock, steps = self._task, self.run.clock, self._task.options.iterations
        if steps is not None:
            yield Turn(self.chains.over_one_order, work=steps)
            yield from [Turn(self.chains.over_stages, work=steps)] * self.moves_by_stage
            return
        if self._tree_is_within(_SHALLOW_TREES):
            yield from self._beams()
            yield Turn(self._proof.search, min(clock.seconds_left / 4, 2))
        if self.moves_by_stage and not self._has_best_order and task.floor.planned is None:
            compile_ahead(lambda: self.chains.compile(over_stages=True))
        proves = self._tree_is_within(_SEARCHED_TREES)
        seconds = max(_SECONDS_TO_SETTLE * task.num_jobs**2 * task.floor.num_stages, 0.2)
        while True:
            # A cooling is paced from when its kernel is there.
            yield whole(clock.call, self.chains.compile, self._begins_by_stage)
            is_last = clock.seconds_left < (2 + 2 * proves) * seconds
            yield from self._round(clock.seconds_left / (1 + proves) if is_last else seconds)
            if proves:
                yield Turn(self._proof.search, 3 * seconds)
            seconds *= 1.1 if self._has_best_order else 2

    @property
    def _begins_by_stage(self) -> bool:
        return self.moves_by_stage and (self._has_best_order or self._task.floor.planned is not None)

    def _round(self, seconds: float) -> Turns:
        """Justified moves gain more than the order does. Elsewhere the order matters most."""
        task, chains = self._task, self.chains
        if not self.moves_by_stage:
            yield Turn(chains.over_one_order, seconds)
        elif self._has_best_order:
            yield Turn(chains.over_stages, seconds)
        elif task.floor.planned is not None:
            # What moves few operations comes first, and another plan then has to be better to replace it.
            yield from (Turn(chains.over_stages, seconds / 4) for _ in range(2))
            yield Turn(chains.over_one_order, seconds / 3)
            yield Turn(chains.over_stages, seconds / 6)
        else:
            share = 0.15 if task.floor.is_identical and task.objective.name == "makespan" else 0.7
            yield Turn(chains.over_one_order, share * seconds)
            yield Turn(chains.over_stages, (1 - share) * seconds)
