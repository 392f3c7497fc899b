"""Reads JSON: fsjax's own form, and other tools' forms, which keep the times under a key such as "times" or "jobs"."""

import json
import re
from difflib import get_close_matches
from functools import partial
from typing import Any

from fsjax._core.instance import ARGUMENTS, Instance, native_arguments
from fsjax._io.reading import words
from fsjax._io.reading.choices import Choices, Found, Reading, listed, orientation_note
from fsjax._io.reading.formats.counted import times_of_pairs
from fsjax._io.reading.grids import Grid, as_text
from fsjax._io.reading.inference.routes import are_routes, refuse_job_shop
from fsjax._io.reading.inference.tables import read_table
from fsjax._util import limits
from fsjax._util.loading import parse_nested

_CONTAINERS = "jobs", "orders", "operations", "tasks", "matrix", "data", "machines"
# Matches a list of more numbers, or rows of numbers, than there may be jobs, so that it is refused unparsed.
_LONG_LIST = re.compile(rf"\[(?:[^\[\]{{}},\"]*+,|\s*+\[[^\[\]{{}}]*+\]\s*+,){{{limits.MOST_JOBS}}}+")
_STAGE_SIZES = (
    r"stage (?:sizes|machines|capacit\w+)|(?:\w+ )*machines (?:per|at|in|by) (?:each )?stage|parallel machines"
)
_COUNT = r"(?:n|num|nb|number of|no) ?{0}s|{0}s|{0} count|{1}"


def is_json(text: str) -> bool:
    """Whether the text starts like a JSON object or a nested list, after any comments and code fences."""
    return re.match(r"(?:\s*+(?:#|//|```).*+)*+\s*+(?:\{|\[\s*[\[{\]])", text) is not None


def parse_json(text: str) -> Any:
    """Parse JSON within the limits on size and nesting. Comment lines and Markdown code fences are ignored."""
    limits.check(text.count(","), limits.MOST_CELLS, "values")
    if _LONG_LIST.search(text):
        raise ValueError(f"a list is longer than the limit of {limits.MOST_JOBS:,} jobs")
    try:
        return parse_nested(re.sub(r"(?m)^[ \t]*+(?:#|//|```).*", "", text))
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}") from None


def _values(container: Any) -> Any:
    return container.values() if isinstance(container, dict) else container


def _all(container: Any, kind: Any) -> bool:
    """Whether `container` is a list or dictionary that is not empty and holds only values of that type."""
    return (
        isinstance(container, list | dict)
        and bool(container)
        and all(isinstance(each, kind) for each in _values(container))
    )


def _times_key(data: dict[str, Any]) -> str | None:
    """The key that most likely holds the processing times, or None."""
    tables = [key for key, value in data.items() if _all(value, list | dict)]
    keys = [key for key in tables if words.role(key) == "time"]
    keys += [key for name in _CONTAINERS for key in tables if words.plain(key) == name]
    matrices = [key for key in tables if _is_matrix(data[key]) and _argument_of(key) is None]
    keys += matrices if len(matrices) == 1 else []
    return "processing" if "processing" in data else next(iter(keys), None)


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and _all(value, list) and _all(value[0], int | float)


def _is_instance(value: Any) -> bool:
    """Whether a member of a collection is a whole instance, rather than a job with its times or its operations."""
    if not isinstance(value, dict):
        return _is_matrix(value) and len(value[0]) > 2
    times = value.get(_times_key(value))
    has_jobs = _all(times, dict) and all(
        any(isinstance(each, list | dict) for each in job.values()) for job in _values(times)
    )
    return _all(times, list) or (has_jobs and words.role(str(_times_key(value))) == "job")


def records_grid(records: list[dict[str, Any]]) -> Grid:
    """Flatten a list of JSON objects into a grid, with their keys as its header.

    A nested list or object becomes further columns. A nested list of objects is taken for a job's operations, and
    becomes a row for each.
    """
    rows = []
    for index, record in enumerate(records, 1):
        row: dict[str, Any] = {}
        operations: list[dict[str, Any]] = [{}]
        for key, value in record.items():
            if isinstance(value, list) and _all(value, dict):
                operations = [
                    {"step": step}
                    | {name: cell for name, cell in each.items() if words.role(name) not in ("job", "name")}
                    for step, each in enumerate(value, 1)
                ]
            elif isinstance(value, list | dict):
                prefix = "" if words.role(key) in ("time", "step", "machine") else f"{key} "
                items = (
                    value.items() if isinstance(value, dict) else ((f"M{k}", each) for k, each in enumerate(value, 1))
                )
                row |= {prefix + name: each for name, each in items}
            else:
                row[key] = value
        if operations != [{}] and not any(words.role(key) in ("job", "name") for key in row):
            row["job"] = index
        rows += [row | operation for operation in operations]
    header = list(dict.fromkeys(key for row in rows for key in row))
    limits.check(len(rows) * len(header), limits.MOST_CELLS, "cells")
    return Grid.of_values([header, *([row.get(key) for key in header] for row in rows)])


