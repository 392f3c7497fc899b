"""The runs that a sweep makes on each instance. A mistake here would fail every run, so it is refused at once."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fsjax._sweeps.own_methods import OwnMethod, Packed, check_signature, pack
from fsjax._sweeps.rows import Row
from fsjax._util.memory import parse_size
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.methods import METHODS, method_named
from fsjax_search.options import Options, check_count, check_time_limit

Method: TypeAlias = str | OwnMethod

_ARGUMENTS = "time_limit", "memory_limit", "earliest_start", "permutation"
# An own function is told the first and is scored under the second. Any other parameter would only repeat its runs.
_OF_OWN_METHODS = "time_limit", "earliest_start"


class Plan(NamedTuple):
    """One run, for any instance."""

    method: Method | Packed
    cells: Row  # the objective, the method's label, the parameters and the seed


def labelled(methods: Method | Iterable[Method] | Mapping[str, Method]) -> dict[str, Method]:
    """Check the methods, and return them by label."""
    pairs: list[tuple[Any, Any]]
    if isinstance(methods, Mapping):
        pairs = list(methods.items())
    else:
        several = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        pairs = [(_label_of(method), method) for method in several]
    if not pairs:
        raise ValueError("methods needs at least one value")
    by_label: dict[str, Method] = {}
    for label, method in pairs:
        if callable(method):
            check_signature(label, method)
        else:
            method_named(method := np.asarray(method).tolist())
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise ValueError(f"a method's label must be one line of printable text, not {label!r}")
        # A built-in method that is listed twice runs once.
        if label in by_label and (callable(method) or by_label[label] != method):
            raise ValueError(f"two methods have the label {label!r}: name them, as in methods={{'a': ..., 'b': ...}}")
        by_label[str(label)] = method
    return by_label


def _label_of(method: object) -> Any:
    if not callable(method):
        return np.asarray(method).tolist()
    if not hasattr(method, "__name__"):
        raise ValueError(f"{method!r} has no name: give it a label, as in methods={{'mine': ...}}")
    return method.__name__


def check_stored_labels(methods: Mapping[str, Method]) -> None:
    """Refuse a label under which a file may hold the runs of a built-in method, since they would be resumed."""
    for label, method in methods.items():
        if label in METHODS and method != label:
            raise ValueError(
                f"in the output file, {label!r} stands for the built-in method of that name: "
                f"choose another label, as in methods={{'my {label}': ...}}"
            )


def plan_runs(
    objective: ObjectiveName,
    methods: Mapping[str, Method],
    parameters: Mapping[str, Any],
    seeds: int | Iterable[int],
    *,
    on_cluster: bool,
) -> list[Plan]:
    """List every distinct combination of method, parameters and seed."""
    _check_names(parameters, methods)
    sent: dict[str, Method | Packed] = {
        label: pack(label, method) if on_cluster and callable(method) else method for label, method in methods.items()
    }
    grid = product(*([(name, value) for value in _listed(name, parameters[name])] for name in sorted(parameters)))
    runs: list[Row] = []
    for label, pairs, seed in product(methods, grid, _listed("seeds", seeds)):
        chosen = {name: value for name, value in pairs if value is not None}
        check_count("seed", seed, 0)
        check_time_limit(solve_arguments(chosen).get("time_limit"))
        parse_size(chosen.get("memory_limit", 1))
        if "time_limit" in chosen:
            chosen["time_limit"] = float(chosen["time_limit"])
        if callable(methods[label]):
            chosen = {name: value for name, value in chosen.items() if name in _OF_OWN_METHODS}
        if (run := {"objective": objective, "method": label, "parameters": chosen, "seed": seed}) not in runs:
            runs.append(run)
    return [Plan(sent[run["method"]], run) for run in runs]


def _check_names(parameters: Mapping[str, Any], methods: Mapping[str, Method]) -> None:
    known = [*(field.name for field in fields(Options)), *_ARGUMENTS]
    if all(map(callable, methods.values())) and (
        unused := [name for name in parameters if name not in _OF_OWN_METHODS]
    ):
        raise ValueError(
            f"no method of this sweep takes the parameter {unused[0]!r}: to vary a setting of your own function, "
            "give each variant a label, as in methods={'mine 2': functools.partial(mine, depth=2)}"
        )
    if unknown := [name for name in parameters if name not in known]:
        raise ValueError(f"unknown parameter {unknown[0]!r}: choose from {', '.join(known)}")


def _listed(name: str, values: Any) -> list[Any]:
    """One value or several, as a list of plain Python values."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = [np.asarray(value).tolist() for value in (values if several else [values])]
    if not listed:
        raise ValueError(f"{name} needs at least one value")
    return listed


def solve_arguments(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a run's parameters into the keyword arguments of `solve`."""
    options = Options(**{name: value for name, value in parameters.items() if name not in _ARGUMENTS})
    return {name: parameters[name] for name in _ARGUMENTS if name in parameters} | {"options": options}
