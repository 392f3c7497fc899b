"""The tree of prefixes: twins, many jobs, and levels that are searched in slices."""

import pytest

import fsjax
import reference
from fsjax import Options
from fsjax_search.engine.levels import Levels
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.trees.visited import Visited
from instances import MIXES, draw, mostly_thorough
from proofs import check_optimal, policy_for

THIRTEEN = {"processing": fsjax.read("ta001").processing[:13].tolist()}


@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "flowtime"], 1))
def test_many_copies_of_a_few_jobs(objective):
    kinds = [[8, 7, 5], [2, 3, 1], [6, 3, 7]]
    data = {"processing": [times for _ in range(4) for times in kinds], "max_lag": 0}

    def orders(left):
        following = [min(job for job in left if job % 3 == kind) for kind in {job % 3 for job in left}]
        return [[job, *rest] for job in following for rest in orders(left - {job})] or [[]]

    best = min(reference.value(data, order, objective) for order in orders(set(range(12))))
    assert 0 < check_optimal(data, objective, best).nodes < 5000


def test_job_sets_of_two_words():
    """The third kind has jobs in both words, and the two single jobs lie in the second."""
    kinds, counts = [[2, 9], [8, 7], [9, 3], [5, 6], [7, 1]], (11, 11, 11, 1, 1)
    data = {"processing": [times for times, count in zip(kinds, counts, strict=True) for _ in range(count)]}
    options = Options(bound="machine", first_pass_width=0)
    best = reference.least_completion_of_kinds(kinds, counts)
    first = fsjax.search.Frontier(fsjax.Instance(**data), "completion", options=options)
    assert first.value > best, "the search itself has to find the optimum"
    check_optimal(data, "completion", best, options=options)


@pytest.mark.thorough
def test_job_sets_of_three_words():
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
        policy = policy_for(fsjax.Instance(**THIRTEEN), "flowtime", options=Options(bound="machine"))
        run = policy.run
        TreeSearch(policy.proof.tree, run.incumbent, run.clock, memory=200_000).search()
        return run.incumbent.upper, run.incumbent.nodes

    value, with_table = nodes()
    monkeypatch.setattr(Visited, "add", lambda *arguments: None)
    same_value, without = nodes()
    assert value == same_value
    assert with_table < 0.95 * without


def test_a_small_memory_limit_goes_on_in_slices(budget, monkeypatch):
    """With room, a search ends each level before the next. In slices it comes back to a level from a deeper one."""
    depths, close = {}, Levels.close

    def spy(levels, depth, count):
        depths.setdefault(levels, []).append(depth)
        close(levels, depth, count)

    def came_back():
        return any(each != sorted(each) for each in depths.values())

    monkeypatch.setattr(Levels, "close", spy)
    options = Options(bound="machine", first_pass_width=3)
    roomy = fsjax.solve(fsjax.Instance(**THIRTEEN), "flowtime", method="branch-and-bound", options=options)
    assert roomy.status == "optimal" and depths and not came_back()
    budget(100_000)
    check_optimal(THIRTEEN, "flowtime", roomy.value, options=options)
    assert came_back()
