"""The exact cuts of the bound "positions", against enumeration."""

from itertools import product

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax import kernels
from fsjax._solving.problem import Problem
from fsjax_kernels.bounds import position_cuts
from fsjax_search.bounds.cuts.position_tiers import tiers_of
from fsjax_search.runtime.device import compiled, to_host
from instances import mostly_thorough, of_mix, with_due_dates

exact_cuts = compiled(position_cuts.exact_cuts)
# The repair forks on blocking, due dates and weights. The first case has none of them, and the last has all.
CASES = list(product(["plain", "blocking alone", "no-wait", "everything"], ["completion", "tardiness"]))


@pytest.mark.parametrize("case", mostly_thorough(CASES, 0, len(CASES) - 1), ids="-".join)
def test_any_proposal_gives_valid_cuts(case):
    """The ascent's proposals are nearly valid already, so only wild ones test the repair."""
    mix, objective = case
    random = np.random.default_rng(0)
    for seed, data in enumerate(of_mix(mix, 2)):
        data = with_due_dates(data, seed)
        tiers = tiers_of(Problem(fsjax.Instance(**data), objective).task())
        count, (n, columns) = tiers.num_tiers, tiers.entering.shape
        even = np.linspace(0, 1, columns)[:, None, None] * np.arange(count)[:, None]
        flows = (even + random.normal(0, np.geomspace(0.01, 100, 64), (columns, count, 64))).astype(np.float32)
        flows[1, 1, -1], prices = np.nan, random.normal(0, 30, (n, 64)).astype(np.float32)
        cuts = to_host(exact_cuts(tiers, flows, prices, np.int32(tiers.sizes.sum())))
        best = reference.best_completions(data, objective)
        runs = [reference.run(data, prefix) for prefix in best]
        free = np.array([[job not in prefix for job in range(n)] for prefix in best])
        with jax.enable_x64(True):
            to_go = np.asarray(kernels.position_bound(cuts, [front for *_, front in runs], free))
        left = np.array(list(best.values())) - [reference.cost(data, done, objective) for _, done, _ in runs]
        assert (to_go <= left).all()
        assert to_go.max() > 0 or not left.any()
