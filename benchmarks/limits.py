"""How long work goes on after a time limit or Ctrl-C: `python benchmarks/limits.py [WORD ...]`.

It runs every method under every objective on ta111, which is 500×20, and the bounds that iterate. Words such as
`milp` or `makespan` keep only the cases that have them all. It exits with 1 if a case overshoots.
Each case is run once before it is measured, because a compilation cannot be stopped.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import jax
import numpy as np
import psutil

import fsjax
from common import header, row
from fsjax._solving.problem import Problem
from fsjax_kernels.model.objectives import PUBLIC_OBJECTIVES
from fsjax_search.methods import METHODS

# The first falls in the building of a programme, and the second in HiGHS's presolve.
LIMITS = 1.0, 6.0
MOST_OVERSHOOT = 1.5
# The process is quiet once it uses under a tenth of a core for a pause. One that never is gets `MOST_PAUSES`.
PAUSE, MOST_PAUSES = 0.1, 100
# The work, given the keywords that stop it.
Work = Callable[..., object]


def cases() -> Iterator[tuple[list[str], Work]]:
    plain = fsjax.read("ta111")
    dated = plain.replace(due=np.random.default_rng(0).integers(20_000, 80_000, plain.num_jobs))
    shops = [([objective], dated, objective) for objective in PUBLIC_OBJECTIVES]
    shops.append((["coupled", "earliness-tardiness"], dated.replace(max_lag=50), "earliness-tardiness"))
    for words, instance, objective in shops:
        features = Problem(instance, objective).features
        for name, method in METHODS.items():
            if method.rule.unsupported(features, objective) is None:
                yield [name, *words], partial(fsjax.solve, instance, objective, method=name)
    for bound, objective in ("lp", "tardiness"), ("path-lp", "makespan"), ("lagrangian", "makespan"):
        options = fsjax.Options(bound=bound, first_pass_width=0)
        yield ["bound", bound], partial(fsjax.solve, dated, objective, method="branch-and-bound", options=options)
        yield ["lower_bound", bound], partial(fsjax.lower_bound, dated, (), objective, bound=bound)


def interrupted(work: Work, seconds: float) -> None:
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    with suppress(KeyboardInterrupt):
        timer.start()
        try:
            work()
        finally:
            timer.cancel()


def measure(run: Callable[[float], object], seconds: float) -> tuple[float, float]:
    """How long after the limit the call returns, and how long until it is quiet and has no other process."""
    limit = time.monotonic() + seconds
    run(seconds)
    returned = time.monotonic()
    for _ in range(MOST_PAUSES):
        quiet, before = time.monotonic(), time.process_time()
        time.sleep(PAUSE)
        if time.process_time() - before < PAUSE / 10 and not psutil.Process().children():
            break
    return max(returned - limit, 0.0), max(quiet - limit, 0.0)


def main(wanted: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    header("case", "stopped by", "returns after s", "quiet after s", "")
    verdicts = []
    for words, work in cases():
        if not set(wanted) <= set(words):
            continue
        ways: dict[str, Callable[[float], object]] = {"Ctrl-C": partial(interrupted, work)}
        if "lower_bound" not in words:
            ways["time limit"] = lambda seconds, work=work: work(time_limit=seconds)  # type: ignore[misc]
        measure(ways["Ctrl-C"], max(LIMITS))
        for way, run in ways.items():
            returned, quiet = np.max([measure(run, seconds) for seconds in LIMITS], axis=0)
            verdicts.append(quiet <= MOST_OVERSHOOT)
            row(" ".join(words), way, returned, quiet, "" if verdicts[-1] else "too long")
        # Each compiled kernel maps memory, and a process may hold only so many mappings.
        jax.clear_caches()
    sys.exit(not all(verdicts) if verdicts else f"no case has all of the words {' '.join(wanted)}")


if __name__ == "__main__":
    main(sys.argv[1:])
