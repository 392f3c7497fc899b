"""Notices when JAX compiles one of our kernels, on any thread of this process.

A call counts as compiling from the moment that JAX begins to trace it until it returns.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax

from fsjax_search.runtime.machine import return_freed_memory

_EVENTS, _COMPILER = "/jax/core/compile/", "/jax/core/compile/backend_compile_duration"

_changed = threading.Condition()
_calling: set[int] = set()  # the threads that are in a call of one of our kernels
_compiling: dict[int, bool] = {}  # those of them that compile, and whether each has got past tracing
_seconds = _since = 0.0


def seconds() -> float:
    """For how long, so far, at least one of our kernels was compiling. Loading a stored kernel does not count."""
    with _changed:
        return _seconds + (time.monotonic() - _since if _compiling else 0)


def is_under_way() -> bool:
    return bool(_compiling)


def leaves_python_free() -> bool:
    """Whether kernels are compiling and none is being traced. Tracing needs the interpreter, and the rest does not."""
    with _changed:
        return bool(_compiling) and all(_compiling.values())


def wait() -> None:
    """Return once nothing is compiling. A search that has stopped may have left a compilation running."""
    with _changed:
        _changed.wait_for(lambda: not _compiling)


@contextmanager
def watching() -> Iterator[None]:
    """What this thread compiles within this is ours, and not the caller's."""
    global _seconds
    _calling.add(thread := threading.get_ident())
    try:
        yield
    finally:
        _calling.discard(thread)
        if thread in _compiling:
            # The compiler frees up to 150 MB, which glibc would keep for the threads that used it.
            return_freed_memory()
            with _changed:
                del _compiling[thread]
                _seconds += 0 if _compiling else time.monotonic() - _since
                _changed.notify_all()


def _began(event: str, value: float, **details: Any) -> None:
    global _since
    if event.startswith(_EVENTS) and (thread := threading.get_ident()) in _calling:
        with _changed:
            _since = _since if _compiling else time.monotonic()
            _compiling[thread] = event == _COMPILER


jax.monitoring.register_scalar_listener(_began)
