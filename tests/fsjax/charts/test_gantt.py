"""Dated Gantt charts, and the HTML page as a browser draws it."""

import html
import json
import os
import re
import shutil
import subprocess
from datetime import timedelta

import pytest

import fsjax
from fsjax._charts.dates import EPOCH, on_the_clock
from fsjax._charts.shapes import chart_of
from messy_shop import messy_schedule
from plans import HOSTILE, crowded, week

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ["headless", "disable-gpu", "no-first-run", "dump-dom", "window-size=1400,800"]
FLAGS += ["disable-background-networking", "disable-component-update", "disable-quic", "disable-sync"]
# Chromium will not start as root with its sandbox. Everyone else keeps that protection.
if hasattr(os, "geteuid") and os.geteuid() == 0:
    FLAGS.append("no-sandbox")
# Runs after the page's own script, points at every shape, zooms in, and leaves what it saw in the document.
PROBE = """<script>
const all = query => [...document.querySelectorAll(query)];
const tips = query => all("#scroll " + query).map(node => {
  node.dispatchEvent(new PointerEvent("pointermove", {bubbles: true}));
  return byId("tip").textContent;
});
const spans = query => all("#scroll " + query).map(node => node.getBBox()).map(box => [box.x, box.x + box.width]);
const ticks = () => all(".tick").map(node => [node.textContent, +node.getAttribute("x")]);
const seen = {title: document.title, heading: all("h1")[0].textContent, images: all("img").length, ticks: ticks()};
for (const kind of ["run", "changeover", "buffer", "time-off", "down", "ends-late"]) seen[kind] = spans("." + kind);
seen.tips = {run: tips(".run"), changeover: tips(".changeover"), buffer: tips(".buffer"), down: tips(".down")};
seen.stages = all("#stages div").map(node => node.textContent);
seen.legend = all("#legend span").map(node => node.textContent);
seen.paint = [getComputedStyle(all(".changeover")[0]).fill, ...all("#scroll .buffer").map(
  node => getComputedStyle(node).stroke)];
byId("zoom").value = 4;
byId("zoom").dispatchEvent(new Event("change"));
seen.zoomed = ticks();
seen.labels = all(".label").map(node => node.textContent);
add(document.body, "pre", {id: "seen"}, JSON.stringify(seen));
</script>"""


def in_browser(schedule, folder):
    if BROWSER is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("needs Chromium or Chrome on the PATH")
    fsjax.gantt(schedule, page := folder / "plan.html")
    page.write_bytes(page.read_bytes() + PROBE.encode())
    flags = [f"--{flag}" for flag in (*FLAGS, f"user-data-dir={folder}/profile")]
    # The viewer's time zone must not move the dates.
    zone = os.environ | {"TZ": "Asia/Tokyo"}
    done = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, text=True, timeout=120, env=zone)
    found = re.search(r'<pre id="seen">(.*?)</pre>', done.stdout, re.DOTALL)
    assert found, done.stderr
    return json.loads(html.unescape(found[1]))


def test_a_browser_draws_200_jobs_with_hostile_names(tmp_path):
    schedule = fsjax.schedule(instance := crowded(200), range(200))
    seen = in_browser(schedule, tmp_path)
    assert seen["title"] == seen["heading"] == f"{HOSTILE[2]}: makespan {schedule.value}"
    assert seen["images"] == 0
    assert {tip.split("\n")[0] for tip in seen["tips"]["run"]} == {f"Job {name}" for name in instance.job_names}
    assert len(set(seen["tips"]["run"])) == 600 < len(seen["run"])
    assert len(set(seen["tips"]["changeover"])) == 199 * 3
    waits = [int(re.search(r"in a buffer for (\d+) min", tip)[1]) for tip in seen["tips"]["buffer"]]
    assert sorted(waits) == sorted(schedule.in_buffer[schedule.in_buffer > 0]) != []
    assert "#changeover" in seen["paint"][0] and "none" not in seen["paint"]
    assert {"changeover", "in a buffer", "time off"} <= set(seen["legend"])
    assert len(seen["time-off"]) > 15
    for left, right in seen["run"] + seen["changeover"]:
        assert left < right and all(right < start + 0.01 or end - 0.01 < left for start, end in seen["time-off"])
    assert len(seen["zoomed"]) > 4 * len(seen["ticks"]) > 0


def test_a_browser_puts_the_dates_under_the_bars(tmp_path):
    seen = in_browser(fsjax.schedule(week(), [0, 1, 2]), tmp_path)
    start, end = seen["run"][0]  # Thursday from 06:00 to 14:00
    assert "runs on Saw from Thu 2027-03-04 06:00 to Thu 2027-03-04 14:00" in seen["tips"]["run"][0]
    at = [label for label, _ in seen["ticks"]].index("Fri 00:00")
    assert seen["ticks"][at + 1] == ["2027-03-05", pytest.approx(start + (end - start) * 18 / 8, abs=0.1)]


def test_a_browser_draws_a_floor(tmp_path):
    seen = in_browser(messy_schedule(60, job_notes={"<i>Customer": [HOSTILE[3]] * 60}), tmp_path)
    assert seen["stages"] == ["Prepress", "Print", "Dry", "Cut", "Pack"]
    assert seen["tips"]["down"][0] == "downtime on Press 1 from Tue 2027-03-02 09:00 to Tue 2027-03-02 13:00"
    assert seen["images"] == 0 and all(tip.endswith(f"<i>Customer: {HOSTILE[3]}") for tip in seen["tips"]["run"])
    assert "family: White\nmay not follow Black on Plates" in seen["tips"]["run"][0]
    assert len(seen["ends-late"]) == len({tip.split("\n")[0] for tip in seen["tips"]["run"] if "late by" in tip}) > 0
    assert {"Kraft", "hard deadline", "must come after", "machine off shift", "paused"} <= set(seen["legend"])
    assert len({label[-4:] for label in seen["labels"]}) == 60


def test_work_is_drawn_around_the_time_off():
    def shown(*times):
        return [f"{EPOCH + timedelta(days, 1):%a %H}" for days in times]

    instance = week(due=[16, -1, 10**7])
    chart = on_the_clock(chart_of(fsjax.schedule(instance, [1, 0, 2])), instance.calendar)
    spells = [["Wed 14", "Thu 06"], ["Thu 14", "Fri 06"], ["Fri 14", "Mon 06"]]
    assert [shown(*spell) for spell in chart.time_off] == spells
    sawing = [shown(bar.left, bar.right) for bar in chart.bars if bar[:3] == ("run", 0, 0)]
    assert sawing == [["Thu 08", "Thu 14"], ["Fri 06", "Fri 08"]]
    assert shown(*chart.span) == ["Wed 13", "Mon 11"]


def test_a_due_date_of_long_ago_does_not_squeeze_the_plan():
    instance = week(due=[16, -(10**5), 16])
    first, last = on_the_clock(chart_of(fsjax.schedule(instance, [1, 0, 2])), instance.calendar).span
    assert last - first < 7


def test_a_picture_has_dates_and_time_off(tmp_path):
    fsjax.gantt(fsjax.schedule(week(), [0, 1, 2]), tmp_path / "plan.svg")
    picture = (tmp_path / "plan.svg").read_text()
    assert "2027-03-05" in picture and "time off" in picture and picture.count("#e4e4e4") == 3
