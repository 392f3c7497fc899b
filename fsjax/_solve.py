"""`solve`: check the request, run a method, and check its answer."""

import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from fsjax._instance import Instance
from fsjax._memory import memory_budget
from fsjax._numbers import Ints, Number, ceiling
from fsjax._options import Options, check_count
from fsjax._problem import Problem
from fsjax._result import Progress, Result, Status
from fsjax._schedule import exact_value
from fsjax_search.branch_and_bound import Settings
from fsjax_search.methods import prepare_method
from fsjax_search.run import UNBOUNDED, Run, Stopped


def solve(
    instance: Instance,
    objective: str = "makespan",
    *,
    method: str = "auto",
    time_limit: float | None = None,
    upper_bound: Number | None = None,
    memory_limit: int | str | None = None,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
    options: Options | None = None,
) -> Result:
    """Find the best sequence, and prove it if time allows.

    Args:
        method: "branch-and-bound" is the exact search alone, and "auto" whatever suits the instance.
        time_limit: seconds of wall time, compilation included. Even 0 yields a sequence.
        upper_bound: look only for values below this.
        memory_limit: bytes, or a size such as "2GB", for the open nodes and tables of the search.
        seed: for the methods that draw random numbers.
        callback: gets a `Progress` at each improvement and about ten times a second.
            Returning True stops the search.
        options: tuning, such as the bound to use.
    """
    problem = Problem(instance, objective)
    check_count("seed", seed, 0)
    run = new_run(problem, time_limit, upper_bound, callback)
    settings = search_settings(problem, options or Options(), memory_limit)
    search = prepare_method(method, problem.shop, problem.objective, settings, run)
    with suppress(Stopped):
        try:
            start_at_once(problem, run)
            if not run.proven:
                search()
        finally:
            run.stop()
    return checked_result(problem, run)


def new_run(
    problem: Problem,
    time_limit: float | None,
    upper_bound: Number | None,
    callback: Callable[[Progress], bool | None] | None,
) -> Run:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise ValueError(f"time_limit must be zero or more seconds, not {time_limit!r}")
    cutoff = UNBOUNDED if upper_bound is None else ceiling("upper_bound", upper_bound, problem.scale)

    def observer(run: Run, improved: bool) -> bool:
        return callback is not None and bool(callback(Progress(**_standing(problem, run), improved=improved)))

    return Run(time_limit=time_limit, cutoff=cutoff, observer=observer)


def search_settings(problem: Problem, options: Options, memory_limit: int | str | None) -> Settings:
    machines, memory = problem.machines(options.machines), memory_budget(memory_limit)
    return Settings(options.bound, machines, options.dominance, memory, options.first_pass_width, options.batch_size)


def start_at_once(problem: Problem, run: Run) -> None:
    """A sequence and a bound that need no compilation, so that even the shortest run has both."""
    model = problem.model
    length = model.processing.sum(axis=1) + model.min_lag.sum(axis=1)
    earliest = model.release[:, 0] + length
    bound = problem.definition.value(model, earliest.tolist())
    if problem.name == "makespan":
        heads = np.cumsum(model.processing, axis=1) - model.processing
        tails = model.processing.sum(axis=1, keepdims=True) - heads - model.processing
        bound = max(bound, int((heads.min(axis=0) + model.processing.sum(axis=0) + tails.min(axis=0)).max()))
    run.raise_bound(bound)
    priority = np.divide(earliest, model.weights, out=np.full(len(length), math.inf), where=model.weights > 0)
    sequence: Ints = np.argsort(priority, kind="stable")
    run.offer(exact_value(model, problem.name, sequence.tolist()), sequence)


def _standing(problem: Problem, run: Run) -> dict[str, Any]:
    return {
        "value": None if run.sequence is None else problem.in_units(run.upper),
        "lower_bound": problem.in_units(run.lower),
        "sequence": None if run.sequence is None else run.sequence.copy(),
        "nodes": run.nodes,
        "seconds": run.seconds,
    }


def checked_result(problem: Problem, run: Run) -> Result:
    """The run's result, after its sequence has been evaluated again without the kernels."""
    status: Status = "cutoff" if run.proven else "unknown"
    if run.sequence is not None:
        status = "optimal" if run.proven else "feasible"
        jobs = run.sequence.tolist()
        is_permutation = sorted(jobs) == list(range(problem.instance.num_jobs))
        if not is_permutation or exact_value(problem.model, problem.name, jobs) != run.upper or run.lower > run.upper:
            raise RuntimeError(
                f"a bug in fsjax: the search gave the value {run.upper} and the bound {run.lower} "
                f"for the sequence {jobs}, which plain evaluation does not confirm"
            )
    return Result(**_standing(problem, run), status=status, objective=problem.name, instance=problem.instance)
