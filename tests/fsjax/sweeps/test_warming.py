"""A timed sweep compiles before its clock starts. The searches and the compiler are played by a script."""

from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace

import pytest

import fsjax
from fsjax._sweeps import warming
from fsjax_search.runtime import compiling

SHOP = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], name="shop")
SWEEP = import_module("fsjax._sweeps.sweep")


@pytest.fixture
def script(monkeypatch):
    """Each attempt begins with the next of `script.kernels`, in seconds. What its limit cuts off needs a wait."""
    script = SimpleNamespace(kernels=[], compiled=50.0, left=0.0, attempts=[], length=None)
    answer = fsjax.solve(SHOP, time_limit=0)

    def wait():
        script.compiled, script.left = script.compiled + script.left, 0.0

    def solve(*arguments, time_limit, callback=None, **others):
        assert not script.left
        before, needed = script.compiled, script.kernels.pop(0) if script.kernels else 0
        for step in range(1, 101):
            seconds = (script.length or time_limit) * step / 100
            script.compiled = before + min(needed, seconds)
            if callback is not None and callback(SimpleNamespace(seconds=seconds)):
                break
        script.left = max(needed - seconds, 0)
        script.attempts.append(seconds)
        return replace(answer, seconds=seconds, compile_seconds=min(needed, seconds), nodes=len(script.attempts))

    monkeypatch.setattr(SWEEP, "solve", solve)
    monkeypatch.setattr(compiling, "seconds", lambda: script.compiled)
    monkeypatch.setattr(compiling, "wait", wait)
    monkeypatch.setattr(warming, "_rehearsed", set())
    return script


def test_a_short_limit_is_tried_until_every_kernel_is_there(script):
    script.kernels = [1] * 15
    first, second = fsjax.sweep(SHOP, time_limit=0.1, seeds=[0, 1]).rows
    assert (first["nodes"], first["seconds"], first["compile_seconds"]) == (16, 0.1, 15)
    assert (second["nodes"], second["seconds"], second["compile_seconds"]) == (17, 0.1, 0)


def test_a_long_limit_is_not_spent_twice(script):
    script.kernels = [1, 8, 2]
    [row] = fsjax.sweep(SHOP, time_limit=100).rows
    assert script.attempts == [0.5, 18, 100] and (row["seconds"], row["compile_seconds"]) == (100, 11)


def test_a_run_that_ends_early_is_timed_without_its_compiling(script):
    script.kernels, script.length = [0, 2], 3
    [row] = fsjax.sweep(SHOP, time_limit=600).rows
    assert (row["nodes"], row["compile_seconds"]) == (3, 2)


def test_each_kind_of_run_is_rehearsed_once_and_a_limit_of_0_never(script):
    fsjax.sweep([SHOP, SHOP.replace(name="twin"), fsjax.Instance([[1, 2]])], parameters={"time_limit": [0, 2]})
    assert script.attempts == [0, 0, 0, 0.5, 2, 2, 0.5, 2]


def test_a_run_that_never_gets_warm_has_its_whole_time_and_a_warning(script):
    script.kernels = [2] * 100
    with pytest.warns(UserWarning, match="auto on shop with seed 0 was still compiling .* 2.00 s of its 10.00 s"):
        [row] = fsjax.sweep(SHOP, time_limit=10).rows
    assert (row["nodes"], row["seconds"], row["error"]) == (warming.MOST_ATTEMPTS + 1, 10, None)


def test_a_batch_shares_its_compiling(script, monkeypatch):
    def together(instances, *settings):
        script.compiled += 3
        return [replace(fsjax.solve(each, time_limit=0), seconds=2) for each in instances]

    monkeypatch.setattr(SWEEP, "solve_together", together)
    rows = fsjax.sweep([SHOP, SHOP.replace(name="twin")], methods="neh").rows
    assert [row["compile_seconds"] for row in rows] == [1.5, 1.5]


def test_a_timed_run_that_fails_gets_its_row():
    [row] = fsjax.sweep(SHOP, methods="edd", time_limit=1).rows
    assert (row["status"], row["compile_seconds"]) == ("error", None) and "edd" in row["error"]
