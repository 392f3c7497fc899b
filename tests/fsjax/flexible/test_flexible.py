"""Flexible schedules against the enumeration of all their schedules."""

import json
import random
from itertools import combinations

import numpy as np
import pytest

import fsjax
import reference_flexible
from commands import fsjax_command, fsjax_json
from fsjax import flexible
from instances import FIXTURES, draw, with_due_dates

PAPER = fsjax.Instance([[1, 6], [2, 5], [4, 6], [6, 1]], release=[0, 0, 2, 0])
PAPER_PRECEDENCES = [[(0, 1), (0, 2), (0, 3), (1, 3), (2, 3)], [(0, 1), (0, 2), (2, 3), (0, 3)]]


def shop(seed):
    return with_due_dates(draw(seed, 4, 3, ("release", "available")), seed)


def random_precedences(seed):
    rng = random.Random(seed)
    return [[pair for pair in combinations(rng.sample(range(4), 4), 2) if rng.random() < 0.4] for _ in range(3)]


def test_the_papers_example():
    assert flexible.worst_case(PAPER, PAPER_PRECEDENCES).ravel().tolist() == [1, 7, 8, 20, 7, 19, 14, 20]
    plan = flexible.check(PAPER, PAPER_PRECEDENCES, deadline=20)
    assert (plan.status, plan.free_pairs, plan.precedences[1]) == ("feasible", 3, [(0, 1), (0, 2), (2, 3)])
    assert "1 → {2, 3} → 4" in str(plan) and "1 → {2, 3, 4: 3 before 4}" in str(plan)
    assert flexible.check(PAPER, PAPER_PRECEDENCES, deadline=19.5).status == "late"


@pytest.mark.parametrize("seed", range(8))
def test_worst_cases_equal_enumeration_and_are_attained(seed):
    data, cases = shop(seed), [random_precedences(10 * seed + case) for case in range(4)]
    instance, arcs = fsjax.Instance(**data), np.zeros((4, 3, 4, 4), bool)
    for case, machine, *pair in [(c, k, *pair) for c in range(4) for k in range(3) for pair in cases[c][k]]:
        arcs[case, machine, *pair] = True
    batch = flexible.analyse(instance, arcs)
    for case, precedences in enumerate(cases):
        worst, plan = reference_flexible.worst_case(data, precedences), flexible.check(instance, precedences)
        assert batch.worst[case].tolist() == flexible.worst_case(instance, precedences).tolist() == worst
        assert batch.worst_lateness[case] == plan.worst_lateness == max(np.array(worst)[:, -1] - data["due"])
        assert batch.free_pairs[case] == plan.free_pairs == reference_flexible.free_pairs(4, precedences)
        assert [list(map(tuple, np.argwhere(each))) for each in batch.reduction[case]] == plan.precedences
        assert (plan.earliest <= np.min(reference_flexible.schedules(data, precedences), axis=0)).all()
        for job, machine in np.ndindex(4, 3):
            sequences, end = flexible.worst_schedule(instance, precedences, job, machine)
            assert all(map(reference_flexible.keeps, sequences.tolist(), precedences))
            assert reference_flexible.ends(data, sequences) == end.tolist() and end[job, machine] == worst[job][machine]


def test_the_least_makespan_and_the_due_dates_equal_enumeration():
    beats_permutations = 0
    for seed in range(12):
        instance, last = fsjax.Instance(**shop(seed)), np.array(reference_flexible.schedules(shop(seed)))[:, :, -1]
        plan = flexible.solve(instance, method="wch", time_limit=None)
        assert (plan.status, plan.best_makespan, plan.best_is_proven) == ("feasible", last.max(axis=1).min(), True)
        assert (
            np.max(reference_flexible.worst_case(shop(seed), plan.precedences)) == plan.deadline == plan.best_makespan
        )
        beats_permutations += plan.best_makespan < fsjax.solve(instance).value
        below = flexible.solve(instance, deadline=plan.deadline - 1, time_limit=None)
        assert (below.status, below.best_makespan) == ("impossible", plan.best_makespan)
        tight = instance.due + (last - instance.due).max(axis=1).min()
        for due, status in ((tight, "feasible"), (tight - 1, "impossible")):
            assert (
                flexible.solve(instance.replace(due=due), deadline="due", method="wch", time_limit=None).status
                == status
            )
    assert beats_permutations


def first_ten(name):
    return fsjax.Instance(fsjax.read(name).processing[:10])