def _read_stages(rows: list[list[Any]]) -> Reading:
    """Read times as [job][stage][machine]. None is a machine that the job cannot use."""
    sizes = [[len(each) if isinstance(each, list) else 0 for each in row] for row in rows]
    if 0 in sizes[0] or sizes.count(sizes[0]) < len(sizes):
        raise ValueError("every job must list a time for each of the parallel machines of each stage, or null")
    flat = [[each for stage in row for each in stage] for row in rows]
    arguments = {
        "processing": [[0 if each is None else each for each in row] for row in flat],
        "stage": [stage for stage, size in enumerate(sizes[0]) for _ in range(size)],
        "skip": [[each is None for each in row] for row in flat] if any(None in row for row in flat) else None,
    }
    return Reading(arguments, ["each inner list taken as the parallel machines of a stage"])


def _read_matrix(rows: list[list[Any]], counts: list[Any], choices: Choices, by_machine: bool) -> Reading:
    """Read times that are given as a list of lists.

    `counts` holds the stated numbers of jobs and machines, each of which may be None, and they decide which way the
    jobs run. If both ways fit, jobs are rows, or columns with `by_machine`.
    """
    limits.check_size(*sorted((len(rows), len(rows[0])), reverse=True))
    if _all(rows[0], dict):
        return read_table(records_grid([{"operations": row} for row in rows]), choices)
    are_pairs = _all(rows[0], list) and len(rows[0][0]) == 2
    if are_pairs:
        rows = [[each for pair in row for each in (pair if isinstance(pair, list) else [pair])] for row in rows]
    times = Instance(rows).processing
    if are_pairs:
        return Reading(
            {"processing": times_of_pairs(times, lambda job, step: f"job {job}, operation {step}")},
            ["as (machine, time) pairs"],
        )
    fits = [
        way
        for way, shape in (("rows", times.shape), ("columns", times.T.shape))
        if all(count in (None, size) for count, size in zip(counts, shape, strict=True))
    ]
    if not fits and choices.jobs_in is None:
        raise ValueError(
            f"the times are {times.shape[0]} × {times.shape[1]}, against the stated numbers of jobs and machines"
        )
    jobs_in = choices.jobs_in or fits[-1 if by_machine else 0]
    is_guessed = len(fits) > 1 and choices.jobs_in is None
    notes = [orientation_note(jobs_in)] if is_guessed else []
    return Reading({"processing": times if jobs_in == "rows" else times.T}, notes)


# The arguments that a note names by their own key, since `words.TITLES` has no title for them.
_UNTITLED_CONSTRAINTS = "blocking", "available", "changeover", "first_changeover", "buffer", "skip", "calendar", "after"


def _lacks_changeovers(data: dict[str, Any]) -> bool:
    """Whether no key holds changeovers. A key "family" then means something else, such as a set of instances."""
    return not data.keys() & {"changeover", "first_changeover"}


def _argument_of(key: str) -> str | None:
    """The argument of `Instance`, or the kind of lag, that another tool's key stands for. None if it is unknown."""
    if key in ARGUMENTS:
        return key
    if (role := words.role(key)) in words.PER_JOB:
        return role
    kind, machine = words.constraint(key) or (None, "")
    return None if machine else kind


