"""The public ways to draw a schedule or a search."""

import os

from fsjax._charts.dates import on_the_clock
from fsjax._charts.drawing import draw_chart, height_for
from fsjax._charts.figures import BLUE, GREY, ORANGE, check_plot, figure_at
from fsjax._charts.page import gantt_page
from fsjax._charts.pagination import Period
from fsjax._charts.paper import gantt_pdf
from fsjax._charts.pauses import with_pauses
from fsjax._charts.shapes import chart_of
from fsjax._core.schedule import Schedule
from fsjax._reports.result import Result
from fsjax._util.output import write_atomically


def gantt(schedule: Schedule, path: str | os.PathLike[str], *, pages: Period | None = None) -> None:
    """Draw a schedule as a Gantt chart, with a row for each machine, grouped by stage.

    It shows changeovers, setups, removals, blocking, buffers, lags, downtime and hard rules, and marks the late jobs.
    Jobs have their family's colour. For the makespan, the chart also marks the critical path. If the instance has a
    calendar, the axis shows dates and the time off is shaded.

    Args:
        schedule: The timetable, such as `result.schedule`.
        path: A `.png`, `.svg` or `.pdf` file, which needs the extra `plot`. Or an `.html` file, which is one
            self-contained page with zoom and details on hover.
        pages: `"day"` or `"week"`, for what each A4 page of a PDF covers. That needs a calendar. By default a page
            covers as much as leaves room for the labels.

    Raises:
        ValueError: If the extension is none of these, the format needs matplotlib and it is missing, or `pages`
            does not apply.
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
    kind, calendar = check_plot(path, "html"), schedule._calendar
    if pages not in (None, "day", "week"):
        raise ValueError(f"pages must be 'day' or 'week', not {pages!r}")
    if pages is not None and kind != "pdf":
        raise ValueError(f"pages by {pages} need a .pdf file, since a .{kind} file has no pages")
    if pages is not None and calendar is None:
        raise ValueError(f"pages by {pages} need a plan with dates, which a calendar gives")
    chart = chart_of(schedule)
    chart = with_pauses(chart if calendar is None else on_the_clock(chart, calendar))
    if kind == "html":
        write_atomically(path, gantt_page(schedule, chart).encode(errors="replace"))
    elif kind == "pdf":
        write_atomically(path, gantt_pdf(schedule, chart, pages))
    else:
        width = min(max(10, 0.25 * schedule.instance.num_jobs), 24)
        with figure_at(path, width, min(height_for(chart, width), 40), layout="none") as figure:
            draw_chart(figure, chart, range(len(chart.rows)))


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
