"""A sequence and a bound that need no compilation, so that even the shortest run has both."""

import numpy as np

from fsjax._core.model import Model
from fsjax._core.objectives import value_of
from fsjax._solving.problem import Problem
from fsjax._util.numbers import Ints
from fsjax_kernels.model.rules import JOB_TERMS, WHOLE_LINE, Rule
from fsjax_search.runtime.incumbent import UNBOUNDED

INSTANT_BOUND = Rule("bound", "before any search", WHOLE_LINE, JOB_TERMS)


def _earliest_completions(model: Model) -> Ints:
    earliest: Ints = model.release[:, 0] + model.processing.sum(axis=1) + model.min_lag.sum(axis=1)
    return earliest


def instant_bound(problem: Problem) -> int:
    """The value if no job waited for another. For the makespan, also a machine's load with its least head and tail.

    Both leave out constraints, which can only make jobs complete sooner.
    """
    if INSTANT_BOUND.unsupported(problem.features, problem.objective.name):
        return -UNBOUNDED
    model = problem.model
    # A job may complete later than this, so only the part of its cost that rises with time counts.
    rising = problem.objective._replace(term=problem.objective.rising_term or problem.objective.term)
    bound = value_of(rising, model, _earliest_completions(model).tolist())
    if problem.name != "makespan":
        return bound
    ends = np.cumsum(model.processing, axis=1)
    heads, tails = ends - model.processing, ends[:, -1:] - ends
    return max(bound, int((heads.min(axis=0) + model.processing.sum(axis=0) + tails.min(axis=0)).max()))


def instant_sequence(problem: Problem) -> Ints:
    """The jobs by due date, or else by earliest completion over weight."""
    if problem.objective.due_dates and problem.model.due is not None:
        return np.argsort(problem.model.due, kind="stable")
    earliest, weights = _earliest_completions(problem.model), problem.model.weights
    return np.argsort(np.divide(earliest, weights, out=np.full(len(weights), np.inf), where=weights > 0), kind="stable")


def instant_floor_bound(problem: Problem) -> int:
    """The value if every job took no time. It is what a floor reports if its first real bound finds no schedule."""
    rising = problem.objective._replace(term=problem.objective.rising_term or problem.objective.term)
    return value_of(rising, problem.model, problem.model.release[:, 0].tolist())
