"""From a model to a `Floor`, the arrays that the floor's kernels take."""

from collections.abc import Set
from typing import Any

import numpy as np

from fsjax._core.floor_timetable import Timetabler, dispatches_by_arrival
from fsjax._core.machine_time import MachineTime
from fsjax._core.model import Model, unbroadcast
from fsjax._core.shop import cost_range, narrowest
from fsjax._util.numbers import LARGEST, Ints
from fsjax_kernels.floor.floor import Floor, never
from fsjax_kernels.floor.identical import job_bits
from fsjax_kernels.floor.spells import Points, Spells
from fsjax_kernels.model.rules import Feature

# The index of a machine's spells has this many buckets, so that a few weeks in minutes need no further search.
_BUCKETS = 2**14
# A score adds up to twice an operation to its end, and must stay below `never`.
_ROOM_FOR_SCORES = 16
# On a shop with just these, all machines of a stage may be identical.
_PLAIN = {Feature.PARALLEL_MACHINES, Feature.DUE_DATES, Feature.UNEQUAL_WEIGHTS, Feature.INEXACT_LAGS}


def _rounded_up(count: int) -> int:
    """The next power of two, so that shops share their kernels."""
    return 1 << max(count - 1, 0).bit_length()


def _points(rows: list[list[int]], dtype: Any) -> Points:
    times = np.full((len(rows), _rounded_up(max(map(len, rows)) + 1)), never(dtype))
    for own, row in zip(times, rows, strict=True):
        own[: len(row)] = row
    bits = (max(max(row, default=0) for row in rows) // (_BUCKETS - 1)).bit_length()
    index = np.array([np.searchsorted(row, np.arange(_BUCKETS) << bits, "right") for row in rows], np.int32)
    arrays: Any = times, index, np.array(bits, dtype)
    return Points(arrays[0], arrays[1], arrays[2], _rounded_up(int(np.diff(index).max())) if bits else 0)


def _spells(times: list[MachineTime], unbroken: Any, dtype: Any) -> Spells | None:
    if not any(time.cuts for time in times):
        return None
    ends, cuts = _points([time.ends for time in times], dtype), _points([time.cuts for time in times], dtype)
    lost = np.array([np.pad(time.lost, (0, ends.times.shape[1] - len(time.lost)), "edge") for time in times], dtype)
    arrays: Any = lost, np.array([bool(time.cuts) for time in times]), unbroken if np.any(unbroken) else None
    return Spells(ends, cuts, *arrays)


def _changeovers(model: Model, dtype: Any) -> Ints | None:
    if model.changeover is None or model.first_changeover is None:
        return None
    between, first, forbidden = unbroadcast(model.changeover), model.first_changeover, model.rules.forbidden
    first, f = first[:1] if (first == first[0]).all() else first, first.shape[1]
    table = np.empty((max(len(between), len(first), 1 if forbidden is None else len(forbidden)), f + 1, f), dtype)
    # A changeover above the horizon never happens, and need not fit the type.
    table[:, :-1], table[:, -1] = np.minimum(between, model.horizon), np.minimum(first, model.horizon)
    table *= 2
    return table if forbidden is None else table + forbidden


def has_identical_machines(model: Model) -> bool:
    first_of_stage = model.rules.first_machines[model.rules.stage]
    is_alike = (model.processing == model.processing[:, first_of_stage]).all()
    return bool(model.features <= _PLAIN and is_alike and model.processing.all())


def to_floor(
    model: Model,
    *,
    weighted: bool,
    due_dates: bool,
    size: int | None = None,
    least_bits: int = 32,
    keeping: Set[Feature] = frozenset(),
) -> Floor:
    """The model as a `Floor` of NumPy arrays.

    Args:
        model: of a floor, or of a line without blocking and buffers.
        weighted: whether the objective needs the weights.
        due_dates: whether it needs the due dates.
        size: N, for a search. The floor is then free to use 64 bits.
        least_bits: the narrowest type to use.
        keeping: hard rules whose arrays stay even if the model has none, so that the same kernels serve.

    Raises:
        ValueError: if a cost could overflow 64 bits.
    """
    (n, _), rules, features = model.processing.shape, model.rules, model.features | keeping
    full_size, room = size or n + 1, _ROOM_FOR_SCORES * max(model.reach(due_dates) + rules.wall_clock.lost[-1], 1)
    if room >= LARGEST:
        raise ValueError(f"the times would overflow 64 bits: a schedule could last {model.horizon} steps")
    entries = (model.horizon + 1) << job_bits(full_size)
    is_identical = not keeping and has_identical_machines(model) and entries < (LARGEST if size else 2**31 - 1)
    dtype = narrowest(max(room, entries * is_identical), least_bits)
    cost_type = narrowest(max(min(4 * cost_range(model, weighted, due_dates), LARGEST - 1), room), least_bits)

    def by_job(table: Any, fill: Any = 0, kind: Any = dtype) -> Any:
        """[n, ...] as [..., N]."""
        padded = np.full((*table.shape[1:], full_size), fill, kind)
        padded[..., :n] = table.T
        return padded

    def unless_zero(table: Ints) -> Any:
        return by_job(table) if table.any() else None

    min_lag, max_lag = np.zeros((n, len(rules.stages)), np.int64), np.full((n, len(rules.stages)), never(dtype))
    start_by = max_lag.copy()
    if features & {Feature.MINIMUM_LAGS, Feature.MAXIMUM_LAGS}:
        for job, route in enumerate(Timetabler(model).routes):
            for stage, _, least, most in route:
                min_lag[job, stage], max_lag[job, stage] = (
                    least,
                    min(LARGEST if most is None else most, int(never(dtype))),
                )
            if rules.start_by is not None:
                start_by[job, route[0].stage] = np.clip(rules.start_by[job], -1, never(dtype))
    has_due = np.ones(n, bool) if model.has_due is None else model.has_due
    deadline = np.clip(np.minimum(rules.hard_deadline, rules.known_until), -1, never(dtype))
    has_deadlines = Feature.HARD_DEADLINES in features or rules.known_until < LARGEST
    after = np.pad(
        rules.after, ((0, _rounded_up(max(len(rules.after), 16)) - len(rules.after)), (0, 0)), constant_values=-1
    )
    arrays: dict[str, Any] = {
        "first_machines": rules.first_machines.astype(np.int32),
        "processing": by_job(np.where(model.skip, -1, model.processing), -1),
        "setup": unless_zero(model.setup),
        "removal": unless_zero(model.removal),
        "job_release": by_job(model.release[:, 0]),
        "release": by_job(model.release) if model.release[:, 1:].any() else None,
        "min_lag": unless_zero(min_lag),
        "max_lag": by_job(max_lag, never(dtype)) if max_lag.min() < never(dtype) else None,
        "available": np.array(list(map(MachineTime.worked, rules.machine_times, model.available.tolist())), dtype),
        "family": None if model.changeover is None else by_job(model.family, 0, np.int32),
        "changeovers": _changeovers(model, dtype),
        "downtime": _spells(rules.machine_times, rules.unbroken, dtype),
        "time_off": _spells([rules.wall_clock], False, dtype),
        "weight": by_job(model.weights if weighted else np.ones(n), 0, cost_type),
        "due": by_job(model.due, 0, cost_type) if due_dates and model.due is not None else None,
        "has_due": by_job(has_due, False, bool) if due_dates and model.due is not None else None,
        "hard_deadline": by_job(deadline, never(dtype)) if has_deadlines else None,
        "after": after.astype(np.int32) if Feature.PRECEDENCES in features else None,
        "start_by": None if rules.start_by is None else by_job(start_by, never(dtype)),
        "planned": None,
        "num_real": np.int32(n),
    }
    return Floor(
        **arrays,
        num_jobs=None if size else n,
        widest_stage=max(map(len, rules.stages)),
        by_arrival=dispatches_by_arrival(model),
        is_identical=is_identical,
        needs_64_bits=np.int64 in (dtype, cost_type),
    )
