"""`sweep`: every instance with every method, set of parameters and seed."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

from fsjax._core.instance import Instance, fingerprint
from fsjax._core.objectives import check_objective
from fsjax._io.best_known import best_known
from fsjax._io.files import read
from fsjax._io.sources import Source, expand
from fsjax._reports.result import Result
from fsjax._solving.solve import solve, solve_together
from fsjax._sweeps.own_methods import OwnMethod, Packed, run_own
from fsjax._sweeps.plans import Method, Plan, check_stored_labels, labelled, plan_runs, solve_arguments
from fsjax._sweeps.rows import Row, has_overrun
from fsjax._sweeps.table import COLUMNS, Sweep, TableFile, key
from fsjax._sweeps.warming import MOST_ATTEMPTS, run_warm
from fsjax._util.output import same_file
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.cluster.dispatch import ClusterLost, Dispatcher
from fsjax_search.heuristics.constructive import INSERTION_RULES
from fsjax_search.runtime import compiling

# Instances are read and batched up to this many operations at a time, so that rows keep coming.
_OPERATIONS_AT_ONCE = 2**18
_FAILURES = ValueError, OSError, MemoryError, RuntimeError


class _Entry(NamedTuple):
    """One instance of a sweep, or the error that reading it raised."""

    instance: Instance | Exception
    cells: Row  # the cells of its rows that are the same for every run


class _Done(NamedTuple):
    """What one task gives. The warning travels with the rows, since a worker's own would not reach the caller."""

    rows: list[Row]
    warning: str | None = None


def sweep(
    instances: Source | Iterable[Source],
    objective: ObjectiveName = "makespan",
    *,
    methods: Method | Iterable[Method] | Mapping[str, Method] = "auto",
    parameters: Mapping[str, Any] | None = None,
    seeds: int | Iterable[int] = 0,
    time_limit: float | None = None,
    changes: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    client: Any = None,
    callback: Callable[[Row, int, int], bool | None] | None = None,
) -> Sweep:
    """Solve every instance with every method, combination of parameters and seed.

    A run that fails gets a row with the status `"error"`, and the sweep goes on.

    Args:
        instances: One or several instances, paths, patterns such as `"shops/*.txt"`, or ranges such as
            `"ta001..ta120"`.
        objective: The name of the objective, as in `solve`.
        methods: One or several methods, or a mapping from labels to methods. Each is the name of a method of `solve`,
            or your own `function(instance, objective, *, seed, time_limit)` that returns a sequence. Without a mapping,
            a function's label is its name.
        parameters: The values to try, by name, for any field of `Options` and for `time_limit`, `memory_limit` and
            `earliest_start`. Every combination is run. Only `time_limit` and `earliest_start` apply to your functions.
        seeds: One or several seeds.
        time_limit: Seconds for each run. A built-in method's kernels are compiled before these begin. Your own
            function is not interrupted: if it overruns, its value counts and the sweep warns.
        changes: What to replace in every instance, such as `{"blocking": "RSb"}`.
        reading: Arguments of `read` for every file, such as `{"jobs_in": "columns"}`.
        output: A CSV file that gets each row when it is done. Runs that it already holds are not repeated.
        client: A Dask client, whose workers share the runs. If its scheduler is lost, the rest run here.
        callback: Gets each new row, the number of runs done and the number in all. Returning True stops the sweep.

    Returns:
        The table, with a row for each run.

    Raises:
        ValueError: Before any run, if the objective, a method, a label, a parameter or a seed is invalid, a pattern
            matches no file, or `output` is an input or a file of another kind.
        OSError: Before any run, if `output` cannot be written. If that happens later, the sweep warns, goes on, and
            saves its table under another name.
        TypeError: If `instances` holds something other than instances, paths and text.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> table = fsjax.sweep(instance, seeds=[0, 1])
        >>> [(row["seed"], row["status"], row["value"]) for row in table.rows]
        [(0, 'optimal', 27), (1, 'optimal', 27)]
        >>> def backwards(instance, objective, *, seed, time_limit):
        ...     return list(reversed(range(instance.num_jobs)))
        >>> table = fsjax.sweep(instance, methods={"mine": backwards, "exact": "auto"})
        >>> [(row["method"], row["status"], row["value"]) for row in table.rows]
        [('mine', 'feasible', 27), ('exact', 'optimal', 27)]
    """
    check_objective(objective)
    limit = {} if time_limit is None else {"time_limit": time_limit}
    by_label = labelled(methods)
    if output is not None:
        check_stored_labels(by_label)
    plans = plan_runs(objective, by_label, limit | dict(parameters or {}), seeds, on_cluster=client is not None)
    sources = _sources(instances, reading or {}, output)
    with nullcontext() if output is None else TableFile(output) as file:
        done = {key(row): row for row in (file.rows if file else [])}
        wanted: dict[Any, None] = {}
        finished, dispatcher = 0, None if client is None else Dispatcher(client)
        for entries in _read_in_batches(sources, objective, changes or {}, reading or {}):
            keys = [[key(entry.cells | plan.cells) for entry in entries] for plan in plans]
            wanted |= dict.fromkeys(each for of_entry in zip(*keys, strict=True) for each in of_entry)
            tasks = []
            for plan, of_plan in zip(plans, keys, strict=True):
                left = {each: entry for each, entry in zip(of_plan, entries, strict=True) if each not in done}
                finished += len(entries) - len(left)
                tasks += [(plan, group) for group in _groups(plan, left.values())]
            with closing(_as_done(tasks, dispatcher)) as batches:
                for rows, warning in batches:
                    if file:
                        file.append(rows)
                    if warning:
                        warnings.warn(warning, stacklevel=2)
                    done |= {key(row): row for row in rows}
                    for row in rows:
                        finished += 1
                        if callback is not None and callback(row, finished, len(plans) * len(sources)):
                            return Sweep([done[each] for each in wanted if each in done])
    return Sweep([done[each] for each in wanted])


