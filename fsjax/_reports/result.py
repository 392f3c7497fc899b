"""What a search has found and proven, during the run and at its end."""

import json
import math
import os
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fsjax._core.instance import Instance
from fsjax._core.objectives import objective_named
from fsjax._core.schedule import Schedule, schedule
from fsjax._reports.advice import advice_on_limit
from fsjax._reports.findings import Findings
from fsjax._reports.saved_fields import Status as Status
from fsjax._reports.saved_fields import check_standing, check_types, shown
from fsjax._reports.saved_starts import follows_from_sequence, saved_orders, saved_schedule
from fsjax._reports.schedule_files import FORMATS, save_schedule
from fsjax._util.loading import check_format, load_saved
from fsjax._util.numbers import Ints, Number
from fsjax._util.output import format_of, write_atomically
from fsjax._util.tables import printable
from fsjax_kernels.model.objectives import ObjectiveName

FORMAT = 3
_PLAIN_FIELDS = "status", "objective", "value", "lower_bound", "nodes", "seconds", "earliest_start", "resumed"
# The files of earlier releases lack these.
_LATER_FIELDS = "compile_seconds", "timed_out"
# The summary names the time for compiling from this share of the whole, unless it would show as 0.0 s.
_NOTICEABLE_SHARE, _NOTICEABLE_SECONDS = 0.1, 0.05
_MOST_CHANGES_SHOWN = 12


