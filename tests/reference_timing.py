"""Earliness and tardiness with idle time, as a linear programme straight from the model's inequalities."""

from itertools import permutations

import numpy as np
from scipy.optimize import linprog

import reference
from reference import entry


def inequalities(data, sequence, starts, one):
    """Expressions that must not be negative, in `starts` [job][machine] and the constant `one`."""
    m, times = reference.sizes(data)[1], data["processing"]
    scaled = data | {"processing": [[time * one for time in row] for row in times]}
    front = [time * one for time in reference.first_front(data)]
    for job in sequence:
        own = starts[job]
        for k in range(m):
            yield own[k] - front[k] - entry(data, "setup", job, k) * one
            yield own[k] - entry(data, "release", job, k) * one
        for k in range(m - 1):
            lag = own[k + 1] - own[k] - times[job][k] * one
            yield lag - entry(data, "min_lag", job, k) * one
            if (most := entry(data, "max_lag", job, k, None)) is not None:
                yield most * one - lag
        front = [reference.leaves(scaled, job, own, k) + entry(data, "removal", job, k) * one for k in range(m)]


def value(data, sequence):
    n, m = reference.sizes(data)
    unit = np.eye(n * m + n + 1)
    starts, off_time, one = unit[: n * m].reshape(n, m, -1), unit[n * m : -1], unit[-1]
    rows = list(inequalities(data, sequence, starts, one))
    for job in sequence:
        lateness = starts[job, -1] + (data["processing"][job][-1] - data["due"][job]) * one
        rows += [off_time[job] - lateness, off_time[job] + lateness]
    rows, costs = np.array(rows), sum(reference.weight(data, job) * off_time[job] for job in sequence)
    return round(linprog(costs[:-1], -rows[:, :-1], rows[:, -1]).fun)


def best_completions(data):
    """For every prefix, the best value of a sequence that starts with it."""
    best = {}
    for order in permutations(range(reference.sizes(data)[0])):
        cost = value(data, order)
        for length in range(len(order) + 1):
            best[order[:length]] = min(cost, best.get(order[:length], cost))
    return best
