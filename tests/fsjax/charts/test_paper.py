"""The pages of a PDF."""

import re

import numpy as np
import pytest

import fsjax
from fsjax._charts.dates import on_the_clock
from fsjax._charts.pagination import part_of, row_groups, windows_of
from fsjax._charts.pauses import with_pauses
from fsjax._charts.shapes import chart_of
from messy_shop import messy_schedule
from plans import week

NARROWEST = 1 / 130


def drawn(schedule):
    chart, calendar = chart_of(schedule), schedule.instance.calendar
    return with_pauses(chart if calendar is None else on_the_clock(chart, calendar))


def page_sizes(path):
    boxes = re.findall(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", path.read_bytes())
    return [tuple(round(float(points) * 25.4 / 72) for points in box) for box in boxes]


@pytest.mark.parametrize(("pages", "count"), [(None, 1), ("week", 2), ("day", 3)])
def test_a_pdf_has_a4_pages(pages, count, tmp_path):
    """The work is on Thursday, Friday and Monday. One more page lists the late job."""
    fsjax.gantt(fsjax.schedule(week(), range(3)), path := tmp_path / "plan.pdf", pages=pages)
    assert page_sizes(path) == [(297, 210)] * (count + 1)


def test_a_busy_shop_gets_a_page_for_each_working_day():
    windows = windows_of(drawn(messy_schedule()), None, NARROWEST)
    assert [window.heading[:3] for window in windows] == ["Mon", "Tue", "Wed", "Thu", "Fri", "Mon", "Tue"]
    assert [24 * (window.right - window.left) for window in windows] == pytest.approx([16] * 7)


def test_long_operations_get_a_page_for_each_week():
    instance = fsjax.Instance([[8]] * 9, calendar=week().calendar)
    windows = windows_of(drawn(fsjax.schedule(instance, range(9))), None, NARROWEST)
    assert [window.heading for window in windows] == [
        f"Mon 2027-03-{day:02} to Sun 2027-03-{day + 6:02}" for day in (1, 8, 15)
    ]


@pytest.mark.parametrize("unit", [None, "s", "min", "h", "d"])
@pytest.mark.parametrize("shifts", [None, "Mon-Fri 22:00-06:00"])
def test_the_pages_hold_all_work_once(unit, shifts):
    calendar = unit and fsjax.Calendar("2027-03-04 05:10", unit, shifts=shifts)
    instance = fsjax.Instance(np.random.default_rng(0).integers(1, 9, (100, 3)), calendar=calendar)
    chart = drawn(fsjax.schedule(instance, range(100)))
    windows = windows_of(chart, None, NARROWEST)
    parts = [part_of(chart, window, rows) for window in windows for rows in row_groups(chart, 2)]
    assert 1 < len(windows) <= 40
    shown = sum(bar.right - bar.left for part in parts for bar in part.bars)
    assert shown == pytest.approx(sum(bar.right - bar.left for bar in chart.bars))


def test_a_stage_stays_on_one_page_where_it_can():
    chart = chart_of(messy_schedule(30, hard_deadline=None))
    assert list(row_groups(chart, 6)) == [range(4), range(4, 9)]
    assert [row for rows in row_groups(chart, 2) for row in rows] == [*range(9)]


@pytest.mark.parametrize(
    ("instance", "name", "pages", "cause"),
    [
        (week(), "plan.pdf", "month", "'day' or 'week', not 'month'"),
        (week(), "plan.png", "day", "need a .pdf file"),
        (week(calendar=None), "plan.pdf", "week", "calendar"),
        (
            week(calendar=fsjax.Calendar("2027-03-04", "d"), setup=np.full((3, 2), 200)),
            "plan.pdf",
            "day",
            "more than 400",
        ),
    ],
)
def test_pages_that_cannot_be_made_are_refused(instance, name, pages, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        fsjax.gantt(fsjax.schedule(instance, range(3)), tmp_path / name, pages=pages)
    assert list(tmp_path.iterdir()) == []
