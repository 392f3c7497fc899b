"""Makes one instance from what the readers found, matching constraints to the machines."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fsjax._core.instance import Instance
from fsjax._io.reading import words
from fsjax._io.reading.assembly.clock import Clock, mapped, measures_in, on_one_clock
from fsjax._io.reading.assembly.job_rules import date_warnings, job_rules, weights_of_priorities
from fsjax._io.reading.assembly.machine_rules import machine_rules
from fsjax._io.reading.assembly.stages import Layout, laid_out, layout_of, with_copies
from fsjax._io.reading.choices import Choices, Reading, Spare, listed
from fsjax._io.reading.inference.changeovers import changeover_arguments
from fsjax._io.reading.inference.measures import Measure, scaled
from fsjax._io.reading.units import name_without_unit, unit_of
from fsjax._util import limits
from fsjax._util.numbers import Numbers

_USED = "used", "key", "shown", "after"


def _by_machine(kind: str, columns: dict[str, Numbers], machines: list[str]) -> Numbers:
    """Arrange a constraint's columns [n] in the order of the machines that their labels name.

    The result is [n, m], or [n, m − 1] for lags. A machine without a column gets 0, or no limit for a maximum lag.
    """
    width, names = len(machines) - kind.endswith("lag"), list(map(words.without_unit, machines))

    def find(label: str) -> int | None:
        text, number = words.without_unit(label), re.search(r"\d+", label)
        if re.fullmatch(r"#\d+", label):  # by its place alone
            return int(label[1:]) - 1 if int(label[1:]) <= len(machines) else None
        by_name = [k for k, name in enumerate(names) if name == text]
        by_name += [k for k, name in enumerate(names) if text.startswith(f"{name} ")]
        by_number = [k for k, name in enumerate(names) if number and re.findall(r"\d+", name) == [number[0]]]
        return next(iter(by_name + by_number), None)

    places = list(map(find, columns))
    if None in places and len(columns) == width and all(re.search(r"\d", label) for label in columns):
        places = list(range(width))
    if list(columns) == [""] and width == 1:
        places = [0]
    table = np.full(
        (len(next(iter(columns.values()))), width),
        np.inf if kind == "max_lag" else 0,
        np.result_type(*columns.values(), float if kind == "max_lag" else int),
    )
    for (label, values), place in zip(columns.items(), places, strict=True):
        if place == width and np.isfinite(values).any() and values.any():
            raise ValueError(
                f"the {words.TITLES[kind]} {label!r} would follow the last machine: "
                f"check the order of the machines, which is {', '.join(machines)}"
            )
        if place is None or places.count(place) > 1:
            raise ValueError(
                f"it is not clear which machine the {words.TITLES[kind]} {label!r} belong to: "
                f"name their column as in '{kind.replace('_', ' ')} {machines[0]}'"
            )
        table[:, place : place + 1] = values[:, None]
    return table


def _in_layout(kind: str, columns: dict[str, Numbers], names: list[str], layout: Layout) -> Numbers:
    """As `_by_machine`, where a label may name a stage, one of its machines, or one of the columns of times `names`."""
    if not layout.is_parallel:
        return _by_machine(kind, columns, names)
    stages, keys = layout.stage_names, list(map(words.without_unit, layout.machines))
    own = {label: keys.index(key) for label in columns if (key := words.without_unit(label)) in keys}
    if kind.endswith("lag"):
        by_stage: dict[str, Numbers] = {}
        for label, values in columns.items():
            if (by_stage.setdefault(layout.stages[own[label]] if label in own else label, values) != values).any():
                raise ValueError(f"the {words.TITLES[kind]} {label!r} must be the same for all machines of that stage")
        return _by_machine(kind, by_stage, stages)
    shared = {label: values for label, values in columns.items() if label not in own}
    table = np.zeros((len(next(iter(columns.values()))), len(keys)), np.result_type(*columns.values()))
    if any(label.startswith("#") for label in shared):
        table += _by_machine(kind, shared, names)[:, layout.columns]
    elif shared:
        table += _by_machine(kind, shared, stages)[:, [stages.index(each) for each in layout.stages]]
    for label, machine in own.items():
        table[:, machine] = columns[label]
    return table


def _declines_quantities(choices: Choices) -> bool:
    """Whether `--columns` has the entry `quantity=`, under any of that role's names."""
    return any(entry.endswith("=") and words.role(entry[:-1]) == "quantity" for entry in choices.column_entries)


