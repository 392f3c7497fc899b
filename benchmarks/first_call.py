"""What a user waits for: `python benchmarks/first_call.py [cold] [second-process] [in-jit]`.

If `OTHER_CHECKOUT` names a folder with another version of fsjax, `cold` times that too, in turns with this one.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import jax
import numpy as np

import fsjax
from bulk import random_sequences
from common import HERE, best_of, environment_of, header, main, row, run, solve_command
from fsjax import kernels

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


def in_jit() -> None:
    header("65,536 sequences in a caller's jit", "compiling s", "ms", "speed against fsjax.evaluate")
    for name in ("ta021", "ta041", "ta081"):
        instance = fsjax.read(name)
        sequences = random_sequences(65536, instance.num_jobs).astype(np.int32)
        for kernel, objective in ((kernels.makespan, "makespan"), (kernels.weighted_completion, "completion")):
            call = partial(jax.jit(kernel), kernels.shop(instance), jax.device_put(sequences))
            rivals = (
                lambda call=call: call().block_until_ready(),
                partial(fsjax.evaluate, instance, sequences, objective),
            )
            # They take turns, so that both meet the same noise.
            turns = np.array([[best_of(each, 2) for each in rivals] for _ in range(15)])
            ours, theirs = turns[:, :, 1].min(axis=0)
            row(f"{name} {objective}", turns[0, 0, 0], 1000 * ours, theirs / ours)


if __name__ == "__main__":
    main({"cold": cold, "second-process": second_process, "in-jit": in_jit})
