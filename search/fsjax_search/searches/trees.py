"""Putting a tree together from a bound and the pruning rules that apply."""

from functools import partial

import numpy as np

from fsjax_kernels.bounds.to_go import CompletionToGo
from fsjax_kernels.model.rules import JOB_MATRICES, JOB_TERMS, MAKESPAN, WHOLE_LINE, Feature, Rule
from fsjax_search.bounds.bound import Bound, MachineBound
from fsjax_search.bounds.completion.maxplus_joint import MaxplusJoint, needs_no_kernel
from fsjax_search.bounds.completion.tours import Tours
from fsjax_search.bounds.cuts.windows import WindowBound
from fsjax_search.bounds.makespan.ends import MakespanBound
from fsjax_search.bounds.shared import Tables
from fsjax_search.bounds.table import Bounds
from fsjax_search.engine.tree import Tree
from fsjax_search.runtime.device import on_cpu
from fsjax_search.task import NodeBound, Task
from fsjax_search.trees.forward_tree import ForwardTree
from fsjax_search.trees.host_forward_tree import HostForwardTree
from fsjax_search.trees.two_ended_tree import TWO_ENDED_TREE, TwoEndedTree

# A search that stays on the device takes a leaf's bound for its value, which coupled idle time does not allow.
DEVICE_SEARCH = Rule("tree", "on the device", WHOLE_LINE - {Feature.COUPLED_WAITING}, JOB_TERMS)
# A stack takes memory in proportion to n² for each node of a tile. The figure is not measured on an accelerator.
_MOST_JOBS_ON_AN_ACCELERATOR = 100

# The time between the completions of two rigid jobs depends on that pair alone, unless a release date holds one
# back. So the makespan of a sequence is the length of a tour through the jobs.
SINGLE_TOUR = Rule(
    "tree",
    "single tour",
    JOB_MATRICES - {Feature.INEXACT_LAGS, Feature.COUPLED_WAITING, Feature.RELEASE_DATES},
    MAKESPAN,
)
# The search over subtours keeps several arrays of n² entries, and each step reads them all.
_MOST_JOBS_IN_A_TOUR = 1000


def may_branch_at_both_ends(bound: Bound) -> bool:
    """A caller's own bound, and one over some of the machines, serve only prefixes."""
    task = bound.task
    is_usual = not task.node_bounds and len(task.machines) == task.shop.num_machines
    return isinstance(bound, MakespanBound) and task.allows(TWO_ENDED_TREE) and is_usual


def _past_the_root(task: Task, node_bound: NodeBound) -> NodeBound:
    """With changeovers, a bound need not hold for the empty prefix: see `Bound.of_prefixes`."""
    if Feature.CHANGEOVERS not in task.features:
        return node_bound
    return lambda nodes, prefixes, upper: (
        node_bound(nodes, prefixes, upper) if prefixes.size else np.asarray(nodes.cost)
    )


def starts_without_kernels(bound: Bound) -> bool:
    """Whether the tree of `bound` is a `HostForwardTree`."""
    return isinstance(bound, MaxplusJoint) and needs_no_kernel(bound.task) and not bound.task.node_bounds


def pruned_tree(bound: Bound, at_both_ends: bool, *, on_device: bool = False, is_for_a_beam: bool = False) -> Tree:
    """The tree that `bound` prunes, and whose children it ranks."""
    task, clock = bound.task, bound.clock
    if at_both_ends:
        assert isinstance(bound, MakespanBound)
        node_bound = None if isinstance(bound, MachineBound) else bound.of_ends
        return TwoEndedTree(task, bound.tables.spans.busy, node_bound=node_bound, on_device=on_device)
    if starts_without_kernels(bound) and not on_device:
        table = bound.of_children()
        assert isinstance(table, CompletionToGo)
        return HostForwardTree(task, clock, table)
    return ForwardTree(
        task,
        clock,
        bound.of_children(),
        fit=bound.fit(is_for_a_beam) if isinstance(bound, WindowBound) else None,
        node_bounds=[*map(partial(_past_the_root, task), bound.of_survivors()), *task.node_bounds],
        on_device=on_device,
        is_for_a_beam=is_for_a_beam,
    )


def proof_tree(bound: Bound, at_both_ends: bool) -> Tree:
    """The tree of the exact search, which keeps its open nodes where `options.frontier` says.

    By default the makespan's stay on an accelerator. The other objectives gain more from dominance on the host.
    """
    task, where = bound.task, bound.task.options.frontier
    needs_host = bool(bound.of_survivors() or task.node_bounds or task.options.batch_size)
    if where == "device":
        task.require(DEVICE_SEARCH)
        if needs_host:
            raise ValueError(
                f"the frontier cannot stay on the device: the bound {bound.rule.name!r} or batch_size needs the host"
            )
    suits = at_both_ends and not on_cpu() and task.shop.num_jobs <= _MOST_JOBS_ON_AN_ACCELERATOR
    stays = where == "device" or (where == "auto" and suits and not needs_host and task.allows(DEVICE_SEARCH))
    return pruned_tree(bound, at_both_ends, on_device=stays)


def guided_tree(bounds: Bounds) -> Tree:
    """The tree that ranks children best for a beam, without any cuts."""
    tables, task = bounds.tables, bounds.tables.task
    if task.allows(TWO_ENDED_TREE):
        return TwoEndedTree(task, tables.spans.busy, guided=True)
    if not task.objective.due_dates:
        # It has no bound but the cost: one would prune next to nothing, and halve the width.
        return ForwardTree(task, tables.clock, None, busy=tables.spans.busy)
    return ForwardTree(task, tables.clock, bounds.cheap.of_children())


def single_tour(tables: Tables) -> Tours | None:
    """The whole problem as one tour, where it is one."""
    task = tables.task
    if not task.allows(SINGLE_TOUR) or Feature.MAXIMUM_LAGS not in task.features:
        return None
    return Tours.of_distances(tables.delays, tables.clock) if task.num_jobs <= _MOST_JOBS_IN_A_TOUR else None
