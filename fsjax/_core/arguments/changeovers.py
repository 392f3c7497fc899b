"""Checks the arguments `changeover`, `first_changeover` and `family` against each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.arguments.axes import Axes, checked_names
from fsjax._util.numbers import Column, Ints, as_array, is_row


def checked_changeovers(
    changeover: Any, first_changeover: Any, family: Any, axes: Axes
) -> tuple[dict[str, Column], Ints | None]:
    """The columns of those of the two tables that were given, and the families [n] if they were.

    Without `family`, each job is a family of its own. With it, the tables say how many families there are.
    """
    given = {"changeover": changeover, "first_changeover": first_changeover}
    tables = {argument: _as_table(argument, data) for argument, data in given.items() if data is not None}
    unit = "job" if family is None else "family"
    shapes = {"changeover": (f"from {unit}", f"to {unit}"), "first_changeover": (unit,)}
    axes = axes._replace(num_families=next((table.shape[-1] for table in tables.values() if table.ndim), 1))
    columns = {
        argument: axes.column(argument, table, [("machine", *shapes[argument]), shapes[argument]], "every job")
        for argument, table in tables.items()
    }
    if family is None:
        return columns, None
    families = axes.column("family", as_array("family", family), [("job",)], "every job")
    families.refuse(families.values % 1 != 0, "it must be a whole number")
    if tables:
        cause = f"that family is unknown, since {next(iter(tables))} has {axes.num_families}, counted from 0"
        families.refuse(families.values >= axes.num_families, cause)
    return columns, families.values


def checked_family_names(names: Any, families: Ints | None, tables: dict[str, Column]) -> tuple[str, ...] | None:
    """A name for each row of the tables. Without tables, there may be more names than families that occur."""
    if names is None:
        return None
    if families is None:
        raise ValueError("family_names needs family, which says which job belongs to which")
    least = max(int(families.max()) + 1, len(names) if is_row(names) else 0)
    return checked_names("family", names, next((table.values.shape[-1] for table in tables.values()), least))


def _as_table(argument: str, data: Any) -> NDArray[Any]:
    """Convert nested lists of up to three levels to an array, refusing rows of different lengths."""
    if not isinstance(data, list | tuple):
        return np.asarray(data)
    _check_lengths(argument, data)
    if len({getattr(part, "dtype", None) for part in data}) == 1 and hasattr(data[0], "dtype"):
        return np.array(data)
    table = np.array(data, dtype=object)
    # Millions of plain integers need not be checked one by one.
    if set(map(type, table.flat)) == {int} and np.abs(table).max() < 2**63:
        return table.astype(np.int64)
    return table


def _check_lengths(argument: str, data: Any) -> None:
    def length(row: Any) -> str:
        return f"{len(row)} values" if is_row(row) else "a single value"

    rows = {argument: data}
    while rows and any(is_row(row) and len(row) and is_row(row[0]) for row in rows.values()):
        rows = {f"{place}[{index}]": each for place, row in rows.items() for index, each in enumerate(row)}
        first_place, first = next(iter(rows.items()))
        for place, row in rows.items():
            if length(row) != length(first):
                raise ValueError(
                    f"{argument} is ragged: {place} has {length(row)}, but {first_place} has {length(first)}"
                )
