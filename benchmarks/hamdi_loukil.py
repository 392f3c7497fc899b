"""Hamdi and Loukil's Tables 1 and 2.

They divide a lower bound's distance by the bound. Ours can be 0, so each percentage here is of a class's means.
Table 2 does not say which two values it compares: here they are the better heuristic and LB2.
"""

from argparse import Namespace
from itertools import product

import numpy as np

import fsjax
from common import header, row
from papers import beside, draw, release_kernels, settings

OFF_TIME = "earliness-tardiness"
DUE_DATES = list(product((0.2, 0.6), (0.25, 0.75)))  # their T and R
LAGS = 0, 25, 50, 100
# By jobs and machines, for each T and R: the optimum, and the percentages of LB1, LB2, EDD and SSPT.
TABLE_1 = {
    (5, 5): [(277, 17.6, 10.5, 5.1, 7.4), (323, 13.5, 6.6, 2.9, 5.5),
             (611, 7.3, 5.9, 3.5, 6.3), (623, 10.0, 7.1, 2.2, 4.1)],
    (10, 5): [(450, 18.6, 4.2, 3.7, 7.2), (683, 15.5, 6.0, 4.7, 5.3),
              (1489, 12.0, 5.3, 5.2, 6.4), (1749, 9.1, 8.1, 1.7, 5.1)],
    (15, 5): [(841, 13.5, 10.0, 6.3, 8.3), (833, 12.1, 11.3, 5.5, 6.4),
              (2565, 9.5, 8.5, 6.1, 7.7), (2703, 10.3, 6.4, 2.1, 5.9)],
    (15, 10): [(3390, 18.4, 14.4, 6.4, 9.5), (2213, 14.3, 11.2, 5.3, 7.7),
               (8555, 8.2, 9.3, 4.1, 8.6), (9766, 11.2, 5.7, 4.2, 5.2)],
    (20, 5): [(2210, 16.3, 10.6, 3.7, 4.5), (2894, 10.2, 7.0, 3.4, 6.3),
              (3344, 9.3, 6.5, 1.7, 5.7), (3788, 11.9, 4.7, 1.4, 3.9)],
}  # fmt: skip
# By jobs and machines, for each largest lag.
TABLE_2 = {
    (50, 10): (23.5, 19.6, 22.9, 18.6),
    (100, 20): (20.3, 18.6, 19.0, 15.5),
    (200, 50): (19.4, 20.8, 17.5, 13.2),
    (500, 50): (17.4, 13.6, 10.1, 12.5),
}


def heuristics(instance: fsjax.Instance) -> list[int]:
    """At the earliest starts, as in the paper."""
    return [fsjax.solve(instance, OFF_TIME, method=rule, earliest_start=True).value for rule in ("edd", "sspt")]


def values(instance: fsjax.Instance, seconds: float) -> list[int]:
    """The optimum, LB1, LB2, EDD and SSPT."""
    best = fsjax.solve(instance, OFF_TIME, time_limit=seconds)
    assert best.status == "optimal"
    relaxation = fsjax.lower_bound(instance, (), OFF_TIME, bound="lp")
    return [best.value, relaxation, fsjax.estimate_earliness_tardiness(instance), *heuristics(instance)]


def percentages(rows: list[list[int]]) -> list[float]:
    best, relaxation, estimate, edd, sspt = np.mean(rows, axis=0)
    return [best, *100 * (np.array([best / relaxation, best / estimate, edd / best, sspt / best]) - 1)]


def table_1(chosen: Namespace) -> None:
    header("ours (printed)", "T, R", "optimum", "% above LB1", "% above the estimate LB2", "EDD's % above", "SSPT's")
    for n, m in TABLE_1 if chosen.full else [(10, 5)]:
        classes = []
        for (tardiness, spread), printed in zip(DUE_DATES, TABLE_1[n, m], strict=True):
            instances = draw(
                "hamdi-loukil", chosen.instances, jobs=n, machines=m, tardiness=tardiness, due_range=spread
            )
            classes.append([values(each, chosen.time_limit) for each in instances])
            row(f"{n}×{m}", f"{tardiness}, {spread}", *beside([percentages(classes[-1])], printed))
        row(f"{n}×{m}", "all four", *beside([percentages(np.concatenate(classes))], np.mean(TABLE_1[n, m], axis=0)))
        release_kernels()


def table_2(chosen: Namespace) -> None:
    header("the better heuristic's % above LB2 (printed)", *(f"lags to {lag}" for lag in LAGS))
    for n, m in TABLE_2 if chosen.full else [(50, 10)]:
        gaps = []
        for lag in LAGS:
            instances = draw("hamdi-loukil", chosen.instances, jobs=n, machines=m, max_lag=lag)
            estimates = sum(map(fsjax.estimate_earliness_tardiness, instances))
            gaps.append(100 * (sum(min(heuristics(each)) for each in instances) / estimates - 1))
        row(f"{n}×{m}", *beside([gaps], TABLE_2[n, m]))


if __name__ == "__main__":
    table_1(chosen := settings(__doc__, 10))
    table_2(chosen)
