"""A user's own functions as methods of a sweep."""

import threading
import time
from functools import partial

import jax.numpy as jnp
import numpy as np
import pytest

import fsjax

SHOP = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], due=[40, 30, 50])


def shuffled(instance, objective, *, seed, time_limit):
    return np.random.default_rng(seed).permutation(instance.num_jobs)


def returning(sequence):
    return lambda instance, objective, *, seed, time_limit: sequence


@pytest.mark.parametrize("kind", [list, tuple, np.array, jnp.array])
def test_a_best_sequence_is_scored_but_not_called_optimal(kind):
    [row] = fsjax.sweep(SHOP, methods={"mine": returning(kind([2, 0, 1]))}).rows
    assert (row["method"], row["status"], row["value"], row["sequence"]) == ("mine", "feasible", 27, [2, 0, 1])
    assert row["lower_bound"] is None and row["seconds"] >= 0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (returning([0, 0, 1]), "job 0 appears again"),
        (returning([1, 2, 3]), "jobs are 0 to 2"),
        (returning([[0, 1, 2]]), "must have shape"),
        (returning(None), "returned None"),
        (lambda *arguments, **keywords: {}["depth"], "KeyError: 'depth'"),
    ],
)
def test_a_failure_is_a_row_and_the_sweep_goes_on(function, message):
    bad, good = fsjax.sweep(SHOP, methods=[function, shuffled]).rows
    assert (bad["status"], bad["value"]) == ("error", None) and message in bad["error"]
    assert (good["method"], good["status"]) == ("shuffled", "feasible")


def test_labelled_methods_resume_from_their_file(tmp_path):
    path, calls = tmp_path / "runs.csv", []

    def mine(instance, objective, *, seed, time_limit):
        calls.append((objective, seed, time_limit))
        return range(instance.num_jobs)

    arguments = {"methods": {'=mine, "new"': mine, "NEH": "neh"}, "output": path}
    fsjax.sweep("ta001", **arguments)
    table = fsjax.sweep("ta001", seeds=[0, 1], **arguments)
    assert calls == [("makespan", 0, None), ("makespan", 1, None)]
    assert [(row["method"], row["value"]) for row in table.rows[1:3]] == [('=mine, "new"', 1448), ("NEH", 1286)]
    assert table.rows[0]["deviation"] == pytest.approx(1448 / 1278 - 1)
    assert fsjax.Sweep.load(path).summary() == table.summary() and "'=mine" in path.read_text()


def test_only_the_parameters_that_reach_a_function_multiply_its_runs():
    parameters = {"starts": [1, 2], "time_limit": [0], "earliest_start": [False, True]}
    rows = fsjax.sweep(SHOP, "earliness-tardiness", methods=[shuffled, "edd"], parameters=parameters).rows
    assert [row["method"] for row in rows] == ["shuffled"] * 2 + ["edd"] * 4
    assert rows[0]["parameters"] == {"earliest_start": False, "time_limit": 0} and rows[0]["value"] < rows[1]["value"]


def test_an_overrun_counts_and_is_told():
    def slow(instance, objective, *, seed, time_limit):
        time.sleep(time_limit + 0.15)
        return [0, 1, 2]

    with pytest.warns(UserWarning, match="slow ran over its time limit of 0.01 s"):
        table = fsjax.sweep(SHOP, methods=slow, time_limit=0.01)
    assert table.rows[0]["value"] == 29 and "(1 over time)" in table.to_markdown()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": [returning([0]), returning([1])]}, "two methods have the label '<lambda>'"),
        ({"methods": partial(shuffled)}, "has no name"),
        ({"methods": {"two\nlines": shuffled}}, "one line"),
        ({"methods": {1: shuffled}}, "one line"),
        ({"methods": {}}, "at least one"),
        ({"methods": {"mine": 3}}, "unknown method 3"),
        ({"methods": lambda instance: [0]}, "must take .*seed, time_limit"),
        ({"methods": {"neh": shuffled}}, "stands for the built-in method"),
        ({"methods": shuffled, "parameters": {"width": [1, 2]}}, "no method of this sweep takes"),
        ({"methods": returning(threading.Lock()), "client": object()}, "cannot be sent"),
    ],
)
def test_a_mistake_is_refused_before_any_run(arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        fsjax.sweep(SHOP, output=tmp_path / "runs.csv", **arguments)
    assert not (tmp_path / "runs.csv").exists()


def test_a_built_in_method_listed_twice_runs_once():
    assert [row["method"] for row in fsjax.sweep(SHOP, methods=np.array(["neh", "neh"]), time_limit=0).rows] == ["neh"]


@pytest.mark.thorough
def test_closures_and_lambdas_run_on_a_cluster():
    def on_a_worker(instance, objective, *, seed, time_limit):
        from distributed import get_worker

        return order if get_worker() else None

    order = [2, 0, 1]
    methods = {"closure": on_a_worker, "lambda": lambda *arguments, **keywords: 1 / 0}
    with fsjax.local_cluster(1) as client:
        good, bad = fsjax.sweep(SHOP, methods=methods, client=client).rows
    assert good["value"] == 27 and bad["error"] == "ZeroDivisionError: division by zero"