def _sources(
    instances: Source | Iterable[Source], reading: Mapping[str, Any], output: str | os.PathLike[str] | None
) -> list[Instance | str]:
    """One item for each instance. A pattern such as *.csv may match the sweep's own table, which is left out."""

    def is_table(source: Source) -> bool:
        if output is None or not isinstance(source, str | os.PathLike):
            return False
        return same_file(source, output) and Path(output).exists()

    given = [instances] if isinstance(instances, Instance | str | os.PathLike) else list(instances)
    if any(map(is_table, given)):
        raise ValueError(f"{output} is the input: choose another file to write")
    return [source for source in expand(given, reading) if not is_table(source)]


def _read_in_batches(
    sources: list[Instance | str], objective: str, changes: Mapping[str, Any], reading: Mapping[str, Any]
) -> Iterator[list[_Entry]]:
    """Read the instances a batch at a time, so that a long sweep never holds them all in memory."""
    entries, operations = [], 0
    for index, source in enumerate(sources):
        name = source if isinstance(source, str) else source.name or f"#{index}"
        cells: Row = dict.fromkeys(COLUMNS) | {"instance": " ".join(name.splitlines())}
        try:
            instance = read(source, **reading) if isinstance(source, str) else source
            instance = instance.replace(**changes) if changes else instance
        except _FAILURES as error:
            entries.append(_Entry(error, cells))
            continue
        cells |= {"jobs": instance.num_jobs, "machines": instance.num_machines, "fingerprint": fingerprint(instance)}
        entries.append(_Entry(instance, cells | {"best_known": best_known(instance, objective)}))
        if (operations := operations + instance.processing.size) >= _OPERATIONS_AT_ONCE:
            yield entries
            entries, operations = [], 0
    yield entries


def _runs_together(plan: Plan) -> bool:
    return (
        isinstance(plan.method, str) and plan.method in INSERTION_RULES and "time_limit" not in plan.cells["parameters"]
    )


def _groups(plan: Plan, entries: Iterable[_Entry]) -> list[list[_Entry]]:
    """Split the entries into groups that one call solves.

    An insertion heuristic without a time limit solves similar instances together. Otherwise each entry is a group of
    its own.
    """
    groups: defaultdict[Any, list[_Entry]] = defaultdict(list)
    for index, entry in enumerate(entries):
        if _runs_together(plan) and isinstance(instance := entry.instance, Instance):
            model = instance._model
            groups[model.layout, model.coupling].append(entry)
        else:
            groups[index].append(entry)
    return list(groups.values())


