"""The trials of `fsjax bench`. Each has an answer that is the same on every device, and a check in plain Python."""

import hashlib
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fsjax
from fsjax._io.best_known import best_known
from fsjax._util.numbers import Ints
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.options import BoundName

_NUM_SEQUENCES, _NUM_PREFIXES, _PREFIX_LENGTH = 2**18, 2**15, 5
# Plain Python is slow, so it checks this many rows, spread over the batch.
_NUM_CHECKED = 200
# After the call that compiles, a trial is repeated for this long.
_SECONDS = 0.5


class Outcome(NamedTuple):
    """What one run of a trial gives."""

    work: int  # the sequences or nodes that it took
    answer: Any  # integers that every device must agree on
    is_right: Callable[[], bool]  # the check in plain Python, which is not timed


class Trial(NamedTuple):
    """Some work, with its name and the unit of its rate."""

    name: str
    unit: str
    run: Callable[[], Outcome]


def _plain_run(instance: fsjax.Instance, jobs: Sequence[int]) -> tuple[list[int], dict[str, int]]:
    """When each machine is free after `jobs`, and their value by objective."""
    times, front, flowtime = instance.processing.tolist(), [0] * instance.num_machines, 0
    for job in jobs:
        end = 0
        for machine, duration in enumerate(times[job]):
            end = front[machine] = max(end, front[machine]) + duration
        flowtime += end
    return front, {"makespan": front[-1], "flowtime": flowtime}


def _checked_rows(count: int) -> list[int]:
    rows: list[int] = np.linspace(0, count - 1, _NUM_CHECKED).astype(int).tolist()
    return rows


def _evaluation(instance: fsjax.Instance, objective: ObjectiveName, sequences: Ints) -> Outcome:
    values = np.asarray(fsjax.evaluate(instance, sequences, objective))

    def is_right() -> bool:
        rows = _checked_rows(len(values))
        return all(values[row] == _plain_run(instance, sequences[row].tolist())[1][objective] for row in rows)

    return Outcome(len(values), values, is_right)


def _bounding(instance: fsjax.Instance, sequences: Ints) -> Outcome:
    """A bound is at least any machine's front plus its remaining load, and at most the value of a completion."""
    bounds = np.asarray(fsjax.lower_bound(instance, sequences[:, :_PREFIX_LENGTH], bound="machine"))

    def holds(row: int) -> bool:
        jobs, times = sequences[row].tolist(), instance.processing.tolist()
        front, free = _plain_run(instance, jobs[:_PREFIX_LENGTH])[0], jobs[_PREFIX_LENGTH:]
        least = max(start + sum(times[job][machine] for job in free) for machine, start in enumerate(front))
        return bool(least <= bounds[row] <= _plain_run(instance, jobs)[1]["makespan"])

    return Outcome(len(bounds), bounds, lambda: all(map(holds, _checked_rows(len(bounds)))))


def _proof(instance: fsjax.Instance, objective: ObjectiveName, bound: BoundName) -> Outcome:
    """The sequence must have the value that is reported, and that must be the published optimum."""
    # The method and the bound are named, since the defaults would prove so small a shop in NumPy, off the device.
    result = fsjax.solve(instance, objective, method="branch-and-bound", options=fsjax.Options(bound=bound))

    def is_right() -> bool:
        jobs = [] if result.sequence is None else result.sequence.tolist()
        is_whole = sorted(jobs) == list(range(instance.num_jobs))
        values = {result.value, result.lower_bound, _plain_run(instance, jobs)[1][objective]}
        return is_whole and values == {best_known(instance, objective)}

    return Outcome(result.nodes, [result.value, result.lower_bound], is_right)


def all_trials() -> list[Trial]:
    """Evaluation and bounds in bulk, and a proof in each tree."""
    square = fsjax.read("ta021")
    jobs = np.tile(np.arange(square.num_jobs, dtype=np.uint8), (_NUM_SEQUENCES, 1))
    sequences = np.random.default_rng(0).permuted(jobs, axis=1)
    return [
        Trial("evaluate makespan ta021", "sequences", partial(_evaluation, square, "makespan", sequences)),
        Trial("evaluate flowtime ta021", "sequences", partial(_evaluation, square, "flowtime", sequences)),
        Trial("bound makespan ta021", "nodes", partial(_bounding, square, sequences[:_NUM_PREFIXES])),
        Trial("prove makespan ta011", "nodes", partial(_proof, fsjax.read("ta011"), "makespan", "machine")),
        Trial("prove flowtime ta001", "nodes", partial(_proof, fsjax.read("ta001"), "flowtime", "maxplus-joint")),
    ]


def measured(trial: Trial) -> dict[str, Any]:
    """A trial's row of the report. Its compile time is what the first run takes beyond the fastest later one."""

    def timed() -> tuple[float, Outcome]:
        started = time.perf_counter()
        outcome = trial.run()
        return time.perf_counter() - started, outcome

    (first_seconds, first), (seconds, fastest) = timed(), timed()
    deadline = time.perf_counter() + _SECONDS - seconds
    while time.perf_counter() < deadline:
        seconds, fastest = min((seconds, fastest), timed(), key=lambda run: run[0])
    return {
        "name": trial.name,
        "unit": trial.unit,
        "rate": fastest.work / seconds,
        "compile_seconds": max(first_seconds - seconds, 0),
        "checksum": hashlib.sha256(np.asarray(first.answer, "<i8").tobytes()).hexdigest()[:16],
        "agrees_with_python": first.is_right() and fastest.is_right(),
    }
