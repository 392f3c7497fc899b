"""This checkout beside another: `OTHER_CHECKOUT=FOLDER python benchmarks/side_by_side.py [proofs] [timed] [bulk]`.

The two take turns, each with a cache of its own that a first run has filled. Times are the best of `REPEATS` runs.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fsjax
from common import HERE, environment_of, header, main, row, run, solve_command

REPEATS = int(os.environ.get("REPEATS", 2))
CACHES = tempfile.TemporaryDirectory()
# Each prints the best time of its last line.
TIMER = """
import json, time, numpy as np, fsjax
{}
def seconds():
    started = time.perf_counter()
    {}
    return time.perf_counter() - started
print(json.dumps({{"seconds": min(seconds() for _ in range(8))}}))
"""
SEQUENCES = "orders = np.random.default_rng(0).permuted(np.tile(np.arange({}), (200_000, 1)), axis=1)"
BULK = {
    "evaluate 50×10": ("shop = fsjax.read('ta041'); " + SEQUENCES.format(50), "fsjax.evaluate(shop, orders)"),
    "bounds 20×10": ("shop = fsjax.read('ta011'); " + SEQUENCES.format(20), "fsjax.lower_bound(shop, orders[:, :5])"),
    "iterated greedy 20×20": (
        "shop, options = fsjax.read('ta021'), fsjax.Options(iterations=300)",
        "fsjax.solve(shop, method='iterated-greedy', options=options)",
    ),
    "NEH sweep of 500 at 20×10": (
        "shops = [fsjax.generate(jobs=20, machines=10, seed=seed) for seed in range(1, 501)]",
        "fsjax.sweep(shops, methods=['neh'])",
    ),
}


def in_turns(call: Callable[..., dict[str, Any]], key: str = "wall") -> list[dict[str, Any]]:
    """For this checkout and then the other, the run of `call(**environment)` with the least `key`."""
    settings = [
        environment_of(checkout) | {"XDG_CACHE_HOME": f"{CACHES.name}/{number}"}
        for number, checkout in enumerate((HERE.parent, Path(os.environ["OTHER_CHECKOUT"])))
    ]
    runs = [[call(**each) for each in settings] for _ in range(REPEATS + 1)][1:]
    return [min(own, key=lambda result: result[key]) for own in zip(*runs, strict=True)]


def proofs() -> None:
    header("proof, whole command", "this s", "other s", "ratio")
    times = fsjax.read("ta031").processing
    due = np.random.default_rng(0).integers(300, 1100, 16)
    cases = {
        "ta001 flowtime": ("ta001", "flowtime"),
        "ta012 flowtime": ("ta012", "flowtime"),
        "ta030 makespan": ("ta030", "makespan"),
        "25×5 flowtime": (fsjax.Instance(times[:25]), "flowtime"),
        "16×5 tardiness": (fsjax.Instance(times[:16], due=due), "tardiness"),
        "14×5 changeovers": (with_changeovers(times[:14]), "makespan"),
    }
    for label, (source, objective) in cases.items():
        ours, theirs = in_turns(lambda s=source, o=objective, **each: solve_command(s, "--objective", o, **each))
        assert ours["status"] == theirs["status"] == "optimal" and ours["value"] == theirs["value"]
        row(label, ours["wall"], theirs["wall"], ours["wall"] / theirs["wall"])


def with_changeovers(times: Any) -> fsjax.Instance:
    n, m = times.shape
    return fsjax.Instance(times, changeover=np.random.default_rng(0).integers(1, 50, (m, n, n)))


def timed() -> None:
    header("time limit", "this value", "other value", "this bound", "other bound")
    for name, objective, seconds in (("ta051", "makespan", 20), ("ta041", "flowtime", 10)):
        arguments = name, "--objective", objective, "--time-limit", seconds
        ours, theirs = in_turns(lambda arguments=arguments, **each: solve_command(*arguments, **each), "value")
        row(
            f"{name} {objective}, {seconds} s",
            *(each[key] for key in ("value", "lower_bound") for each in (ours, theirs)),
        )


def bulk() -> None:
    header("in one process", "this ms", "other ms", "ratio")
    for label, lines in BULK.items():
        command = [sys.executable, "-c", TIMER.format(*lines)]
        ours, theirs = (each["seconds"] for each in in_turns(lambda c=command, **each: run(c, **each), "seconds"))
        row(label, 1000 * ours, 1000 * theirs, ours / theirs)


if __name__ == "__main__":
    main({"proofs": proofs, "timed": timed, "bulk": bulk})
