"""A schedule in the user's units: a machine and a start for each operation. A sequence is one way to make one."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.calendar import Calendar
from fsjax._core.critical_path import critical_path
from fsjax._core.floor_times import Begun, FloorTimes
from fsjax._core.floor_timetable import Fault, FloorTimetable, Timetabler, orders_of
from fsjax._core.instance import Instance, model_of
from fsjax._core.machine_orders import Orders, changeover_times, keep_sequence, orders_of_sequence, positions_in
from fsjax._core.objectives import objective_named, value_of, value_scale
from fsjax._core.operation_times import OperationTimes
from fsjax._core.timetable import best_timetable, check_idle_time
from fsjax._core.wall_clock import MOMENTS, clock_times, has_date
from fsjax._util.numbers import Ints, Number, Numbers, difference, from_integers
from fsjax._util.sequences import as_sequence
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_kernels.model.rules import Feature


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """A timetable: when each operation is set up, runs and leaves its machine.

    Times are in the instance's units. Arrays `[n, m]` go by job and machine, not by position in the sequence. For each
    machine, `busy`, `blocked` and `idle` add up to the time from its availability until the last removal on any machine
    ends, less its downtime. Where a job skips a machine or takes a parallel one, all its times there are the moment at
    which it passes. So `end[:, -1]` is always when the jobs complete.

    Attributes:
        instance: The instance that is scheduled.
        objective: The name of the objective.
        sequence: `[n]`, the order in which the jobs begin. If all machines keep the sequence that the schedule was made
            from, it is that one.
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
    objective: ObjectiveName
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

    # `schedule_of_starts` fills in the next two. They are worked out only for a copy, or an earlier release's pickle.
    @cached_property
    def _start_steps(self) -> Ints:
        """`[n, m]`, the starts in the model's steps."""
        scale = self.instance._model.time_scale
        return self.start if scale == 1 else np.rint(self.start * scale).astype(np.int64)

    @cached_property
    def _orders(self) -> Orders:
        """Each machine's jobs, from first to last. Only this says what follows what on a machine."""
        model, uses = self.instance._model, ~self.instance._model.skip
        for machines in model.rules.stages:
            likeliest = (uses[:, machines] * (1 + (self.end > self.start)[:, machines])).argmax(axis=1)
            uses[:, machines] &= likeliest[:, None] == np.arange(len(machines))
        orders = orders_of_sequence(uses, self.sequence)
        return [jobs[np.lexsort((self.end[jobs, k], self.start[jobs, k]))] for k, jobs in enumerate(orders)]

    @cached_property
    def _begun(self) -> Begun | None:
        """In a schedule from `replan`, the operations that had begun. It is None in any other."""
        return None

    @property
    def _floor_times(self) -> FloorTimes | None:
        """None on a line that was planned from its start."""
        if self.instance._model.floor is None and self._begun is None:
            return None
        return FloorTimes(self.instance._model, self._start_steps, self._orders, self._begun)

    @property
    def visits(self) -> NDArray[np.bool_]:
        """`[n, m]`, true where the job has an operation. Among parallel machines, that is the one that it takes."""
        return positions_in(self._orders, self.instance.num_jobs) >= 0

    @property
    def _moments(self) -> dict[str, Numbers]:
        """The times `[n, m]` of the operations by name, from first to last."""
        return {name: getattr(self, name) for name in MOMENTS}

    @property
    def _calendar(self) -> Calendar | None:
        """The instance's calendar, unless the schedule outlasts the year 9999. It is then shown in working time."""
        calendar = self.instance.calendar
        return calendar if calendar is not None and has_date(calendar, self.removal_end.max().item()) else None

    @cached_property
    def changeover_start(self) -> Numbers:
        """`[n, m]`, when each changeover starts. It ends when the setup starts."""
        model = self.instance._model
        if (times := self._floor_times) is not None:
            starts: Numbers = from_integers(times.changeover_start, model.time_scale)
            return starts
        changeovers = from_integers(changeover_times(model, self._orders), model.time_scale)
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

        On a line it is that of the timetable in which every operation starts as early as its machine's order allows.
        """
        return self._path_to(self.sequence.tolist())

    def _path_to(self, jobs: list[int]) -> list[tuple[int, int]]:
        """Such a chain to the completion of the last of `jobs`."""
        if (times := self._floor_times) is not None:
            return times.path_to(max(reversed(jobs), key=times.table.completion.__getitem__))
        return critical_path(self.instance._model, self._start_steps, self._orders, jobs)

    def operations(self) -> list[dict[str, Any]]:
        """List the operations as the rows of a table, which `pandas.DataFrame` accepts.

        Returns:
            A dictionary for each operation, in the order of the sequence. Jobs and machines appear by name. A skipped
                operation has none. An instance with changeovers adds the key `changeover_start`, and one with buffers
                adds `in_buffer`. With a calendar, each moment is also given as a text such as "2027-03-01 06:00:00",
                under `start_date`, `end_date` and so on, unless the schedule outlasts the year 9999.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> fsjax.schedule(instance, [2, 0, 1]).operations()[0]
            {'job': '3', 'machine': '1', 'setup_start': 0, 'start': 0, 'end': 3, 'leave': 3, 'removal_end': 3}
        """
        model, visits = self.instance._model, self.visits.tolist()
        names = [name for name in MOMENTS if name != "changeover_start" or model.changeover is not None]
        if any(model.places):
            names.append("in_buffer")
        times = {name: getattr(self, name).tolist() for name in names}
        if (calendar := self._calendar) is not None:
            dates = clock_times(self._moments, calendar)
            times |= {f"{name}_date": [list(map(str, row)) for row in dates[name]] for name in names if name in dates}
        return [
            {"job": self.instance.job_names[job], "machine": machine}
            | {name: table[job][k] for name, table in times.items()}
            for job in self.sequence.tolist()
            for k, machine in enumerate(self.instance.machine_names)
            if visits[job][k]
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
    instance: Instance, sequence: Any, objective: ObjectiveName = "makespan", *, earliest_start: bool = False
) -> Schedule:
    """Work out the best timetable for a given order of the jobs.

    Every operation starts as early as it can, except under `"earliness-tardiness"`, where a job waits if that lowers
    the value. With parallel machines, each job takes the one on which it ends first: see the manual's dispatch rule.

    Args:
        instance: The flowshop.
        sequence: `[n]`, a permutation of the jobs, counted from 0.
        objective: The name of the objective, as in `solve`.
        earliest_start: Forbid idle time against earliness.

    Returns:
        The timetable, with its value.

    Raises:
        ValueError: If the sequence is not a permutation, or the objective is unknown or lacks its due dates. Also if
            idle time against earliness is not supported for the instance, as with buffers or skipped machines, or
            if the sequence breaks a hard rule.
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
    if model.floor is not None:
        check_idle_time(model, goal)
        for fault in out_of_precedence(instance, jobs)[:1]:
            raise ValueError(fault_in_words(instance, fault))
        table = Timetabler(model).dispatch(jobs)
        return schedule_of_table(instance, table, objective, earliest_start=earliest_start, sequence=jobs)
    start, orders = np.array(best_timetable(model, goal, jobs).start, np.int64), orders_of_sequence(~model.skip, jobs)
    return schedule_of_starts(instance, start, orders, objective, earliest_start=earliest_start, sequence=jobs)


