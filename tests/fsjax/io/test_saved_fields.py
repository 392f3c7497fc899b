"""A saved result or plan that has been damaged is refused, with the cause."""

import json
import math

import numpy as np
import pytest

import fsjax

SHOP = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], due=[9, 20, 30], calendar=fsjax.Calendar("2027-03-01", "h"))
NOTHING = {"value": None, "sequence": None, "sequence_names": None, "gap": None, "history": []}
ODD = None, True, -1, 1.5, math.nan, math.inf, 10**400, "x", [], [None], [[1.5]], [True], {}, {"a": 1}


@pytest.fixture
def saved(tmp_path):
    found = {"value": 27, "lower_bound": 27, "sequence": np.array([2, 0, 1]), "nodes": 5, "seconds": 1.0}
    history = [(0.1, None, 20), (0.2, 30, 20), (0.3, 27, 27)]
    result = fsjax.Result(status="optimal", objective="makespan", instance=SHOP, history=history, prefix=(2,), **found)
    result.save(path := tmp_path / "result.json")
    return json.loads(path.read_text())


def loaded(data, tmp_path, load=fsjax.Result.load):
    (path := tmp_path / "changed.json").write_text(json.dumps(data))
    return load(path)


def accepted(data, tmp_path, load):
    """Each field with each odd value that `load` takes for it. Any error but a ValueError escapes."""
    found = set()
    for name, value in ((name, value) for name in data for value in ODD if json.dumps(value) != json.dumps(data[name])):
        try:
            loaded(data | {name: value}, tmp_path, load)
            found.add(f"{name} {json.dumps(value)[:8]}")
        except ValueError as error:
            assert "changed.json" in str(error)
    return found


def test_no_field_of_a_result_takes_a_wrong_type(saved, tmp_path):
    assert accepted(saved, tmp_path, fsjax.Result.load) == {
        *("earliest_start true", "resumed true", "seconds 1.5", "prefix []", "history []", 'read "x"'),
        *("compile_seconds 1.5", "timed_out true"),
        # These are worked out again, so only their types matter.
        *("operations []", "usage []", "late []", "late_dates {}", 'bottleneck "x"', 'start_date "x"', 'end_date "x"'),
        *("file_order_value -1", "file_order_value 1.5", "calendar {}", 'calendar {"a": 1}'),
    }


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lower_bound": None}, "its lower_bound must be a finite number, not null"),
        ({"status": "great"}, "its status must be one of optimal"),
        ({"status": "feasible", "lower_bound": 28}, "lower_bound 28 is above its value 27"),
        ({"lower_bound": 26}, "'optimal', but its lower_bound 26 is below"),
        ({"status": "cutoff"}, "'cutoff', but it has a value"),
        ({"sequence": None}, "'optimal', but it has no sequence"),
        (NOTHING | {"status": "feasible"}, "it has no value"),
        (NOTHING | {"status": "unknown", "objective": "speed"}, "unknown objective"),
        (NOTHING | {"status": "unknown", "prefix": [3]}, "distinct jobs from 0 to 2"),
        (NOTHING | {"status": "unknown", "history": [[0, 30, 20]]}, "history, the value"),
        ({"prefix": [0]}, "does not begin with its prefix"),
        ({"history": [[0, 30, math.nan]]}, "its history must be a list of"),
        ({"history": [[0, 26, 20]]}, "the value of .* contradicts the result's own"),
        ({"history": [[0, 30, 28]]}, "history, the lower_bound"),
        ({"history": [[2, 30, 20], [1, 27, 20]]}, "history, the time"),
        ({"gap": 0.5}, "gap as 0.5, but its other fields give 0.0"),
        ({"sequence_names": ["1", "2", "3"]}, "states sequence_names"),
        ({"jobs": 4}, "states jobs"),
    ],
)
def test_fields_that_contradict_each_other_are_named(change, cause, saved, tmp_path):
    with pytest.raises(ValueError, match=cause):
        loaded(saved | change, tmp_path)


def test_no_field_of_a_flexible_plan_takes_a_wrong_type(tmp_path):
    fsjax.flexible.check(SHOP, [[(2, 0)]] * 3, deadline=40).save(path := tmp_path / "plan.json")
    deadlines = {f"deadline {each}" for each in ("null", -1, 1.5, "Infinity", 10**7)}
    assert accepted(json.loads(path.read_text()), tmp_path, fsjax.flexible.load) == deadlines
