"""What a search has found and proven, during the run and at its end."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

from fsjax._instance import Instance
from fsjax._numbers import Ints, Number
from fsjax._schedule import Schedule, schedule

Status: TypeAlias = Literal["optimal", "feasible", "cutoff", "unknown"]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Standing:
    value: Number | None  # of `sequence`
    lower_bound: Number  # no sequence is better
    sequence: Ints | None  # [n]
    nodes: int  # expanded so far
    seconds: float  # compilation included

    @property
    def gap(self) -> float | None:
        """(value − lower_bound) / the larger of their magnitudes: 0 when proven, None without a value."""
        if self.value is None:
            return None
        difference = self.value - self.lower_bound
        return difference / max(abs(self.value), abs(self.lower_bound)) if difference else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress(_Standing):
    """What a callback sees. `improved` tells a new best sequence from a heartbeat."""

    improved: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_Standing):
    """The outcome of `solve`.

    `status` is "optimal" (proven), "feasible" (stopped early), "cutoff" (proven that nothing is
    below `upper_bound`) or "unknown" (stopped early with nothing below it). In the last two,
    `value`, `sequence`, `gap` and `schedule` are None.
    """

    status: Status
    objective: str
    instance: Instance = field(repr=False)
    earliest_start: bool = False  # whether idle time was forbidden

    @cached_property
    def schedule(self) -> Schedule | None:
        if self.sequence is None:
            return None
        return schedule(self.instance, self.sequence, self.objective, earliest_start=self.earliest_start)

    def to_dict(self) -> dict[str, Any]:
        """The object that `fsjax solve --json` prints."""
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
            "nodes": self.nodes,
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        lines = [self.status if self.value is None else f"{self.status}, {self.value}"]
        lines.append(f"objective    {self.objective}" + ", at the earliest starts" * self.earliest_start)
        lines.append(f"lower bound  {self.lower_bound}" + (f" (gap {self.gap:.2%})" if self.gap else ""))
        if self.sequence is not None:
            lines.append(f"sequence     {', '.join(self.instance.job_names[job] for job in self.sequence)}")
        if self.objective == "earliness-tardiness" and self.schedule is not None:
            waits = [(self.instance.job_names[job], self.schedule.inserted_idle[job]) for job in self.schedule.sequence]
            lines.append(
                "idle time    " + (", ".join(f"{time} before {name}" for name, time in waits if time) or "none")
            )
        lines.append(f"nodes        {self.nodes:,} in {self.seconds:.1f} s")
        return "\n".join(lines)


def describe(instance: Instance, objective: str) -> dict[str, Any]:
    """The fields that every JSON output starts with."""
    return {
        "instance": instance.name,
        "jobs": instance.num_jobs,
        "machines": instance.num_machines,
        "objective": objective,
    }
