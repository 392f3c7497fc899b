"""Parallel machines, free orders and a planner's week.

    python benchmarks/floors.py [hybrid] [evaluate] [unlike] [proofs] [free] [large] [week]

The public files are read from ../shared/data. The parts "unlike" and "week" need the extra `bench`.
"""

import csv
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import fsjax
from common import SHARED, best_of, build, header, main, row, run, solve_command

TARDINESS = "--objective", "tardiness"


def cold(instance: str | fsjax.Instance, *arguments: Any) -> dict[str, Any]:
    """A whole command with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        return solve_command(instance, *arguments, XDG_CACHE_HOME=cache)


def published(file: str) -> dict[str, dict[str, str]]:
    return {line["name"]: line for line in csv.DictReader((SHARED / file).read_text().splitlines())}


def baseline(text: str, seconds: float) -> dict[str, Any]:
    return run([build("hybrid", folder=SHARED.parent / "baselines"), seconds], text)


def hybrid() -> None:
    """The two programs take turns on each file."""
    table, rows = published("hybrid_best.csv"), []
    header("10 s", "size", "% above the table", "hybrid.cpp", "gap %", "published gap %")
    for path in sorted((SHARED / "hybrid").glob("*.txt"), key=lambda path: int(path.stem)):
        ours, theirs = solve_command(str(path), "--time-limit", 10), baseline(path.read_text(), 10)
        best, lower = (int(table[path.stem][key]) for key in ("best", "lower"))
        rows.append(
            [
                100 * each
                for each in (ours["value"] / best - 1, theirs["value"] / best - 1, ours["gap"], 1 - lower / best)
            ]
        )
        row(path.stem, f"{ours['jobs']}×{ours['machines']}", *rows[-1])
    row("mean", "", *np.mean(rows, axis=0).tolist())


def evaluate() -> None:
    path = SHARED / "hybrid" / "185.txt"
    instance, orders = fsjax.read(path), np.random.default_rng(0).permuted(np.tile(np.arange(50), (2**16, 1)), axis=1)
    first, seconds = best_of(lambda: fsjax.evaluate(instance, orders))
    theirs = baseline(path.read_text(), 3)["orders_a_second"]
    header("50 jobs on 10 stages of 3", "first call s", "orders a second", "hybrid.cpp", "speed-up")
    row("makespan", first, round(len(orders) / seconds), theirs, len(orders) / seconds / theirs)


def unlike_shop(jobs: int, sizes: list[int], seed: int = 0) -> fsjax.Instance:
    """Machines differ in speed and bar some jobs, eight families need changeovers, and the due dates are tight."""
    rng, stage = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    work = rng.integers(10, 60, (jobs, len(sizes))) * sizes
    skip = (rng.random((jobs, len(stage))) < 0.15) & (np.diff(stage, prepend=-1) == 0)
    return fsjax.Instance(
        np.rint(work[:, stage] * rng.uniform(0.8, 1.25, len(stage))).astype(int),
        stage=stage,
        skip=skip,
        changeover=rng.integers(10, 45, (len(stage), 8, 8)) * (1 - np.eye(8, dtype=int)),
        family=rng.integers(0, 8, jobs),
        due=rng.integers(10 * jobs, 42 * jobs, jobs),
    )


def week_shop() -> fsjax.Instance:
    """150 orders on 5 stages and 9 machines, with changeovers, downtime, ten deadlines and ten precedences."""
    shop, rng = unlike_shop(150, [2, 1, 3, 2, 1], seed=1), np.random.default_rng(2)
    jobs, deadline = rng.permutation(150), np.full(150, np.inf)
    deadline[jobs[:10]] = shop.due[jobs[:10]]
    downtime = {0: [(900, 1140)], 2: [(2400, 2520)], 4: [(300, 780), (4000, 4240)], 8: [(3300, 3420)]}
    return shop.replace(downtime=downtime, hard_deadline=deadline, after=jobs[10:30].reshape(10, 2))


def by_pyjobshop(instance: fsjax.Instance, seconds: float) -> int | None:
    """Its tardiness on two cores, or None if it finds no schedule. Its changeovers may run while a machine is down."""
    from pyjobshop import Model

    model, (n, m) = Model(), instance.processing.shape
    machines = [model.add_machine(breaks=list(spells)) for spells in instance.downtime or [()] * m]
    deadlines = np.full(n, np.inf) if instance.hard_deadline is None else instance.hard_deadline
    tasks = []
    for job in range(n):
        limit = {} if deadlines[job] == np.inf else {"deadline": int(deadlines[job])}
        own = model.add_job(due_date=int(instance.due[job]), **limit)
        tasks.append([model.add_task(own, allow_breaks=bool(instance.downtime)) for _ in set(instance.stage)])
        for k in np.flatnonzero(~instance.skip[job]):
            model.add_mode(tasks[job][instance.stage[k]], machines[k], int(instance.processing[job, k]))
        for before, after in zip(tasks[job], tasks[job][1:], strict=False):
            model.add_end_before_start(before, after)
    for first, second in instance.after or ():
        model.add_end_before_start(tasks[first][-1], tasks[second][0])
    for k, stage in enumerate(instance.stage):
        users = np.flatnonzero(~instance.skip[:, k])
        for a in users:
            for b in users:
                if time := int(instance.changeover[k, instance.family[a], instance.family[b]]):
                    model.add_setup_time(machines[k], tasks[a][stage], tasks[b][stage], time)
    model.set_objective(weight_total_tardiness=1)
    result = model.solve(time_limit=seconds, display=False, num_workers=2)
    return round(result.objective) if result.objective < np.inf else None


def unlike() -> None:
    instance = unlike_shop(100, [2, 3, 2, 2])
    ours = cold(instance, *TARDINESS, "--time-limit", 10)
    header("tardiness, 100 jobs", "10 s, empty cache", "bound", "PyJobShop, 60 s")
    row("4 stages, 9 machines", ours["value"], ours["lower_bound"], by_pyjobshop(instance, 60))


def proofs() -> None:
    header("makespan, five shops each", "proven in 60 s", "mean s", "longest s")
    for jobs, stages, machines in (8, 3, 2), (10, 3, 2):
        shops = [
            each.with_parallel([machines] * stages) for each in fsjax.generate(jobs=jobs, machines=stages, count=5)
        ]
        results = [solve_command(shop, "--time-limit", 60) for shop in shops]
        seconds = [each["wall"] for each in results]
        proven = sum(each["status"] == "optimal" for each in results)
        row(f"{jobs} jobs, {stages} stages of {machines}", proven, float(np.mean(seconds)), max(seconds))


def free() -> None:
    table, above = published("nonpermutation_best.csv"), []
    header("--no-permutation, 30 s", "value", "best known", "% above")
    for name in "ta011", "ta021", "ta025", "ta041", "ta051":
        value, best = solve_command(name, "--no-permutation", "--time-limit", 30)["value"], int(table[name]["best"])
        above.append(100 * (value / best - 1))
        row(name, value, best, above[-1])
    row("mean", "", "", float(np.mean(above)))


def large() -> None:
    header("2,000 jobs, 40 machines, 10 s, empty cache", "value", "gap %", "search s", "whole command s", "peak GB")
    identical = fsjax.generate(jobs=2000, machines=10).with_parallel([4] * 10)
    for label, shop, objective in (("identical", identical, ()), ("unlike", unlike_shop(2000, [4] * 10), TARDINESS)):
        result = cold(shop, *objective, "--time-limit", 10)
        row(label, result["value"], 100 * result["gap"], result["seconds"], result["wall"], result["gigabytes"])


def week() -> None:
    instance = week_shop()
    with tempfile.TemporaryDirectory() as folder:
        first, long = (Path(folder) / name for name in ("first.json", "long.json"))
        values = [
            cold(instance, *TARDINESS, "--time-limit", 10, "--output", first)["value"],
            solve_command(instance, *TARDINESS, "--time-limit", 120, "--output", long)["value"],
        ]
        faults = fsjax.check(instance, json.loads(first.read_text())["operations"])
        worst = max(json.loads(first.read_text())["late"], key=lambda late: late["by"])["job"]
        questions = ("why", worst, first), ("compare", first, long)
        seconds = [run([sys.executable, "-m", "fsjax", *question, "--json"])["wall"] for question in questions]
    header("tardiness, 150 orders", "10 s, empty cache", "120 s", "PyJobShop, 120 s", "faults", "why s", "compare s")
    row("5 stages, 9 machines", *values, by_pyjobshop(instance, 120), len(faults), *seconds)


if __name__ == "__main__":
    main({part.__name__: part for part in (hybrid, evaluate, unlike, proofs, free, large, week)})
