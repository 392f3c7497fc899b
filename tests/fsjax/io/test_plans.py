"""What a planner gets back: the workbook, dated timetables, the summary and the template."""

import json
import zipfile
from datetime import datetime

import numpy as np
import pytest
from typer.testing import CliRunner

import fsjax
from fsjax._cli import app
from fsjax._util.workbook import Sheet, sheet_names, to_workbook
from plans import HOSTILE, crowded, sheets, week


def march(day, hour):
    return datetime(2027, 3, day, hour)


def result_of(instance, sequence, objective="makespan", **more):
    value = fsjax.schedule(instance, sequence, objective).value
    effort = {"status": "feasible", "lower_bound": 0, "nodes": 0, "seconds": 0}
    return fsjax.Result(
        instance=instance, objective=objective, sequence=np.array(sequence), value=value, **effort, **more
    )


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_workbook_has_dates_lateness_and_changeovers(tmp_path):
    result_of(week(), [0, 1, 2]).save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    assert list(book) == ["Summary", "Orders", "Saw", "Paint"]
    assert ["Late", "1 of 3: b by 8 h"] in [row[:2] for row in book["Summary"]]
    assert book["Orders"] == [
        ["Place", "Job", "Start", "End", "Due", "Late by (h)", "Late on the clock"],
        [1, "a", march(4, 6), march(5, 10), march(5, 14), 0, ""],
        [2, "b", march(5, 6), march(5, 14), march(4, 14), 8, "1 d"],
        [3, "c", march(5, 8), march(8, 14), march(8, 14), 0, ""],
    ]
    assert [row[-2:] for row in book["Paint"]] == [["Actual start", "Actual end"], *[["", ""]] * 3]
    assert [row[:-2] for row in book["Paint"]] == [
        ["Machine", "Place", "Job", "Changeover from", "Changeover (h)", "Changeover starts", "Start", "End"],
        ["Paint", 1, "a", "", "", "", march(5, 6), march(5, 10)],
        ["Paint", 2, "b", "a", 2, march(5, 10), march(5, 12), march(5, 14)],
        ["Paint", 3, "c", "b", 3, march(8, 6), march(8, 9), march(8, 14)],
    ]
    page = zipfile.ZipFile(path).read("xl/worksheets/sheet4.xml").decode()
    assert all(part in page for part in ('state="frozen"', 'fitToPage="1"', 'customWidth="1"'))


def test_names_stay_text(tmp_path):
    fsjax.schedule(crowded(len(HOSTILE)), range(len(HOSTILE))).save(path := tmp_path / "plan.xlsx")
    assert [row[1] for row in sheets(path)["Orders"][1:]] == HOSTILE
    archive = zipfile.ZipFile(path)
    assert not any(b"<f" in archive.read(part) for part in archive.namelist() if "worksheets" in part)


def test_sheet_names_are_legal_and_unique():
    wishes = ["Orders", "ORDERS", "History", "a/b", "a:b", "'q'", "", "\n", "x" * 40, "x" * 41, "😀" * 20]
    legal = ["Orders", "ORDERS (2)", "History (2)", "a-b", "a-b (2)", "q", "Sheet", "Sheet (2)"]
    assert sheet_names(wishes) == [*legal, "x" * 31, "x" * 27 + " (2)", "😀" * 15]


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json"])
@pytest.mark.parametrize(
    "instance",
    [
        crowded(30),
        crowded(30, 1, "min", 1000),
        crowded(30, 2, "h", 7),
        crowded(30, 3, "s", 10),
        week(calendar=None),
        week(calendar=fsjax.Calendar("2027-03-04", "d"), due=[1, 2, 2_911_651]),
        week(skip=[[True, False]] * 3, machine_names=["Orders", "Start"]),
        week().replace(processing=[[8, 0], [0, 0], [8, 0]], changeover=None),
    ],
    ids=["minutes", "thousandths", "sevenths", "tenths", "undated", "midnights", "skips", "no-time"],
)
def test_check_reads_a_plan_back(instance, suffix, tmp_path):
    fsjax.schedule(instance, range(instance.num_jobs)).save(path := tmp_path / f"plan.{suffix}")
    assert fsjax.check(instance, path) == []
    assert fsjax.check(instance.replace(processing=instance.processing + 2), path) != []


