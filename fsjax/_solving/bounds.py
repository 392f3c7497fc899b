"""Lower bounds on the best completion of prefixes, in bulk."""

import math
from dataclasses import replace
from typing import Any, overload

import numpy as np

from fsjax._core.instance import Instance, model_of
from fsjax._core.shop import to_shops
from fsjax._solving.floor_problem import FloorProblem
from fsjax._solving.problem import Problem
from fsjax._solving.shapes import JobArray, JobRow, JobRows
from fsjax._util.numbers import LARGEST, Number, Numbers
from fsjax._util.sequences import as_jobs, check_prefixes
from fsjax_kernels.bounds.window_cuts import Cuts
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.bounds.cuts.windows import WindowBound
from fsjax_search.bounds.table import Bounds
from fsjax_search.floor.bounds import StageBound
from fsjax_search.options import BoundName, Options
from fsjax_search.policy import bound_for_bulk
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Ints, to_device
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.searches.forecasts import quick_up_to


def bounds_to_compare(instance: Instance, objective: str, machines: Any) -> tuple[list[str], dict[str, str]]:
    """The names of the bounds worth showing side by side, and why each of the others is left out."""
    if model_of(instance).floor is not None:
        return ["auto"], {}
    shown, left_out, bounds = [], {}, Bounds(Problem(instance, objective).task(Options(machines=machines)), Clock())
    for bound in bounds.declared:
        if (reason := bounds.why_not(bound)) is not None:
            left_out[bound.rule.name] = reason
        elif instance.num_jobs > (most := quick_up_to(bound)):
            left_out[bound.rule.name] = f"it can take long beyond {most} jobs, so ask for it by name"
        else:
            shown.append(bound.rule.name)
    return shown, left_out


def cheap_root_bound(instance: Instance, objective: str, earliest_start: bool) -> Number:
    """A bound on every sequence that takes next to no time, whatever the objective."""
    if model_of(instance).floor is not None:
        return _floor_bound(instance, objective, earliest_start)
    problem = Problem(instance, objective, earliest_start)
    bound: Number = problem.in_units(Bounds(problem.task(), Clock()).cheap.at_root())
    return bound


def _floor_bound(instance: Instance, objective: str, earliest_start: bool) -> Number:
    """The bound of a floor's root. It is infinite if that shows that a hard rule cannot be kept."""
    problem = FloorProblem(instance, objective, earliest_start)
    bound = StageBound(problem.floor_task(Options(), None, 0)).at_root()
    return math.inf if bound == UNBOUNDED else problem.in_units(bound)


def _prefix_rows(prefixes: Any, num_jobs: int) -> tuple[Ints, tuple[int, ...]]:
    """The caller's `prefixes` [..., d] as checked rows [B, d], and the shape of their batch."""
    jobs = as_jobs(prefixes, "prefix", pad=True)
    rows = jobs.reshape(math.prod(jobs.shape[:-1]), jobs.shape[-1])
    check_prefixes(rows, num_jobs)
    return rows, jobs.shape[:-1]


