"""Flowtime proofs, as whole commands: `python benchmarks/flowtime.py [start] [taillard] [no-wait] [25-jobs]`."""

import tempfile

import fsjax
from common import as_text, build, header, main, prove_classes, row, run, solve_command, taillard

FLOWTIME = ("--objective", "flowtime")


def start() -> None:
    header("ta001", "seconds")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("first run", "cache warm"):
            row(label, solve_command("ta001", *FLOWTIME, XDG_CACHE_HOME=cache)["wall"])


def baseline_seconds(instance: fsjax.Instance) -> float:
    return run([build("flowtime", f"-DMACHINES={instance.num_machines}")], as_text(instance))["wall"]


def twenty_five_jobs() -> None:
    header("first 25 jobs of", "status", "value", "nodes", "seconds", "peak GB")
    for name in taillard(31, 34):
        result = solve_command(fsjax.Instance(fsjax.read(name).processing[:25]), *FLOWTIME, "--time-limit", 300)
        row(name, *(result[key] for key in ("status", "value", "nodes", "wall", "gigabytes")))


if __name__ == "__main__":
    main(
        {
            "start": start,
            "taillard": lambda: prove_classes("plain", "flowtime", (1, 11, 21), baseline_seconds),
            "no-wait": lambda: prove_classes("no-wait", "flowtime", (1, 11, 21)),
            "25-jobs": twenty_five_jobs,
        }
    )
