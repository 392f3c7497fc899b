"""A Gantt chart as a PDF of A4 pages."""

import io
import textwrap
from dataclasses import replace
from typing import Any

from fsjax._charts.chart import Chart
from fsjax._charts.drawing import MARGIN, NARROWEST_LABELLED, draw_chart, room_for_bars, row_height_for
from fsjax._charts.figures import plain_text, shortened
from fsjax._charts.labels import NUMBERED
from fsjax._charts.pagination import Period, part_of, row_groups, windows_of
from fsjax._charts.words import outcomes
from fsjax._core.schedule import Schedule

_WIDTH, _HEIGHT = 297 / 25.4, 210 / 25.4  # inches
_NOTES_ON_A_PAGE, _LETTERS_IN_A_NOTE = 48, 170


def _notes(schedule: Schedule, chart: Chart) -> list[str]:
    """Paper has no tooltips, so these lines explain each job that has a mark, a precedence or a number for a label."""
    noted = {mark.job for mark in chart.marks} | {job for pair in schedule.instance.after or () for job in pair}
    noted |= {job for job, label in enumerate(chart.labels) if label.startswith(NUMBERED)}
    facts, lines = outcomes(schedule), []
    for job in sorted(noted, key=lambda job: (schedule.end[job, -1], job)):
        name, label = chart.names[job], chart.labels[job]
        text = f"{name}{f' ({label})' * (label != name)}: {'; '.join(facts[job])}"
        lines += textwrap.wrap(shortened(text, len(text)), _LETTERS_IN_A_NOTE, subsequent_indent=" " * 8)
    return lines


def _write_notes(figure: Any, title: str, lines: list[str]) -> None:
    left, top = MARGIN / _WIDTH, 1 - MARGIN / _HEIGHT
    figure.text(left, top, f"{title} · late jobs, hard rules and labels", fontsize=11, va="top")
    figure.text(left, top - 0.04, "\n".join(lines), fontsize=8, va="top", linespacing=1.25)


def gantt_pdf(schedule: Schedule, chart: Chart, period: Period | None) -> bytes:
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure

    across, down = room_for_bars(chart, _WIDTH, _HEIGHT)
    groups = list(row_groups(chart, max(int(down / row_height_for(chart)), 1)))
    parts = [(window, rows) for window in windows_of(chart, period, NARROWEST_LABELLED / across) for rows in groups]
    lines = _notes(schedule, chart)
    notes = [lines[at : at + _NOTES_ON_A_PAGE] for at in range(0, len(lines), _NOTES_ON_A_PAGE)]
    data, count = io.BytesIO(), len(parts) + len(notes)
    # With TrueType fonts a reader can search for an order. A user's own settings must not crop the pages.
    with plain_text(), rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}), PdfPages(data) as pdf:
        for number in range(count):
            figure = Figure(figsize=(_WIDTH, _HEIGHT))
            figure.set_layout_engine("none")
            if number < len(parts):
                window, rows = parts[number]
                title = " · ".join(filter(None, (chart.title, window.heading)))
                draw_chart(figure, replace(part_of(chart, window, rows), title=title), rows)
            else:
                _write_notes(figure, chart.title, notes[number - len(parts)])
            corner = 1 - MARGIN / _WIDTH, 0.6 * MARGIN / _HEIGHT
            figure.text(*corner, f"page {number + 1} of {count}", ha="right", fontsize=7)
            pdf.savefig(figure)
    return data.getvalue()
