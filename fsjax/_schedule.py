"""The timetable of a sequence, in the user's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsjax._instance import Instance
from fsjax._numbers import Ints, Number, Numbers, from_integers
from fsjax._objectives import definition
from fsjax._sequences import as_sequence
from fsjax._timetable import best_timetable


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
    inserted_idle: Numbers  # [n] how much later each job completes than it could after the jobs before it


def schedule(
    instance: Instance, sequence: Any, objective: str = "makespan", *, earliest_start: bool = False
) -> Schedule:
    """The best timetable for `sequence` [n]. It has idle time for earliness and tardiness, unless `earliest_start`."""
    model = instance._model
    goal, jobs = definition(objective, model, earliest_start), as_sequence(sequence, instance.num_jobs)
    table = best_timetable(model, goal, jobs)
    start = np.array(table.start, np.int64)
    times = (
        start - model.setup,
        start,
        start + model.processing,
        np.array(table.leave, np.int64),
        np.array(table.waited, np.int64),
    )
    value = from_integers(goal.value(model, table.completion), goal.scale(model))
    in_units = (from_integers(time, model.time_scale) for time in times)
    return Schedule(instance, objective, np.array(jobs), value, *in_units)
