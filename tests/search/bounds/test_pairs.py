"""The bound "pairs". `test_rules.py` checks it against enumeration for each declared feature."""

import numpy as np
import pytest

import fsjax
from fsjax import Options
from fsjax_search.bounds.cuts.pools import PoolBound
from instances import mostly_thorough, of_mix
from proofs import check_optimal, policy_for

MIXES = ["families", "buffers and the rest", "everything", "no-wait changeovers", "buffers alone", "changeovers alone"]


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0))
def test_a_search_that_fits_every_level_finds_the_optimum(mix, monkeypatch):
    monkeypatch.setattr(PoolBound, "_rounds", lambda self, num_parents: 1)
    for data in of_mix(mix, 4):
        check_optimal(data, "makespan", options=Options(bound="pairs", first_pass_width=0))


@pytest.mark.thorough
def test_the_root_is_within_five_percent_with_changeovers():
    assert 0.95 * 1567 < fsjax.lower_bound(fsjax.read("ta001-sdst50"), bound="pairs") <= 1567


def test_auto_takes_it_only_where_jobs_depend_on_their_neighbours():
    def name(**changes):
        return policy_for(fsjax.read("ta001").replace(**changes)).bound.rule.name

    assert {name(blocking="RSb"), name(buffer=1), name(changeover=1 - np.eye(20))} == {"pairs"}
    assert {name(), name(min_lag=5), name(blocking=["RSb", "none", "none", "none"])} == {"machine"}
