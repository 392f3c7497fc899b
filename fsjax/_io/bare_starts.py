"""Finds the machine that each job takes, in starts [n, m] that come without a schedule."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from fsjax._core.instance import Instance
from fsjax._io.checked_time import ShopTime, Steps
from fsjax._util.numbers import Numbers

Visits = NDArray[np.bool_]  # [n, m]
# Each try checks the whole timetable, so a large one gets few. This is the limit on tries times operations.
_MOST_EFFORT = 200_000


def in_steps(time: float, scale: int) -> Steps:
    """Floats are rounded to six places, so that another tool's rounding errors do not count as faults."""
    return (time if isinstance(time, int) else round(Fraction(time), 6)) * scale


def bare_faults(instance: Instance, starts: Numbers, faults_of: Callable[[Visits], list[str]]) -> list[str]:
    """The faults of starts on parallel machines, where `faults_of` checks one choice of the machines.

    NaN marks a machine that a job does not take. Without any, the starts are read as `Schedule.start` has them.
    """
    visits = ~instance._model.skip
    if np.isnan(starts[visits]).any():
        return faults_of(visits & ~np.isnan(starts))
    choices = _choices(instance, starts)
    for (job, stage), machines in choices.items():
        if not machines:
            raise ValueError(
                f"the starts do not show which machine job {instance.job_names[job]!r} takes in "
                f"{instance._stage_titles[stage]}: put NaN for the others, as np.where(schedule.visits, start, np.nan)"
            )

    def chosen(job: int, machines: list[int], k: int, others: Visits) -> Visits:
        changed = others.copy()
        changed[job, machines] = np.equal(machines, k)
        return changed

    visits[:] = False
    for (job, _), machines in choices.items():
        visits[job, machines[0]] = True
    # A job that starts on one machine just when it would have ended on another fits both. The fewer faults decide.
    doubts = [(job, machines) for (job, _), machines in choices.items() if len(machines) > 1]
    faults, tries, has_improved = faults_of(visits), _MOST_EFFORT // len(choices), True
    while faults and has_improved:
        has_improved = False
        for job, machines, k in [(job, each, k) for job, each in doubts for k in each]:
            if faults and tries and not visits[job, k]:
                tries -= 1
                if len(found := faults_of(other := chosen(job, machines, k, visits))) < len(faults):
                    faults, visits, has_improved = found, other, True
    for job, _ in doubts:
        if any(f"job {instance.job_names[job]!r}" in fault for fault in faults):
            raise ValueError(
                f"the starts fit job {instance.job_names[job]!r} on more than one machine: "
                "put NaN for those that a job does not take, as np.where(schedule.visits, start, np.nan)"
            )
    return faults


def _choices(instance: Instance, starts: Numbers) -> dict[tuple[int, int], list[int]]:
    """For each job and stage that it visits, the machines that it may have taken.

    In `Schedule.start`, a job passes the machines before its own when it arrives, and those after it when it ends.
    """
    model, choices = instance._model, {}
    steps = [[in_steps(time, model.time_scale) for time in row] for row in np.where(model.skip, 0, starts).tolist()]
    downtime = ShopTime(instance, max(map(max, steps))).downtime
    for job, row in enumerate(steps):
        arrivals: list[Steps] = [int(model.release[job, 0])]
        for stage, machines in enumerate(model.rules.stages):
            if usable := [k for k in machines if not model.skip[job, k]]:
                ends = {k: downtime[k].end_of(row[k], int(model.processing[job, k])) for k in usable}
                choices[job, stage] = fitting = [
                    k
                    for k in usable
                    if all(row[other] in arrivals if other < k else row[other] == ends[k] for other in {*usable} - {k})
                ]
                arrivals = [ends[k] for k in fitting]
    return choices
