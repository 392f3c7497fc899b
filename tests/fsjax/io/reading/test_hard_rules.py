"""Downtime, hard rules and notes, from a file and from options."""

from datetime import datetime
from math import inf

import pytest
from typer.testing import CliRunner

import fsjax
from fsjax._cli import app
from layouts import workbook

ORDERS = [["Job", "Colour", "Press (h)", "Oven (h)"], ["a 1", "red", 6, 3], ["b", "white", 7, 4], ["c", "red", 2, 1]]
TEXT = "\n".join(",".join(map(str, row)) for row in ORDERS)
WEEK = {"plan_start": "2027-03-01 06:00", "shifts": "Mon-Fri 06:00-14:00"}


@pytest.mark.parametrize(
    ("down", "spell"),
    [
        ("Press 2027-03-03 06:00..10:00", (16, 20)),
        ("press 2027-03-02", (8, 16)),
        ("Press 3 Mar 2027 12:00..07:00", (22, 25)),
        ("Press 2027-02-20..2027-03-01", (0, 8)),
        ("Press 3..5", (3, 5)),
        ({"Press": [(datetime(2027, 3, 1, 7), 5)]}, (1, 5)),
    ],
)
def test_downtime_is_working_time(read, down, spell):
    assert read(TEXT, down=down, **WEEK).downtime == ((spell,), ())


def test_a_stage_means_all_its_machines(read):
    instance = read(TEXT, parallel="Press=2", down=["Press 1..2", "Press 2 4..5"], unbroken="Press", **WEEK)
    assert instance.downtime == (((1, 2),), ((1, 2), (4, 5)), ()) and instance.unbroken.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"down": "Saw 1..2"}, "no machine or stage 'Saw'"),
        ({"down": "Press 3 2027-03-03", "parallel": "Press=2", **WEEK}, "no machine or stage 'Press 3'"),
        ({"down": "Press 2027-03-03"}, "--plan-start"),
        ({"down": "Press 5..2"}, "before it begins"),
        ({"down": "Press 2027-03-03 06:00", **WEEK}, "no end"),
        ({"machine_shifts": "Oven Mon 06:00-10:00"}, "--plan-start"),
        ({"hard_deadline": "d 5"}, "no job 'd'"),
        ({"after": ["b=c", "c=b"]}, "cycle"),
        ({"forbid": "red>blue"}, "no family or job 'blue'"),
        ({"show": "Customer"}, "no column 'Customer'"),
    ],
)
def test_a_bad_rule_is_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(TEXT, **options)


def test_sheets_say_when_machines_work(read):
    machines = [
        ["Machine", "Shifts", "Unbroken", "Available from"],
        ["Oven", "Mon-Fri 08:00-12:00", "yes", "2027-03-02"],
    ]
    downtime = [["Machine", "From", "Duration (min)", "Reason"], ["all", "2027-03-01 08:00", 90, "Meeting"]]
    instance = read(workbook(Orders=ORDERS, Machines=machines, Downtime=downtime), **WEEK)
    assert instance.downtime == (((2, 3.5),),) * 2 and instance.available.tolist() == [0, 8]
    assert instance.machine_shifts == (None, "Mon-Fri 08:00-12:00") and instance.unbroken.tolist() == [False, True]


def test_a_holiday_with_times_of_day_closes_only_those(read):
    instance = read(TEXT, holidays="2027-03-02,2027-03-03 06:00..2027-03-03 10:00", **WEEK)
    assert instance.downtime == (((8, 12),),) * 2 and len(instance.calendar.holidays) == 1
    with pytest.raises(ValueError, match="downtime"):
        fsjax.Calendar("2027-03-01", "h", holidays="2027-03-03 06:00..2027-03-03 10:00")


def test_columns_give_the_rules_and_may_be_empty(read):
    text = """Job,Saw (h),Drill (h),Release,Deadline,Hard deadline,After
a,6,3,,2027-03-01,,"b, c"
b,9,4,2027-03-03,2027-03-02,2027-03-05 08:00,
c,2,8,,,,"""
    instance = read(text, **WEEK)
    assert instance.due.tolist() == [8, 16, inf] and instance.hard_deadline.tolist() == [inf, 34, inf]
    assert instance.release.tolist() == [0, 16, 0] and instance.after == ((1, 0), (2, 0))
    assert "may be missed" in instance.reading
    assert "release of 'b' is after the due date" in read(text.replace("03-03", "03-04"), **WEEK).reading
    assert read("Job,Saw,Drill,Due,Hard deadline,After\na,6,3,,,\nb,9,4,,,").machine_names == ("Saw", "Drill")


@pytest.mark.parametrize("mark", ["x", "No", "forbidden", "inf"])
def test_a_mark_forbids_a_changeover(read, mark):
    square = [["From / to", "red", "white"], ["red", "x", mark], ["white", 2, 0]]
    assert read(workbook(Orders=ORDERS, Changeover=square)).changeover.tolist() == [[0, inf], [2, 0]]


def test_forbidding_one_job_splits_its_family(read):
    square = [["From / to", "red", "white"], ["red", 0, 5], ["white", 2, 0]]
    instance = read(workbook(Orders=ORDERS, Changeover=square), forbid="c>white on Oven")
    by_job = instance.changeover[:, instance.family][:, :, instance.family]
    assert by_job.tolist() == [[[0, 5, 0], [2, 0, 2], [0, each, 0]] for each in (5, inf)]


def test_shown_columns_stay_text(read):
    text = "Job,Customer,Qty,Pallet,Saw (min/pc)\na,=A1,007,1.50,2\nb,,12,3,4"
    instance = read(text, show="customer,Qty,Pallet")
    assert instance.job_notes == {"Customer": ("=A1", ""), "Qty": ("007", "12"), "Pallet": ("1.50", "3")}
    assert instance.processing.tolist() == [[14], [48]]
    long = "Job,Customer,Machine,Time\na,Lee,Saw,1\na,,Drill,2\nb,Kim,Saw,3\nb,Kim,Drill,4"
    assert read(long, show="Customer").job_notes == {"Customer": ("Lee", "Kim")}


def test_the_command_line_repeats_its_options(tmp_path):
    (tmp_path / "orders.csv").write_text(TEXT)
    options = {
        "--plan-start": ["2027-03-01 06:00"],
        "--shifts": ["Mon-Fri 06:00-14:00", "Sat 06:00-10:00"],
        "--holidays": ["2027-03-02,2027-03-03", "2027-03-04"],
        "--machine-shifts": ["Oven Mon 06:00-12:00", "Oven Fri 06:00-12:00"],
        "--hard-deadline": ["a 1 2027-03-06", "b 30"],
        "--after": ["b after a 1", "c=b"],
        "--forbid": ["white>red"],
    }
    flags = [word for flag, values in options.items() for value in values for word in (flag, value)]
    files = [str(tmp_path / name) for name in ("orders.csv", "shop.json")]
    CliRunner().invoke(app, ["convert", *files, *flags, "--lags-on-clock"], catch_exceptions=False)
    instance = fsjax.read(files[1])
    assert instance.hard_deadline.tolist() == [20, 30, inf] and instance.after == ((0, 1), (1, 2))
    assert instance.machine_shifts == (None, "Mon 06:00-12:00; Fri 06:00-12:00") and instance.lags_on_clock
    assert instance.changeover.tolist() == [[0, 0], [inf, 0]] and instance.family_names == ("red", "white")
