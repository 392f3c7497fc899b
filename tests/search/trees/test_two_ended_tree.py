"""The makespan's tree, which branches at both ends, and its dives."""

import pytest

import fsjax
from fsjax import Options
from instances import MIXES, draw, mostly_thorough, of_mix
from proofs import check_optimal


@pytest.mark.parametrize("bound", mostly_thorough(["trivial", "machine", "job", "two-machine"], 3))
@pytest.mark.parametrize("tuning", [{}, {"batch_size": 1}, {"machines": [0, 3]}], ids=["dives", "by node", "prefixes"])
def test_every_bound_and_order_gives_the_optimum(bound, tuning):
    for data in of_mix("everything", 3):
        check_optimal(data, "makespan", options=Options(bound=bound, first_pass_width=0, **tuning))


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("ta011", 1582),
        pytest.param("ta031", 2724, marks=pytest.mark.thorough),
        pytest.param("ta061", 5493, marks=pytest.mark.thorough),
    ],
)
def test_taillard(name, best):
    check_optimal({"processing": fsjax.read(name).processing.tolist()}, "makespan", best, options=Options())


def test_job_sets_of_two_words():
    """ta031 has 50 jobs, and its optimum is published. With no beam, the exact search has to find it.

    The limit is only there to end a search that has lost a job, and would never find a sequence.
    """
    data = {"processing": fsjax.read("ta031").processing.tolist()}
    assert check_optimal(data, "makespan", 2724, upper_bound=2725, time_limit=60).nodes > 50


def test_dives_expand_the_same_tree_as_single_steps():
    instance = fsjax.read("ta011")
    dives, steps = (
        fsjax.solve(
            instance, method="branch-and-bound", upper_bound=1582, options=Options(first_pass_width=0, **tuning)
        )
        for tuning in ({}, {"batch_size": 4096})
    )
    assert dives.status == steps.status == "cutoff" and dives.nodes == steps.nodes > 10_000


@pytest.mark.thorough
def test_dives_alone_find_the_optimum_in_little_memory(budget):
    budget(10**6)
    check_optimal({"processing": fsjax.read("ta011").processing.tolist()}, "makespan", 1582)


@pytest.mark.thorough
def test_more_machines_than_are_unrolled():
    check_optimal(draw(1, 4, 35, MIXES["everything"][2], {"blocking": "RSb"}), "makespan")
