"""What all readers share: bytes and JSON within the limits, format numbers, and errors that name the file."""

import json
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from fsjax._util import limits


def read_bytes(path: str | os.PathLike[str], most: int | None = None) -> bytes:
    """Read a file within the size limit. It is read in chunks, because a pipe's size is not known beforehand."""
    most = limits.MOST_BYTES if most is None else most
    limits.check(Path(path).stat().st_size, most, "bytes")
    chunks: list[bytes] = []
    with Path(path).open("rb") as file:
        while chunk := file.read(2**24):
            chunks.append(chunk)
            limits.check(sum(map(len, chunks)), most, "bytes")
    return b"".join(chunks)


def open_regular(path: str | os.PathLike[str], most: int) -> BinaryIO:
    """Open a file of at most `most` bytes. A device or a pipe is refused unopened, since it may never answer or end."""
    status = Path(path).stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(f"{path} is a folder")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("it is not a regular file")
    limits.check(status.st_size, most, "bytes")
    return Path(path).open("rb")


def read_line(file: BinaryIO, most: int, what: str) -> bytes:
    """Read a line of at most `most` bytes. `what` names it in the refusal."""
    if len(line := file.readline(most + 1)) > most:
        raise ValueError(f"{what} is longer than the limit of {most:,} bytes")
    return line


def parse_nested(text: str | bytes) -> Any:
    """Parse JSON, and refuse it if it is nested too deeply."""
    too_deep = ValueError(f"the JSON is nested deeper than the limit of {limits.MOST_NESTING}")
    try:
        data = json.loads(text)
    except RecursionError:
        raise too_deep from None
    level = [data]
    for _ in range(limits.MOST_NESTING):
        level = [
            each
            for outer in level
            if isinstance(outer, list | dict)
            for each in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(each, list | dict)
        ]
    if level:
        raise too_deep
    return data


def load_saved(path: str | os.PathLike[str], instance_key: str) -> Any:
    """The content of a JSON file that fsjax saved. Its instance, under `instance_key`, is within the limits too."""
    text = read_bytes(path, limits.MOST_SAVED_BYTES)
    limits.check(text.count(b","), limits.MOST_SAVED_VALUES, "values")
    data = parse_nested(text)
    instance = data.get(instance_key) if isinstance(data, dict) else None
    times = instance.get("processing") if isinstance(instance, dict) else None
    if isinstance(times, list):
        limits.check_size(len(times), max((len(row) for row in times if isinstance(row, list)), default=1))
    return data


def check_format(key: str, found: object, known: int) -> None:
    """Refuse a stored file whose format number, `found` under `key`, is not one from 1 to `known`."""
    if isinstance(found, bool) or found not in range(1, known + 1):
        formats = {1: "1", 2: "1 and 2"}.get(known, f"1 to {known}")
        raise ValueError(f"{key} {found!r} is unknown: this version of fsjax reads format {formats}")


def source_label(source: Any) -> str:
    """What a message calls a path or a data frame."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the frame"


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the source's name in front of the message of any ValueError raised inside the block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source_label(source)}: {error}") from None
