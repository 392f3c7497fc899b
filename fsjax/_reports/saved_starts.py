"""A saved result whose schedule does not follow from its sequence. It is rebuilt from the operations' starts."""

from typing import Any

import numpy as np

from fsjax._core.arguments.axes import Axes
from fsjax._core.instance import Instance
from fsjax._core.machine_orders import keep_sequence
from fsjax._core.schedule import Schedule, schedule, schedule_of_starts
from fsjax._util.numbers import LARGEST, as_array, from_integers, to_integers
from fsjax._util.sequences import as_sequence


def follows_from_sequence(given: Schedule) -> bool:
    """Whether `fsjax.schedule` makes this very schedule from its sequence."""
    again = schedule(given.instance, given.sequence, given.objective, earliest_start=given.earliest_start)
    return keep_sequence(given._orders, given.sequence) and np.array_equal(given._start_steps, again._start_steps)


def saved_orders(given: Schedule) -> dict[str, Any]:
    """What the file needs beside the operations, whose starts leave the order open where they take no time."""
    return {"machine_orders": [jobs.tolist() for jobs in given._orders]}


def saved_schedule(instance: Instance, data: dict[str, Any]) -> Schedule:
    """Rebuild the schedule in a saved result's `data`. Raises ValueError if it breaks a constraint."""
    model, axes, rows = instance._model, Axes(instance.job_names, instance.machine_names), data["operations"]
    stated = {(row["job"], row["machine"]): row["start"] for row in rows}
    operations = {(axes.jobs[job], axes.machines[k]) for job, k in np.argwhere(~model.skip).tolist()}
    if stated.keys() != operations or len(rows) != len(operations):
        raise ValueError("it must list each operation of its instance once")
    table = [[stated.get((job, machine), 0) for machine in axes.machines] for job in axes.jobs]
    column = axes.column("start", as_array("start", table), [("job", "machine")], "every job")
    start = to_integers(column, model.time_scale)
    column.refuse(from_integers(start, model.time_scale) != column.values, "it has more decimals than the instance")
    column.refuse(start > LARGEST - model.horizon, "the times after it would overflow 64 bits")
    return schedule_of_starts(
        instance,
        start,
        data["machine_orders"],
        data["objective"],
        earliest_start=data["earliest_start"],
        sequence=as_sequence(data["sequence"], instance.num_jobs),
    )
