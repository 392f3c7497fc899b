"""A saved result whose schedule does not follow from its sequence. It is rebuilt from the operations' starts."""

from itertools import product
from typing import Any

import numpy as np

from fsjax._core.arguments.axes import Axes
from fsjax._core.instance import Instance
from fsjax._core.machine_orders import keep_sequence
from fsjax._core.schedule import Schedule, schedule, schedule_of_starts
from fsjax._util.numbers import LARGEST, Ints, as_array, from_integers, to_integers
from fsjax._util.sequences import as_sequence


def follows_from_sequence(given: Schedule) -> bool:
    """Whether `fsjax.schedule` makes this very schedule from its sequence."""
    if given.instance._model.floor is not None or given._begun is not None:
        return False
    again = schedule(given.instance, given.sequence, given.objective, earliest_start=given.earliest_start)
    return keep_sequence(given._orders, given.sequence) and np.array_equal(given._start_steps, again._start_steps)


def saved_orders(given: Schedule) -> dict[str, Any]:
    """What the file needs beside the operations, whose starts leave the order open where they take no time."""
    orders = {"machine_orders": [jobs.tolist() for jobs in given._orders]}
    if given._begun is None:
        return orders
    running = [list(place) for place, end in given._begun.items() if end is None]
    return orders | {"begun": list(map(list, given._begun)), "running": running}


def saved_schedule(instance: Instance, data: dict[str, Any]) -> Schedule:
    """Rebuild the schedule in a saved result's `data`. Raises ValueError if it breaks a constraint."""
    model, axes, rows = instance._model, Axes(instance.job_names, instance.machine_names), data["operations"]
    stated = {(row["job"], row["machine"]): row for row in rows}
    places: list[Any] = [(job, k) for k, jobs in enumerate(data["machine_orders"]) for job in jobs]
    if len(data["machine_orders"]) != len(axes.machines) or any(job >= len(axes.jobs) for job, _ in places):
        raise ValueError("each machine's order must list the jobs that use it, once each")
    places = np.argwhere(~model.skip).tolist() if model.floor is None else places
    if stated.keys() != {(axes.jobs[job], axes.machines[k]) for job, k in places} or len(rows) != len(stated):
        raise ValueError("it must list each operation of its instance once")

    def steps(name: str) -> Ints:
        table = [
            [stated[place][name] if place in stated else 0 for place in product([job], axes.machines)]
            for job in axes.jobs
        ]
        column = axes.column(name, as_array(name, table), [("job", "machine")], "every job", is_signed="begun" in data)
        times = to_integers(column, model.time_scale)
        column.refuse(from_integers(times, model.time_scale) != column.values, "it has more decimals than the instance")
        column.refuse(times > LARGEST - model.horizon, "the times after it would overflow 64 bits")
        return times

    start, begun = steps("start"), None
    if "begun" in data:
        if not set(map(tuple, data["begun"])) <= set(map(tuple, places)):
            raise ValueError("what it lists as begun must be among its operations")
        end, running = steps("end"), set(map(tuple, data.get("running", ())))
        begun = {(job, k): None if (job, k) in running else int(end[job, k]) for job, k in data["begun"]}
    return schedule_of_starts(
        instance,
        start,
        data["machine_orders"],
        data["objective"],
        earliest_start=data["earliest_start"],
        sequence=as_sequence(data["sequence"], instance.num_jobs),
        begun=begun,
    )
