"""Random instances against enumeration: `python benchmarks/soak.py [CASES] [SEED] [RULE ...]`.

It exits with 1 on a disagreement. Names of bounds or methods, such as `milp lp`, restrict it to those.

A *family* is a mix of features, an objective and a size of times. Its instances share their compiled kernels. A *case*
is one of its instances with one bound or method that declares the mix, so whatever is declared later is soaked too.

Where a certificate is possible, each instance also gets the case `certificate`: its proof must verify, and must be
rejected once it claims one step more.

The families come in *rounds*. Each round is a covering array: any two features occur together, each without the other,
and not at all, as far as an instance can have that. Each objective, bound and exact method gets a family too.
"""

import math
import random
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations, cycle, islice, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import fsjax
from forgery import altered
from fsjax._certificates import verifier
from fsjax._certificates.verification import verifiable
from fsjax._solving.problem import Problem
from fsjax_kernels.model.objectives import OBJECTIVES
from fsjax_kernels.model.rules import OF_A_FLOOR, Feature, Rule, Unsupported
from fsjax_search.bounds.table import BOUNDS
from fsjax_search.methods import METHODS
from instances import best_completions, goal_arguments, noticed, with_features

# A family takes half a minute to compile, so it gets many cases. A short run is still spread over a whole round.
CASES_PER_FAMILY = 834
# A round's mixes are chosen from so many random ones.
CANDIDATES = 600
# The largest times: ties and zeros, each integer type, both sides of the safe range of HiGHS, and the limit.
TOPS = 2, 20, 300, 10**3, 10**5, 10**7, 10**9, 10**12
# Each heuristic takes seconds to compile, so a family tries only so many of them.
HEURISTICS_PER_FAMILY = 2
# In this share of the families, searches begin with a random prefix. Each length would take kernels of its own.
PREFIX_SHARE, PREFIX_LENGTH = 0.25, 2
EXACT_METHODS = "auto", "branch-and-bound", "beam", "milp"
CERTIFICATE = "certificate"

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

# A floor has a reference and tests of its own, in tests/search/floor.
FEATURES = [each for each in Feature if each not in OF_A_FLOOR]


class Family(NamedTuple):
    objective: str
    instances: Iterator[dict[str, Any]]
    has_prefixes: bool = False


class Mix(NamedTuple):
    objective: str
    features: frozenset[Feature]

    def covers(self) -> set[Any]:
        """Its objective, the bounds and exact methods that apply, and for each two features whether it has them."""
        rules = (*(bound.rule for bound in BOUNDS), *(METHODS[name].rule for name in EXACT_METHODS))
        applying = (rule for rule in rules if not rule.unsupported(self.features, self.objective))
        return {self.objective, *applying, *combinations([(each.name, each in self.features) for each in FEATURES], 2)}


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


def covering_mixes(rng: random.Random) -> list[Mix]:
    """Few mixes that together cover all that any mix does. The one that adds most is taken, again and again."""

    def mix(features: Iterable[Feature], objective: str) -> Mix:
        return Mix(objective, noticed(features, objective))

    objectives, rules = list(OBJECTIVES), [bound.rule for bound in BOUNDS]
    halves = ({each for each in FEATURES if rng.random() < 0.5} for _ in range(CANDIDATES))
    candidates = [mix(features, rng.choice(objectives)) for features in halves]
    # Few random mixes suit a bound for the plain shop.
    for rule, objective in [(each, goal) for each in rules for goal in sorted(each.objectives)]:
        allowed = [each for each in FEATURES if each in rule.features]
        candidates += [mix(allowed, objective), mix((each for each in allowed if rng.random() < 0.5), objective)]
    # These leave no pair to chance. One objective of each kind is enough to show what is possible.
    kinds = {(goal.due_dates, goal.idles, goal.summed): name for name, goal in OBJECTIVES.items()}
    for pair, objective in product(combinations(FEATURES, 2), kinds.values()):
        candidates += [mix(pair, objective), mix((*pair, Feature.INEXACT_LAGS), objective)]
    covered = {each: each.covers() for each in candidates}
    left, chosen = set().union(*covered.values()), []
    while left:
        chosen.append(max(covered, key=lambda each: len(covered[each] & left)))
        left -= covered[chosen[-1]]
    for each in list(chosen):
        if covered[each] <= set().union(*(covered[other] for other in chosen if other != each)):
            chosen.remove(each)
    return chosen


