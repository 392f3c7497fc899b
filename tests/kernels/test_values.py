"""The public kernels that score sequences, against the reference: every objective, with padding, from traced arrays."""

import random

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax import kernels
from instances import MIXES, mostly_thorough, of_mix, sequences, with_due_dates

OBJECTIVES = "makespan", "flowtime", "tardiness", "max-lateness", "completion", "late-jobs", "earliness-tardiness"
FULLEST = [list(MIXES).index(mix) for mix in ("everything", "the whole line")]
STATIC = "blocking", "buffer"


def padded(seed, count, n, length):
    """Sequences of some jobs, with −1 anywhere between them. None is empty, and none holds the job beside it."""
    rng, rows, jobs = random.Random(seed), [], []
    for _ in range(count):
        job, *row = rng.sample(range(n), rng.randint(min(2, n), n))
        while len(row) < length:
            row.insert(rng.randint(0, len(row)), -1)
        rows.append(row)
        jobs.append(job)
    return np.array(rows), np.array(jobs)


def present(row):
    return [int(job) for job in row if job >= 0]


def value(data, row, objective):
    """The reference counts every job's term, so it gets the completion times of just those in the row."""
    return reference.cost(data, reference.run(data, present(row))[1], objective)


def dated(mix, seed=1):
    return with_due_dates(of_mix(mix, 2)[1], seed)


def as_arrays(data):
    """What is traced, and what is not."""
    arrays = {name: entries for name, entries in data.items() if name not in STATIC}
    if "max_lag" in arrays:
        lags = np.array(arrays["max_lag"], object)
        arrays["max_lag"] = np.where(np.equal(lags, None), np.iinfo(np.int32).max, lags)
    static = {name: data[name] for name in STATIC if name in data}
    return {name: np.array(entries, np.int32) for name, entries in arrays.items()}, static


@pytest.mark.parametrize("mix", mostly_thorough([mix for mix in MIXES if MIXES[mix][0] > 1], 0))
@pytest.mark.parametrize("objective", mostly_thorough(OBJECTIVES, 0, 1))
def test_values_and_insertions_equal_the_reference(mix, objective):
    check_values_and_insertions(mix, objective)


@pytest.mark.parametrize(
    ("mix", "objective"),
    [("everything", "makespan"), ("changeovers alone", "makespan"), ("the whole line", "makespan")],
)
def test_values_and_insertions_with_many_features(mix, objective):
    check_values_and_insertions(mix, objective)


def check_values_and_insertions(mix, objective):
    data = dated(mix)
    shop, n = kernels.shop(fsjax.Instance(**data)), len(data["processing"])
    rows, jobs = padded(0, 12, n, n + 1)
    assert kernels.evaluate(shop, rows, objective).tolist() == [value(data, row, objective) for row in rows]
    expected = [
        [value(data, np.insert(row, place, job), objective) for place in range(n + 2)]
        for row, job in zip(rows, jobs, strict=True)
    ]
    assert kernels.insertion_values(shop, rows, jobs, objective).tolist() == expected


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, *FULLEST))
def test_a_shop_from_traced_arrays_equals_the_reference(mix):
    data = dated(mix)
    (arrays, static), n = as_arrays(data), len(data["processing"])
    rows = np.concatenate([sequences(0, 4, n), padded(1, 4, n, n)[0][: 4 * (n > 1)]])

    @jax.jit
    @jax.vmap
    def everything(arrays):
        shop = kernels.shop_from_arrays(**arrays, **static)
        return kernels.completion_times(shop, rows), [kernels.evaluate(shop, rows, name) for name in OBJECTIVES]

    completions, values = everything(jax.tree.map(lambda leaf: np.stack([leaf, leaf]), arrays))
    by_job = [reference.run(data, present(row))[1] for row in rows]
    assert completions[1].tolist() == [[times.get(job, -1) for job in range(n)] for times in by_job]
    for name, found in zip(OBJECTIVES, values, strict=True):
        assert found[1].tolist() == [value(data, row, name) for row in rows], name


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, list(MIXES).index("changeovers alone")))
@pytest.mark.parametrize("scale", mostly_thorough([1, 150, 3000], 0))
def test_large_batches_are_right_whether_or_not_16_bits_hold_their_times(mix, scale):
    data = dated(mix)
    data["processing"] = (np.array(data["processing"]) * scale).tolist()
    shop, n = kernels.shop(fsjax.Instance(**data)), len(data["processing"])
    rows, jobs = padded(2, 7, n, n)
    many, many_jobs = np.tile(rows, (10000, 1)), np.tile(jobs, 10000)
    is_whole = [bool(present(row)) for row in rows]
    found = np.asarray(kernels.evaluate(shop, many, "tardiness")).reshape(-1, 7)
    assert (
        found == [value(data, row, "tardiness") if whole else 0 for row, whole in zip(rows, is_whole, strict=True)]
    ).all()
    places = np.asarray(kernels.insertion_values(shop, many, many_jobs)).reshape(-1, 7, n + 1)
    assert (
        places[:, :, 0] == [value(data, [job, *row], "makespan") for row, job in zip(rows, jobs, strict=True)]
    ).all()


def test_padding_is_no_job_in_any_kernel():
    shop, whole, gaps = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])), [2, 0], [2, -1, 0]
    assert kernels.makespan(shop, gaps) == 20
    assert kernels.weighted_completion(shop, gaps) == 35
    assert (kernels.sequence_matrix(shop, gaps) == kernels.sequence_matrix(shop, whole)).all()
    assert [part.tolist() for part in kernels.append(shop, [1, 2, 3], -1)] == [[1, 2, 3], -1]
    assert kernels.insertion_values(shop, whole, -1).tolist() == [20] * 3
    assert kernels.insertion_values(shop, np.zeros(0, int), 2).tolist() == [15]


def test_a_list_of_instances_counts_in_one_step():
    instances = [fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, last]]) for last in (6, 8.5, 7.25)]
    shops = kernels.shop(instances)
    values = jax.vmap(kernels.makespan, (0, None))(shops, np.arange(3))
    assert (shops.step, values.tolist()) == (0.01, [2900, 3150, 3025])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"processing": np.ones((3, 2))}, "processing must hold integers"),
        ({"processing": np.ones((3, 2), int), "due": [1.5, 2, 3]}, "due must hold integers"),
        ({"processing": np.ones((3, 2), int), "setup": np.ones((2, 3), int)}, r"setup must have the shape \(3, 2\)"),
        ({"processing": np.ones((4, 3, 2), int)}, "use jax.vmap"),
        ({"processing": -np.ones((3, 2), int)}, "negative"),
        ({"processing": np.full((3, 2), 2**29, np.int32)}, "could overflow"),
    ],
)
def test_arrays_that_make_no_shop_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        kernels.shop_from_arrays(**arguments)


def test_an_objective_needs_a_known_name_and_its_due_dates():
    shop = kernels.shop(fsjax.Instance([[1, 2], [3, 4]]))
    with pytest.raises(ValueError, match="needs due dates"):
        kernels.evaluate(shop, [0, 1], "tardiness")
    with pytest.raises(ValueError, match="choose from makespan"):
        kernels.insertion_values(shop, [0], 1, "span")
