"""Proofs of a plain shop's completion time in NumPy, against enumeration."""

import numpy as np
import pytest

import fsjax
import reference
from fsjax import Options
from fsjax._solving.problem import Problem
from fsjax_search.bounds.completion.host_table import host_column, narrowest_type
from instances import best_completions, draw

NO_FIRST_PASS = Options(first_pass_width=0)


def shops(count):
    """With zeros, ties and twins, and with sums of 16, 32 and 64 bits."""
    for seed in range(count):
        features = ("weights",) * (seed % 2) + ("available",) * (seed % 3 == 0)
        yield draw(seed, 1 + seed % 7, 2 + seed % 4, features, top=[3, 99, 9000, 10**6, 10**10][seed // 7 % 5])


def test_a_column_holds_the_least_sum_of_every_set():
    for data in shops(35):
        n, m = reference.sizes(data)
        shop = Problem(fsjax.Instance(**data), "completion").shop
        for machine in range(m):
            column = host_column(shop, machine)
            for bits in range(1, 2**n, 1 if n < 6 else 5):
                free = [job for job in range(n) if bits >> job & 1]
                assert column[bits] == min(map(sum, reference.order_terms(data, free, machine)))


@pytest.mark.parametrize("dominance", [True, False])
def test_a_proof_equals_enumeration_and_compiles_nothing(dominance, compiled):
    for data in shops(35):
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


def test_columns_that_share_a_word_give_the_same_bounds_up_to_the_edge_of_16_bits(monkeypatch):
    monkeypatch.setattr("fsjax_search.bounds.completion.maxplus_joint._MOST_JOBS_IN_SINGLE_COLUMNS", 0)
    monkeypatch.setattr("fsjax_search.bounds.completion.maxplus_joint._MOST_ENTRIES_ON_THE_HOST", 0)
    small, prefixes, types = draw(2, 5, 3, ("weights",), top=99), [(), (3,), (1, 4), (0, 2, 1, 4)], set()
    for factor in range(8, 40, 2):
        data = small | {"processing": (factor * np.array(small["processing"])).tolist()}
        instance = fsjax.Instance(**data)
        types.add(narrowest_type(Problem(instance, "completion").shop, 0).name)
        expected = [max(reference.maxplus_bound(data, each, l, joint=True) for l in range(3)) for each in prefixes]
        assert fsjax.lower_bound(instance, prefixes, "completion", bound="maxplus-joint").tolist() == expected
    assert types == {"uint16", "uint32"}
