"""Proofs of a plain shop's completion time in NumPy, against enumeration."""

import numpy as np
import pytest

import fsjax
from fsjax import Options
from instances import best_completions, plain_shops

NO_FIRST_PASS = Options(first_pass_width=0)


@pytest.mark.parametrize("dominance", [True, False])
def test_a_proof_equals_enumeration_and_compiles_nothing(dominance, compiled):
    for data in plain_shops(35):
        best, options = best_completions(data, "flowtime"), Options(first_pass_width=0, dominance=dominance)
        result = fsjax.solve(fsjax.Instance(**data), "flowtime", method="branch-and-bound", options=options)
        assert (result.status, result.value, best[tuple(result.sequence)]) == ("optimal", best[()], best[()])
    assert compiled == []


def test_the_kernels_take_over_from_a_large_level(monkeypatch, compiled):
    instance = fsjax.Instance(np.random.default_rng(0).integers(1, 99, (12, 4)))
    alone = fsjax.solve(instance, "flowtime", options=NO_FIRST_PASS)
    assert compiled == []
    monkeypatch.setattr("fsjax_search.trees.host_forward_tree._MOST_NODES_IN_A_LEVEL", 100)
    shared = fsjax.solve(instance, "flowtime", options=NO_FIRST_PASS)
    assert compiled
    assert (shared.status, shared.value) == (alone.status, alone.value) == ("optimal", alone.lower_bound)
