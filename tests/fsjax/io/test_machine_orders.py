"""A schedule whose machines differ in order, through everything that reads a schedule."""

import csv
import io
import json
import pickle
import random
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import fsjax
from fsjax._charts.shapes import chart_of
from fsjax._core.schedule import schedule_of_starts
from instances import MIXES, draw
from plans import SHIFTS

A, B, C = range(3)
SAW, PAINT, PACK = range(3)


def crossed():
    """Job b skips Paint. Changeovers are in brackets, and a shift has 8 hours, from Thursday 06:00.

    Saw    a 0-2, b 2-5, c 5-6
    Paint  (5-6) c 6-8, (8-11) a 11-15
    Pack   b 5-7, (7-9) c 9-12, (14-15) a 15-16
    """
    instance = fsjax.Instance(
        [[2, 4, 1], [3, 0, 2], [1, 2, 3]],
        job_names=["a", "b", "c"],
        machine_names=["Saw", "Paint", "Pack"],
        skip=[[0, 0, 0], [0, 1, 0], [0, 0, 0]],
        due=[12, 8, 11],
        changeover=[np.zeros((3, 3), int), [[0, 9, 7], [9, 0, 9], [3, 9, 0]], [[0, 5, 6], [4, 0, 2], [1, 8, 0]]],
        first_changeover=[[0, 0, 0], [2, 0, 1], [0, 0, 0]],
        calendar=fsjax.Calendar("2027-03-04 06:00", "h", shifts=SHIFTS),
    )
    return schedule_of_starts(instance, np.array([[0, 11, 15], [2, 99, 5], [5, 6, 9]]), [[A, B, C], [C, A], [B, C, A]])


def result_of(schedule):
    found = {name: getattr(schedule, name) for name in ("instance", "objective", "sequence", "value")}
    return fsjax.Result(**found, status="feasible", lower_bound=0, nodes=0, seconds=0, _schedule=schedule)


def saved(schedule, folder):
    result_of(schedule).save(path := folder / "result.json")
    return path, json.loads(path.read_text())


def march(day, hour):
    return datetime(2027, 3, day, hour)


def test_the_times_follow_each_machines_own_order():
    schedule = crossed()
    assert (schedule.value, schedule.sequence.tolist()) == (16, [A, B, C])
    assert schedule.end.tolist() == schedule.leave.tolist() == [[2, 15, 16], [5, 5, 7], [6, 8, 12]]
    assert schedule.changeover_start.tolist() == [[0, 8, 14], [2, 5, 5], [5, 5, 7]]
    assert (schedule.busy.tolist(), schedule.idle.tolist()) == ([6, 10, 9], [10, 6, 7])
    assert not schedule.blocked.any() and not schedule.inserted_idle.any()
    assert schedule.critical_path == [(A, SAW), (B, SAW), (C, SAW), (C, PAINT), (A, PAINT), (A, PACK)]


def test_the_sequence_is_the_order_in_which_the_jobs_begin():
    instance = fsjax.Instance([[1, 1], [4, 1], [0, 1]], skip=[[0, 0], [0, 0], [1, 0]])
    schedule = schedule_of_starts(instance, np.array([[4, 5], [0, 6], [0, 2]]), [[B, A], [C, A, B]], sequence=[A, B, C])
    assert schedule.sequence.tolist() == [B, C, A]
    assert schedule.inserted_idle.tolist() == [0, 0, 2]


def test_the_checker_objects_only_to_the_overtaking():
    schedule = crossed()
    assert fsjax.check(schedule.instance, schedule, permutation=False) == []
    faults = fsjax.check(schedule.instance, schedule)
    assert faults and all("overtakes" in fault for fault in faults)


def test_the_findings():
    result = result_of(crossed())
    data = result.to_dict()
    # In the order a, b, c, Paint works 2-6 and 13-15, and Pack 6-7, 12-14 and 16-19.
    assert (data["file_order_value"], data["bottleneck"]) == (19, "Paint")
    assert data["late"] == [{"job": "a", "by": 4}, {"job": "c", "by": 1}]
    assert (data["start_date"], data["end_date"]) == ("2027-03-04 06:00:00", "2027-03-05 14:00:00")
    assert "late         2 of 3: a by 4 h, c by 1 h" in str(result)


