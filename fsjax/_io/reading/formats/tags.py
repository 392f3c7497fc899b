"""Reads scheptk's files, in which each item is a tag such as `[JOBS=6]` or `[PT=32,12;54,26]`."""

import re
from functools import partial
from typing import Any

import numpy as np

from fsjax._io.reading.choices import Choices, Found, Reading
from fsjax._io.reading.grids import Grid
from fsjax._io.reading.inference.routes import refuse_job_shop
from fsjax._util import limits
from fsjax._util.numbers import Numbers

_TAG = re.compile(r"\[[ \t]*(\w{1,30})[ \t]*=([^\[\]]*+)\]")
_PER_JOB = {"DD": ("due", "due dates"), "W": ("weights", "weights"), "R": ("release", "release dates")}


def _groups(value: str) -> list[list[str]]:
    return [cells for group in value.split(";") if (cells := [cell.strip() for cell in group.split(",")]) != [""]]


def _numbers(tag: str, value: str) -> Numbers:
    """A tag's numbers, with a row for each group between semicolons."""
    groups = _groups(value)
    if len(set(map(len, groups))) != 1:
        raise ValueError(f"tag {tag}: its groups must have the same number of values")
    grid = Grid([[cell] for group in groups for cell in group], range(len(groups) * len(groups[0])), [1], decimal=".")
    try:
        return grid.numbers(0, signed=tag == "DD").reshape(len(groups), -1)
    except ValueError as error:
        raise ValueError(f"tag {tag}: {str(error).partition(': ')[2]}") from None


def _read(text: str, choices: Choices) -> Reading:
    choices.refuse_columns()
    limits.check(text.count(","), limits.MOST_CELLS, "values")
    tags: dict[str, str] = {}
    for name, value in _TAG.findall(text):
        if tags.setdefault(name.upper(), value) is not value:
            raise ValueError(f"tag {name} stands twice")
    if "RT" in tags:
        refuse_job_shop(_groups(tags["RT"]), "tag RT")
    times = _numbers("PT", tags.pop("PT"))
    times = times if choices.jobs_in == "rows" else times.T
    for tag, size in zip(("JOBS", "MACHINES"), times.shape, strict=True):
        if tag in tags and _numbers(tag, tags.pop(tag)).tolist() != [[size]]:
            raise ValueError(f"tag {tag} does not fit tag PT, which has {len(times)} jobs on {times.shape[1]} machines")
    limits.check_size(*times.shape)
    if "RT" in tags:
        route = _numbers("RT", tags.pop("RT"))[0]
        if sorted(route - route.min()) != list(range(times.shape[1])):
            raise ValueError("tag RT must list every machine once for each job")
        times = times[:, np.asarray(route - route.min(), int)]
    arguments: dict[str, Any] = {"processing": times}
    notes = ["times from tag PT"]
    for tag, value in tags.items():
        if tag in _PER_JOB:
            arguments[_PER_JOB[tag][0]] = _numbers(tag, value).ravel()
        notes.append(f"{_PER_JOB[tag][1]} from tag {tag}" if tag in _PER_JOB else f"tag {tag} not used")
    return Reading(arguments, notes + ["the text between the tags not used"] * bool(_TAG.sub("", text).strip()))


def tagged_instances(text: str, choices: Choices) -> list[Found] | None:
    """The instance in a file of tags, or None if the text has no tag of processing times."""
    if re.search(r"\[[ \t]*(?:PT|pt)[ \t]*=", text[:100_000]) is None or "PT" not in {
        name.upper() for name, _ in _TAG.findall(text)
    }:
        return None
    return [Found(None, partial(_read, text, choices))]
