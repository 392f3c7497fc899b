"""A Gantt chart as one self-contained HTML page.

The chart is embedded as JSON and drawn by the page's script, so a job's name is never taken for markup.
"""

import html
import json
from importlib.resources import files
from string import Template

from fsjax._charts.chart import BOTTOM, TOP, Chart
from fsjax._charts.colours import ink_on
from fsjax._charts.words import descriptions, outcomes
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import unit_suffix


def gantt_page(schedule: Schedule, chart: Chart) -> str:
    instance, calendar = schedule.instance, schedule.instance.calendar
    data = vars(chart) | {
        "legend": chart.legend,
        "inks": list(map(ink_on, chart.fills)),
        "band": (TOP, BOTTOM),
        "jobs": instance.job_names,
        "machines": instance.machine_names,
        "facts": [[*outcome, *more] for outcome, more in zip(outcomes(schedule), descriptions(instance), strict=True)],
        "unit": unit_suffix(calendar),
        "usage": [each.tolist() for each in (schedule.busy, schedule.blocked, schedule.idle)],
    }
    template = Template(files("fsjax._charts").joinpath("page.html").read_text("utf-8"))
    return template.substitute(title=html.escape(chart.title), data=json.dumps(data).replace("<", "\\u003c"))
