"""How far the bound "windows" reaches.

    python benchmarks/reach.py [proofs] [random] [50-jobs] [published] [minute] [changeovers] [tardiness]

The published bounds and Vallada's files are read from ../shared/data.
"""

import csv

import numpy as np

import fsjax
from common import SHARED, best_known, header, main, row, solve_command, taillard

FLOWTIME, TARDINESS = ("--objective", "flowtime"), ("--objective", "tardiness")
BEST_TARDINESS = {"vrm_1.txt": 1871, "vrm_2.txt": 2006, "vrm_3.txt": 2564}


def first_jobs(name: str, count: int) -> fsjax.Instance:
    return fsjax.Instance(fsjax.read(name).processing[:count], name=f"{name}, {count} jobs")


def half_late(instance: fsjax.Instance) -> fsjax.Instance:
    """Potts and Van Wassenhove's due dates, with a tardiness factor of 0.4 and a range of 0.6."""
    span = fsjax.lower_bound(instance)
    return instance.replace(due=np.random.default_rng(1).integers(int(0.3 * span), int(0.9 * span), instance.num_jobs))


def prove(instances: list[fsjax.Instance], objective: tuple[str, str]) -> None:
    header(objective[1], "status", "value", "million nodes", "seconds", "peak GB")
    for instance in instances:
        result = solve_command(instance, *objective, "--memory-limit", "8GB", cap=3600)
        row(
            instance.name, result["status"], result["value"], result["nodes"] / 1e6, result["wall"], result["gigabytes"]
        )


def proofs() -> None:
    sizes = [("ta031", 30), ("ta031", 40), ("ta041", 30)]
    prove([first_jobs(name, count) for name, count in sizes], FLOWTIME)
    prove([half_late(first_jobs("ta031", 25))], TARDINESS)


def random_shops() -> None:
    prove([fsjax.generate("taillard", jobs=n, machines=m, seed=2026) for n, m in ((40, 5), (30, 10))], FLOWTIME)


def published_bounds() -> dict[str, int]:
    with (SHARED / "flowtime_lower.csv").open() as file:
        return {line["name"]: int(line["lower"]) for line in csv.DictReader(file)}


def solve_until(name: str, bound: int) -> fsjax.Result:
    return fsjax.solve(fsjax.read(name), "flowtime", time_limit=60, callback=lambda now: now.lower_bound > bound)


def published() -> None:
    """Runs with a limit of 60 s, each stopped as soon as its bound is above the published one."""
    lower = published_bounds()
    header("instances", "passed", "mean s", "longest s")
    for first in range(31, 91, 10):
        names = taillard(first, first + 9)
        results = [solve_until(name, lower[name]) for name in names]
        passed = sum(result.lower_bound > lower[name] for name, result in zip(names, results, strict=True))
        seconds = [result.seconds for result in results]
        row(f"{names[0]}..{names[-1]}", passed, float(np.mean(seconds)), max(seconds))


def minute() -> None:
    lower, best = published_bounds(), best_known("plain", "flowtime")
    header("60 s", "value", "bound", "published bound", "reported gap %", "published gap %")
    for name in taillard(31, 81)[::10]:
        result = solve_command(name, *FLOWTIME, "--time-limit", 60)
        gaps = 100 * result["gap"], 100 * (1 - lower[name] / best[name])
        row(name, result["value"], result["lower_bound"], lower[name], *gaps)


def changeovers() -> None:
    header("flowtime, 60 s", "value", "bound", "gap %")
    for name in ("ta031-sdst50", "ta041-sdst125"):
        result = solve_command(name, *FLOWTIME, "--time-limit", 60)
        row(name, result["value"], result["lower_bound"], 100 * result["gap"])


def tardiness() -> None:
    header("tardiness, 60 s", "value", "above the best known %", "bound", "gap %")
    for name, best in BEST_TARDINESS.items():
        result = solve_command(str(SHARED / name), *TARDINESS, "--time-limit", 60)
        row(name, result["value"], 100 * (result["value"] / best - 1), result["lower_bound"], 100 * result["gap"])


if __name__ == "__main__":
    main(
        {
            "proofs": proofs,
            "random": random_shops,
            "50-jobs": lambda: prove([fsjax.read("ta031")], FLOWTIME),
            "published": published,
            "minute": minute,
            "changeovers": changeovers,
            "tardiness": tardiness,
        }
    )
