"""Calls on the workers of a Dask cluster, which may have none, and whose scheduler may go away.

Dask's client blocks for as long as its scheduler is silent. So every request is made on a thread of its own, while
the caller's thread stays free to keep its time limit and to notice the loss.
"""

import math
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakSet

from fsjax_search.runtime.clock import HEARTBEAT_SECONDS

# While it waits, the caller asks the scheduler for its workers this often.
_ASKING_SECONDS = 1.0
# A worker that is restarted is back within about this time, and needs no warning.
_SECONDS_WITHOUT_WORKERS = 5.0
# A scheduler that leaves a question unanswered for so long counts as lost, though its connection is open.
_SECONDS_OF_SILENCE = 60.0


class ClusterLost(Exception):
    """The cluster cannot finish the work. The message says why."""


class Call(NamedTuple):
    """A function to run on the results of the futures `inputs`, on `worker` if that is still there."""

    function: Callable[..., Any]
    worker: str | None = None
    inputs: Sequence[Any] = ()


def _in_background(function: Callable[[], Any]) -> Future[Any]:
    """Start `function` on a daemon thread, so that a request that is never answered cannot hold up the exit."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="fsjax-request", daemon=True).start()
    return future


class Dispatcher:
    """Gives calls to a cluster, and waits for them. Every method raises `ClusterLost` once the scheduler is gone.

    Args:
        client: a Dask client.
        check: called about ten times a second during a wait, which it may end by raising.
    """

    def __init__(self, client: Any, check: Callable[[], None] = lambda: None) -> None:
        self._client, self._check = client, check
        self._question: Future[Any] | None = None
        self._asked = -math.inf
        # When to warn that there is no worker. It is None while there is one, and infinite after the warning.
        self._warning_due: float | None = None
        self._futures = WeakSet[Any]()
        self.is_lost = False

    def threads(self) -> list[str]:
        """The address of a worker for each of its threads."""
        counts = self._wait_for(self._client.nthreads)
        return [address for address in sorted(counts) for _ in range(counts[address])]

    def submit(self, calls: Sequence[Call]) -> list[Any]:
        """A future for each call. Its result stays on its worker for as long as the future is kept."""
        self._require_scheduler()
        with self._noticing_loss(), warnings.catch_warnings():
            # Nodes travel inside calls on purpose, so that Dask can run a lost one again. Its advice does not apply.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = [
                self._client.submit(
                    call.function,
                    *call.inputs,
                    key=f"fsjax-{uuid.uuid4().hex}",
                    workers=call.worker,
                    allow_other_workers=call.worker is not None,
                )
                for call in calls
            ]
        self._futures.update(futures)
        return futures

    def results(self, futures: list[Any]) -> list[Any]:
        """Wait for the result of each future. A lost worker's call runs again."""
        from distributed import KilledWorker

        try:
            results: list[Any] = self._wait_for(partial(self._client.gather, futures))
        except KilledWorker:
            raise ClusterLost("the Dask workers keep dying on one task") from None
        return results

    def results_within(self, futures: list[Any], seconds: float) -> list[Any]:
        """`results`, which raises `TimeoutError` after `seconds`. It never calls `check`, so `check` may call it."""
        self._require_scheduler()
        deadline = time.monotonic() + seconds

        def check() -> None:
            if time.monotonic() > deadline:
                raise TimeoutError

        return Dispatcher(self._client, check).results(futures)

    def release(self) -> None:
        """Free the workers of all calls and results of `submit`."""
        for future in list(self._futures):
            future.release()

    def as_done(
        self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
    ) -> Generator[tuple[int, Any], None, None]:
        """Each call's index and result, as it ends. A call that keeps killing its workers gives Dask's exception."""
        from distributed import KilledWorker, as_completed

        # The arguments are sealed in, or Dask would search each of them for tasks.
        futures = self.submit([Call(partial(function, *arguments)) for arguments in calls])
        try:
            indices = {future.key: index for index, future in enumerate(futures)}
            ended = as_completed(futures, loop=self._client.loop)
            for _ in futures:
                future = self._wait_for(partial(next, ended))
                try:
                    result = self._wait_for(future.result)
                except KilledWorker as error:
                    result = error
                if isinstance(result, CancelledError):
                    raise self._loss("cancelled the work")
                yield indices[future.key], result
        finally:
            # This only queues a message. A closed client refuses it, with an exception that differs between versions.
            with suppress(Exception):
                self._client.cancel(futures)

    def _wait_for(self, request: Callable[[], Any]) -> Any:
        self._require_scheduler()
        answer = _in_background(request)
        while wait([answer], HEARTBEAT_SECONDS).not_done:
            self._check()
            self._require_scheduler()
            self._watch()
        with self._noticing_loss():
            return answer.result()

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        """Turn what Dask raises without its scheduler into `ClusterLost`. A call's own error passes."""
        import asyncio

        from distributed.comm.core import CommClosedError

        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            self._require_scheduler()
            # A failure to connect is a plain OSError, whose cause is the closed connection.
            if isinstance(error, CommClosedError) or isinstance(error.__cause__, CommClosedError):
                raise self._loss("is gone") from None
            if isinstance(error, CancelledError | asyncio.CancelledError):
                raise self._loss("cancelled the work") from None
            raise

    def _require_scheduler(self) -> None:
        if self.is_lost or self._client.status != "running":
            raise self._loss("is gone")

    def _watch(self) -> None:
        """Keep asking the scheduler for its workers, which also shows whether it still answers."""
        now = time.monotonic()
        if self._question is None:
            if now >= self._asked + _ASKING_SECONDS:
                self._question, self._asked = _in_background(self._client.nthreads), now
        elif self._question.done():
            question, self._question = self._question, None
            if question.exception() is not None:
                raise self._loss("is gone")
            self._note_workers(bool(question.result()), now)
        elif now >= self._asked + _SECONDS_OF_SILENCE:
            raise self._loss(f"has not answered for {_SECONDS_OF_SILENCE:g} seconds")

    def _note_workers(self, has_workers: bool, now: float) -> None:
        if has_workers:
            self._warning_due = None
        elif self._warning_due is None:
            self._warning_due = now + _SECONDS_WITHOUT_WORKERS
        elif now >= self._warning_due:
            self._warning_due = math.inf
            warnings.warn("the Dask cluster has no workers. The work waits until one joins", stacklevel=2)

    def _loss(self, cause: str) -> ClusterLost:
        self.is_lost = True
        return ClusterLost(f"the Dask scheduler {cause}")
