"""The generators give the classes that the papers describe."""

import numpy as np
import pytest

import fsjax
from commands import fsjax_command


def span(values):
    return values.min(), values.max()


def test_each_class_covers_its_papers_ranges():
    size = {"jobs": 300, "machines": 10}
    lags, setups = fsjax.generate("vo-lente", **size), fsjax.generate("vo-fouillet-lente", **size, setup_ratio=0.3)
    assert [span(each) for each in (lags.processing, lags.min_lag, lags.weights)] == [(10, 100), (0, 200), (1, 5)]
    assert lags.max_lag.max() == 300 and not fsjax.generate("vo-lente", lags="no-wait").max_lag.any()
    assert [span(setups.processing), span(setups.setup)] == [(1, 100), (0, 30)]
    assert span(fsjax.generate("frieze-yadegar", **size, low=0, high=10).processing) == (0, 10)
    due = fsjax.generate("hamdi-loukil", **size, tardiness=0.6, due_range=0.75)
    assert [span(due.processing), span(due.min_lag)] == [(20, 50), (0, 100)] and (due.min_lag == due.max_lag).all()
    assert span(due.due / due.processing.sum(axis=0).max()) == pytest.approx((0.025, 0.785), abs=0.02)


def test_taillards_seeds_give_his_jobs():
    first_ten = fsjax.generate("aloulou-artigues", seed=873654221)
    assert (first_ten.processing == fsjax.read("ta001").processing[:10]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "other"}, "choose from taillard"),
        ({"seed": 0}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"kind": "vo-lente", "tardiness": 1}, "it has lags, max_weight"),
        ({"kind": "hamdi-loukil", "tardiness": "high"}, "tardiness must be"),
    ],
)
def test_bad_requests_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        fsjax.generate(**arguments)


def share_on_a_line(first, second, third):
    """The share of times at which `second` lies midway between the others, modulo 99. Chance alone gives 3 in 99."""
    return np.isin((first.processing - 2 * second.processing + third.processing) % 99, (98, 0, 1)).mean()


@pytest.mark.parametrize("seed", [1, 2, 873654221])
def test_consecutive_seeds_depend_on_each_other_and_a_count_does_not(seed):
    size = {"jobs": 100, "machines": 10}
    assert share_on_a_line(*(fsjax.generate(**size, seed=seed + step) for step in range(3))) == 1
    assert share_on_a_line(*fsjax.generate(**size, seed=seed, count=3)) < 0.06
    assert share_on_a_line(*(fsjax.generate(**size, seed=seed + step, count=1)[0] for step in range(3))) < 0.06


def test_a_larger_count_extends_a_smaller_and_neighbouring_seeds_share_nothing():
    first, second = fsjax.generate(count=30), fsjax.generate(count=30, seed=2)
    assert fsjax.generate(count=4) == first[:4]
    assert len({each.name for each in first + second}) == 60
    assert len({each.processing.tobytes() for each in first + second}) == 60


def test_a_seed_that_comes_twice_is_passed_over(monkeypatch):
    monkeypatch.setattr("fsjax._io.generate.MODULUS", 11)
    assert len({each.name for each in fsjax.generate(count=10)}) == 10


def test_the_seed_in_a_name_draws_that_instance_alone():
    arguments = {"jobs": 6, "tardiness": 0.6, "changeover": 9, "skip": 0.2}
    for each in fsjax.generate("hamdi-loukil", count=2, **arguments):
        assert fsjax.generate("hamdi-loukil", seed=int(each.name.split("_")[-1]), **arguments) == each


@pytest.mark.parametrize("count", [0, 2.5, True, "3"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(ValueError, match="count must be a whole number of at least 1"):
        fsjax.generate(count=count)


@pytest.mark.parametrize(("count", "independent"), [(3, True), (3, False), (1, True), (1, False)])
def test_the_command_draws_as_python_does_and_warns_of_consecutive_seeds(count, independent, tmp_path):
    flags = ["--independent"] * independent
    done = fsjax_command("generate", "--seed", 5, "--count", count, *flags, "--output", tmp_path)
    assert done.returncode == 0
    assert "--independent" in done.stderr if count > 1 and not independent else not done.stderr
    consecutive = [fsjax.generate(seed=5 + step) for step in range(count)]
    expected = fsjax.generate(seed=5, count=count) if independent else consecutive
    assert {path.stem: fsjax.read(path) for path in tmp_path.iterdir()} == {each.name: each for each in expected}
