"""The live progress line, and the signals that stop a search."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from fsjax import Progress

_LOG_SECONDS = 10.0


@contextmanager
def on_stop_signals(handler: Callable[..., object]) -> Iterator[None]:
    """Give Ctrl-C, SIGTERM and SIGHUP to `handler` inside the block. Under nohup, SIGHUP stays ignored."""
    signals = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signals.append(signal.SIGHUP)
    before = {each: signal.signal(each, handler) for each in signals}
    try:
        yield
    finally:
        for each, earlier in before.items():
            signal.signal(each, earlier)


def _roughly(seconds: float) -> str:
    for unit, size, most in ("s", 1, 100), ("min", 60, 100), ("h", 3600, 48), ("days", 86400, 100):
        if seconds < most * size:
            return f"about {max(seconds / size, 1):.0f} {unit}"
    return "months"


class StatusLine:
    """One line on stderr. On a terminal it is redrawn, and elsewhere logged every ten seconds."""

    def __init__(self) -> None:
        self._next_log = time.monotonic() + _LOG_SECONDS
        self._live: Any = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True, markup=False, emoji=False, highlight=False)
            self._live = Live("starting", console=console, transient=True, redirect_stdout=False)
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live is not None:
            self._live.stop()

    def show(self, line: str) -> None:
        if self._live is not None:
            self._live.update(line)
        elif time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + _LOG_SECONDS
            print(line, file=sys.stderr, flush=True)


class ProgressLine(StatusLine):
    """A callback for `solve` that shows its progress.

    Inside its `with` block, a signal to stop makes the callback return True, so the search stops with its incumbent.
    """

    def __enter__(self) -> Self:
        self._interrupted, self._signals = False, ExitStack()
        self._signals.enter_context(on_stop_signals(self._interrupt))
        return super().__enter__()

    def __exit__(self, *exception: object) -> None:
        with self._signals:
            super().__exit__()

    def __call__(self, progress: "Progress") -> bool:
        best = "none yet" if progress.value is None else progress.value
        gap = "" if progress.gap is None else f"  gap {progress.gap:.2%}"
        rate = progress.nodes / max(progress.seconds, 1e-3)
        line = f"{progress.seconds:.1f} s  best {best}  bound {progress.lower_bound}{gap}  {rate:,.0f} nodes/s"
        if progress.depth is not None:
            line += f"  depth {progress.depth}  {progress.open_nodes:,} open"
        self.show(line if progress.seconds_to_go is None else f"{line}  {_roughly(progress.seconds_to_go)} to go")
        return self._interrupted

    def tick(self, seconds: float) -> bool:
        """The callback for the search of flexible plans, which reports only the time."""
        self.show(f"{seconds:.1f} s")
        return self._interrupted

    def _interrupt(self, *signal_and_frame: object) -> None:
        self._interrupted = True
