"""A floor under one objective: what `solve` hands to the floor's searches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fsjax._core.floor import to_floor
from fsjax._core.floor_timetable import FloorTimetable, Timetabler
from fsjax._core.instance import Instance
from fsjax._core.model import Model
from fsjax._core.objectives import value_of, value_scale
from fsjax._core.schedule import Schedule, schedule_of_table
from fsjax._solving.problem import Problem
from fsjax._util.memory import memory_budget
from fsjax._util.numbers import Ints, from_integers
from fsjax_kernels.model.rules import HARD_RULES, Feature, Unsupported
from fsjax_search.floor.policy import FLOOR_SEARCH
from fsjax_search.floor.task import FloorTask
from fsjax_search.options import Options
from fsjax_search.runtime.incumbent import UNBOUNDED, Valuation

# A floor's arrays are padded to a multiple of this many jobs, so that nearby sizes share their kernels.
_JOB_MULTIPLE = 32


class FloorProblem(Problem):
    """A `Problem` whose solutions are lists of operations. With `is_free`, each machine of a line has its own order."""

    def __init__(self, instance: Instance, objective: str, earliest_start: bool, is_free: bool = False) -> None:
        super().__init__(instance, objective, earliest_start)
        self._is_free, self._latest = is_free, dict[bytes, FloorTimetable | None]()
        if self.objective.idles:
            raise Unsupported(
                f"idle time against earliness does not support {Feature.FREE_ORDERS.value}: "
                "forbid it with earliest_start=True, or --earliest-start"
            )
        if is_free and (held := " and ".join(each.value for each in Feature if each in self._held)):
            raise Unsupported(f"fsjax does not support {held} together with {Feature.FREE_ORDERS.value}")
        # With free orders even a line has the horizon of a floor.
        self.model = replace(self.model, floor=self.model.rules).with_far_due_dates()

    def restart(self, model: Model) -> None:
        """Take another model of the same jobs."""
        self.model, self._latest, self.timetabler = model, {}, Timetabler(model)

    @property
    def job_names(self) -> Sequence[str]:
        """Of the model's jobs."""
        return self.instance.job_names

    @property
    def family_titles(self) -> list[str]:
        """What messages call each family of the model."""
        instance, first = self.instance, self.instance._model.first_changeover
        if instance.family is None or first is None:
            return [f"job {name!r}" for name in instance.job_names]
        return [f"family {name!r}" for name in instance.family_names or range(first.shape[1])]

    @property
    def _held(self) -> set[Feature]:
        has_buffers = {Feature.BUFFERS} if any(self.model.places) else set()
        return has_buffers | (self.model.features - FLOOR_SEARCH.features)

    @cached_property
    def features(self) -> frozenset[Feature]:
        return self.model.features | ({Feature.FREE_ORDERS} if self._is_free else set())

    @cached_property
    def timetabler(self) -> Timetabler:
        return Timetabler(self.model)

    @property
    def valuation(self) -> Valuation:
        return Valuation(self.value, kernels_estimate=True)

    def floor_task(
        self, options: Options, memory_limit: int | str | None, seed: int, model: Model | None = None
    ) -> FloorTask:
        """With a `model` that lacks some of the hard rules, the task is that one's, but shares this one's kernels."""
        goal, size = self.objective, (len(self.model.processing) // _JOB_MULTIPLE + 1) * _JOB_MULTIPLE
        keeping = self.model.features & HARD_RULES
        return FloorTask(
            floor=to_floor(
                model or self.model, weighted=goal.summed, due_dates=goal.due_dates, size=size, keeping=keeping
            ),
            objective=goal,
            features=self.features,
            horizon=self.model.horizon,
            options=options,
            memory=memory_budget(memory_limit),
            times_of=self.timetable,
            seed=seed,
        )

    def timetable(self, solution: Any) -> FloorTimetable | None:
        """The earliest timetable of a solution. The last few are kept, since each is asked for several times."""
        if (key := np.asarray(solution, np.int64).tobytes()) not in self._latest:
            self._latest = dict(list(self._latest.items())[-3:]) | {key: self.timetabler.timed(solution.tolist())}
        return self._latest[key]

    def value(self, sequence: Any) -> int:
        """The value of a solution, or `UNBOUNDED` if it breaks a hard rule."""
        table = self.timetable(sequence)
        if table is None or any(self.timetabler.faults(table)):
            return UNBOUNDED
        return value_of(self.objective, self.model, table.completion)

    def dispatched(self, sequence: Any) -> Ints:
        """The solution that the dispatch rule makes of a `sequence` [n], once that keeps the precedences."""
        return np.array(self.timetabler.dispatch(self.model.rules.in_precedence(list(map(int, sequence)))).operations)

    def first_solutions(self) -> list[Ints]:
        """Those of a few sorting rules. Hard deadlines count as due dates in one of them, and come first in another."""
        model, rules = self.model, self.model.rules
        times = np.where(model.skip, UNBOUNDED, model.processing)
        length = (np.minimum.reduceat(times, rules.first_machines[:-1], axis=1) % UNBOUNDED).sum(axis=1)
        weighted = (model.release[:, 0] + length) / np.maximum(model.weights, 1e-9)
        due = model.due if self.objective.due_dates and model.due is not None else None
        keys: list[Any] = [(due if due is not None else weighted if self.objective.summed else model.release[:, 0],)]
        if Feature.HARD_DEADLINES in model.features:
            deadline = rules.hard_deadline.copy()
            for job in reversed(rules.in_precedence(list(range(len(deadline))))):
                deadline[rules.predecessors[job]] = np.minimum(
                    deadline[rules.predecessors[job]], deadline[job] - length[job]
                )
            keys += [(*keys[0], deadline)] + ([] if due is None else [(np.minimum(due, deadline),)])
        under_way = [] if rules.start_by is None else [rules.start_by]
        return [self.dispatched(np.lexsort((*key, *under_way))) for key in keys]

    def whole_sequence(self, sequence: Any) -> Ints:
        table = self.timetable(sequence)
        assert table is not None
        jobs = np.array(table.operations)[np.argsort(table.start, kind="stable")] // self.instance.num_machines
        return np.array(list(dict.fromkeys(jobs.tolist())))

    def schedule(self, solution: Any) -> Schedule:
        """Making it checks every constraint again, by the inequalities and not by the search's timetable."""
        table, listed = self.timetable(solution), dict.fromkeys((solution // self.instance.num_machines).tolist())
        assert table is not None
        is_free = self.features & {Feature.PARALLEL_MACHINES, Feature.FREE_ORDERS}
        more = {"earliest_start": self.earliest_start, "sequence": None if is_free else list(listed)}
        return schedule_of_table(self.instance, table, self.name, **more)

    def confirms(self, solution: Any, value: int, schedule: Schedule | None) -> bool:
        assert schedule is not None
        return bool(schedule.value == from_integers(value, value_scale(self.objective, self.model)))