def _read_foreign(data: dict[str, Any], key: str, choices: Choices) -> Reading:
    """Read another tool's JSON object, whose times are under `key`. Unknown keys are noted rather than refused."""
    times, rest = data[key], {name: value for name, value in data.items() if name != key}
    counts, labels = [], dict[str, Any]()
    for noun, letter in (("job", "n"), ("machine", "m")):
        stated = [
            rest.pop(name)
            for name in list(rest)
            if re.fullmatch(_COUNT.format(noun, letter) + f"|{noun} names", words.plain(name))
            and (isinstance(rest[name], int) or _all(rest[name], str | int))
        ]
        counts.append(next((each if isinstance(each, int) else len(each) for each in stated), None))
        labels |= {f"{noun}_names": each for each in stated if isinstance(each, list)}
    sizes = next(
        (
            name
            for name, value in rest.items()
            if re.fullmatch(_STAGE_SIZES, words.plain(name)) and isinstance(value, list) and _all(value, int)
        ),
        None,
    )
    if isinstance(times, list) and _all(times, list):
        choices.refuse_columns()
        if _all(times[0], list) and (sizes or {len(each) for each in times[0]} != {2}):
            reading = _read_stages(times)
            if sizes and rest.pop(sizes) != list(map(len, times[0])):
                raise ValueError(f"key {sizes!r} does not fit the times that each stage lists")
        else:
            counts[1] = len(rest[sizes]) if sizes else counts[1]
            reading = _read_matrix(times, counts, choices, by_machine=words.plain(key) == "machines")
            if sizes:
                reading.arguments["copies"] = rest.pop(sizes)
                reading.notes.append(f"the machines at each stage from key {sizes!r}")
    elif _all(times, dict):
        reading = read_table(
            records_grid([{"": name} | each for name, each in times.items()] if isinstance(times, dict) else times),
            choices,
        )
    elif _all(times, list):
        reading = read_table(Grid.of_values([name, *values] for name, values in times.items()), choices)
    else:
        raise ValueError(f"the key {key!r} must hold a row of times for each job")
    arguments = labels | {name: value for name, value in reading.arguments.items() if value is not None}
    notes = [f"times from key {key!r}", *reading.notes]
    for name, value in rest.items():
        is_foreign = name == "calendar" or (name in ("family", "family_names") and _lacks_changeovers(data))
        kind = None if is_foreign else _argument_of(name)
        if kind is None and _is_matrix(value) and are_routes(routes := [list(map(as_text, row)) for row in value]):
            is_answer = re.search("best|solution|optim|perm", words.plain(name)) is not None
            refuse_job_shop(None if is_answer else routes, f"key {name!r}")
        if kind is None or kind in arguments:
            notes.append(f"key {name!r} not used")
            continue
        if isinstance(value, dict):
            value = [value.get(job) for job in arguments.get("job_names") or value]
        arguments[kind] = value
        if kind in (*words.TITLES, *_UNTITLED_CONSTRAINTS):
            notes.append(f"{words.TITLES.get(kind, kind)} from key {name!r}")
    return Reading(arguments, notes, reading.spares)


def _read(data: dict[str, Any], choices: Choices) -> Reading:
    """Read one JSON object, strictly if it looks like fsjax's own form, so that a misspelt key is an error."""
    key = _times_key(data)
    if key is None:
        raise ValueError('no key holds the times: put a row for each job under "processing"')
    misspelt = any(
        name not in ARGUMENTS and get_close_matches(name, ARGUMENTS, cutoff=0.8) for name in list(data)[:100]
    )
    own_keys = set(ARGUMENTS) - ({"family"} if _lacks_changeovers(data) else set())
    if (
        key == "processing"
        and ("format" in data or misspelt or data.keys() <= own_keys)
        and choices.jobs_in != "columns"
    ):
        choices.refuse_columns()
        if isinstance(times := data[key], list) and times and isinstance(times[0], list):
            limits.check_size(len(times), len(times[0]))
        return Reading(
            native_arguments(data),
            [words.TITLES.get(name, name) for name in data if name in (*words.TITLES, *_UNTITLED_CONSTRAINTS)],
        )
    return _read_foreign(data, key, choices)


def json_instances(text: str, choices: Choices) -> list[Found]:
    """List the instances in a JSON text, which may hold one, a list or dictionary of them, or a saved result."""
    data, notes = parse_json(text), []
    if isinstance(data, dict) and "processing" not in data:
        keys = [key for key in ("shop", "instances", "instance", "problem") if isinstance(data.get(key), list | dict)]
        keys += [
            key
            for key, value in data.items()
            if _all(value, dict) and all(map(_is_instance, _values(value))) and words.role(key) != "job"
        ]
        if keys and not _is_matrix(data[keys[0]]):
            others = [repr(key) for key in data if key != keys[0] and "result_format" not in data]
            data, notes = data[keys[0]], [f"key {listed(others)} not used"] * bool(others)

    def read(each: Any) -> Reading:
        reading = _read(each if isinstance(each, dict) else {"data": each}, choices)
        return reading._replace(notes=reading.notes + notes)

    if (
        _all(data, dict | list)
        and all(map(_is_instance, _values(data)))
        and not (isinstance(data, dict) and _all(data, list) and (len(data) == 1 or _times_key(data)))
    ):
        named = (
            data.items()
            if isinstance(data, dict)
            else ((each.get("name") if isinstance(each, dict) else None, each) for each in data)
        )
        return [Found(None if name is None else str(name), partial(read, each)) for name, each in named]
    is_table = not isinstance(data, dict) or (_times_key(data) is None and _all(data, list | dict))
    return [Found(None, partial(read, {"data": data} if is_table else data))]
