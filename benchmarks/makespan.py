"""Makespan proofs and bounds: `python benchmarks/makespan.py [race] [taillard] [no-wait] [bounds] [pruning]`."""

import json
import os
import sys
from functools import partial

import fsjax
from common import as_text, best_known, best_of, build, header, main, prove_classes, row, run, taillard

BEST = best_known("plain", "makespan")


def time_refutation(name: str) -> None:
    """In a process of its own, whose cores are fixed before the search starts its threads."""
    search = partial(fsjax.solve, fsjax.read(name), method="branch-and-bound", upper_bound=BEST[name])
    first, later = best_of(search, 2)
    result = search()
    assert result.status == "cutoff"
    print(json.dumps({"seconds": min(later, result.seconds), "first": first, "nodes": result.nodes}))


def race() -> None:
    baseline, core = build("makespan"), ["taskset", "-c", min(os.sched_getaffinity(0))]
    header("upper bound at the optimum", "nodes", "makespan.cpp s", "one core s", "speed-up", "all cores s", "speed-up", "compilation s")
    for name in ("ta017", "ta022", "ta030"):
        command = [sys.executable, __file__, "--refute", name]
        theirs = min(run([*core, baseline, BEST[name]], as_text(fsjax.read(name)))["seconds"] for _ in range(3))
        one, every = run([*core, *command]), run(command)
        ours = one["seconds"], every["seconds"]
        row(name, every["nodes"], theirs, ours[0], theirs / ours[0], ours[1], theirs / ours[1], every["first"] - ours[1])


def bounds() -> None:
    names = "machine", "job", "two-machine", "lagrangian", "path-lp"
    header("root: % below the best known (ms)", *names, "lagrangian's worst % below path-lp")
    for first in range(1, 61, 10):
        values, cells = {}, []
        for bound in names:
            calls = {name: partial(fsjax.lower_bound, fsjax.read(name), bound=bound) for name in taillard(first, first + 9)}
            seconds = best_of(calls[f"ta{first:03}"], 1)[1]
            values[bound] = {name: call() for name, call in calls.items()}
            gap = sum(1 - value / BEST[name] for name, value in values[bound].items()) * 10
            cells.append(f"{gap:.1f} ({seconds * 1e3:.0f})")
        worst = max(1 - values["lagrangian"][name] / value for name, value in values["path-lp"].items())
        row("{}×{}".format(*fsjax.read(f"ta{first:03}").processing.shape), *cells, 100 * worst)


def pruning() -> None:
    names = "machine", "job", "two-machine", "lagrangian"
    header("upper bound at the optimum: nodes (s)", *names)
    for name in ("ta014", "ta016", "ta019"):
        cells = []
        for bound in names:
            options = fsjax.Options(bound=bound, first_pass_width=0)
            search = partial(fsjax.solve, fsjax.read(name), method="branch-and-bound", options=options, time_limit=60)
            result = [search(upper_bound=BEST[name]) for _ in range(2)][1]
            cells.append(f"{result.nodes:,} ({result.seconds:.3f})" if result.status == "cutoff" else "over 60 s")
        row(name, *cells)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--refute"]:
        time_refutation(sys.argv[2])
    else:
        main(
            {
                "race": race,
                "taillard": partial(prove_classes, "plain", "makespan", (1, 11, 31, 61, 21)),
                "no-wait": partial(prove_classes, "no-wait", "makespan", range(1, 61, 10)),
                "bounds": bounds,
                "pruning": pruning,
            }
        )
