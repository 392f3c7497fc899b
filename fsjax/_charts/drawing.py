"""Draws a chart on a matplotlib figure. Lengths are in inches, and sizes of text in points.

The margins are worked out here, because the choice of labels and of pages needs to know the room beforehand.
"""

import math
import textwrap
from typing import Any

from fsjax._charts.chart import BOTTOM, RUNS, TOP, Bar, Chart, Stop
from fsjax._charts.colours import ink_on
from fsjax._charts.figures import BLUE, GREY, RED, shortened
from fsjax._charts.time_axis import put_dates

_DARK, _ALARM, _VIOLET = "#444444", "#C00000", "#5B2A86"
_HATCHES = {"changeover": "xxxxx", "setup": "/////", "removal": "\\\\\\\\\\", "blocked": "....."}
_BOXES: dict[str, dict[str, Any]] = {
    "time off": {"facecolor": "#E4E4E4", "linewidth": 0, "zorder": 0},
    "off shift": {"facecolor": "#CFD8E6", "linewidth": 0, "zorder": 0},
    "down": {"facecolor": "#8C8C8C", "edgecolor": "white", "hatch": "///", "linewidth": 0},
    "run": {"edgecolor": _DARK, "linewidth": 0.4},
    "begun": {"facecolor": "#DDDDDD", "edgecolor": "black", "linewidth": 0.9, "linestyle": "--"},
} | {
    kind: {"facecolor": "white", "edgecolor": _DARK, "linewidth": 0.4, "hatch": hatch}
    for kind, hatch in _HATCHES.items()
}
_STROKES: dict[str, dict[str, Any]] = {
    "buffer": {"color": "#777777", "linewidth": 2.5},
    "lag": {"color": "#555555", "linewidth": 0.8, "linestyle": "--"},
    "pause": {"color": "black", "linewidth": 1.2, "linestyle": ":"},
    "critical": {"color": "black", "linewidth": 3},
    "after": {"color": _VIOLET, "linewidth": 0.7, "alpha": 0.7},
    "on time": {"color": BLUE, "linewidth": 0.8},
    "late": {"color": RED, "linewidth": 0.8},
}
_LINE_ENDS = {"after": "o", "on time": "o", "late": "X"}
_MARKS = {"ends late": ("v", _ALARM), "deadline": ("d", "black"), "missed deadline": ("s", _ALARM)}
_TEXT, _UPRIGHT, _SMALLEST = 8, 7, 5
# A letter's usual width, and the least width of a bar with an upright label, for each point of the text's size.
_LETTER, _LINE = 0.66 / 72, 0.85 / 72
# Printers cannot reach the edge of the paper.
MARGIN = 0.35
_RIGHT_MARGIN = MARGIN + 0.25  # The last tick's label overhangs the axes.
_TITLE, _TICKS, _TEXT_LINE, _TALLEST_ROW = 0.3, 0.45, 0.17, 1.0
NARROWEST_LABELLED = _LINE * (_SMALLEST + 1)
# Each label takes about a millisecond, and so many are more than anyone reads in one picture.
_MOST_LABELS = 3000


def _width_of(texts: list[str], size: float = _TEXT) -> float:
    return size * _LETTER * max((len(line) for text in texts for line in text.split("\n")), default=0)


def _left_margin(chart: Chart) -> float:
    stages = _width_of([stage.title for stage in chart.stages], _TEXT + 1) + 0.1 * bool(chart.stages)
    return MARGIN + stages + _width_of(chart.rows) + 0.1


def _footer(chart: Chart, width: float) -> tuple[int, list[str], float]:
    """The legend's number of columns, the lines of the captions, and the height of both."""
    entries, room = [*(name for name, _ in chart.families), *chart.legend.values()], width - 2 * MARGIN
    columns = max(int(room / (_width_of(entries) + 0.45)), 1)
    letters = int(room / (_TEXT * _LETTER))
    lines = [line for text in chart.captions for line in textwrap.wrap(shortened(text, 3 * letters), letters)]
    return columns, lines, _TEXT_LINE * (math.ceil(len(entries) / columns) + len(lines))


