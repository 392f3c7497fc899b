"""The timetable of a sequence, in the user's units."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fsjax._core.critical_path import critical_path
from fsjax._core.instance import Instance, model_of
from fsjax._core.objectives import objective_named, value_of, value_scale
from fsjax._core.timetable import best_timetable, changeover_times
from fsjax._core.wall_clock import MOMENTS, clock_times
from fsjax._util.numbers import Ints, Number, Numbers, difference, from_integers
from fsjax._util.sequences import as_sequence


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """The timetable of a sequence: when each operation is set up, runs and leaves its machine.

    Times are in the instance's units. Arrays `[n, m]` go by job and machine, not by position in the sequence. For each
    machine, `busy`, `blocked` and `idle` add up to the time from its availability until the last removal on any machine
    ends. Where a job skips a machine, all its times there are the moment at which it passes. So `end[:, -1]` is always
    when the jobs complete.

    Attributes:
        instance: The instance that is scheduled.
        objective: The name of the objective.
        sequence: `[n]`, the jobs in their order.
        value: The value of the objective.
        setup_start: `[n, m]`, when each setup starts. It ends when its operation starts.
        start: `[n, m]`, when each operation starts.
        end: `[n, m]`, when each operation ends.
        leave: `[n, m]`, when the job leaves the machine. This is later than `end` if it blocks the machine.
        removal_end: `[n, m]`, when the machine is free again. The removal starts when the job leaves.
        inserted_idle: `[n]`, how much later each job completes than it could after the jobs before it.
        busy: `[m]`, each machine's time on operations, changeovers, setups and removals.
        blocked: `[m]`, each machine's time with a finished job that cannot leave.
        idle: `[m]`, the rest of each machine's time.
        earliest_start: Whether idle time against earliness was forbidden.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> schedule = fsjax.schedule(instance, [2, 0, 1])
        >>> schedule.end[:, -1]  # when each job completes
        array([20, 27, 15])
        >>> schedule.idle
        array([11, 11, 12])
    """

    instance: Instance
    objective: str
    sequence: Ints
    value: Number
    setup_start: Numbers
    start: Numbers
    end: Numbers
    leave: Numbers
    removal_end: Numbers
    inserted_idle: Numbers
    busy: Numbers
    blocked: Numbers
    idle: Numbers
    earliest_start: bool = False

    @property
    def _moments(self) -> dict[str, Numbers]:
        """The times `[n, m]` of the operations by name, from first to last."""
        return {name: getattr(self, name) for name in MOMENTS}

    @cached_property
    def changeover_start(self) -> Numbers:
        """`[n, m]`, when each changeover starts. It ends when the setup starts."""
        model = self.instance._model
        changeovers = from_integers(changeover_times(model, self.sequence.tolist()), model.time_scale)
        return difference(self.setup_start, changeovers, model.time_scale)

    @cached_property
    def in_buffer(self) -> Numbers:
        """`[n, m]`, how long the job waits in the buffer after that machine. It is 0 where the gap has no limit."""
        model = self.instance._model
        waits = difference(self.start[:, 1:], self.leave[:, :-1], model.time_scale)
        is_limited = np.array([places is not None for places in model.places], bool)
        return np.pad(np.where(is_limited, waits, 0), ((0, 0), (0, 1)))

    @cached_property
    def critical_path(self) -> list[tuple[int, int]]:
        """A chain of operations `(job, machine)`, each of which holds up the next, that determines the makespan.

        It is that of the timetable in which every operation starts as early as it can.
        """
        return critical_path(self.instance._model, self.sequence.tolist())

    def operations(self) -> list[dict[str, Any]]:
        """List the operations as the rows of a table, which `pandas.DataFrame` accepts.

        Returns:
            A dictionary for each operation, in the order of the sequence. Jobs and machines appear by name. A skipped
                operation has none. An instance with changeovers adds the key `changeover_start`, and one with buffers
                adds `in_buffer`. With a calendar, each moment is also given as a text such as "2027-03-01 06:00:00",
                under `start_date`, `end_date` and so on.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> fsjax.schedule(instance, [2, 0, 1]).operations()[0]
            {'job': '3', 'machine': '1', 'setup_start': 0, 'start': 0, 'end': 3, 'leave': 3, 'removal_end': 3}
        """
        model = self.instance._model
        names = [name for name in MOMENTS if name != "changeover_start" or model.changeover is not None]
        if any(model.places):
            names.append("in_buffer")
        times = {name: getattr(self, name).tolist() for name in names}
        if self.instance.calendar is not None:
            dates = clock_times(self._moments, self.instance.calendar)
            times |= {f"{name}_date": [list(map(str, row)) for row in dates[name]] for name in names if name in dates}
        return [
            {"job": self.instance.job_names[job], "machine": machine}
            | {name: table[job][k] for name, table in times.items()}
            for job in self.sequence.tolist()
            for k, machine in enumerate(self.instance.machine_names)
            if not model.skip[job, k]
        ]

    def to_dict(self) -> dict[str, Any]:
        """Describe the schedule in plain lists and numbers.

        Returns:
            A dictionary with the keys `objective`, `value`, `sequence`, `usage` and `operations`. The last two have a
                row for each machine and for each operation.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> fsjax.schedule(instance, [2, 0, 1]).to_dict()["usage"][0]
            {'machine': '1', 'busy': 16, 'blocked': 0, 'idle': 11}
        """
        times = {name: getattr(self, name).tolist() for name in ("busy", "blocked", "idle")}
        usage = [
            {"machine": machine} | {name: each[k] for name, each in times.items()}
            for k, machine in enumerate(self.instance.machine_names)
        ]
        head = {"objective": self.objective, "value": self.value, "sequence": self.sequence.tolist()}
        return head | {"usage": usage, "operations": self.operations()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the schedule to a file, replacing any that is there.

        Args:
            path: A `.csv` file gets the rows of `operations`, and a `.json` file gets `to_dict`. An `.xlsx` file
                gets a workbook to print, with a summary, the orders and a list for each machine.

        Raises:
            ValueError: If the extension is none of these.
            OSError: If the file cannot be written.

        Examples:
            >>> from pathlib import Path
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> fsjax.schedule(instance, [2, 0, 1]).save("timetable.csv")
            >>> Path("timetable.csv").read_text().splitlines()[:2]
            ['job,machine,setup_start,start,end,leave,removal_end', '3,1,0,0,3,3,3']
        """
        # The writers stand above the schedule, and this method is only the public way to them.
        from fsjax._reports.schedule_files import save_schedule

        save_schedule(self, path)


