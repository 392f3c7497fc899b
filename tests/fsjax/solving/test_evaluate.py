"""`evaluate` and `schedule` against the plain reference."""

import jax
import numpy as np
import pytest

import fsjax
import reference
from instances import EVERYTHING, MIXES, draw, each_case, mostly_thorough, of_any_mix, of_mix, sequences

OBJECTIVES = ("makespan", "completion", "flowtime")


def check(data, count=9, objectives=OBJECTIVES):
    instance, rows = fsjax.Instance(**data), sequences(0, count, len(data["processing"]))
    for objective in objectives:
        expected = [reference.value(data, row, objective) for row in rows.tolist()]
        assert fsjax.evaluate(instance, rows, objective).tolist() == expected
        assert fsjax.evaluate(instance, rows[0], objective) == expected[0]


@each_case
def test_cases(case):
    instance = fsjax.Instance(**case["instance"])
    assert fsjax.schedule(instance, case["sequence"]).start.tolist() == case["earliest_starts"]
    for objective in OBJECTIVES:
        assert fsjax.evaluate(instance, [case["sequence"]], objective).tolist() == [case["values"][objective]]


# The exact search has each constraint alone in `make test`, and scores its sequences with the same kernel.
@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0, 4, len(MIXES) - 1))
def test_mixes(mix):
    for data in of_mix(mix, 8):
        check(data)


@pytest.mark.parametrize("seed", mostly_thorough(range(12), 0, 1, 2))
def test_random_mixes(seed):
    check(of_any_mix(seed), objectives=[OBJECTIVES[seed % 3]])


@pytest.mark.parametrize("total", [255, 256, *(2**bits + step for bits in (15, 31) for step in (-2, -1, 0, 1)), 2**57])
def test_totals_at_the_edges_of_each_type(total):
    check({"processing": [[total - 3, 0], [1, 2]], "max_lag": 1}, objectives=["makespan", "completion"])
    check({"processing": [[total, 0], [0, 0]]}, objectives=["makespan"])


@pytest.mark.parametrize(("n", "m"), [(33, 9), (300, 2), (3, 40)])
def test_large_shapes(n, m):
    check(draw(0, n, m, EVERYTHING, {"blocking": "RCb"}), objectives=["flowtime"])


def test_batches_of_any_length_shape_and_type():
    data = draw(1, 6, 4)
    instance, rows = fsjax.Instance(**data), sequences(0, 40_001, 6)
    expected = {row: reference.value(data, row, "makespan") for row in set(map(tuple, rows.tolist()))}
    values = fsjax.evaluate(instance, rows)
    assert values.tolist() == [expected[row] for row in map(tuple, rows.tolist())]
    for variant in (
        rows[:6].astype(np.int8),
        np.asfortranarray(rows[:6]),
        jax.numpy.array(rows[:6]),
        rows[:6].tolist(),
    ):
        assert fsjax.evaluate(instance, variant).tolist() == values[:6].tolist()
    assert fsjax.evaluate(instance, rows[:6].reshape(2, 3, 6)).shape == (2, 3)
    assert fsjax.evaluate(instance, rows[:0]).shape == (0,)


def test_batches_of_instances():
    every_data = [data for mix in ("plain", "no-wait", "everything") for data in of_mix(mix, 2)]
    rows = sequences(0, 18, 6).reshape(6, 3, 6)
    values = fsjax.evaluate([fsjax.Instance(**data) for data in every_data], rows, "flowtime")
    assert values.tolist() == [
        [reference.value(data, row, "flowtime") for row in own] for data, own in zip(every_data, rows, strict=True)
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([0, 1, 1], "job 1 appears again at position 2"),
        ([0, 2], "lacks job 1"),
        ([[0, 1, 2], [2, 0, 2]], "sequence 1 is no permutation: job 2"),
        ([[0, 1, 2], [0, 1, 258]], "sequence 1 has job 258 at position 2"),
        ([[0, 1, 2], [-1, 1, 0]], "sequence 1 has job -1 at position 0"),
        ([[0, 1, 2], [0, 1]], "sequence 1 has 2 jobs"),
        ([[0, 1]], "the instance has 3"),
        ([[0, 1, 1.5]], "whole job numbers"),
    ],
)
def test_what_is_no_permutation_is_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        fsjax.evaluate(fsjax.Instance([[1, 2]] * 3), rows)


@pytest.mark.parametrize("count", [1, 3, 4])
def test_one_sequence_is_scored_in_every_scenario(count):
    """With three instances of three jobs, the sequence could be mistaken for one job of each."""
    times = np.random.default_rng(0).integers(1, 50, (count, 3, 2))
    scenarios = [{"processing": (each / (1 + index % 2)).tolist()} for index, each in enumerate(times)]
    values = fsjax.evaluate([fsjax.Instance(**data) for data in scenarios], [2, 0, 1], "flowtime")
    assert values.tolist() == [reference.value(data, [2, 0, 1], "flowtime") for data in scenarios]


@pytest.mark.parametrize(
    ("sizes", "sequence", "cause"),
    [
        ([3, 3], [0, 1], "lacks job 2"),
        ([3, 3], [0, 1, 1], "job 1 appears again"),
        ([3, 4], [0, 1, 2], "instances of 3 and of 4 jobs"),
        ([], [0, 1, 2], "list of instances is empty"),
    ],
)
def test_one_sequence_must_fit_every_scenario(sizes, sequence, cause):
    with pytest.raises(ValueError, match=cause):
        fsjax.evaluate([fsjax.generate(jobs=size) for size in sizes], sequence)
