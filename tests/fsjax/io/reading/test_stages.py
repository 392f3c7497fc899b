"""Parallel machines, from every kind of source."""

import numpy as np
import pytest

import fsjax
from layouts import workbook

LINE = "Job,Press (min),Cut (min)\na,60,30\nb,90,45\nc,24,18\n"
ORDERS = [["Job", "Print", "Cut"], ["a", 60, 30], ["b", 90, 45], ["c", 24, 18]]
MACHINES = [["Machine", "Stage", "Speed"], ["Old", "Print", 1], ["New", "print", "150%"]]


def times(instance):
    return np.where(instance.skip if instance.skip is not None else False, None, instance.processing).tolist()


@pytest.mark.parametrize("text", ["3\n2\n2\t1\t\n58\t34\n20\t37\n42\t51\n", "3 2\n2 1\n58 34\n20 37\n42 51\n"])
def test_a_line_gives_the_machines_at_each_stage(read, text):
    instance = read(text)
    assert instance.stage.tolist() == [0, 0, 1] and instance.processing[0].tolist() == [58, 58, 34]


def test_as_many_jobs_as_stages_tells_counts_from_due_dates(read):
    assert read("2\n2\n2 1\n58 34\n20 37\n").stage.tolist() == [0, 0, 1]
    assert read("2\n2\n90 70\n58 34\n20 37\n").due.tolist() == [90, 70]


@pytest.mark.parametrize("parallel", ["press=2", {"Press": 2}, [2, 1], "2,1", ["Press (min)=2", "Cut=1"]])
def test_parallel_copies_a_machine(read, parallel):
    instance = read(LINE, parallel=parallel)
    assert instance.machine_names == ("Press 1", "Press 2", "Cut (min)") and instance.stage.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("parallel", "message"),
    [
        ("Oven=2", "no machine or stage 'Oven'"),
        ("Press", "Press=2,Cut=3"),
        ("Press=0", "from 1"),
        ("2", "each of the 2"),
    ],
)
def test_bad_counts_are_named(read, parallel, message):
    with pytest.raises(ValueError, match=f"--parallel.*{message}"):
        read(LINE, parallel=parallel)


def test_a_sheet_gives_stages_and_speeds(read):
    setups = [["Job", "Print", "New", "Cut"], *([job, 5, 2, 7] for job in "abc")]
    lags = [["Job", "Print"], *([job, 4] for job in "abc")]
    square = [
        ["From / to", *"abc"],
        *([job, *(each * (job != other) for other in "abc")] for job, each in zip("abc", (1, 2, 3), strict=True)),
    ]
    instance = read(workbook(Orders=ORDERS, Machines=MACHINES, Setup=setups, Min_lag=lags, Changeover_Print=square))
    assert instance.machine_names == ("Old", "New", "Cut") and instance.stage_names == ("Print", "Cut")
    assert instance.processing.tolist() == [[60, 40, 30], [90, 60, 45], [24, 16, 18]]
    assert instance.setup[0].tolist() == [5, 2, 7] and instance.min_lag.tolist() == [[4]] * 3
    assert instance.changeover[:, 1, 0].tolist() == [2, 2, 0]


def test_columns_of_their_own_may_be_empty_in_a_stage(read):
    rows = [["Job", "Old", "New", "Cut"], ["a", 60, None, 30], ["b", 90, 70, 45], ["c", None, 20, 18]]
    by_sheet = read(workbook(Orders=rows, Machines=[each[:2] for each in MACHINES]))
    assert times(by_sheet) == [row[1:] for row in rows[1:]] and by_sheet.stage.tolist() == [0, 0, 1]
    assert read(workbook(Orders=rows), stages="Print=Old,New") == by_sheet


@pytest.mark.parametrize(
    ("row", "message"),
    [(["Third", "Prnt", 1], "no times for 'Prnt'"), (["Old", "Print", 1], "twice"), (["Third", "Print", 0], "above 0")],
)
def test_a_bad_machine_is_named_by_its_line(read, row, message):
    with pytest.raises(ValueError, match=f"'Machines', line 5.*{message}"):
        read(workbook(Orders=ORDERS, Machines=[*MACHINES, row]))


@pytest.mark.parametrize(
    "text",
    [
        "Job,Step,Machine,Time\na,10,P1,6\na,10,P2,6\na,20,Cut,3\nb,20,Cut,4\nb,10,P2,9",
        "Job,Stage,Machine,Time\na,Print,P1,6\na,Print,P2,6\na,Trim,Cut,3\nb,Print,P2,9\nb,Trim,Cut,4",
        'Job,Machine,Time\na,"P1, P2",6\na,Cut,3\nb,P2,9\nb,Cut,4',
        "Job,Machine,Alternative machine,Time\na,P1,P2,6\na,Cut,,3\nb,P2,,9\nb,Cut,,4",
    ],
)
def test_a_long_table_lists_alternatives(read, text):
    instance = read(text)
    assert instance.stage.tolist() == [0, 0, 1] and times(instance) == [[6, 6, 3], [None, 9, 4]]


def test_each_stage_may_number_its_machines_from_one(read):
    instance = read("Job,Stage,Machine,Time\na,1,1,6\na,1,2,6\na,2,1,3\nb,1,2,9\nb,2,1,4")
    assert instance.machine_names == ("1.1", "1.2", "2.1") and times(instance) == [[6, 6, 3], [None, 9, 4]]


@pytest.mark.parametrize(
    "rows", [[["Stage", "Machines"], ["Print", 2], ["Cut", 1]], [["Machine", "Speed"], ["Print 1", 1], ["Print 2", 1]]]
)
def test_a_sheet_may_count_or_number_the_machines(read, rows):
    instance = read(workbook(Orders=ORDERS, Machines=rows))
    assert instance.machine_names == ("Print 1", "Print 2", "Cut") and instance.stage.tolist() == [0, 0, 1]


def test_a_long_table_has_one_lag_for_a_stage(read):
    text = "Job,Step,Machine,Time,Min lag\na,1,P1,6,2\na,1,P2,7,{}\na,2,Cut,3,\nb,1,P2,9,5\nb,2,Cut,4,"
    assert read(text.format(2)).min_lag.tolist() == [[2], [5]]
    with pytest.raises(ValueError, match="same for all machines"):
        read(text.format(3))


def test_generated_stages_have_the_times_of_the_line():
    shop, line = fsjax.generate(parallel=[2, 1, 3], changeover=9), fsjax.generate(machines=3)
    assert shop.stage.tolist() == [0, 0, 1, 2, 2, 2] and (shop.processing[:, [1, 2, 5]] == line.processing).all()
    assert fsjax.generate(parallel=2).num_machines == 10 and "parallel=2-1-3" in shop.name


def test_only_json_holds_stages(tmp_path):
    shop = fsjax.Instance([[5, 9], [8, 1], [3, 6]], min_lag=1, downtime=[[(1, 2)], []]).with_parallel([2, 1])
    fsjax.write(shop, tmp_path / "shop.json")
    assert fsjax.read(tmp_path / "shop.json").replace(name=None) == shop
    with pytest.raises(ValueError, match="parallel machines"):
        fsjax.write(shop, tmp_path / "shop.csv")
    assert {"stage", "downtime", "min_lag"} <= set(fsjax.write(shop, tmp_path / "shop.csv", drop=True))
