"""Writes a schedule as CSV, JSON or a workbook."""

import json
import os
from collections.abc import Sequence
from typing import Any

from fsjax._core.schedule import Schedule
from fsjax._reports.findings import Findings
from fsjax._reports.plan_workbook import plan_workbook
from fsjax._util.cells import to_csv
from fsjax._util.output import format_of, write_atomically

FORMATS = "csv", "json", "xlsx"


def _operation_rows(schedule: Schedule) -> list[dict[str, Any]]:
    """`Schedule.operations`. Those of a replanned schedule also have the actual times of what had begun, or None."""
    rows, instance = schedule.operations(), schedule.instance
    if schedule._begun is None:
        return rows
    begun = {(instance.job_names[job], instance.machine_names[k]): end for (job, k), end in schedule._begun.items()}
    for row in rows:
        place = row["job"], row["machine"]
        is_known = {"start": place in begun, "end": begun.get(place) is not None}
        names = [name for name in ("start", "end", "start_date", "end_date") if name in row]
        row |= {f"actual_{name}": row[name] if is_known[name.removesuffix("_date")] else None for name in names}
    return rows


def save_schedule(
    schedule: Schedule,
    path: str | os.PathLike[str],
    prefix: Sequence[int] = (),
    standing: dict[str, str] | None = None,
    changes: Sequence[str] = (),
) -> None:
    """Write the file that the extension asks for.

    Only a workbook uses the `prefix` that the search had to keep, its `standing` as further lines of the summary, and
    the sentences on the `changes` since an earlier plan.
    """
    if (kind := format_of(path, FORMATS)) == "xlsx":
        return write_atomically(path, plan_workbook(Findings(schedule, prefix), standing, changes))
    if kind == "json":
        return write_atomically(
            path, json.dumps(schedule.to_dict() | {"operations": _operation_rows(schedule)}).encode()
        )
    rows = _operation_rows(schedule)
    write_atomically(path, to_csv([rows[0], *(row.values() for row in rows)]))
