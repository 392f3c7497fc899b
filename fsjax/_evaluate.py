"""The value of sequences, in bulk."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsjax._instance import Instance
from fsjax._numbers import Numbers
from fsjax._problem import Problem
from fsjax._schedule import exact_value
from fsjax._sequences import as_jobs, as_sequence, explain
from fsjax._shop import stack_shops, to_shops
from fsjax_search import batches
from fsjax_search.run import Run


def evaluate(instance: Instance | Sequence[Instance], sequences: Any, objective: str = "makespan") -> Any:
    """The value of each sequence: [B, n] -> an array [B], or [n] -> a number.

    With a list of I instances of one shape, `sequences` is [I, n] or [I, B, n], and the result [I] or [I, B].

    Raises:
        ValueError: if a sequence is no permutation of the jobs.
    """
    jobs = as_jobs(sequences, "sequence")
    if isinstance(instance, list | tuple):
        return _over_instances([Problem(each, objective) for each in instance], jobs)
    problem = Problem(instance, objective)  # type: ignore[arg-type]
    n = problem.instance.num_jobs
    if jobs.ndim == 1:
        return problem.in_units(exact_value(problem.model, objective, as_sequence(jobs, n)))
    rows = _rows(jobs, n)
    if not len(rows):
        return problem.in_units(np.zeros(jobs.shape[:-1], np.int64))
    values, valid = batches.evaluate(problem.shop, problem.objective, rows, Run())
    if not valid.all():
        raise explain(f"sequence {valid.argmin()}", rows[valid.argmin()].tolist(), n)
    return problem.in_units(values.reshape(jobs.shape[:-1]))


def _rows(jobs: Numbers, num_jobs: int) -> Numbers:
    if jobs.shape[-1] != num_jobs:
        raise ValueError(f"the sequences have {jobs.shape[-1]} jobs each, but the instance has {num_jobs}")
    return jobs.reshape(-1, num_jobs)


def _over_instances(problems: list[Problem], jobs: Numbers) -> Numbers:
    if jobs.ndim < 2 or len(jobs) != len(problems) or jobs.size == 0:
        raise ValueError(f"{len(problems)} instances need sequences of shape [I, n] or [I, B, n], not {jobs.shape}")
    alike = defaultdict(list)
    for index, problem in enumerate(problems):
        _rows(jobs[index], problem.instance.num_jobs)
        alike[problem.model.blocking].append(index)
    n = jobs.shape[-1]
    rows = jobs.reshape(len(jobs), -1, n)
    if (wrong := np.argwhere((np.sort(rows, axis=-1) != np.arange(n)).any(axis=-1))).size:
        index, row = wrong[0]
        raise explain(f"sequence {row} of instance {index}", rows[index, row].tolist(), n)
    values = np.empty(rows.shape[:2], np.int64)
    for indices in alike.values():
        shops = to_shops([problems[index].model for index in indices], weighted=problems[0].definition.summed)
        values[indices] = batches.evaluate_shops(stack_shops(shops), problems[0].objective, rows[indices], Run())
    scales = np.array([[problem.scale] for problem in problems])
    return (values if (scales == 1).all() else values / scales).reshape(jobs.shape[:-1])
