"""The one exact search of a task: from the root or from a checkpoint, on this machine or on a cluster."""

from dataclasses import replace
from functools import partial
from typing import Any

from fsjax_search.cluster.search import ClusterSearch, Crew
from fsjax_search.cluster.tasks import Recipe
from fsjax_search.engine.tree import Tree
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.methods.trees import chosen_bound, proof_tree
from fsjax_search.runtime.device import to_device, to_host
from fsjax_search.task import Task


def _memory_for_nodes(task: Task) -> int:
    return max(task.memory - task.once(chosen_bound).bytes_held(), task.memory // 8)


def search_here(task: Task, tree: Tree) -> TreeSearch:
    """A search of `tree` in this process, from where the task's checkpoint left off, if it has one."""
    if task.proof.kind not in (None, tree.kind):
        raise ValueError(
            "the checkpoint is of a search with other options: resume it with the bound and machines that it had"
        )
    return TreeSearch(
        tree,
        task.incumbent,
        task.clock,
        memory=_memory_for_nodes(task),
        batch_size=task.options.batch_size,
        start=None if task.proof.kind is None else task.proof.open_nodes(),
    )


def _tree_on_a_worker(fields: dict[str, Any]) -> Tree:
    return proof_tree(Task(**fields | {"shop": to_device(fields["shop"])}))


def _crew(task: Task) -> Crew:
    fields = {name: getattr(task, name) for name in ("objective", "features", "horizon", "machines", "memory")}
    options = replace(task.options, bound=task.once(chosen_bound).rule.name)
    make_tree = partial(_tree_on_a_worker, fields | {"shop": to_host(task.shop), "options": options})
    recipe = Recipe(make_tree, task.incumbent.valuation, _memory_for_nodes(task))
    crew = Crew(task.client, recipe, task.incumbent, task.clock)
    task.proof.close = crew.dispatcher.release
    return crew


def call_workers(task: Task) -> int:
    """Have the cluster's workers get ready for a proof, and return their number. Without a cluster it is 1."""
    return 1 if task.client is None else task.once(_crew).size


def proof_search(task: Task) -> TreeSearch | ClusterSearch:
    """The search whose open nodes a checkpoint saves. Get it by `task.once`."""
    call_workers(task)
    tree = proof_tree(task)
    search: TreeSearch | ClusterSearch = (local := search_here(task, tree))
    if task.client is not None:
        search = ClusterSearch(local, tree, task.once(_crew), task.incumbent, task.clock)
    task.proof.open_nodes, task.proof.kind = search.open_nodes, tree.kind
    return search