def room_for_bars(chart: Chart, width: float, height: float) -> tuple[float, float]:
    """The width and height that a figure of this size leaves for the rows."""
    return width - _left_margin(chart) - _RIGHT_MARGIN, height - 2 * MARGIN - _TITLE - _TICKS - _footer(chart, width)[2]


def row_height_for(chart: Chart) -> float:
    """The least height of a row in which the usual label can stand upright."""
    usual = sorted(chart.labels, key=len)[len(chart.labels) * 9 // 10]
    return max(_width_of([usual], _SMALLEST + 1) / (BOTTOM - TOP), 0.25)


def height_for(chart: Chart, width: float) -> float:
    """The height of a figure that holds all rows."""
    return max(row_height_for(chart), 0.5) * len(chart.rows) - room_for_bars(chart, width, 0)[1]


def draw_chart(figure: Any, chart: Chart, rows: range) -> None:
    """Fill the figure with these rows of the chart."""
    width, height = figure.get_size_inches()
    (across, down), (first, last) = room_for_bars(chart, width, height), chart.span
    down, top = min(down, _TALLEST_ROW * len(rows)), height - MARGIN - _TITLE
    axes = figure.add_axes((_left_margin(chart) / width, (top - down) / height, across / width, down / height))
    axes.set_title(chart.title, fontsize=11, y=1)
    axes.set_yticks([row + 0.5 for row in rows], chart.rows[rows.start : rows.stop])
    axes.tick_params(labelsize=_TEXT)
    axes.grid(axis="x", color=GREY, linewidth=0.4)
    if chart.is_dated:
        put_dates(axes, chart.span, int(1.2 * across))
    else:
        axes.set_xlabel("time", fontsize=_TEXT)
    margin = (last - first) / 200
    axes.set(xlim=(first - margin, last + margin), ylim=(rows.stop, rows.start), axisbelow=True)
    _draw_stages(axes, chart, rows, (_left_margin(chart) - MARGIN) / across)
    _draw_boxes(axes, chart, across / (last - first))
    _draw_labels(axes, chart, across / (last - first), down / len(rows) * (BOTTOM - TOP))
    _draw_lines(axes, chart)
    _draw_marks(axes, chart)
    _draw_footer(figure, chart, top - down - _TICKS)


def _draw_stages(axes: Any, chart: Chart, rows: range, overhang: float) -> None:
    """Each stage's title, and a rule below it. They begin left of the axes, by `overhang` times its width."""
    place = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    for title, top, bottom in chart.stages:
        top, bottom = max(top, rows.start), min(bottom, rows.stop)
        if top < bottom:
            axes.text(-overhang, (top + bottom) / 2, title, va="center", weight="bold", fontsize=_TEXT, **place)
            axes.plot([-overhang, 1], [bottom, bottom], color=_DARK, linewidth=0.6, **place)


def _corners(left: float, right: float, top: float, bottom: float) -> list[tuple[float, float]]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _box(shape: Bar | Stop) -> list[tuple[float, float]]:
    top, bottom = (TOP, BOTTOM) if isinstance(shape, Bar) else (0, 1)
    return _corners(shape.left, shape.right, shape.machine + top, shape.machine + bottom)


def _draw_boxes(axes: Any, chart: Chart, inches_per_time: float) -> None:
    """Each kind is one matplotlib collection, because thousands of separate patches are slow to draw."""
    from matplotlib.collections import PolyCollection

    lengths = sorted(bar.right - bar.left for bar in chart.bars if bar.kind in RUNS) or [0]
    # Outlines would hide the colours of thin bars.
    are_thin = lengths[len(lengths) // 2] * inches_per_time < 0.03
    shapes: list[Bar | Stop] = [*chart.stops, *chart.bars]
    for kind, look in _BOXES.items():
        boxes = [_box(shape) for shape in shapes if shape.kind == kind]
        if kind == "time off":
            boxes = [_corners(*spell, 0, len(chart.rows)) for spell in chart.time_off]
        if kind in RUNS:
            fills = [chart.fills[bar.job] + "4D" * (kind == "begun") for bar in chart.bars if bar.kind == kind]
            look = look | {"facecolor": fills}  # 4D is an opacity of 30 %.
        if are_thin:
            look = look | {"linewidth": 0}
        if boxes:
            axes.add_collection(PolyCollection(boxes, **look), autolim=False)


def _draw_labels(axes: Any, chart: Chart, inches_per_time: float, bar_height: float) -> None:
    """The job's name if it fits, or else its short label, which stands upright in a narrow bar."""
    labels = []
    for bar in (bar for bar in chart.bars if bar.kind in RUNS):
        room, short = (bar.right - bar.left) * inches_per_time, chart.labels[bar.job]
        level = [text for text in (chart.names[bar.job], short) if _width_of([text]) + 0.02 <= room]
        upright = min(_UPRIGHT, room / _LINE, bar_height / _width_of([short or " "], 1))
        if level:
            labels.append((bar, level[0], _TEXT, 0))
        elif upright >= _SMALLEST:
            labels.append((bar, short, int(upright), 90))
    for bar, text, size, rotation in labels if len(labels) <= _MOST_LABELS else ():
        ink = ink_on(chart.fills[bar.job]) if bar.kind == "run" else "black"
        look = {"fontsize": size, "color": ink, "rotation": rotation, "rotation_mode": "anchor"}
        axes.text((bar.left + bar.right) / 2, bar.machine + 0.5, text, ha="center", va="center_baseline", **look)


def _draw_lines(axes: Any, chart: Chart) -> None:
    from matplotlib.collections import LineCollection

    for kind, stroke in _STROKES.items():
        if not (lines := [line for line in chart.lines if line.kind == kind]):
            continue
        look: dict[str, Any] = stroke | (
            {"color": [chart.fills[line.job] for line in lines]} if kind == "buffer" else {}
        )
        segments = [list(zip(line.x, line.y, strict=True)) for line in lines]
        axes.add_collection(LineCollection(segments, **look), autolim=False)
        if kind in _LINE_ENDS:
            x, y = [line.x[1] for line in lines], [line.y[1] for line in lines]
            axes.scatter(x, y, 24, stroke["color"], marker=_LINE_ENDS[kind], linewidths=0, zorder=3)


def _draw_marks(axes: Any, chart: Chart) -> None:
    for kind, (marker, colour) in _MARKS.items():
        if marks := [mark for mark in chart.marks if mark.kind == kind]:
            x, y = [mark.x for mark in marks], [mark.y for mark in marks]
            axes.scatter(x, y, 30, colour, marker=marker, linewidths=0, zorder=3)
    for mark in (mark for mark in chart.marks if mark.label):
        side = 1 if mark.x < sum(chart.span) / 2 else -1
        place = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "center"}
        axes.annotate(mark.label, (mark.x, mark.y), (5 * side, 0), fontsize=_UPRIGHT, **place)


def _symbol(kind: str) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if kind in _BOXES:
        return Patch(**_BOXES[kind])
    if kind in _MARKS:
        return Line2D([], [], marker=_MARKS[kind][0], color=_MARKS[kind][1], linestyle="", markersize=5)
    return Line2D([], [], marker=_LINE_ENDS.get(kind, ""), markersize=4, **_STROKES[kind])


def _draw_footer(figure: Any, chart: Chart, top: float) -> None:
    from matplotlib.patches import Patch

    width, height = figure.get_size_inches()
    columns, captions, footer = _footer(chart, width)
    symbols = [*(Patch(facecolor=fill, **_BOXES["run"]) for _, fill in chart.families), *map(_symbol, chart.legend)]
    if symbols:
        look = {"ncols": columns, "frameon": False, "fontsize": _TEXT, "borderpad": 0, "borderaxespad": 0}
        legend = figure.legend(
            symbols, ["?"] * len(symbols), loc="upper center", bbox_to_anchor=(0.5, top / height), **look
        )
        # Matplotlib would leave out a family whose name begins with an underscore.
        entries = *(name for name, _ in chart.families), *chart.legend.values()
        for text, entry in zip(legend.get_texts(), entries, strict=True):
            text.set_text(entry)
    if captions:
        figure.text(0.5, (top - footer) / height, "\n".join(captions), ha="center", va="bottom", fontsize=_TEXT)
