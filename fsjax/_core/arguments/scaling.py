"""From an instance's checked arguments to its `Model`, in integer steps."""

from typing import Any

import numpy as np

from fsjax._core.arguments.axes import AXES, Axes
from fsjax._core.arguments.floor import FloorArguments
from fsjax._core.arguments.floor_scaling import Spells, check_floor, to_floor_rules
from fsjax._core.arguments.passage import Passage
from fsjax._core.calendar import Calendar
from fsjax._core.model import Model
from fsjax._util.numbers import Column, Ints, Numbers, common_scale, to_integers


def to_model(
    columns: dict[str, Column],
    family: Ints | None,
    passage: Passage,
    floor: FloorArguments,
    calendar: Calendar | None,
    axes: Axes,
) -> Model:
    """Scale the checked arguments to integer steps, and fill in the defaults of those that were not given."""
    (n, m), gaps = columns["processing"].values.shape, axes.size("gap")
    times = {argument: column for argument, column in columns.items() if argument != "weights"}
    spells = Spells(floor, times, calendar, axes)
    time_scale = common_scale([*times.values(), *spells.columns])
    weight_scale = common_scale([columns["weights"]] if "weights" in columns else [])
    shapes = {"available": (m,), "min_lag": (n, gaps), "max_lag": (n, gaps)}
    arrays: dict[str, Any] = {argument: np.zeros(shapes.get(argument, (n, m)), np.int64) for argument in AXES}
    arrays |= {argument: to_integers(column, time_scale) for argument, column in times.items()}
    arrays["weights"] = to_integers(columns["weights"], weight_scale) if "weights" in columns else np.ones(n, np.int64)
    if "due" not in columns or columns["due"].unlimited.all():
        arrays["due"] = None
    elif columns["due"].unlimited.any():
        arrays["has_due"] = ~columns["due"].unlimited
    if arrays["release"].ndim == 1:
        arrays["release"] = np.pad(arrays["release"][:, None], ((0, 0), (0, m - 1)))
    arrays["limited"] = ~columns["max_lag"].unlimited if "max_lag" in columns else np.zeros((n, gaps), bool)
    if (crossed := arrays["limited"] & (arrays["min_lag"] > arrays["max_lag"])).any():
        columns["min_lag"].refuse(crossed, f"it is above the max_lag of {columns['max_lag'].values[crossed][0]}")
    rules = to_floor_rules(floor, columns, spells, time_scale, arrays["limited"].any())
    del arrays["hard_deadline"]
    arrays |= _lags_by_machine(arrays, rules.stage)
    tables = arrays.get("changeover"), arrays.get("first_changeover")
    arrays |= _changeovers(*tables, family, (n, m), must_stay=rules.forbidden is not None)
    if passage.skip is not None:
        arrays |= without_skipped(arrays, passage.skip)
    places = passage.buffer or (None,) * (m - 1)
    model = Model(
        **arrays,
        blocking=tuple("RSb" if count == 0 else kind for kind, count in zip(passage.blocking, places, strict=True)),
        places=tuple(count or None for count in places),
        skip=np.zeros((n, m), bool) if passage.skip is None else passage.skip,
        time_scale=time_scale,
        weight_scale=weight_scale,
        floor=rules if rules.features else None,
    )
    model.check_range()
    if model.floor is not None:
        check_floor(model, axes)
    return model.with_far_due_dates()


def _lags_by_machine(arrays: dict[str, Any], stage: Ints) -> dict[str, Any]:
    """The lags [n, m − 1] from those between the stages. A job passes the other machines of its stage in no time."""
    ends_stage = np.diff(stage) > 0
    within = {"min_lag": 0, "max_lag": 0, "limited": arrays["limited"].any()}
    lags = {name: np.full((len(arrays[name]), len(ends_stage)), fill) for name, fill in within.items()}
    for name, table in lags.items():
        table[:, ends_stage] = arrays[name]
    return lags


def _changeovers(
    between: Ints | None, first: Ints | None, family: Ints | None, size: tuple[int, int], must_stay: bool
) -> dict[str, Any]:
    """The three fields of `Model`. A table that serves all machines, or is absent, is a view that takes no memory."""
    (n, m), tables = size, [table for table in (between, first) if table is not None and (must_stay or table.any())]
    if not tables:
        return {"changeover": None, "first_changeover": None, "family": np.arange(n)}
    f = tables[0].shape[-1]
    return {
        "changeover": np.broadcast_to(np.int64(0) if between is None else between, (m, f, f)),
        "first_changeover": np.broadcast_to(np.int64(0) if first is None else first, (m, f)),
        "family": np.arange(n) if family is None else family,
    }


def without_skipped(arrays: dict[str, Any], skip: Any) -> dict[str, Any]:
    """The arrays that change when jobs pass the machines that they skip in no time. They may be JAX arrays.

    The lags on either side of such a machine then add up. Those before a job's first operation and after its last go.
    """
    visits = ~skip
    has_begun = visits.cumsum(axis=1)[:, :-1] > 0
    will_go_on = visits[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:] > 0
    changed = {name: arrays[name] * visits for name in ("processing", "setup", "removal")}
    changed["release"] = arrays["release"] * (visits | (np.arange(skip.shape[1]) == 0))
    return changed | {name: arrays[name] * (has_begun & will_go_on) for name in ("min_lag", "max_lag", "limited")}


def exposed(column: Column, model: Model) -> Numbers:
    """The attribute for an argument: in the user's units, but rounded as the solver rounds it."""
    values: Numbers = column.values
    if values.dtype.kind == "f":
        scale = model.weight_scale if column.name == "weights" else model.time_scale
        values = to_integers(column, scale) / scale
    if column.unlimited.any():
        # Beside inf, only Python objects keep an integer above 2^53 exact.
        values = np.where(column.unlimited, np.inf, values.astype(object if values.max() > 2**53 else float))
    return values