def rounds(seed: int) -> Iterator[list[Family]]:
    """The first one begins with the instances that once failed."""
    rng = random.Random(seed)
    tops = cycle(rng.sample(TOPS, len(TOPS)))

    def family(mix: Mix) -> Family:
        first, top = rng.getrandbits(30), next(tops)
        instances = (with_features(mix.features, each, low=0, high=top) for each in range(first, 2**31))
        # Idle time cannot be planned after a prefix.
        has_prefixes = mix.objective != "earliness-tardiness" and rng.random() < PREFIX_SHARE
        return Family(mix.objective, alike(instances, mix.objective), has_prefixes)

    yield [*(Family(goal, near(data, rng)) for goal, data in ONCE_FAILED), *map(family, covering_mixes(rng))]
    while True:
        yield list(map(family, covering_mixes(rng)))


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


def flaw_of_certificate(instance: fsjax.Instance, objective: str, optimum: int, rng: random.Random) -> str | None:
    """What is wrong with the certificate of the optimum, or with how the verifier judges it, if anything."""
    options = rng.choice([fsjax.Options(), fsjax.Options(bound="windows", first_pass_width=0)])
    with TemporaryDirectory() as folder:
        path = Path(folder) / "proof.cert"
        try:
            fsjax.solve(instance, objective, certificate=path, options=options)
        except Unsupported:
            # The windows need some weight, and sums that fit.
            fsjax.solve(instance, objective, certificate=path)
        if (known := fsjax.verify(instance, path)).lower_bound != optimum or known.value != optimum:
            return f"{known}, but the optimum is {optimum}"
        if fsjax.verify(instance, altered(path, lower_bound=optimum + 1, sequence=None)):
            return f"a claim above the optimum of {optimum} is verified"
    return None


def can_certify(instance: fsjax.Instance, objective: str) -> bool:
    try:
        verifier.Shop(verifiable(instance), objective)
    except ValueError:
        return False
    return True


def soak(family: Family, count: int, rng: random.Random, only: Sequence[str] = ()) -> Iterator[str | None]:
    """The outcome of each of `count` cases, or of fewer if none of the rules named in `only` applies."""
    heuristics = rng.sample([name for name in METHODS if name not in EXACT_METHODS], HEURISTICS_PER_FAMILY)

    def cases() -> Iterator[str | None]:
        for data in family.instances:
            instance = fsjax.Instance(**data)
            rules = rules_for(Problem(instance, **goal_arguments(family.objective)), heuristics, only)
            certifies = (not only or CERTIFICATE in only) and can_certify(instance, family.objective)
            if not (rules or certifies):
                return
            best = best_completions(data, family.objective)
            checks = {f"{rule.kind} {rule.name}": partial(disagreement, rule, instance, family, best) for rule in rules}
            if certifies:
                checks[CERTIFICATE] = partial(flaw_of_certificate, instance, family.objective, best[()])
            for name, check in checks.items():
                try:
                    fault = check(rng)
                except (ValueError, RuntimeError) as error:
                    fault = repr(error)
                yield fault and f"{name}, {family.objective}: {fault}. The instance is {data}"

    return islice(cases(), count)


def main(cases: int = 10_000, seed: int = 0, only: Sequence[str] = ()) -> None:
    if unknown := set(only) - {CERTIFICATE, *METHODS, *(bound.rule.name for bound in BOUNDS)}:
        sys.exit(f"{unknown.pop()} is neither a bound nor a method")
    started, rng, done, faults = time.monotonic(), random.Random(seed), 0, 0
    drawn, waiting = rounds(seed), list[Family]()
    while done < cases:
        waiting = waiting or next(drawn)
        share = min(CASES_PER_FAMILY, math.ceil((cases - done) / len(waiting)))
        for fault in soak(waiting.pop(0), share, rng, only):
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
