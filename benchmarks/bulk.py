"""Values and bounds in bulk: `python benchmarks/bulk.py [evaluate] [assignment]`."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

import fsjax
from common import best_of, build, header, main, row, run


def random_sequences(count: int, num_jobs: int) -> np.ndarray:
    return np.random.default_rng(0).permuted(np.tile(np.arange(num_jobs), (count, 1)), axis=1)


def evaluate() -> None:
    baseline = build("evaluate")
    header("65,536 makespans", "first call s", "fsjax ms", "evaluate.cpp ms", "speed-up")
    for name in ("ta021", "ta041", "ta081"):
        instance = fsjax.read(name)
        n, m = instance.processing.shape
        call = partial(fsjax.evaluate, instance, random_sequences(65536, n))
        first = best_of(call, 1)[0]
        # In turns, so that a noisy spell hits both.
        rounds = [(best_of(call, 4)[1], run([baseline, n, m, 65536])["seconds"]) for _ in range(10)]
        ours, theirs = np.min(rounds, axis=0)
        row(f"{n}×{m}", first, ours * 1e3, theirs * 1e3, theirs / ours)


def scipy_loop(times: np.ndarray, prefixes: np.ndarray) -> np.ndarray:
    """The same bound with one SciPy call for each prefix and machine. All that can be shared is built once."""
    n, m = times.shape
    ends = times.cumsum(axis=1)
    begins = ends - times
    tails = ends[:, -1:] - begins
    distances = np.zeros((m, n + 1, n + 1))
    for l in range(m):
        pairs = (ends[:, None, l:] - begins[:, l, None, None] + tails[None, :, l:]).max(axis=2)
        distances[l, 0, 1:], distances[l, 1:, 1:] = tails[:, l], pairs - times[:, l, None]
        np.fill_diagonal(distances[l], np.inf)
    front, cost = np.zeros((len(prefixes), m), int), np.zeros(len(prefixes), int)
    for jobs in prefixes.T:
        front = np.maximum.accumulate(front - begins[jobs], axis=1) + ends[jobs]
        cost += front[:, -1]
    left = n - prefixes.shape[1]
    bounds = []
    for prefix, start in zip(prefixes, cost[:, None] + left * front, strict=True):
        is_city = np.ones(n + 1, bool)
        is_city[prefix + 1] = False
        smith = np.arange(left)[::-1] @ np.sort(times[is_city[1:]], axis=0)
        tours = [matrix[linear_sum_assignment(matrix)].sum() for matrix in distances[:, is_city][:, :, is_city]]
        bounds.append((start + smith + tours).max())
    return np.array(bounds)


def assignment() -> None:
    instance = fsjax.read("ta011")
    prefixes = random_sequences(4096, 20)[:, :5]
    bound = partial(fsjax.lower_bound, instance, prefixes, "flowtime", bound="maxplus-assignment")
    loop = partial(scipy_loop, instance.processing, prefixes)
    (first, ours), (_, theirs) = best_of(bound), best_of(loop, 3)
    assert (bound() == loop()).all()
    header("maxplus-assignment", "first call s", "fsjax ms", "SciPy loop ms", "speed-up")
    row("4,096 prefixes, 15 free jobs, 10 machines", first, ours * 1e3, theirs * 1e3, theirs / ours)


if __name__ == "__main__":
    main({"evaluate": evaluate, "assignment": assignment})
