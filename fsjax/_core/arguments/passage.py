"""Checks how jobs pass from machine to machine: the arguments `blocking`, `buffer` and `skip`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsjax._core.arguments.axes import Axes
from fsjax._core.model import BLOCKING
from fsjax._util.numbers import as_array, is_row


class Passage(NamedTuple):
    """The three arguments in their standard form. The last two are None if they were not given."""

    blocking: tuple[str, ...]  # m-1 kinds
    buffer: tuple[int | None, ...] | None  # m-1 numbers of places, with None for no limit
    skip: NDArray[np.bool_] | None  # [n, m]


def checked_passage(blocking: str | Sequence[str] | None, buffer: Any, skip: Any, axes: Axes) -> Passage:
    """Check each argument, and refuse the mixes that have no single meaning."""
    passage = Passage(
        _blocking(blocking, axes.size("machine")),
        None if buffer is None else _buffer(buffer, axes),
        None if skip is None else _skip(skip, axes),
    )
    for gap, kind in enumerate(passage.blocking):
        where = axes.describe("gap", gap)
        has_buffer = passage.buffer is not None and passage.buffer[gap] is not None
        if has_buffer and kind != "none":
            raise ValueError(
                f"there is both a buffer and {kind} blocking {where}: choose one. A buffer of 0 places is RSb"
            )
        if passage.skip is None or (kind == "none" and not has_buffer):
            continue
        involved = passage.skip[:, gap : gap + max(BLOCKING[kind][0], 1) + 1]
        if involved.any():
            job, ahead = np.argwhere(involved)[0].tolist()
            raise ValueError(
                f"{axes.describe('job', job)} skips {axes.describe('machine', gap + ahead)}, on which the "
                f"{'buffer' if has_buffer else kind + ' blocking'} {where} depends: a skipped machine cannot be beside "
                "a buffer or blocking. A time of 0 lets the job pass through the machine instead"
            )
    return passage


def _blocking(blocking: str | Sequence[str] | None, num_machines: int) -> tuple[str, ...]:
    """The kind of blocking for each of the m − 1 gaps between machines, in its standard spelling."""
    gaps = num_machines - 1
    kinds: Any = blocking if is_row(blocking) else ["none" if blocking is None else blocking]
    known = {kind.lower(): kind for kind in BLOCKING}
    for gap, kind in enumerate(kinds):
        if str(kind).lower() not in known or not isinstance(kind, str):
            where = f" after machine {gap}" if is_row(blocking) else ""
            raise ValueError(f"blocking{where} is {kind!r}: the kinds are {', '.join(BLOCKING)}")
    if is_row(blocking) and len(kinds) != gaps:
        raise ValueError(f"blocking has {len(kinds)} kinds, but {num_machines} machines have {gaps} gaps")
    return tuple(known[kind.lower()] for kind in kinds) * (1 if is_row(blocking) else gaps)


def _buffer(buffer: Any, axes: Axes) -> tuple[int | None, ...]:
    column = axes.column("buffer", as_array("buffer", buffer), [("gap",), ()], "every gap")
    column.refuse(column.values % 1 != 0, "it must be a whole number of places")
    places = np.where(column.unlimited, np.array(None), column.values)
    return tuple(np.broadcast_to(places, axes.size("gap")).tolist())


def _skip(skip: Any, axes: Axes) -> NDArray[np.bool_]:
    array = as_array("skip", skip)
    axes.matching("skip", array.shape, [("job", "machine")])
    for (job, k), value in np.ndenumerate(array.astype(object)) if array.dtype != bool else ():
        if not isinstance(value, int | float | np.bool_ | np.number) or value not in (0, 1):
            place = f"{axes.describe('job', job)}, {axes.describe('machine', k)}"
            raise ValueError(f"skip of {place} is {value!r}: it must be true or false")
    mask = array.astype(bool)
    if (nowhere := mask.all(axis=1)).any():
        raise ValueError(f"{axes.describe('job', int(nowhere.argmax()))} skips every machine: it must visit one")
    return mask
