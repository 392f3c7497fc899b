"""Random instances against enumeration: `python benchmarks/soak.py [CASES] [SEED] [RULE ...]`.

It exits with 1 on a disagreement. Names of bounds or methods, such as `milp lp`, restrict it to those.

A *family* is a mix of features, an objective and a size of times. Its instances share their compiled kernels. A *case*
is one of its instances with one bound or method that declares the mix, so whatever is declared later is soaked too.
"""

import math
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import fsjax
from fsjax._solving.problem import Problem
from fsjax_kernels.model.objectives import OBJECTIVES
from fsjax_kernels.model.rules import Feature, Rule
from fsjax_search.bounds.table import BOUNDS
from fsjax_search.methods import METHODS
from instances import best_completions, goal_arguments, possible, with_features

# A family takes half a minute to compile, so it gets many cases. A short run is still spread over several families.
CASES_PER_FAMILY, LEAST_FAMILIES = 834, 6
# The largest times: ties and zeros, each integer type, both sides of the safe range of HiGHS, and the limit.
TOPS = 2, 20, 300, 10**3, 10**5, 10**7, 10**9, 10**12
# Each heuristic takes seconds to compile, so a family tries only so many of them.
HEURISTICS_PER_FAMILY = 2
# In this share of the families, searches begin with a random prefix. Each length would take kernels of its own.
PREFIX_SHARE, PREFIX_LENGTH = 0.25, 2
EXACT_METHODS = "auto", "branch-and-bound", "beam", "milp"

# Instances that once got a false proof. Random ones seldom find the same fault, but those near them do.
ONCE_FAILED: list[tuple[str, dict[str, Any]]] = [
    (
        "tardiness",
        {
            "processing": [
                [8656048, 913591, 1914035],
                [2525979, 1934558, 8546927],
                [9271813, 6209728, 420257],
                [1004039, 3543483, 4620020],
                [6626430, 5109880, 2824408],
                [1703882, 7375113, 7835489],
            ],
            "weights": [1, 1, 3, 2, 5, 3],
            "due": [24110316, 24446761, 31989367, 29444219, 16197307, 34277473],
        },
    )
]


class Family(NamedTuple):
    objective: str
    instances: Iterator[dict[str, Any]]
    has_prefixes: bool = False


def near(data: dict[str, Any], rng: random.Random) -> Iterator[dict[str, Any]]:
    """`data` itself, and then copies with every time moved by up to a share that is drawn for each."""
    yield data
    while True:
        share, times = 10 ** rng.uniform(-7, -1), data.keys() - {"weights"}
        noise = np.random.default_rng(rng.getrandbits(32))
        moved = {
            key: np.multiply(data[key], 1 + noise.uniform(-share, share, np.shape(data[key]))) for key in sorted(times)
        }
        yield data | {key: values.astype(int).tolist() for key, values in moved.items()}


