"""A floor's arguments, the timetables of its sequences, and its files."""

import json
import pickle
import random
from math import inf

import pytest

import fsjax
from floors import FEATURES, LAYOUTS, OBJECTIVES, instance_of, random_features, random_shop, table_of
from reference_floor import Floor

TIMES = [[5, 9, 2], [8, 1, 7], [3, 6, 6]]
WEEK = fsjax.Calendar("2027-03-01 06:00", "h", shifts="Mon-Fri 06:00-14:00")
BY_ARRIVAL = set(FEATURES) - {"max lags", "lags on the clock", "precedences", "forbidden changeovers"}


def shop_and_sequences(seed, layout, features, count):
    """Half of the sequences keep the precedences."""
    rng = random.Random(seed)
    shop = random_shop(seed, layout, features, size=(5, [2, 1, 3] if "machines" in layout else [1] * 3))
    sequences = [rng.sample(range(5), 5) for _ in range(200)]
    return shop, [*sequences[:count], *list(filter(Floor(shop).keeps_precedences, sequences))[:count]]


def check_singly(seed, layout, features):
    shop, sequences = shop_and_sequences(seed, layout, features, 4)
    floor, instance = Floor(shop), instance_of(shop)
    for sequence, objective in zip(sequences, OBJECTIVES * 2, strict=False):
        value = floor.evaluate(objective, sequence)
        assert fsjax.evaluate(instance, sequence, objective, earliest_start=True) == value
        if value == inf:
            with pytest.raises(ValueError, match="job"):
                fsjax.schedule(instance, sequence, objective, earliest_start=True)
        else:
            schedule = fsjax.schedule(instance, sequence, objective, earliest_start=True)
            assert (schedule.value, table_of(schedule)) == (value, floor.dispatch(sequence)[1])


@pytest.mark.parametrize("feature", FEATURES)
def test_a_sequence_with_one_feature(feature):
    for layout in "one order", "unlike machines", "identical machines":
        check_singly(0, layout, [feature])


@pytest.mark.parametrize("seed", range(40))
def test_a_sequence_with_a_mix_of_features(seed):
    check_singly(seed, LAYOUTS[seed % 4], random_features(seed))


THOROUGH_BULK = [
    *(("identical machines", ["missing due dates"], objective, 1) for objective in OBJECTIVES),
    *(("identical machines", [], "completion", unit) for unit in (0.25, 10**6, 10**14)),
    *(("unlike machines", ["downtime", "zero times", "families"], "tardiness", unit) for unit in (0.25, 10**14)),
    *((LAYOUTS[seed % 2 * 2], [*random_features(seed), "downtime"], OBJECTIVES[seed % 7], 1) for seed in range(14)),
    ("one order", set(FEATURES) - {"forbidden changeovers"}, "earliness-tardiness", 1),
    ("unlike machines", BY_ARRIVAL, "flowtime", 1),
]


@pytest.mark.parametrize(
    ("layout", "features", "objective", "unit"),
    [
        ("identical machines", [], "makespan", 1),
        ("unlike machines", ["barred machines", "releases", "families", "min lags", "zero times"], "flowtime", 1),
        ("unlike machines", ["max lags", "downtime", "precedences", "hard deadlines"], "tardiness", 1),
        *(pytest.param(*case, marks=pytest.mark.thorough) for case in THOROUGH_BULK),
    ],
)
def test_sequences_in_bulk(layout, features, objective, unit):
    shop, sequences = shop_and_sequences(2, layout, features, 30)
    floor, values = Floor(shop), fsjax.evaluate(instance_of(shop, unit), sequences, objective, earliest_start=True)
    assert values.tolist() == [floor.evaluate(objective, sequence) * unit for sequence in sequences]


def test_an_operation_of_no_length_waits_for_a_working_moment():
    schedule = fsjax.schedule(fsjax.Instance([[2, 0]], downtime=[[], [(2, 5)]]), [0])
    assert table_of(schedule) == {(0, 0): (0, 2), (0, 1): (5, 5)}


def test_an_unbroken_machine_waits_for_a_shift_that_is_long_enough():
    instance = fsjax.Instance([[5], [5]], calendar=WEEK)
    assert [fsjax.evaluate(instance.replace(unbroken=[flag]), [0, 1]) for flag in (False, True)] == [10, 13]


