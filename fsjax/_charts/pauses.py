"""Cuts bars where their machine does not work."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

from fsjax._charts.chart import RUNS, Bar, Chart, Line


def outside(left: float, right: float, spells: Sequence[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """The pieces of a span that lie outside the spells, which are in order and do not overlap."""
    index = bisect_right(spells, left, key=itemgetter(1))
    while index < len(spells) and spells[index][0] < right:
        if left < spells[index][0]:
            yield left, spells[index][0]
        left, index = spells[index][1], index + 1
    if left < right:
        yield left, right


def with_pauses(chart: Chart) -> Chart:
    """The chart with its bars cut around each machine's stops, and a line across each pause of an operation."""
    stops: list[list[tuple[float, float]]] = [[] for _ in chart.rows]
    for stop in sorted(chart.stops, key=lambda stop: stop.left):
        stops[stop.machine].append((stop.left, stop.right))

    def pieces(bar: Bar) -> list[Bar]:
        cut = [bar._replace(left=left, right=right) for left, right in outside(bar.left, bar.right, stops[bar.machine])]
        # The floor may report work at a time when the machine was meant to be down.
        if not cut and bar.kind == "begun":
            return [bar]
        if len(cut) > 1 and not bar.during:
            return [piece._replace(during=f"from {bar.left} to {bar.right}") for piece in cut]
        return cut

    bars = [piece for bar in chart.bars for piece in pieces(bar)]
    lines = [
        line._replace(x=x)
        for line in chart.lines
        for x in (outside(*line.x, stops[int(line.y[0])]) if line.kind == "critical" else [line.x])
    ]
    lines += [
        Line("pause", bar.job, (bar.right, rest.left), (bar.machine + 0.5,) * 2)
        for bar, rest in pairwise(bars)
        if bar.kind in RUNS and (bar.kind, bar.job, bar.machine) == (rest.kind, rest.job, rest.machine)
    ]
    # On the edge between two bars, a mark could belong to either. So it moves to the middle of its last piece.
    middles = {(bar.job, bar.machine): (bar.left + bar.right) / 2 for bar in bars if bar.kind in RUNS}
    marks = [mark._replace(x=middles.get((mark.job, int(mark.y)), mark.x)) for mark in chart.marks]
    return replace(chart, bars=bars, lines=lines, marks=marks)