def relative_gap(value: Number, bound: Number) -> float:
    """The distance from a value down to its bound, as a share of the larger of their magnitudes."""
    return (value - bound) / max(abs(value), abs(bound)) if value != bound else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class _Standing:
    """The fields that `Progress` and `Result` share: the incumbent, the bound and the effort so far."""

    value: Number | None  # of `sequence`
    lower_bound: Number  # no sequence is better
    sequence: Ints | None  # [n]
    nodes: int  # expanded so far
    seconds: float  # compilation included

    @property
    def gap(self) -> float | None:
        """How far the value may be from the optimum: 0 when it is proven, and None without a value.

        It is `value − lower_bound`, divided by the larger of their magnitudes.
        """
        return None if self.value is None else relative_gap(self.value, self.lower_bound)


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress(_Standing):
    """The state of a running search, as the `callback` of `solve` receives it.

    Attributes:
        value: The value of `sequence`, or None if there is none yet.
        lower_bound: No sequence has a value below this.
        sequence: `[n]`, the best order of the jobs so far, or None.
        nodes: The number of search nodes expanded so far.
        seconds: The wall time so far, compilation included.
        improved: True if this call reports a new best sequence, and False if it is only the regular report.
        depth: While a proof goes level by level, the number of jobs in its shortest open prefix. Else it is None.
        open_nodes: The number of nodes that such a proof has open, or None.
        seconds_to_go: A rough forecast of the time that such a proof still needs, or None while there is none.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> reports = []
        >>> result = fsjax.solve(instance, callback=reports.append)
        >>> min(progress.value for progress in reports if progress.improved)
        27
    """

    improved: bool
    depth: int | None = None
    open_nodes: int | None = None
    seconds_to_go: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_Standing):
    """The outcome of `solve`: the best sequence found, and what is proven about it. Printing it gives a summary.

    With the status `"cutoff"`, `"infeasible"` or `"unknown"` there is no sequence, so `value`, `sequence`, `gap` and
    `schedule` are None.

    Attributes:
        status: `"optimal"` if the sequence is proven best, and `"feasible"` if the search ended without a proof.
            `"cutoff"` if it is proven that no value is below `upper_bound`, and `"unknown"` if the search ended before
            it found one. `"infeasible"` if it is proven that no schedule keeps all hard rules.
        value: The value of `sequence`, in the instance's units.
        lower_bound: No sequence has a value below this.
        sequence: `[n]`, the order in which the jobs begin, counted from 0.
        nodes: The number of search nodes expanded, including those of earlier runs if `resumed`.
        seconds: The wall time, compilation included.
        compile_seconds: The part of `seconds` in which this process was compiling kernels. It is 0 in a result that
            was saved without it.
        timed_out: Whether the time limit ended the search.
        objective: The name of the objective.
        instance: The instance that was solved.
        earliest_start: Whether idle time against earliness was forbidden.
        resumed: Whether the search went on from a checkpoint.
        prefix: The jobs that every sequence had to begin with. The status and the bound hold among those sequences.
        history: `(seconds, value, lower_bound)` at each change of the value or the bound.
        conflict: If no schedule was found that keeps all hard rules, a sentence for each of a few that conflict.
        changes: In a result of `replan`, a sentence for each difference from the earlier plan.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> result = fsjax.solve(instance)
        >>> result.status, result.value, result.lower_bound, result.gap
        ('optimal', 27, 27, 0.0)
    """

    status: Status
    objective: ObjectiveName
    instance: Instance = field(repr=False)
    earliest_start: bool = False
    resumed: bool = False
    history: list[tuple[float, Number | None, Number]] = field(default_factory=list, repr=False)
    prefix: tuple[int, ...] = ()
    # The pickles of earlier releases lack the next four, and so show the defaults.
    compile_seconds: float = 0.0
    timed_out: bool = False
    conflict: tuple[str, ...] = ()
    changes: tuple[str, ...] | None = field(default=None, repr=False)
    # For a schedule that the sequence alone does not give. It is no public field, yet `dataclasses.replace` keeps it.
    _schedule: InitVar[Schedule | None] = None

    def __post_init__(self, _schedule: Schedule | None) -> None:
        if _schedule is None:
            return
        if self.sequence is None or not np.array_equal(self.sequence, _schedule.sequence):
            raise ValueError("its sequence is not the order in which its jobs begin")
        if self.value != _schedule.value:
            raise ValueError(f"its operations have the value {_schedule.value}, not {self.value}")
        vars(self).update(_schedule=_schedule, schedule=_schedule)

    @cached_property
    def schedule(self) -> Schedule | None:
        """The timetable that has the `value`, or None if there is no sequence."""
        if self.sequence is None:
            return None
        return schedule(self.instance, self.sequence, self.objective, earliest_start=self.earliest_start)

    @property
    def _findings(self) -> Findings | None:
        return None if self.schedule is None else Findings(self.schedule, self.prefix)

    def to_dict(self) -> dict[str, Any]:
        """Describe the result in plain lists and numbers.

        Returns:
            The object that `fsjax solve --json` prints. It holds neither the timetable nor the instance's data.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> data = fsjax.solve(instance).to_dict()
            >>> data["status"], data["value"], data["jobs"]
            ('optimal', 27, 3)
        """
        jobs = None if self.sequence is None else self.sequence.tolist()
        return {
            **describe(self.instance, self.objective),
            "earliest_start": self.earliest_start,
            "status": self.status,
            "value": self.value,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "sequence": jobs,
            "sequence_names": None if jobs is None else [self.instance.job_names[job] for job in jobs],
            **({"prefix": list(self.prefix)} if self.prefix else {}),
            "resumed": self.resumed,
            "nodes": self.nodes,
            "seconds": round(self.seconds, 3),
            "compile_seconds": round(self.compile_seconds, 3),
            "timed_out": self.timed_out,
            **({"conflict": list(self.conflict)} if self.conflict else {}),
            **({} if self.changes is None else {"changes": list(self.changes)}),
            **({} if (findings := self._findings) is None else findings.to_dict()),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file, replacing any that is there.

        Args:
            path: A `.csv` file gets a row for each operation. A `.json` file gets the whole result with its instance
                and timetable, and `Result.load` opens it. An `.xlsx` file gets a workbook to print, with a summary,
                the orders and a list for each machine.

        Raises:
            ValueError: If the extension is none of these, or it is not `.json` and the result has no sequence.
            OSError: If the file cannot be written.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> fsjax.solve(instance).save("result.json")
            >>> fsjax.Result.load("result.json").value
            27
        """
        if format_of(path, FORMATS) == "json":
            return write_atomically(path, json.dumps(self._saved()).encode())
        if self.schedule is None:
            raise ValueError(f"a result of status {self.status!r} has no timetable to write to {path}")
        standing = {
            "status": self.status + (f", at most {self.gap:.2%} from the best" if self.gap else ""),
            "prefix": ", ".join(self.instance.job_names[job] for job in self.prefix),
        }
        save_schedule(self.schedule, path, self.prefix, standing, self.changes or ())

    def _saved(self) -> dict[str, Any]:
        """The content of the JSON file. It has the lowest format that holds it, so that earlier releases open it."""
        shop, timetable = self.instance.to_dict(), {} if self.schedule is None else self.schedule.to_dict()
        # A reader of format 1 would take a prefix's optimum for the instance's.
        number = max(2 if self.prefix or self.objective == "late-jobs" else 1, shop["format"])
        # A reader of format 2 would make another schedule from the sequence.
        if (given := vars(self).get("_schedule")) is not None and not follows_from_sequence(given):
            number, timetable = 3, timetable | saved_orders(given)
        return {"result_format": number} | self.to_dict() | timetable | {"history": self.history, "shop": shop}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Open a result that `save` wrote as JSON.

        The schedule is made again, to check it and its value. The bound and the status must agree with that value
        and with the history, but are not proven again.

        Args:
            path: The `.json` file.

        Returns:
            The result, with its instance.

        Raises:
            ValueError: If the file is not a saved result, is over the size limits of `read`, has a field of the wrong
                type or fields that contradict each other, or its schedule breaks a constraint or has another value.
            OSError: If the file cannot be read.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> fsjax.solve(instance).save("result.json")
            >>> result = fsjax.Result.load("result.json")
            >>> result.status, result.instance == instance
            ('optimal', True)
        """
        try:
            data = load_saved(path, "shop")
            check_types(data)
            check_format("result_format", data["result_format"], FORMAT)
            instance = Instance.from_dict(data["shop"])
            objective_named(data["objective"], instance._model)
            check_standing(data, instance.num_jobs)
            # A result has a higher format than its instance only if its sequence does not give its schedule.
            is_of_starts = instance._model.floor is not None or data["result_format"] > max(
                data["shop"].get("format", 1), 2
            )
            has_own_schedule = "machine_orders" in data or (is_of_starts and data["sequence"] is not None)
            result = cls(
                **{name: data[name] for name in _PLAIN_FIELDS},
                **{name: data[name] for name in _LATER_FIELDS if name in data},
                sequence=None if data["sequence"] is None else np.array(data["sequence"]),
                instance=instance,
                prefix=tuple(data.get("prefix", ())),
                history=list(map(tuple, data["history"])),
                conflict=tuple(data.get("conflict", ())),
                changes=tuple(data["changes"]) if "changes" in data else None,
                _schedule=saved_schedule(instance, data) if has_own_schedule else None,
            )
            if result.schedule is not None and result.schedule.value != result.value:
                raise ValueError(f"its sequence has the value {result.schedule.value}, not {result.value}")
            result._check_repeated(data)
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            cause = f"it lacks the key {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is no saved result: {cause}") from None
        return result

    def _check_repeated(self, data: dict[str, Any]) -> None:
        """Refuse saved fields that repeat what the others say, and say something else."""
        names = None if self.sequence is None else [self.instance.job_names[job] for job in self.sequence]
        sizes = {"jobs": self.instance.num_jobs, "machines": self.instance.num_machines}
        fields: dict[str, Any] = {"instance": self.instance.name, **sizes, "sequence_names": names, "gap": self.gap}
        for name, own in fields.items():
            stated: Any = data.get(name, own)
            if stated != own and not (name == "gap" and None not in (stated, own) and math.isclose(stated, own)):
                raise ValueError(f"it states {name} as {shown(stated)}, but its other fields give {shown(own)}")

    def __str__(self) -> str:
        lines = [self.status if self.value is None else f"{self.status}, {self.value}"]
        lines.append(f"objective    {self.objective}" + ", at the earliest starts" * self.earliest_start)
        lines.append(f"lower bound  {self.lower_bound}" + (f" (gap {self.gap:.2%})" if self.gap else ""))
        if self.sequence is not None:
            lines.append(f"sequence     {', '.join(self.instance.job_names[job] for job in self.sequence)}")
        for label, texts in (("conflict", self.conflict), ("changes", _first_few(self.changes))):
            lines += [f"{'' if at else label:13}{text}" for at, text in enumerate(texts)]
        if self.prefix:
            lines.append(f"prefix       {', '.join(self.instance.job_names[job] for job in self.prefix)}")
        if self.objective == "earliness-tardiness" and self.schedule is not None:
            waits = [(self.instance.job_names[job], self.schedule.inserted_idle[job]) for job in self.schedule.sequence]
            told = ", ".join(f"{time} before {name}" for name, time in waits if time)
            lines.append(f"idle time    {told or 'none'}")
        if (findings := self._findings) is not None:
            lines += [f"{label:13}{text}" for label, text in findings.lines().items()]
        is_open = self.timed_out and self.status == "feasible"
        if is_open and (advice := advice_on_limit(self.history, self.seconds, self.compile_seconds)):
            lines.append(f"advice       {advice}")
        effort = f"{self.nodes:,} in {self.seconds:.1f} s"
        if self.compile_seconds >= max(_NOTICEABLE_SHARE * self.seconds, _NOTICEABLE_SECONDS):
            effort += f", of which compiling took {self.compile_seconds:.1f} s"
        lines.append(f"nodes        {effort}" + ", resumed from a checkpoint" * self.resumed)
        if self.instance.reading is not None:
            lines.append(f"read         {self.instance.reading}")
        return printable("\n".join(lines))


def _first_few(changes: tuple[str, ...] | None) -> tuple[str, ...]:
    if changes is None or len(changes) <= _MOST_CHANGES_SHOWN + 1:
        return ("none",) if changes == () else changes or ()
    return *changes[:_MOST_CHANGES_SHOWN], f"and {len(changes) - _MOST_CHANGES_SHOWN} more, which --output lists"


def describe(instance: Instance, objective: str) -> dict[str, Any]:
    """The fields that every JSON output starts with."""
    return {
        "instance": instance.name,
        "jobs": instance.num_jobs,
        "machines": instance.num_machines,
        "objective": objective,
        "read": instance.reading,
    }
