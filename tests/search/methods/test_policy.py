"""How "auto" takes turns, and how it chooses its targets."""

import numpy as np
import pytest

import fsjax
from fsjax_search.engine.refutation import TargetSearch
from fsjax_search.run import whole
from fsjax_search.runtime.clock import Stopped
from fsjax_search.runtime.incumbent import Incumbent
from fsjax_search.searches.rising_bound import RisingBound
from proofs import policy_for


def test_the_turns_end_when_the_time_runs_out_between_two_kernels():
    run, taken = policy_for(fsjax.read("ta001")).run, []
    with pytest.raises(Stopped):
        run.take(iter([whole(taken.append, 1), whole(run.clock.stop), whole(taken.append, 2)]))
    assert taken == [1]


def test_no_turn_is_even_planned_after_the_proof():
    run = policy_for(fsjax.read("ta001"), incumbent=Incumbent(1100)).run

    def turns():
        yield whole(run.incumbent.raise_bound, 1100)
        pytest.fail("planning a turn may compile")

    run.take(turns())
    assert run.incumbent.proven


@pytest.mark.parametrize(
    ("name", "changes", "objective", "bound"),
    [
        ("ta001", {}, "makespan", "machine"),
        ("ta001", {}, "flowtime", "maxplus-joint"),
        ("ta001", {"max_lag": 0}, "flowtime", "subset-tour"),
        ("ta031", {}, "flowtime", "positions"),
        ("ta031", {"due": np.arange(50) * 40}, "late-jobs", "machine"),
    ],
)
def test_the_bound_of_the_search_suits_the_shop(name, changes, objective, bound):
    assert policy_for(fsjax.read(name).replace(**changes), objective).bound.rule.name == bound


def test_a_rise_of_one_grows_while_targets_are_easy(monkeypatch):
    policy, targets = policy_for(fsjax.read("ta001"), incumbent=Incumbent(1100)), []
    incumbent = policy.run.incumbent

    def refute_at_once(search, seconds):
        targets.append(search.target)
        incumbent.raise_bound(search.target)

    monkeypatch.setattr(TargetSearch, "search", refute_at_once)
    incumbent.raise_bound(1000)
    rising = RisingBound(policy.run, policy.proof.tree, depth_first=True)
    while not incumbent.proven:
        rising.search(60)
    assert targets[0] == 1001
    assert len(targets) < 20