def test_check_finds_an_edit_on_a_machines_sheet(tmp_path):
    fsjax.schedule(week(), [0, 1, 2]).save(path := tmp_path / "plan.xlsx")
    book = sheets(path)
    book["Paint"][2][-4:-2] = march(5, 11), march(5, 13)
    book["Saw"][2][-4] = march(4, 20)
    path.write_bytes(to_workbook([Sheet(*each) for each in book.items()]))
    assert fsjax.check(week(), path) == [
        "sheet 'Saw', line 3: the start is Thu 2027-03-04 20:00, when the shop does not work",
        "job 'b' must start its changeover on machine 'Paint' at Fri 2027-03-05 09:00, while job 'a' runs on it; "
        "it is free at Fri 2027-03-05 10:00",
    ]
    with pytest.raises(ValueError, match="no calendar: give --plan-start"):
        fsjax.check(week(calendar=None), path)


def test_a_csv_files_dates_must_agree_with_its_numbers(tmp_path):
    fsjax.schedule(week(), [0, 1, 2]).save(path := tmp_path / "plan.csv")
    path.write_text(path.read_text().replace("2027-03-08 09:00:00", "2027-03-08 10:00:00"))
    assert fsjax.check(week(), path) == [
        "line 7: the start is Mon 2027-03-08 10:00, but also the time 19, which is Mon 2027-03-08 09:00"
    ]


def test_typed_dates_need_their_order():
    instance = fsjax.Instance([[2]], calendar=week().calendar)
    rows = [{"job": "1", "machine": "1", "start": "4/3/2027 6:00", "end": "4/3/2027 8:00"}]
    assert fsjax.check(instance, rows, date_order="dmy") == []
    with pytest.raises(ValueError, match="--date-order"):
        fsjax.check(instance, rows)


def test_the_summary_has_the_gain_the_bottleneck_and_the_late_jobs():
    result = result_of(week(), [1, 0, 2])
    assert str(result).splitlines()[4:8] == [
        "dates        Thu 2027-03-04 06:00 to Mon 2027-03-08 11:00",
        "gain         3 (12.5%) over the order in the file, which gives 24",
        "bottleneck   Saw, busy 76% of the time",
        "late         none",
    ]
    data = json.loads(json.dumps(result_of(week(), [0, 1, 2]).to_dict()))
    assert (data["late"], data["end_date"]) == ([{"job": "b", "by": 8}], "2027-03-08 14:00:00")
    assert "none: the order in the file gives 52, which is better" in str(result_of(week(), [0, 2, 1], "flowtime"))


def test_the_files_order_gets_the_same_prefix():
    result = result_of(week(), [2, 1, 0], "flowtime", prefix=(2,))
    # In the order c, a, b the jobs complete at 11, 18 and 22.
    assert result.to_dict()["file_order_value"] == 51
    assert "the order in the file after the prefix" in str(result)


def test_the_template_is_read_whole_and_is_not_replaced_unasked(tmp_path):
    run("template", path := tmp_path / "orders.xlsx")
    instance = fsjax.read(path)
    assert {"setup", "removal", "min_lag", "max_lag", "changeover", "skip", "calendar"} <= instance.to_dict().keys()
    assert {"stage", "downtime", "unbroken", "available", "hard_deadline", "after"} <= instance.to_dict().keys()
    assert instance.processing[0].tolist() == [90, 70, 56, 95]
    assert instance.changeover[:, 0, 1].tolist() == [10, 10, 10, np.inf]
    assert instance.reading.count("not used") == 2 and "sheet 'Notes' not used" in instance.reading
    assert fsjax.schedule(instance, [1, 3, 2, 0, 4]).visits.sum() == 14
    path.write_text("mine")
    with pytest.raises(ValueError, match="--force"):
        run("template", path)
    assert path.read_text() == "mine"
    run("template", path, "--force")
    assert fsjax.read(path) == instance


@pytest.mark.parametrize("command", ["solve", "evaluate"])
@pytest.mark.parametrize("target", ["orders.xlsx", "link.xlsx", "due.xlsx"])
def test_no_input_is_overwritten(command, target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "orders.xlsx", "due.xlsx":
        (tmp_path / name).write_text("mine")
    (tmp_path / "link.xlsx").symlink_to("orders.xlsx")
    with pytest.raises(ValueError, match="is the input"):
        run(command, "orders.xlsx:Orders", "--job-data", "due.xlsx", "--output", tmp_path / target)
    assert (tmp_path / target).read_text() == "mine"


def test_a_lag_after_the_last_machine_is_refused_with_the_machines_order(tmp_path):
    (path := tmp_path / "orders.csv").write_text("Job,Paint,Saw,Min lag Saw\na,41,17,5\nb,23,38,9\n")
    with pytest.raises(ValueError, match=r"would follow the last machine.*Paint, Saw"):
        fsjax.read(path)
