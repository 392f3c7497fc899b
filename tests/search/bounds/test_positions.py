"""The bound "positions", and the refutation of targets."""

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax import Options, kernels
from fsjax_search.bounds.cuts.pools import Fitter, PoolBound
from fsjax_search.engine.refutation import Refutation
from fsjax_search.heuristics.annealing import Annealing
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent
from fsjax_search.searches.rising_bound import RisingBound
from instances import draw, mostly_thorough, of_mix, with_due_dates
from proofs import check_optimal, policy_for

TWENTY = fsjax.read("ta001")
# The first shares its ascent's kernels with the test of a caller's jit.
REFITS = [
    ("release alone", "flowtime"),
    ("weights and availability", "flowtime"),
    ("weights and availability", "tardiness"),
]


def padded_prefixes(best, n):
    return np.array([[*prefix, *[-1] * (n - len(prefix))] for prefix in best])


def test_the_root_comes_near_its_linear_programme():
    # The programme's value is 4.4 % below the optimum of 14033.
    assert 0.954 * 14033 < fsjax.lower_bound(TWENTY, objective="flowtime", bound="positions") < 0.957 * 14033


@pytest.mark.thorough
def test_rounded_weights_lose_little():
    data = draw(1, 6, 4, top=99) | {"weights": [1009, 2003, 503, 3001, 7, 1499]}
    best, instance = reference.best_completions(data, "completion"), fsjax.Instance(**data)
    bounds = fsjax.lower_bound(instance, padded_prefixes(best, 6), "completion", bound="positions")
    assert (bounds <= list(best.values())).all()
    assert bounds[-1] > 0.8 * best[()]
    check_optimal(data, "completion", options=Options(bound="positions", first_pass_width=0))


def test_the_kernel_in_a_callers_jit_agrees_with_lower_bound():
    data = of_mix("release alone", 2)[1]
    instance, prefixes = fsjax.Instance(**data), [[0, 1], [3, 2], [5, 0]]
    runs = [reference.run(data, prefix) for prefix in prefixes]
    free = np.array([[job not in prefix for job in range(6)] for prefix in prefixes])
    cuts = kernels.position_cuts(instance, prefixes, "flowtime")
    to_go = jax.jit(jax.vmap(kernels.position_bound, (None, 0, 0)))(cuts, np.array([run[2] for run in runs]), free)
    bounds = to_go + np.array([reference.cost(data, run[1], "flowtime") for run in runs])
    assert bounds.tolist() == fsjax.lower_bound(instance, prefixes, "flowtime", bound="positions").tolist()
    with pytest.raises(ValueError, match=r"fronts must be \[..., 4\]"):
        kernels.position_bound(cuts, np.zeros(3, int), free)


def run_and_tree(upper=UNBOUNDED):
    policy = policy_for(TWENTY, "flowtime", options=Options(bound="positions"), incumbent=Incumbent(upper))
    return policy.run, policy.proof.tree


def test_a_refutation_lowers_a_target_that_is_too_bold():
    bounds = []
    for width in (30, 1000):
        run, tree = run_and_tree()
        Refutation(tree, run.incumbent, run.clock, memory=2**30, width=width, target=15000).search()
        bounds.append(run.incumbent.lower)
    assert 13400 < bounds[0] < bounds[1] < 14033


def test_rising_targets_end_at_the_optimum():
    (run, tree), bounds = run_and_tree(14040), []
    rising = RisingBound(run, tree, depth_first=False)
    while not run.incumbent.proven and rising.can_use(np.inf):
        rising.search(np.inf)
        bounds.append(run.incumbent.lower)
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 2
    assert run.incumbent.lower == run.incumbent.upper == 14033


def test_annealing_improves_a_tardy_start():
    data = with_due_dates(draw(0, 6, 4, top=99), 0)
    run, best = policy_for(fsjax.Instance(**data), "tardiness").own_run, reference.optimum(data, "tardiness")
    run.incumbent.raise_bound(best)
    run.incumbent.offer(reference.value(data, range(6), "tardiness"), np.arange(6))
    assert not run.incumbent.proven
    Annealing(run).search(60)
    assert reference.value(data, run.incumbent.solution.tolist(), "tardiness") == best


@pytest.mark.parametrize("case", mostly_thorough(REFITS, 0), ids="-".join)
def test_a_search_that_fits_every_level_finds_the_optimum(case, monkeypatch):
    """A fitted pool holds only from its own level on. Just above the optimum, a bound that is too high loses it."""
    (mix, objective), tops, fitted = case, set(), Fitter.fitted

    def spy(fitter, pool, sample, top, rounds):
        tops.add(top)
        return fitted(fitter, pool, sample, top, rounds)

    monkeypatch.setattr(Fitter, "fitted", spy)
    monkeypatch.setattr(PoolBound, "_rounds", lambda self, num_parents: 1)
    options = Options(bound="positions", first_pass_width=0)
    for seed, data in enumerate(of_mix(mix, 4)):
        data = with_due_dates(data, seed) if objective == "tardiness" else data
        best = reference.optimum(data, objective)
        for upper_bound in (None, best + 1):
            check_optimal(data, objective, best, upper_bound=upper_bound, options=options)
    assert len(tops) >= 4
