"""The recurrence and the heuristics in NumPy, with every constraint."""

import time

import numpy as np
import pytest

import fsjax
import reference
from fsjax._solving.problem import Problem
from fsjax_kernels.model.objectives import OBJECTIVES
from fsjax_search.heuristics.host_constructive import constructed, neh
from fsjax_search.heuristics.on_host import improve_once, values
from fsjax_search.runtime import compiling
from fsjax_search.runtime.clock import Clock
from instances import MIXES, draw, goal_arguments, mostly_thorough, of_mix, sequences, with_due_dates
from proofs import policy_for


@pytest.mark.parametrize("mix", MIXES)
def test_insertion_takes_the_first_best_place(mix):
    for data in of_mix(mix, 8):
        order = []
        times = [sum(row[k] for k in reference.visited(data, job)) for job, row in enumerate(data["processing"])]
        for job in np.argsort(np.negative(times), kind="stable").tolist():
            places = [[*order[:place], job, *order[place:]] for place in range(len(order) + 1)]
            order = min(places, key=lambda each, data=data: reference.value(data, each, "makespan"))
        assert neh(Problem(fsjax.Instance(**data), "makespan").task()) == order


@pytest.mark.parametrize("mix", MIXES)
def test_the_recurrence_gives_every_objective_on_the_host(mix, compiled):
    """Small and large batches take different ways along the machines. A padded shop has the same values."""
    for seed, plain in enumerate(of_mix(mix, 2)):
        data, rows = with_due_dates(plain, seed), sequences(seed, (5, 70)[seed], MIXES[mix][0])
        for goal in (goal_arguments(name) for name, objective in OBJECTIVES.items() if not objective.idles):
            task = Problem(fsjax.Instance(**data), **goal).task()
            expected = [reference.value(data, row, goal["objective"]) for row in rows[:5].tolist()]
            assert values(task, rows)[:5].tolist() == values(task.in_size(12, True), rows)[:5].tolist() == expected
    assert compiled == []


@pytest.mark.parametrize("mix", mostly_thorough(["the whole line", "families", "buffers and the rest"], 0))
def test_liu_and_reeves_take_the_kernels_steps(mix):
    instance = fsjax.Instance(**of_mix(mix, 1)[0])
    result = fsjax.solve(instance, "flowtime", method="liu-reeves", options=fsjax.Options(starts=1))
    assert constructed(Problem(instance, "flowtime").task(), 0).tolist() == [result.sequence.tolist()]


LARGER = with_due_dates(draw(0, 30, 4, ("weights", "job_release", "skip", "families"), top=99), 0)


def policy_from_file_order(**state):
    policy = policy_for(fsjax.Instance(**LARGER), "tardiness", **state)
    policy.own_run.incumbent.offer(reference.value(LARGER, range(30), "tardiness"), np.arange(30))
    return policy, policy.own_run.incumbent


def test_moves_on_the_host_improve_the_incumbent(compiled):
    (policy, incumbent), random = policy_from_file_order(), np.random.default_rng(0)
    first = incumbent.upper
    for _ in range(10):
        improve_once(policy.own_run, random)
    assert sorted(incumbent.solution) == list(range(30))
    assert incumbent.upper == reference.value(LARGER, incumbent.solution.tolist(), "tardiness") < 0.5 * first
    assert compiled == []


def test_the_search_goes_on_while_the_first_kernel_compiles(monkeypatch):
    """The compiler is held up until the sequence has improved."""
    policy, incumbent = policy_from_file_order(clock=Clock(120))
    first, clock = incumbent.upper, policy.own_run.clock
    monkeypatch.setattr(compiling, "_compiling", {0: True})

    def compile_slowly():
        while incumbent.upper == first:
            clock.check()
            time.sleep(0.01)

    next(policy.auto())
    clock.call(compile_slowly)
    assert incumbent.upper < first
