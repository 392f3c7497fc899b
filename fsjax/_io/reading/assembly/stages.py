"""Turns the columns of times into machines in stages, and finds machines by their own name or their stage's."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fsjax._core.instance import Instance
from fsjax._io.reading.choices import Machine, listed
from fsjax._io.reading.units import bare_name, name_key
from fsjax._util.numbers import MOST_PLACES, Numbers


class Layout(NamedTuple):
    """The machines in the order of the line. Each list has an entry for each."""

    machines: list[str]
    stages: list[str]  # the name of its stage
    columns: list[int]  # the column that has its times
    speeds: list[float]

    @property
    def stage_names(self) -> list[str]:
        return list(dict.fromkeys(self.stages))

    @property
    def is_parallel(self) -> bool:
        return len(set(self.stages)) < len(self.stages)


def layout_of(columns: list[str], stages: list[str], rows: Sequence[Machine], notes: list[str]) -> Layout:
    """Match the `rows` that describe machines to the `columns` of times, each of which is a machine's or a stage's.

    `stages` names the stage of each column, as far as the table of times tells.
    """
    keys, found = list(map(name_key, columns)), dict[int, list[Machine]]()
    for row in rows:
        own, shared = name_key(row.name), name_key(row.stage or row.name)
        stem = re.sub(r"[-#.]?\d+$", "", own)
        if shared not in keys and stem in keys and not any(key.startswith(stem) and key != stem for key in keys):
            shared = stem
        if own in keys or shared in keys:
            found.setdefault(keys.index(own if own in keys else shared), []).append(row)
        elif get_close_matches(shared, keys, cutoff=0.8) and shared not in (
            name_key(each.stage or "") for each in rows if name_key(each.name) in keys
        ):
            raise ValueError(
                f"{row.place}: there are no times for {row.stage or row.name!r}, only for {listed(columns)}"
            )
        else:
            notes.append(f"machine {row.name!r} not used, as there are no times for it")
    if rows and not found:
        raise ValueError(
            f"{rows[0].place}: no machine or stage there is one of {listed(columns)}: rename them, or use --ignore"
        )
    entries, titles = [], dict[str, str]()
    for column, name in enumerate(columns):
        for row in found.get(column) or [Machine("", name)]:
            is_own = name_key(row.name) == keys[column]
            stage = row.stage or stages[column]
            stage = titles.setdefault(name_key(stage), stage) if row.stage or column in found else stage
            entries.append((name if is_own and row.speed == 1 else row.name, stage, column, row.speed))
    if len(
        twice := [
            row
            for each in found.values()
            for at, row in enumerate(each)
            if row.name in (other.name for other in each[:at])
        ]
    ):
        raise ValueError(f"{twice[0].place}: the machine {twice[0].name!r} stands twice")
    order = [stage for stage, _ in groupby(entry[1] for entry in entries)]
    if apart := [stage for stage in order if order.count(stage) > 1]:
        raise ValueError(f"the machines of stage {apart[0]!r} must be neighbours: list them in order with --columns")
    return Layout(*map(list, zip(*entries, strict=True)))


def laid_out(arguments: dict[str, Any], layout: Layout, notes: list[str]) -> dict[str, Any]:
    """The arguments that change once each machine has a column of its own. Lags get one for each gap between stages."""
    changes: dict[str, Any] = {"machine_names": layout.machines}
    for kind in ("processing", "skip", "setup", "removal", "release"):
        if isinstance(values := arguments.get(kind), np.ndarray | list) and np.ndim(values) == 2:
            changes[kind] = np.asarray(values)[:, layout.columns]
    if set(layout.speeds) != {1}:
        exact = changes["processing"] / np.array(layout.speeds)
        changes["processing"] = exact.round(MOST_PLACES)
        rounded = f" and rounded to {MOST_PLACES} decimal places" * bool(
            (exact.round(9) != changes["processing"]).any()
        )
        notes.append(f"times divided by each machine's speed{rounded}")
    if not layout.is_parallel:
        return changes
    stage = np.array([layout.stage_names.index(each) for each in layout.stages])
    for kind in ("lag", "exact_lag", "min_lag", "max_lag"):
        if isinstance(lags := arguments.get(kind), np.ndarray) and lags.ndim == 2:
            skip = changes.get("skip", np.zeros(changes["processing"].shape, bool))
            changes[kind] = _lags_by_stage(lags, layout, stage, skip)
    return changes | {"stage": stage, "stage_names": list(map(bare_name, layout.stage_names))}


def _lags_by_stage(lags: Numbers, layout: Layout, stage: Any, skip: Any) -> Numbers:
    """[n, stages − 1] from the lags after each column. They must agree on the machines that a job can use."""
    chosen = []
    for index, name in enumerate(layout.stage_names[:-1]):
        own, usable = lags[:, np.array(layout.columns)[stage == index]], ~skip[:, stage == index]
        chosen.append(own[np.arange(len(own)), usable.argmax(axis=1)])
        if (usable & (own != chosen[-1][:, None])).any():
            raise ValueError(f"a job's lag after {name!r} must be the same for all machines of that stage")
    return np.column_stack(chosen) if chosen else lags[:, :0]


def machines_called(name: str, instance: Instance) -> list[int]:
    """The machine of that name, or those of that stage, or all for "all". The list is empty for any other name."""
    titles = instance._stage_titles
    stages = [titles[each] for each in instance._model.rules.stage]
    for simplify in (str, name_key):
        for names in (instance.machine_names, stages):
            if found := [k for k, each in enumerate(names) if simplify(each) == simplify(name)]:
                return found
    is_all = re.fullmatch(r"(?:all|every)(?:machines?)?|\*", name_key(name)) is not None
    return list(range(instance.num_machines)) if is_all else []


def known_machines(name: str, instance: Instance, place: str) -> list[int]:
    """As `machines_called`, but an unknown name is an error at `place`."""
    if found := machines_called(name, instance):
        return found
    stages = [each for each in instance.stage_names or () if each not in instance.machine_names]
    known = ", ".join([*instance.machine_names[:30], *stages[:30]])
    raise ValueError(f"{place}: there is no machine or stage {name!r}, only {known}")


def with_copies(instance: Instance, counts: Sequence[tuple[str | None, int]], place: str) -> Instance:
    """Copy machines so many times. The counts go by name, or without names there is one for each machine."""
    if counts[0][0] is None:
        copies = [count for _, count in counts]
    else:
        copies = [1] * instance.num_machines
        for name, count in counts:
            first, *others = known_machines(str(name), instance, place)
            if others and name_key(str(name)) in map(name_key, instance._stage_titles):
                raise ValueError(f"{place}: the stage {name!r} has several machines already: name one of them")
            for machine in (first, *others):
                copies[machine] = count
    # "Press 2" reads better than "Press (min) 2".
    names = [
        bare_name(name) if count != 1 else name for name, count in zip(instance.machine_names, copies, strict=False)
    ]
    if len(set(names)) == instance.num_machines and tuple(names) != instance.machine_names:
        instance = instance.replace(machine_names=names)
    try:
        return instance.with_parallel(copies)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
