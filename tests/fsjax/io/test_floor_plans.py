"""A floor's findings and workbook, and reading a plan back."""

import json
from datetime import date, datetime

import pytest

import fsjax
from fsjax._core.schedule import schedule_of_starts
from fsjax._io.plans import plan_record, read_plan
from fsjax._reports.findings import Findings
from fsjax._reports.schedule_files import save_schedule
from plans import SHIFTS, crowded, print_shop, save_edited, sheets, week

TIMES = [
    ("a", "Press 1", 0, 4),
    ("c", "Press 1", 4, 11),
    ("b", "Press 2", 0, 6),
    ("d", "Press 2", 6, 8),
    ("a", "Cut", 4, 6),
    ("b", "Cut", 7, 10),
    ("d", "Cut", 11, 12),
    ("c", "Cut", 12, 14),
]


def planned(**changes):
    return fsjax.schedule(print_shop(**changes), range(4), "tardiness")


def jobs_on(plan, machine):
    return "".join(each.job for each in plan.operations if each.machine == machine)


def test_the_findings():
    lines = Findings(planned(hard_deadline=[7, None, None, 20])).lines()
    assert lines["bottleneck"] == "Cut, busy 71% of the time"
    assert lines["late"] == "1 of 4: c by 6 h"
    assert lines["latest"] == "c ends Mon 2027-03-08 12:00, due Fri 2027-03-05 14:00 (2 d 22 h on the clock)"
    assert lines["deadlines"] == "all 2 hard deadlines are kept; a has the least, 1 h to spare"
    assert (
        Findings(planned(changeover=None, family=None, family_names=None))
        .lines()["bottleneck"]
        .startswith("Press, busy")
    )


def test_the_files_order_may_break_a_rule_and_is_no_measure_under_way():
    schedule = fsjax.schedule(print_shop(hard_deadline=[None, None, None, 4]), [3, 0, 1, 2])
    assert Findings(schedule).lines()["gain"].endswith("breaks a hard rule: job 'd' misses its hard deadline")
    replanned = schedule_of_starts(schedule.instance, schedule.start, schedule._orders, begun={})
    assert "gain" not in Findings(replanned).lines()


def test_a_maximum_lag_that_is_passed_on_the_clock_is_named():
    findings = Findings(fsjax.schedule(week(max_lag=8), range(3)))
    assert findings.lines()["warning"].startswith("c waits 2 d 19 h on the clock between Saw and Paint")
    assert "--lags-on-clock" in findings.lines()["warning"]
    assert json.loads(json.dumps(findings.to_dict()))["long_waits"][0]["job"] == "c"
    assert "warning" not in Findings(fsjax.schedule(week(max_lag=8, lags_on_clock=True), range(3))).lines()


def test_a_day_is_due_on_that_day_when_the_shop_never_stops(tmp_path):
    calendar = fsjax.Calendar("2027-03-01", "h")
    instance = fsjax.Instance([[50]], due=[calendar.to_working("2027-03-02", end=True)], calendar=calendar)
    (schedule := fsjax.schedule(instance, [0])).save(path := tmp_path / "plan.xlsx")
    assert sheets(path)["Orders"][1][4] == date(2027, 3, 2)
    assert Findings(schedule).lines()["latest"].endswith("due Tue 2027-03-02 24:00")


def test_the_workbook_has_notes_downtime_and_changes(tmp_path):
    notes = {"Qty": ["007", "=1+1", "", "4"], "Start": list("wxyz"), "Machine": list("wxyz"), "From": list("wxyz")}
    schedule = planned(job_notes=notes)
    save_schedule(schedule, path := tmp_path / "plan.xlsx", standing={"moved": "none"}, changes=["=d is new"])
    book = sheets(path)
    assert book["Changes"] == [["Change"], ["=d is new"]]
    assert [row[3] for row in book["Cut"]] == ["Qty", "007", "=1+1", "4", ""]
    assert book["Orders"][0][2:4] == ["Qty", "Start (note)"]
    assert book["Orders"][2][book["Orders"][0].index("Due")] == ""
    summary = [row[:3] for row in book["Summary"]]
    assert ["Moved", "none", ""] in summary
    assert ["Press 1", datetime(2027, 3, 5, 12), datetime(2027, 3, 5, 14)] in summary
    assert fsjax.check(schedule.instance, path) == []
    assert plan_record(path).instance == schedule.instance