def out_of_precedence(instance: Instance, sequence: list[int]) -> list[Fault]:
    """The jobs that stand before one that they must follow."""
    position, pairs = np.argsort(sequence), instance._model.rules.after.tolist()
    return [Fault(Feature.PRECEDENCES, job, first) for first, job in pairs if position[job] < position[first]]


def fault_in_words(instance: Instance, fault: Fault) -> str:
    job, other = (None if each is None else f"job {instance.job_names[each]!r}" for each in (fault.job, fault.other))
    if fault.machine is not None:
        place = f"follow {other}" if other else "come first"
        return f"{job} may not {place} on machine {instance.machine_names[fault.machine]!r}"
    return {
        Feature.PRECEDENCES: f"{job} must come after {other}",
        Feature.HARD_DEADLINES: f"{job} misses its hard deadline",
        Feature.MAXIMUM_LAGS: f"{job} waits for longer than its maximum lag",
        None: f"{job} finds no time in the shifts that it fits into",
    }[fault.feature]


def schedule_of_table(instance: Instance, table: FloorTimetable, objective: ObjectiveName, **more: Any) -> Schedule:
    """`schedule_of_starts`, for the timetable of a floor."""
    start = np.zeros(instance.processing.size, np.int64)
    start[table.operations] = table.start
    orders = orders_of(table.operations, instance.num_machines)
    return schedule_of_starts(instance, start.reshape(instance.processing.shape), orders, objective, **more)


