"""What the exact search of a floor proves, against the enumeration of all schedules."""

import random
from math import inf

import pytest

import fsjax
from floors import FEATURES, LAYOUTS, OBJECTIVES, PAUSES, check_result, instance_of, random_features, random_shop
from fsjax._solving.floor_problem import FloorProblem
from fsjax_search.floor.bounds import StageBound
from reference_floor import Floor

thorough = pytest.mark.thorough


@pytest.fixture
def poor_start(monkeypatch):
    """On shops this small the sorting rules often find the optimum, which would hide a tree that loses it."""
    monkeypatch.setattr(FloorProblem, "first_solutions", lambda self: [self.dispatched(range(self.instance.num_jobs))])


def prove(instance, objective="makespan", is_free=False, dominance=True, **more):
    more = {"method": "branch-and-bound", "options": fsjax.Options(first_pass_width=0, dominance=dominance)} | more
    return fsjax.solve(instance, objective, earliest_start=True, permutation=False if is_free else None, **more)


def check_proof(floor, objective, result, best):
    if best == inf:
        assert (result.status, result.value, result.schedule) == ("infeasible", None, None)
        assert result.conflict
    else:
        assert (result.status, result.value, result.lower_bound, result.conflict) == ("optimal", best, best, ())
        check_result(floor, objective, result)


def check_shop(seed, layout, features, objectives, most_schedules=150):
    is_free = layout != "one order"
    if is_free and set(features) & set(PAUSES):
        # No tree is declared for that mix.
        features = set(features) - {"max lags", "lags on the clock"}
    shop = random_shop(seed, layout, features, most_schedules)
    if not is_free and instance_of(shop)._model.floor is None:
        # A deadline that never binds keeps a plain line from the line's own search, which has other tests.
        shop["hard_deadline"] = [1000] * len(shop["processing"])
    floor, instance = Floor(shop), instance_of(shop)
    schedules = floor.schedules(is_free)
    for turn, objective in enumerate(objectives):
        best = floor.optimum(objective, schedules)
        check_proof(floor, objective, prove(instance, objective, is_free, dominance=(seed + turn) % 3 > 0), best)
        task = FloorProblem(instance, objective, True, is_free).floor_task(fsjax.Options(), None, 0)
        assert StageBound(task).at_root() <= best


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("feature", [None, *FEATURES])
def test_each_feature_alone(poor_start, layout, feature):
    rng = random.Random(f"{layout} {feature}")
    check_shop(rng.randrange(99), layout, [feature] if feature else [], rng.sample(OBJECTIVES, 2 if feature else 7))


@pytest.mark.parametrize("seed", [*range(48), *(pytest.param(seed, marks=thorough) for seed in range(48, 200))])
def test_mixes_of_features(poor_start, seed):
    objectives = random.Random(seed).sample(OBJECTIVES, 2 if seed < 48 else 4)
    check_shop(seed, LAYOUTS[seed % 4], random_features(seed), objectives, 150 if seed < 48 else 720)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("layout", ["one order", "unlike machines"])
def test_auto_proves_a_small_shop(layout, objective):
    shop = random_shop(objective, layout, ["downtime", "precedences", "families", "releases"])
    floor, result = Floor(shop), prove(instance_of(shop), objective, method="auto", options=None, time_limit=60)
    check_proof(floor, objective, result, floor.optimum(objective, floor.schedules(is_free=False)))


@pytest.mark.parametrize("unit", [0.1, 0.000125, 10**7, 10**14])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_decimals_and_huge_numbers(poor_start, layout, unit):
    features = [] if layout == "identical machines" else ["downtime", "setup", "min lags", "changeovers", "precedences"]
    floor = Floor(shop := random_shop(unit, layout, features))
    schedules = floor.schedules(is_free := layout != "one order")
    for objective in "makespan", "tardiness":
        result = prove(instance_of(shop, unit), objective, is_free)
        assert (result.status, result.value) == ("optimal", round(floor.optimum(objective, schedules) * unit, 6))


def test_a_pause_can_help_to_keep_a_maximum_lag():
    shop = {"processing": [[1, 1, 10], [1, 2, 1], [10, 1, 1]], "max_lag": 0, "hard_deadline": [99] * 3}
    for own, best in (shop, 15), (shop | {"downtime": [[], [(3, 11)], []]}, 14):
        floor = Floor(own)
        assert floor.optimum("makespan", floor.schedules(is_free=False)) == best
        check_proof(floor, "makespan", prove(instance_of(own)), best)