@pytest.mark.thorough
def test_wch_leaves_no_arc_that_could_go_and_annealing_frees_more():
    instance = first_ten("ta002")
    wch, annealed = (flexible.solve(instance, slack="5%", method=method, time_limit=None) for method in ("wch", "auto"))
    assert (wch.best_makespan, wch.deadline) == (763, 801) and 9 <= wch.free_pairs < annealed.free_pairs
    closed = flexible.analyse(
        instance, [[[[(i, j) in pairs for j in range(10)] for i in range(10)] for pairs in wch.precedences]]
    )
    fewer = np.repeat(closed.closure, closed.reduction.sum(), axis=0)
    fewer[np.arange(len(fewer)), *np.nonzero(closed.reduction[0])] = False
    assert flexible.analyse(instance, fewer).worst_makespan.min() > 801


def test_freedom_never_falls_along_the_curve(tmp_path):
    plans = flexible.trade_off(fsjax.Instance(**shop(0)), [3, 0, "10%"], time_limit=None)
    assert plans[0].free_pairs <= plans[1].free_pairs < plans[2].free_pairs == 18
    flexible.plot_trade_off(plans, tmp_path / "curve.png")
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_even_no_time_yields_a_true_plan():
    plan = flexible.solve(fsjax.read("ta031"), slack=0.05, time_limit=0)
    assert (plan.status, plan.best_is_proven) == ("feasible", False) and plan.worst_makespan <= plan.deadline
    assert flexible.solve(fsjax.read("ta031"), deadline=2724, time_limit=0).status == "unknown"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: flexible.worst_case(PAPER, [[], [(0, 1), (1, 3), (3, 0)]]),
            "machine 1 form a cycle: jobs 0 → 1 → 3 → 0",
        ),
        (lambda: flexible.analyse(PAPER, [np.zeros((2, 4, 4), bool), np.ones((2, 4, 4), bool)]), "case 1: .* cycle"),
        (lambda: flexible.worst_case(PAPER, [[(0, 4)], []]), "two jobs from 0 to 3"),
        (lambda: flexible.worst_case(PAPER, [[]]), "each of the 2 machines"),
        (lambda: flexible.solve(PAPER.replace(max_lag=0, blocking="RSb")), "not support maximum lags and blocking"),
        (lambda: flexible.solve(PAPER, deadline="due"), "needs due dates"),
        (lambda: flexible.solve(PAPER, slack="-5%"), "slack must be"),
        (lambda: flexible.solve(PAPER, slack=0, deadline=20), "not both"),
    ],
)
def test_bad_requests_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_plan_of_format_1_opens():
    plan = flexible.load(FIXTURES / "plan_1.json")
    assert (plan.instance, plan.status, plan.deadline, plan.free_pairs) == (PAPER, "feasible", 20, 3)


@pytest.mark.thorough
def test_save_edit_and_check_on_the_command_line(tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(PAPER.replace(job_names=["$a$", "<b>", "c", "d"]).to_dict()))
    files = "--output", tmp_path / "plan.json", "--plot", tmp_path / "plan.svg"
    plan = fsjax_json("flexible", tmp_path / "shop.json", "--deadline", 20, "--time-limit", 2, *files)
    assert plan["worst_makespan"] <= plan["deadline"] == 20 and "&lt;b&gt;" in (tmp_path / "plan.svg").read_text()
    assert fsjax_json("flexible", tmp_path / "plan.json", "--check")["free_pairs"] == plan["free_pairs"]
    (tmp_path / "plan.json").write_text(
        json.dumps(json.loads((tmp_path / "plan.json").read_text()) | {"precedences": [[], []]})
    )
    assert fsjax_command("flexible", tmp_path / "plan.json", "--check").stdout.startswith("late: some orders miss")


@pytest.mark.parametrize(
    ("times", "deadline", "status"),
    [([1, 2], np.uint32(3), "feasible"), ([1, 2], 2.9, "late"), ([0.7, 0.1], 0.7 + 0.1, "feasible")],
)
def test_a_deadline_means_what_was_written(times, deadline, status):
    assert flexible.check(fsjax.Instance([times]), [[], []], deadline=deadline).status == status


@pytest.mark.thorough
def test_no_slack_is_feasible_where_a_float_cannot_hold_the_makespan():
    instance = fsjax.Instance([[3494090524.482929, 1889201347.000046], [3650487734.563542, 3063668470.95549]])
    assert flexible.solve(instance, time_limit=None, method="wch").status == "feasible"
