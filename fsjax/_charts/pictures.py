"""Charts as PNG, SVG or PDF."""

import os
from datetime import UTC, datetime, time, timedelta
from importlib import import_module
from typing import Any

from fsjax._charts.dates import EPOCH, moment_at, on_the_clock
from fsjax._charts.figures import BLUE, GREY, ORANGE, RED, check_plot, figure_at, shortened
from fsjax._charts.page import gantt_page
from fsjax._charts.shapes import BOTTOM, TOP, Bar, Chart, chart_of, ink_on
from fsjax._core.schedule import Schedule
from fsjax._reports.result import Result
from fsjax._util.output import write_atomically

_HATCHES = {"changeover": "xxxxx", "setup": "/////", "removal": "\\\\\\\\\\", "blocked": "....."}
_STROKES: dict[str, dict[str, Any]] = {
    "buffer": {"color": "#777777", "linewidth": 2.5},
    "lag": {"color": "#555555", "linewidth": 0.8, "linestyle": "--"},
    "critical": {"color": "black", "linewidth": 3},
    "on time": {"color": BLUE, "linewidth": 0.8},
    "late": {"color": RED, "linewidth": 0.8},
}
_MARKERS = {"on time": "o", "late": "X"}
_INCHES_PER_LETTER = 0.075
_TIME_OFF = "#E4E4E4"
_ROUNDING = timedelta(milliseconds=1)


def gantt(schedule: Schedule, path: str | os.PathLike[str]) -> None:
    """Draw a schedule as a Gantt chart, with its changeovers, setups, removals, blocking, lags and due dates.

    A job that waits in a limited buffer is a line of its colour between the two machines.
    For the makespan, the chart also marks the critical path. If the instance has a calendar, the axis shows dates and
    the time off is shaded.

    Args:
        schedule: The timetable, such as `result.schedule`.
        path: A `.png`, `.svg` or `.pdf` file, which needs the extra `plot`. Or an `.html` file, which is one
            self-contained page with zoom and details on hover.

    Raises:
        ValueError: If the extension is none of these, or the format needs matplotlib and it is missing.
        OSError: If the file cannot be written.
        TypeError: If `schedule` is not a `Schedule`.

    Examples:
        >>> from pathlib import Path
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> fsjax.gantt(fsjax.schedule(instance, [2, 0, 1]), "chart.html")
        >>> "makespan 27" in Path("chart.html").read_text("utf-8")
        True
    """
    if not isinstance(schedule, Schedule):
        raise TypeError(f"expected a Schedule, such as result.schedule, not {type(schedule).__name__}")
    chart = chart_of(schedule)
    if (calendar := schedule._calendar) is not None:
        chart = on_the_clock(chart, calendar)
    if check_plot(path, "html") == "html":
        return write_atomically(path, gantt_page(schedule, chart).encode(errors="replace"))
    width = min(max(10, 0.25 * schedule.instance.num_jobs), 24)
    with figure_at(path, width, min(1.6 + 0.5 * len(chart.rows), 40)) as figure:
        axes, (left, right) = figure.subplots(), chart.span
        handles = _draw_bars(axes, chart, schedule, (width - 1.5) / (right - left))
        handles |= _draw_lines(axes, chart, schedule.instance.num_jobs)
        margin = (right - left) / 100
        axes.set(xlim=(left - margin, right + margin), ylim=(len(chart.rows), 0))
        axes.set(xlabel="time", title=chart.title, axisbelow=True)
        axes.set_yticks([row + 0.5 for row in range(len(chart.rows))], chart.rows)
        axes.grid(axis="x", color=GREY, linewidth=0.4)
        if chart.is_dated:
            handles |= _draw_calendar(axes, chart, width)
        if chart.legend:
            shown = [handles[kind] for kind in chart.legend]
            figure.legend(
                shown, chart.legend.values(), loc="outside lower center", ncols=min(len(shown), 8), frameon=False
            )


def _ticks(first: datetime, last: datetime, most: int) -> list[datetime]:
    """Round moments between the two, or else those two themselves."""
    dates: Any = import_module("matplotlib.dates")  # It has no type annotations.
    locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=most)
    try:
        ends = first.replace(tzinfo=UTC), max(last, first + timedelta(seconds=5)).replace(tzinfo=UTC)
        ticks = [dates.num2date(tick, UTC).replace(tzinfo=None) for tick in locator.tick_values(*ends)]
    except (ValueError, OverflowError):
        # The locator looks beyond both ends, and so fails near the years 1 and 9999.
        return [first, last]
    return [tick for tick in ticks if max(first - tick, tick - last) <= _ROUNDING] or [first]


