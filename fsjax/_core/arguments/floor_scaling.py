"""From the checked arguments of a floor to its `FloorRules`, in integer steps."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.arguments.axes import Axes
from fsjax._core.arguments.floor import FloorArguments, spell_column
from fsjax._core.arguments.recurring import recurring
from fsjax._core.calendar import Calendar
from fsjax._core.floor_rules import FloorRules
from fsjax._core.machine_time import NO_SPELLS, merged
from fsjax._core.model import Model
from fsjax._util.numbers import LARGEST, Column, from_integers, to_column, to_integers
from fsjax_kernels.model.rules import OF_A_FLOOR, Feature


class Spells:
    """All of a floor's spells in the user's units, since their edges take part in choosing the step.

    Attributes:
        listed, own: for each machine that may have any, its spells from `downtime` and from its own shifts.
        breaks, known_until: as in `Recurring`.
    """

    def __init__(self, given: FloorArguments, times: dict[str, Column], calendar: Calendar | None, axes: Axes) -> None:
        self.listed = [spell_column(spells, k, axes) for k, spells in enumerate(given.downtime or ())]
        found = None
        if calendar is not None:
            (n, m), longest = times["processing"].values.shape, _longest(times, "changeover", "first_changeover")
            parts = (times[name].values for name in ("processing", "setup", "removal", "min_lag") if name in times)
            work = sum(float(part.sum(dtype=float)) for part in parts) + longest * n * m
            ends = [float(column.values.max(initial=0)) for column in self.listed]
            found = recurring(given, calendar, max([_longest(times, "release", "available"), *ends]), work, n * m)
        own, breaks = ([], np.zeros((0, 2))) if found is None else (found.own, found.breaks)
        self.known_until = None if found is None else found.known_until
        *self.own, self.breaks = (to_column("a shift", table, str) for table in (*own, breaks))
        self.columns = [*self.listed, *self.own, self.breaks]


def _longest(times: dict[str, Column], *names: str) -> float:
    return max((float(times[name].values.max()) for name in names if name in times), default=0)


def to_floor_rules(
    given: FloorArguments, columns: dict[str, Column], spells: Spells, scale: int, has_maximum_lags: bool
) -> FloorRules:
    n, m = columns["processing"].values.shape
    rules, breaks = FloorRules.of_a_line(n, m), to_integers(spells.breaks, scale)
    unbroken = rules.unbroken if given.unbroken is None else given.unbroken
    downtime = []
    for k in range(m):
        parts = [to_integers(each[k], scale) for each in (spells.listed, spells.own) if each]
        lasting = [part[part[:, 1] > part[:, 0]] for part in parts]
        downtime.append(merged(np.concatenate([*lasting, breaks[:, [0, 0]] if unbroken[k] else NO_SPELLS])))
    changes: dict[str, Any] = {"downtime": tuple(downtime), "unbroken": unbroken, "forbidden": _forbidden(columns, m)}
    if given.stage is not None:
        changes["stage"] = np.unique(given.stage, return_inverse=True)[1]
    if given.lags_on_clock and has_maximum_lags:
        ends = breaks[:, 0] + breaks[:, 1].cumsum()
        changes["time_off"] = np.column_stack([ends - breaks[:, 1], ends])
    if (deadline := columns.get("hard_deadline")) is not None:
        changes["hard_deadline"] = np.where(deadline.unlimited, LARGEST, to_integers(deadline, scale))
    if given.after:
        changes["after"] = np.array(given.after)
    if spells.known_until is not None:
        changes["known_until"] = int(spells.known_until * scale)
    return replace(rules, **changes)


def _forbidden(columns: dict[str, Column], num_machines: int) -> NDArray[np.bool_] | None:
    between, first = (
        columns[name].unlimited if name in columns else None for name in ("changeover", "first_changeover")
    )
    if not (tables := [table for table in (between, first) if table is not None and table.any()]):
        return None
    forbidden = np.zeros((num_machines, tables[0].shape[-1] + 1, tables[0].shape[-1]), bool)
    forbidden[:, :-1], forbidden[:, -1] = False if between is None else between, False if first is None else first
    return forbidden[:1].copy() if (forbidden == forbidden[0]).all() else forbidden


def check_floor(model: Model, axes: Axes) -> None:
    """Refuse what a floor does not combine with, and an operation that none of its machines can run in one piece."""
    rules = model.rules
    holds = {Feature.BLOCKING: set(model.blocking) - {"none"}, Feature.BUFFERS: any(model.places)}
    if held := " and ".join(feature.value for feature, is_present in holds.items() if is_present):
        floor = " and ".join(each.value for each in Feature if each in rules.features & OF_A_FLOOR)
        raise ValueError(f"fsjax does not support {held} together with {floor}")
    longest = np.full(len(rules.stage), LARGEST)
    for k in np.flatnonzero(rules.unbroken & (rules.known_until < LARGEST)):
        time = rules.machine_times[k]
        longest[k] = np.diff([0, *time.cuts, time.worked(rules.known_until)]).max()
    for machines in rules.stages:
        may_use, fits = ~model.skip[:, machines], model.processing[:, machines] <= longest[machines]
        for job in np.flatnonzero(may_use.any(axis=1) & ~(may_use & fits).any(axis=1))[:1]:
            k = machines[may_use[job].argmax()]
            takes, most = (
                from_integers(int(each), model.time_scale) for each in (model.processing[job, k], longest[k])
            )
            raise ValueError(
                f"{axes.describe('job', int(job))} takes {takes} on {axes.describe('machine', k)}, which is unbroken "
                f"and never works for more than {most} at a stretch"
            )
