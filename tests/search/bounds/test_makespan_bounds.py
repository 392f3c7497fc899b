"""The makespan's bounds against enumeration, their textbook forms and the positional linear programme."""

import math
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

import fsjax
import reference
from instances import MIXES, draw, mostly_thorough, of_mix


def bounds(data, prefixes, name, **arguments):
    return fsjax.lower_bound(fsjax.Instance(**data), prefixes, bound=name, **arguments)


def positional_relaxation(data, prefix=()):
    """The model with one completion time for each position and machine, with fractional assignments."""
    times = np.array([row for job, row in enumerate(data["processing"]) if job not in prefix])
    (n, m), front = times.shape, reference.run(data, prefix)[2]
    variables = np.eye(n * n + n * m)
    x, end = variables[: n * n].reshape(n, n, -1), variables[n * n :].reshape(n, m, -1)
    start = end - np.einsum("ijv,jk->ikv", x, times)
    rows = [*-start[0], *(end[:-1] - start[1:]).reshape(-1, len(variables))]
    rows += [*(end[:, :-1] - start[:, 1:]).reshape(-1, len(variables))]
    limits = [-time for time in front] + [0] * (len(rows) - m)
    return math.ceil(linprog(end[-1, -1], rows, limits, [*x.sum(axis=0), *x.sum(axis=1)], [1] * 2 * n).fun - 1e-6)


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0, 4, len(MIXES) - 1))
def test_no_classical_bound_passes_the_best_completion_of_any_prefix(mix):
    for data in of_mix(mix, 6):
        best = reference.best_completions(data, "makespan")
        names = ["machine"] * 3 if "skip" in data else ["machine", "job", "two-machine"]
        machine, job, pair = (bounds(data, list(best), name) for name in names)
        assert (np.maximum(job, pair) <= list(best.values())).all() and (machine <= pair).all()


def test_classical_bounds_reach_their_textbook_forms():
    for data in of_mix("plain", 6):
        times = data["processing"]
        heads = [min(sum(row[:k]) for row in times) for k in range(4)]
        tails = [min(sum(row[k + 1 :]) for row in times) for k in range(4)]

        def relaxed(u, v, times=times):
            pair = {"processing": [[row[u], row[v]] for row in times], "min_lag": [[sum(r[u + 1 : v])] for r in times]}
            return min(reference.value(pair, order, "makespan") for order in permutations(range(6)))

        machine = max(heads[k] + sum(row[k] for row in times) + tails[k] for k in range(4))
        job = max(
            heads[k] + sum(times[j][k:]) + sum(min(times[i][k], times[i][-1]) for i in range(6) if i != j)
            for k in range(4)
            for j in range(6)
        )
        pairs = max(heads[u] + relaxed(u, v) + tails[v] for u, v in combinations(range(4), 2))
        assert bounds(data, (), "machine") == machine
        assert bounds(data, (), "job") >= job
        assert bounds(data, (), "two-machine") == max(machine, pairs)


def test_path_bounds_lie_between_the_machine_bound_and_the_relaxation():
    for seed in range(4):
        data, prefixes = draw(seed, 7, 4, ("available",)), [(), (3,), (5, 0), (6, 2, 4, 1, 0, 5)]
        machine, ascent, programme = (bounds(data, prefixes, name) for name in ("machine", "lagrangian", "path-lp"))
        assert programme.tolist() == [positional_relaxation(data, prefix) for prefix in prefixes]
        assert (machine <= ascent).all() and (ascent <= programme).all()


@pytest.mark.thorough
def test_the_lagrangian_bound_holds_for_every_prefix():
    data = draw(1, 5, 4, ("available",), top=2**40)
    best = reference.best_completions(data, "makespan")
    ascent = bounds(data, list(best), "lagrangian")
    assert (ascent <= list(best.values())).all() and (ascent > bounds(data, list(best), "machine")).any()


@pytest.mark.thorough
def test_path_bounds_of_ta001_and_ta021():
    assert fsjax.lower_bound(fsjax.read("ta001"), bound="path-lp") == 1249
    instance = fsjax.read("ta021")
    relaxation = positional_relaxation(instance.to_dict())
    assert fsjax.lower_bound(instance, bound="path-lp") == relaxation
    assert 0.995 * relaxation <= fsjax.lower_bound(instance, bound="lagrangian") <= relaxation


def test_the_path_heuristic_gives_a_sequence_and_the_path_bound():
    instance = fsjax.read("ta001")
    result = fsjax.solve(instance, method="frieze-yadegar")
    assert result.lower_bound == 1249 and 1278 <= result.value < fsjax.evaluate(instance, range(20))


def test_a_bound_outside_its_model_names_those_that_apply():
    blocked = fsjax.read("ta001").replace(blocking="RSb")
    with pytest.raises(
        ValueError, match=r"not support blocking. These do: trivial, machine, job, two-machine, pairs, windows$"
    ):
        fsjax.lower_bound(blocked, bound="path-lp")
    with pytest.raises(ValueError, match="'frieze-yadegar' does not apply: it does not support blocking"):
        fsjax.solve(blocked, method="frieze-yadegar")
