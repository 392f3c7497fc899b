"""A user's own function as a method of a sweep."""

import inspect
import math
import pickle
import time
from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from fsjax._core.instance import Instance
from fsjax._solving.evaluate import evaluate
from fsjax._solving.problem import Problem
from fsjax._sweeps.rows import Row
from fsjax._util.sequences import as_sequence
from fsjax_kernels.model.objectives import ObjectiveName


class OwnMethod(Protocol):
    """A function that orders the jobs of an instance, counted from 0."""

    def __call__(
        self, instance: Instance, objective: ObjectiveName, /, *, seed: int, time_limit: float | None
    ) -> ArrayLike: ...


@dataclass(frozen=True)
class Packed:
    """A function on its way to a worker. If Dask itself unpacked it, a missing module would end the whole sweep."""

    data: bytes


def check_signature(label: str, function: OwnMethod) -> None:
    """Refuse a function that could not be called, before it fills the table with errors."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        # A compiled function may not tell its signature.
        return
    try:
        signature.bind(None, None, seed=0, time_limit=None)
    except TypeError as error:
        wanted = "(instance, objective, *, seed, time_limit)"
        raise ValueError(f"the method {label!r} must take {wanted}: {error}") from None


def pack(label: str, function: OwnMethod) -> Packed:
    """Pack a function for a cluster, with all that it refers to."""
    import cloudpickle  # type: ignore[import-untyped]

    try:
        return Packed(cloudpickle.dumps(function))
    except Exception as error:
        raise ValueError(f"the method {label!r} cannot be sent to the cluster's workers: {error}") from error


def run_own(method: OwnMethod | Packed, instance: Instance, run: Row) -> Row:
    """Make the run that the cells `run` describe, and return the cells of its outcome."""
    objective, parameters = run["objective"], run["parameters"]
    try:
        problem = Problem(instance, objective, parameters.get("earliest_start", False))
        function = pickle.loads(method.data) if isinstance(method, Packed) else method
        began = time.perf_counter()
        returned = function(instance, objective, seed=run["seed"], time_limit=parameters.get("time_limit"))
        # JAX may still be computing an array that it has returned, so the clock runs until the jobs are read.
        sequence = _checked(returned, instance.num_jobs)
        seconds = time.perf_counter() - began
        value = evaluate(instance, sequence, problem.name, earliest_start=problem.earliest_start)
        if value == math.inf:
            raise ValueError("the sequence that the function returned breaks a hard rule")
    except Exception as error:
        return {"status": "error", "error": " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")}
    return {"status": "feasible", "value": value, "seconds": round(seconds, 6), "sequence": sequence}


def _checked(returned: object, num_jobs: int) -> list[int]:
    try:
        return as_sequence(returned, num_jobs)
    except ValueError as error:
        what = "None" if returned is None else f"an unusable {type(returned).__name__}"
        raise ValueError(f"the function returned {what}: {error}") from None
