"""`solve`: check the request, run a method, and check its answer."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fsjax._core.instance import Instance, model_of
from fsjax._core.shop import stack_shops
from fsjax._reports.result import Progress, Result
from fsjax._solving.certificate import Certificate
from fsjax._solving.checkpoint import Checkpoint
from fsjax._solving.floor_problem import FloorProblem
from fsjax._solving.instant import instant_bound, instant_sequence
from fsjax._solving.monitor import Monitor
from fsjax._solving.problem import Problem
from fsjax._solving.remainder import Remainder
from fsjax._solving.solve_floor import FloorSolver, Request, refuse_on_a_floor
from fsjax._util.numbers import Ints, Number
from fsjax._util.sequences import as_sequence
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_kernels.model.rules import Feature, Unsupported
from fsjax_search.heuristics.constructive import insert_in_shops
from fsjax_search.heuristics.host_constructive import can_construct, constructed
from fsjax_search.heuristics.on_host import values
from fsjax_search.methods import method_named
from fsjax_search.options import MethodName, Options, check_count
from fsjax_search.policy import Policy
from fsjax_search.run import Proof, Run
from fsjax_search.runtime.clock import Stopped
from fsjax_search.task import Task

# With more jobs, the best timing under coupled idle time takes too long to find it for several sequences.
_MOST_JOBS_TO_TIME_EACH = 100


def solve(
    instance: Instance,
    objective: ObjectiveName = "makespan",
    *,
    method: MethodName = "auto",
    time_limit: float | None = None,
    upper_bound: Number | None = None,
    memory_limit: int | str | None = None,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
    start: Any = None,
    prefix: Any = None,
    earliest_start: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60,
    client: Any = None,
    options: Options | None = None,
    permutation: bool | None = None,
    certificate: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the best sequence, and prove it if time allows.

    Args:
        instance: the shop.
        objective: a name from the manual's page on the model, such as "makespan", "flowtime" or "tardiness".
        method: "auto" is whatever suits the instance, and "branch-and-bound" is the exact search alone.
            The manual lists the heuristics.
        time_limit: seconds of wall time, compilation included. Even 0 yields a constructive heuristic's sequence.
        upper_bound: look only for values below this.
        memory_limit: bytes, or a size such as "2GB", for the whole process. The default follows the free memory.
        seed: for the methods that draw random numbers.
        callback: gets a `Progress` at each improvement, and about ten times a second. Returning True stops the search.
        start: a sequence `[n]` to improve on. The result is no worse.
        prefix: `[d]`, the jobs that are already under way, in order, by number or by name. Every sequence begins with
            them, and "optimal" means the best of those. `start` must then begin with them too.
        earliest_start: whether to keep every job at its earliest start, where the objective would insert idle time.
        checkpoint: a file to resume from if it exists, and to save the search to.
        checkpoint_every: the seconds between two saves. The search is also saved when it ends.
        client: a Dask client, whose workers share the proof.
        options: tuning, such as the bound to use.
        permutation: whether all machines keep one order. By default they do, unless there are parallel machines.
        certificate: a file to write a proof of the result's lower bound to, which `verify` can check. The search then
            uses only what can be certified.

    Returns:
        A `Result`. Its status is "optimal" only if that is proven, and so is "infeasible".
            Running out of time is no error.

    Raises:
        ValueError: if an argument is out of range, if the method or the bound does not support a feature of the
            instance, or if the checkpoint belongs to another search.
        OSError: if the checkpoint or the certificate cannot be written.

    Examples:
        >>> import fsjax
        >>> result = fsjax.solve(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]), time_limit=60)
        >>> result.status, result.value
        ('optimal', 27)
    """
    goal = instance, objective, earliest_start
    check_count("seed", seed, 0)
    if permutation not in (None, True, False):
        raise ValueError(f"permutation must be true, false or None, not {permutation!r}")
    writer = None if certificate is None else Certificate(certificate, *goal)
    if writer is not None:
        writer.check(method, options, permutation, prefix, checkpoint)
    if permutation and Feature.PARALLEL_MACHINES in model_of(instance).features:
        raise Unsupported("one order for all does not support parallel machines: leave permutation out")
    if (is_free := permutation is not None and not permutation) or model_of(instance).floor is not None:
        method_named(method)
        floor = FloorProblem(*goal, is_free)
        request = Request(method, time_limit, upper_bound, memory_limit, int(seed), callback, options)
        refuse_on_a_floor(floor, request, prefix=prefix, checkpoint=checkpoint, client=client)
        solver = FloorSolver(floor, request, solve)
        solver.search([] if start is None else [floor.dispatched(as_sequence(start, instance.num_jobs))])
        return solver.result()
    problem = writer.problem if writer else Problem(*goal) if prefix is None else Remainder(*goal, prefix)
    if start is not None:
        start = np.array(as_sequence(start, instance.num_jobs))
        if start[: len(problem.prefix)].tolist() != problem.prefix:
            raise ValueError("start must begin with the jobs of the prefix, in their order")
    saved = None if checkpoint is None else Checkpoint(checkpoint, checkpoint_every, problem)
    monitor = Monitor(problem, time_limit, upper_bound, callback, None if saved is None else saved.save_if_due)
    incumbent = monitor.incumbent
    own_start = None if start is None else problem.own_sequence(start)
    task = problem.task(options, memory_limit, wide=problem.is_small, seed=int(seed), start=own_start)
    run = Run(task, monitor.clock, incumbent, Proof() if saved is None else saved.proof, client)
    chosen = method_named(method)
    task.require(chosen.rule)
    if writer is not None:
        run = writer.begin(run, saved)
    else:
        incumbent.raise_bound(instant_bound(problem))
        if saved is not None:
            saved.resume(incumbent)
    policy = Policy(run, chosen.is_brief)
    chosen.check(policy)
    ran_to_its_end = False
    with suppress(Stopped):
        try:
            if task.start is not None:
                incumbent.offer_unvalued(task.start)
            if method == "auto":
                policy.compile_first_kernel()
            if chosen.takes_any_answer:
                # At the start it costs nothing after the limit, and gives the search something to prune against.
                left = run.clock.seconds_left if method == "auto" else 0
                first = instant_sequence(problem) if time_limit is None else _constructed(problem, task, left)
                incumbent.offer_unvalued(first)
            run.take(chosen.turns(policy))
            ran_to_its_end = True
        finally:
            run.clock.stop()
            if saved is not None:
                saved.save(incumbent)
            run.proof.close()
    if time_limit is not None and not (ran_to_its_end or chosen.takes_any_answer):
        incumbent.offer_unvalued(_constructed(problem, task))
    if incumbent.solution is None:
        incumbent.offer_unvalued(instant_sequence(problem))
    result = replace(monitor.result(), resumed=saved is not None and saved.resumed)
    if writer is not None:
        writer.write(policy.run)
    return result


