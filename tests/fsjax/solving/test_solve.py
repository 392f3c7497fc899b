"""What `solve` promises around the search: statuses, limits, callbacks and the final check."""

import logging
import math

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax_search.bounds.completion.machine import CompletionMachine
from fsjax_search.runtime import batches
from fsjax_search.runtime.incumbent import Incumbent
from instances import draw


def test_even_no_time_yields_a_sequence_and_a_true_bound():
    instance = fsjax.read("ta021")
    result = fsjax.solve(instance, "flowtime", time_limit=0)
    assert result.status == "feasible" and 0 < result.lower_bound <= 33623 < result.value
    assert reference.value(instance.to_dict(), result.sequence, "flowtime") == result.value == result.schedule.value
    assert result.gap == (result.value - result.lower_bound) / result.value


@pytest.mark.parametrize("method", ["auto", "branch-and-bound", "beam", "iterated-greedy", "milp"])
def test_no_time_limit_is_too_short_for_neh(method):
    assert fsjax.solve(fsjax.read("ta001"), method=method, time_limit=0).value == 1286


def test_the_construction_without_compiling_equals_neh_on_a_large_shop():
    assert fsjax.solve(fsjax.read("ta111"), time_limit=0).value == 26670


@pytest.mark.parametrize("where", ["at the root", "for children", "for survivors"])
def test_an_invalid_bound_is_an_error_and_no_proof(where, monkeypatch):
    """The first sequence is not the best, and every bound that was patched lies above it."""
    instance, options = fsjax.Instance(**draw(1, 6, 4, top=99)), fsjax.Options(bound="machine", first_pass_width=0)
    method = "beam" if where == "at the root" else "branch-and-bound"
    if where == "at the root":
        monkeypatch.setattr(CompletionMachine, "at_root", lambda bound, upper, seconds: 10**6)
    elif where == "for children":
        true = batches.bound_children
        monkeypatch.setattr(batches, "bound_children", lambda *each: (np.maximum(true(*each)[0], 10**6), None))
    else:
        monkeypatch.setattr(CompletionMachine, "of_survivors", lambda bound: [lambda nodes, *_: nodes.cost + 10**6])
    with pytest.raises(RuntimeError, match=r"a lower bound of .* lies above a sequence"):
        fsjax.solve(instance, "flowtime", method=method, options=options)


def test_a_stopped_search_with_nothing_below_the_upper_bound_is_unknown():
    result = fsjax.solve(fsjax.read("ta021"), "flowtime", time_limit=0, upper_bound=33000)
    assert (result.status, result.value, result.sequence, result.schedule, result.gap) == ("unknown", *[None] * 4)


def test_the_callback_sees_each_improvement_and_can_stop_the_search():
    seen = []

    def callback(progress):
        seen.extend([progress] * progress.improved)
        return len(seen) == 2

    instance = fsjax.read("ta041")
    result = fsjax.solve(instance, "flowtime", callback=callback)
    assert result.status == "feasible" and result.lower_bound <= 87114
    assert seen[0].value > seen[1].value == result.value == fsjax.evaluate(instance, seen[1].sequence, "flowtime")


def test_a_wrong_value_is_never_returned(monkeypatch):
    offer = Incumbent.offer
    monkeypatch.setattr(Incumbent, "offer", lambda self, value, sequence: offer(self, value - 1, sequence))
    with pytest.raises(RuntimeError, match="does not confirm"):
        fsjax.solve(fsjax.read("ta001"), method="neh")


@pytest.mark.parametrize(
    "work",
    [
        lambda instance: fsjax.solve(instance, "flowtime", options=fsjax.Options(bound="maxplus-joint")),
        lambda instance: fsjax.solve(instance, method="branch-and-bound", options=fsjax.Options(first_pass_width=0)),
        lambda instance: fsjax.evaluate(instance, [range(9)] * int(instance.processing.sum())),
    ],
    ids=["flowtime", "makespan", "evaluate"],
)
def test_a_second_instance_of_a_shape_compiles_nothing(work, caplog):
    def compilations(seed):
        caplog.clear()
        work(fsjax.Instance(**draw(seed, 9, 3, top=99)))
        return [record.message for record in caplog.records if record.message.startswith("Compiling")]

    caplog.set_level(logging.DEBUG, "jax")
    assert compilations(0)
    assert compilations(1) == []
    assert not jax.enable_x64.value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": "speed"}, "choose from makespan"),
        ({"method": "magic"}, "choose from auto"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"upper_bound": math.nan}, "upper_bound"),
        ({"memory_limit": "lots"}, "such as '2GB'"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        fsjax.solve(fsjax.read("ta001"), **arguments)


@pytest.mark.parametrize(("upper_bound", "status"), [(np.float32(0.1), "cutoff"), (10**400, "optimal")])
def test_an_upper_bound_means_the_decimal_that_it_prints_as(upper_bound, status):
    assert fsjax.solve(fsjax.Instance(np.float32([[0.1]])), upper_bound=upper_bound).status == status
