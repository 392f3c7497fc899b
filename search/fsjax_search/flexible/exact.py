"""The exact search for a schedule within deadlines, where machines may order the jobs differently.

A node gives each operation a time window. `fsjax_kernels.flexible.time_windows` has the rules that narrow the
windows, and why they are valid. A node is live while every operation fits its window. A schedule is given by
its positions [m, n]: the place of each job in each machine's order.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from fsjax_kernels.core.routines import routine
from fsjax_kernels.flexible import time_windows
from fsjax_kernels.flexible.partial_orders import FlexibleShop
from fsjax_kernels.flexible.time_windows import Rules, Windows
from fsjax_search.engine.beam_search import BeamSearch
from fsjax_search.engine.tree import Block, Expansion, Tree
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.flexible.sizes import num_lanes
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Bools, Ints, chunks, compiled, num_workers, take, to_host
from fsjax_search.runtime.incumbent import Incumbent

# Shaving tries to cut these shares of an operation's slack from each end of its window. Share 0 tries a single step.
_SHAVED_SHARES = np.array([0, 0.1, 0.25, 0.5])
# So that the lanes give different schedules, this share of the priority rules is noisy. Such a rule puts off each
# operation with the second probability.
_NOISY_RULES, _PUT_OFF = 0.5, 0.2


@compiled
@routine
def _visit(shop: FlexibleShop, parents: Windows, moves: Array, live: Array, rules: Rules) -> Any:
    """Apply `moves` [T] to `parents` [..., T], narrow the windows, and complete each node by its priority rule.

    Returns:
        The nodes, which are live [T], the overruns [m, n, T] of `next_operations`, and the schedules of `dispatch`.
    """
    windows, live = time_windows.propagate(shop, time_windows.place(parents, moves), live)
    return windows, live, time_windows.next_operations(shop, windows), time_windows.dispatch(shop, windows, rules)


class _Visit(NamedTuple):
    """B nodes that have just been built."""

    nodes: Windows  # [B, ...]
    live: Bools  # [B]
    overruns: Ints  # [B, m, n] of their children
    schedules: Ints  # [S, m, n] the positions of those completions that meet the deadlines


class OperationTree(Tree):
    """The `Tree` in which a move, machine · n + job, makes that operation the next on its machine.

    A child's bound is its overrun: the least time by which its machine's remaining work would end too late. See
    `time_windows.next_operations`. A positive overrun rules the child out, so the searches use a cutoff of 1.

    A priority rule completes every node, and each schedule that meets the `deadlines` [n] is a solution of value 0.
    A node at the last level has only one schedule, which the rule finds. So no leaf needs to be listed.

    Attributes:
        seed: for the priority rules and the guides.
    """

    kind = "operations"

    def __init__(self, shop: FlexibleShop, deadlines: Ints, seed: int) -> None:
        self._shop, self._deadlines, self.seed = shop, deadlines, seed
        self.depth = self.num_moves = shop.processing.size
        self.capacity, (times, release) = num_lanes(shop), to_host(shop)
        (m, n), latest = times.shape, np.broadcast_to(deadlines.astype(times.dtype), (1, *times.shape))
        orders = np.zeros((1, m, n, n), np.int16), np.zeros((1, m, n), np.int16)
        self._root: Any = Windows(release[None], latest, *orders)  # type: ignore[arg-type]

    def states(self, paths: Ints) -> Any:
        assert not paths.size, "this search is never resumed"
        return self._root

    def solution(self, path: Ints) -> Ints:
        turns = np.argsort(path).reshape(self._shop.processing.shape)
        return turns.argsort(axis=1).argsort(axis=1)

    def expand(self, block: Block, depth: int, upper: int, visited: Any = None) -> Expansion:
        random = np.random.default_rng([self.seed, depth, *block.children.parent[:1]])
        visit = self._visit(take(block.states, block.children.parent), block.children.move, random)
        overruns = visit.overruns.reshape(block.size, -1)
        bounds = np.where(visit.live[:, None] & (depth + 1 < self.depth), overruns, np.iinfo(overruns.dtype).max)
        # A beam that ranks at random samples the whole tree.
        guides = np.where(bounds < upper, random.random(bounds.shape, np.float32), np.inf)
        return Expansion(None, visit.nodes, bounds, guides, solutions=[(0, each) for each in visit.schedules])

    def _visit(self, parents: Windows, moves: Ints, random: np.random.Generator) -> _Visit:
        """Build the nodes that `moves` [B] make of `parents` [B, ...].

        A move of −1 places nothing. Spare lanes repeat the nodes under other priority rules.
        """
        times, lanes = np.asarray(self._shop.processing), np.arange(self.capacity)
        rows = take((parents, moves.astype(np.int32)), lanes % len(moves))
        columns = jax.tree.map(lambda leaf: np.moveaxis(leaf, 0, -1), rows)
        noisy = (random.random((*times.shape, len(lanes))) < _PUT_OFF) & (random.random(len(lanes)) < _NOISY_RULES)
        rules: Any = *(random.random((2, len(lanes))) < 0.5), (noisy * times.max()).astype(times.dtype)
        results = to_host(_visit(self._shop, *columns, lanes < len(moves), Rules(*rules)))
        nodes, live, overruns, (positions, ends) = jax.tree.map(lambda leaf: np.moveaxis(leaf, -1, 0), results)
        own = take((nodes, live, overruns), lanes[: len(moves)])
        return _Visit(*own, positions[(ends <= self._deadlines).all(axis=1)])

    def shave(self, clock: Clock) -> list[Ints]:
        """Narrow the windows of the root, and return the schedules [m, n] that turn up meanwhile.

        A trial confines one operation to within t steps of one end of its window. If propagation shows that this
        is impossible, every schedule keeps it at least t + 1 steps from that end, so the window shrinks by as much.
        Rounds of trials go on until they gain little, the root is not live, or a schedule is found.
        """
        times, root, found = to_host(self._shop.processing), self._root, list[Ints]()
        (m, n), random = times.shape, np.random.default_rng(self.seed)
        share, at_end, machine, job = (index.ravel() for index in np.indices((len(_SHAVED_SHARES), 2, m, n)))

        def try_out(part: slice) -> _Visit:
            trials, rows = take(root, np.zeros(part.stop - part.start, int)), np.arange(part.stop - part.start)
            operation = rows, machine[part], job[part]
            trials.earliest[operation] += kept_off[part] * at_end[part].astype(bool)
            trials.latest[operation] -= kept_off[part] * ~at_end[part].astype(bool)
            return self._visit(trials, np.full(len(rows), -1), np.random.default_rng([self.seed, part.start]))

        while True:
            root, live, _, schedules = clock.call(self._visit, root, np.array([-1]), random)
            found.extend(schedules)
            if not live[0] or found:
                break
            room = (root.latest - root.earliest - times)[0, machine, job]
            tried = (room * _SHAVED_SHARES[share]).astype(times.dtype)
            kept_off = room - tried
            cuts = np.zeros((2, m, n), times.dtype)
            visits = clock.map(try_out, chunks(len(job), self.capacity))
            found.extend(schedule for visit in visits for schedule in visit.schedules)
            is_refuted = ~np.concatenate([visit.live for visit in visits])
            np.maximum.at(cuts, (at_end, machine, job), (tried + 1) * is_refuted)
            # Taking off single steps could go on for as many rounds as a window is long.
            root = root._replace(earliest=root.earliest + cuts[0], latest=root.latest - cuts[1])
            if cuts.max() <= 1:
                break
        self._root = root
        return found


class _Collector(Incumbent):
    """Keeps every solution. All have the value 0, so none could improve on another."""

    def __init__(self, found: list[Ints]) -> None:
        super().__init__(cutoff=1)
        self._found = found

    def offer(self, value: int, solution: Ints) -> None:
        self._found.append(solution)


class DeadlineSearch:
    """Finds schedules that complete each job by its deadline, as positions [m, n].

    Args:
        shop: the instance.
        deadlines: [n].
        seed: for the priority rules and the sampling.
        memory: the budget in bytes for open nodes.
        clock: raises `Stopped` when the time is over, even in the constructor, which shaves the root.
    """

    def __init__(self, shop: FlexibleShop, deadlines: Ints, seed: int, memory: int, clock: Clock) -> None:
        self._clock, self._memory = clock, memory
        self._tree = OperationTree(shop, deadlines, seed)
        self._found = self._tree.shave(clock)

    def first(self) -> list[Ints]:
        """Search until there is a schedule, and return all found by then. An empty list proves that none exists."""
        batch_size, collector = num_workers() * self._tree.capacity, _Collector(self._found)
        search = TreeSearch(self._tree, collector, self._clock, memory=self._memory, batch_size=batch_size)
        while not self._found and not search.done:
            search.step()
        return self._take_found()

    def sample(self, width: int) -> list[Ints]:
        """Schedules from all over the tree, by a beam of `width` that ranks at random. Finding none proves nothing."""
        self._tree.seed += 1
        BeamSearch(self._tree, _Collector(self._found), self._clock, memory=self._memory, width=width).search()
        return self._take_found()

    def _take_found(self) -> list[Ints]:
        found, self._found = self._found, []
        return list(np.unique(found, axis=0)) if found else []
