"""The annealing of a floor. Each mix of features compiles, so most cases are thorough."""

from math import inf

import pytest

import fsjax
from floors import FEATURES, OBJECTIVES, check_result, instance_of, random_features, random_shop
from reference_floor import Floor

SOFT = [feature for feature in FEATURES if feature not in ("hard deadlines", "forbidden changeovers")]
THOROUGH = [
    ("identical machines", [], "makespan"),
    ("identical machines", ["missing due dates"], "tardiness"),
    ("free orders", ["min lags", "downtime"], "completion"),
    ("one order", SOFT, "completion"),
    ("unlike machines", SOFT, "flowtime"),
    *(("unlike machines", set(random_features(seed)) & set(SOFT), name) for seed, name in enumerate(OBJECTIVES)),
]


@pytest.mark.parametrize(
    ("layout", "features", "objective"),
    [
        ("one order", ["downtime", "precedences"], "tardiness"),
        *(pytest.param(*case, marks=pytest.mark.thorough) for case in THOROUGH),
    ],
)
def test_a_seed_fixes_a_valid_result_that_beats_the_sorting_rules(layout, features, objective):
    shop = random_shop(1, layout, features, size=(10, [2, 1, 2] if "machines" in layout else [1] * 3))
    instance, more = instance_of(shop), {"permutation": None if layout == "one order" else False, "seed": 3}
    first, again = (
        fsjax.solve(instance, objective, earliest_start=True, options=fsjax.Options(iterations=200), **more)
        for _ in range(2)
    )
    check_result(Floor(shop), objective, first)
    assert first.schedule.start.tolist() == again.schedule.start.tolist()
    assert first.value < fsjax.solve(instance, objective, earliest_start=True, time_limit=0, **more).value


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(3))
def test_annealing_claims_nothing_false_where_no_tree_applies(seed):
    shop = random_shop(seed, "unlike machines", ["max lags", "unbroken", "hard deadlines"], size=(3, [2, 1]))
    floor, result = Floor(shop), fsjax.solve(instance_of(shop), options=fsjax.Options(iterations=200))
    best = floor.optimum("makespan", floor.schedules(is_free=True))
    if result.schedule is None:
        assert result.conflict and (result.status == "unknown" or best == inf)
    else:
        check_result(floor, "makespan", result)
        assert result.lower_bound <= best <= result.value
