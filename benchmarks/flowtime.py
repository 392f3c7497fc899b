"""Flowtime proofs, as whole commands: `python benchmarks/flowtime.py [start] [taillard] [no-wait] [25-jobs]`."""

import tempfile

import fsjax
from common import as_text, best_known, build, header, main, row, run, solve_command, taillard

FLOWTIME = ("--objective", "flowtime")


def start() -> None:
    header("ta001", "seconds")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("first run", "cache warm"):
            row(label, solve_command("ta001", *FLOWTIME, XDG_CACHE_HOME=cache)["wall"])


def proofs(variant: str, *arguments: str) -> None:
    best = best_known(variant, "flowtime")
    header(f"{variant} flowtime", "proven and equal", "fsjax s", "longest s", "peak GB", "flowtime.cpp s")
    for first in (1, 11, 21):
        names = taillard(first, first + 9)
        solve_command(names[0], *FLOWTIME, *arguments)  # warms the cache
        baseline = build("flowtime", f"-DMACHINES={fsjax.read(names[0]).num_machines}")
        ours, theirs = [], []
        for name in names:
            ours.append(solve_command(name, *FLOWTIME, *arguments))
            if variant == "plain":
                theirs.append(run([baseline], as_text(fsjax.read(name)))["wall"])
        proven = sum(
            (each["status"], each["value"]) == ("optimal", best[name]) for name, each in zip(names, ours, strict=True)
        )
        seconds = [each["wall"] for each in ours]
        peak = max(each["gigabytes"] for each in ours)
        row(f"{names[0]}..{names[-1]}", proven, sum(seconds), max(seconds), peak, sum(theirs) or "")


def twenty_five_jobs() -> None:
    header("first 25 jobs of", "status", "value", "nodes", "seconds", "peak GB")
    for name in taillard(31, 34):
        result = solve_command(fsjax.Instance(fsjax.read(name).processing[:25]), *FLOWTIME, "--time-limit", 300)
        row(name, *(result[key] for key in ("status", "value", "nodes", "wall", "gigabytes")))


if __name__ == "__main__":
    main(
        {
            "start": start,
            "taillard": lambda: proofs("plain"),
            "no-wait": lambda: proofs("no-wait", "--no-wait"),
            "25-jobs": twenty_five_jobs,
        }
    )