def test_a_lag_on_the_clock_does_not_span_the_night():
    instance = fsjax.Instance([[8, 1]], max_lag=2, calendar=WEEK)
    assert [fsjax.evaluate(instance.replace(lags_on_clock=flag), [0]) for flag in (False, True)] == [9, 10]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stage": [0, 1, 0]}, "must be neighbours"),
        ({"stage": [0, 0.5, 1]}, "whole number"),
        ({"stage": [0, 1]}, "stage"),
        ({"stage": [0, 0, 1], "min_lag": [[1, 1]] * 3}, "min_lag"),
        ({"stage": [0, 0, 1], "stage_names": ["a", "b", "c"]}, "stage"),
        ({"stage": [0, 0, 1], "blocking": "RSb"}, "blocking together with parallel machines"),
        ({"after": [(0, 1)], "buffer": 1}, "buffers together with"),
        ({"downtime": [[(3, 2)], [], []]}, "end before it begins"),
        ({"downtime": [(1, 2), [], []]}, "list of pairs"),
        ({"downtime": [[(1, 2)]]}, "each of the 3 machines"),
        ({"downtime": {"Oven": [(1, 2)]}}, "'Oven', but the machines are"),
        ({"downtime": {"1": [(1, 2)], 0: [(3, 4)]}}, "twice"),
        ({"downtime": [[(1, inf)], [], []]}, "downtime"),
        ({"downtime": [[("2027-03-01 08:00", "2027-03-01 09:00")], [], []]}, "downtime"),
        ({"downtime": [[("2027-03-01 22:00", "2027-03-01 20:00")], [], []], "calendar": WEEK}, "end before it begins"),
        ({"downtime": [[("soon", "later")], [], []], "calendar": WEEK}, "downtime"),
        ({"machine_shifts": ["Mon 06:00-08:00", None, None]}, "need a calendar"),
        ({"machine_shifts": ["often", None, None], "calendar": WEEK}, "the shifts of machine"),
        ({"machine_shifts": ["Sun 06:00-08:00", None, None], "calendar": WEEK}, "never work"),
        ({"unbroken": ["yes", 0, 0]}, "true or false"),
        ({"unbroken": [0, 1, 0], "calendar": WEEK}, "never works for more than 8"),
        ({"hard_deadline": [1, 2]}, "hard_deadline"),
        ({"after": [(0, 1), (1, 2), (2, 0)]}, "cycle"),
        ({"after": [(1, 1)]}, "cycle"),
        ({"after": [(0, 3)]}, "no job's name"),
        ({"after": [0, 1]}, "list of pairs"),
        ({"lags_on_clock": "no"}, "true or false"),
        ({"job_notes": {"Customer": ["a"]}}, "3 texts"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        fsjax.Instance(TIMES, **arguments)


@pytest.mark.parametrize(
    ("counts", "message"), [([1, 0, 1], "from 1 to"), ([2, 2], "each of the 3"), ({"Oven": 2}, "no machine 'Oven'")]
)
def test_refusals_of_twins(counts, message):
    with pytest.raises(ValueError, match=message):
        fsjax.Instance(TIMES).with_parallel(counts)


def test_twins_get_all_that_their_machine_has():
    shop, sequences = shop_and_sequences(0, "one order", set(FEATURES) - {"hard deadlines", "forbidden changeovers"}, 3)
    twins = shop | {"stage": [0, 1, 1, 2]}
    for name in "available", "unbroken", "downtime", "machine_shifts", "changeover", "first_changeover":
        twins[name] = [shop[name][k] for k in twins["stage"]]
    for name in "processing", "release", "setup", "removal", "skip":
        twins[name] = [[row[k] for k in twins["stage"]] for row in shop[name]]
    schedule = fsjax.schedule(instance_of(shop).with_parallel([1, 2, 1]), sequences[-1])
    assert table_of(schedule) == Floor(twins).dispatch(sequences[-1])[1]


def test_the_names_of_twins_avoid_those_of_other_machines():
    instance = fsjax.Instance([[1, 2]], machine_names=["Press", "Press 2"]).with_parallel([2, 1])
    assert instance.machine_names == ("Press 1", "Press 3", "Press 2")


@pytest.mark.parametrize("seed", range(24))
def test_an_instance_survives_json_and_pickling(seed):
    shop, sequences = shop_and_sequences(seed, LAYOUTS[seed % 4], random_features(seed) if seed > 3 else FEATURES, 1)
    instance = instance_of(shop, 0.1 if seed % 3 else 1)
    text = json.dumps(instance.to_dict(), allow_nan=False)
    for copy in fsjax.Instance.from_dict(json.loads(text)), pickle.loads(pickle.dumps(instance)), instance.replace():
        assert copy == instance
        assert fsjax.evaluate(copy, sequences[-1], "tardiness") == fsjax.evaluate(instance, sequences[-1], "tardiness")


@pytest.mark.parametrize("seed", range(24))
def test_a_result_survives_saving(tmp_path, seed):
    features = set(random_features(seed)) - {"max lags", "lags on the clock"}
    instance = instance_of(random_shop(seed, LAYOUTS[1 + seed % 3], features), 0.1 if seed % 2 else 1)
    result = fsjax.solve(instance, "tardiness", method="branch-and-bound", permutation=False)
    result.save(tmp_path / "plan.json")
    loaded = fsjax.Result.load(tmp_path / "plan.json")
    for name in "status", "value", "lower_bound", "conflict":
        assert getattr(loaded, name) == getattr(result, name)
    assert (loaded.schedule and table_of(loaded.schedule)) == (result.schedule and table_of(result.schedule))
