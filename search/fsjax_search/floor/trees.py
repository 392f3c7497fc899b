"""The trees of a floor's exact search, in NumPy. They suit shops of a few dozen operations."""

from abc import abstractmethod
from typing import Any

import numpy as np

from fsjax_kernels.floor.floor import changeover_entry, least_end_before, operate
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS
from fsjax_kernels.model.rules import PAUSES, WHOLE_FLOOR, WITHOUT_WAITING, Feature, Rule
from fsjax_search.engine.tree import Block, Expansion, Tree
from fsjax_search.floor.bounds import FAR, Nodes, Outlook, StageBound
from fsjax_search.floor.task import FloorTask
from fsjax_search.runtime.device import Bools, Ints, take
from fsjax_search.runtime.incumbent import UNBOUNDED

_REGULAR = WITHOUT_WAITING - {AT_EARLIEST_STARTS}
_FREE = {Feature.PARALLEL_MACHINES, Feature.FREE_ORDERS}
_BESIDE_OPERATIONS = {Feature.SETUPS, Feature.REMOVALS, Feature.CHANGEOVERS, Feature.FORBIDDEN_CHANGEOVERS}

JOB_TREE = Rule("floor's tree", "jobs", WHOLE_FLOOR - _FREE, WITHOUT_WAITING)
OPERATION_TREE = Rule("floor's tree", "operations", WHOLE_FLOOR - {Feature.MAXIMUM_LAGS}, WITHOUT_WAITING)
# Its nodes leave the maximum lags out, and only its leaves keep them. With pauses, timing a leaf could creep for ever.
LAGGED_TREE = Rule("floor's tree", "operations with maximum lags", WHOLE_FLOOR - PAUSES, WITHOUT_WAITING)
# Take the operation that can end first, at C on machine k. If nothing starts on k before C, moving that operation there
# delays no other. So only those that can start on k before C need be tried next (Giffler and Thompson). Work beside an
# operation could reach back before C, and taking an operation away can lengthen a changeover.
ACTIVE_SCHEDULES = Rule(
    "floor's pruning rule", "active schedules", WHOLE_FLOOR - _BESIDE_OPERATIONS - {Feature.MAXIMUM_LAGS}, _REGULAR
)
# Of two nodes with the same operations left and the same families, one that costs no more and lets nothing start later
# is no worse: every step is monotone. That holds only if no time is traded against cost, so none is. It is used where
# a node's children depend on its state alone, which is in the tree of jobs and with active schedules.
FLOOR_DOMINANCE = Rule("floor's pruning rule", "dominance", WHOLE_FLOOR, _REGULAR)

# A node is compared with so many of the first of its group, and with so many just before it.
_FIRST_RIVALS, _NEAR_RIVALS = 8, 16


