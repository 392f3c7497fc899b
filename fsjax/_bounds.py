"""Lower bounds on the best completion of prefixes, in bulk."""

from typing import Any

import numpy as np

from fsjax._instance import Instance
from fsjax._memory import memory_budget
from fsjax._problem import Problem
from fsjax._sequences import as_jobs, check_prefixes
from fsjax_search import batches, completion_bounds
from fsjax_search.run import Run
from fsjax_search.subset_table import table_bytes

_QUICK_UP_TO = {"maxplus-assignment": 500, "maxplus": 30, "maxplus-joint": 22}


def obstacles(problem: Problem, machines: tuple[int, ...], memory: int) -> dict[str, str | None]:
    """Every bound of the objective, weakest first, with the reason why it does not apply, if any."""
    if not problem.objective.summed:
        return {"trivial": None}
    reasons: dict[str, str | None] = dict.fromkeys(completion_bounds.NAMES)
    if table_bytes(problem.shop, len(machines)) > memory:
        reasons["maxplus-joint"] = f"its table of 2^{problem.instance.num_jobs} sets of jobs does not fit in memory"
    if len(machines) * problem.instance.num_jobs**2 * 16 > memory:
        reasons["maxplus"] = reasons["maxplus-assignment"] = "its distances between jobs do not fit in memory"
    return reasons


def check_bound(name: str, problem: Problem, machines: tuple[int, ...], memory: int) -> None:
    """Refuse a bound that does not cover the problem, naming those that do."""
    reasons = obstacles(problem, machines, memory)
    reason = None if name == "auto" else reasons.get(name, f"it is no bound on {problem.name}")
    if reason is not None:
        usable = ", ".join(other for other, obstacle in reasons.items() if obstacle is None)
        raise ValueError(f"the bound {name!r} does not apply: {reason}. These do: {usable}")


def bounds_to_compare(instance: Instance, objective: str, machines: Any) -> tuple[list[str], dict[str, str]]:
    """The bounds worth showing side by side, and why each of the others is not."""
    problem = Problem(instance, objective)
    reasons = obstacles(problem, problem.machines(machines), memory_budget(None))
    for name, most_jobs in _QUICK_UP_TO.items():
        if instance.num_jobs > most_jobs and reasons.get(name, "") is None:
            reasons[name] = f"it can take long beyond {most_jobs} jobs, so ask for it by name"
    left_out = {name: reason for name, reason in reasons.items() if reason is not None}
    return [name for name in reasons if name not in left_out], left_out


def lower_bound(
    instance: Instance, prefixes: Any = (), objective: str = "makespan", *, bound: str = "auto", machines: Any = None
) -> Any:
    """A value that no sequence starting with each prefix can beat: [B, d] -> an array [B], or [d] -> a number.

    Args:
        prefixes: jobs from 0, padded with −1. The default is the empty prefix.
        bound: a name from the manual's page on bounds. "auto" is a strong one that takes polynomial time.
        machines: the machines that the largest bound is taken over. None is all.
    """
    problem = Problem(instance, objective)
    chosen = problem.machines(machines)
    check_bound(bound, problem, chosen, memory_budget(None))
    jobs = as_jobs(prefixes, "prefix", pad=True)
    rows = jobs.reshape(int(np.prod(jobs.shape[:-1])), jobs.shape[-1])
    check_prefixes(rows, instance.num_jobs)
    if not len(rows):
        return problem.in_units(np.zeros(jobs.shape[:-1], np.int64))
    run = Run()
    nodes = batches.replay(problem.shop, problem.objective, rows, run)
    if bound == "auto":
        bound = "maxplus-assignment" if instance.num_jobs <= 200 else "machine"
        bound = bound if problem.objective.summed else "trivial"
    bounds = completion_bounds.CompletionBounds(problem.shop, chosen, run).of_prefixes(bound, nodes)
    return problem.in_units(int(bounds[0]) if jobs.ndim == 1 else bounds.reshape(jobs.shape[:-1]))