def _constructed(problem: Problem, task: Task, seconds_left: float = 0) -> Ints:
    """The best sequence [n] of the constructive heuristics that suit the objective, or a sorted one on a huge shop."""
    if not can_construct(task):
        return instant_sequence(problem)
    orders = np.vstack([instant_sequence(problem), constructed(task, seconds_left)])
    is_estimated = problem.objective.needs_programme(problem.model) and task.num_jobs > _MOST_JOBS_TO_TIME_EACH
    best: Ints = orders[np.argmin(values(task, orders) if is_estimated else list(map(problem.value, orders)))]
    return best


def solve_together(instances: Sequence[Instance], objective: str, method: str, earliest_start: bool) -> list[Result]:
    """`solve` by an insertion rule, for instances of one shape and kind in one batch, whose time they share."""
    started, problems = time.monotonic(), [Problem(instance, objective, earliest_start) for instance in instances]
    goal, features = problems[0].objective, frozenset[Feature]().union(*(problem.features for problem in problems))
    method_named(method).rule.require(features, goal.name)
    shops = stack_shops(problems[0].shops_of([problem.model for problem in problems], wide=True))
    results = []
    for problem, sequence, value in zip(problems, *insert_in_shops(method, shops, goal, features), strict=True):
        monitor = Monitor(problem)
        monitor.incumbent.raise_bound(instant_bound(problem))
        monitor.incumbent.offer(value, sequence)
        results.append(monitor.result())
    seconds = (time.monotonic() - started) / len(results)
    return [replace(result, seconds=seconds) for result in results]