def test_the_charts(tmp_path):
    chart = chart_of(schedule := crossed())
    assert sorted((bar.left, bar.right, bar.kind, bar.job) for bar in chart.bars if bar.machine == PAINT) == [
        (5, 6, "changeover", C),
        (6, 8, "run", C),
        (8, 11, "changeover", A),
        (11, 15, "run", A),
    ]
    critical = [line.x for line in chart.lines if line.kind == "critical"]
    assert critical == [(0, 2), (2, 5), (5, 6), (6, 8), (11, 15), (15, 16)]
    fsjax.gantt(schedule, page := tmp_path / "plan.html")
    bars = json.loads(re.search(r'id="data">(.*?)</script>', page.read_text("utf-8"))[1])["bars"]
    during = {(kind, job, machine): words for kind, job, machine, _, _, words in bars}
    assert during["changeover", A, PAINT] == "from Fri 2027-03-05 06:00 to Fri 2027-03-05 09:00"
    fsjax.gantt(schedule, picture := tmp_path / "plan.svg")
    assert all(f"<!-- {label} -->" in picture.read_text() for label in ("makespan 16", "changeover", "critical path"))


def test_the_workbook_lists_each_machine_in_its_own_order(tmp_path):
    result_of(crossed()).save(path := tmp_path / "plan.xlsx")
    book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
    rows = {name: book.get_sheet_by_name(name).to_python()[1:] for name in book.sheet_names}
    assert [row[:-2] for row in rows["Paint"]] == [
        ["Paint", 1, "c", "the start", 1, march(4, 11), march(4, 12), march(4, 14)],
        ["Paint", 2, "a", "c", 3, march(5, 6), march(5, 9), march(5, 13)],
    ]
    assert [row[2:5] for row in rows["Pack"]] == [["b", "", ""], ["c", "b", 2], ["a", "c", 1]]
    assert [row[1:4] for row in rows["Orders"]] == [
        ["a", march(4, 6), march(5, 14)],
        ["b", march(4, 8), march(4, 13)],
        ["c", march(4, 11), march(5, 10)],
    ]


def test_the_csv_file(tmp_path):
    crossed().save(path := tmp_path / "plan.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [(row["job"], row["changeover_start"], row["start_date"]) for row in rows if row["machine"] == "Paint"] == [
        ("a", "8", "2027-03-05 09:00:00"),
        ("c", "5", "2027-03-04 12:00:00"),
    ]


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_each_file_passes_the_checker(suffix, tmp_path):
    result_of(schedule := crossed()).save(path := tmp_path / f"plan.{suffix}")
    assert fsjax.check(schedule.instance, path, permutation=False) == []


def test_a_result_keeps_its_schedule(tmp_path):
    path, data = saved(schedule := crossed(), tmp_path)
    assert (data["result_format"], data["machine_orders"]) == (3, [[A, B, C], [C, A], [B, C, A]])
    loaded = fsjax.Result.load(path)
    for result in (loaded, replace(loaded, seconds=1), pickle.loads(pickle.dumps(loaded))):
        assert result.schedule.to_dict() == replace(result.schedule).to_dict() == schedule.to_dict()
        result.save(path)
        assert json.loads(path.read_text()) | {"seconds": 0} == data


