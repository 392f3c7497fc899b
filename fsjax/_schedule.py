"""The timetable of a sequence, in plain Python. It is also the check on every result of the kernels."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fsjax._instance import Instance
from fsjax._model import Model
from fsjax._numbers import Ints, Number, Numbers, from_integers
from fsjax._objectives import definition
from fsjax._sequences import as_sequence


@dataclass(frozen=True, eq=False)
class Schedule:
    """When everything happens. Times are [job, machine], in the instance's units."""

    instance: Instance
    objective: str
    sequence: Ints  # [n]
    value: Number
    setup_start: Numbers  # [n, m] a setup ends when its operation starts
    start: Numbers  # [n, m]
    end: Numbers  # [n, m]
    leave: Numbers  # [n, m] later than `end` while the job blocks the machine; the removal follows


class Timetable(NamedTuple):
    """A schedule in the model's integers."""

    start: list[list[int]]  # [n, m]
    leave: list[list[int]]  # [n, m]
    completion: list[int]  # [n]


def earliest_timetable(model: Model, sequence: list[int]) -> Timetable:
    """Every operation at its earliest start."""
    n, m = model.processing.shape
    table = Timetable([[]] * n, [[]] * n, [0] * n)
    free: list[int] = model.available.tolist()
    parts = model.processing, model.setup, model.release, model.removal, model.min_lag, model.max_lag, model.limited
    jobs = list(zip(*(part.tolist() for part in parts), strict=True))
    for job in sequence:
        time, setup, release, removal, min_lag, max_lag, limited = jobs[job]
        start = [max(free[k] + setup[k], release[k]) for k in range(m)]
        for k in range(m - 1):
            start[k + 1] = max(start[k + 1], start[k] + time[k] + min_lag[k])
        for k in reversed(range(m - 1)):
            if limited[k]:
                start[k] = max(start[k], start[k + 1] - max_lag[k] - time[k])
        leave = [start[k] + time[k] if at_end else start[k] for k, at_end in model.leaving]
        free = [left + removed for left, removed in zip(leave, removal, strict=True)]
        table.start[job], table.leave[job], table.completion[job] = start, leave, start[-1] + time[-1]
    return table


def exact_value(model: Model, objective: str, sequence: list[int]) -> int:
    """The value of a sequence in the model's integers."""
    return definition(objective, model).value(model, earliest_timetable(model, sequence).completion)


def schedule(instance: Instance, sequence: Any, objective: str = "makespan") -> Schedule:
    """The best timetable for `sequence` [n]."""
    model = instance._model
    goal, jobs = definition(objective, model), as_sequence(sequence, instance.num_jobs)
    table = earliest_timetable(model, jobs)
    start = np.array(table.start, np.int64)
    times = start - model.setup, start, start + model.processing, np.array(table.leave, np.int64)
    value = from_integers(goal.value(model, table.completion), goal.scale(model))
    in_units = (from_integers(time, model.time_scale) for time in times)
    return Schedule(instance, objective, np.array(jobs), value, *in_units)