@overload
def lower_bound(
    instance: Instance,
    prefixes: JobRow = (),
    objective: ObjectiveName = "makespan",
    *,
    bound: BoundName = "auto",
    machines: Any = None,
    earliest_start: bool = False,
    window: int | None = None,
) -> Number: ...
@overload
def lower_bound(
    instance: Instance,
    prefixes: JobRows,
    objective: ObjectiveName = "makespan",
    *,
    bound: BoundName = "auto",
    machines: Any = None,
    earliest_start: bool = False,
    window: int | None = None,
) -> Numbers: ...
@overload
def lower_bound(
    instance: Instance,
    prefixes: JobArray,
    objective: ObjectiveName = "makespan",
    *,
    bound: BoundName = "auto",
    machines: Any = None,
    earliest_start: bool = False,
    window: int | None = None,
) -> Number | Numbers: ...
def lower_bound(
    instance: Instance,
    prefixes: Any = (),
    objective: ObjectiveName = "makespan",
    *,
    bound: BoundName = "auto",
    machines: Any = None,
    earliest_start: bool = False,
    window: int | None = None,
) -> Number | Numbers:
    """For each prefix, a value that no sequence which starts with it can beat.

    For many prefixes under flowtime or completion, pass `bound="windows"`, or the quicker and weaker `"positions"`.
    They take some seconds to fit themselves to the batch, and then little for each prefix. On ta031, the default bound
    on flowtime is weaker than either, and about 200 times slower for each prefix.

    Args:
        instance: the shop.
        prefixes: one prefix `[d]`, or a batch `[B, d]`. Jobs count from 0, and shorter prefixes are padded with −1.
            The default is the empty prefix, whose bound holds for every sequence. With parallel machines, downtime or
            hard rules it is the only one.
        objective: the name of the objective.
        bound: a name from the manual's page on bounds. "auto" takes polynomial time, and needs no fitting.
        machines: the machines that the largest bound is taken over. None means all of them.
        earliest_start: whether to forbid idle time, as in `solve`.
        window: the width of the bound "windows": 1, 2 or 3. None takes the widest that is fitted within seconds.

    Returns:
        A number for one prefix, or an array `[B]` for a batch, in the instance's units.

    Raises:
        ValueError: if a prefix repeats a job or has an unknown one, or if the bound does not apply. The message then
            names the feature that it does not support, and the bounds that do apply.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> fsjax.lower_bound(instance, [[0], [1], [2]]).tolist()
        [29, 28, 26]
    """
    if (model := model_of(instance)).floor is not None:
        if np.size(as_jobs(prefixes, "prefix", pad=True)) or np.ndim(prefixes) > 1:
            model.check_line("a bound on prefixes")
        if bound != "auto" or machines is not None or window is not None:
            model.check_line("a choice of bound, machines or window")
        return _floor_bound(instance, objective, earliest_start)
    problem = Problem(instance, objective, earliest_start)
    task = problem.task(Options(bound=bound, machines=machines, window=window))
    chosen = bound_for_bulk(Bounds(task, Clock()))
    rows, batch_shape = _prefix_rows(prefixes, instance.num_jobs)
    if not len(rows):
        return problem.in_units(np.zeros(batch_shape, np.int64))
    values = chosen.of_any_prefixes(batches.replay(task.shop, task.objective, rows, Clock()))
    return problem.in_units(values.reshape(batch_shape)) if batch_shape else problem.in_units(int(values[0]))


def fitted_cuts(instance: Instance, prefixes: Any, objective: str, options: Options) -> Cuts:
    """The pool of `fsjax.kernels.window_cuts`. For flowtime, each free job takes off its own release date."""
    problem = Problem(instance, objective)
    task = problem.task(options)
    if problem.model.changeover is not None:
        # The caller may bound any prefix with the pool, the empty one too.
        shops = to_shops(
            [problem.model], weighted=problem.objective.summed, due_dates=problem.objective.due_dates, first_counts=True
        )
        task = replace(task, shop=to_device(shops[0]))
    bound = bound_for_bulk(Bounds(task, Clock()))
    assert isinstance(bound, WindowBound)
    rows, _ = _prefix_rows(prefixes, instance.num_jobs)
    if not rows.size:
        rows = np.zeros((1, 0), int)
    last = np.full(len(rows), instance.num_jobs)
    for jobs in rows.T:
        last = np.where(jobs < 0, last, jobs)
    cuts = bound.cuts_for(batches.replay(task.shop, task.objective, rows, Clock()), last)
    if problem.objective.date != "release" or not task.shop.released:
        return cuts
    released: Any = (problem.model.weights * problem.model.release[:, 0]).astype(task.shop.cost_type)
    return replace(cuts, remainders=-released if cuts.remainders is None else cuts.remainders - released)


def estimate_earliness_tardiness(instance: Instance) -> Number:
    """Hamdi and Loukil's LB2. It is an estimate, and no lower bound: with loose due dates it can exceed the optimum.

    To the bound "hamdi-loukil" it adds the earliness of estimated completion times in order of due dates,
    once all are delayed by the least of those earlinesses.

    Args:
        instance: a shop with due dates and equal weights.

    Returns:
        The estimate of the least total earliness and tardiness.

    Raises:
        ValueError: if there are no due dates, or the weights are not equal.

    Examples:
        >>> import fsjax
        >>> fsjax.estimate_earliness_tardiness(fsjax.Instance([[1, 1], [1, 1]], max_lag=0, due=[10, 20]))
        9
    """
    problem = Problem(instance, "earliness-tardiness")
    model, late = problem.model, Bounds(problem.task(), Clock()).named("hamdi-loukil").at_root()
    assert model.due is not None
    order = np.argsort(model.due, kind="stable")
    times = model.processing[order]
    early = model.due[order] - (times[:, 0].cumsum() + times[:, 1:].sum(axis=1) + model.min_lag[order].sum(axis=1))
    early = early[early > 0]
    estimate: Number = problem.in_units(int(late + model.weights[0] * (early - early.min(initial=LARGEST)).sum()))
    return estimate
