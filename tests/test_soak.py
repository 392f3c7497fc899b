"""A short slice of `benchmarks/soak.py`."""

import random
import runpy
from itertools import combinations, product
from pathlib import Path

import pytest

import fsjax
from fsjax._solving.problem import Problem
from fsjax_kernels.model.objectives import OBJECTIVES
from fsjax_search.bounds.table import BOUNDS
from fsjax_search.bounds.trivial import Trivial
from instances import goal_arguments, mostly_thorough, noticed

SOAK = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "soak.py"))


def outcomes(index, count):
    family = next(SOAK["rounds"](0))[index]
    return list(SOAK["soak"](family, count, random.Random(index)))


@pytest.mark.parametrize("index", mostly_thorough([0, 1], 0))
def test_a_slice_has_no_disagreement(index):
    count = 40 if index else 16
    assert outcomes(index, count) == [None] * count


def pairs_in(features):
    return set(combinations([(each.name, each in features) for each in SOAK["FEATURES"]], 2))


@pytest.mark.parametrize("seed", mostly_thorough(range(8), 0))
def test_the_instances_of_a_round_have_every_feature_and_every_pair(seed):
    families = next(SOAK["rounds"](seed))
    problems = [Problem(fsjax.Instance(**next(each.instances)), **goal_arguments(each.objective)) for each in families]
    assert set().union(*(each.features for each in problems)) == set(SOAK["FEATURES"]), (
        "teach `with_features` to draw it"
    )
    small = [features for size in range(4) for features in combinations(SOAK["FEATURES"], size)]
    wanted = set().union(*map(pairs_in, {noticed(*each) for each in product(small, OBJECTIVES)}))
    assert wanted == set().union(*(pairs_in(each.features) for each in problems))
    assert {each.objective for each in families} == set(OBJECTIVES)
    rules = [SOAK["rules_for"](each, (), ()) for each in problems]
    assert all(rules) and set().union(*rules) >= {bound.rule for bound in BOUNDS}
    assert len(families) <= 16


def test_the_soak_notices_a_bound_that_is_one_step_too_high(monkeypatch):
    monkeypatch.setattr(Trivial, "of_prefixes", lambda bound, nodes: nodes.cost + 1)
    data = {"processing": [[3, 1]] * 2}
    best = dict.fromkeys([(), (0,), (1,), (0, 1), (1, 0)], 7)
    fault = SOAK["disagreement"](
        Trivial.rule, fsjax.Instance(**data), SOAK["Family"]("makespan", iter([data])), best, random.Random(0)
    )
    assert "too high" in fault
