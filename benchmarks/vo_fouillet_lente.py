"""Vo, Fouillet and Lenté's Tables 1 and 2, on three machines with setups, and then the largest proofs in a minute.

They start from Pan and Ruiz's PR4(15), which fsjax lacks. They do not say how they count the whole tree: here
it is every prefix, the empty one too.
"""

import math
from argparse import Namespace
from itertools import count
from statistics import fmean

import fsjax
from common import header, row
from papers import by_default, check_agreement, depth_first, draw, release_kernels, settings, summary

SETUP_RATIOS = 0.3, 0.5, 0.8  # their k
MOST_JOBS_WITH_SLB = 8
MACHINES = {18: (0, 2), 20: (1, 2)}  # of their bound, where not all three
# By jobs, for each k: the percentage of the tree visited, the mean seconds, and those with SLB.
SHARES = {
    7: (6.86e-1, 7.01e-1, 10.36e-1),
    8: (2.60e-1, 2.66e-1, 3.08e-1),
    9: (7.77e-2, 6.82e-2, 10.03e-2),
    10: (1.63e-2, 1.94e-2, 2.64e-2),
    11: (0.49e-2, 0.58e-2, 0.74e-2),
    12: (0.71e-3, 1.12e-3, 1.44e-3),
    13: (1.87e-4, 3.48e-4, 3.87e-4),
    14: (4.79e-5, 0.52e-4, 1.30e-4),
    15: (1.74e-5, 1.48e-5, 2.13e-5),
    16: (0.18e-5, 0.17e-5, 0.50e-5),
    17: (0.34e-6, 1.03e-6, 1.33e-6),
    18: (5.52e-7, 4.75e-7, 1.62e-7),
    20: (7.04e-9, 0.67e-9, 3.78e-9),
}
SECONDS = {
    7: (0.048, 0.049, 0.058),
    8: (0.100, 0.098, 0.176),
    9: (0.212, 0.165, 0.193),
    10: (0.291, 0.285, 0.353),
    11: (0.730, 0.838, 0.932),
    12: (1.313, 1.779, 2.33),
    13: (4.589, 7.593, 7.995),
    14: (16.317, 15.306, 34.569),
    15: (68.559, 50.609, 68.467),
    16: (152.996, 155.756, 404.959),
    17: (419.347, 1478.93, 1894.091),
    18: (7984.230, 7638.810, 2694.640),
    20: (2850.320, 346.510, 1640.350),
}
SECONDS_WITH_SLB = {7: (0.030, 0.039, 0.041), 8: (0.099, 0.102, 0.121)}


def show(n: int, columns: slice, theirs: list, control: list, ours: list) -> None:
    whole_tree = sum(math.perm(n, depth) for depth in range(n + 1))
    share = 100 * fmean(each.nodes for each in theirs) / whole_tree
    printed = f"{fmean(SHARES[n][columns]):.1e} ({fmean(SECONDS[n][columns]):.2f} s)"
    with_slb = f"{summary(control)}; printed {fmean(SECONDS_WITH_SLB[n][columns]):.2f} s" if control else ""
    ratios = ", ".join(map(str, SETUP_RATIOS[columns]))
    row(n, ratios, printed, f"{share:.1e}", summary(theirs), with_slb, summary(ours))


def tables(chosen: Namespace) -> None:
    header("jobs", "k", "printed: % visited (time)", "their set-up: %", "nodes (time)", "with SLB", "fsjax's defaults")
    for n in SHARES if chosen.full else [7]:
        theirs, control, ours = [], [], []
        for column, k in enumerate(SETUP_RATIOS):
            instances, new = draw("vo-fouillet-lente", chosen.instances, jobs=n, setup_ratio=k), slice(len(ours), None)
            theirs += [depth_first(each, "maxplus", MACHINES.get(n), chosen) for each in instances]
            control += [depth_first(each, "trivial", None, chosen) for each in instances if n <= MOST_JOBS_WITH_SLB]
            ours += [by_default(each, chosen) for each in instances]
            show(n, slice(column, column + 1), theirs[new], control[new], ours[new])
        check_agreement(theirs, control, ours)
        show(n, slice(None), theirs, control, ours)
        release_kernels()


def beyond() -> None:
    header("jobs", "one instance for each k, in 60 s with compilation", "longest s")
    for n in count(22, 2):
        instances = [draw("vo-fouillet-lente", 1, jobs=n, setup_ratio=k)[0] for k in SETUP_RATIOS]
        results = [fsjax.solve(each, "completion", method="branch-and-bound", time_limit=60) for each in instances]
        row(n, summary(results), max(each.seconds for each in results))
        if any(each.status != "optimal" for each in results):
            return


if __name__ == "__main__":
    tables(chosen := settings(__doc__, 30))
    if chosen.full:
        beyond()
