"""Writing files."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file whole, or leave it as it was."""
    check_writable(path)
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(target)
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is spent, a path that `write_atomically` could not write."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}") from None


def format_of(path: str | os.PathLike[str], formats: Sequence[str]) -> str:
    """The extension of a path that can be written, which must be one of `formats`."""
    if (kind := Path(path).suffix.lower()[1:]) not in formats:
        raise ValueError(f"{path} must end in .{', .'.join(formats[:-1])} or .{formats[-1]}")
    check_writable(path)
    return kind
