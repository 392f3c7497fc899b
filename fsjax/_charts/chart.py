"""What a Gantt chart is made of. The HTML page and the pictures both draw this.

The x axis is time. The y axis points down, and machine k has the row from y = k to k + 1.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

TOP, BOTTOM = 0.16, 0.84
# The kinds of bar that are operations.
RUNS = "run", "begun"
LEGEND = {
    "begun": "had begun",
    "changeover": "changeover",
    "setup": "setup",
    "removal": "removal",
    "blocked": "blocked",
    "buffer": "in a buffer",
    "lag": "lag",
    "pause": "paused",
    "critical": "critical path",
    "after": "must come after",
    "on time": "due date, met",
    "late": "due date, missed",
    "ends late": "ends late",
    "deadline": "hard deadline",
    "missed deadline": "hard deadline, missed",
    "down": "downtime",
    "off shift": "machine off shift",
    "time off": "time off",
}


class Bar(NamedTuple):
    kind: str  # one of `RUNS`, "changeover", "setup", "removal" or "blocked"
    job: int
    machine: int
    left: float
    right: float
    during: str = ""  # in words, where `left` and `right` are not the times to show


class Line(NamedTuple):
    kind: str  # "buffer", "lag", "pause", "critical", "after", or from a completion to its due date "on time" or "late"
    job: int
    x: tuple[float, float]
    y: tuple[float, float]
    wait: float = 0  # the working time that a lag or a stay in a buffer lasts


class Mark(NamedTuple):
    kind: str  # "ends late", "deadline" or "missed deadline"
    job: int
    x: float  # on the clock, it counts as an end
    y: float
    label: str = ""


class Stop(NamedTuple):
    """A spell in which one machine does not work, although the shop does."""

    kind: str  # "down" or "off shift"
    machine: int
    left: float
    right: float
    during: str = ""


class Stage(NamedTuple):
    title: str
    top: int  # its first row
    bottom: int  # the row after its last


@dataclass(frozen=True, kw_only=True)
class Chart:
    """All that a Gantt chart shows. `span` is the range of its time axis."""

    title: str
    span: tuple[float, float]
    rows: list[str]  # the machines, and then perhaps due dates and hard deadlines
    stages: list[Stage]  # none on a plain line
    bars: list[Bar]
    lines: list[Line]
    marks: list[Mark]
    stops: list[Stop]
    names: list[str]  # by job
    labels: list[str]  # by job, for a bar that is too short for the name
    fills: list[str]  # by job
    families: list[tuple[str, str]]  # name and fill, if each has a colour of its own
    captions: list[str]  # what no shape says
    time_off: list[tuple[float, float]] = field(default_factory=list)
    is_dated: bool = False  # whether x counts days on the wall clock, and not working time

    @property
    def legend(self) -> dict[str, str]:
        kinds = {shape.kind for shapes in (self.bars, self.lines, self.marks, self.stops) for shape in shapes}
        kinds.update(["time off"] * bool(self.time_off))
        return {kind: label for kind, label in LEGEND.items() if kind in kinds}
