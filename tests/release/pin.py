"""Store what the installed fsjax writes and shows, for the tests to hold every later version to.

Run it once for each release, into a new folder. It takes a minute or two:

    PYTHONPATH=tests python -m release.pin tests/data/release_3
"""

import json
import pickle
import re
import sys
import time
from contextlib import ExitStack, chdir
from functools import cache
from itertools import count, permutations
from pathlib import Path
from unittest import mock

import fsjax
import reference
import reference_timing
from release import observe

FULL = {
    "processing": [[5.5, 9, 2.25], [8, 1.5, 7], [3, 6, 6.75], [4.25, 2, 3]],
    "weights": [1, 2.5, 0.5, 3],
    "due": [30, 21.5, 70, 18.25],
    "release": [[0, 7, 0], [1.5, 0, 0], [4, 0, 21], [0.25, 0, 0]],
    "available": [0.5, 2, 3],
    "setup": [[1, 0.5, 0], [0, 2, 1], [0.25, 0, 1], [1, 1, 0.5]],
    "removal": [[0, 1, 0.5], [1, 0, 0], [0.75, 2, 0], [0, 0.5, 1]],
    "min_lag": [[0, 1], [0.5, 0], [2, 0.25], [0, 0]],
    "max_lag": [[4, None], [0.5, 6], [None, 3.5], [0, None]],
    "blocking": ["RSb", "RCb*"],
    "job_names": ["Tür", "frame, left", "=lid", "007"],
    "machine_names": ["Cut", "Weld", "塗装"],
    "name": "every argument",
}
FLOOR = {name: FULL[name] for name in ("processing", "due", "available", "job_names", "machine_names")}
SHOP = fsjax.generate(jobs=7, machines=4, seed=12345).to_dict() | {
    "name": "shop",
    "weights": [2, 1, 3, 1, 2, 4, 1],
    "due": [480, 450, 610, 470, 500, 490, 520],
}
# Here the bounds differ from each other, and few are zero.
BOUNDED = fsjax.generate(jobs=7, machines=4, seed=163963).to_dict() | {
    "weights": SHOP["weights"],
    "due": [220, 150, 410, 270, 300, 190, 320],
}
# All that format 2 has added, and a shop of seven jobs with changeovers for the checkpoints.
LINE = {
    "processing": [[5.5, 9, 2, 1], [8, 1.5, 7, 3], [3, 6, 6.75, 2], [4.25, 2, 3, 5], [2, 7, 1, 4]],
    "weights": [1, 2.5, 0.5, 3, 1],
    "due": [30, 21.5, 70, 18.25, 26],
    "release": [0, 1.5, 4, 0.25, 0],
    "changeover": [[0, 2, 3.5], [1, 0.5, 4], [2.25, 1, 0]],
    "first_changeover": [1, 0, 0.5],
    "family": [0, 1, 2, 1, 0],
    "family_names": ["white", "red", "=black"],
    "buffer": [1, None, None],
    "skip": [[False, False, job == 1, job in (2, 4)] for job in range(5)],
    "job_names": ["A-1", "A-2", "Tür", "007", "B, rush"],
    "machine_names": ["Mix", "Cook", "Fill", "Label"],
    "name": "a line",
}
CALENDAR = {
    "plan_start": "2027-03-25 06:00",
    "time_unit": "h",
    "shifts": "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00",
    "holidays": "2027-03-26",
}
CHANGING = SHOP | {
    "changeover": [[[(7 * i + 11 * j + 5 * k) ** 2 % 61 for j in range(7)] for i in range(7)] for k in range(4)],
    "first_changeover": [3, 0, 12, 7, 0, 20, 5],
    "format": 2,
}
SHOPS = {"shop.json": SHOP, "bounded.json": BOUNDED, "changing.json": CHANGING}
ORDER = [3, 1, 0, 2]
PREFIXES = [[-1, -1, -1], [4, -1, -1], [2, 6, -1], [5, 0, 3]]