def _per_lot(arguments: dict[str, Any], spares: list[Spare], choices: Choices, notes: list[str]) -> dict[str, Any]:
    """Multiply the times that are given per piece by each job's quantity. A lot moves as a whole."""
    quantities = [each for each in spares if each.role == "quantity"]
    is_declined = _declines_quantities(choices) or choices.per_piece is False
    times = list(measures_in(arguments["processing"]))
    if (
        arguments.pop("of_products", False)
        and quantities
        and choices.per_piece is None
        and not any(each.pieces for each in times)
    ):
        raise ValueError(
            f"the products' times could be for one piece or for a whole order of {quantities[0].title}: "
            "give --per-piece or --per-order, or write per_piece = true in the --settings"
        )
    if choices.per_piece and not (quantities and times):
        raise ValueError("--per-piece needs a table with a column of quantities: name it as in --columns quantity=NAME")
    if choices.per_piece is not None and times:
        arguments["processing"] = [
            replace(each, pieces=(each.pieces or 1) if choices.per_piece else None) for each in times
        ]
    per_piece = [each.title for each in measures_in(arguments) if each.pieces]
    if not per_piece:
        notes += ["times taken to be for the whole job (--per-piece multiplies them)"] * (
            bool(quantities) and not is_declined
        )
        return arguments
    has_numbers = any(each.role not in _USED and each.body.whole_numbers(each.column) is not None for each in spares)
    if len(quantities) > 1 or (not quantities and has_numbers and not is_declined):
        raise ValueError(f"{per_piece[0]} is per piece: give --columns quantity=NAME, or quantity= for one piece each")
    notes += ["times are per piece, and each job is taken to be one piece"] * (not quantities)
    amounts = quantities[0].body.numbers(quantities[0].column) if quantities else np.ones(1)
    if quantities:
        notes.append(f"{listed(per_piece)} multiplied by {quantities[0].title}")
        spares[:] = [each._replace(role="shown") if each is quantities[0] else each for each in spares]

    def per_lot(measure: Measure) -> Measure:
        factors = amounts.reshape(-1, *[1] * (measure.values.ndim - 1))
        return replace(scaled(measure, factors / measure.pieces), pieces=None) if measure.pieces else measure

    result: dict[str, Any] = mapped(arguments, per_lot)
    return result


def _skips(times: Any, measures: list[Measure], choices: Choices, notes: list[str]) -> dict[str, Any]:
    """The argument `skip`, from the cells that mark no operation and with `--skip-empty` from the zeros."""
    if not measures and not choices.skip_empty:
        return {}
    skip = Instance(times).processing == 0 if not measures else times == 0
    if not choices.skip_empty:
        marked = np.column_stack(
            [np.zeros_like(each.values, bool) if each.absent is None else each.absent for each in measures]
        )
        notes += ["a job with a time of 0 still queues there (--skip-empty lets it pass)"] * bool(
            (skip & ~marked).any()
        )
        skip = marked
    notes += [f"{skip.sum():,} operation{'s' * int(skip.sum() != 1)} skipped"] * bool(skip.any())
    return {"skip": skip} if skip.any() else {}


def _without_stale_units(names: list[str], measures: list[Measure], times: Numbers) -> list[str]:
    """Take the unit off the name of each machine whose times were converted, so that a saved copy reads the same."""
    changed = [
        name_without_unit(name) if any(unit_of(name)) and (measure.values.ravel() != column).any() else name
        for name, measure, column in zip(names, measures, times.T, strict=True)
    ]
    return changed if len(set(changed)) == len(names) else names


def _name_lags(arguments: dict[str, Any]) -> None:
    """Replace the readers' kinds "lag" and "exact_lag" by the arguments of `Instance` that they stand for."""
    for kind, targets in (("lag", ["min_lag"]), ("exact_lag", ["min_lag", "max_lag"])):
        if kind in arguments:
            if any(target in arguments for target in targets):
                raise ValueError("lags are given twice")
            arguments |= dict.fromkeys(targets, arguments.pop(kind))


def _size_in_words(instance: Instance, has_names: bool) -> str:
    """How `Instance.reading` begins: "7 jobs × 2 machines (Saw, Drill)"."""
    (n, m), names = instance.processing.shape, instance.machine_names
    shown = names if len(names) <= 8 else [*names[:5], "...", *names[-2:]]
    named = f" ({', '.join(shown)})" if has_names else ""
    if len(stages := instance._model.rules.stages) < m:
        sizes = [
            f"{title} × {len(each)}" if has_names else str(len(each))
            for title, each in zip(instance._stage_titles, stages, strict=True)
        ]
        named += f" in {len(stages)} stage{'s' * (len(stages) != 1)} of parallel machines ({', '.join(sizes[:20])})"
    return f"{n} job{'s' * (n != 1)} × {m} machine{'s' * (m != 1)}{named}"


