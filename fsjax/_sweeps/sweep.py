"""`sweep`: every instance with every method, set of parameters and seed."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, nullcontext, suppress
from dataclasses import fields, replace
from functools import partial
from itertools import product, starmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.instance import Instance, fingerprint
from fsjax._core.objectives import check_objective
from fsjax._io.best_known import best_known
from fsjax._io.files import read
from fsjax._io.sources import Source, expand
from fsjax._reports.result import Result
from fsjax._solving.solve import solve, solve_together
from fsjax._sweeps.table import COLUMNS, Row, Sweep, TableFile, key
from fsjax._sweeps.warming import MOST_ATTEMPTS, run_warm
from fsjax._util.memory import parse_size
from fsjax._util.output import same_file
from fsjax_search.cluster.dispatch import ClusterLost, Dispatcher
from fsjax_search.heuristics.constructive import INSERTION_RULES
from fsjax_search.methods import method_named
from fsjax_search.options import Options, check_count, check_time_limit
from fsjax_search.runtime import compiling

_ARGUMENTS = "time_limit", "memory_limit", "earliest_start"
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
    objective: str = "makespan",
    *,
    methods: str | Iterable[str] = "auto",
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
        methods: One or several methods of `solve`.
        parameters: The values to try, by name, for any field of `Options` and for `time_limit`, `memory_limit` and
            `earliest_start`. Every combination is run.
        seeds: One or several seeds.
        time_limit: Seconds for each run. Its kernels are compiled before these begin.
        changes: What to replace in every instance, such as `{"blocking": "RSb"}`.
        reading: Arguments of `read` for every file, such as `{"jobs_in": "columns"}`.
        output: A CSV file that gets each row when it is done. Runs that it already holds are not repeated.
        client: A Dask client, whose workers share the runs. If its scheduler is lost, the rest run here.
        callback: Gets each new row, the number of runs done and the number in all. Returning True stops the sweep.

    Returns:
        The table, with a row for each run.

    Raises:
        ValueError: Before any run, if the objective, a method, a parameter or a seed is invalid, a pattern matches no
            file, or `output` is an input or a file of another kind.
        OSError: Before any run, if `output` cannot be written. If that happens later, the sweep warns, goes on, and
            saves its table under another name.
        TypeError: If `instances` holds something other than instances, paths and text.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> table = fsjax.sweep(instance, seeds=[0, 1])
        >>> [(row["seed"], row["status"], row["value"]) for row in table.rows]
        [(0, 'optimal', 27), (1, 'optimal', 27)]
    """
    check_objective(objective)
    limit = {} if time_limit is None else {"time_limit": time_limit}
    plans = _plans(objective, methods, limit | dict(parameters or {}), seeds)
    sources = _sources(instances, reading or {}, output)
    with nullcontext() if output is None else TableFile(output) as file:
        done = {key(row): row for row in (file.rows if file else [])}
        wanted: dict[Any, None] = {}
        finished, dispatcher = 0, None if client is None else Dispatcher(client)
        for entries in _read_in_batches(sources, objective, changes or {}, reading or {}):
            keys = [[key(entry.cells | plan) for entry in entries] for plan in plans]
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


