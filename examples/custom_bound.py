"""Search with a bound of your own: `python examples/custom_bound.py [jobs]`."""

import sys

import numpy as np

import fsjax
from fsjax.search import Frontier, Nodes

times = fsjax.read("ta001").processing[: int(sys.argv[1]) if sys.argv[1:] else 14]
shortest_first = np.argsort(times[:, -1])


def last_machine(nodes: Nodes) -> np.ndarray:
    """The free jobs complete no sooner than if they ran on the last machine alone, shortest first."""
    free = nodes.free[:, shortest_first]
    completions = nodes.front[:, -1:] + np.cumsum(free * times[shortest_first, -1], axis=1)
    return nodes.cost + (completions * free).sum(axis=1)


options = fsjax.Options(bound="trivial", first_pass_width=8)
for label, bound_fn in (("no bound", None), ("the last machine", last_machine)):
    frontier = Frontier(fsjax.Instance(times), "flowtime", bound_fn=bound_fn, options=options)
    while not frontier.done:
        frontier.step()
    result = frontier.result()
    print(f"{label}: {result.status}, {result.value}, in {result.nodes:,} nodes")
