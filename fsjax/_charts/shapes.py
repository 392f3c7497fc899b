"""The bars and lines of a Gantt chart, which the HTML page and the pictures both draw.

The x axis is time. The y axis points down, and machine k has the row from y = k to k + 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fsjax._charts.figures import BLUE, GREEN, ORANGE, PINK, SKY, YELLOW, shortened
from fsjax._core.schedule import Schedule

# Colours only tell neighbours apart and follow a job down the machines. Kinds differ by pattern, and lateness by shape.
_FILLS = SKY, ORANGE, GREEN, YELLOW, BLUE, PINK
TOP, BOTTOM = 0.16, 0.84
# Jobs that wait in a buffer are drawn in this band, between the rows of the two machines.
_BUFFER_TOP, _BUFFER_HEIGHT = 0.93, 0.2
LEGEND = {
    "changeover": "changeover",
    "setup": "setup",
    "removal": "removal",
    "blocked": "blocked",
    "buffer": "in a buffer",
    "lag": "lag",
    "critical": "critical path",
    "on time": "due date, met",
    "late": "due date, missed",
    "time off": "time off",
}


class Bar(NamedTuple):
    kind: str  # "run", "changeover", "setup", "removal" or "blocked"
    job: int
    machine: int
    left: float
    right: float
    during: str = ""  # in words, where `left` and `right` are not the times to show


class Line(NamedTuple):
    kind: str  # "buffer", "lag", "critical", or from a completion to its due date "on time" or "late"
    job: int
    x: tuple[float, float]
    y: tuple[float, float]
    wait: float = 0  # the working time that a lag or a stay in a buffer lasts


@dataclass(frozen=True)
class Chart:
    """All that a Gantt chart shows. `span` is the range of its time axis."""

    title: str
    bars: list[Bar]
    lines: list[Line]
    fills: list[str]  # by job
    span: tuple[float, float]
    rows: list[str]  # the machines, and then one for due dates
    time_off: list[tuple[float, float]] = field(default_factory=list)
    is_dated: bool = False  # whether x counts days on the wall clock, and not working time

    @property
    def legend(self) -> dict[str, str]:
        kinds = {bar.kind for bar in self.bars} | {line.kind for line in self.lines}
        kinds.update(["time off"] * bool(self.time_off))
        return {kind: label for kind, label in LEGEND.items() if kind in kinds}


def ink_on(fill: str) -> str:
    """The colour of text that can be read on that fill."""
    return "white" if fill == BLUE else "black"


def _lags(schedule: Schedule) -> Iterator[Line]:
    """A line from an operation to the job's next, where a lag other than no-wait lies between them."""
    model, start, end = schedule.instance._model, schedule.start.tolist(), schedule.end.tolist()
    for job, visits in enumerate(schedule.visits):
        for k, then in pairwise(np.flatnonzero(visits).tolist()):
            gaps = job, slice(k, then)
            if model.min_lag[gaps].any() or (model.limited[gaps].all() and model.max_lag[gaps].any()):
                x = end[job][k], start[job][then]
                yield Line("lag", job, x, (k + BOTTOM, then + TOP), x[1] - x[0])


def _waits_in_buffers(schedule: Schedule) -> Iterator[Line]:
    """A line for each wait in a limited buffer. Jobs that wait at the same time get different heights."""
    start, leave = schedule.start.tolist(), schedule.leave.tolist()
    for k, waits in enumerate(schedule.in_buffer.T):
        taken_until: list[float] = []  # by place in the buffer
        place_of = {}
        for job in filter(waits.__getitem__, schedule._orders[k].tolist()):
            place = next((at for at, until in enumerate(taken_until) if until <= leave[job][k]), len(taken_until))
            place_of[job], taken_until[place : place + 1] = place, [start[job][k + 1]]
        for job, place in place_of.items():
            height = k + _BUFFER_TOP + _BUFFER_HEIGHT * (place + 0.5) / len(taken_until)
            yield Line("buffer", job, (leave[job][k], start[job][k + 1]), (height, height), waits[job].item())


def chart_of(schedule: Schedule) -> Chart:
    instance = schedule.instance
    (n, m), places = instance.processing.shape, np.argsort(schedule.sequence).tolist()
    start, end = schedule.start.tolist(), schedule.end.tolist()
    edges = np.stack(list(schedule._moments.values()), axis=-1).tolist()
    bars = [
        Bar(kind, job, k, *edges[job][k][index : index + 2])
        for job, k in np.ndindex(n, m)
        for index, kind in enumerate(("changeover", "setup", "run", "blocked", "removal"))
        if edges[job][k][index + 1] > edges[job][k][index]
    ]
    lines = [*_waits_in_buffers(schedule), *_lags(schedule)]
    if schedule.objective == "makespan":
        lines += [
            Line("critical", job, (start[job][k], end[job][k]), (k + BOTTOM + 0.04,) * 2)
            for job, k in schedule.critical_path
        ]
    for job, due in enumerate([] if instance.due is None else instance.due.tolist()):
        height = m + 0.1 + 0.8 * (places[job] + 0.5) / n
        lines.append(Line("late" if end[job][-1] > due else "on time", job, (end[job][-1], due), (height, height)))
    times = [0, float(schedule.removal_end.max()), *(x for line in lines for x in line.x)]
    # With many jobs a colour for each is only noise, while bands of jobs show the flow.
    band = 1 if n <= 60 else n // 24
    title = f"{shortened(instance.name, 60) + ': ' if instance.name else ''}{schedule.objective} {schedule.value}"
    rows = [shortened(name, 20) for name in instance.machine_names] + ["due dates"] * (instance.due is not None)
    fills = [_FILLS[place // band % len(_FILLS)] for place in places]
    return Chart(title, bars, lines, fills, (min(times), max(*times, min(times) + 1e-6)), rows)
