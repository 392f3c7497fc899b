"""Floats only propose multipliers. Whatever they propose, the bound is valid."""

import numpy as np
import pytest

import fsjax
import reference
from fsjax_search.lp import highs, path_programme, programme
from instances import draw, with_due_dates

BOUNDS = [("lp", "tardiness"), ("path-lp", "makespan"), ("lagrangian", "makespan")]


def shop(seed, top):
    return with_due_dates(draw(seed, 5, 3, ["weights", "available"], top=top), 0)


@pytest.mark.parametrize(("bound", "objective"), BOUNDS)
def test_large_times_leave_a_bound_valid_and_as_strong(bound, objective):
    factor = 10**10 + 1
    for seed in range(4):
        small = shop(seed, 99)
        large = small | {key: (np.array(small[key]) * factor).tolist() for key in small.keys() - {"weights"}}
        root = fsjax.lower_bound(fsjax.Instance(**small), (), objective, bound=bound)
        best = reference.best_completions(large, objective)
        prefixes = [(), *list(best)[::30]]
        bounds = fsjax.lower_bound(fsjax.Instance(**large), prefixes, objective, bound=bound)
        assert (bounds <= [best[prefix] for prefix in prefixes]).all()
        assert bounds[0] >= 0.99 * (root - 1) * factor


def test_wrong_multipliers_only_weaken_the_relaxation(monkeypatch):
    rng, true, data = np.random.default_rng(0), highs.multipliers, shop(0, 99)
    monkeypatch.setattr(highs, "multipliers", lambda *each: (y * rng.uniform(0.9, 3) for y in true(*each)))
    best = reference.best_completions(data, "tardiness")
    prefixes = list(best)[::10]
    bounds = fsjax.lower_bound(fsjax.Instance(**data), prefixes, "tardiness", bound="lp")
    assert (bounds <= [best[prefix] for prefix in prefixes]).all()


@pytest.mark.parametrize(("bound", "objective"), BOUNDS[:2])
def test_a_process_of_its_own_gives_the_same_bound(bound, objective, monkeypatch):
    instance = fsjax.Instance(**shop(0, 99))
    here = fsjax.lower_bound(instance, (), objective, bound=bound)
    for module in (programme, path_programme):
        monkeypatch.setattr(module, "_MOST_ENTRIES_HERE", 0)
    assert fsjax.lower_bound(instance, (), objective, bound=bound) == here > 0