def _draw_calendar(axes: Any, chart: Chart, width: float) -> dict[str, Any]:
    """Put dates on the axis and shade the time off, and return the legend's symbol for it."""
    from matplotlib.patches import Patch

    ticks = _ticks(moment_at(chart.span[0]), moment_at(chart.span[1]), int(width))
    clock = (
        " %H:%M:%S" if any(tick.second for tick in ticks) else " %H:%M" * any(tick.time() != time() for tick in ticks)
    )
    axes.set_xticks(
        [(tick - EPOCH) / timedelta(1) for tick in ticks], [f"{tick:%a{clock}}\n{tick.date()}" for tick in ticks]
    )
    axes.tick_params(axis="x", labelsize=8)
    axes.set_xlabel("")
    spells = [(left, right - left) for left, right in chart.time_off]
    axes.broken_barh(spells, (0, len(chart.rows)), facecolors=_TIME_OFF, linewidths=0, zorder=0)
    return {"time off": Patch(facecolor=_TIME_OFF)}


def _corners(bar: Bar) -> list[tuple[float, float]]:
    top, bottom = bar.machine + TOP, bar.machine + BOTTOM
    return [(bar.left, top), (bar.right, top), (bar.right, bottom), (bar.left, bottom)]


def _draw_bars(axes: Any, chart: Chart, schedule: Schedule, inches_per_time: float) -> dict[str, Any]:
    """Draw the bars, with job names where they fit, and return the legend's symbol for each kind of bar.

    Each kind is one matplotlib collection, because thousands of separate patches are slow to draw.
    """
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    outline = 0.5 if schedule.instance.num_jobs <= 60 else 0
    for kind in ("run", *_HATCHES):
        bars = [bar for bar in chart.bars if bar.kind == kind]
        fills = [chart.fills[bar.job] for bar in bars] if kind == "run" else "white"
        look: dict[str, Any] = {"edgecolors": "#444444", "linewidths": outline, "hatch": _HATCHES.get(kind)}
        axes.add_collection(PolyCollection(list(map(_corners, bars)), facecolors=fills, **look))
    for bar in chart.bars if schedule.instance.num_jobs <= 100 else ():
        room = int((bar.right - bar.left) * inches_per_time / _INCHES_PER_LETTER)
        name = schedule.instance.job_names[bar.job]
        if bar.kind == "run" and room >= min(len(name), 5):
            style = {"ha": "center", "va": "center", "fontsize": 8, "color": ink_on(chart.fills[bar.job])}
            axes.text((bar.left + bar.right) / 2, bar.machine + 0.5, shortened(name, room), **style)
    return {kind: Patch(facecolor="white", edgecolor="#444444", hatch=hatch) for kind, hatch in _HATCHES.items()}


def _draw_lines(axes: Any, chart: Chart, num_jobs: int) -> dict[str, Any]:
    """Draw the lags, the critical path and the due dates, and return the legend's symbol for each kind of line."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    for kind, stroke in _STROKES.items():
        lines = [line for line in chart.lines if line.kind == kind]
        look: dict[str, Any] = stroke | (
            {"color": [chart.fills[line.job] for line in lines]} if kind == "buffer" else {}
        )
        axes.add_collection(LineCollection([list(zip(line.x, line.y, strict=True)) for line in lines], **look))
        if kind in _MARKERS:
            x, y = [line.x[1] for line in lines], [line.y[1] for line in lines]
            axes.scatter(x, y, 24 if num_jobs <= 60 else 5, stroke["color"], marker=_MARKERS[kind], linewidths=0)
    return {kind: Line2D([], [], marker=_MARKERS.get(kind, ""), **stroke) for kind, stroke in _STROKES.items()}


def plot_progress(result: Result, path: str | os.PathLike[str]) -> None:
    """Draw how the best value and the lower bound of a search changed over time.

    Args:
        result: The outcome of `solve`, whose `history` is drawn.
        path: A `.png`, `.svg` or `.pdf` file.

    Raises:
        ValueError: If the extension is none of these, or the extra `plot` is not installed.
        OSError: If the file cannot be written.

    Examples:
        >>> from pathlib import Path
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> fsjax.plot_progress(fsjax.solve(instance), "progress.svg")
        >>> Path("progress.svg").exists()
        True
    """
    seconds, values, bounds = zip(*result.history, (result.seconds, result.value, result.lower_bound), strict=True)
    with figure_at(path, 7, 4) as figure:
        axes = figure.subplots()
        known = [float("nan") if value is None else value for value in values]
        axes.step(seconds, known, where="post", color=BLUE, label="best value")
        axes.step(seconds, bounds, where="post", color=ORANGE, linestyle="--", label="lower bound")
        axes.set(xlabel="seconds", ylabel=result.objective, title=str(result).partition("\n")[0], xlim=(0, None))
        axes.grid(color=GREY, linewidth=0.4)
        axes.legend()
