"""Checks that the fields of a saved result have their types, and do not contradict each other."""

import json
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal, TypeAlias, get_args

Status: TypeAlias = Literal["optimal", "feasible", "cutoff", "unknown", "infeasible"]
_Kind: TypeAlias = tuple[str, Callable[[Any], bool]]

# Far above any value, and still within the range of floats. NaN is not below it.
_TOO_LARGE = 2**200


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _TOO_LARGE


def _is_change(entry: Any) -> bool:
    if not isinstance(entry, list) or len(entry) != 3:
        return False
    seconds, value, bound = entry
    return _is_number(seconds) and seconds >= 0 and (value is None or _is_number(value)) and _is_number(bound)


def _or_null(kind: _Kind) -> _Kind:
    return f"{kind[0]} or null", lambda value: value is None or kind[1](value)


def _list_of(words: str, fits: Callable[[Any], bool]) -> _Kind:
    return f"a list of {words}", lambda value: isinstance(value, list) and all(map(fits, value))


_NUMBER: _Kind = "a finite number", _is_number
_COUNT: _Kind = "a whole number of 0 or more", lambda value: type(value) is int and 0 <= value < _TOO_LARGE
_DURATION: _Kind = "a finite number of 0 or more", lambda value: _is_number(value) and value >= 0
_FLAG: _Kind = "true or false", lambda value: isinstance(value, bool)
_TEXT: _Kind = "a text", lambda value: isinstance(value, str)
_OBJECT: _Kind = "an object", lambda value: isinstance(value, dict)
_JOBS, _ROWS = _list_of("job numbers", _COUNT[1]), _list_of("objects", _OBJECT[1])
_KINDS: dict[str, _Kind] = {
    **dict.fromkeys(("result_format", "jobs", "machines", "nodes"), _COUNT),
    **dict.fromkeys(("earliest_start", "resumed", "timed_out"), _FLAG),
    **dict.fromkeys(("objective", "bottleneck", "bottleneck_stage", "start_date", "end_date"), _TEXT),
    **dict.fromkeys(("instance", "read"), _or_null(_TEXT)),
    **dict.fromkeys(("lower_bound", "file_order_value"), _NUMBER),
    **dict.fromkeys(("value", "gap"), _or_null(_NUMBER)),
    **dict.fromkeys(("seconds", "compile_seconds"), _DURATION),
    **dict.fromkeys(("operations", "usage", "late", "long_waits"), _ROWS),
    **dict.fromkeys(("shop", "calendar"), _OBJECT),
    "status": (f"one of {', '.join(get_args(Status))}", lambda value: value in get_args(Status)),
    "sequence": _or_null(_JOBS),
    "sequence_names": _or_null(_list_of("texts", _TEXT[1])),
    "prefix": _JOBS,
    "late_dates": ("an object of texts", lambda value: isinstance(value, dict) and all(map(_TEXT[1], value.values()))),
    **dict.fromkeys(("conflict", "changes"), _list_of("texts", _TEXT[1])),
    **dict.fromkeys(("begun", "running"), _list_of("[job, machine]", lambda pair: _JOBS[1](pair) and len(pair) == 2)),
    "machine_orders": _list_of("lists of job numbers", _JOBS[1]),
    "history": _list_of("[seconds, value, lower_bound] in finite numbers", _is_change),
}


def shown(value: Any) -> str:
    """A value as the file has it, shortened for a message."""
    text = json.dumps(value)
    return text if len(text) <= 60 else text[:57] + "..."


def check_types(data: Any) -> None:
    if not isinstance(data, dict):
        raise ValueError(f"it must be a JSON object, not {shown(data)}")
    for name, (words, fits) in _KINDS.items():
        if name in data and not fits(data[name]):
            raise ValueError(f"its {name} must be {words}, not {shown(data[name])}")


def check_standing(data: dict[str, Any], num_jobs: int) -> None:
    """Refuse a status, a value, a bound, a sequence, a prefix and a history that no search could have left together."""
    status, value, bound, sequence = (data[name] for name in ("status", "value", "lower_bound", "sequence"))
    for name in ("value", "sequence"):
        if (data[name] is None) == (status in ("optimal", "feasible")):
            raise ValueError(f"its status is {status!r}, but it has {'no' if data[name] is None else 'a'} {name}")
    if value is not None and bound > value:
        raise ValueError(f"its lower_bound {bound} is above its value {value}")
    if status == "optimal" and bound != value:
        raise ValueError(f"its status is 'optimal', but its lower_bound {bound} is below its value {value}")
    prefix = data.get("prefix", [])
    if len(set(prefix)) < len(prefix) or max(prefix, default=0) >= num_jobs:
        raise ValueError(f"its prefix must be distinct jobs from 0 to {num_jobs - 1}, not {shown(prefix)}")
    if sequence is not None and sequence[: len(prefix)] != prefix:
        raise ValueError(f"its sequence does not begin with its prefix {shown(prefix)}")
    _check_history(data["history"], value, bound)


def _check_history(history: list[list[Any]], value: float | None, bound: float) -> None:
    """Values only fall and bounds only rise, up to the result's own. So no bound is above any value."""
    # The result's seconds are left out: they are rounded, and instances that are solved in one batch share them.
    end = [[seconds, value, bound] for seconds, _, _ in history[-1:]]
    for index, (before, after) in enumerate(pairwise(history + end)):
        faults = {
            "time": after[0] < before[0],
            "value": before[1] is not None and (after[1] is None or after[1] > before[1]),
            "lower_bound": after[2] < before[2],
        }
        for name in filter(faults.get, faults):
            later = "the result's own" if index == len(history) - 1 else f"that of {shown(after)} after it"
            raise ValueError(f"in its history, the {name} of {shown(before)} contradicts {later}")