@pytest.mark.parametrize("suffix", [None, "xlsx", "csv", "json"])
def test_times_go_through_the_dates(suffix, tmp_path):
    plan = planned()
    if suffix:
        plan.save(plan := tmp_path / f"plan.{suffix}")
    read = read_plan(print_shop(), plan)
    assert sorted(read.operations) == sorted((*each, None, None) for each in TIMES) and not read.is_edited
    other = fsjax.Instance([[1]], job_names=["a"], calendar=fsjax.Calendar("2027-03-08 06:00", "min", shifts=SHIFTS))
    read = read_plan(other, plan)
    assert {each[:4] for each in read.operations} == {
        (*each[:2], each[2] * 60 - 480, each[3] * 60 - 480) for each in TIMES
    }
    assert jobs_on(read, "Cut") == "abdc" and not read.is_edited


@pytest.mark.parametrize("instance", [crowded(20, 1, "min", 1000), crowded(20, 2, "h", 10), week(calendar=None)])
def test_an_untouched_workbook_is_not_edited(instance, tmp_path):
    (schedule := fsjax.schedule(instance, range(instance.num_jobs))).save(path := tmp_path / "plan.xlsx")
    plan, exact = read_plan(instance, path), read_plan(instance, schedule)
    assert [each[:3] for each in plan.operations] == [each[:3] for each in exact.operations] and not plan.is_edited


@pytest.mark.parametrize(
    ("typed", "times"),
    [
        (["13:15", "8:30"], (7.25, 10.5)),
        (["6:30 am", ""], (8.5, None)),
        (["", "Mon 9:00"], (None, 11)),
        (["5.3.2027 13:30", datetime(2027, 3, 8, 9)], (7.5, 11)),
        (["-", ""], (None, None)),
    ],
)
def test_actual_times_as_the_floor_types_them(typed, times, tmp_path):
    planned().save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    book["Cut"][2][-2:] = typed
    save_edited(path, book)
    assert read_plan(print_shop(), path).operations[5] == (*TIMES[5], *times)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ([7.3, ""], "is a number"),
        (["done", ""], "is not a date"),
        (["2027-03-05", ""], "no time of day"),
        (["2027-03-05 13:00", "2027-03-05 12:00"], "before the actual start"),
    ],
)
def test_a_typed_time_that_cannot_be_read_is_pointed_to(typed, cause, tmp_path):
    planned().save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    book["Cut"][2][-2:] = typed
    save_edited(path, book)
    with pytest.raises(ValueError, match=rf"plan.xlsx: sheet 'Cut', line 3, column \d+: .*{cause}"):
        read_plan(print_shop(), path)


@pytest.mark.parametrize("has_record", [True, False])
def test_moved_rows_and_changed_starts_give_the_order(has_record, tmp_path):
    (schedule := planned()).save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    book["Cut"].insert(1, book["Cut"].pop())
    book["Press 2"][1][book["Press 2"][0].index("Start")] = datetime(2027, 3, 5, 13)
    save_edited(path, book, schedule if has_record else None)
    plan = read_plan(print_shop(), path)
    assert (jobs_on(plan, "Cut"), jobs_on(plan, "Press 2"), plan.is_edited) == ("cabd", "db", has_record)


def test_a_row_goes_to_another_machine_by_its_sheet_or_its_cell(tmp_path):
    (schedule := planned()).save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    book["Press 1"].insert(1, book["Press 2"].pop())
    book["Press 1"][-1][0] = "Press 2"
    save_edited(path, book, schedule)
    plan = read_plan(print_shop(), path)
    assert (jobs_on(plan, "Press 1"), jobs_on(plan, "Press 2")) == ("da", "bc")


def test_a_saved_result_may_have_actual_times_added(tmp_path):
    schedule = fsjax.schedule(week(), range(3))
    effort = {"status": "feasible", "lower_bound": 0, "nodes": 0, "seconds": 0, "objective": "makespan"}
    result = fsjax.Result(instance=week(), sequence=schedule.sequence, value=schedule.value, **effort)
    result.save(path := tmp_path / "result.json")
    assert read_plan(week(), path) == read_plan(week(), result)
    data = json.loads(path.read_text())
    data["operations"][0]["actual_start"] = "07:00"
    path.write_text(json.dumps(data))
    assert read_plan(week(), path).operations[0] == ("a", "Saw", 0, 8, 1, None)
