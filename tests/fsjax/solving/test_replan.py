"""Planning again, against enumeration of what is left, and quoting a date."""

import random
from itertools import permutations, product

import numpy as np
import pytest

import fsjax
from fsjax._io.plans import Plan, PlannedOperation, read_plan
from fsjax._planning.quote import quote
from fsjax._planning.standing import standing_at

EXACT = {"method": "branch-and-bound"}


@pytest.fixture(autouse=True)
def without_compiling(monkeypatch, request):
    """Settling a plan compiles a kernel, which only the tests that are about it need."""
    if "settles" not in request.node.name:
        monkeypatch.setattr("fsjax_search.floor.chains.Chains.settled", lambda self, solution, *budget: [])


def best_by_enumeration(times, due, old, now):
    """The least tardiness on a line of two machines, where what began before `now` stays."""
    ends = {(job, k): old[job][k] + times[job][k] for job in range(len(old)) for k in range(2) if old[job][k] < now}
    left = [[job for job in range(len(times)) if (job, k) not in ends] for k in range(2)]
    values = []
    for orders in product(*map(permutations, left)):
        end = dict(ends)
        for k, order in enumerate(orders):
            free = max([now, *(time for (_, machine), time in ends.items() if machine == k)])
            for job in order:
                free = end[job, k] = max(free, end[job, 0] if k else 0) + times[job][k]
        values.append(sum(max(end[job, 1] - due[job], 0) for job in range(len(times))))
    return min(values)


def test_what_has_begun_stays_and_the_rest_is_the_best_of_all_orders():
    for seed in range(25):
        rng = random.Random(seed)
        times, due = [[rng.randint(1, 9) for _ in range(2)] for _ in range(5)], [rng.randint(5, 25) for _ in range(5)]
        old, now = fsjax.schedule(fsjax.Instance(times[:4], due=due[:4]), range(4), "tardiness"), rng.randint(0, 25)
        instance = fsjax.Instance(times, due=due)
        result = fsjax.replan(instance, old, now=now, **EXACT)
        assert (result.status, result.value) == ("optimal", best_by_enumeration(times, due, old.start.tolist(), now))
        start, has_begun = result.schedule.start, np.vstack([old.start < now, [False, False]])
        assert (start[has_begun] == old.start[old.start < now]).all() and (start[~has_begun] >= now).all()
        assert fsjax.check(instance, result.schedule) == []


@pytest.mark.parametrize("objective", ["makespan", "flowtime", "max-lateness", "late-jobs"])
def test_replanning_a_best_plan_changes_nothing_at_any_moment(objective, tmp_path):
    """Changeovers that are under way, finished jobs and lags all have to carry over for that."""
    rng = np.random.default_rng(3)
    line = fsjax.Instance(
        rng.integers(1, 9, (4, 2)), due=[9, None, 14, 12], release=[0, 2, 0, 1], min_lag=1, after=[(0, 1)]
    )
    line = line.replace(
        changeover=rng.integers(1, 5, (4, 4)), setup=rng.integers(0, 3, (4, 2)), downtime={1: [(9, 12)]}
    )
    instance = line.with_parallel([1, 2])
    old = fsjax.solve(instance, objective, **EXACT)
    for now in range(0, int(old.schedule.end.max()) + 3, 2):
        result = fsjax.replan(instance, old, now=now, **EXACT)
        assert (result.status, result.value, result.changes) == ("optimal", old.value, ())
        result.save(tmp_path / "plan.json")
        assert (fsjax.Result.load(tmp_path / "plan.json").schedule.start == old.schedule.start).all()


def test_an_order_that_is_due_much_later_moves_nothing_and_nor_does_a_cancelled_one():
    shop = fsjax.generate(jobs=61, machines=3, seed=12345)
    instance = shop.replace(due=[*range(400, 4000, 60), 10**5])
    before = fsjax.Instance(shop.processing[:60], due=instance.due[:60])
    old = fsjax.schedule(before.replace(due=before.due + 10**4), range(60), "tardiness")
    result = fsjax.replan(instance.replace(due=instance.due + 10**4), old, now=500, time_limit=5)
    assert len(result.changes) == 1 and (result.schedule.start[:60] == old.start).all()
    kept = [job for job in range(60) if job != 30]
    fewer = fsjax.Instance(shop.processing[kept], due=old.instance.due[kept], job_names=[job + 1 for job in kept])
    assert fsjax.replan(fewer, old, now=500, time_limit=5).changes == ("job '31' is gone",)


def test_a_changeover_for_another_job_cannot_lie_in_the_past():
    old = fsjax.schedule(fsjax.Instance([[2], [2]], changeover=[[0, 6], [6, 0]], due=[99, 99]), [0, 1], "tardiness")
    instance = fsjax.Instance([[2], [2], [1]], changeover=6 * (1 - np.eye(3)), due=[99, 99, 0])
    assert fsjax.replan(instance, old, now=7, **EXACT).schedule.start[2, 0] == 13


def test_a_reported_delay_keeps_what_depends_on_it_from_having_begun():
    instance = fsjax.Instance([[4, 4], [4, 4]])
    rows = [
        ("1", "1", 0, 4, 0, 9.5),
        ("2", "1", 4, 8, None, None),
        ("1", "2", 4, 8, None, None),
        ("2", "2", 8, 12, None, None),
    ]
    standing = standing_at(instance, Plan([PlannedOperation(*row) for row in rows]), 10)
    assert (standing.begun, standing.now, len(standing.planned)) == ([(0, 0, 0, 95)], 100, 3)
    with pytest.raises(
        ValueError, match="job '1' on machine '1' is reported to have started at 11, which is after now"
    ):
        standing_at(instance, Plan([PlannedOperation("1", "1", 0, 4, 11, None)]), 10)


def test_a_job_that_is_under_way_goes_on_within_its_maximum_lag():
    old = fsjax.schedule(fsjax.Instance([[3, 9]], max_lag=1, due=[99]), [0], "tardiness")
    instance = fsjax.Instance([[3, 9], [0, 5]], max_lag=1, due=[99, 0], skip=[[0, 0], [1, 0]])
    assert fsjax.replan(instance, old, now=1, **EXACT).schedule.start[:, 1].tolist() == [3, 12]


def test_blocking_is_refused_by_name():
    instance = fsjax.Instance([[1, 2], [2, 1]], blocking="RSb")
    with pytest.raises(ValueError, match="does not support blocking"):
        fsjax.replan(instance, fsjax.schedule(instance, [0, 1]), now=1)


def test_a_quote_gives_the_harmless_date_and_who_pays_for_the_soonest():
    before = fsjax.Instance([[4], [4], [4]], due=[4, 8, 20])
    instance = fsjax.Instance([[4], [4], [4], [3]], due=[4, 8, 20, None])
    found = quote(instance, read_plan(instance, fsjax.schedule(before, [0, 1, 2], "tardiness")), 3, 1, 10)
    assert (found.harmless.value, found.soonest.value, found.payers) == (11, 7, [("2", 8, 11)])


@pytest.mark.thorough
def test_of_equally_good_plans_it_settles_on_one_that_moves_the_fewest():
    before = fsjax.Instance([[2, 2]] * 8, due=[99] * 8).with_parallel([2, 2])
    old = fsjax.schedule(before, range(8), "tardiness")
    instance = fsjax.Instance([[2, 2]] * 9, due=[99] * 8 + [10]).with_parallel([2, 2])
    result = fsjax.replan(instance, old, now=1)
    assert result.value == 0 and len(result.changes) == 1 + 2
