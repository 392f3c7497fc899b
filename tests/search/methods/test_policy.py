"""How "auto" takes turns, and how it chooses its targets."""

from collections import defaultdict
from operator import le

import numpy as np
import pytest

import fsjax
import reference
from fsjax_search.engine.refutation import TargetSearch
from fsjax_search.run import Proof, whole
from fsjax_search.runtime.clock import Clock, Stopped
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


@pytest.mark.parametrize(("bound", "saved_tree"), [("pairs", None), ("auto", "forward")])
def test_a_short_time_limit_keeps_the_bound_that_the_options_or_a_checkpoint_need(bound, saved_tree):
    instance = fsjax.Instance(np.random.default_rng(0).integers(1, 100, (70, 40)), blocking="RSb")
    policy = policy_for(instance, options=fsjax.Options(bound=bound), clock=Clock(4), proof=Proof(saved_tree))
    assert (policy.bound.rule.name, policy.proof.at_both_ends) == ("pairs" if bound == "pairs" else "windows", False)


@pytest.mark.parametrize(
    ("name", "changes", "objective", "bound"),
    [
        ("ta001", {}, "makespan", "machine"),
        ("ta001", {}, "flowtime", "maxplus-joint"),
        ("ta001", {"max_lag": 0}, "flowtime", "subset-tour"),
        ("ta031", {}, "flowtime", "windows"),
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


@pytest.mark.thorough
def test_the_tree_of_prefixes_takes_over_where_one_long_job_stalls_the_other():
    """At both ends, this shop is still open after 500 million nodes."""
    rng = np.random.default_rng(0)
    times = rng.integers(1, 100, (13, 3))
    times[rng.integers(13)] = [400, 3000, 400]
    data = {"processing": times.tolist(), "release": rng.integers(0, 300, 13).tolist()}
    result = fsjax.solve(fsjax.Instance(**data), callback=lambda progress: progress.nodes > 4 * 10**8)
    assert (result.status, result.value) == ("optimal", least_makespan(data))


def least_makespan(data):
    """By a recursion over the sets of placed jobs, each with the fronts that no other beats."""
    level = {frozenset(): [tuple(reference.first_front(data))]}
    for _ in data["processing"]:
        children = defaultdict(set)
        for placed, fronts in level.items():
            for job in set(range(len(data["processing"]))) - placed:
                children[placed | {job}].update(tuple(reference.place(data, job, front)[1]) for front in fronts)
        level = {placed: unbeaten(fronts) for placed, fronts in children.items()}
    return min(front[-1] for fronts in level.values() for front in fronts)


def unbeaten(fronts):
    kept = []
    for front in sorted(fronts):
        if not any(all(map(le, other, front)) for other in kept):
            kept.append(front)
    return kept
