"""No public name, argument, flag or field of a release goes, or changes its default or meaning. New ones may come."""

import numpy as np
import pytest

import fsjax
import reference
from release.observe import (
    RELEASES,
    broken_calls,
    command_surface,
    content,
    differences,
    load_json,
    python_surface,
    run_command,
    signature,
)

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
# Each bound compiles its own kernels. These two share most of theirs with the commands.
QUICK_BOUNDS = "flowtime trivial", "flowtime machine"


def thorough_if(is_slow):
    return [pytest.mark.thorough] if is_slow else []


def runs_every_bound(line):
    return line.startswith("bound") and "--bound" not in line


def test_there_is_a_release_to_compare_with():
    assert RELEASES


@each_release
def test_every_call_in_python_still_fits(release):
    pinned, now = load_json(release / "python.json"), python_surface()
    assert [name for name in pinned if name not in now] == []
    assert [fault for name, old in pinned.items() for fault in broken_calls(name, old, now[name])] == []


@each_release
def test_every_command_keeps_its_flags_and_defaults(release):
    pinned, now = load_json(release / "commands.json"), command_surface()
    # A flag that may now be repeated still works when it is given once.
    assert [each for each in differences(pinned, now) if not each.endswith("repeatable was False and is True")] == []
    for command, old in pinned.items():
        assert [flag for flag, facts in now[command].items() if facts["required"] and flag not in old] == []


@pytest.mark.parametrize(
    ("release", "line", "pinned"),
    [
        pytest.param(release, line, pinned, id=f"{release.name}-{line}", marks=thorough_if(runs_every_bound(line)))
        for release in RELEASES
        for line, pinned in load_json(release / "outputs.json").items()
    ],
)
def test_a_command_prints_the_same_fields_and_values(release, line, pinned, monkeypatch):
    monkeypatch.chdir(release)
    printed, (command, source, *_) = run_command(line), [*line.split(), None]
    assert differences(pinned, printed) == []
    # The fields that may change must still agree with each other.
    for row in printed.get("rows", [printed]):
        if command in ("solve", "evaluate", "sweep") and row["sequence"] is not None:
            data, value, bound = load_json(release / source), row["value"], row["lower_bound"]
            assert value == pytest.approx(reference.value(data, row["sequence"], row["objective"]))
            assert bound <= value and row["gap"] == pytest.approx((value - bound) / value)
            if command != "sweep":
                assert row["sequence_names"] == [fsjax.read(source).job_names[job] for job in row["sequence"]]
    if command == "bound":
        assert printed["bound_seconds"].keys() == printed["bounds"].keys()
        assert printed["value"] == max(printed["bounds"].values())
    if command == "check":
        assert bool(printed["faults"]) == bool(pinned["faults"])


@each_release
def test_every_method_keeps_its_name(release):
    names, shop = load_json(release / "names.json"), fsjax.read(release / "shop.json")
    for method, objective in names["methods"].items():
        assert fsjax.solve(shop, objective, method=method, time_limit=0).sequence is not None
    for method in names["flexible_methods"]:
        assert fsjax.flexible.solve(shop, deadline=10_000, method=method, time_limit=0).status == "feasible"


@each_release
def test_every_generator_draws_the_same_instances(release):
    for case in load_json(release / "names.json")["generated"]:
        assert content(fsjax.generate(case["kind"], **case["arguments"]).to_dict()) == case["instance"]


@each_release
def test_every_bound_keeps_its_name(release):
    shop, no_prefixes = fsjax.read(release / "bounded.json"), np.zeros((0, 1), int)
    for key, pinned in load_json(release / "bounds.json").items():
        objective, bound = key.split()
        assert fsjax.lower_bound(shop.replace(**pinned["changes"]), no_prefixes, objective, bound=bound).shape == (0,)


@pytest.mark.parametrize(
    ("release", "key", "pinned"),
    [
        pytest.param(release, key, pinned, id=f"{release.name}-{key}", marks=thorough_if(key not in QUICK_BOUNDS))
        for release in RELEASES
        for key, pinned in load_json(release / "bounds.json").items()
    ],
)
def test_a_bound_may_rise_but_not_past_the_optimum(release, key, pinned):
    (objective, bound), shop = key.split(), fsjax.read(release / "bounded.json").replace(**pinned["changes"])
    values = fsjax.lower_bound(shop, pinned["prefixes"], objective, bound=bound)
    assert (pinned["values"] <= values).all() and (values <= pinned["optima"]).all()


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, d=0, *, e=0, c=2: None, True),
        (lambda a=0, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=1, *, c=3: None, False),
        (lambda a, b=1, *, c: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_only_additions_to_a_signature_pass(new, fits):
    assert (broken_calls("f", signature(lambda a, b=1, *, c=2: None), signature(new)) == []) == fits


def test_only_additions_to_the_fields_pass():
    pinned = {"rows": [{"value": 1, "seconds": {"any": "float"}}]}
    assert not differences(pinned, {"rows": [{"value": 1, "seconds": 0.5, "new": 0}], "new": 0})
    for row in (
        {"value": 1},
        {"value": 2, "seconds": 0.5},
        {"value": 1.0, "seconds": 0.5},
        {"value": 1, "seconds": ""},
    ):
        assert differences(pinned, {"rows": [row]})
    assert differences(pinned, {"rows": []})
