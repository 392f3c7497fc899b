"""A flowshop instance, checked once and then immutable."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.arguments.axes import AXES, Axes, checked_column, checked_names
from fsjax._core.arguments.changeovers import checked_changeovers, checked_family_names
from fsjax._core.arguments.floor import (
    FloorArguments,
    checked_floor,
    checked_job_notes,
    checked_stage,
    checked_stage_names,
)
from fsjax._core.arguments.parallel import parallel_arguments
from fsjax._core.arguments.passage import checked_passage
from fsjax._core.arguments.scaling import exposed, to_model
from fsjax._core.calendar import Calendar, to_calendar
from fsjax._core.model import Model
from fsjax._util.loading import check_format
from fsjax._util.numbers import LARGEST, Ints, Number, Numbers, as_array

FORMAT = 3
# An instance without these is stored as format 1, which every release opens.
_SINCE_FORMAT_2 = "changeover", "family", "first_changeover", "buffer", "skip", "family_names", "calendar"
# Format 3 also has jobs without a due date, and forbidden changeovers.
_SINCE_FORMAT_3 = *FloorArguments._fields, "stage_names", "job_notes"
ARGUMENTS = (*AXES, "blocking", *_SINCE_FORMAT_2, *_SINCE_FORMAT_3, "job_names", "machine_names", "name")


class Instance:
    """A flowshop of n jobs that pass m machines in the same order, or one machine of each stage.

    Jobs and machines count from 0, and arrays are `[job, machine]`. Times and weights may have up to six decimal
    places. An instance cannot be changed, but `replace` makes a changed copy.

    Each argument is also an attribute. The numbers become read-only arrays, or None if they were not given.
    `blocking` and `buffer` become tuples, with an entry for each gap between machines. Those two do not combine with
    parallel machines, downtime or hard rules.

    Args:
        processing: `[n, m]`, how long each job takes on each machine.
        weights: `[n]`, how much each job counts in an objective that is a sum. The default is 1, and 0 is allowed.
        due: `[n]`, the due dates. A job with None or `inf` has none, and is never late or early.
        release: `[n]`, the earliest start of each job, or `[n, m]` for each operation. None is 0.
        available: `[m]`, when each machine is first free.
        setup: `[n, m]`, time on the machine before an operation. A setup does not need the job to be there.
        removal: `[n, m]`, time on the machine after the job has left it.
        min_lag: `[n, m-1]` or a number, the least wait between two consecutive operations of a job. With `stage`,
            lags have a column for each gap between stages.
        max_lag: `[n, m-1]` or a number, the longest such wait. None or `inf` means no limit, and 0 is no-wait.
        blocking: When a job leaves a machine. With `"none"` it leaves when it ends there, with `"RSb"` when it starts
            on the next machine, with `"RCb*"` when it ends on the next, and with `"RCb"` when it starts on the one
            after that. Give one kind for all machines, or m-1 kinds.
        changeover: `[m, f, f]` as `[machine, from, to]`, or `[f, f]` for every machine. It is time on the machine
            before a setup, and depends on the family of the machine's previous job and on that of the next.
            None or `inf` forbids that succession.
        family: `[n]`, each job's index into `changeover`. By default each job is a family of its own, so f is n.
        first_changeover: `[m, f]` or `[f]`, the changeover before a machine's first job. The default is 0.
        buffer: How many jobs can wait between two machines: a number, or m-1 of them. None or `inf` means no limit.
            A job that finds the buffer full stays on its machine. A gap has a buffer or blocking, not both.
        skip: `[n, m]`, true where a job does not visit a machine. It then neither waits for that machine nor holds it,
            whereas with a time of 0 it still queues. A skipped machine cannot be beside a buffer or blocking.
        stage: `[m]`, a number for each machine that never falls. Machines with the same number work in parallel, and a
            job uses one of them. `skip` then marks those that it cannot use. If that is all, it skips the stage.
        downtime: For each machine, a list of spells `(from, to)` in which it does nothing. Work pauses and resumes.
            This and the next two may also be dictionaries by machine name. With a calendar, a spell may have dates.
        machine_shifts: For each machine, None or shifts of its own, as in `Calendar`. It is down outside them.
        unbroken: `[m]`, true where an operation never pauses, for downtime or between shifts.
        hard_deadline: `[n]`, the time by which each job must be complete, or None for a job without one.
        after: Pairs `(a, b)` of jobs, by number or by name. Job b starts once job a is complete.
        lags_on_clock: Whether a maximum lag also counts the time in which the shop does not work.
        job_names: n distinct names. The default is `"1"`, `"2"` and so on.
        machine_names: m distinct names, with the same default.
        family_names: f distinct names, for an instance that has `family`.
        stage_names: A distinct name for each stage.
        job_notes: Texts to show beside each job, as a dictionary from a title to n of them.
        calendar: A `Calendar`, which says what the times mean on the shop's clock.
        name: The name of the instance, for reports and charts.

    Attributes:
        reading: What `fsjax.read` found in the source and what it had to guess, or None if the instance was not read.

    Raises:
        ValueError: If an argument has the wrong shape, a value is negative or not a number, a minimum lag is above its
            maximum, a family is unknown, a job visits no machine, two constraints do not combine, or a schedule could
            overflow 64 bits. The message names the job, the machine and the cause.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], due=[20, 25, 15])
        >>> instance
        <Instance: 3 jobs × 3 machines, due>
        >>> instance.processing[1]
        array([8, 1, 7])
    """

    processing: Numbers
    weights: Numbers | None
    due: Numbers | None
    release: Numbers | None
    available: Numbers | None
    setup: Numbers | None
    removal: Numbers | None
    min_lag: Numbers | None
    max_lag: Numbers | None
    blocking: tuple[str, ...]
    # The pickles of the first release lack these, and so find the defaults.
    changeover: Numbers | None = None
    family: Ints | None = None
    first_changeover: Numbers | None = None
    buffer: tuple[int | None, ...] | None = None
    skip: NDArray[np.bool_] | None = None
    family_names: tuple[str, ...] | None = None
    calendar: Calendar | None = None
    stage: Ints | None = None
    downtime: tuple[tuple[tuple[Number, Number], ...], ...] | None = None
    machine_shifts: tuple[str | None, ...] | None = None
    unbroken: NDArray[np.bool_] | None = None
    hard_deadline: Numbers | None = None
    after: tuple[tuple[int, int], ...] | None = None
    lags_on_clock: bool = False
    stage_names: tuple[str, ...] | None = None
    job_notes: Mapping[str, tuple[str, ...]] | None = None
    job_names: tuple[str, ...]
    machine_names: tuple[str, ...]
    name: str | None
    reading: str | None = None
    _model: Model

    def __init__(
        self,
        processing: Any,
        *,
        weights: Any = None,
        due: Any = None,
        release: Any = None,
        available: Any = None,
        setup: Any = None,
        removal: Any = None,
        min_lag: Any = None,
        max_lag: Any = None,
        blocking: str | Sequence[str] | None = None,
        changeover: Any = None,
        family: Any = None,
        first_changeover: Any = None,
        buffer: Any = None,
        skip: Any = None,
        job_names: Sequence[Any] | None = None,
        machine_names: Sequence[Any] | None = None,
        family_names: Sequence[Any] | None = None,
        calendar: Calendar | None = None,
        name: str | None = None,
        stage: Any = None,
        downtime: Any = None,
        machine_shifts: Any = None,
        unbroken: Any = None,
        hard_deadline: Any = None,
        after: Any = None,
        lags_on_clock: bool = False,
        stage_names: Sequence[Any] | None = None,
        job_notes: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        processing = as_array("processing", processing)
        if processing.ndim != 2 or processing.size == 0:
            raise ValueError(
                "processing must have a row for each job and a column for each machine, "
                f"at least one of each, but its shape is {processing.shape}"
            )
        n, m = processing.shape
        axes = Axes(checked_names("job", job_names, n), checked_names("machine", machine_names, m))
        passage, stage = checked_passage(blocking, buffer, skip, axes), checked_stage(stage, axes)
        if stage is not None and len(set(stage)) < m:
            axes = axes._replace(num_stages=len(set(stage)))
        given = (processing, weights, due, release, available, setup, removal, min_lag, max_lag, hard_deadline)
        columns = {
            argument: checked_column(argument, data, axes)
            for argument, data in zip(AXES, given, strict=True)
            if data is not None
        }
        changeovers, families = checked_changeovers(changeover, first_changeover, family, axes)
        columns |= changeovers
        calendar = to_calendar(calendar)
        floor = FloorArguments(stage, downtime, machine_shifts, unbroken, after, lags_on_clock or False)
        floor = checked_floor(floor, calendar, axes)
        model = to_model(columns, families, passage, floor, calendar, axes)
        vars(self).update(
            dict.fromkeys(AXES) | {argument: exposed(column, model) for argument, column in columns.items()},
            **passage._asdict(),
            **floor._asdict(),
            stage_names=checked_stage_names(stage_names, axes),
            job_notes=checked_job_notes(job_notes, axes),
            family=families,
            family_names=checked_family_names(family_names, families, changeovers),
            calendar=calendar,
            job_names=axes.jobs,
            machine_names=axes.machines,
            name=None if name is None else str(name),
            _model=model,
        )
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def num_jobs(self) -> int:
        """The number of jobs, n."""
        return len(self.job_names)

    @property
    def num_machines(self) -> int:
        """The number of machines, m."""
        return len(self.machine_names)

    @property
    def _stage_titles(self) -> list[str]:
        """What to call each stage: its name, or else its only machine's, or else its number from 1."""
        stages = self._model.rules.stages
        own = (self.machine_names[each[0]] if len(each) == 1 else f"stage {at}" for at, each in enumerate(stages, 1))
        return list(self.stage_names or own)

    def with_parallel(self, counts: Sequence[int] | Mapping[str, int]) -> "Instance":
        """Make a copy in which machines have identical twins that work in parallel.

        Args:
            counts: How many there are of each machine, as a list `[m]` or as a dictionary by name.

        Returns:
            The new instance. The copies of a machine "Press" are called "Press 1", "Press 2" and so on.

        Raises:
            ValueError: If a count is below 1, a name is unknown, or the instance has blocking or buffers.

        Examples:
            >>> import fsjax
            >>> line = fsjax.Instance([[5, 9], [8, 1], [3, 6]], machine_names=["Cut", "Press"])
            >>> shop = line.with_parallel({"Press": 2})
            >>> shop.machine_names, shop.stage.tolist()
            (('Cut', 'Press 1', 'Press 2'), [0, 1, 1])
        """
        return self.replace(**parallel_arguments(vars(self), self._model, self._stage_titles, counts))

    def replace(self, **changes: Any) -> "Instance":
        """Make a copy with some arguments changed.

        Args:
            **changes: Any arguments of `Instance`. None takes a constraint away.

        Returns:
            The new instance.

        Raises:
            ValueError: If `Instance` refuses the changed data.
            TypeError: If a name is not an argument of `Instance`.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> instance.replace(max_lag=0, name="no-wait")
            <Instance no-wait: 3 jobs × 3 machines, max_lag>
        """
        if "family" in changes and changes["family"] is None:
            changes = {"family_names": None} | changes
        if "stage" in changes:
            changes = {"stage_names": None} | changes
        copy = Instance(**{argument: getattr(self, argument) for argument in ARGUMENTS} | changes)
        vars(copy)["reading"] = self.reading
        return copy

    def to_dict(self) -> dict[str, Any]:
        """Describe the instance in plain lists and numbers, as fsjax's own JSON files hold it.

        Returns:
            The number of the file format under `"format"`, and the arguments that were given.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> instance.to_dict()
            {'format': 1, 'processing': [[5, 9, 2], [8, 1, 7], [3, 6, 6]]}
        """
        data: dict[str, Any] = {"format": 1} | ({} if self.name is None else {"name": self.name})
        for argument in (*AXES, "changeover", "family", "first_changeover"):
            if (values := getattr(self, argument)) is not None:
                data[argument] = _listed(values)
        if self.max_lag is not None:
            data["max_lag"] = _listed_lags(self.max_lag, self._model.time_scale)
        if set(self.blocking) - {"none"}:
            data["blocking"] = list(self.blocking)
        if self.buffer is not None and set(self.buffer) - {None}:
            data["buffer"] = list(self.buffer)
        if self.skip is not None and self.skip.any():
            data["skip"] = self.skip.tolist()
        if self.family_names is not None:
            data["family_names"] = list(self.family_names)
        if self.calendar is not None:
            data["calendar"] = self.calendar.to_dict()
        if data.keys() & _SINCE_FORMAT_2:
            data["format"] = 2
        may_lack = (self.due, self.changeover, self.first_changeover)
        lacks_entries = any(each is not None and each.dtype.kind != "i" and (each == np.inf).any() for each in may_lack)
        if (floor := self._listed_floor()) or lacks_entries or self.hard_deadline is not None:
            data |= floor | {"format": 3}
        for kind, names in (("job", self.job_names), ("machine", self.machine_names)):
            if names != checked_names(kind, None, len(names)):
                data[f"{kind}_names"] = list(names)
        return data

    def _listed_floor(self) -> dict[str, Any]:
        """The arguments of format 3 that say something, in plain lists."""
        is_parallel = self.stage is not None and len(set(self.stage)) < self.num_machines
        listed = {
            "stage": self.stage.tolist() if self.stage is not None and is_parallel else None,
            "downtime": any(self.downtime or ()) and [list(map(list, spells)) for spells in self.downtime or ()],
            "machine_shifts": any(self.machine_shifts or ()) and list(self.machine_shifts or ()),
            "unbroken": self.unbroken is not None and self.unbroken.any() and self.unbroken.tolist(),
            "after": list(map(list, self.after or ())),
            "lags_on_clock": self.lags_on_clock,
            "stage_names": list(self.stage_names or ()),
            "job_notes": {title: list(texts) for title, texts in (self.job_notes or {}).items()},
        }
        return {argument: value for argument, value in listed.items() if value}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Make the instance that `to_dict` describes.

        Args:
            data: The arguments of `Instance` by name. Only `"processing"` is required.

        Returns:
            The instance.

        Raises:
            ValueError: If a key is missing or unknown, the format is unknown, or `Instance` refuses the data.

        Examples:
            >>> import fsjax
            >>> fsjax.Instance.from_dict({"processing": [[5, 9, 2], [8, 1, 7], [3, 6, 6]], "blocking": "RSb"})
            <Instance: 3 jobs × 3 machines, blocking>
        """
        return cls(**native_arguments(data))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"an Instance cannot be changed: use instance.replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self._model.processing.tobytes()))

    def __repr__(self) -> str:
        extras = [key for key in self.to_dict() if key not in ("format", "name", "processing")]
        parts = [f"{self.num_jobs} jobs × {self.num_machines} machines", *extras]
        return f"<Instance{'' if self.name is None else ' ' + self.name}: {', '.join(parts)}>"


def model_of(instance: object) -> Model:
    """The instance in exact integers. Public functions call this first, so that any other type gets a clear error."""
    if not isinstance(instance, Instance):
        raise TypeError(f"expected an Instance, not {type(instance).__name__}: see fsjax.Instance and fsjax.read")
    return instance._model


def fingerprint(instance: Instance) -> str:
    """A short hash of the instance's data, which ignores all names, and the calendar unless a schedule depends on it.

    It starts with a letter, so that a spreadsheet does not take it for a number.
    """
    ignored = {"format", "job_notes", *["calendar"] * (instance._model.rules.known_until == LARGEST)}
    data = {name: value for name, value in instance.to_dict().items() if "name" not in name and name not in ignored}
    return "x" + hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:15]


def native_arguments(data: Mapping[str, Any]) -> dict[str, Any]:
    """Check the keys of a dictionary in the form of `Instance.to_dict`, and return the arguments of `Instance`."""
    if not isinstance(data, Mapping) or "processing" not in data:
        raise ValueError('an instance needs the key "processing", with a row of times for each job')
    check_format("format", data.get("format", FORMAT), FORMAT)
    if unknown := [key for key in data if key not in (*ARGUMENTS, "format")]:
        raise ValueError(f"unknown key {unknown[0]!r}: the keys are {', '.join(ARGUMENTS)}")
    return {key: value for key, value in data.items() if key != "format"}


def _listed(values: Numbers) -> Any:
    """An array as lists, with None for infinity."""
    if values.dtype.kind == "i" or (finite := values != np.inf).all():
        return values.tolist()
    rest = np.where(finite, values, 0)
    return np.where(finite, rest if (rest % 1).any() else rest.astype(np.int64), np.array(None)).tolist()


def _listed_lags(max_lag: Numbers, time_scale: int) -> Any:
    """The maximum lags as lists, with None for no limit. They are floats if any time of the instance has decimals."""
    limited = max_lag != np.inf
    lags = np.where(limited, max_lag, 0)
    lags = lags.astype(np.int64) if time_scale == 1 else np.rint(lags.astype(float) * time_scale) / time_scale
    return np.where(limited, lags, np.array(None)).tolist()
