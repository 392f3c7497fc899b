"""Turns a schedule into the shapes of a Gantt chart, in working time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fsjax._charts.chart import BOTTOM, TOP, Bar, Chart, Line, Mark, Stage, Stop
from fsjax._charts.colours import colours_of
from fsjax._charts.figures import shortened
from fsjax._charts.labels import row_names, short_labels
from fsjax._charts.pauses import outside
from fsjax._charts.words import forbidden_changeovers, limits
from fsjax._core.instance import Instance
from fsjax._core.machine_time import merged
from fsjax._core.schedule import Schedule
from fsjax._util.numbers import from_integers

# Jobs that wait in a buffer are drawn in this band, between the rows of the two machines.
_BUFFER_TOP, _BUFFER_HEIGHT = 0.93, 0.2
# More lines than this in the row of due dates would be a smear.
_MOST_DUE_LINES = 20
_DEADLINE_LEVELS = 4


def _bars(schedule: Schedule) -> Iterator[Bar]:
    edges, begun = np.stack(list(schedule._moments.values()), axis=-1).tolist(), schedule._begun or {}
    for job, k in np.argwhere(schedule.visits).tolist():
        kinds = "changeover", "setup", "begun" if (job, k) in begun else "run", "blocked", "removal"
        for kind, (left, right) in zip(kinds, pairwise(edges[job][k]), strict=True):
            if left < right:
                yield Bar(kind, job, k, left, right)


def _stops(instance: Instance, until: float) -> Iterator[Stop]:
    """Each machine's downtime, and what its own shifts add to that. The chart ends at `until`."""
    scale = instance._model.time_scale
    for k, spells in enumerate(instance._model.rules.downtime):
        given = np.array(instance.downtime[k] if instance.downtime else (), object).reshape(-1, 2)
        steps = np.array([[round(time * scale) for time in spell] for spell in given], np.int64).reshape(-1, 2)
        down = [(begin, end) for begin, end in from_integers(merged(steps), scale).tolist() if begin < end]
        every = [(begin, end) for begin, end in from_integers(spells, scale).tolist() if begin < until]
        off_shift = [piece for spell in every for piece in outside(*spell, down)]
        for kind, found in ("down", down), ("off shift", off_shift):
            yield from (Stop(kind, k, left, min(right, until)) for left, right in found if left < until)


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


def _last_machines(schedule: Schedule) -> list[int]:
    """[n]: where each job completes."""
    return [int(np.flatnonzero(visits)[-1]) for visits in schedule.visits]


def _precedences(schedule: Schedule) -> Iterator[Line]:
    """A line from a job's completion to the first operation of each job that must come after it."""
    first, last = schedule.visits.argmax(axis=1).tolist(), _last_machines(schedule)
    start, end = schedule.start.tolist(), schedule.end.tolist()
    for before, job in schedule.instance.after or ():
        yield Line("after", job, (end[before][-1], start[job][first[job]]), (last[before] + 0.5, first[job] + BOTTOM))


def _due_dates(schedule: Schedule) -> Iterator[Line]:
    """In the row below the machines, a line from each completion to its due date."""
    due, ends = limits(schedule.instance.due), schedule.end[:, -1].tolist()
    for place, job in enumerate(filter(due.__contains__, schedule.sequence.tolist())):
        height = schedule.instance.num_machines + 0.1 + 0.8 * (place + 0.5) / len(due)
        yield Line("late" if ends[job] > due[job] else "on time", job, (ends[job], due[job]), (height, height))


def _marks_on_jobs(schedule: Schedule) -> Iterator[Mark]:
    """At a job's completion: above its bar if it is late, and below if it has a hard deadline."""
    ends, last = schedule.end[:, -1].tolist(), _last_machines(schedule)
    for job, due in limits(schedule.instance.due).items():
        if ends[job] > due:
            yield Mark("ends late", job, ends[job], last[job] + TOP / 2)
    for job, deadline in limits(schedule.instance.hard_deadline).items():
        yield Mark("missed deadline" if ends[job] > deadline else "deadline", job, ends[job], last[job] + BOTTOM + 0.06)


def _deadlines(schedule: Schedule, labels: list[str], row: int, until: float) -> Iterator[Mark]:
    """In a row of their own, the hard deadlines that fall within the chart. Jobs with the same one share a mark."""
    ends, jobs_by_time = schedule.end[:, -1].tolist(), dict[float, list[int]]()
    for job, deadline in limits(schedule.instance.hard_deadline).items():
        if 0 <= deadline <= until:
            jobs_by_time.setdefault(deadline, []).append(job)
    for place, (deadline, jobs) in enumerate(sorted(jobs_by_time.items())):
        tightest = max(jobs, key=ends.__getitem__)
        label = " ".join(labels[job] for job in jobs) if len(jobs) <= 3 else f"{len(jobs)} jobs"
        height = row + 0.1 + 0.8 * (place % _DEADLINE_LEVELS + 0.5) / _DEADLINE_LEVELS
        yield Mark("missed deadline" if ends[tightest] > deadline else "deadline", tightest, deadline, height, label)


def _stages(instance: Instance) -> list[Stage]:
    stages = instance._model.rules.stages
    if len(stages) == instance.num_machines and instance.stage_names is None:
        return []
    titles = row_names(instance._stage_titles)
    return [Stage(title, machines.start, machines.stop) for title, machines in zip(titles, stages, strict=True)]


def _machine_rows(instance: Instance) -> list[str]:
    flags = [False] * instance.num_machines if instance.unbroken is None else instance.unbroken.tolist()
    return [name + "\n(unbroken)" * flag for name, flag in zip(row_names(instance.machine_names), flags, strict=True)]


def chart_of(schedule: Schedule) -> Chart:
    instance, start, end = schedule.instance, schedule.start.tolist(), schedule.end.tolist()
    rows, lines = _machine_rows(instance), [*_waits_in_buffers(schedule), *_lags(schedule), *_precedences(schedule)]
    if schedule.objective == "makespan":
        lines += [
            Line("critical", job, (start[job][k], end[job][k]), (k + BOTTOM + 0.04,) * 2)
            for job, k in schedule.critical_path
        ]
    if 0 < len(limits(instance.due)) <= _MOST_DUE_LINES:
        rows.append("due dates")
        lines += _due_dates(schedule)
    last_work = schedule.removal_end.max().item()
    times = [0, float(last_work), *(x for line in lines for x in line.x)]
    labels, (fills, families) = short_labels(instance.job_names), colours_of(schedule)
    deadlines = list(_deadlines(schedule, labels, len(rows), last_work))
    return Chart(
        title=f"{shortened(instance.name, 60) + ': ' if instance.name else ''}{schedule.objective} {schedule.value}",
        span=(min(times), max(*times, min(times) + 1e-6)),
        rows=rows + ["hard\ndeadlines"] * bool(deadlines),
        stages=_stages(instance),
        bars=list(_bars(schedule)),
        lines=lines,
        marks=[*_marks_on_jobs(schedule), *deadlines],
        stops=list(_stops(instance, last_work)),
        names=[shortened(name, len(name)) for name in instance.job_names],
        labels=labels,
        fills=fills,
        families=families,
        captions=forbidden_changeovers(instance),
    )
