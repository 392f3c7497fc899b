"""What a chart shows of a floor: stages, downtime, hard rules and work that had begun."""

from datetime import timedelta

import numpy as np
import pytest

import fsjax
from fsjax._charts.dates import EPOCH, on_the_clock
from fsjax._charts.labels import row_names, short_labels
from fsjax._charts.pauses import with_pauses
from fsjax._charts.shapes import chart_of
from fsjax._charts.words import descriptions, outcomes
from fsjax._core.schedule import schedule_of_starts
from messy_shop import messy_schedule
from plans import week


def test_machines_are_grouped_and_a_job_has_one_bar_in_each_stage():
    chart = chart_of(messy_schedule(30))
    assert chart.stages == [("Prepress", 0, 1), ("Print", 1, 3), ("Dry", 3, 4), ("Cut", 4, 7), ("Pack", 7, 9)]
    for _, top, bottom in chart.stages:
        assert sorted(bar.job for bar in chart.bars if bar.kind == "run" and top <= bar.machine < bottom) == [
            *range(30)
        ]
    assert [row for row in chart.rows if "unbroken" in row] == ["Oven\n(unbroken)"]
    assert chart_of(fsjax.schedule(week(), range(3))).stages == []


@pytest.mark.parametrize("step", [1, 0.5])
def test_an_operation_pauses_for_downtime(step):
    spells = (np.array([(2, 5), (6, 7), (50, 60)]) * step).tolist()
    chart = with_pauses(chart_of(fsjax.schedule(fsjax.Instance([[4 * step]], downtime=[spells]), [0])))
    assert [(bar.left / step, bar.right / step) for bar in chart.bars] == [(0, 2), (5, 6), (7, 8)]
    assert [[stop.left, stop.right] for stop in chart.stops] == spells[:2]
    assert [list(line.x) for line in chart.lines if line.kind == "pause"] == spells[:2]
    assert [line.x for line in chart.lines if line.kind == "critical"] == [bar[3:5] for bar in chart.bars]


def test_a_machines_own_shifts_differ_from_its_downtime():
    def shown(shape):
        return " to ".join(f"{EPOCH + timedelta(days, 1):%a %H}" for days in (shape.left, shape.right))

    arguments = {"calendar": week().calendar, "machine_shifts": ["06:00-12:00"], "downtime": [[(1, 2), (7, 9)]]}
    instance = fsjax.Instance([[7]], **arguments)
    chart = with_pauses(on_the_clock(chart_of(fsjax.schedule(instance, [0])), instance.calendar))
    assert list(map(shown, chart.bars)) == ["Thu 06 to Thu 07", "Thu 08 to Thu 12", "Fri 07 to Fri 09"]
    assert {shown(stop): stop.kind for stop in chart.stops} == {
        "Thu 07 to Thu 08": "down",
        "Thu 12 to Thu 13": "off shift",
        "Thu 13 to Thu 14": "down",
        "Fri 06 to Fri 07": "down",
    }


def test_late_jobs_are_marked_and_families_share_a_colour():
    chart = chart_of(schedule := messy_schedule(60, due=[None, 100, 10**4] * 20))
    assert [mark.job for mark in chart.marks if mark.kind == "ends late"] == [*range(1, 60, 3)]
    assert "due dates" not in chart.rows and chart.span == (0, schedule.end.max())
    assert len({fill for _, fill in chart.families}) == 5
    assert chart.fills == [chart.families[family][1] for family in schedule.instance.family]


def test_hard_rules_are_drawn_and_put_in_words():
    rules = {"hard_deadline": [None, 4, 99], "after": [("a", "c")], "changeover": [[0, 0, 0], [None, 0, 0], [0, 0, 0]]}
    instance = fsjax.Instance([[1, 2], [1, 1], [2, 1]], job_names=["a", "b", "c"], due=[None, 3, None], **rules)
    chart = chart_of(schedule := fsjax.schedule(instance, range(3)))
    assert [(line.x, int(line.y[0]), int(line.y[1])) for line in chart.lines if line.kind == "after"] == [
        ((3, 3), 1, 0)
    ]
    assert [(mark.kind, mark.x, mark.label) for mark in chart.marks if mark.label] == [("deadline", 4, "b")]
    assert chart.span == (0, 6) and chart.captions == ["Forbidden changeovers: b → a"]
    assert outcomes(schedule) == [
        ["completes at 3", "must come before c"],
        ["completes at 4", "due at 3, late by 1", "hard deadline at 4"],
        ["completes at 6", "hard deadline at 99, met by 93", "must come after a"],
    ]
    assert descriptions(instance) == [["may not follow b"], [], []]


def test_lateness_is_also_given_on_the_clock():
    late = outcomes(fsjax.schedule(week(due=[None, None, 16]), range(3)))[2][1]
    assert late == "due at Fri 2027-03-05 14:00, late by 8 h of work (3 d on the clock)"
    nonstop = week(due=[None, None, 18], calendar=fsjax.Calendar("2027-03-04 06:00", "h"))
    assert outcomes(fsjax.schedule(nonstop, range(3)))[2][1] == "due at Thu 2027-03-04 24:00, late by 6 h"


def test_what_had_begun_is_drawn_as_reported(tmp_path):
    instance = fsjax.Instance([[2], [2]], downtime=[[(0, 4)]], hard_deadline=[None, 5])
    facts = {"begun": {(0, 0): 3}, "may_break_hard_rules": True}
    chart = with_pauses(chart_of(schedule := schedule_of_starts(instance, np.array([[1], [4]]), [[0, 1]], **facts)))
    assert [bar[:5] for bar in chart.bars] == [("begun", 0, 0, 1, 3), ("run", 1, 0, 4, 6)]
    fsjax.gantt(schedule, path := tmp_path / "plan.svg")
    assert all(f"<!-- {label} -->" in path.read_text() for label in ("had begun", "downtime", "hard deadline, missed"))


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["PO-2027-004123", "PO-2027-004124", "RUSH"], ["…4123", "…4124", "RUSH"]),
        (["PO-2027-004123", "PO-2027-014123"], ["…04123", "…14123"]),
        (["PO-004123 (rev A)", "PO-004124 (rev A)"], ["…4123…", "…4124…"]),
        (["Acme brochure", "Zenith poster"], ["Acme…", "Zeni…"]),
        (["Customer order A/1 of the spring", "Customer order B/1 of the spring", "x"], ["№1", "№2", "x"]),
        (["1", "2"], ["1", "2"]),
    ],
)
def test_labels_keep_what_tells_names_apart(names, labels):
    assert short_labels(names) == labels


def test_long_machine_names_keep_their_ends():
    assert [name[-2:] for name in row_names([f"Heidelberg Speedmaster XL {k}" for k in (1, 2)])] == [" 1", " 2"]