def test_only_a_schedule_that_its_sequence_does_not_give_has_format_3(tmp_path):
    instance = fsjax.Instance([[0.1, 0.2], [0.3, 0.4]])
    _, data = saved(fsjax.schedule(instance, [1, 0]), tmp_path)
    assert data["result_format"] == 1 and "machine_orders" not in data
    path, data = saved(schedule_of_starts(instance, np.array([[3, 9], [0, 3]]), [[1, 0], [1, 0]]), tmp_path)
    assert data["result_format"] == 3
    assert fsjax.Result.load(path).schedule.start.tolist() == [[0.3, 0.9], [0, 0.3]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data["operations"][1].update(start=10), "job 'a' cannot start on machine 'Paint' as early as 10"),
        (lambda data: data["operations"][2].update(start=16), "its operations have the value 17, not 16"),
        (lambda data: data["operations"][2].update(start=15.2), "more decimals"),
        (lambda data: data["operations"][2].update(start="15"), "must be a number"),
        (lambda data: data["operations"][2].update(start=2**63 - 1), "overflow"),
        (lambda data: data["operations"].pop(), "each operation of its instance once"),
        (lambda data: data["machine_orders"][PAINT].reverse(), "job 'c' cannot start on machine 'Paint'"),
        (lambda data: data["machine_orders"][PAINT].append(B), "the jobs that use it"),
        (lambda data: data["sequence"].reverse(), "the order in which its jobs begin"),
        (lambda data: data.pop("machine_orders"), "lacks the key 'machine_orders'"),
        (lambda data: data.update(result_format=4), "reads format 1 to 3"),
    ],
)
def test_a_changed_file_is_refused(change, cause, tmp_path):
    path, data = saved(crossed(), tmp_path)
    change(data)
    path.write_text(json.dumps(data))
    with pytest.raises(ValueError, match=cause):
        fsjax.Result.load(path)


def test_operations_that_take_no_time_keep_their_order(tmp_path):
    """On the second machine both jobs start at 2. Only b before a needs no changeover."""
    instance = fsjax.Instance([[1, 0], [1, 0]], changeover=[[[0, 0], [0, 0]], [[0, 5], [0, 0]]])
    path, _ = saved(schedule_of_starts(instance, np.array([[0, 2], [1, 2]]), [[A, B], [B, A]]), tmp_path)
    schedule = fsjax.Result.load(path).schedule
    assert schedule.busy.tolist() == [2, 0]
    assert fsjax.check(instance, schedule, permutation=False) == []
    assert fsjax.check(instance, schedule) == [
        "job '2' overtakes job '1' on machine '2', but all machines must keep one order"
    ]


def test_a_job_overtakes_one_that_waits_in_a_buffer():
    """Job a takes the only place at 1. So b stays on the first machine until it goes straight to the second, at 5."""
    instance = fsjax.Instance([[1, 2], [1, 2], [1, 2]], available=[0, 5], buffer=1)
    schedule = schedule_of_starts(instance, np.array([[0, 7], [1, 5], [5, 9]]), [[A, B, C], [B, A, C]])
    assert (schedule.leave[:, 0].tolist(), schedule.in_buffer[:, 0].tolist()) == ([1, 5, 7], [6, 0, 2])
    assert schedule.blocked.tolist() == [4, 0]
    assert schedule.critical_path == [(B, 1), (A, 1), (C, 1)]
    assert [(line.job, line.x) for line in chart_of(schedule).lines if line.kind == "buffer"] == [
        (A, (1, 7)),
        (C, (7, 9)),
    ]


def test_the_critical_path_is_that_of_the_earliest_starts():
    schedule = crossed()
    delayed = schedule_of_starts(schedule.instance, schedule.start * 3, schedule._orders)
    assert (delayed.value, delayed.critical_path) == (46, schedule.critical_path)


@pytest.mark.parametrize("mix", MIXES)
def test_just_the_starts_that_the_checker_accepts_make_a_schedule(mix):
    """A random walk from a loose timetable moves one job, or the rest of one, at a time."""
    for seed in range(3):
        instance, rng = fsjax.Instance(**draw(seed, *MIXES[mix])), random.Random(seed)
        instance = instance.replace(processing=instance.processing + 1)
        first = fsjax.schedule(instance, range(instance.num_jobs))
        start, visits = first.start + first.value * np.arange(instance.num_jobs)[:, None], ~instance._model.skip
        for _ in range(40):
            moved = start.copy()
            job, k = rng.randrange(instance.num_jobs), rng.randrange(instance.num_machines)
            moved[job, k:] += rng.choice([-1, 1]) * rng.choice([1, rng.randint(1, 2 * first.value)])
            orders = [[job for job in np.argsort(moved[:, k]) if visits[job, k]] for k in range(instance.num_machines)]
            schedule = None
            with suppress(ValueError):
                schedule = schedule_of_starts(instance, moved, orders)
            assert (schedule is None) == bool(fsjax.check(instance, moved, permutation=False))
            if schedule is not None:
                start = moved
                assert all(visits[operation] for operation in schedule.critical_path)
