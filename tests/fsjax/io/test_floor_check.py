"""`check` on parallel machines, downtime and hard rules."""

import numpy as np
import pytest

import fsjax
from fsjax._core.schedule import schedule_of_starts
from plans import SHIFTS, print_shop, save_edited, sheets

nan = np.nan
STARTS = [[0, nan, 4], [nan, 0, 7], [4, nan, 12], [nan, 6, 11]]


def moved(job, *row):
    return [list(row) if at == job else each for at, each in enumerate(STARTS)]


def random_floor(seed):
    random = np.random.default_rng(seed)
    spells = [[(int(at), int(at + random.integers(1, 4))) for at in random.integers(0, 30, 2)] for _ in range(5)]
    return fsjax.Instance(
        random.integers(seed % 2, 5, (5, 5)),
        stage=[0, 0, 1, 2, 2],
        downtime=spells,
        unbroken=random.random(5) < 0.3,
        setup=random.integers(0, 2, (5, 5)),
        removal=random.integers(0, 2, (5, 5)),
        changeover=random.integers(0, 3, (5, 5)),
        release=random.integers(0, 5, 5),
        available=random.integers(0, 3, 5),
        min_lag=random.integers(0, 2, (5, 2)),
        max_lag=[None, 30, 5][seed % 3],
        lags_on_clock=seed % 3 == 1,
        after=[(0, 3)],
        calendar=fsjax.Calendar("2027-03-04 06:00", "h", shifts=SHIFTS),
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_and_the_schedule_agree_on_every_moved_start(seed):
    schedule = fsjax.schedule(instance := random_floor(seed), range(5))
    assert fsjax.check(instance, schedule) == []
    for (job, k), shift in ((place, shift) for place in np.argwhere(schedule.visits) for shift in (-1, 1)):
        starts = schedule.start.copy()
        starts[job, k] += shift
        orders = [jobs[np.argsort(starts[jobs, at], kind="stable")] for at, jobs in enumerate(schedule._orders)]
        try:
            other = schedule_of_starts(instance, starts, orders)
        except ValueError:
            if instance.processing.all():  # Otherwise another order may fit the same starts.
                assert fsjax.check(instance, np.where(schedule.visits, starts, nan))
        else:
            assert fsjax.check(instance, other) == []


@pytest.mark.parametrize("seed", range(1, 12, 2))
def test_a_schedules_own_starts_show_its_machines(seed):
    schedule = fsjax.schedule(instance := random_floor(seed), range(5))
    assert fsjax.check(instance, schedule.start) == []


@pytest.mark.parametrize(
    ("changes", "starts", "fault"),
    [
        ({}, moved(0, nan, nan, 4), "job 'a' has no operation on machine 'Press 1' or machine 'Press 2'"),
        ({}, moved(3, 20, 6, 30), "job 'd' is on machine 'Press 1' and machine 'Press 2', but takes one"),
        ({}, moved(2, 7, nan, 20), "job 'c' starts on machine 'Press 1' at 7, while it is down from 6 to 8"),
        ({}, moved(2, 6, nan, 12), "job 'c' starts on machine 'Cut' at 12, before it ends on machine 'Press 1' at 13"),
        ({"unbroken": {"Press 1": True}}, STARTS, "job 'c' pauses on machine 'Press 1', which is unbroken"),
        ({"downtime": {"Cut": [(6, 7)]}}, STARTS, "job 'b' must start its changeover on machine 'Cut' at 5"),
        ({"hard_deadline": [None, 9, None, None]}, STARTS, "job 'b' ends at 10, after its hard deadline of 9"),
        ({"after": [("b", "d")]}, STARTS, "job 'd' starts at 6, but must come after job 'b', which ends at 10"),
        ({"changeover": [[0, None], [0, 0]]}, STARTS, "job 'b' may not follow job 'a' on machine 'Cut'"),
    ],
)
def test_each_fault_is_named(changes, starts, fault):
    assert fsjax.check(print_shop(calendar=None), STARTS) == []
    assert any(each.startswith(fault) for each in fsjax.check(print_shop(calendar=None, **changes), starts))


def test_rules_that_depend_on_the_clock():
    assert fsjax.check(print_shop(max_lag=3), STARTS) == []
    assert fsjax.check(print_shop(max_lag=3, lags_on_clock=True), STARTS) == [
        "job 'd' waits 67 on the clock between machine 'Press 2' and machine 'Cut', more than its maximum lag of 3"
    ]
    assert fsjax.check(print_shop(unbroken={"Cut": True}), STARTS) == [
        "job 'b' pauses on machine 'Cut', which is unbroken, while it is between shifts from Fri 2027-03-05 14:00 "
        "to Mon 2027-03-08 06:00"
    ]


def test_own_shifts_hold_however_late_a_timetable_is():
    instance = fsjax.Instance([[1]], machine_shifts=["Mon-Fri 06:00-10:00"], calendar=print_shop().calendar)
    assert fsjax.check(instance, [[8000]]) == []
    assert "while it is down" in fsjax.check(instance, [[8005]])[0]


def test_one_order_is_not_asked_of_parallel_machines():
    starts = moved(0, 0, nan, 14)
    assert fsjax.check(print_shop(), starts) == []


def test_starts_that_show_no_machine_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        fsjax.check(print_shop(), np.nan_to_num(STARTS, nan=99))


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json"])
def test_what_had_begun_is_a_fact(suffix, tmp_path):
    instance = print_shop(release=[1, 0, 0, 0], hard_deadline=[None, None, None, 12])
    starts, orders = np.nan_to_num(STARTS).astype(int), [[0, 2], [1, 3], [0, 1, 3, 2]]
    schedule = schedule_of_starts(instance, starts, orders, begun={(0, 0): 3, (1, 1): None})
    schedule.save(path := tmp_path / f"plan.{suffix}")
    assert fsjax.check(instance, schedule) == fsjax.check(instance, path) == []
    assert "before its release" in fsjax.check(instance, STARTS)[0]


def test_later_operations_are_checked_against_a_typed_end(tmp_path):
    fsjax.schedule(print_shop(), range(4)).save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    book["Press 2"][1][-1] = "13:30"
    save_edited(path, book)
    assert fsjax.check(print_shop(), path) == [
        "job 'b' starts on machine 'Cut' at Fri 2027-03-05 13:00, before it ends on machine 'Press 2' at "
        "Fri 2027-03-05 13:30",
        "job 'd' starts on machine 'Press 2' at Fri 2027-03-05 12:00, while job 'b' runs on it; it is free at "
        "Fri 2027-03-05 13:30",
    ]


def test_a_saved_result_says_what_had_begun(tmp_path):
    instance, orders = print_shop(release=[1, 0, 0, 0]), [[0, 2], [1, 3], [0, 1, 3, 2]]
    schedule = schedule_of_starts(instance, np.nan_to_num(STARTS).astype(int), orders, begun={(0, 0): 3})
    effort = {"status": "feasible", "lower_bound": 0, "nodes": 0, "seconds": 0, "objective": "makespan"}
    result = fsjax.Result(instance=instance, sequence=schedule.sequence, value=14, _schedule=schedule, **effort)
    result.save(path := tmp_path / "result.json")
    assert fsjax.check(instance, path) == []
