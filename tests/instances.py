"""Seeded random instances. A mix fixes the shape and the constraints, so its instances share compiled kernels."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import reference
import reference_timing
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES
from fsjax_kernels.model.rules import Feature

FIXTURES = Path(__file__).parent / "data"
CASES = json.loads((FIXTURES / "cases.json").read_text())
SHARED = Path(__file__).parents[2] / "shared" / "data"

EVERYTHING = ("weights", "setup", "removal", "min_lag", "max_lag", "release", "available")
MIXES = {
    "plain": (6, 4, (), {}),
    "no-wait": (6, 4, ("weights",), {"max_lag": 0}),
    "exact lags": (6, 4, ("exact", "setup", "job_release"), {}),
    "blocking": (6, 4, ("weights", "removal", "available"), {"blocking": ["RCb", "RSb", "RCb*"]}),
    "everything": (6, 4, EVERYTHING, {"blocking": ["RSb", "none", "RCb"]}),
    # Each constraint alone, since the kernels leave out the code of those that are absent.
    **{f"{name} alone": (6, 4, (name,), {}) for name in ("setup", "removal", "min_lag", "release")},
    "max_lag alone": (6, 4, ("lone max_lag",), {}),
    "blocking alone": (6, 4, (), {"blocking": ["RCb", "RSb", "RCb*"]}),
    "weights and availability": (6, 4, ("weights", "available"), {}),
    "one job": (1, 3, EVERYTHING, {}),
    "one machine": (5, 1, ("weights", "setup", "removal", "release"), {}),
}
# The features that make a job's operator depend on the jobs before it, alone and with the others.
LINE_MIXES = {
    "changeovers alone": (6, 4, ("changeover",), {}),
    "families": (6, 4, ("families", "first_changeover", "weights"), {}),
    "no-wait changeovers": (6, 4, ("changeover", "first_changeover"), {"max_lag": 0}),
    "buffers alone": (6, 4, (), {"buffer": [1, 2, 1]}),
    "buffers and the rest": (6, 4, EVERYTHING, {"buffer": [2, None, 1], "blocking": ["none", "RCb", "none"]}),
    "skips alone": (6, 4, ("skip",), {}),
    "skips and the rest": (6, 4, (*EVERYTHING, "skip", "changeover", "first_changeover"), {}),
    "the whole line": (
        6,
        6,
        (*EVERYTHING, "skip", "families", "first_changeover"),
        {"buffer": [None, None, 1, None, None], "blocking": ["none", "none", "none", "RSb", "none"]},
    ),
}
# Each job of these is one matrix, and the last job ends last.
MATRIX_MIXES = dict(MIXES)
MIXES |= LINE_MIXES


def mostly_thorough(values, *quick):
    """Parameters of which `make test` runs only those at the `quick` positions. Each takes seconds to compile."""
    return [pytest.param(value, marks=() if at in quick else pytest.mark.thorough) for at, value in enumerate(values)]


each_mix = pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0, *range(4, 12), len(MIXES) - 1))
each_matrix_mix = pytest.mark.parametrize("mix", mostly_thorough(MATRIX_MIXES, 0, *range(4, 12)))
each_case = pytest.mark.parametrize("case", mostly_thorough(CASES, 0, 9, 11), ids=lambda case: case["name"])


def draw(seed, n, m, features=(), fixed=None, top=None):
    """Small ranges bring zeros and ties, and every fourth instance has two identical jobs."""
    rng = random.Random(seed)
    top = top or rng.choice([3, 20, 99])

    def table(columns, high):
        return [[rng.randint(0, high) for _ in range(columns)] for _ in range(n)]

    lags = table(m - 1, top)
    options = {
        "weights": [rng.randint(0, 5) for _ in range(n)],
        "setup": table(m, top),
        "removal": table(m, top),
        "min_lag": lags,
        "max_lag": [[rng.choice([None, lag, lag + rng.randint(0, top)]) for lag in row] for row in lags],
        "release": table(m, 3 * top),
        "available": [rng.randint(0, 2 * top) for _ in range(m)],
    }
    data = {"processing": table(m, top)} | {key: options[key] for key in features if key in options}
    if "exact" in features:
        data |= {"min_lag": lags, "max_lag": [list(row) for row in lags]}
    if "lone max_lag" in features:
        data["max_lag"] = options["max_lag"]
    if "job_release" in features:
        data["release"] = [rng.randint(0, 3 * top) for _ in range(n)]
    if "skip" in features:
        data["skip"] = draw_skips(rng, n, m, fixed or {})
    if seed % 4 == 3:
        for key in data.keys() - {"available"}:
            data[key][-1] = data[key][0]
    return data | draw_changeovers(rng, n, m, features, 0, top) | (fixed or {})


def draw_changeovers(rng, n, m, features, low, high):
    """With "changeover" each machine has a matrix of the jobs, and with "families" all share one of three families.

    Jobs that are otherwise identical usually differ here. The diagonal is not 0, and no triangle inequality holds.
    """
    f = 3 if "families" in features else n

    def table(rows):
        return [[rng.randint(low, high) for _ in range(f)] for _ in range(rows)]

    data = {}
    if "families" in features:
        data = {"changeover": table(f), "family": [rng.randrange(f) for _ in range(n)]}
    elif "changeover" in features:
        data = {"changeover": [table(f) for _ in range(m)]}
    return data | ({"first_changeover": table(m)} if "first_changeover" in features else {})


def draw_skips(rng, n, m, data):
    """[n, m], sparing the machines that the blocking and buffers of `data` involve. Job 1 skips none, job 2 some."""
    spared = set()
    for gap in range(m - 1):
        kind = data.get("blocking", ["none"] * m)[gap]
        if kind != "none" or data.get("buffer", [None] * m)[gap] is not None:
            spared |= {gap, gap + 1, gap + 1 + (kind == "RCb")}
    free = [k for k in range(m) if k not in spared]
    most = min(len(free), m - 1)
    counts = [0 if job == 1 else rng.randint(min(job == 2, most), most) for job in range(n)]
    return [[k in skipped for k in range(m)] for skipped in (rng.sample(free, count) for count in counts)]


def of_mix(mix, count):
    """In the smallest mixes a constraint often vanishes, and each time that takes new kernels."""
    recipe = MIXES[mix]
    return [draw(seed, *recipe) for seed in range(count if recipe[0] > 1 else min(count, 2))]


def with_due_dates(data, seed):
    """By turns tight, loose and scattered, some of them negative."""
    rng, span = random.Random(seed), max(reference.value(data, range(len(data["processing"])), "makespan"), 1)
    low, high = [(span // 5, span), (span, 2 * span), (-span // 4, 3 * span // 2)][seed % 3]
    due = [rng.randint(low, high) for _ in data["processing"]]
    return data | {"due": [*due[:-1], due[0]] if seed % 4 == 3 else due}


def possible(features, objective):
    """`features` as far as an instance can have them under `objective`, with those that they imply."""
    goal, features = OBJECTIVES.get(objective), set(features)
    if goal is not None and goal.due_dates:
        features.add(Feature.DUE_DATES)
    if goal is None or not goal.idles:
        features.discard(Feature.COUPLED_WAITING)
    else:
        features -= {Feature.BUFFERS, Feature.SKIPS}
    if Feature.SKIPS in features:
        features.add(Feature.INEXACT_LAGS)
    if Feature.INEXACT_LAGS not in features:
        features.add(Feature.MAXIMUM_LAGS)
    if Feature.COUPLED_WAITING in features and Feature.BLOCKING not in features:
        features.add(Feature.MAXIMUM_LAGS)
    return frozenset(features)


def noticed(features, objective):
    """`possible`, without the features that make no difference to a search for `objective`."""
    goal, features = OBJECTIVES[objective], possible(features, objective)
    unnoticed = {
        Feature.UNEQUAL_WEIGHTS: not goal.summed,
        Feature.DUE_DATES: not goal.due_dates,
        Feature.COUPLED_WAITING: Feature.INEXACT_LAGS not in features,
    }
    return features - {feature for feature, is_so in unnoticed.items() if is_so}


def goal_arguments(objective):
    """How `solve` is asked for an objective of the rules."""
    if objective == AT_EARLIEST_STARTS:
        return {"objective": "earliness-tardiness", "earliest_start": True}
    return {"objective": objective}


def best_completions(data, objective):
    """By enumeration, the best value that each prefix leads to."""
    if objective == "earliness-tardiness":
        return reference_timing.best_completions(data)
    return reference.best_completions(data, goal_arguments(objective)["objective"])


def with_features(features, seed, n=5, m=3, low=1, high=20):
    """An instance with just these `Feature`s. With a `low` of 0 one of them may vanish.

    It gets more than m machines if blocking, buffers and skips need the room to keep apart.
    """
    names, rng = {feature.name for feature in features}, random.Random(seed)
    if held_gaps := len(names & {"BLOCKING", "BUFFERS"}):
        m = max(m, held_gaps + 1 + 2 * ("SKIPS" in names))

    def table(columns, longer=1):
        return [[rng.randint(low, longer * high) for _ in range(columns)] for _ in range(n)]

    lags = table(m - 1) if "MINIMUM_LAGS" in names else [[0] * (m - 1)] * n
    # A maximum lag or blocking in the last gap is what couples a waiting job to the machines before.
    spares_last_gap = "DUE_DATES" in names and "COUPLED_WAITING" not in names
    most = [[lag + rng.randint(1, high // 2) for lag in row] for row in lags]
    by_feature = {
        "AVAILABILITY": ("available", table(m, 2)[0]),
        "RELEASE_DATES": ("release", table(m, 3)),
        "SETUPS": ("setup", table(m)),
        "REMOVALS": ("removal", table(m)),
        "MINIMUM_LAGS": ("min_lag", lags),
        "MAXIMUM_LAGS": ("max_lag", [[*row[:-1], None] for row in most] if spares_last_gap else most),
        "BLOCKING": ("blocking", ["RSb"] * (m - 2) + ["none" if spares_last_gap else "RCb*"]),
        "UNEQUAL_WEIGHTS": ("weights", [2, 0, *(rng.randint(1, 5) for _ in range(n - 2))]),
    }
    data = {"processing": table(m)} | dict(pair for name, pair in by_feature.items() if name in names)
    if "INEXACT_LAGS" not in names:
        data["max_lag"] = lags
    if names & {"BUFFERS", "SKIPS"}:
        data |= _passage(rng, names, n, m)
    if seed % 4 == 3:
        data |= {key: [*data[key][:-1], data[key][0]] for key in data.keys() - {"available", "blocking", "buffer"}}
    if "CHANGEOVERS" in names:
        kind = "families" if seed % 3 == 0 else "changeover"
        data |= draw_changeovers(rng, n, m, (kind, "first_changeover"), low, 2 * high)
    return with_due_dates(data, seed) if "DUE_DATES" in names else data


def _passage(rng, names, n, m):
    """The blocking, buffers and skips of `with_features`. With skips, the first two take one gap each, side by side."""
    kinds = sorted(names & {"BLOCKING", "BUFFERS"})
    rng.shuffle(kinds)
    if "SKIPS" in names:
        first = rng.randint(0, m - 1 - len(kinds))
        gaps = [*[None] * first, *kinds, *[None] * (m - 1 - len(kinds) - first)]
    else:
        gaps = [kinds[gap % len(kinds)] for gap in range(m - 1)]
    data = {}
    if "BLOCKING" in names:
        data["blocking"] = [rng.choice(["RSb", "RCb*"]) if kind == "BLOCKING" else "none" for kind in gaps]
    if "BUFFERS" in names:
        data["buffer"] = [min(rng.choice([1, 1, 2]), max(n - 2, 1)) if kind == "BUFFERS" else None for kind in gaps]
    return data | ({"skip": draw_skips(rng, n, m, data)} if "SKIPS" in names else {})


def of_any_mix(seed, most_jobs=6):
    """An instance whose shape and constraints are drawn as well."""
    rng = random.Random(-seed)
    n, m = rng.randint(2, most_jobs), rng.randint(2, 5)
    blocking = [rng.choice(["none", "none", "RSb", "RCb*", "RCb"]) for _ in range(m - 1)]
    return draw(seed, n, m, [feature for feature in EVERYTHING if rng.random() < 0.5], {"blocking": blocking})


def plain_shops(count):
    """With zeros, ties and twins, and with sums of 16, 32 and 64 bits."""
    for seed in range(count):
        features = ("weights",) * (seed % 2) + ("available",) * (seed % 3 == 0)
        yield draw(seed, 1 + seed % 7, 2 + seed % 4, features, top=[3, 99, 9000, 10**6, 10**10][seed // 7 % 5])


def sequences(seed, count, n):
    return np.random.default_rng(seed).permuted(np.tile(np.arange(n), (count, 1)), axis=1)


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the public file {name} is not in ../shared/data")
    return SHARED / name
