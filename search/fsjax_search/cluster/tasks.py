"""What the workers of a cluster run for a proof."""

import pickle
import threading
import uuid
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from fsjax_search.cluster.parcels import Packet, Parcel, Report, deal, joined_by_depth, require_stamps, unpacked
from fsjax_search.engine.tree import OpenNodes, Tree
from fsjax_search.engine.tree_search import TreeSearch, least_bound
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.incumbent import Incumbent, Valuation

# A search from the root has called all of its kernels after about this many nodes.
_NODES_TO_WARM_UP = 2000


class Recipe(NamedTuple):
    """What another process needs in order to search a tree."""

    make_tree: Callable[[], Tree]
    valuation: Valuation | None
    memory: int


class Order(NamedTuple):
    """What all tasks of a round are told."""

    token: str  # names the proof
    recipe: bytes  # pickled once, since a worker reads it only for its first task
    upper: int


_trees: dict[str, tuple[Tree, Recipe]] = {}
_building = threading.Lock()


def _search(order: Order, nodes: OpenNodes | None, clock: Clock) -> tuple[TreeSearch, Incumbent]:
    """A search from `nodes`. A worker keeps the tree of its latest proof, whose table may take seconds to build."""
    with _building:
        if order.token not in _trees:
            _trees.clear()
            recipe = pickle.loads(order.recipe)
            _trees[order.token] = recipe.make_tree(), recipe
        tree, recipe = _trees[order.token]
    incumbent = Incumbent(order.upper, recipe.valuation)
    return TreeSearch(tree, incumbent, clock, memory=recipe.memory, start=nodes), incumbent


def report_on(nodes: OpenNodes, incumbent: Incumbent, seconds: float) -> Report:
    sizes = Counter[int]()
    for depth, block in nodes:
        sizes[depth] += block.size
    found = incumbent.upper, incumbent.solution
    return Report(uuid.uuid4().int, incumbent.nodes, seconds, *found, least_bound(nodes), dict(sizes))


def warm_up(order: Order) -> None:
    """Build the tree and compile its kernels, while the coordinating process does the same."""
    search, incumbent = _search(order, None, Clock())
    while not search.done and incumbent.nodes < _NODES_TO_WARM_UP:
        search.step()
    _search(order, joined_by_depth(search.open_nodes()), Clock())


def search_for(order: Order, packets: list[Packet], seconds: float, count: int) -> Parcel:
    """Search depth-first below the nodes of `packets` for about `seconds`, and deal the rest into `count` buckets."""
    clock = Clock()
    search, incumbent = _search(order, joined_by_depth(unpacked(packets)), clock)
    step_seconds = 0.0
    # The round waits for its last task, so no step begins that would end late.
    while not search.done and (not step_seconds or clock.seconds + step_seconds < seconds):
        before = clock.seconds
        search.step()
        step_seconds = clock.seconds - before
    left = search.open_nodes()
    return Parcel.of(report_on(left, incumbent, clock.seconds), deal(left, count))


def expand_level(
    order: Order, stamps: list[int], depth: int, most: int, count: int, bucket: int, *column: Parcel
) -> Parcel:
    """Expand up to `most` of a bucket's nodes at `depth`, and deal what is then open into `count` buckets."""
    require_stamps(stamps, column)
    clock, part, rest = Clock(), [], []
    for level, block in joined_by_depth([each for parcel in column for each in parcel.nodes(bucket)]):
        taken = min(block.size, most) if level == depth else 0
        if taken == block.size:
            part.append((level, block))
        elif taken:
            part.append((level, block.select(slice(taken)).without_childless()))
            rest.append((level, block.select(slice(taken, None)).without_childless()))
        else:
            rest.append((level, block))
    search, incumbent = _search(order, part, clock)
    if part:
        search.finish_level()
    children = search.open_nodes()
    buckets = deal(children, count)
    buckets[bucket % count] += rest
    fit = _trees[order.token][0].fit if part and order.token in _trees else None
    cuts = () if fit is None else tuple(each for each in fit.cuts() if each.depth == depth + 1)
    return Parcel.of(report_on(children + rest, incumbent, clock.seconds)._replace(cuts=cuts), buckets)
