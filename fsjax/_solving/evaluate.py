"""The value of sequences, in bulk."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, overload
from weakref import WeakKeyDictionary

import numpy as np

from fsjax._core.floor import to_floor
from fsjax._core.floor_timetable import Timetabler
from fsjax._core.instance import Instance
from fsjax._core.model import Model
from fsjax._core.objectives import value_of
from fsjax._core.schedule import out_of_precedence
from fsjax._core.shop import stack_shops
from fsjax._solving.problem import Problem
from fsjax._solving.shapes import JobArray, JobRow, JobRows
from fsjax._util.numbers import Number, Numbers
from fsjax._util.sequences import as_jobs, as_sequence, explain
from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_kernels.model.rules import HARD_RULES
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import to_device

_FLOORS: WeakKeyDictionary[Model, dict[tuple[bool, bool], Floor]] = WeakKeyDictionary()


@overload
def evaluate(
    instance: Instance, sequences: JobRow, objective: ObjectiveName = "makespan", *, earliest_start: bool = False
) -> Number: ...
@overload
def evaluate(
    instance: Instance, sequences: JobRows, objective: ObjectiveName = "makespan", *, earliest_start: bool = False
) -> Numbers: ...
@overload
def evaluate(
    instance: Instance, sequences: JobArray, objective: ObjectiveName = "makespan", *, earliest_start: bool = False
) -> Number | Numbers: ...
@overload
def evaluate(
    instance: Sequence[Instance],
    sequences: JobRow | JobRows | JobArray,
    objective: ObjectiveName = "makespan",
    *,
    earliest_start: bool = False,
) -> Numbers: ...
def evaluate(
    instance: Instance | Sequence[Instance],
    sequences: Any,
    objective: ObjectiveName = "makespan",
    *,
    earliest_start: bool = False,
) -> Number | Numbers:
    """Compute the value of one sequence, or of many at once.

    With parallel machines, a sequence becomes a schedule by the dispatch rule that the manual states. One that breaks a
    hard rule has the value `inf`.

    Args:
        instance: The flowshop, or a list of I instances with the same numbers of jobs and machines.
        sequences: `[n]` or `[B, n]`, permutations of the jobs, counted from 0. With a list of instances it is `[n]`,
            one sequence for all of them, or else `[I, n]` or `[I, B, n]`, so that each instance has its own.
        objective: The name of the objective, as in `solve`.
        earliest_start: Forbid idle time against earliness. Otherwise `"earliness-tardiness"` is that of the best timing
            of each sequence.

    Returns:
        A number for one sequence of one instance, and otherwise an array `[B]`, `[I]` or `[I, B]`, in the instance's
        units.

    Raises:
        ValueError: If a sequence is not a permutation, the shapes do not fit, or the objective is unknown or lacks its
            due dates.
        TypeError: If `instance` is neither an `Instance` nor a list of them.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> fsjax.evaluate(instance, [0, 1, 2], "flowtime")
        68
        >>> fsjax.evaluate(instance, [[0, 1, 2], [2, 0, 1]])
        array([29, 27])
        >>> slower = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 9]])
        >>> fsjax.evaluate([instance, slower], [0, 1, 2])  # one sequence in two scenarios
        array([29, 32])
    """
    jobs = as_jobs(sequences, "sequence")
    if isinstance(instance, list | tuple):
        return _over_instances([Problem(each, objective, earliest_start) for each in instance], jobs)
    problem = Problem(instance, objective, earliest_start)  # type: ignore[arg-type]
    n = problem.instance.num_jobs
    if problem.model.floor is not None:
        return _on_a_floor(problem, jobs)  # type: ignore[no-any-return]
    if jobs.ndim == 1:
        return problem.in_units(problem.value(as_sequence(jobs, n)))
    rows = _rows(jobs, n)
    if not len(rows):
        return problem.in_units(np.zeros(jobs.shape[:-1], np.int64))
    shop = problem.shop_in_form(wide=problem.is_short(len(rows)))
    values, valid = batches.evaluate(shop, problem.objective, rows, Clock())
    if not valid.all():
        raise explain(f"sequence {valid.argmin()}", rows[valid.argmin()].tolist(), n)
    if problem.objective.needs_programme(problem.model):
        values = np.array(Clock().map(problem.value, rows))
    return problem.in_units(values.reshape(jobs.shape[:-1]))


def floor_values(problem: Problem, rows: Numbers, clock: Clock) -> tuple[Any, Any]:
    """The values [B] of job orders [B, n] on a floor, and whether each is a permutation. Job n is an absent one."""
    goal, kind = problem.objective, (problem.objective.summed, problem.objective.due_dates)
    if kind not in (floors := _FLOORS.setdefault(problem.model, {})):
        floors[kind] = to_device(to_floor(problem.model, weighted=goal.summed, due_dates=goal.due_dates))
    return batches.evaluate_floor(floors[kind], goal, rows, clock)


def _on_a_floor(problem: Problem, jobs: Numbers) -> Any:
    """The values of `jobs` [..., n]. With hard rules they are floats, and infinite where one is broken."""
    model, n = problem.model, problem.instance.num_jobs
    if jobs.ndim == 1:
        sequence, timetabler = as_sequence(jobs, n), Timetabler(model)
        table = timetabler.dispatch(sequence)
        is_broken = out_of_precedence(problem.instance, sequence) or any(timetabler.faults(table))
        return math.inf if is_broken else problem.in_units(value_of(problem.objective, model, table.completion))
    if not len(rows := _rows(jobs, n)):
        return problem.in_units(np.zeros(jobs.shape[:-1], np.int64))
    values, valid = floor_values(problem, rows, Clock())
    if not valid.all():
        raise explain(f"sequence {valid.argmin()}", rows[valid.argmin()].tolist(), n)
    is_broken, values = values == np.iinfo(values.dtype).max, problem.in_units(values)
    if is_broken.any() or model.features & HARD_RULES:
        values = np.where(is_broken, np.inf, values)
    return values.reshape(jobs.shape[:-1])


def _rows(jobs: Numbers, num_jobs: int) -> Numbers:
    if jobs.shape[-1] != num_jobs:
        raise ValueError(f"the sequences have {jobs.shape[-1]} jobs each, but the instance has {num_jobs}")
    return jobs.reshape(-1, num_jobs)


def _over_instances(problems: list[Problem], jobs: Numbers) -> Numbers:
    """Evaluate `jobs` [n], [I, n] or [I, B, n] on I instances. Those that can share a kernel go in one batch."""
    if not problems:
        raise ValueError("the list of instances is empty")
    if jobs.ndim == 1:
        sizes = sorted({problem.instance.num_jobs for problem in problems})
        if len(sizes) > 1:
            raise ValueError(f"one sequence cannot fit instances of {sizes[0]} and of {sizes[-1]} jobs")
        jobs = np.tile(as_sequence(jobs, sizes[0]), (len(problems), 1))
    if len(jobs) != len(problems) or jobs.size == 0:
        raise ValueError(
            f"{len(problems)} instances need sequences of shape [n], [I, n] or [I, B, n], not {jobs.shape}"
        )
    if any(problem.model.floor is not None for problem in problems):
        pairs = zip(problems, jobs, strict=True)
        return np.array(
            [evaluate(each.instance, own, each.name, earliest_start=each.earliest_start) for each, own in pairs]
        )
    alike = defaultdict(list)
    for index, problem in enumerate(problems):
        _rows(jobs[index], problem.instance.num_jobs)
        alike[problem.model.layout, problem.objective.idles and problem.model.coupling].append(index)
    n = jobs.shape[-1]
    rows = jobs.reshape(len(jobs), -1, n)
    if (wrong := np.argwhere((np.sort(rows, axis=-1) != np.arange(n)).any(axis=-1))).size:
        index, row = wrong[0]
        raise explain(f"sequence {row} of instance {index}", rows[index, row].tolist(), n)
    values = np.empty(rows.shape[:2], np.int64)
    for indices in alike.values():
        if problems[0].objective.needs_programme(problems[indices[0]].model):
            values[indices] = [list(map(problems[index].value, rows[index])) for index in indices]
            continue
        is_short = problems[indices[0]].is_short(len(indices) * rows.shape[1])
        shops = stack_shops(problems[0].shops_of([problems[index].model for index in indices], wide=is_short))
        of_shops = batches.evaluate_in_coarse_size if is_short else batches.evaluate_shops
        values[indices] = of_shops(shops, problems[0].objective, rows[indices], Clock())
    scales = np.array([[problem.scale] for problem in problems])
    return (values if (scales == 1).all() else values / scales).reshape(jobs.shape[:-1])