def alike(instances: Iterator[dict[str, Any]], objective: str) -> Iterator[dict[str, Any]]:
    """Those that need the same kernels as the commonest of the first few: the same layout, types and total weight."""

    def kind(data: dict[str, Any]) -> Any:
        leaves, layout = jax.tree.flatten(shop := Problem(fsjax.Instance(**data), **goal_arguments(objective)).shop)
        stages = -(-int(np.asarray(shop.jobs.weight).sum()) // shop.num_jobs)
        return layout, tuple((leaf.shape, leaf.dtype) for leaf in leaves), stages

    wanted = Counter(map(kind, islice(instances, 20))).most_common(1)[0][0]
    yield from (data for data in instances if kind(data) == wanted)


def families(seed: int) -> Iterator[Family]:
    rng = random.Random(seed)
    for objective, data in ONCE_FAILED:
        yield Family(objective, near(data, rng))
    tops = cycle(rng.sample(TOPS, len(TOPS)))
    while True:
        for objective, top in zip(rng.sample(list(OBJECTIVES), len(OBJECTIVES)), tops, strict=False):
            share = rng.choice([0.15, 0.5, 0.8])
            drawn = {each for each in Feature if rng.random() < (0.8 if each == Feature.INEXACT_LAGS else share)}
            features, first = possible(drawn & METHODS["auto"].rule.features, objective), rng.getrandbits(30)
            instances = (with_features(features, each, low=0, high=top) for each in range(first, 2**31))
            # Idle time cannot be planned after a prefix.
            has_prefixes = objective != "earliness-tardiness" and rng.random() < PREFIX_SHARE
            yield Family(objective, alike(instances, objective), has_prefixes)


def rules_for(problem: Problem, heuristics: Sequence[str], only: Sequence[str]) -> list[Rule]:
    methods = [method.rule for name, method in METHODS.items() if name in (*EXACT_METHODS, *heuristics, *only)]
    rules = [rule for rule in (*(bound.rule for bound in BOUNDS), *methods) if not only or rule.name in only]
    return [rule for rule in rules if rule.unsupported(problem.features, problem.objective.name) is None]


def disagreement(
    rule: Rule, instance: fsjax.Instance, family: Family, best: dict[Any, int], rng: random.Random
) -> str | None:
    """What is wrong with the rule's answers, if anything. `best` is the best value that each prefix leads to."""
    goal, optimum = goal_arguments(family.objective), best[()]
    options: dict[str, Any] = {"first_pass_width": rng.choice([0, 0, 1]), "dominance": rng.random() < 0.8}
    if rule.kind == "bound":
        prefixes = [(), *rng.sample(list(best), min(len(best), 7))]
        bounds = fsjax.lower_bound(instance, prefixes, **goal, bound=rule.name).tolist()
        if wrong := [prefix for prefix, bound in zip(prefixes, bounds, strict=True) if bound > best[prefix]]:
            return f"the bound of the prefix {wrong[0]} is too high"
        options["bound"] = rule.name
    if rule.name == "iterated-greedy":
        options["iterations"] = 2
    method = "branch-and-bound" if rule.kind == "bound" else rule.name
    if family.has_prefixes:
        goal["prefix"] = rng.choice([each for each in best if len(each) == PREFIX_LENGTH])
        optimum = best[goal["prefix"]]
    # Just above the optimum, an upper bound leaves a bound or a pruning rule no room for error.
    upper = optimum + 1 if method == "branch-and-bound" and rng.random() < 0.5 else None
    result = fsjax.solve(instance, **goal, method=method, upper_bound=upper, options=fsjax.Options(**options))
    if result.sequence is None or not result.lower_bound <= optimum <= result.value == best[tuple(result.sequence)]:
        found = f"{result.status} at {result.value} with the bound {result.lower_bound}"
        return f"{found}, but the optimum after the prefix {result.prefix} is {optimum}"
    if tuple(result.sequence[: len(prefix := goal.get("prefix", ()))]) != prefix:
        return f"its sequence does not begin with the prefix {prefix}"
    if result.status != "optimal" and method in EXACT_METHODS:
        return "it ended without a proof"
    return None


def soak(family: Family, count: int, rng: random.Random, only: Sequence[str] = ()) -> Iterator[str | None]:
    """The outcome of each of `count` cases, or of fewer if none of the rules named in `only` applies."""
    heuristics = rng.sample([name for name in METHODS if name not in EXACT_METHODS], HEURISTICS_PER_FAMILY)

    def cases() -> Iterator[str | None]:
        for data in family.instances:
            instance = fsjax.Instance(**data)
            if not (rules := rules_for(Problem(instance, **goal_arguments(family.objective)), heuristics, only)):
                return
            best = best_completions(data, family.objective)
            for rule in rules:
                try:
                    fault = disagreement(rule, instance, family, best, rng)
                except (ValueError, RuntimeError) as error:
                    fault = repr(error)
                yield fault and f"{rule.kind} {rule.name}, {family.objective}: {fault}. The instance is {data}"

    return islice(cases(), count)


def main(cases: int = 10_000, seed: int = 0, only: Sequence[str] = ()) -> None:
    if unknown := set(only) - {*METHODS, *(bound.rule.name for bound in BOUNDS)}:
        sys.exit(f"{unknown.pop()} is neither a bound nor a method")
    started, rng, done, faults = time.monotonic(), random.Random(seed), 0, 0
    share, drawn = min(CASES_PER_FAMILY, math.ceil(cases / LEAST_FAMILIES)), families(seed)
    while done < cases:
        for fault in soak(next(drawn), min(share, cases - done), rng, only):
            done, faults = done + 1, faults + (fault is not None)
            if fault is not None:
                print(fault, flush=True)
        # Each compiled kernel maps memory, and a process may hold only so many mappings.
        jax.clear_caches()
        print(f"{done:,} cases, {faults} disagreements, {time.monotonic() - started:.0f} s", flush=True)
    sys.exit(faults > 0)


if __name__ == "__main__":
    # These shops are small, but must run the narrow integers that large ones do.
    with patch.multiple("fsjax._solving.problem", MOST_JOBS_IN_WIDE_FORM=0, MOST_OPERATIONS_IN_WIDE_FORM=0):
        main(*map(int, sys.argv[1:3]), only=sys.argv[3:])