def _run(plan: Plan, group: list[_Entry]) -> _Done:
    """Solve one group of instances with the settings in `plan`, and return a row for each."""
    instances: list[Any] = [entry.instance for entry in group]
    if not isinstance(plan.method, str):
        [entry] = group
        return _run_own(plan, plan.method, entry)
    # A group of one goes this way too, since the kernels of a batch serve many sizes.
    if _runs_together(plan) and isinstance(instances[0], Instance):
        # If the batch fails, each instance runs alone, so that only the one at fault gets an error.
        with suppress(*_FAILURES):
            earliest_start = plan.cells["parameters"].get("earliest_start", False)
            before = compiling.seconds()
            results = solve_together(instances, plan.cells["objective"], plan.method, earliest_start)
            share = min((compiling.seconds() - before) / len(group), results[0].seconds)
            results = [replace(result, compile_seconds=share) for result in results]
            return _Done([_row(entry, plan, result) for entry, result in zip(group, results, strict=True)])
    # A limit of 0 ends a run before its first kernel.
    if plan.cells["parameters"].get("time_limit") and isinstance(instances[0], Instance):
        [entry] = group
        return _run_timed(plan, entry, instances[0])
    return _Done([_row(entry, plan, _attempt(entry.instance, plan)) for entry in group])


def _run_own(plan: Plan, function: OwnMethod | Packed, entry: _Entry) -> _Done:
    if isinstance(entry.instance, Exception):
        return _Done([_row(entry, plan, entry.instance)])
    row = entry.cells | plan.cells | run_own(function, entry.instance, plan.cells)
    row["deviation"] = _deviation(row)
    if not has_overrun(row):
        return _Done([row])
    # The text names no run, so that Python shows it once for each method.
    warning = (
        f"{row['method']} ran over its time limit of {row['parameters']['time_limit']:g} s. Its values count, "
        "so a comparison may favour it: see the column seconds"
    )
    return _Done([row], warning)


def _run_timed(plan: Plan, entry: _Entry, instance: Instance) -> _Done:
    model, parameters = instance._model, plan.cells["parameters"]
    size = instance.processing.shape
    kind = plan.cells["objective"], str(plan.method), repr(parameters), size, model.layout, model.coupling
    try:
        result, compile_seconds, is_warm = run_warm(_solver(instance, plan), parameters["time_limit"], kind)
    except _FAILURES as error:
        return _Done([_row(entry, plan, error)])
    row = _row(entry, plan, result) | {"compile_seconds": round(compile_seconds, 6)}
    warning = (
        f"{row['method']} on {row['instance']} with seed {row['seed']} was still compiling after {MOST_ATTEMPTS} "
        f"attempts. That took {result.compile_seconds:.2f} s of its {result.seconds:.2f} s, so its value may be poor"
    )
    return _Done([row], None if is_warm else warning)


def _as_done(tasks: list[tuple[Plan, list[_Entry]]], dispatcher: Dispatcher | None) -> Generator[_Done, None, None]:
    """Run the tasks, here or on a Dask cluster, and yield the rows of each as it ends.

    Dask runs a lost worker's task again. A task that keeps killing its workers gets rows with the status "error".
    What is left when the scheduler is lost runs here.
    """
    left = dict(enumerate(tasks))
    if dispatcher is not None and not dispatcher.is_lost:
        try:
            with closing(dispatcher.as_done(_run, tasks)) as outcomes:
                for index, outcome in outcomes:
                    plan, group = left.pop(index)
                    has_failed = isinstance(outcome, Exception)
                    yield _Done([_row(entry, plan, outcome) for entry in group]) if has_failed else outcome
        except ClusterLost as loss:
            warnings.warn(f"{loss}. Nothing is lost, and the sweep goes on in this process", stacklevel=2)
    yield from starmap(_run, left.values())


def _solver(instance: Instance, plan: Plan) -> Callable[..., Result]:
    arguments: dict[str, Any] = solve_arguments(plan.cells["parameters"]) | {"method": plan.method}
    return partial(solve, instance, plan.cells["objective"], seed=plan.cells["seed"], **arguments)


def _attempt(instance: Instance | Exception, plan: Plan) -> Result | Exception:
    if isinstance(instance, Exception):
        return instance
    try:
        return _solver(instance, plan)()
    except _FAILURES as error:
        return error


def _row(entry: _Entry, plan: Plan, outcome: Result | Exception) -> Row:
    row = entry.cells | plan.cells
    if isinstance(outcome, Exception):
        return row | {"status": "error", "error": " ".join(str(outcome).split()) or type(outcome).__name__}
    if outcome.sequence is None:
        return row | {"status": "error", "error": f"{outcome.status}: {'; '.join(outcome.conflict)}"}
    row |= {name: getattr(outcome, name) for name in ("status", "value", "lower_bound", "gap", "nodes")}
    row |= {name: round(getattr(outcome, name), 6) for name in ("seconds", "compile_seconds")}
    return row | {"deviation": _deviation(row), "sequence": outcome.sequence.tolist()}


def _deviation(row: Row) -> float | None:
    value, best = row["value"], row["best_known"]
    return None if value is None or best is None else (value - best) / best
