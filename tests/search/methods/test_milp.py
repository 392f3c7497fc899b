"""What HiGHS's floats may decide, and what they may not."""

import random
import runpy
from itertools import islice
from pathlib import Path

import pytest

import fsjax
import reference
from fsjax_search.lp import highs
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


def test_within_the_safe_range_highs_needs_no_help(monkeypatch):
    monkeypatch.setattr(
        "fsjax_search.policy.Policy.branch_and_bound", lambda policy: pytest.fail("HiGHS left it unproven")
    )
    assert_proven(SMALL)


def test_a_process_of_its_own_finds_the_same(monkeypatch):
    monkeypatch.setattr(milp, "_MOST_ENTRIES_HERE", 0)
    test_within_the_safe_range_highs_needs_no_help(monkeypatch)
