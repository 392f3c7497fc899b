"""Stdout and stderr that never raise, so that a closed pipe, a full disk or a lost terminal stops no work."""

import io
import os
import sys
from typing import Any, TextIO


class Forgiving:
    """Stands for a stream of text, and keeps its first `error` in place of raising it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self.error = self.error or error
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self.error = self.error or error

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def forgive_failures() -> Forgiving:
    """Make `sys.stdout` and `sys.stderr` forgiving, and return the first."""
    # The next file to be opened would take the number of a closed stream, and get what libraries print there.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    stdout, stderr = (Forgiving(_usable(stream)) for stream in (sys.stdout, sys.stderr))
    sys.stdout, sys.stderr = stdout, stderr
    return stdout


def _usable(stream: TextIO | None) -> TextIO:
    if stream is None:
        # Python has no stream for one that was closed at the start. Writing to this one fails as it would have there.
        stream = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return stream
