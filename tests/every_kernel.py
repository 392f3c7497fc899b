"""Calls that reach every kernel between them."""

import numpy as np

import fsjax
from fsjax import Options
from instances import draw, with_due_dates

ON_DEVICE = Options(frontier="device", first_pass_width=0)


def use_every_kernel():
    plain = fsjax.Instance(**with_due_dates(draw(1, 6, 4, top=99), 0))
    rigid, short = plain.replace(max_lag=0), Options(first_pass_width=0, iterations=1, width=2)
    fsjax.evaluate(plain, [range(6)])
    fsjax.evaluate([plain, plain], [range(6)] * 2)
    fsjax.sweep([plain, plain.replace(name="other")], methods="neh")
    for objective, names in {
        "makespan": ("two-machine", "lagrangian", "path-lp"),
        "flowtime": ("maxplus-assignment", "maxplus"),
    }.items():
        for name in names:
            fsjax.lower_bound(plain, objective=objective, bound=name)
        for options in (short, ON_DEVICE):
            fsjax.solve(plain, objective, method="branch-and-bound", options=options)
        fsjax.solve(plain, objective, method="iterated-greedy", options=short)
    fsjax.solve(fsjax.read("ta001").replace(max_lag=0))
    fsjax.solve(plain, "max-lateness", method="edd")
    fsjax.lower_bound(plain, objective="max-lateness")
    fsjax.lower_bound(rigid, objective="earliness-tardiness", bound="subset-tour")
    fsjax.flexible.analyse(plain, np.zeros((1, 4, 6, 6), bool))
    fsjax.flexible.solve(plain, time_limit=None)
