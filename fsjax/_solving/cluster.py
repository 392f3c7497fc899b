"""Dask clients: of a cluster on this machine, or of one that runs already. They need the extra `cluster`."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from fsjax_search.options import check_count

if TYPE_CHECKING:
    from distributed import Client

_LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
# The settings of JAX that workers take from the process that starts them.
_SHARED_SETTINGS = (
    "jax_platforms",
    "jax_enable_compilation_cache",
    "jax_compilation_cache_dir",
    "jax_compilation_cache_max_size",
    "jax_persistent_cache_min_compile_time_secs",
)
# Dask tells its children from their parent by one of these, according to its version.
_PARENT_MARKS = "DASK_PARENT", "__DASK_PARENT_PID"
_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


def _check_dask() -> None:
    if find_spec("distributed") is None:
        raise ValueError("workers need the extra 'cluster': pip install 'dask[distributed]'")


class _Environment:
    """Puts back the variables that Dask sets in this process for a starting worker to inherit.

    Workers start at the same time, so that has to wait for the last of them.
    """

    def __init__(self) -> None:
        self._lock, self._starting = threading.Lock(), 0
        self._before: dict[str, str | None] = {}

    @contextmanager
    def lent(self, names: Iterable[str]) -> Iterator[None]:
        with self._lock:
            self._starting += 1
            self._before = {name: os.environ.get(name) for name in names} | self._before
        try:
            yield
        finally:
            with self._lock:
                self._starting -= 1
                while self._before and not self._starting:
                    name, value = self._before.popitem()
                    if value is None:
                        os.environ.pop(name, None)
                    else:
                        os.environ[name] = value


_environment = _Environment()


def _tidy_nanny() -> type:
    """Dask's keeper of a worker process, changed to leave this process's environment as it was after each start."""
    from distributed import Nanny

    class TidyNanny(Nanny):
        async def instantiate(self) -> Any:
            with _environment.lent([*self.pre_spawn_env, *_PARENT_MARKS]):
                return await super().instantiate()

    return TidyNanny


def _worker_set_up(workers: int) -> Any:
    """A Dask plugin that gives a worker its share of the cores, and this process's settings and cache of kernels.

    It runs again when a worker is restarted.
    """
    import jax
    from distributed import WorkerPlugin

    from fsjax_search.runtime.device import keep_kernels_in, kernel_folder

    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    settings, folder = {name: jax.config.values[name] for name in _SHARED_SETTINGS}, kernel_folder()

    class SetUp(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            if cores is not None:
                os.sched_setaffinity(0, cores[int(worker.name) % len(cores) :: workers])
            for name, value in settings.items():
                jax.config.update(name, value)
            if folder is not None:
                keep_kernels_in(folder)

    return SetUp()


@contextmanager
def local_cluster(workers: int) -> Iterator["Client"]:
    """Start worker processes on this machine, for the `client` of `solve` and `sweep`.

    Use it in a `with` statement, which stops the workers at its end. In a script, that must stand under
    `if __name__ == "__main__":`. The cluster listens on 127.0.0.1 only, and has no dashboard.
    Workers use the cache of `cache_kernels`, if that was called before.

    Args:
        workers: The number of processes. They divide this machine's cores among them.

    Yields:
        A Dask client of the workers.

    Raises:
        ValueError: If `workers` is below 1, or the extra `cluster` is not installed.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> with fsjax.local_cluster(2) as client:
        ...     print(fsjax.solve(instance, client=client).value)
        27
    """
    check_count("workers", workers, 1)
    _check_dask()
    import dask
    from distributed import Client, Scheduler, SpecCluster

    # By JAX's default the first worker would claim most of a GPU's memory.
    environment = {_PREALLOCATE: os.environ.get(_PREALLOCATE, "false")}
    # fsjax keeps its own memory limit, and a worker that Dask paused would hold up a round.
    options = _LOOPBACK | {"nthreads": 1, "memory_limit": 0, "env": environment, "silence_logs": logging.CRITICAL}
    # Dask's default makes every large allocation a system call, and its profiler competes for the interpreter.
    settings = {
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
        "distributed.worker.profile.enabled": False,
    }
    with (
        dask.config.set(settings | {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}),
        SpecCluster(
            {index: {"cls": _tidy_nanny(), "options": options} for index in range(workers)},
            {"cls": Scheduler, "options": _LOOPBACK | {"port": 0}},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(_worker_set_up(workers))
        yield client


@contextmanager
def client_of(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """The Dask client that `--workers` or `--scheduler` asks for, or None if neither is given."""
    if workers is not None and scheduler is not None:
        raise ValueError("give --workers or --scheduler, not both")
    if scheduler is None:
        with nullcontext() if workers is None else local_cluster(workers) as client:
            yield client
        return
    _check_dask()
    from distributed import Client

    # Dask logs a traceback for each attempt to reach a lost scheduler, where the command says it once in plain words.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    client = Client(scheduler, timeout=10, set_as_default=False)
    try:
        yield client
    finally:
        # The answer is printed after this, so a scheduler that is gone or silent must not keep it back.
        with suppress(OSError):
            client.close(timeout=2)
