"""Proofs in a common size: they give the answers of the shop itself, and many sizes share their kernels."""

import numpy as np
import pytest

import fsjax
import reference
from fsjax._solving.padding import PADDING, padded_task
from fsjax._solving.problem import MOST_JOBS_IN_WIDE_FORM, Problem
from fsjax_search.trees.twins import has_few_sets, previous_twins
from instances import best_completions, draw, mostly_thorough, possible, with_features

thorough = pytest.mark.thorough


@pytest.fixture(autouse=True)
def wide_form_without_enumeration(monkeypatch):
    """Shops small enough for the reference then reach the compiled search."""
    monkeypatch.setattr("fsjax._solving.problem.MOST_JOBS_IN_WIDE_FORM", MOST_JOBS_IN_WIDE_FORM)
    monkeypatch.setattr("fsjax._solving.enumeration._MOST_JOBS", 0)
    monkeypatch.setattr("fsjax_search.bounds.completion.maxplus_joint._MOST_ENTRIES_ON_THE_HOST", 0)


def padded(data, objective="flowtime"):
    problem = Problem(fsjax.Instance(**data), objective)
    return padded_task(problem, problem.task())


@pytest.mark.parametrize("case", mostly_thorough([("flowtime", 0), ("makespan", 3)], 0), ids=lambda case: case[0])
def test_a_sweep_of_proofs_compiles_only_for_its_first_size(case, compiled, monkeypatch):
    # A beam proves the first makespan, so a later one is the first to need the three kernels of the exact search.
    objective, later_kernels = case
    monkeypatch.setattr("fsjax_search.policy.Policy._beams_without_compiling", lambda policy: iter(()))
    every_data = [draw(seed, n, m, top=10**m) for seed, (n, m) in enumerate([(6, 3), (4, 2), (5, 5), (6, 4), (5, 3)])]
    counts = []
    sweep = fsjax.sweep(
        [fsjax.Instance(**data) for data in every_data], objective, callback=lambda *_: counts.append(len(compiled))
    )
    assert 0 < counts[0] == counts[-1] - later_kernels
    for data, row in zip(every_data, sweep.rows, strict=True):
        best = best_completions(data, objective)
        assert (row["status"], row["value"], best[tuple(row["sequence"])]) == ("optimal", best[()], best[()])


def test_the_caller_sees_no_spare_job():
    data, seen = draw(1, 6, 3, top=99), []
    best = best_completions(data, "flowtime")
    start = max((sequence for sequence in best if len(sequence) == 6 and sequence[0] == 2), key=best.get)
    result = fsjax.solve(fsjax.Instance(**data), "flowtime", prefix=[2], start=start, callback=seen.append)
    assert (result.status, result.value) == ("optimal", best[2,])
    improvements = [progress for progress in seen if progress.improved]
    assert improvements[-1].nodes > 0
    assert all(progress.value == best[tuple(progress.sequence)] for progress in improvements)
    assert fsjax.solve(fsjax.Instance(**data), "flowtime", upper_bound=best[()]).status == "cutoff"


@thorough
@pytest.mark.parametrize("objective", sorted(PADDING.objectives))
def test_a_padded_proof_equals_enumeration(objective):
    for seed in range(8):
        data = with_features(possible(PADDING.features, objective), seed, n=5 + seed % 2, m=2 + seed % 4)
        result = fsjax.solve(fsjax.Instance(**data), objective)
        assert (result.status, result.value) == ("optimal", best_completions(data, objective)[()])
        assert result.value == reference.value(data, result.sequence.tolist(), objective)


@pytest.mark.parametrize(("size", "common"), [((10, 3), (12, 5)), ((13, 10), (16, 10)), ((17, 11), (18, 15))])
def test_a_shop_takes_the_next_common_size(size, common):
    shop = padded(draw(1, *size)).shop
    assert (shop.num_jobs, shop.num_machines) == common


def test_other_shops_keep_their_size():
    for data in draw(1, 20, 5), draw(1, 20, 20), draw(1, 21, 4), draw(1, 10, 4, ("removal",)):
        assert padded(data) is None


def test_spare_jobs_go_first_and_are_no_twins():
    task = padded(draw(3, 6, 3, top=99))
    assert previous_twins(task).tolist() == [11, 11, 11, 11, 11, 0, -1, *range(6, 11)]
    assert not has_few_sets(padded(draw(1, 2, 3, top=99)))


def test_an_easy_makespan_still_compiles_nothing(compiled):
    times = np.random.default_rng(0).integers(1, 100, (17, 3))
    assert fsjax.solve(fsjax.Instance(times)).status == "optimal"
    assert compiled == []
