"""When to stop, and how to wait for work on other threads so that stopping stays possible."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, wait
from typing import Any, TypeAlias, TypeVar

from fsjax_search.runtime import compiling
from fsjax_search.runtime.device import workers

A = TypeVar("A")
R = TypeVar("R")

# Raises `Stopped` once the work is no longer wanted.
Check: TypeAlias = Callable[[], None]

# Often enough that a progress line looks alive and Ctrl-C feels immediate.
HEARTBEAT_SECONDS = 0.1


class Stopped(Exception):
    """The time limit has passed, or the caller asked to stop."""


class Clock:
    """The one stopping rule of a search.

    Kernels run on worker threads through `map`, while the calling thread only waits. So a time
    limit or Ctrl-C takes effect even in the middle of a compilation.

    Args:
        time_limit: in seconds from now. None is no limit.
        heartbeat: called on the calling thread about ten times a second. It stops the clock by returning True.
    """

    def __init__(self, time_limit: float | None = None, heartbeat: Callable[[], bool] | None = None) -> None:
        self._started = self._last_beat = time.monotonic()
        self._deadline = math.inf if time_limit is None else self._started + time_limit
        self._heartbeat = heartbeat
        # A little work for the waiting thread while a kernel compiles. It says whether there was any.
        self.meanwhile: Callable[[], bool] | None = None
        self._thread = threading.current_thread()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def has_limit(self) -> bool:
        return self._deadline < math.inf

    def within(self, seconds: float) -> "Clock":
        """A clock for a part of this one's work, which stops when this one does, or after `seconds`."""

        def heartbeat() -> bool:
            self._beat()
            return self.seconds_left <= 0

        return Clock(min(seconds, self.seconds_left), heartbeat)

    def stop(self) -> None:
        """Make the next `check` raise, on every thread."""
        self._deadline = -math.inf

    def check(self) -> None:
        """Raise `Stopped` if the time is over."""
        if threading.current_thread() is self._thread and time.monotonic() >= self._last_beat + HEARTBEAT_SECONDS:
            self._beat()
        if self.seconds_left <= 0:
            raise Stopped

    def map(self, function: Callable[[A], R], items: Iterable[A]) -> list[R]:
        """`function` of each item, on all cores. On a worker thread the items are taken in turn."""
        self.check()
        if threading.current_thread().name.startswith("fsjax_"):
            return [function(item) for item in items]
        self._thread = threading.current_thread()
        futures = [workers().submit(function, item) for item in items]
        try:
            while True:
                done, pending = wait(futures, min(self._patience(), self.seconds_left), FIRST_EXCEPTION)
                if not pending:
                    return [future.result() for future in futures]
                for future in done:
                    future.result()
                self.check()
        except BaseException:
            for future in futures:
                future.cancel()
            raise

    def map_with_check(self, function: Callable[[A, Check], R], items: Iterable[A]) -> list[R]:
        """`map` for long work, where `function` also gets a check to call now and then.

        Ctrl-C or an error ends the wait without stopping the clock. This check raises then too, unlike `check`.
        """
        abandoned = threading.Event()

        def check() -> None:
            if abandoned.is_set():
                raise Stopped
            self.check()

        try:
            return self.map(lambda item: function(item, check), items)
        finally:
            abandoned.set()

    def call(self, function: Callable[..., R], *args: Any, **kwargs: Any) -> R:
        """One call of `function`, which may compile, within the time limit."""
        return self.map(lambda _: function(*args, **kwargs), [None])[0]

    def _patience(self) -> float:
        """Work `meanwhile` if a kernel is compiling, and return how long to wait for the worker threads after that."""
        if self.meanwhile is None:
            return HEARTBEAT_SECONDS
        return 0 if compiling.is_under_way() and self.meanwhile() else HEARTBEAT_SECONDS / 5

    def _beat(self) -> None:
        self._last_beat = time.monotonic()
        if self._heartbeat is not None and self._heartbeat():
            self.stop()
