"""Dates at the ends of the calendar, numbers beyond it, and names that files tend to mangle."""

import json
import re
import zipfile

import pytest
import xlsxwriter

import fsjax

TIMES = [[50, 90], [80, 10], [30, 0]]


def own_files_pass(schedule, folder):
    for kind in ("csv", "json", "xlsx"):
        schedule.save(path := folder / f"plan.{kind}")
        assert fsjax.check(schedule.instance, path) == [], kind


@pytest.mark.parametrize("shifts", [None, "Mon-Fri 06:00-14:00"])
@pytest.mark.parametrize(
    ("start", "unit", "has_dates"),
    [
        ("0001-01-01", "h", True),
        ("1899-12-30", "h", True),
        ("9999-12-20", "min", True),
        ("9999-12-31 13:57", "s", True),
        ("9999-12-31 23:59:59", "s", False),
        ("9999-12-20", "d", False),
    ],
)
def test_a_plan_at_an_end_of_the_calendar_is_written_and_drawn(start, unit, has_dates, shifts, tmp_path):
    calendar = fsjax.Calendar(start, unit, shifts=shifts)
    instance = fsjax.Instance(TIMES, due=[-1, 10**12, -(10**12)], calendar=calendar)
    own_files_pass(schedule := fsjax.schedule(instance, [0, 1, 2], "tardiness"), tmp_path)
    assert ("start_date" in json.loads((tmp_path / "plan.json").read_text())["operations"][0]) == has_dates
    fsjax.gantt(schedule, tmp_path / "plan.html")
    assert f'"is_dated": {json.dumps(has_dates)}' in (tmp_path / "plan.html").read_text("utf-8")
    found = {"value": schedule.value, "lower_bound": 0, "sequence": schedule.sequence, "nodes": 0, "seconds": 0}
    result = fsjax.Result(status="feasible", objective="tardiness", instance=instance, **found)
    assert ("end_date" in result.to_dict()) == has_dates == ("beyond the year 9999" not in str(result))


@pytest.mark.parametrize(("start", "unit"), [("0001-01-01", "h"), ("9999-12-31 23:57", "s")])
def test_a_picture_has_dates_at_an_end_of_the_calendar(start, unit, tmp_path):
    schedule = fsjax.schedule(fsjax.Instance(TIMES, calendar=fsjax.Calendar(start, unit)), [0, 1, 2])
    fsjax.gantt(schedule, path := tmp_path / "plan.svg")
    assert start[:8] in path.read_text("utf-8")


def test_a_start_after_the_last_shift_of_the_calendar_is_a_fault():
    instance = fsjax.Instance([[1]], calendar=fsjax.Calendar("9999-12-20", "h", shifts="06:00-14:00"))
    assert "does not work" in fsjax.check(instance, [{"job": 1, "machine": 1, "start": "9999-12-31 23:00"}])[0]


def test_the_midnight_after_the_last_day_is_refused(tmp_path):
    (path := tmp_path / "orders.csv").write_text("Job,Saw (h),Due\na,1,24:00\nb,2,12:00\n")
    with pytest.raises(ValueError, match="outside the years 1 to 9999"):
        fsjax.read(path, plan_start="9999-12-31")


@pytest.mark.parametrize(
    ("shown_as", "number", "cause"),
    [
        ("[h]:mm", 1e12, "too many for a duration"),
        (46, -1e300, "too many for a duration"),
        ("yyyy-mm-dd", -1e12, "too many for a date"),
        ("h:mm", -0.25, "negative date or time"),
        ('0 "days"', -1e12, "is negative"),
    ],
)
def test_a_cell_beyond_its_format_is_named(shown_as, number, cause, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "orders.xlsx") as book:
        page, look = book.add_worksheet(), book.add_format({"num_format": shown_as})
        for row, cells in enumerate([["Job", "Saw", "Drill"], ["a", 0.5, 0.25], ["b", 0.5, number]]):
            page.write_row(row, 0, cells, look)
    with pytest.raises(ValueError, match=f"line 3, column 3.*{cause}"):
        fsjax.read(path)


@pytest.mark.parametrize(
    "names",
    [
        ["a\rb", "a\nb", "a\r\nb", "a b", "a\tb"],
        ["a", " a", "a ", "\ta", "a\r", "\na", "a\xa0"],
        ["", " ", "\r", "\n"],
        ["=a", "'=a", "+1", "-", "@a", "'", " =a", "\r=a"],
        ["#a", "// a", "#N/A", "```", '"', "a;b;c|d", "1,5", "2,25"],
        ["\x00", "\x01a", "a\x1a", "\ufeffa", "\u2028", "\ud800"],
        ["_x000D_", "_x0041_x0042_", "<r>\r</r>", "x" * 40_000],
        ["13/1/2027", "1/13/2027", "job", "start"],
        ["1 ", "0", " 1", "2"],
    ],
    ids=range(9),
)
def test_our_own_files_pass_the_check_whatever_the_names(names, tmp_path):
    times = [[1.125 + job + k for k in range(len(names))] for job in range(len(names))]
    instance = fsjax.Instance(times, job_names=names, machine_names=names, calendar=fsjax.Calendar("2027-03-01", "h"))
    own_files_pass(fsjax.schedule(instance, range(len(names))), tmp_path)


def test_a_name_with_other_blanks_or_case_is_found_unless_it_fits_two():
    rows = [{"job": "\uff21\nb", "machine": "1\0", "start": 0}, {"job": "c", "machine": "1", "start": 1}]
    assert fsjax.check(fsjax.Instance([[1], [1]], job_names=["a\r\nb", " c"]), rows) == []
    assert "has no job 'c'" in fsjax.check(fsjax.Instance([[1]] * 3, job_names=["a\nb", " c", "c "]), rows)[0]


@pytest.mark.parametrize(
    "name", ["P&G", "R&D &[Page] &[Picture]", "&G" * 60, "&" * 99, "😀&" * 99, "x" * 300], ids=range(6)
)
def test_the_print_header_shows_the_name(name, tmp_path):
    fsjax.schedule(fsjax.Instance(TIMES, name=name), [0, 1, 2]).save(path := tmp_path / "plan.xlsx")
    with zipfile.ZipFile(path) as archive:
        header = re.search("<oddHeader>(.*)</oddHeader>", archive.read("xl/worksheets/sheet1.xml").decode())[1]
    printed = re.sub("&(.)", lambda code: "&" * (code[1] == "&"), header.replace("&amp;", "&"))
    assert printed == name if len(name) < 80 else printed == name[: max(len(printed) - 1, 60)] + "…"
