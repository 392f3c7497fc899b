"""About how long things take on one core of a CPU, as measured. `policy` decides by them, and no proof rests on one."""

import math

from fsjax_kernels.core.routines import TILE
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.bound import Bound, FittedBound, MachineBound
from fsjax_search.bounds.completion.maxplus_joint import MaxplusJoint
from fsjax_search.bounds.completion.subset_tour import SubsetTour
from fsjax_search.bounds.cuts.pools import seconds_per_node
from fsjax_search.bounds.cuts.windows import WindowBound
from fsjax_search.runtime.machine import num_cores

# The seconds to compile the root of window cuts of each width, and then what a search adds.
_COMPILING_BY_WIDTH, _COMPILING_A_SEARCH = {1: 1, 2: 1.5, 3: 5}, 5
# Each step of a window's width leaves this many times fewer nodes.
_GAIN_OF_A_WIDTH = 12


def seconds_at_root(bound: Bound) -> float:
    """The time of `at_root`, compilation included. It is infinite for a bound that never repays it."""
    task, n, m = bound.task, bound.task.shop.num_jobs, bound.task.shop.num_machines
    if isinstance(bound, MachineBound):
        return 0
    if isinstance(bound, FittedBound):
        return _COMPILING_BY_WIDTH[bound.width if isinstance(bound, WindowBound) else 2] + bound.root_seconds
    return {
        "two-machine": 0.2 + 1e-7 * n * m**2,
        "lagrangian": 1 + 1e-8 * n**3,
        "maxplus-assignment": 1 + 1e-9 * n**3 * len(task.machines),
        "lp": 1 + 2e-6 * n**3 * m if task.objective.summed else math.inf,
    }.get(bound.rule.name, math.inf)


def seconds_to_prove(bound: WindowBound, known: WindowBound, nodes: float) -> float:
    """The time of a proof by `bound` on all cores, if that by `known` takes so many `nodes`.

    About half of the levels get a round of fitting or two.
    """
    search: float = nodes / _GAIN_OF_A_WIDTH ** (bound.width - known.width) * seconds_per_node(bound.task.shop) / 2
    fitting = 0.7 * bound.task.num_jobs * bound.fitter.round_seconds
    return (search + fitting) / num_cores() + (0 if bound is known else seconds_at_root(bound) + _COMPILING_A_SEARCH)


def seconds_for_table(bound: Bound) -> float:
    """The time to build the table over all sets of jobs, for a bound that has one."""
    n = bound.task.shop.num_jobs
    if isinstance(bound, MaxplusJoint):
        return math.ldexp(3e-9 * n * len(bound.task.machines), n) / num_cores()
    return math.ldexp(1e-7, n) if isinstance(bound, SubsetTour) else 0


def seconds_for_narrowest_beam(shop: Shop) -> float:
    """The time of a beam of one tile: a call for each level, and O(n m) for each node."""
    return shop.num_jobs * (5e-4 + 6e-10 * TILE * shop.num_jobs * shop.num_machines)


def quick_up_to(bound: Bound) -> float:
    """The most jobs for which bounding a few prefixes takes no more than seconds."""
    most_jobs = {
        "maxplus-joint": 22,
        "subset-tour": 22,
        "path-lp": 25,
        "maxplus": 30,
        "lp": 50,
        "pairs": 50,
        "lagrangian": 200,
        "positions": 200,
        "windows": 100,
        "timed-walks": 100,
        "maxplus-assignment": 500,
    }
    return most_jobs.get(bound.rule.name, math.inf)