# Small batches leave nodes open at many depths.
IN_SMALL_BATCHES = {"batch_size": 4, "dominance": False}
# For each, the objective, the options, and the shop's file with the prefix if they are not the usual ones.
CHECKPOINTS = {
    "forward": ("flowtime", IN_SMALL_BATCHES),
    "forward_idle": ("earliness-tardiness", IN_SMALL_BATCHES),
    "two_ended": ("makespan", {}),
    "forward_device": ("flowtime", {"frontier": "device"}),
    "two_ended_device": ("makespan", {"frontier": "device"}),
    "positions": ("flowtime", IN_SMALL_BATCHES | {"bound": "positions"}),
    "positions_tardiness": ("tardiness", IN_SMALL_BATCHES | {"bound": "positions"}, "bounded.json"),
    "pairs": ("makespan", IN_SMALL_BATCHES | {"bound": "pairs"}, "changing.json"),
    "prefix": ("flowtime", IN_SMALL_BATCHES, "changing.json", [4]),
}
PARAMETERS = {
    "vo-lente": [{"lags": "none", "max_weight": 9}, {"lags": "no-wait"}, {"lags": "min-max"}],
    "vo-fouillet-lente": [{"setup_ratio": 0.25}],
    "hamdi-loukil": [{"tardiness": 0.6, "due_range": 0.75, "max_lag": 7}],
    "frieze-yadegar": [{"low": 2, "high": 9}],
}
FREE = "seconds", "compile_seconds", "nodes", "read"
SEARCHED = "sequence", "sequence_names"
# What the findings say depends on which of several equally good sequences was found.
FOUND = "late", "start_date", "end_date", "bottleneck"
PLANNED = "precedences", "free_pairs", "earliest", "worst", "worst_makespan", "worst_lateness", "best_makespan"
# For each command, the fields of which only the type is pinned, beside `FREE`.
COMMANDS = {
    "solve shop.json --objective flowtime --method branch-and-bound --bound machine --json": (*SEARCHED, *FOUND),
    "solve shop.json --objective flowtime --method branch-and-bound --bound machine --upper-bound 9 --json": (
        "lower_bound",
    ),
    "solve instance.json --objective earliness-tardiness --earliest-start --time-limit 0 --json": (
        *SEARCHED,
        *("value", "lower_bound", "gap", *FOUND),
    ),
    "evaluate shop.json --objective flowtime --sequences orders.txt --json": ("lower_bound", "gap"),
    "bound shop.json --objective flowtime --bound trivial --prefix 3,7 --json": ("bound_seconds",),
    "bound floor.json --objective earliness-tardiness --json": ("bound_seconds", "bounds", "value"),
    "sweep shop.json --objective flowtime --methods branch-and-bound --parameter bound=machine --seeds 1..2 --json": (
        "sequence",
    ),
    "flexible plan.json --check --json": (),
    "flexible plan.json --check --deadline 20 --json": (),
    "flexible floor.json --deadline 99 --time-limit 0 --json": PLANNED,
    "flexible floor.json --trade-off 0,5% --time-limit 0 --json": (*PLANNED, "deadline"),
    "check instance.json timetable.csv --json": (),
    "check instance.json timetable.csv --blocking RCb --json": ("faults",),
    "solve line_instance.json --objective tardiness --prefix A-2 --json": (),
    "solve line_instance.json --objective late-jobs --json": (*SEARCHED, *FOUND),
    "check line_instance.json line_timetable.csv --json": (),
    "check line_instance.json line_plan.xlsx --json": (),
    "generate": (),
    "generate frieze-yadegar --jobs 3 --machines 2 --seed 5 --parameter high=12": (),
}


def store(name, data):
    """With a line for each entry, so that two releases can be compared."""
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    Path(name).write_text(f"{{\n{lines}\n}}\n")


