"""The bound "timed-walks", against enumeration with the best idle times and against its recursion in plain Python."""

import random
from functools import cache

import numpy as np
import pytest

import fsjax
from fsjax_kernels.bounds.timed_walks import Network, best_walk, cheapest_walks, too_dear
from fsjax_search.bounds.due_dates import timed_walks
from fsjax_search.runtime.device import compiled
from instances import best_completions, draw, goal_arguments, mostly_thorough, with_due_dates
from proofs import policy_for

BOTH = "earliness-tardiness"
RIGID = "weights", "exact", "setup", "removal", "job_release"
LOOSE = "weights", "min_lag", "changeover", "first_changeover", "available"


def bounds_and_best(data, objective):
    best = best_completions(data, objective)
    instance, goal = fsjax.Instance(**data), goal_arguments(objective)
    return fsjax.lower_bound(instance, list(best), **goal, bound="timed-walks"), np.array(list(best.values()))


def test_the_table_holds_the_cheapest_walks_that_never_go_straight_back():
    rng, n, ticks = np.random.default_rng(0), 8, 32
    costs = np.where(rng.random((ticks, n)) < 0.2, too_dear(n), rng.integers(0, 30, (ticks, n)))
    distances = np.where(np.eye(n), ticks, rng.integers(1, 9, (n, n))).astype(np.int32)
    network, prices = Network(costs, distances, rng.integers(0, 5, n, np.int32)), rng.integers(-5, 25, n)

    @cache
    def least(tick, job, before):
        if tick >= ticks:
            return 0
        others = (least(tick + int(distances[k, job]), k, job) for k in range(n) if k not in (job, before))
        return min(least(tick + 1, job, before), int(costs[tick, job] - prices[job]) + min(0, *others))

    table = compiled(cheapest_walks)(network, prices)
    assert table.tolist() == [[least(tick, job, None) for job in range(n)] for tick in range(ticks + 1)]
    value, visits = map(np.asarray, compiled(best_walk)(network, prices))
    assert value == prices.sum() + min(least(int(network.first[job]), job, None) for job in range(n))
    # The visits are a slope of that value, which is concave in the prices.
    for change in rng.integers(-3, 4, (20, n)):
        assert np.asarray(compiled(best_walk)(network, prices + change)[0]) <= value + change @ (1 - visits)


@pytest.mark.parametrize(
    ("objective", "features"),
    [
        (BOTH, RIGID),
        pytest.param(BOTH, LOOSE, marks=pytest.mark.thorough),
        pytest.param("tardiness", RIGID, marks=pytest.mark.thorough),
        pytest.param("late-jobs", LOOSE, marks=pytest.mark.thorough),
    ],
)
@pytest.mark.parametrize("most_arcs", [10**9, 500])
def test_no_prefix_is_bounded_above_its_best_on_any_clock(objective, features, most_arcs, monkeypatch):
    """The coarse clock has ticks that are longer than the distances between jobs."""
    monkeypatch.setattr(timed_walks, "_MOST_ARCS_IN_THE_TABLE", most_arcs)
    for seed in range(4):
        bounds, best = bounds_and_best(with_due_dates(draw(seed, 5, 3, features, top=20), seed), objective)
        assert (bounds <= best).all()


def test_any_prices_give_a_bound(monkeypatch):
    rng = np.random.default_rng(0)
    wild = [np.array([np.nan, np.inf, -np.inf, 1e30, 0]), *rng.normal(300, 300, (5, 5))]
    for seed, prices in enumerate(wild):
        monkeypatch.setattr(timed_walks.TimedWalks, "_ascend", lambda *_, prices=prices: prices)
        bounds, best = bounds_and_best(with_due_dates(draw(seed, 5, 3, RIGID, top=20), seed), BOTH)
        assert (bounds <= best).all()


def test_with_exact_lags_it_leaves_little_of_the_gap():
    for seed in range(3):
        bounds, best = bounds_and_best(with_due_dates(draw(seed, 5, 3, RIGID, top=20), seed), BOTH)
        assert bounds.sum() >= 0.9 * best.sum() > 0


@pytest.mark.parametrize("features", mostly_thorough([RIGID, LOOSE], 0))
def test_the_search_proves_the_enumerated_optimum(features):
    for seed in range(4):
        data = with_due_dates(draw(seed, 5, 3, features, top=20), seed)
        options = fsjax.Options(bound="timed-walks", first_pass_width=0)
        result = fsjax.solve(fsjax.Instance(**data), BOTH, method="branch-and-bound", options=options)
        assert (result.status, result.value) == ("optimal", best_completions(data, BOTH)[()])


def test_a_long_horizon_gets_a_coarser_clock_and_still_a_bound():
    rng = random.Random(1)
    times = [[rng.randint(10**8, 10**9) for _ in range(3)] for _ in range(5)]
    data = {"processing": times, "max_lag": [[0, 0]] * 5, "due": [rng.randint(10**9, 3 * 10**9) for _ in range(5)]}
    bound = policy_for(fsjax.Instance(**data), BOTH).bounds.named("timed-walks")
    assert bound.bytes_held() < 10**8
    assert 0.5 * best_completions(data, BOTH)[()] < bound.at_root() <= best_completions(data, BOTH)[()]


@pytest.mark.parametrize(
    ("jobs", "objective", "name"),
    [(18, BOTH, "subset-tour"), (24, BOTH, "timed-walks"), (40, "tardiness", "timed-walks")],
)
def test_rigid_jobs_get_it_beyond_the_reach_of_a_quick_table(jobs, objective, name):
    assert policy_for(fsjax.generate("hamdi-loukil", jobs=jobs), objective).bound.rule.name == name


@pytest.mark.thorough
def test_without_exact_lags_the_policy_takes_it_only_where_it_is_the_stronger():
    shop = fsjax.generate(jobs=30, seed=7)
    for due, name in ((5000, "timed-walks"), (0, "machine")):
        slow_start = shop.replace(processing=shop.processing * [4, 1, 1, 1, 1] if not due else shop.processing)
        policy = policy_for(slow_start.replace(due=[due] * 30), BOTH)
        policy._take_walks_if_stronger()
        assert policy.bound.rule.name == name
