"""The search tree that extends a prefix one job at a time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.branching import dominance, forward, forward_dive
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import JOB_MATRICES, JOB_TERMS, LATE_JOBS, WHOLE_LINE, Feature, Rule
from fsjax_search.engine.tree import Block, Children, Expansion, Outcome, Tree, extend_paths, inherit
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Ints, Kernel, compiled, padded, padded_size, take, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.sampling import Fit, Sample
from fsjax_search.task import NodeBound, Task
from fsjax_search.trees.diving import dive_below, nodes_per_dive, tile_size
from fsjax_search.trees.twins import previous_twins
from fsjax_search.trees.visited import Visited

# The state of a prefix is its front, its cost and its free jobs. That must be all that its future depends on.
FORWARD_TREE = Rule("tree", "prefixes", WHOLE_LINE, JOB_TERMS)
# `fsjax_kernels.branching.dominance` has the formula and its argument. With coupled idle time a prefix's cost is
# only a lower bound, which cannot show that it is no worse than another.
DOMINANCE = Rule("pruning rule", "dominance", WHOLE_LINE - {Feature.COUPLED_WAITING}, JOB_TERMS)
# `fsjax_kernels.model.fronts` has the formula and its argument. The best timing of jobs that may wait depends on
# the idle time that raising a front would hide. With changeovers or skips, a job's lead depends on the jobs before it.
RAISED_FRONTS = Rule(
    "pruning rule",
    "raised fronts",
    JOB_MATRICES - {Feature.COUPLED_WAITING} | {Feature.BUFFERS},
    JOB_TERMS - {"earliness-tardiness"},
)
# Taking a job out of a sequence delays no other, since a job never frees a machine sooner than it found it. So the
# late jobs among any node's free ones can be moved to the end, and a search may assume that all jobs after a late
# one are late. That fails with changeovers, where a job can be a short cut between two others. With buffers, taking a
# job out changes whom each later one waits for.
LATE_JOBS_LAST = Rule("pruning rule", "late jobs last", JOB_MATRICES | {Feature.SKIPS}, LATE_JOBS)

# A node of this tree takes many times as long as one of the two-ended tree, so a dive gets this many times fewer.
_NODE_COST_RATIO = 16
# Loads are scaled to this range and sorted as 16-bit keys, which is faster. It leaves room for rounding below 2^16.
_LOAD_RANGE = 65000
# About 2^32 over the golden ratio: the usual multiplier to spread a hash over the upper bits.
_HASH_MULTIPLIER = 0x9E3779B1
# A sample of K children comes from K over this many parents. A parent has two to four that are near the threshold.
_SAMPLED_PER_PARENT = 4

_dominated_by = Kernel(dominance.dominated_by, ("objective",), has_routines=False)
_dominated = compiled(dominance.dominated, "objective")
_depth_first = Kernel(
    forward_dive.depth_first, ("objective", "raises_fronts", "uses_dominance", "tile"), has_routines=False
)


class ForwardTree(Tree):
    """The `Tree` whose nodes are prefixes. A move is the job that comes next, and the states are `Prefixes`.

    Args:
        task: the instance, the objective and the options.
        clock: runs the kernels of `prepare`.
        to_go: the kernel that bounds all children of a node at once. With None, a child's bound is its cost.
        fit: makes a better `to_go` for each level.
        node_bounds: costlier bounds, tried only on the nodes that survive everything else.
        busy: [m, n] how long each job keeps each machine. With it, children get a beam's guide.
        is_for_a_beam: with `fit`, give children their own bounds as guides.
        on_device: search by dives, with dominance only within a tile. A dive uses no `node_bounds`.
    """

    kind = "forward"

    def __init__(
        self,
        task: Task,
        clock: Clock,
        to_go: ToGo | None,
        *,
        fit: Fit | None = None,
        node_bounds: Sequence[NodeBound] = (),
        busy: Any = None,
        on_device: bool = False,
        is_for_a_beam: bool = False,
    ) -> None:
        task.require(FORWARD_TREE)
        self._shop, self._objective, self._to_go, self._node_bounds = task.shop, task.objective, to_go, node_bounds
        self.depth = self.num_moves = task.num_jobs
        self.capacity = batches.prefix_capacity(task.shop)
        self._finds_dominance = task.options.dominance and task.allows(DOMINANCE)
        self.uses_dominance = self._finds_dominance and not on_device
        self.dive = self._dive if on_device else None
        # The guide reads the idle time that raising a front would hide.
        self._busy, self._raises_fronts = busy, busy is None and task.allows(RAISED_FRONTS)
        self._puts_late_jobs_last = task.allows(LATE_JOBS_LAST) and not task.node_bounds
        self._twins, self._clock = previous_twins(task), clock
        self.fit, self._fitted, self._is_for_a_beam = fit, dict[int, ToGo](), is_for_a_beam
        jobs = np.arange(task.shop.num_jobs, dtype=np.uint32)
        self._word_factors = np.random.default_rng(0).integers(2**32, size=-(-len(jobs) // 32), dtype=np.uint32) | 1
        self._job_hashes = self._word_factors[jobs // 32] << jobs % 32
        if task.shop.jobs.family is not None and task.shop.jobs.skip is None:
            # Prefixes can dominate each other only if they end in the same family, so that joins the hash.
            self._job_hashes += np.random.default_rng(1).integers(2**32, size=len(jobs), dtype=np.uint32)[
                np.unique(np.asarray(task.shop.jobs.family), return_inverse=True)[1]
            ]

    def states(self, paths: Ints) -> Any:
        if paths.size:
            return batches.replay(self._shop, self._objective, paths, Clock())
        return take(batches.root_prefix(self._shop, self._objective), np.zeros(len(paths), int))

    def solution(self, path: Ints) -> Ints:
        return path

    def prepare(self, block: Block, depth: int, upper: int, most: int) -> None:
        if self.fit is not None and self.dive is None:
            sample = partial(self._clock.call, self._sample, block, upper, most)
            # Leaves need no cuts, but those of the level above spare a compilation.
            self._fitted[depth] = self.fit.for_level(depth + 1, block.size * (depth + 1 < self.depth), sample)

    def compile_step(self) -> None:
        """Call the kernels of a step that no bound is part of, on the root's first child."""
        zero, root = np.zeros(1, np.int32), self.states(np.zeros((1, 0), int))
        block = Block(root, self.empty_paths(1), Children(zero, zero, zero, self.groups(root, zero, zero)))
        grown = self._grown(root, zero, zero, self._raises_fronts)
        if self.uses_dominance:
            self._undominated(block, grown)

    def new_visited(self, memory: int) -> Visited | None:
        return None if self._objective.idles else Visited(self.states(np.zeros((1, 0), int)), memory)

    def expand(self, block: Block, depth: int, upper: int, visited: Visited | None = None) -> Expansion:
        """Build the nodes, drop those that are dominated or that `node_bounds` prune, and bound the children."""
        grown = self._grown(block.states, block.children.parent, block.children.move, self._raises_fronts)
        kept = np.arange(block.size) if block.children.group is None else self._undominated(block, grown)
        if visited is not None and block.children.group is not None:
            rivals = visited.rivals(padded(block.children.group, len(grown.load)))
            kept = kept[~to_host(_dominated_by(self._shop, self._objective, grown, rivals))[kept]]
        nodes, own_bound = take(to_host(grown.nodes), kept), block.children.bound[kept]
        dropped = UNBOUNDED
        for node_bound in self._node_bounds:
            if len(kept):
                own_bound = np.maximum(own_bound, node_bound(nodes, extend_paths(block, kept, depth)[:, :depth], upper))
                dropped = min(dropped, int(own_bound.astype(np.int64).min(initial=UNBOUNDED, where=own_bound >= upper)))
                kept, nodes, own_bound = take((kept, nodes, own_bound), np.flatnonzero(own_bound < upper))

        bounds, guides = self._bound_children(self._fitted.get(depth, self._to_go), grown, kept)
        if self.fit is not None and self._is_for_a_beam:
            # Inheriting a bound would make siblings tie.
            guides = bounds.astype(np.float32)
        if (self._node_bounds or self.fit) and depth + 1 < self.depth and not self._puts_late_jobs_last:
            bounds = inherit(bounds, own_bound)
        return Expansion(kept, nodes, bounds, guides, dropped=dropped)

    def groups(self, states: Prefixes, parent: Ints, move: Ints) -> Ints | None:
        """A hash [N] of each child's free jobs, since only prefixes with the same free jobs can dominate each other.

        Before mixing, the hash is a sum over the free jobs, so a child's is its parent's less one term. The kernel
        compares the sets themselves, so a collision can only cost a missed comparison.
        """
        if not self.uses_dominance:
            return None
        of_parents = (np.asarray(states.free) * self._word_factors).sum(axis=1, dtype=np.uint32)
        linear = of_parents.take(parent) - self._job_hashes.take(move)
        mixed: Ints = (linear ^ (linear >> 15)) * np.uint32(_HASH_MULTIPLIER)
        return mixed

    def _grown(self, states: Prefixes, rows: Ints, moves: Ints, raises_fronts: bool) -> forward.Grown:
        """The nodes that `moves` [K] make of the `rows` [K] of `states`, as a padded chunk."""
        size = padded_size(len(rows), self.capacity)
        arrays = take(states, padded(rows, size)), padded(moves, size, np.int32), np.int32(len(rows))
        grown: forward.Grown = batches.grow(self._shop, self._objective, *arrays, raises_fronts=raises_fronts)
        return grown

    def _bound_children(self, to_go: ToGo | None, grown: forward.Grown, rows: Ints) -> Any:
        arrays = to_go, self._busy, self._twins, grown.nodes, rows
        return batches.bound_children(self._shop, self._objective, *arrays, self._puts_late_jobs_last)

    def _sample(self, block: Block, upper: int, most: int, to_go: ToGo, size: int) -> Sample | None:
        """A `Draw` from the children of `block`. Those beyond the best `most` count as pruned."""
        size, n = min(size, self.capacity), self._shop.num_jobs
        chosen = block.select(np.linspace(0, block.size - 1, min(block.size, size // _SAMPLED_PER_PARENT)).astype(int))
        grown = self._grown(block.states, chosen.children.parent, chosen.children.move, self._raises_fronts)
        bounds = self._bound_children(to_go, grown, np.arange(chosen.size))[0].ravel()
        children = np.flatnonzero(bounds < np.iinfo(bounds.dtype).max)
        bounds, kept = bounds[children].astype(np.int64), most * chosen.size // block.size
        threshold = min(upper, int(np.partition(bounds, min(kept, len(bounds) - 1))[min(kept, len(bounds) - 1)]) + 1)
        if bounds.min() >= threshold:
            return None
        nearest = children[np.argsort(np.abs(bounds - threshold), kind="stable")[:size]]
        # A child is bounded before its front is raised.
        built = self._grown(to_host(grown.nodes), nearest // n, nearest % n, raises_fronts=False)
        level_size = int(np.count_nonzero(bounds < threshold)) * block.size // chosen.size
        return Sample(to_host(built.nodes, len(nearest)), nearest % n, threshold, level_size)

    def _dive(self, block: Block, depth: int, upper: int) -> Outcome:
        kernel = partial(
            _depth_first,
            self._shop,
            self._to_go,
            self._twins,
            objective=self._objective,
            raises_fronts=self._raises_fronts,
            uses_dominance=self._finds_dominance,
            tile=tile_size(self._shop.num_jobs),
        )
        most_nodes = nodes_per_dive(self._shop) // _NODE_COST_RATIO + 1
        return dive_below(kernel, self._shop.num_jobs, block, depth, upper, self._shop.cost_type, most_nodes)

    def _undominated(self, block: Block, grown: forward.Grown) -> Ints:
        """The rows [K] of `grown` for which no dominating node was found, with equal sets of free jobs together.

        `dominance.dominated` has the rule and why it is valid. It compares a node only with some of those before it.
        So the nodes are sorted by group, and within a group by `Grown.load`, which puts the likely winners first.
        """
        count, group = block.size, block.children.group
        assert group is not None
        load = to_host(grown.load, count)
        load = (load - load.min()) * np.float32(_LOAD_RANGE / max(float(np.ptp(load)), 1))
        order = np.argsort(load.astype(np.uint16), kind="stable")
        # The block is already in order of the upper 16 bits, so the lower ones separate the groups of a bucket.
        key = group.astype(np.uint16).take(order)
        by_key = np.argsort(key, kind="stable")
        order, key = order.take(by_key), key.take(by_key)
        starts = np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1]]))
        tiles = np.arange(0, len(grown.load), dominance.GROUP_TILE)
        group_start = starts.take(np.searchsorted(starts, tiles, "right") - 1).astype(np.int32)
        rows = padded(order, len(grown.load), np.int32)
        lost = _dominated(self._shop, self._objective, grown, rows, group_start, np.int32(count))
        survivors: Ints = order[~to_host(lost, count)]
        return survivors
