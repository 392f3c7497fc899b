"""`write`: an instance in any format that can hold it."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from fsjax._core.instance import Instance, model_of
from fsjax._io.files import read
from fsjax._util.cells import to_csv
from fsjax._util.output import format_of, write_atomically
from fsjax._util.workbook import Sheet, to_workbook
from fsjax_kernels.model.rules import JOB_MATRICES, WHOLE_FLOOR, WHOLE_LINE, Feature, Rule, Unsupported

_IN_A_TABLE = JOB_MATRICES - {Feature.AVAILABILITY, Feature.BLOCKING}
WRITERS = {
    kind: Rule("writer", f".{kind}", features)
    for kind, features in {
        "json": (WHOLE_LINE | WHOLE_FLOOR) - {Feature.FREE_ORDERS},
        "csv": _IN_A_TABLE,
        "tsv": _IN_A_TABLE,
        "xlsx": _IN_A_TABLE,
        "txt": frozenset({Feature.INEXACT_LAGS}),
    }.items()
}
FORMATS = tuple(WRITERS)


def _table(instance: Instance) -> list[list[Any]]:
    data, machines = instance.to_dict(), instance.machine_names
    # The copies of machine 1 are called 1.1 and 1.2, which a header would pass off as times.
    machines = tuple(f"M{name}" if "stage" in data and name[:1].isdigit() else name for name in machines)
    header = ["job", *machines]
    rows = [[name, *times] for name, times in zip(instance.job_names, data["processing"], strict=True)]
    for kind in ("due", "weights", "release", "setup", "removal", "min_lag", "max_lag"):
        # Lags between stages fit no machine's column.
        if kind in data and not ("stage" in data and kind.endswith("lag")):
            values = [each if isinstance(each, list) else [each] for each in data[kind]]
            titles = [f"{kind.replace('_', ' ')} {name}" for name in machines[: len(values[0])]]
            header += titles if isinstance(data[kind][0], list) else [kind]
            for row, more in zip(rows, values, strict=True):
                row += ["inf" if each is None else each for each in more]
    return [header, *rows]


def _encoded(instance: Instance, kind: str) -> bytes:
    if kind == "json":
        return f"{json.dumps(instance.to_dict())}\n".encode()
    if kind == "txt":
        rows = [instance.processing.shape, *instance.processing.tolist()]
        return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()
    if kind == "xlsx":
        return to_workbook([Sheet("Times", _table(instance))])
    return to_csv(_table(instance), "," if kind == "csv" else "\t")


def _lost(instance: Instance, data: bytes) -> list[str]:
    """The arguments that do not come back when the data is read again."""
    with TemporaryDirectory() as folder:
        (draft := Path(folder) / "draft").write_bytes(data)
        try:
            copy = read(draft).to_dict()
        except ValueError:
            return ["processing"]
    return [
        name
        for name, value in instance.to_dict().items()
        if name not in ("name", "format") and value != copy.get(name) and np.size(np.array(value, object))
    ]


def _cannot_hold(kind: str, what: str) -> Unsupported:
    return Unsupported(f"a .{kind} file cannot hold {what}: write .json, or allow the loss with --drop")


def write(instance: Instance, path: str | os.PathLike[str], *, drop: bool = False) -> list[str]:
    """Write an instance to a file, whole or not at all.

    Args:
        instance: what to write.
        path: its extension chooses the format. `.json` holds everything. `.csv`, `.tsv` and `.xlsx` hold the
            times, weights, due and release dates, setups, removals and lags. `.txt` holds the processing times alone.
        drop: whether to leave out what the format cannot hold, instead of refusing.

    Returns:
        The names of the arguments of `Instance` that were left out.

    Raises:
        ValueError: if the format is unknown, or cannot hold all of the instance and `drop` is not set.
        OSError: if the file cannot be written.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], blocking="RSb")
        >>> fsjax.write(instance, "shop.csv", drop=True)
        ['blocking']
    """
    features, kind = model_of(instance).features, format_of(path, FORMATS)
    if not drop and (what := WRITERS[kind].unsupported(features)) is not None:
        raise _cannot_hold(kind, what)
    data = _encoded(instance, kind)
    # Names are no feature, and a reader can mistake some of them. So the file is also read back.
    lost = [] if kind == "json" else _lost(instance, data)
    if "processing" in lost:
        raise ValueError(
            f"a .{kind} file would be read back with other times, as when a name looks like a total: write .json"
        )
    if lost and not drop:
        raise _cannot_hold(kind, ", ".join(lost))
    write_atomically(path, data)
    return lost
