"""What a plan's workbook remembers beside its sheets: its instance, its objective, and its starts as they were written.

So the workbook answers questions without another file, and an edit by hand can be told from the plan. The record is
kept in the document's properties, which no sheet shows and which spreadsheet programs save again.
"""

import base64
import io
import json
import zipfile
import zlib
from typing import NamedTuple, cast
from xml.etree import ElementTree

from fsjax._core.instance import Instance
from fsjax._core.objectives import objective_named
from fsjax._core.schedule import Schedule
from fsjax._util import limits
from fsjax._util.loading import check_format, parse_nested
from fsjax._util.numbers import LARGEST, Number
from fsjax_kernels.model.objectives import ObjectiveName

_FORMAT = 1
_NAME, _PART = "fsjax plan", "docProps/custom.xml"
_LONGEST_PROPERTY = 255  # Excel's limit
# A larger plan gets no record, which would make its workbook slow to write and to open.
_MOST_NUMBERS, _MOST_PROPERTIES, _MOST_BYTES = 500_000, 4_000, 2**25


class PlanRecord(NamedTuple):
    instance: Instance
    objective: ObjectiveName
    earliest_start: bool
    is_replanned: bool
    starts: dict[tuple[str, str], Number]  # by the names of the job and the machine, in each machine's order


def record_properties(schedule: Schedule) -> dict[str, str]:
    """The record of a schedule, as texts by the name of their property."""
    instance = schedule.instance
    if instance.processing.size + (0 if instance.changeover is None else instance.changeover.size) > _MOST_NUMBERS:
        return {}
    data = {
        "format": _FORMAT,
        "objective": schedule.objective,
        "earliest_start": schedule.earliest_start,
        "replanned": schedule._begun is not None,
        "orders": [jobs.tolist() for jobs in schedule._orders],
        "starts": [schedule.start[jobs, k].tolist() for k, jobs in enumerate(schedule._orders)],
        "shop": instance.to_dict(),
    }
    plain = json.dumps(data, separators=(",", ":")).encode()
    text = base64.b64encode(zlib.compress(plain)).decode()
    pieces = [text[at : at + _LONGEST_PROPERTY] for at in range(0, len(text), _LONGEST_PROPERTY)]
    fits = len(pieces) <= _MOST_PROPERTIES and len(plain) <= _MOST_BYTES
    return {f"{_NAME} {number:04}": piece for number, piece in enumerate(pieces) if fits}


def record_in(workbook: bytes) -> PlanRecord | None:
    """The record in an xlsx file, or None if it has none or a damaged one. The sheets can be read without it."""
    try:
        with zipfile.ZipFile(io.BytesIO(workbook)) as archive, archive.open(_PART) as part:
            properties = ElementTree.fromstring(part.read(_MOST_BYTES))
        pieces = sorted((each.get("name", ""), "".join(each.itertext())) for each in properties)
        packed = base64.b64decode("".join(piece for name, piece in pieces if name.startswith(_NAME)))
        data = parse_nested(zlib.decompressobj().decompress(packed, _MOST_BYTES))
        check_format("format", data["format"], _FORMAT)
        limits.check_size(len(times := data["shop"]["processing"]), len(times[0]))
        instance = Instance.from_dict(data["shop"])
        objective_named(data["objective"], instance._model)
        starts = {
            (instance.job_names[job], machine): start
            for machine, jobs, row in zip(instance.machine_names, data["orders"], data["starts"], strict=True)
            for job, start in zip(jobs, row, strict=True)
        }
        if not all(abs(start) <= LARGEST for start in starts.values()):
            return None
        objective = cast(ObjectiveName, data["objective"])
        return PlanRecord(instance, objective, bool(data["earliest_start"]), bool(data["replanned"]), starts)
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, SyntaxError, RuntimeError, EOFError):
        return None