class _FloorTree(Tree):
    """A child inherits its parent's bound, and gets its own once it is built. A leaf is valued by the incumbent."""

    capacity = 2048

    def __init__(self, task: FloorTask, is_relaxed: bool, has_dominance: bool) -> None:
        self._task, self._bound = task, StageBound(task, is_relaxed)
        self._floor, self._n, self._m = self._bound.floor, task.num_jobs, task.floor.num_machines
        self.uses_dominance = has_dominance and task.options.dominance and task.allows(FLOOR_DOMINANCE)
        self._hashes = np.random.default_rng(0).integers(2**32, size=self._n, dtype=np.uint32)

    @abstractmethod
    def _moved(self, nodes: Nodes, moves: Ints) -> Nodes:
        """The child that each of `moves` [K] makes of its node. It may change `nodes`."""

    @abstractmethod
    def _children(self, nodes: Nodes) -> tuple[Bools, Any]:
        """Which moves [K, C] to try, and how soon each starts its work."""

    def states(self, paths: Ints) -> Any:
        nodes = take(self._bound.root(), np.zeros(len(paths), int))
        for moves in paths.T:
            nodes = self._moved(nodes, moves.astype(int))
        return nodes

    def expand(self, block: Block, depth: int, upper: int, visited: Any = None) -> Expansion:
        nodes = take(block.states, block.children.parent)
        nodes = self._moved(nodes, block.children.move.astype(int)) if depth else nodes
        outlook = self._bound.outlook(nodes)
        own = np.maximum(outlook.bound, block.children.bound)
        kept: Ints = np.flatnonzero(own < upper)
        if block.children.group is not None and len(kept):
            kept = self._undominated(nodes, outlook, kept, block.children.group)
        is_tried, starts = self._children(nodes := take(nodes, kept))
        bounds = np.where(is_tried, own[kept, None], UNBOUNDED)
        guides = np.where(is_tried, bounds + (starts + nodes.free.mean(axis=1, keepdims=True)) / 16, np.inf)
        dropped = int(own.min(initial=UNBOUNDED, where=own >= upper))
        return Expansion(kept, nodes, bounds, guides.astype(np.float32), dropped=dropped)

    def groups(self, states: Nodes, parent: Ints, move: Ints) -> Ints | None:
        """A hash [N] of how many operations each job has had."""
        if not self.uses_dominance:
            return None
        done = self._progress(states)
        linear = (done.astype(np.uint32) * self._hashes).sum(axis=1, dtype=np.uint32)[parent]
        linear += self._hashes[move.astype(int) // (self.num_moves // self._n)]
        mixed: Ints = (linear ^ (linear >> 15)) * np.uint32(0x9E3779B1)
        return mixed

    @abstractmethod
    def _progress(self, nodes: Nodes) -> Any:
        """[K, n]: how many moves each job has made."""

    def _undominated(self, nodes: Nodes, outlook: Outlook, rows: Ints, groups: Ints) -> Ints:
        """The `rows` for which no earlier one was found that dominates."""
        task = self._task
        machines = nodes.free.T if task.features & _BESIDE_OPERATIONS or task.keeps_one_order else outlook.needed
        if task.floor.is_identical:
            machines = np.concatenate([np.sort(machines[stage], axis=0) for stage in task.stages])
        # A job may wait for one that is complete, and for another whose completion is only a bound as yet.
        awaited = (nodes.ready * (nodes.stage == len(task.stages))).T[np.unique(task.pairs[:, 0])]
        times = np.concatenate([outlook.cost[None], outlook.heads, machines, awaited]).take(rows, axis=1)
        order = np.lexsort((times.sum(axis=0, dtype=float), groups[rows]))
        rows, times = rows[order], times.take(order, axis=1)
        kinds = np.concatenate([nodes.stage[rows], nodes.family[rows]], axis=1).T
        places = np.arange(len(rows))
        first = np.maximum.accumulate(places * np.append(True, np.diff(groups[rows]) != 0))
        alive = places
        for step in range(_FIRST_RIVALS + _NEAR_RIVALS):
            # Dominance is transitive, so a rival that has lost need not be asked.
            rank = np.arange(len(alive))
            leader = np.searchsorted(alive, first[alive])
            rival = leader + step if step < _FIRST_RIVALS else rank - (step - _FIRST_RIVALS + 1)
            asked = np.flatnonzero((leader <= rival) & (rival < rank))
            own, other = alive[asked], alive[rival[asked]]
            loses: Any = (times[:, other] <= times[:, own]).all(axis=0)
            loses[loses] = (kinds[:, other[loses]] == kinds[:, own[loses]]).all(axis=0)
            alive = np.delete(alive, asked[loses])
        return rows[alive]

    def _operate(self, nodes: Nodes, rows: Any, job: Any, machine: Any, ready: Any, least_end: Any = None) -> Any:
        """The `Operation` of each `job` that is `ready`, on a `machine` of the node in that row. All broadcast."""
        floor, entry = self._floor, None
        if floor.changeovers is not None:
            entry = changeover_entry(floor, machine, nodes.family[rows, machine], job)
        arrival = ready + self._bound.min_lag[self._task.stage_of[machine], job]
        return operate(floor, machine, job, nodes.free[rows, machine], entry, arrival, least_end)

    def _ready(self, nodes: Nodes) -> tuple[Ints, Bools]:
        """When each job [K, n] could go on, and whether it may: it is not complete, and all before it are."""
        is_complete = nodes.stage == len(self._task.stages)
        may_go_on = ~is_complete
        for first, second in self._task.pairs:
            may_go_on[:, second] &= is_complete[:, first]
        return self._bound.after_predecessors(nodes, nodes.ready.T).T, may_go_on

    def _occupy(self, nodes: Nodes, rows: Ints, job: Ints, machine: Any, freed: Ints) -> None:
        nodes.free[rows, machine] = freed
        if self._floor.family is not None:
            nodes.family[rows, machine] = self._floor.family[job]


class OperationTree(_FloorTree):
    """A move appends an operation to a machine.

    Unless `ACTIVE_SCHEDULES` applies, every operation is tried that starts no sooner than the last one did. Each
    earliest timetable arises so, from its operations in the order of their starts. Among equal starts, those that take
    no time come first, and the others go by machine, since none of them can wait for another.
    """

    kind = "operations"

    def __init__(self, task: FloorTask) -> None:
        self._is_active = task.allows(ACTIVE_SCHEDULES)
        super().__init__(task, Feature.MAXIMUM_LAGS in task.features, has_dominance=self._is_active)
        self.depth, self.num_moves, stages = task.num_operations, self._n * self._m, len(task.stages)
        later = np.where(task.visits, np.arange(stages)[:, None], stages)
        # By stage and job: the next stage that it visits, and how many it has visited before.
        self._next = np.vstack([np.minimum.accumulate(later[::-1])[::-1][1:], np.full(self._n, stages)])
        self._visited = np.vstack([np.zeros(self._n, int), task.visits.cumsum(axis=0)])

    def solution(self, path: Ints) -> Ints:
        return path

    def _progress(self, nodes: Nodes) -> Any:
        return self._visited[nodes.stage, np.arange(self._n)]

    def _moved(self, nodes: Nodes, moves: Ints) -> Nodes:
        rows, (job, machine) = np.arange(len(moves)), np.divmod(moves, self._m)
        found = self._operate(nodes, rows, job, machine, self._ready(nodes)[0][rows, job])
        self._occupy(nodes, rows, job, machine, found.freed)
        nodes.stage[rows, job], nodes.ready[rows, job] = self._next[self._task.stage_of[machine], job], found.end
        return (
            nodes
            if self._is_active
            else nodes._replace(now=found.start, last_machine=machine * (found.end > found.start))
        )

    def _children(self, nodes: Nodes) -> tuple[Bools, Any]:
        count, machine, (ready, may_go_on) = len(nodes.now), np.arange(self._m), self._ready(nodes)
        rows = np.arange(count)[:, None, None]
        found = self._operate(nodes, rows, np.arange(self._n)[:, None], machine, ready[:, :, None])
        is_open = found.is_usable & (nodes.stage[:, :, None] == self._task.stage_of) & may_go_on[:, :, None]
        is_open &= True if found.is_forbidden is None else ~found.is_forbidden
        shape = count, self.num_moves
        if self._is_active:
            ends = np.where(is_open, found.end, FAR).reshape(shape)
            first = ends.argmin(axis=1)[:, None, None]
            conflicts = (machine == first % self._m) & (found.start < ends.min(axis=1)[:, None, None])
            is_open &= conflicts | (np.arange(self.num_moves).reshape(self._n, self._m) == first)
        else:
            now, is_in_turn = nodes.now[rows], (machine >= nodes.last_machine[rows]) | (found.end == found.start)
            is_open &= (found.start > now) | ((found.start == now) & is_in_turn)
        return is_open.reshape(shape), found.start.reshape(shape)


class JobTree(_FloorTree):
    """A move appends a job to every machine that it visits, on a line whose machines keep one order."""

    kind = "jobs"

    def __init__(self, task: FloorTask) -> None:
        super().__init__(task, is_relaxed=False, has_dominance=True)
        self.depth = self.num_moves = self._n

    def solution(self, path: Ints) -> Ints:
        jobs, machines = np.nonzero(self._task.usable.T[path])
        operations: Ints = path.astype(int)[jobs] * self._m + machines
        return operations

    def _progress(self, nodes: Nodes) -> Any:
        return nodes.stage == self._m

    def _moved(self, nodes: Nodes, moves: Ints) -> Nodes:
        """As in the dispatch rule, an operation that ends too soon for a maximum lag is held back until none does."""
        rows, holds, is_changed = np.arange(len(moves)), np.zeros((self._m + 1, len(moves)), np.int64), True
        ready = self._ready(nodes)[0][rows, moves]
        while is_changed:
            end, before, found, is_changed = ready, np.full(len(moves), -1), [], False
            for machine in range(self._m):
                found.append(operation := self._operate(nodes, rows, moves, machine, end, holds[machine]))
                if self._floor.max_lag is not None:
                    needed: Any = least_end_before(self._floor, machine, moves, operation.start)
                    short = np.flatnonzero(operation.is_usable & (needed > end))
                    holds[before[short], short], is_changed = needed[short], is_changed or bool(len(short))
                end, before = (
                    np.where(operation.is_usable, *pair) for pair in ((operation.end, end), (machine, before))
                )
        for machine, operation in enumerate(found):
            uses = np.flatnonzero(operation.is_usable)
            self._occupy(nodes, uses, moves[uses], machine, operation.freed[uses])
        nodes.stage[rows, moves], nodes.ready[rows, moves] = self._m, end
        return nodes

    def _children(self, nodes: Nodes) -> tuple[Bools, Any]:
        ready, is_open = self._ready(nodes)
        for machine in range(self._m) if self._floor.changeovers is not None else ():
            entry = changeover_entry(self._floor, machine, nodes.family[:, machine, None], np.arange(self._n))
            is_open &= (entry & 1 == 0) | ~self._task.usable[machine]
        return is_open, ready


def exact_tree(task: FloorTask) -> Tree | None:
    """The tree that holds a best schedule, or None if none is declared for the task."""
    if task.keeps_one_order:
        return JobTree(task)
    return OperationTree(task) if task.allows(OPERATION_TREE) or task.allows(LAGGED_TREE) else None
