"""The tree of prefixes: twins, many jobs, and dominance across slices."""

import pytest

import fsjax
import reference
from fsjax import Options
from fsjax._solving.problem import Problem
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.methods.trees import proof_tree
from fsjax_search.trees.visited import Visited
from instances import MIXES, draw, mostly_thorough
from proofs import check_optimal


@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "flowtime"], 1))
def test_many_copies_of_a_few_jobs(objective):
    kinds = [[8, 7, 5], [2, 3, 1], [6, 3, 7]]
    data = {"processing": [times for _ in range(4) for times in kinds], "max_lag": 0}

    def orders(left):
        following = [min(job for job in left if job % 3 == kind) for kind in {job % 3 for job in left}]
        return [[job, *rest] for job in following for rest in orders(left - {job})] or [[]]

    best = min(reference.value(data, order, objective) for order in orders(set(range(12))))
    assert 0 < check_optimal(data, objective, best).nodes < 5000


@pytest.mark.thorough
def test_more_jobs_than_fit_a_word():
    """On one machine Smith's rule is optimal; the setups hide that order from the first sequence."""
    data = draw(1, 70, 1, ("setup",), top=99)
    order = sorted(range(70), key=lambda job: data["processing"][job][0] + data["setup"][job][0])
    check_optimal(data, "completion", reference.value(data, order, "completion"), options=Options())


@pytest.mark.thorough
def test_more_machines_than_are_unrolled():
    check_optimal(
        draw(1, 4, 35, MIXES["everything"][2], {"blocking": "RSb"}), "flowtime", options=Options(bound="machine")
    )


def test_dominance_crosses_the_slices_of_a_level(monkeypatch):
    def nodes():
        task = Problem(fsjax.Instance(fsjax.read("ta001").processing[:13]), "flowtime").task(Options(bound="machine"))
        TreeSearch(proof_tree(task), task.incumbent, task.clock, memory=200_000).search()
        return task.incumbent.upper, task.incumbent.nodes

    value, with_table = nodes()
    monkeypatch.setattr(Visited, "add", lambda *arguments: None)
    same_value, without = nodes()
    assert value == same_value
    assert with_table < 0.95 * without
