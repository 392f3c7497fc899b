"""Which tree a task is searched in, with which bound and which pruning rules."""

from functools import partial

import numpy as np

from fsjax_kernels.bounds.to_go import CompletionToGo
from fsjax_kernels.model.rules import JOB_TERMS, WHOLE_LINE, Feature, Rule
from fsjax_search.bounds.bound import Bound, MachineBound
from fsjax_search.bounds.completion.maxplus_joint import MaxplusJoint, needs_no_kernel
from fsjax_search.bounds.makespan.ends import MakespanBound
from fsjax_search.bounds.shared import spans
from fsjax_search.bounds.table import best_for_search, bound_named, cheap_bound
from fsjax_search.engine.tree import Tree
from fsjax_search.runtime.device import on_cpu
from fsjax_search.task import NodeBound, Task
from fsjax_search.trees.forward_tree import ForwardTree
from fsjax_search.trees.host_forward_tree import HostForwardTree
from fsjax_search.trees.twins import has_few_sets
from fsjax_search.trees.two_ended_tree import TWO_ENDED_TREE, TwoEndedTree

# A search that stays on the device takes a leaf's bound for its value, which coupled idle time does not allow.
DEVICE_SEARCH = Rule("tree", "on the device", WHOLE_LINE - {Feature.COUPLED_WAITING}, JOB_TERMS)
# A stack takes memory in proportion to n² for each node of a tile. The figure is not measured on an accelerator.
_MOST_JOBS_ON_AN_ACCELERATOR = 100


def chosen_bound(task: Task) -> Bound:
    """The bound of the exact search. Get it by `task.once`, since the choice of "auto" depends on the time left."""
    return best_for_search(task) if task.options.bound == "auto" else bound_named(task, task.options.bound)


def _branches_at_both_ends(task: Task, bound: Bound) -> bool:
    """Not if the request is one that only prefixes can serve, or serve far better."""
    if not (isinstance(bound, MakespanBound) and task.allows(TWO_ENDED_TREE)):
        return False
    some_machines = len(task.machines) < task.shop.num_machines
    return not (task.node_bounds or some_machines or (task.options.dominance and has_few_sets(task)))


def _past_the_root(task: Task, node_bound: NodeBound) -> NodeBound:
    """With changeovers, a bound need not hold for the empty prefix: see `Bound.of_prefixes`."""
    if Feature.CHANGEOVERS not in task.features:
        return node_bound
    return lambda nodes, prefixes, upper: (
        node_bound(nodes, prefixes, upper) if prefixes.size else np.asarray(nodes.cost)
    )


def starts_without_kernels(task: Task, bound: Bound) -> bool:
    """Whether the tree of `bound` is a `HostForwardTree`."""
    return isinstance(bound, MaxplusJoint) and needs_no_kernel(task) and not task.node_bounds


def pruned_tree(task: Task, bound: Bound, *, on_device: bool = False, is_for_a_beam: bool = False) -> Tree:
    """The tree that `bound` prunes, and whose children it ranks."""
    if _branches_at_both_ends(task, bound):
        assert isinstance(bound, MakespanBound)
        node_bound = None if isinstance(bound, MachineBound) else bound.of_ends
        return TwoEndedTree(task, task.once(spans).busy, node_bound=node_bound, on_device=on_device)
    if starts_without_kernels(task, bound) and not on_device:
        table = bound.of_children()
        assert isinstance(table, CompletionToGo)
        return HostForwardTree(task, table)
    node_bounds = [*map(partial(_past_the_root, task), bound.of_survivors()), *task.node_bounds]
    return ForwardTree(
        task,
        bound.of_children(),
        fit=bound.fit(is_for_a_beam),
        node_bounds=node_bounds,
        on_device=on_device,
        is_for_a_beam=is_for_a_beam,
    )


def proof_tree(task: Task) -> Tree:
    """The tree of the exact search, which keeps its open nodes where `options.frontier` says.

    By default the makespan's stay on an accelerator. The other objectives gain more from dominance on the host.
    """
    bound, where = task.once(chosen_bound), task.options.frontier
    is_two_ended = _branches_at_both_ends(task, bound)
    needs_host = bool(bound.of_survivors() or task.node_bounds or task.options.batch_size)
    if where == "device":
        task.require(DEVICE_SEARCH)
        if needs_host:
            raise ValueError(
                f"the frontier cannot stay on the device: the bound {bound.rule.name!r} or batch_size needs the host"
            )
    suits = is_two_ended and not on_cpu() and task.shop.num_jobs <= _MOST_JOBS_ON_AN_ACCELERATOR
    stays = where == "device" or (where == "auto" and suits and not needs_host and task.allows(DEVICE_SEARCH))
    return pruned_tree(task, bound, on_device=stays)


def guided_tree(task: Task) -> Tree:
    """The tree that ranks children best for a beam. Get it by `task.once`."""
    if task.allows(TWO_ENDED_TREE):
        return TwoEndedTree(task, task.once(spans).busy, guided=True)
    if not task.objective.due_dates:
        # It has no bound but the cost: one would prune next to nothing, and halve the width.
        return ForwardTree(task, None, busy=task.once(spans).busy)
    return ForwardTree(task, cheap_bound(task).of_children())


def ranks_by_cuts(task: Task) -> bool:
    """Whether a beam does better in the tree of a bound with fitted cuts than in the `guided_tree`.

    With due dates it does, by far. For flowtime the idle time ranks as well at a tenth of the cost with 50 jobs,
    and 3 % better with 100.
    """
    return task.objective.due_dates
