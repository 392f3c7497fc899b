"""Writes a schedule as CSV, JSON or a workbook."""

import json
import os
from collections.abc import Sequence

from fsjax._core.schedule import Schedule
from fsjax._reports.findings import Findings
from fsjax._reports.plan_workbook import plan_workbook
from fsjax._util.cells import to_csv
from fsjax._util.output import format_of, write_atomically

FORMATS = "csv", "json", "xlsx"


def save_schedule(
    schedule: Schedule, path: str | os.PathLike[str], prefix: Sequence[int] = (), standing: dict[str, str] | None = None
) -> None:
    """Write the file that the extension asks for.

    Only a workbook uses the `prefix` that the search had to keep, and its `standing` as further lines of the summary.
    """
    if (kind := format_of(path, FORMATS)) == "xlsx":
        return write_atomically(path, plan_workbook(Findings(schedule, prefix), standing))
    if kind == "json":
        return write_atomically(path, json.dumps(schedule.to_dict()).encode())
    rows = schedule.operations()
    write_atomically(path, to_csv([rows[0], *(row.values() for row in rows)]))
