"""The exact search against enumeration."""

import pytest

import fsjax
from fsjax import Options
from instances import draw, each_case, each_mix, mostly_thorough, of_any_mix, of_mix
from proofs import check_optimal


@each_case
@pytest.mark.parametrize("objective", ["makespan", "completion", "flowtime"])
@pytest.mark.thorough
def test_cases(case, objective):
    check_optimal(case["instance"], objective, case["optima"][objective])


@each_mix
@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "flowtime"], 0))
def test_mixes(mix, objective):
    for data in of_mix(mix, 12):
        check_optimal(data, objective)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["makespan", "completion"])
@pytest.mark.thorough
def test_random_mixes(seed, objective):
    check_optimal(of_any_mix(seed), objective)


@pytest.mark.parametrize("bound", ["trivial", "machine", "maxplus-assignment", "maxplus", "maxplus-joint"])
@pytest.mark.parametrize(
    "tuning",
    mostly_thorough(
        [{"first_pass_width": 2}, {"first_pass_width": 1, "dominance": False, "batch_size": 1, "machines": [0, 3]}], 0
    ),
    ids=["breadth-first", "depth-first"],
)
def test_every_bound_and_order_gives_the_optimum(bound, tuning):
    for data in of_mix("everything", 3):
        check_optimal(data, "flowtime", options=Options(bound=bound, **tuning))


@pytest.mark.thorough
def test_stronger_bounds_and_dominance_expand_fewer_nodes():
    data = draw(2, 10, 4, top=99)
    best = fsjax.solve(fsjax.Instance(**data), "flowtime").value

    def nodes(**tuning):
        options = Options(first_pass_width=0, **tuning)
        result = fsjax.solve(
            fsjax.Instance(**data), "flowtime", method="branch-and-bound", upper_bound=best, options=options
        )
        assert (result.status, result.value, result.sequence, result.lower_bound) == ("cutoff", None, None, best)
        return result.nodes

    names = ("machine", "maxplus-assignment", "maxplus", "maxplus-joint")
    counts = [nodes(bound=name, dominance=False) for name in names]
    assert counts[0] > counts[1] >= counts[2] > counts[3]
    assert nodes(bound="machine") < counts[0]


@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "completion"], 0))
@pytest.mark.parametrize("top", mostly_thorough([2**12, 2**13, 2**15, 2**24, 2**29, 2**31, 2**50], 5))
def test_times_around_the_edges_of_each_type(top, objective):
    for seed in range(3):
        check_optimal(draw(seed, 4, 2, ("weights",), top=top), objective)


def test_ta001_is_proven_on_the_kernels(compiled):
    """Left to choose its bound, the search proves it in NumPy."""
    data = {"processing": fsjax.read("ta001").processing.tolist()}
    assert check_optimal(data, "flowtime", 14033, options=Options(bound="maxplus-joint")).nodes > 0
    assert {"jit(grow)", "jit(dominated)"} <= set(compiled)
