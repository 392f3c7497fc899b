"""What a user waits for: `python benchmarks/first_call.py [cold] [second-process] [in-jit] [insertion]`.

If `OTHER_CHECKOUT` names a folder with another version of fsjax, `cold` times that too, in turns with this one.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import get_args

import jax
import numpy as np

import fsjax
from bulk import random_sequences
from common import HERE, best_of, environment_of, header, main, row, run, solve_command
from fsjax import kernels
from fsjax_kernels.model.objectives import ObjectiveName

REPEATS = 4
EMPTY_JAX = [sys.executable, "-c", "import jax.numpy as j; j.zeros(1); print('{}')"]
IN_PYTHON = "import fsjax; fsjax.cache_kernels(); fsjax.solve(fsjax.read('ta011'), 'flowtime'); print('{}')"


def with_an_empty_cache(checkout: Path, *arguments: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return float(solve_command(*arguments, XDG_CACHE_HOME=cache, **environment_of(checkout))["wall"])


def cold() -> None:
    others = [Path(os.environ["OTHER_CHECKOUT"])] if "OTHER_CHECKOUT" in os.environ else []
    header("whole command, empty cache", "seconds", "times an empty JAX program", *["other checkout s"] * len(others))
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "orders.csv"
        times = np.random.default_rng(0).integers(1, 99, (8, 4))
        lines = [
            "Job,Saw,Drill,Paint,Pack",
            *(f"Lot {job},{','.join(map(str, each))}" for job, each in enumerate(times)),
        ]
        table.write_text("\n".join(lines))
        cases = {
            "a table of 8×4": (str(table),),
            "ta001, makespan": ("ta001",),
            "ta001, flowtime": ("ta001", "--objective", "flowtime"),
        }
        for label, arguments in cases.items():
            turns = [
                [run(EMPTY_JAX)["wall"], *(with_an_empty_cache(each, *arguments) for each in (HERE.parent, *others))]
                for _ in range(REPEATS)
            ]
            empty, ours, *theirs = np.min(turns, axis=0)
            row(label, ours, ours / empty, *theirs)


def second_process() -> None:
    header("ta011 flowtime, cache warm", "seconds")
    command = partial(solve_command, "ta011", "--objective", "flowtime")
    for label, once in (("the command", command), ("Python", partial(run, [sys.executable, "-c", IN_PYTHON]))):
        row(label, min(once()["wall"] for _ in range(REPEATS + 1)))


def _by_turns(*calls: Callable[[], object]) -> tuple[float, np.ndarray]:
    """The first one's time to compile, and the best time of each. They take turns, so that all meet the same noise."""
    turns = np.array([[best_of(each, 2) for each in calls] for _ in range(8)])
    return turns[0, 0, 0], turns[:, :, 1].min(axis=0)


def _ready(kernel: Callable[..., jax.Array], *arguments: object, **static: object) -> Callable[[], object]:
    compiled, arguments = jax.jit(partial(kernel, **static)), jax.device_put(arguments)
    return lambda: compiled(*arguments).block_until_ready()


def _with_features(name: str) -> dict[str, fsjax.Instance]:
    processing, random = fsjax.read(name).processing, np.random.default_rng(0)
    n, m = processing.shape
    dated = partial(fsjax.Instance, processing, due=random.integers(500, 60 * n, n), weights=random.integers(1, 10, n))
    return {
        "plain": dated(),
        "one table of changeovers": dated(changeover=random.integers(1, 100, (n, n))),
        "changeovers by machine": dated(changeover=random.integers(1, 100, (m, n, n))),
    }


def in_jit() -> None:
    header("65,536 sequences of 50×10 in a caller's jit", "compiling s", "ms", "speed against fsjax.evaluate")
    sequences = random_sequences(65536, 50).astype(np.int32)
    for (features, instance), objective in product(_with_features("ta041").items(), get_args(ObjectiveName)):
        ours = _ready(kernels.evaluate, kernels.shop(instance), sequences, objective=objective)
        theirs = partial(fsjax.evaluate, instance, sequences, objective, earliest_start=True)
        compiling, (ours_took, theirs_took) = _by_turns(ours, theirs)
        row(f"{features}, {objective}", compiling, 1000 * ours_took, theirs_took / ours_took)


def _batch_by_batch(
    kernel: Callable[..., jax.Array], objective: str, shop: kernels.Shop, *batches: object
) -> jax.Array:
    return jax.lax.map(lambda batch: kernel(shop, *batch, objective), batches)


def insertion() -> None:
    header("a job in every place of 99 others, 10 machines", "compiling s", "µs", "speed against each place")
    shop = kernels.shop(_with_features("ta071")["plain"])
    for objective, count in product(("makespan", "tardiness"), (1, 64, 2048)):
        # One call goes through 2,048 sequences, a batch at a time, as a caller's loop would.
        sequences = random_sequences(2048, 100).astype(np.int32).reshape(-1, count, 100)
        rest, jobs = sequences[..., :-1], sequences[..., -1]
        places = np.stack([np.insert(rest, [place], jobs[..., None], -1) for place in range(100)], 2)
        ours = _ready(partial(_batch_by_batch, kernels.insertion_values, objective), shop, rest, jobs)
        each = _ready(partial(_batch_by_batch, kernels.evaluate, objective), shop, places)
        compiling, (ours_took, each_took) = _by_turns(ours, each)
        row(f"{objective}, {count} at a time", compiling, 1e6 * ours_took / 2048, each_took / ours_took)


if __name__ == "__main__":
    main({"cold": cold, "second-process": second_process, "in-jit": in_jit, "insertion": insertion})
