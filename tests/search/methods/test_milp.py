"""What HiGHS's floats may decide, and what they may not."""

import random
import runpy
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import fsjax
import reference
from fsjax_search.lp import highs
from fsjax_search.run import whole
from fsjax_search.runtime.clock import Clock
from fsjax_search.searches import milp
from instances import draw, with_due_dates

SOAK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "soak.py"))
ONCE_FAILED = SOAK["ONCE_FAILED"][0][1]
SMALL = with_due_dates(draw(0, 6, 3, ["weights"], top=99), 0)


def solve(data, **arguments):
    return fsjax.solve(fsjax.Instance(**data), "tardiness", method="milp", **arguments)


def assert_proven(data, **arguments):
    result, best = solve(data, **arguments), reference.optimum(data, "tardiness")
    assert (result.status, result.value, result.lower_bound) == ("optimal", best, best)


def claim(monkeypatch, bound):
    """Make HiGHS report that bound, in its own units, and no solution."""
    monkeypatch.setattr(highs, "branch_and_cut", lambda *arguments: (each for each in [highs.Report(None, bound, 1)]))


def test_the_instance_that_once_got_a_false_proof_and_its_neighbours():
    assert solve(ONCE_FAILED).value == 11305338
    for data in islice(SOAK["near"](ONCE_FAILED, random.Random(1)), 20):
        assert_proven(data)


def test_times_of_any_size_get_an_answer():
    assert_proven(with_due_dates(draw(0, 6, 3, ["weights"], top=10**14), 0))


def test_beyond_the_safe_range_the_bound_of_highs_counts_for_nothing(monkeypatch):
    claim(monkeypatch, 1e9)
    assert_proven(ONCE_FAILED)


def test_a_bound_above_a_known_sequence_is_set_aside(monkeypatch):
    claim(monkeypatch, 1e9)
    assert_proven(SMALL, start=range(6))


@pytest.mark.parametrize("enumerates", [True, False])
def test_a_false_proof_within_the_safe_range_is_refuted(enumerates, monkeypatch):
    """HiGHS 1.14.0 proved 88 on this shop."""

    def falsely(run, bound_otherwise):
        run.incumbent.offer_unvalued(np.array([0, 1]))
        yield run.incumbent.upper

    monkeypatch.setattr("fsjax_search.methods.claims_of_highs", falsely)
    monkeypatch.setattr("fsjax_search.policy._MOST_ENUMERATED", 1000 * enumerates)
    shop = fsjax.Instance([[8, 6], [1, 16]], weights=[2, 2])
    assert fsjax.evaluate(shop, [0, 1], "flowtime") == 88
    result = fsjax.solve(shop, "flowtime", method="milp")
    assert (result.status, result.value) == ("optimal", 80)


def cannot_confirm(monkeypatch):
    monkeypatch.setattr("fsjax_search.policy.Policy.confirmation", lambda policy: iter(()))


def test_a_proof_that_our_search_cannot_confirm_says_so(monkeypatch):
    cannot_confirm(monkeypatch)
    with pytest.warns(UserWarning, match="rests on HiGHS"):
        assert_proven(SMALL)


def test_a_run_that_stops_before_the_confirmation_is_no_proof(monkeypatch):
    monkeypatch.setattr("fsjax_search.policy.Policy.confirmation", lambda policy: iter([whole(stop)]))
    stop, clocks, within = lambda: clocks[0].stop(), [], Clock.within
    monkeypatch.setattr(Clock, "within", lambda clock, seconds: clocks.append(clock) or within(clock, seconds))
    result, best = solve(SMALL), reference.optimum(SMALL, "tardiness")
    assert (result.status, result.value, result.lower_bound) == ("feasible", best, best - 1)


def test_a_process_of_its_own_finds_the_same(monkeypatch):
    monkeypatch.setattr(milp, "_MOST_ENTRIES_HERE", 0)
    test_a_proof_that_our_search_cannot_confirm_says_so(monkeypatch)
