"""Searches in a common size: they give the answers of the shop itself, and nearby sizes share their kernels."""

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax._solving.problem import MOST_JOBS_IN_WIDE_FORM
from fsjax_kernels.model.rules import WHOLE_LINE
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.common_sizes import SPARE_MACHINES, coarse_size, common_size
from instances import best_completions, draw, mostly_thorough, possible, with_due_dates, with_features
from proofs import policy_for


@pytest.fixture(autouse=True)
def wide_form_without_enumeration(monkeypatch):
    """Shops small enough for the reference then reach the compiled search."""
    monkeypatch.setattr("fsjax._solving.problem.MOST_JOBS_IN_WIDE_FORM", MOST_JOBS_IN_WIDE_FORM)
    monkeypatch.setattr("fsjax_search.policy._MOST_ENUMERATED", 0)
    monkeypatch.setattr("fsjax_search.bounds.completion.maxplus_joint._MOST_ENTRIES_ON_THE_HOST", 0)


@pytest.mark.parametrize("objective", mostly_thorough(["flowtime", "makespan"], 0))
def test_a_sweep_of_proofs_compiles_each_kernel_once(objective, compiled, monkeypatch):
    monkeypatch.setattr("fsjax_search.policy.Policy._beams_without_compiling", lambda policy: iter(()))
    every_data = [draw(seed, n, m, top=10**m) for seed, (n, m) in enumerate([(6, 3), (4, 2), (5, 5), (6, 4), (5, 3)])]
    counts = []
    sweep = fsjax.sweep(
        [fsjax.Instance(**data) for data in every_data], objective, callback=lambda *_: counts.append(len(compiled))
    )
    # A beam proves the first makespan, so a later one is the first to need the three kernels of the exact search.
    assert 0 < counts[0] == counts[-1] - 3 * (objective == "makespan")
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


@pytest.mark.thorough
@pytest.mark.parametrize("objective", sorted(name for name in SPARE_MACHINES.objectives if " " not in name))
def test_a_proof_with_spare_machines_equals_enumeration(objective):
    for seed in range(8):
        data = with_features(possible(SPARE_MACHINES.features, objective), seed, n=5 + seed % 2, m=2 + seed % 4)
        result = fsjax.solve(fsjax.Instance(**data), objective)
        assert (result.status, result.value) == ("optimal", best_completions(data, objective)[()])
        assert result.value == reference.value(data, result.sequence.tolist(), objective)


@pytest.mark.parametrize(
    ("size", "limit", "common"),
    [
        ((10, 3), None, (12, 5)),
        ((17, 11), None, (18, 15)),
        ((23, 4), 3, (23, 4)),
        ((33, 7), 3, (64, 7)),
        ((33, 7), 10, (40, 7)),
        ((57, 7), 10, (64, 7)),
        ((57, 7), 60, (57, 7)),
    ],
)
def test_the_shorter_a_run_the_coarser_its_size(size, limit, common):
    shop = policy_for(fsjax.Instance(**draw(1, *size)), clock=Clock(limit)).run.task.shop
    assert (shop.num_jobs, shop.num_machines) == common


def test_a_size_is_never_smaller_and_wastes_at_most_a_fifth():
    assert all(n <= common_size(n) <= max(1.25 * n, n + 7) and common_size(n) <= coarse_size(n) for n in range(1, 600))
    assert {coarse_size(n) for n in range(33, 65)} == {64}


@pytest.mark.parametrize("seed", [0, 1], ids=["families", "changeovers by job"])
def test_with_every_feature_nearby_sizes_have_the_same_arrays(seed):
    def layout(n):
        data = with_features(possible(WHOLE_LINE, "tardiness"), seed, n=n, m=5, high=6)
        data |= {"blocking": ["none"] * 4, "buffer": [1, None, None, None]}
        data["skip"] = [[k == 3 and job % 3 == 0 for k in range(5)] for job in range(n)]
        leaves, tree = jax.tree.flatten(policy_for(fsjax.Instance(**data), "tardiness", clock=Clock(3)).run.task.shop)
        return tree, [(leaf.shape, leaf.dtype) for leaf in leaves]

    assert layout(33) == layout(57) == layout(64)


def test_annealing_compiles_once_from_33_to_64_jobs(compiled):
    for n in (33, 64):
        data = with_due_dates(draw(0, n, 3, ("weights", "families"), top=99), 0)
        policy = policy_for(fsjax.Instance(**data), "tardiness", clock=Clock(1000))
        incumbent, first = policy.own_run.incumbent, reference.value(data, range(n), "tardiness")
        incumbent.offer(first, np.arange(n))
        next(policy.auto()).search(0.001, 0)
        assert first > incumbent.upper == reference.value(data, incumbent.solution.tolist(), "tardiness")
    assert compiled == ["jit(anneal)"]


def test_an_easy_makespan_still_compiles_nothing(compiled):
    times = np.random.default_rng(0).integers(1, 100, (17, 3))
    assert fsjax.solve(fsjax.Instance(times)).status == "optimal"
    assert compiled == []
