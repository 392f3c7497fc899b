"""Count an accelerator's padded rows and round trips, with its settings forced on the CPU. Nothing here is a speed.

    python benchmarks/padding.py [makespan] [flowtime] [others] [bounds]

A round trip is one call of a kernel. A step of a dive counts as a batch, though not as a round trip.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest.mock import patch

import jax
import numpy as np

import fsjax
from fsjax import Options
from fsjax_kernels.branching import dive
from fsjax_search.methods import METHODS
from fsjax_search.runtime import device


@dataclass
class Counts:
    """The calls of kernels, and for each padded batch its real rows and all its rows."""

    calls: list[str] = field(default_factory=list)
    batches: list[tuple[int, int]] = field(default_factory=list)

    def padded_share(self, above: int = 0) -> float | None:
        """The share of padding in the batches of more than `above` real rows, if there are any."""
        chosen = [batch for batch in self.batches if batch[0] > above]
        return 1 - sum(real for real, _ in chosen) / sum(size for _, size in chosen) if chosen else None


@contextmanager
def as_on_an_accelerator() -> Iterator[Counts]:
    """Run plain array code in an accelerator's batches, and count what the kernels get."""
    counts, latest = Counts(), threading.local()
    pad, call, visit = device.padded, device.Kernel.__call__, dive._visit

    def padded(rows: Any, size: int, dtype: Any = None) -> Any:
        latest.batch = len(rows), size
        return pad(rows, size, dtype)

    def counted_call(kernel: device.Kernel, *arguments: Any, **named: Any) -> Any:
        counts.calls.append(kernel.function.__name__)
        # The arrays of one call are padded alike, just before it and on its thread.
        if (batch := vars(latest).pop("batch", None)) is not None:
            counts.batches.append(batch)
        return call(kernel, *arguments, **named)

    def counted_visit(expand: Any, like: Any, tile: int, state: Any) -> Any:
        jax.debug.callback(lambda size: counts.batches.append((min(int(size), tile), tile)), state.size)
        return visit(expand, like, tile, state)

    # These two pad the list of moves of a loop and the start of a stack, of which only the real part is computed.
    not_batches = "fsjax_search.heuristics.moves", "fsjax_search.trees.diving"
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("fsjax_search") and hasattr(module, "on_cpu"):
                stack.enter_context(patch.object(module, "on_cpu", lambda: False))
            if name.startswith("fsjax_search") and hasattr(module, "padded") and name not in not_batches:
                stack.enter_context(patch.object(module, "padded", padded))
        stack.enter_context(patch.object(device.Kernel, "__call__", counted_call))
        stack.enter_context(patch.object(dive, "_visit", counted_visit))
        # A compiled dive reports to the counts that it was traced with.
        jax.clear_caches()
        stack.callback(jax.clear_caches)
        yield counts


def _solved(instance: fsjax.Instance, objective: str, method: str, seconds: float | None = None, **options: Any) -> int:
    return fsjax.solve(instance, objective, method=method, time_limit=seconds, options=Options(**options)).nodes


def _bounded(instance: fsjax.Instance, objective: str, bound: str) -> int:
    jobs = np.tile(np.arange(instance.num_jobs), (20_000, 1))
    prefixes = np.random.default_rng(0).permuted(jobs, axis=1)[:, :4]
    return len(fsjax.lower_bound(instance, prefixes, objective, bound=bound))


def _cases() -> dict[str, dict[str, Callable[[], int]]]:
    """By part and name, a run that returns its nodes. The plain array code is slow on a CPU, so the shops are small."""
    times = fsjax.read("ta011").processing
    wide, plain = fsjax.Instance(times), fsjax.Instance(times[:16, :5])
    # A dive there is 32 times as long as on a CPU, so only a small tree ends soon.
    deep = fsjax.Instance(times[:12, :7])
    blocking = fsjax.Instance(times[:12, :5], blocking="RSb")
    due = fsjax.Instance(times[:12, :5], due=np.arange(12) * 40 + 200)
    exact = partial(_solved, method="branch-and-bound", first_pass_width=16)
    first, rest = {"edd": "tardiness", "frieze-yadegar": "makespan"}, ("auto", "branch-and-bound", "beam")
    tiny = fsjax.Instance(times[:6, :3], due=np.arange(6) * 40 + 100)
    return {
        "makespan": {
            "`beam`, makespan, 20×10": partial(_solved, wide, "makespan", "beam", width=20_000),
            "`branch-and-bound`, makespan, 12×7": partial(exact, deep, "makespan", first_pass_width=0),
        },
        "flowtime": {
            "`beam`, flowtime, 16×5": partial(_solved, plain, "flowtime", "beam", width=6000),
            "`branch-and-bound`, flowtime, `machine`, 16×5": partial(exact, plain, "flowtime", bound="machine"),
            "`auto`, `maxplus-joint`, 16×5": partial(_solved, plain, "flowtime", "auto", bound="maxplus-joint"),
        },
        "bounds": {
            "`branch-and-bound`, `positions`, 16×5": partial(exact, plain, "flowtime", bound="positions"),
            "`branch-and-bound`, `pairs`, blocking 12×5": partial(exact, blocking, "makespan", bound="pairs"),
            "`lower_bound`, `positions`, 16×5": partial(_bounded, plain, "flowtime", "positions"),
            "`lower_bound`, `pairs`, blocking 12×5": partial(_bounded, blocking, "makespan", "pairs"),
        },
        "others": {
            f"`{method}`, 6×3": partial(_solved, tiny, first.get(method, "flowtime"), method, iterations=10)
            for method in METHODS
            if method not in rest
        }
        | {"annealing for 3 s, 12×5": partial(_annealed, due)},
    }


def _annealed(instance: fsjax.Instance) -> int:
    from fsjax._solving.problem import Problem
    from fsjax_search.heuristics.annealing import Annealing
    from fsjax_search.run import Run

    problem, start = Problem(instance, "tardiness"), np.arange(instance.num_jobs)
    run = Run(problem.task())
    run.incumbent.offer(problem.value(start), start)
    Annealing(run).search(3)
    return 0


def _report(cases: dict[str, Callable[[], int]]) -> None:
    from common import header, row

    header("Run", "Nodes", "Round trips", "For a million nodes", "Padded", "Padded past the smallest batch")
    with as_on_an_accelerator() as counts:
        for name, run in cases.items():
            counts.calls.clear()
            counts.batches.clear()
            nodes, trips = run(), len(counts.calls)
            shares = counts.padded_share(), counts.padded_share(above=device.SMALLEST_BATCH - 1)
            rate = f"{trips * 1e6 / nodes:,.0f}" if nodes else ""
            row(name, f"{nodes:,}", trips, rate, *("" if share is None else f"{share:.0%}" for share in shares))


if __name__ == "__main__":
    from common import main

    main({part: partial(_report, cases) for part, cases in _cases().items()})