def schedule(
    instance: Instance, sequence: Any, objective: str = "makespan", *, earliest_start: bool = False
) -> Schedule:
    """Work out the best timetable for a given order of the jobs.

    Every operation starts as early as it can, except under `"earliness-tardiness"`, where a job waits if that lowers
    the value.

    Args:
        instance: The flowshop.
        sequence: `[n]`, a permutation of the jobs, counted from 0.
        objective: The name of the objective, as in `solve`.
        earliest_start: Forbid idle time against earliness.

    Returns:
        The timetable, with its value.

    Raises:
        ValueError: If the sequence is not a permutation, or the objective is unknown or lacks its due dates. Also if
            idle time against earliness is not supported for the instance, as with buffers or skipped machines.
        TypeError: If `instance` is not an `Instance`.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> schedule = fsjax.schedule(instance, [2, 0, 1])
        >>> schedule.value
        27
        >>> schedule.start
        array([[ 3,  9, 18],
               [ 8, 18, 20],
               [ 0,  3,  9]])
    """
    model = model_of(instance)
    goal, jobs = objective_named(objective, model, earliest_start), as_sequence(sequence, instance.num_jobs)
    table = best_timetable(model, goal, jobs)
    start, leave = np.array(table.start, np.int64), np.array(table.leave, np.int64)
    busy = (changeover_times(model, jobs) + model.setup + model.processing + model.removal).sum(axis=0)
    blocked = (leave - start - model.processing).sum(axis=0)
    times = {
        "setup_start": start - model.setup,
        "start": start,
        "end": start + model.processing,
        "leave": leave,
        "removal_end": leave + model.removal,
        "inserted_idle": np.array(table.waited, np.int64),
        "busy": busy,
        "blocked": blocked,
        # A machine that every job skips may become available after the end.
        "idle": np.maximum((leave + model.removal).max() - model.available - busy - blocked, 0),
    }
    value = from_integers(value_of(goal, model, table.completion), value_scale(goal, model))
    in_units = {name: from_integers(time, model.time_scale) for name, time in times.items()}
    return Schedule(
        instance=instance,
        objective=objective,
        sequence=np.array(jobs),
        value=value,
        earliest_start=earliest_start,
        **in_units,
    )
