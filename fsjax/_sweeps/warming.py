"""Timed runs whose time goes into the search, and not into compiling.

Which kernels a method needs depends on how far it gets, so the only way to have them all is to run it.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from fsjax._reports.result import Progress, Result
from fsjax_search.runtime import compiling

# A run counts if it spent no more than this share of its time on compiling.
_TOLERATED_SHARE = 0.05
# Under a short limit an attempt compiles one kernel, and a method can need about 15.
MOST_ATTEMPTS = 30
# Kernels come in bursts. An attempt that cannot count goes on until this share of its limit has passed without one.
_QUIET_SHARE = 0.1
# Starting JAX and loading stored kernels do not show as compiling, so the first run of each kind follows a rehearsal.
# That lasts so many seconds, or so many times the limit if that is less.
_REHEARSAL_SECONDS, _REHEARSAL_LIMITS = 0.5, 4

_rehearsed: set[Hashable] = set()


class WarmRun(NamedTuple):
    result: Result  # of the attempt that counts
    compile_seconds: float  # of all attempts
    is_warm: bool  # False if the attempts ran out


def run_warm(solve: Callable[..., Result], time_limit: float, kind: Hashable) -> WarmRun:
    """Call `solve` until a run hardly compiles. Runs of one `kind` are expected to need the same kernels.

    `solve` gets the keywords `time_limit` and `callback`.
    """
    before = compiling.seconds()
    if kind not in _rehearsed:
        solve(time_limit=min(_REHEARSAL_SECONDS, _REHEARSAL_LIMITS * time_limit), callback=None)
        _rehearsed.add(kind)
    for attempt in range(1, MOST_ATTEMPTS + 1):
        compiling.wait()
        watch = _Watch(time_limit)
        # The last attempt counts in any case, so it must have its whole time.
        result = solve(time_limit=time_limit, callback=watch if attempt < MOST_ATTEMPTS else None)
        if is_warm := not watch.has_stopped and result.compile_seconds <= _TOLERATED_SHARE * result.seconds:
            break
    return WarmRun(result, compiling.seconds() - before, is_warm)


class _Watch:
    """A callback that stops an attempt which can no longer count, so that a long limit is not spent twice."""

    def __init__(self, time_limit: float) -> None:
        self._limit, self._before = time_limit, compiling.seconds()
        self._compiled = self._quiet_since = 0.0
        self.has_stopped = False

    def __call__(self, progress: Progress) -> bool:
        if (compiled := compiling.seconds() - self._before) > self._compiled:
            self._compiled, self._quiet_since = compiled, progress.seconds
        is_quiet = progress.seconds - self._quiet_since >= _QUIET_SHARE * self._limit
        self.has_stopped |= is_quiet and compiled > _TOLERATED_SHARE * self._limit
        return self.has_stopped
