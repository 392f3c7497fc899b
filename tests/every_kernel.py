"""Calls that reach every kernel between them."""

from unittest.mock import patch

import numpy as np

import fsjax
from fsjax import Options
from fsjax_search.bounds.cuts.pools import LevelPools
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.heuristics.annealing import Annealing
from instances import draw, of_mix, with_due_dates
from proofs import policy_for

ON_DEVICE = Options(frontier="device", first_pass_width=0)


def fit_pools(plain, line):
    """Levels as small as these would not repay a fit."""
    fsjax.lower_bound(plain, [[0, 1]], "flowtime", bound="positions")
    fsjax.lower_bound(plain, [[0, 1]], "tardiness", window=3)
    with patch.object(LevelPools, "_rounds", lambda self, num_parents: 1):
        fsjax.solve(line, method="branch-and-bound", options=Options(bound="pairs", first_pass_width=0))


def search_in_slices():
    """Only then are nodes compared with those that were expanded earlier."""
    policy = policy_for(
        fsjax.Instance(fsjax.read("ta001").processing[:13]), "flowtime", options=Options(bound="machine")
    )
    TreeSearch(policy.proof.tree, policy.run.incumbent, policy.run.clock, memory=200_000).search()


def use_lines():
    """Changeovers, buffers and skips add code to the kernels that the plain shop leaves out."""
    line = fsjax.Instance(**with_due_dates(of_mix("the whole line", 1)[0], 0))
    fsjax.evaluate(line, [range(6)])
    for objective in ("makespan", "late-jobs"):
        fsjax.solve(line, objective, method="branch-and-bound", options=Options(first_pass_width=0))
    fsjax.solve(line, method="neh")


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
    fsjax.lower_bound(rigid, objective="earliness-tardiness", bound="timed-walks")
    fsjax.flexible.analyse(plain, np.zeros((1, 4, 6, 6), bool))
    fsjax.flexible.solve(plain, time_limit=None)
    run = policy_for(plain, "tardiness").own_run
    run.incumbent.offer(10**6, np.arange(6))
    Annealing(run).search(0.1)
    fit_pools(plain, fsjax.Instance(**of_mix("families", 1)[0]))
    search_in_slices()
    use_lines()
