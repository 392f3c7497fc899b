"""A result says how long it compiled, and whether its time limit was too short."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import fsjax
from fsjax._solving.monitor import Monitor
from fsjax._solving.problem import Problem
from fsjax_search.runtime import compiling
from fsjax_search.runtime.clock import Clock
from release.observe import RELEASES, open_file

SHOP = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
FALLING, SETTLED = [(0, None), (1, 40), (8, 27)], [(1, 40), (2, 27)]


def result(values=FALLING, **changes):
    fields = {"value": 27, "lower_bound": 20, "sequence": np.array([2, 0, 1]), "nodes": 5, "seconds": 10.0}
    fields |= {"status": "feasible", "timed_out": True, "history": [(at, value, 20) for at, value in values]}
    return fsjax.Result(objective="makespan", instance=SHOP, **fields | changes)


@pytest.mark.parametrize(("compiled", "elapsed", "expected"), [(2, 3, (2, False)), (9, 6, (6, True))])
def test_a_search_counts_only_the_compiling_in_its_own_time(compiled, elapsed, expected, monkeypatch):
    monkeypatch.setattr(compiling, "seconds", lambda: 100)
    monitor = Monitor(Problem(SHOP, "makespan"), time_limit=5)
    monkeypatch.setattr(compiling, "seconds", lambda: 100 + compiled)
    monkeypatch.setattr(Clock, "seconds", elapsed)
    assert (monitor.result().compile_seconds, monitor.result().timed_out) == expected


def test_a_frontier_counts_its_compiling(monkeypatch):
    monkeypatch.setattr(compiling, "seconds", lambda: 0)
    frontier = fsjax.search.Frontier(SHOP, options=fsjax.Options(first_pass_width=0))
    monkeypatch.setattr(compiling, "seconds", lambda: 1e-9)
    assert frontier.result().compile_seconds == 1e-9


def test_only_the_limit_makes_a_search_time_out():
    shop = fsjax.read("ta001")
    assert fsjax.solve(shop, time_limit=0).timed_out
    assert not fsjax.solve(shop, time_limit=600, callback=lambda progress: True).timed_out
    assert not fsjax.solve(fsjax.Instance([[1]]), time_limit=0).timed_out


def test_a_saved_result_keeps_its_effort_and_its_format(tmp_path):
    (original := result(compile_seconds=2.5)).save(path := tmp_path / "result.json")
    assert json.loads(path.read_text())["result_format"] == 1
    for copy in (fsjax.Result.load(path), pickle.loads(pickle.dumps(original))):
        assert (copy.to_dict()["compile_seconds"], copy.timed_out, str(copy)) == (2.5, True, str(original))


@pytest.mark.parametrize("path", [each / f"result.{kind}" for each in RELEASES for kind in ("json", "pickle")])
def test_a_result_of_a_release_reports_no_compiling(path):
    old = replace(open_file(path))
    assert (old.compile_seconds, old.timed_out) == (0, False) and "compiling" not in str(old)


@pytest.mark.parametrize(
    ("seconds", "compiled", "ending"),
    [(10, 2.5, "10.0 s, of which compiling took 2.5 s"), (10, 0.5, "10.0 s"), (0.04, 0.04, "0.0 s")],
)
def test_the_summary_names_noticeable_compiling(seconds, compiled, ending):
    assert str(result(seconds=seconds, compile_seconds=compiled)).splitlines()[-1] == f"nodes        5 in {ending}"


@pytest.mark.parametrize(
    ("values", "changes", "reason"),
    [
        (FALLING, {}, "the value was still falling fast"),
        ([(7, 40), (8, 27)], {}, "the value was still falling fast"),
        ([(1, -100), (8, -110)], {}, "the value was still falling fast"),
        ([(1, 3), (8, 0)], {}, "the value was still falling fast"),
        (SETTLED, {"compile_seconds": 8}, "compiling took most of this one"),
        (SETTLED, {"compile_seconds": 3}, None),
        ([(1, 2000), (2, 1005), (9, 1000)], {}, None),
        ([(0, None), (9, 27), (10, 27)], {"compile_seconds": 8}, None),
        ([], {}, None),
        (FALLING, {"timed_out": False, "compile_seconds": 8}, None),
        (FALLING, {"status": "optimal", "compile_seconds": 8}, None),
    ],
)
def test_the_summary_advises_a_longer_limit(values, changes, reason):
    lines = [line for line in str(result(values, **changes)).splitlines() if line.startswith("advice")]
    assert lines == ([f"advice       try a longer time limit: {reason}"] if reason else [])
