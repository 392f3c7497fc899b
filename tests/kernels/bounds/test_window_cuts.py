"""The exact window cuts, against enumeration."""

from itertools import product

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax import kernels
from fsjax._solving.problem import Problem
from fsjax_kernels.bounds import window_cuts
from fsjax_search.bounds.cuts.window_tables import windows_of
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import compiled, to_host
from instances import MIXES, of_mix, with_due_dates

exact_cuts = compiled(window_cuts.exact_cuts)
# The repair forks on blocking, due dates, weights and the width. The arcs fork on changeovers, buffers and skips.
QUICK = [
    ("everything", "tardiness", 1),
    ("everything", "completion", 2),
    ("buffers and the rest", "makespan", 2),
    ("the whole line", "tardiness", 3),
    ("no-wait changeovers", "completion", 3),
]
CASES = [
    pytest.param(*case, marks=() if case in QUICK else pytest.mark.thorough)
    for case in product(sorted(MIXES.keys() - {"one job"}), ["completion", "tardiness", "makespan"], [1, 2, 3])
]


@pytest.mark.parametrize(("mix", "objective", "width"), CASES)
def test_any_proposal_gives_valid_cuts(mix, objective, width):
    """The ascent's proposals are nearly valid already, so only wild ones test the repair."""
    random = np.random.default_rng(0)
    for seed, data in enumerate(of_mix(mix, 2)):
        data = with_due_dates({key: data[key] for key in data if key != "weights" or width < 3}, seed)
        task = Problem(fsjax.Instance(**data), objective).task()
        windows, n = windows_of(task, width), task.num_jobs
        entries, tiers = len(windows.passing), windows.num_tiers
        even = np.linspace(0, 1, entries + 1)[1:, None, None] * np.cumsum(windows.ends)[:, None] / windows.span
        flows = (even + random.normal(0, np.geomspace(0.01, 100, 64), (entries, tiers, 64))).astype(np.float32)
        flows[0, 1, -1], prices = np.nan, random.normal(0, 30, (n, 64)).astype(np.float32)
        cuts = to_host(exact_cuts(windows, flows, prices, np.int32(windows.sizes.sum())))[0]

        best = reference.best_completions(data, objective)
        prefixes = [prefix for prefix in best if prefix]
        rows = np.array([[*prefix, *[-1] * (n - len(prefix))] for prefix in prefixes])
        fronts = batches.replay(task.shop, task.objective, rows, Clock()).front
        free = np.array([[job not in prefix for job in range(n)] for prefix in prefixes])
        with jax.enable_x64(True):
            to_go = np.asarray(kernels.window_bound(cuts, fronts, free, [prefix[-1] for prefix in prefixes]))
        left = np.array([best[prefix] for prefix in prefixes])
        if objective != "makespan":
            left -= [reference.cost(data, reference.run(data, prefix)[1], objective) for prefix in prefixes]
        assert (to_go <= left).all()
        assert to_go.max() > 0 or not left.any() or "skip" in data