def _listed(name: str, values: Any) -> list[Any]:
    """One value or several, as a list of plain Python values."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = [np.asarray(value).tolist() for value in (values if several else [values])]
    if not listed:
        raise ValueError(f"{name} needs at least one value")
    return listed


def _plans(objective: str, methods: Any, parameters: dict[str, Any], seeds: Any) -> list[Row]:
    """List the runs to make on each instance: every distinct combination of method, parameters and seed.

    A mistake in these would fail every run, so it is refused here, before the first.
    """
    known = [*(field.name for field in fields(Options)), *_ARGUMENTS]
    if unknown := [name for name in parameters if name not in known]:
        raise ValueError(f"unknown parameter {unknown[0]!r}: choose from {', '.join(known)}")
    grid = product(*([(name, value) for value in _listed(name, parameters[name])] for name in sorted(parameters)))
    plans = []
    for method, pairs, seed in product(_listed("methods", methods), grid, _listed("seeds", seeds)):
        chosen = {name: value for name, value in pairs if value is not None}
        method_named(method)
        check_count("seed", seed, 0)
        check_time_limit(_arguments(chosen).get("time_limit"))
        parse_size(chosen.get("memory_limit", 1))
        if "time_limit" in chosen:
            chosen["time_limit"] = float(chosen["time_limit"])
        plan = {"objective": objective, "method": method, "parameters": chosen, "seed": seed}
        if plan not in plans:
            plans.append(plan)
    return plans


def _arguments(parameters: dict[str, Any]) -> dict[str, Any]:
    """Turn a run's parameters into the keyword arguments of `solve`."""
    options = Options(**{name: value for name, value in parameters.items() if name not in _ARGUMENTS})
    return {name: parameters[name] for name in _ARGUMENTS if name in parameters} | {"options": options}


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


def _runs_together(plan: Row) -> bool:
    return plan["method"] in INSERTION_RULES and "time_limit" not in plan["parameters"]


def _groups(plan: Row, entries: Iterable[_Entry]) -> list[list[_Entry]]:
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


def _run(plan: Row, group: list[_Entry]) -> _Done:
    """Solve one group of instances with the settings in `plan`, and return a row for each."""
    instances: list[Any] = [entry.instance for entry in group]
    # A group of one goes this way too, since the kernels of a batch serve many sizes.
    if _runs_together(plan) and isinstance(instances[0], Instance):
        # If the batch fails, each instance runs alone, so that only the one at fault gets an error.
        with suppress(*_FAILURES):
            earliest_start = plan["parameters"].get("earliest_start", False)
            before = compiling.seconds()
            results = solve_together(instances, plan["objective"], plan["method"], earliest_start)
            share = min((compiling.seconds() - before) / len(group), results[0].seconds)
            results = [replace(result, compile_seconds=share) for result in results]
            return _Done([_row(entry, plan, result) for entry, result in zip(group, results, strict=True)])
    # A limit of 0 ends a run before its first kernel.
    if plan["parameters"].get("time_limit") and isinstance(instances[0], Instance):
        [entry] = group
        return _run_timed(plan, entry, instances[0])
    return _Done([_row(entry, plan, _attempt(entry.instance, plan)) for entry in group])


def _run_timed(plan: Row, entry: _Entry, instance: Instance) -> _Done:
    model, parameters = instance._model, plan["parameters"]
    kind = plan["objective"], plan["method"], repr(parameters), instance.processing.shape, model.layout, model.coupling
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


def _as_done(tasks: list[tuple[Row, list[_Entry]]], dispatcher: Dispatcher | None) -> Generator[_Done, None, None]:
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


def _solver(instance: Instance, plan: Row) -> Callable[..., Result]:
    arguments = _arguments(plan["parameters"])
    return partial(solve, instance, plan["objective"], method=plan["method"], seed=plan["seed"], **arguments)


def _attempt(instance: Instance | Exception, plan: Row) -> Result | Exception:
    if isinstance(instance, Exception):
        return instance
    try:
        return _solver(instance, plan)()
    except _FAILURES as error:
        return error


def _row(entry: _Entry, plan: Row, outcome: Result | Exception) -> Row:
    row = entry.cells | plan
    if isinstance(outcome, Exception):
        return row | {"status": "error", "error": " ".join(str(outcome).split()) or type(outcome).__name__}
    assert outcome.sequence is not None and outcome.value is not None
    best = row["best_known"]
    row |= {name: getattr(outcome, name) for name in ("status", "value", "lower_bound", "gap", "nodes")}
    deviation = None if best is None else (outcome.value - best) / best
    row |= {name: round(getattr(outcome, name), 6) for name in ("seconds", "compile_seconds")}
    return row | {"deviation": deviation, "sequence": outcome.sequence.tolist()}