def write_files():
    def keep(name, thing):
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
        contents[f"{name}.pickle"] = observe.content(thing)

    contents, instance = {}, fsjax.Instance(**FULL)
    floor = fsjax.Instance(**FLOOR, release=[0, 1.5, 4, 0.25], name="floor")
    keep("instance_fresh", instance)
    fsjax.write(instance, "instance.json")
    fsjax.write(floor, "floor.json")
    for name, data in SHOPS.items():
        fsjax.write(fsjax.Instance.from_dict(data), name)
    Path("orders.txt").write_text("1,2,3,4,5,6,7\n6,3,1,5,2,4,7\n7,6,5,4,3,2,1\n")

    result = fsjax.solve(instance, "flowtime")
    result.save("result.json")
    result.schedule.save("timetable.csv")
    assert result.schedule.critical_path
    keep("result", result)
    keep("schedule", fsjax.schedule(instance, ORDER, "earliness-tardiness"))
    keep("instance_solved", instance)
    counts = {"first_pass_width": 0, "batch_size": 2, "width": 3, "iterations": 4, "chains": 5, "starts": 6}
    keep("options", fsjax.Options(bound="machine", machines=[0, 2], dominance=False, frontier="host", **counts))

    plan = fsjax.flexible.solve(floor, slack="20%", time_limit=None)
    assert plan.free_pairs and any(plan.precedences)
    plan.save("plan.json")
    keep("plan", plan)
    sources = ["instance.json", "ta001"]
    table = fsjax.sweep(sources, methods=["neh", "edd"], parameters={"starts": [2]}, seeds=[3], output="sweep.csv")
    keep("sweep", table)

    line = fsjax.Instance(**LINE, calendar=fsjax.Calendar(**CALENDAR))
    fsjax.write(line, "line_instance.json")
    begun = fsjax.solve(line, "tardiness", prefix=["A-2"])
    for name in ("line_result.json", "line_timetable.csv", "line_plan.xlsx"):
        begun.save(name)
    assert begun.schedule.changeover_start.any() and begun.schedule.in_buffer.any()
    keep("line_result", begun)
    keep("line_schedule", fsjax.schedule(line, [4, 2, 0, 3, 1]))
    keep("line_instance", line)
    keep("calendar", line.calendar)
    # Format 2 for the sake of the objective alone, and a result without a sequence.
    fsjax.solve(floor, "late-jobs").save("late_jobs_result.json")
    fsjax.solve(line, upper_bound=1).save("cutoff_result.json")

    for path in sorted(Path().iterdir()):
        if path.suffix != ".pickle" and path.name.endswith(tuple(observe.READERS)):
            contents[path.name] = observe.content(observe.open_file(path))
            if path.name.endswith("instance.json"):
                contents[path.name]["reading"] = {"any": "str"}
    store("contents.json", contents)


@cache
def best_completions(shop, objective):
    if objective == "earliness-tardiness":
        return reference_timing.best_completions(SHOPS[shop])
    return reference.best_completions(SHOPS[shop], objective)


def best_below(shop, objective, prefix, depth, arrays):
    """By enumeration, the best value below the open nodes of a block.

    Moves count among the n jobs that are not in the prefix. The move n + j puts the j-th of them at the back.
    """
    jobs = [job for job in range(len(SHOPS[shop]["processing"])) if job not in prefix]
    n, best, values = len(jobs), best_completions(shop, objective), []
    paths, parents, moves, _ = (each.tolist() for each in arrays)
    for parent, move in zip(parents, moves, strict=True):
        path = [*paths[parent][: depth - 1], move][:depth]
        front, back = [jobs[at] for at in path if at < n], [jobs[at - n] for at in reversed(path) if at >= n]
        values += [best[*prefix, *front, *middle, *back] for middle in permutations({*jobs} - {*front, *back})]
    return min(values)


def short_turns(nodes):
    """A search of seven jobs ends within its first turn on the device, unless turns are cut to a few `nodes`.

    The clock races too, so that the search saves between any two steps. Neither changes what a save means.
    """

    def patch(name, change):
        homes = [each for key, each in sys.modules.items() if key.startswith("fsjax_search") and name in vars(each)]
        assert homes, f"the search has no {name} any more"
        for home in homes:
            patches.enter_context(mock.patch.object(home, name, change(getattr(home, name))))

    patches, ticks = ExitStack(), count(time.monotonic(), 1.1)
    patch("dive_below", lambda dive: lambda *arguments: dive(*arguments[:-1], nodes))
    patches.enter_context(mock.patch("time.monotonic", lambda: next(ticks)))
    return patches


