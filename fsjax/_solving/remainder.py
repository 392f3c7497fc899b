"""What remains of an instance once a prefix is under way: the other jobs, in the shop as the prefix leaves it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fsjax._core.instance import Instance
from fsjax._core.model import Model
from fsjax._core.objectives import value_of
from fsjax._core.timetable import earliest_timetable
from fsjax._solving.problem import Problem
from fsjax._util.numbers import Ints
from fsjax._util.sequences import as_jobs, explain
from fsjax_kernels.model.rules import Unsupported
from fsjax_search.runtime.incumbent import UNBOUNDED


def _after(model: Model, prefix: list[int], free: Ints) -> tuple[Model, list[int]]:
    """The model of the jobs `free`, and the completion times of the `prefix`."""
    begun = model.of_jobs(prefix)
    table, available = earliest_timetable(begun, list(range(len(prefix)))), model.available.copy()
    first_changeover = None if model.first_changeover is None else model.first_changeover.copy()
    for machine in np.flatnonzero(~begun.skip.all(axis=0)):
        last = np.flatnonzero(~begun.skip[:, machine])[-1]
        available[machine] = table.leave[last][machine] + begun.removal[last, machine]
        if model.changeover is not None and first_changeover is not None:
            first_changeover[machine] = model.changeover[machine, begun.family[last]]
    starts = tuple(
        tuple(start[gap + 1] for start in table.start[-places:]) if places else ()
        for gap, places in enumerate(model.places)
    )
    rest = replace(model.of_jobs(free), available=available, first_changeover=first_changeover, earlier_starts=starts)
    return rest, table.completion


def _checked(prefix: Any, instance: Instance) -> list[int]:
    """A caller's prefix, of job numbers or of job names, as distinct numbers."""
    if isinstance(prefix, list | tuple) and all(isinstance(job, str) for job in prefix):
        numbers = {name: job for job, name in enumerate(instance.job_names)}
        if unknown := [name for name in prefix if name not in numbers]:
            raise ValueError(f"the prefix has {unknown[0]!r}, which is not the name of a job")
        prefix = [numbers[name] for name in prefix]
    jobs, n = as_jobs(prefix, "prefix"), instance.num_jobs
    if jobs.ndim != 1:
        raise ValueError(f"prefix must be one list of jobs, but its shape is {jobs.shape}")
    listed: list[int] = jobs.tolist()
    positions: dict[int, int] = {}
    for position, job in enumerate(listed):
        if not 0 <= job < n:
            raise explain("the prefix", listed, n)
        if positions.setdefault(job, position) != position:
            raise ValueError(f"the prefix has the job named {instance.job_names[job]!r} (index {job}) twice")
    return listed


class Remainder(Problem):
    """A `Problem` whose sequences all begin with `prefix` [d]. The search sees only the other jobs, numbered from 0."""

    def __init__(self, instance: Instance, objective: str, earliest_start: bool, prefix: Any) -> None:
        super().__init__(instance, objective, earliest_start)
        self.prefix = _checked(prefix, instance)
        if self.prefix and self.objective.idles:
            raise Unsupported(
                "idle time against earliness does not support a prefix, whose jobs cannot wait any more: "
                "forbid it with earliest_start=True, or --earliest-start"
            )
        # A search needs a job to place, and the last one has only one place.
        self._fixed = self.prefix[: instance.num_jobs - 1]
        self._free, self._spent = np.setdiff1d(np.arange(instance.num_jobs), self._fixed), -UNBOUNDED
        if self.objective.summed:
            self._spent = 0
        if self._fixed:
            whole = self.model
            self.model, completions = _after(whole, self._fixed, self._free)
            self._spent = value_of(self.objective, whole.of_jobs(self._fixed), completions)

    def whole_value(self, value: int) -> int:
        return value + self._spent if self.objective.summed else max(value, self._spent)

    def own_cutoff(self, cutoff: int) -> int:
        if self.objective.summed:
            return cutoff - self._spent
        return cutoff if cutoff > self._spent else -UNBOUNDED

    def whole_sequence(self, sequence: Any) -> Ints:
        return np.concatenate([np.array(self._fixed, np.int64), self._free[sequence]])

    def own_sequence(self, sequence: Ints) -> Ints:
        return np.searchsorted(self._free, sequence[np.isin(sequence, self._free)])