@pytest.mark.parametrize("is_free", [False, True])
def test_dominance_minds_the_completions_that_jobs_wait_for(poor_start, is_free):
    shop = {"processing": [[2, 1], [2, 2], [4, 3]], "after": [(0, 2)]}
    check_proof(Floor(shop), "makespan", prove(instance_of(shop), is_free=is_free), 11)


def test_free_orders_can_beat_one_order():
    floor = Floor(shop := {"processing": [[4, 1, 1, 4], [1, 4, 4, 1]]})
    assert floor.optimum("makespan", floor.schedules(is_free=False)) == 14
    check_proof(floor, "makespan", prove(instance_of(shop), is_free=True), 12)


def test_free_orders_can_outlast_every_single_order():
    floor = Floor(shop := {"processing": [[1] * 3] * 3, "due": [20] * 3})
    best = floor.optimum("earliness-tardiness", floor.schedules(is_free=True))
    check_proof(floor, "earliness-tardiness", prove(instance_of(shop), "earliness-tardiness", is_free=True), best)


def test_a_long_chain_of_held_operations_is_no_circle():
    shop = {"processing": [[1, 1, 5]] * 6, "max_lag": 0, "hard_deadline": [99] * 6}
    check_proof(Floor(shop), "makespan", prove(instance_of(shop)), 32)


def test_no_tree_takes_free_orders_with_maximum_lags_and_pauses():
    instance = fsjax.Instance([[1, 2], [2, 1]], max_lag=0, downtime=[[(1, 2)], []])
    with pytest.raises(ValueError, match="maximum lags together with downtime"):
        prove(instance, is_free=True)


def hard_rules(shop):
    """The hard rules that a shop may have, by the sentence that names each."""
    rules = {}
    for job, deadline in enumerate(shop.get("hard_deadline", [])):
        rules[f"job '{job + 1}' must be complete by {deadline}"] = "hard_deadline", job
    for first, second in shop.get("after", []):
        rules[f"job '{second + 1}' must wait for job '{first + 1}'"] = "after", (first, second)
    for first in range(len(shop["processing"])):
        for second in range(len(shop["processing"])):
            rules[f"job '{second + 1}' may not follow job '{first + 1}'"] = "changeover", (first, second)
    return rules


def can_keep(shop, sentences, is_free):
    """Whether some schedule keeps the hard rules that these sentences name."""
    kept, jobs = [hard_rules(shop)[sentence] for sentence in sentences], range(len(shop["processing"]))
    changeover = [
        [[rows[a][b] if ("changeover", (a, b)) in kept else rows[a][b] or 0 for b in jobs] for a in jobs]
        for rows in shop["changeover"]
    ]
    deadlines = [shop["hard_deadline"][job] if ("hard_deadline", job) in kept else None for job in jobs]
    after = [pair for name, pair in kept if name == "after"]
    floor = Floor(shop | {"changeover": changeover, "hard_deadline": deadlines, "after": after})
    return floor.optimum("makespan", floor.schedules(is_free)) < inf


@pytest.mark.parametrize("seed", [12, 13, *(pytest.param(seed, marks=thorough) for seed in range(12))])
@pytest.mark.parametrize("layout", LAYOUTS[:3])
def test_a_conflict_is_real_and_has_no_rule_to_spare(layout, seed):
    is_free, features = layout != "one order", ["hard deadlines", "precedences", "forbidden changeovers"]
    shops = (random_shop((seed, attempt), layout, features, 40) for attempt in range(99))
    results = ((shop, prove(instance_of(shop), is_free=is_free)) for shop in shops)
    shop, conflict = next((shop, result.conflict) for shop, result in results if result.status == "infeasible")
    if not is_free and instance_of(shop).num_machines > 1:
        assert "permutation=False" in conflict[-1]
    conflict = [sentence for sentence in conflict if "permutation=False" not in sentence]
    assert not can_keep(shop, conflict, is_free)
    for spared in conflict:
        assert can_keep(shop, set(conflict) - {spared}, is_free)