def write_checkpoint(name, objective, options, shop="shop.json", prefix=()):
    """Of all the saves of one search, keep the one with the most depths that can still improve on its sequence."""
    path, saves, options = Path(f"{name}.checkpoint"), {}, {"bound": "machine"} | options
    with short_turns(200 if objective == "makespan" else 10):
        result = fsjax.solve(
            fsjax.Instance.from_dict(SHOPS[shop]),
            objective,
            method="branch-and-bound",
            prefix=prefix or None,
            checkpoint=path,
            checkpoint_every=0,
            callback=lambda progress: saves.setdefault(path.read_bytes(), progress.value) and None,
            options=fsjax.Options(first_pass_width=0, **options),
        )
    assert (result.status, result.value) == ("optimal", best_completions(shop, objective)[tuple(prefix)])

    def bests(save):
        return [(block[0], best_below(shop, objective, prefix, *block)) for block in observe.split_checkpoint(save)[1]]

    def merit(save):
        useful = {(depth, best) for depth, best in bests(save) if best < saves[save]}
        return len({depth for depth, _ in useful}), len({best for _, best in useful})

    chosen = max((each for each in saves if len(each) < 40_000), key=merit)
    assert merit(chosen)[0] > 1, f"{name} never had open nodes of use at two depths"
    is_two_ended = objective == "makespan" and options["bound"] == "machine"
    assert observe.split_checkpoint(chosen)[0]["tree"] == ("two-ended" if is_two_ended else "forward")
    path.write_bytes(chosen)
    return {
        "shop": shop,
        "objective": objective,
        "prefix": prefix,
        "bound": options["bound"],
        "frontier": options.get("frontier", "host"),
        "value": saves[chosen],
        "optimum": result.value,
        "best_by_block": [best for _, best in bests(chosen)],
    }


def choices(function, *arguments, **named):
    """The names that the refusal of an unknown one lists."""
    try:
        function(*arguments, **named)
    except ValueError as error:
        return re.split(r"choose from |These do: ", str(error))[1].split(", ")
    raise AssertionError("an unknown name was accepted")


def write_names():
    instance, shop = fsjax.Instance(**FULL), fsjax.Instance.from_dict(SHOP)
    objectives = choices(fsjax.solve, instance, "?")
    methods = choices(fsjax.solve, shop, method="?")
    generated = [
        {"kind": kind, "arguments": arguments, "instance": observe.content(fsjax.generate(kind, **arguments).to_dict())}
        for kind in choices(fsjax.generate, "?")
        for arguments in [{}, *({"jobs": 3, "machines": 2, "seed": 7} | each for each in PARAMETERS.get(kind, [{}]))]
    ]
    names = {
        "order": ORDER,
        "objectives": {name: fsjax.schedule(instance, ORDER, name).value for name in objectives},
        "methods": {name: "tardiness" if name == "edd" else "makespan" for name in methods},
        "flexible_methods": choices(fsjax.flexible.solve, fsjax.read("floor.json"), method="?"),
        "generated": generated,
    }
    store("names.json", names)


def write_bounds():
    bounds = {}
    for objective in choices(fsjax.solve, fsjax.Instance(**FULL), "?"):
        # Each bound on the first of these that it applies to.
        for changes in ({}, {"weights": None}, {"max_lag": 0}):
            data = {key: value for key, value in (BOUNDED | changes).items() if value is not None}
            varied = fsjax.Instance.from_dict(data)
            for bound in ["auto", *choices(fsjax.lower_bound, varied, objective=objective, bound="?")]:
                if f"{objective} {bound}" not in bounds:
                    bounds[f"{objective} {bound}"] = {
                        "changes": changes,
                        "prefixes": PREFIXES,
                        "values": fsjax.lower_bound(varied, PREFIXES, objective, bound=bound).tolist(),
                        "optima": optima(json.dumps(data), objective),
                    }
    store("bounds.json", bounds)


@cache
def optima(text, objective):
    data, idles = json.loads(text), objective == "earliness-tardiness"
    best = reference_timing.best_completions(data) if idles else reference.best_completions(data, objective)
    return [best[tuple(job for job in prefix if job >= 0)] for prefix in PREFIXES]


def loosened(data, free):
    if isinstance(data, list):
        return [loosened(each, free) for each in data]
    if not isinstance(data, dict):
        return data
    return {key: {"any": type(each).__name__} if key in free else loosened(each, free) for key, each in data.items()}


def main(folder):
    folder.mkdir()
    with chdir(folder):
        write_files()
        store("checkpoints.json", {name: write_checkpoint(name, *each) for name, each in CHECKPOINTS.items()})
        write_names()
        write_bounds()
        store("python.json", observe.python_surface())
        store("commands.json", observe.command_surface())
        store(
            "outputs.json", {line: loosened(observe.run_command(line), FREE + free) for line, free in COMMANDS.items()}
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