def schedule_of_starts(
    instance: Instance,
    start: Ints,
    orders: Sequence[Ints | list[int]],
    objective: ObjectiveName = "makespan",
    *,
    earliest_start: bool = False,
    sequence: list[int] | None = None,
    begun: Begun | None = None,
    may_break_hard_rules: bool = False,
) -> Schedule:
    """Make the schedule with these operations. Every `Schedule` is made here.

    Args:
        instance: The flowshop.
        start: `[n, m]` in the model's steps. An entry is not read where the job does not use the machine.
        orders: For each machine, its jobs from first to last. Starts can tie where operations take no time.
        objective: The name of the objective.
        earliest_start: Whether idle time against earliness was forbidden.
        sequence: `[n]`, which becomes the schedule's if all machines keep it. Otherwise the first starts decide.
        begun: The operations that are facts, in a plan that was made while work was under way.
        may_break_hard_rules: For a plan that is only to be looked at.

    Raises:
        ValueError: If the orders do not have the instance's operations, or a start breaks a constraint.
    """
    model = instance._model
    goal = objective_named(objective, model, earliest_start)
    # The findings compare every schedule with the best timetable of the order in the file.
    check_idle_time(model, goal)
    own_orders = [np.array(jobs, np.int64) for jobs in orders]
    times: OperationTimes | FloorTimes
    if len(orders) == instance.num_machines and (model.floor is not None or begun is not None):
        times = FloorTimes(model, start, own_orders, begun)
    elif [np.sort(jobs).tolist() for jobs in orders] == [np.flatnonzero(uses).tolist() for uses in ~model.skip.T]:
        times = OperationTimes(model, start, own_orders)
    else:
        raise ValueError("each machine's order must list the jobs that use it, once each")
    for job, k in times.too_early[:1]:
        raise ValueError(
            f"job {instance.job_names[job]!r} cannot start on machine {instance.machine_names[k]!r} "
            f"as early as {from_integers(start[job, k], model.time_scale)}"
        )
    if isinstance(times, FloorTimes) and not may_break_hard_rules:
        for fault in times.faults():
            raise ValueError(fault_in_words(instance, fault))
    if sequence is None or not keep_sequence(own_orders, sequence):
        sequence = _order_of_beginning(times.start, own_orders)
    made = Schedule(
        instance=instance,
        objective=objective,
        sequence=np.array(sequence),
        value=from_integers(value_of(goal, model, times.end[:, -1].tolist()), value_scale(goal, model)),
        earliest_start=earliest_start,
        **{name: from_integers(steps, model.time_scale) for name, steps in times.by_name().items()},
    )
    vars(made).update(_start_steps=times.start, _orders=own_orders, _begun=begun)
    return made


def _order_of_beginning(start: Ints, orders: Orders) -> list[int]:
    """The jobs [n] by their first `start` [n, m]. Ties go by the machine, and then by its order."""
    positions = positions_in(orders, len(start))
    first = np.arange(len(start)), (positions >= 0).argmax(axis=1)
    jobs: list[int] = np.lexsort((positions[first], first[1], start[first])).tolist()
    return jobs