def _arguments(
    reading: Reading, spares: list[Spare], choices: Choices, notes: list[str]
) -> tuple[dict[str, Any], Clock]:
    """The arguments of `Instance` for the tables of a reading."""
    arguments = dict(reading.arguments)
    rows, stages = arguments.pop("machines", choices.stages), arguments.pop("stage_of_columns", None)
    matrices, measures = arguments.pop("changeovers", []), list(measures_in(arguments["processing"]))
    # The tables of changeovers pass through the conversion of units with all other times.
    arguments["changeovers"] = {index: matrix.columns for index, matrix in enumerate(matrices)}
    arguments, clock = on_one_clock(_per_lot(arguments, spares, choices, notes), choices, notes)
    tables = [(matrices[index], np.column_stack(columns)) for index, columns in arguments.pop("changeovers").items()]
    by_machine = [
        kind
        for kind in words.TITLES
        if isinstance(arguments.get(kind), dict) and any(measures_in(reading.arguments[kind]))
    ]
    if is_table := bool(measures or tables or by_machine or rows):
        times = np.column_stack(arguments["processing"]) if measures else Instance(arguments["processing"]).processing
        limits.check_size(*times.shape)
        arguments["processing"] = times
    if arguments.get("skip") is None:
        arguments |= _skips(arguments["processing"], measures, choices, notes)
    if is_table:
        jobs, names = (
            list(map(str, arguments.get(f"{kind}_names") or range(1, size + 1)))
            for kind, size in zip(("job", "machine"), times.shape, strict=True)
        )
        if len(measures) == len(arguments.get("machine_names") or ()) > 0:
            arguments["machine_names"] = _without_stale_units(names, measures, times)
        layout = layout_of(
            arguments.get("machine_names") or names, stages or arguments.get("machine_names") or names, rows, notes
        )
        if rows or layout.is_parallel:
            arguments |= laid_out(arguments, layout, notes)
        arguments |= {kind: _in_layout(kind, arguments[kind], names, layout) for kind in by_machine}
        arguments |= changeover_arguments(tables, jobs, layout.machines, layout.stages, spares, notes) if tables else {}
    _name_lags(arguments)
    return arguments, clock


def assemble(reading: Reading, name: str | None, choices: Choices) -> Instance:
    """Make the instance of a reading, and record the notes in its attribute `reading`.

    Beside those of `Instance`, the reading's arguments may hold the tables of "changeovers", the rows of "machines" and
    their "spells" of downtime, and for each column of times its number of "copies" or its "stage_of_columns".
    The cells of finished orders are "left_out", and "of_products" says that orders took their times from a routing.
    """
    notes, spares, given = list(reading.notes), list(reading.spares), dict(reading.arguments)
    if "processing" not in given:
        raise ValueError("no column holds processing times: choose them with --columns")
    copies, spells, rows = given.pop("copies", None), given.pop("spells", []), given.get("machines", [])
    left_out = given.pop("left_out", frozenset())
    if choices.leave_out and not any(each.role == "status" for each in spares) and not left_out:
        raise ValueError('--leave-out needs a column called Status, or one with the role "status" in the --settings')
    given |= weights_of_priorities(given, spares, choices, notes)
    arguments, clock = _arguments(reading._replace(arguments=given), spares, choices, notes)
    instance = Instance(name=arguments.pop("name", name), **arguments)
    if instance.calendar is not None:
        clock = clock._replace(calendar=instance.calendar, unit=instance.calendar.time_unit)
    for counts, place in (
        ([(None, count) for count in copies or ()], "the machines at each stage"),
        ([(row.name, row.copies) for row in rows if row.copies > 1], "the sheet of machines"),
        (choices.parallel, "--parallel"),
    ):
        instance = with_copies(instance, counts, place) if counts else instance
    changes = machine_rules(instance, rows, spells, choices, clock, notes)
    changes |= job_rules(instance, spares, left_out, choices, clock, notes)
    instance = instance.replace(**changes) if changes else instance
    unused = [each for each in spares if each.role not in _USED and not choices.shows(each.name)]
    unused = [each for each in unused if each.role != "status" or choices.leave_out is None]
    notes += [
        f"{each.title} not used" + " (--priorities gives it weights)" * (each.role == "priority") for each in unused
    ]
    notes += date_warnings(instance)
    size = _size_in_words(instance, has_names=bool(arguments.get("machine_names")))
    vars(instance)["reading"] = ", ".join([size, *notes])
    return instance
