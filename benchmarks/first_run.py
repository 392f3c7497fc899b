"""How good a first run is: `python benchmarks/first_run.py [MIX ...]`.

Each row is one random shop. Its values are multiples of what 10 s give with a warm cache. "Nearby" is a shop of four
more jobs, run with the cache that the first 3 s have left.
"""

import tempfile
from functools import partial

import numpy as np

import fsjax
from common import header, main, row, solve_command

JOBS, MACHINES, FAMILIES = 57, 7, 8
# For each, the objective and the arguments of `Instance` that the shop keeps.
MIXES = {
    "planner": ("tardiness", ["due", "weights", "release", "skip", "changeover", "family"]),
    "due-dates": ("tardiness", ["due"]),
    "changeovers": ("makespan", ["changeover", "family"]),
    "lags": ("flowtime", ["weights", "setup", "min_lag", "max_lag"]),
    "plain": ("flowtime", []),
}


def random_shop(n: int, arguments: list[str], seed: int) -> fsjax.Instance:
    random, m = np.random.default_rng([n, seed]), MACHINES
    skip = random.random((n, m)) < 0.15
    skip[:, 0] = False
    every = {
        "due": random.integers(500, 55 * n, n),
        "weights": random.integers(1, 6, n),
        "release": random.integers(0, 15 * n, n),
        "skip": skip,
        "changeover": random.integers(5, 60, (m, FAMILIES, FAMILIES)) * (1 - np.eye(FAMILIES, dtype=int)),
        "family": random.integers(FAMILIES, size=n),
        "setup": random.integers(0, 30, (n, m)),
        "min_lag": 5,
        "max_lag": 100,
    }
    return fsjax.Instance(random.integers(1, 100, (n, m)), **{name: every[name] for name in arguments})


def compare(mix: str, seeds: int) -> None:
    objective, arguments = MIXES[mix]
    header(f"{mix}, {objective}", "3 s, empty cache", "compiling s", "3 s, nearby", "compiling s", "3 s, warm")
    with tempfile.TemporaryDirectory() as warm:

        def solved(shop: fsjax.Instance, seconds: int, cache: str) -> dict[str, float]:
            return solve_command(shop, "--objective", objective, "--time-limit", seconds, XDG_CACHE_HOME=cache)

        def once_warm(shop: fsjax.Instance, seconds: int) -> float:
            while (result := solved(shop, seconds, warm))["compile_seconds"] > seconds / 20:
                pass
            return result["value"]

        for seed in range(seeds):
            shop, nearby = (random_shop(n, arguments, seed) for n in (JOBS, JOBS + 4))
            with tempfile.TemporaryDirectory() as empty:
                first, second = solved(shop, 3, empty), solved(nearby, 3, empty)
            best = once_warm(shop, 10)
            firsts = first["value"] / best, first["compile_seconds"]
            seconds = second["value"] / once_warm(nearby, 10), second["compile_seconds"]
            row(f"seed {seed}", *(f"{each:.3f}" for each in (*firsts, *seconds, once_warm(shop, 3) / best)))


if __name__ == "__main__":
    main({mix: partial(compare, mix, 3 if mix == "planner" else 1) for mix in MIXES})
