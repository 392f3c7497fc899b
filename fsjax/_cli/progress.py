"""The live progress line, and Ctrl-C."""

import signal
import sys
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from fsjax import Progress

_LOG_SECONDS = 10.0


class ProgressLine:
    """A callback for `solve`. It redraws one line on a terminal, and elsewhere logs one every ten seconds.

    While it is entered, Ctrl-C asks the search to stop instead of raising.
    """

    def __init__(self) -> None:
        self._interrupted = False
        self._next_log = _LOG_SECONDS
        self._live: Any = None

    def __enter__(self) -> Self:
        self._handler = signal.signal(signal.SIGINT, self._interrupt)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            self._live = Live("starting", console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        signal.signal(signal.SIGINT, self._handler)
        if self._live is not None:
            self._live.stop()

    def __call__(self, progress: "Progress") -> bool:
        best = "none yet" if progress.value is None else progress.value
        gap = "" if progress.gap is None else f"  gap {progress.gap:.2%}"
        rate = progress.nodes / max(progress.seconds, 1e-3)
        line = f"{progress.seconds:.1f} s  best {best}  bound {progress.lower_bound}{gap}  {rate:,.0f} nodes/s"
        if self._live is not None:
            self._live.update(line)
        elif progress.seconds >= self._next_log:
            self._next_log += _LOG_SECONDS
            print(line, file=sys.stderr, flush=True)
        return self._interrupted

    def _interrupt(self, *signal_and_frame: object) -> None:
        self._interrupted = True
