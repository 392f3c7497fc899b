"""The timetable of a sequence, in plain Python. It is also the check on every result of the kernels."""

import heapq
from itertools import accumulate, pairwise
from typing import NamedTuple

from fsjax._core.coupled_timing import best_completions, waits_until
from fsjax._core.machine_orders import changeover_times, orders_of_sequence
from fsjax._core.model import Model
from fsjax._core.objectives import model_for
from fsjax._util.numbers import Ints
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.rules import OF_A_FLOOR, Feature, Unsupported


class Timetable(NamedTuple):
    """The times of a schedule, in steps. The lists are indexed by job, and not by position.

    A skipped operation starts and is left at the moment when the job passes that machine.
    """

    start: list[list[int]]  # [n, m] of each operation
    leave: list[list[int]]  # [n, m] when the job leaves the machine, which blocking can put after the operation's end
    completion: list[int]  # [n]


def _setups(model: Model, sequence: list[int]) -> Ints:
    """[n, m] by job: the changeover and the setup before each operation of `sequence` [n]."""
    if model.changeover is None:
        return model.setup
    return model.setup + changeover_times(model, orders_of_sequence(~model.skip, sequence))


def earliest_timetable(model: Model, sequence: list[int], last_starts: list[int] | None = None) -> Timetable:
    """The timetable in which every operation starts as early as it can.

    For each job, a pass down the machines applies the minimum lags. A pass back up then delays any operation that
    a maximum lag ties to a later one. With b places in a buffer, the job cannot enter it until the job b positions
    before has started on the next machine.

    Args:
        model: the instance.
        sequence: [n].
        last_starts: [n] by position. Each job's last operation starts no sooner, which is how idle time is inserted.
    """
    n, m = model.processing.shape
    table = Timetable([[]] * n, [[]] * n, [0] * n)
    free: list[int] = model.available.tolist()
    setups = _setups(model, sequence)
    gaps = model.processing.copy()  # from each start to the next
    gaps[:, :-1] += model.min_lag
    parts = model.processing, setups, model.release, model.removal, gaps, model.skip
    buffers, has_maximum_lags = [(k, places) for k, places in enumerate(model.places) if places], model.limited.any()
    jobs = list(zip(*(part.tolist() for part in parts), strict=True))
    for position, job in enumerate(sequence):
        time, setup, release, removal, gap, skip = jobs[job]
        start, earliest = [], 0
        # This loop checks every row of a sweep, and comparing takes a third of the time of calling `max`.
        for k in range(m):
            if release[k] > earliest:
                earliest = release[k]
            if not skip[k] and free[k] + setup[k] > earliest:
                earliest = free[k] + setup[k]
            start.append(earliest)
            earliest += gap[k]
        if last_starts is not None:
            start[-1] = max(start[-1], last_starts[position])
        if has_maximum_lags:
            limited, max_lag = model.limited[job].tolist(), model.max_lag[job].tolist()
            for k in reversed(range(m - 1)):
                if limited[k]:
                    start[k] = max(start[k], start[k + 1] - max_lag[k] - time[k])
        leave = [start[k] + time[k] if at_end else start[k] for k, at_end in model.leaving]
        for k, places in buffers:
            if position >= places:
                leave[k] = max(leave[k], table.start[sequence[position - places]][k + 1])
            elif places - position <= len(model.queued[k]):
                leave[k] = max(leave[k], model.queued[k][position - places])
        free = [free[k] if skip[k] else leave[k] + removal[k] for k in range(m)]
        table.start[job], table.leave[job], table.completion[job] = start, leave, start[-1] + time[-1]
    return table


def _isotonic_starts(model: Model, sequence: list[int], earliest: Timetable) -> list[int]:
    """The starts [n] of the last operations, by position, with the least weighted earliness and tardiness.

    The coupling must be "rigid" or "none". A delay then reaches later jobs only through the next one, so consecutive
    completions need only keep a least distance. Let a job's offset be the sum of those distances up to it, and its
    level be its completion less its offset. The levels must not fall, and each should be close to a target: the
    job's due date or its earliest completion, whichever is later, less its offset.

    That is a weighted isotonic regression in absolute values. The cost of a prefix is a convex, piecewise linear
    function of its last level. A heap holds its corners, latest first, each with its change of slope. The top is
    the best level for that prefix, and a pass backwards lowers each level to at most the next.
    """
    assert model.due is not None
    start, leave, completion = earliest
    moving = range(len(model.available))[0 if model.coupling == "rigid" else -1 :]
    setups = _setups(model, sequence)
    between = (
        max(leave[i][k] + int(model.removal[i, k] + setups[j, k]) - start[j][k] for k in moving)
        + completion[j]
        - completion[i]
        for i, j in pairwise(sequence)
    )
    offsets, levels = list(accumulate(between, initial=0)), []
    corners: list[list[int]] = []
    for job, offset in zip(sequence, offsets, strict=True):
        weight = int(model.weights[job])
        heapq.heappush(corners, [offset - max(int(model.due[job]), completion[job]), 2 * weight])
        while corners and corners[0][1] <= weight:
            weight -= heapq.heappop(corners)[1]
        if corners:
            corners[0][1] -= weight
        levels.append(-corners[0][0] if corners else completion[job] - offset)
    levels = list(accumulate(reversed(levels), min))[::-1]
    return [
        level + offset - int(model.processing[job, -1])
        for job, level, offset in zip(sequence, levels, offsets, strict=True)
    ]


def _coupled_timetable(model: Model, sequence: list[int], earliest: Timetable) -> Timetable:
    """The best timetable for the coupling "some". It is built again here, so a constraint cannot be overlooked."""
    setups = _setups(model, sequence)
    best = best_completions(model, sequence, setups, [earliest.completion[job] for job in sequence])
    table = earliest_timetable(model, sequence, waits_until(model, sequence, best))
    if any(table.completion[job] > completion for job, completion in zip(sequence, best, strict=True)):
        raise RuntimeError(f"a bug in fsjax: the best idle times of the sequence {sequence} break a constraint")
    return table


def check_idle_time(model: Model, objective: Objective) -> None:
    """Raise `Unsupported` if the objective lets jobs wait, and the best waits cannot be found for this model."""
    lacking = (OF_A_FLOOR | {Feature.BUFFERS, Feature.SKIPS}) & model.features
    unsupported = [each.value for each in Feature if objective.idles and each in lacking]
    if what := " and ".join(unsupported):
        raise Unsupported(
            f"idle time against earliness does not support {what}: "
            "forbid it with earliest_start=True, or --earliest-start"
        )


def best_timetable(model: Model, objective: Objective, sequence: list[int]) -> Timetable:
    """The timetable of `sequence` [n] with the least value. It has idle time only where the objective gains by it."""
    check_idle_time(model, objective)
    model.check_line("the timetable of a line")
    model = model_for(objective, model)
    earliest = earliest_timetable(model, sequence)
    if objective.needs_programme(model):
        return _coupled_timetable(model, sequence, earliest)
    return (
        earliest_timetable(model, sequence, _isotonic_starts(model, sequence, earliest))
        if objective.idles
        else earliest
    )
