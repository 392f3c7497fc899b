"""Reading instances: Taillard's by name, the native JSON, and plain `n m` text."""

import json
import os
from pathlib import Path

from fsjax._instance import Instance
from fsjax._taillard import taillard, taillard_number


def read(source: str | os.PathLike[str]) -> Instance:
    """The instance in a file, or one of Taillard's by a name such as "ta021".

    Raises:
        FileNotFoundError: if it is neither.
        ValueError: naming the file, the place and the cause.
    """
    path = Path(source)
    if not path.is_file():
        if (number := taillard_number(str(source))) is not None:
            return taillard(number)
        raise FileNotFoundError(f"{source} is neither a file nor one of the names ta001 to ta120")
    try:
        text = _decode(path.read_bytes())
        instance = _from_json(text) if text.lstrip().startswith("{") else _from_plain_text(text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return instance if instance.name is not None else instance.replace(name=path.stem)


def _decode(data: bytes) -> str:
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start} is not text in UTF-8 or UTF-16: save the file as UTF-8") from None


def _from_json(text: str) -> Instance:
    try:
        return Instance.from_dict(json.loads(text))
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be an instance") from None


def _number(word: str, line: int, column: int) -> int | float:
    try:
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    except ValueError:
        raise ValueError(f"line {line}, value {column}: {word[:40]!r} is not a number") from None


def _from_plain_text(text: str) -> Instance:
    """`n m`, then n rows of m times or m rows of n. In a square table the rows are jobs."""
    lines = {
        line: [_number(word, line, column) for column, word in enumerate(words, 1)]
        for line, words in enumerate(map(str.split, text.splitlines()), 1)
        if words
    }
    header = lines.pop(min(lines)) if lines else []
    if len(header) != 2 or not all(isinstance(size, int) and size > 0 for size in header):
        raise ValueError("the first line must be the number of jobs and the number of machines")
    n, m = header
    if len(lines) not in (n, m):
        raise ValueError(f"{n} jobs on {m} machines need {n} or {m} rows of times, but there are {len(lines)}")
    kind, width = ("job", m) if len(lines) == n else ("machine", n)
    for index, (line, row) in enumerate(lines.items()):
        if len(row) != width:
            raise ValueError(f"line {line}: {kind} {index} has {len(row)} times instead of {width}")
    return Instance(list(lines.values()) if kind == "job" else list(zip(*lines.values(), strict=True)))
