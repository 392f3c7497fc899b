"""Notices when JAX compiles one of our kernels."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax

from fsjax_search.runtime.machine import return_freed_memory

_COMPILER = "/jax/core/compile/backend_compile_duration"

_thread = threading.local()


@contextmanager
def watching() -> Iterator[None]:
    """What this thread compiles within this is ours, and not the caller's."""
    _thread.is_ours = True
    try:
        yield
    finally:
        _thread.is_ours = False


def _ended(event: str, duration_secs: float, **details: Any) -> None:
    if event == _COMPILER and getattr(_thread, "is_ours", False):
        # The compiler frees up to 150 MB, which glibc would keep for the threads that used it.
        return_freed_memory()


jax.monitoring.register_event_duration_secs_listener(_ended)
