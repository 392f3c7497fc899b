"""Due dates, on Hamdi and Loukil's classes.

python benchmarks/due_dates.py [milp] [twenty] [gaps] [large] [vallada]
"""

import csv
from collections.abc import Iterator
from itertools import product

import numpy as np

import fsjax
from common import HERE, header, main, row, solve_command, with_a_warm_cache

OBJECTIVE = "earliness-tardiness"
MILP_SECONDS = 30
SHARED = HERE.parents[1] / "shared" / "data"


def classes(n: int, m: int, seeds: int = 1) -> Iterator[fsjax.Instance]:
    """With each of the paper's four settings of T and R."""
    for seed, (tardiness, due_range, _) in enumerate(product((0.2, 0.6), (0.25, 0.75), range(seeds)), 1001):
        yield fsjax.generate("hamdi-loukil", jobs=n, machines=m, seed=seed, tardiness=tardiness, due_range=due_range)


def milp() -> None:
    header("4 instances", "compilation s", "search s", "longest s", "MILP proves", f"MILP s, capped at {MILP_SECONDS}")
    for m in (5, 10):
        first = fsjax.solve(next(classes(15, m)), OBJECTIVE)
        ours = [fsjax.solve(instance, OBJECTIVE) for instance in classes(15, m)]
        theirs = [
            fsjax.solve(instance, OBJECTIVE, method="milp", time_limit=MILP_SECONDS) for instance in classes(15, m)
        ]
        assert all(
            a.status == "optimal" and b.lower_bound <= a.value <= b.value for a, b in zip(ours, theirs, strict=True)
        )
        seconds, proven = [each.seconds for each in ours], sum(each.status == "optimal" for each in theirs)
        row(
            f"15×{m}",
            first.seconds - seconds[0],
            sum(seconds),
            max(seconds),
            proven,
            sum(each.seconds for each in theirs),
        )


def twenty() -> None:
    header("12 whole commands", "proven", "total s", "longest s", "peak GB")
    for m in (5, 10):
        runs = [with_a_warm_cache(each, "--objective", OBJECTIVE, "--time-limit", 120) for each in classes(20, m, 3)]
        seconds, proven = [run["wall"] for run in runs], sum(run["status"] == "optimal" for run in runs)
        row(f"20×{m}", proven, sum(seconds), max(seconds), max(run["gigabytes"] for run in runs))


def gaps() -> None:
    header("60 s", "status", "value", "bound", "gap %", "seconds")
    for instance in (*classes(30, 10), *classes(50, 10)):
        result = solve_command(instance, "--objective", OBJECTIVE, "--time-limit", 60)
        row(
            instance.name,
            *(result[key] for key in ("status", "value", "lower_bound")),
            100 * result["gap"],
            result["wall"],
        )


def large() -> None:
    header("4 instances, 10 s each", "least % below the better of EDD and SSPT", "mean gap %")
    for n, m in (50, 10), (100, 20), (200, 50), (500, 50):
        fsjax.solve(next(classes(n, m)), OBJECTIVE, options=fsjax.Options(iterations=1))  # compiles
        gains, gaps = [], []
        for instance in classes(n, m):
            theirs = min(fsjax.solve(instance, OBJECTIVE, method=method).value for method in ("edd", "sspt"))
            ours = fsjax.solve(instance, OBJECTIVE, time_limit=10)
            gains.append(100 * (1 - ours.value / theirs))
            gaps.append(100 * ours.gap)
        row(f"{n}×{m}", min(gains), float(np.mean(gaps)))


def vallada() -> None:
    header("tardiness, 30 s", "value", "best known")
    for known in csv.DictReader((SHARED / "other_best.csv").read_text().splitlines()):
        if known["objective"] == "tardiness":
            instance = fsjax.read(SHARED / known["file"])
            row(
                known["file"],
                solve_command(instance, "--objective", "tardiness", "--time-limit", 30)["value"],
                known["best"],
            )


if __name__ == "__main__":
    main({"milp": milp, "twenty": twenty, "gaps": gaps, "large": large, "vallada": vallada})
