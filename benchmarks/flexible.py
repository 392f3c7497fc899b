"""Aloulou and Artigues' cases, and larger ones: `python benchmarks/flexible.py [paper] [larger]`."""

import fsjax
from common import header, main, row, taillard
from fsjax import flexible

# The free pairs of their Tables 1 and 2, by slack.
PAPER = {"0%": (3, 6, 7, 3, 8, 9, 11, 4, 7, 17), "5%": (14, 9, 11, 10, 11, 16, 22, 9, 21, 19)}


def paper() -> None:
    names = taillard(1, 10)
    instances = [fsjax.Instance(fsjax.read(name).processing[:10]) for name in names]
    flexible.solve(instances[1], time_limit=None)  # compiles
    header("first ten jobs, 20 s", *names, "total")
    for slack, theirs in PAPER.items():
        plans = [flexible.solve(instance, slack=slack, time_limit=20) for instance in instances]
        row(f"free pairs, slack {slack}", *(plan.free_pairs for plan in plans), sum(plan.free_pairs for plan in plans))
        row("the paper", *theirs, sum(theirs))
    row("least makespan", *(f"{plan.best_makespan}{'' if plan.best_is_proven else ', unproven'}" for plan in plans), "")


def larger() -> None:
    header("slack 5 %, 60 s", "best makespan", "proven", "deadline", "free pairs")
    for name in [*taillard(1, 10), "ta031"]:
        plan = flexible.solve(fsjax.read(name), slack="5%", time_limit=60)
        row(name, plan.best_makespan, plan.best_is_proven, plan.deadline, plan.free_pairs)


if __name__ == "__main__":
    main({"paper": paper, "larger": larger})
