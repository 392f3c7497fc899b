"""The check that every exact search must pass, and a way into the search layer."""

import fsjax
import reference
from fsjax._solving.problem import Problem
from fsjax_search.policy import Policy
from fsjax_search.run import Run

# Without the first pass, which on small instances is a proof by itself.
BARE = fsjax.Options(first_pass_width=0)


def check_optimal(data, objective, best=None, **arguments):
    result = fsjax.solve(
        fsjax.Instance(**data), objective, **{"method": "branch-and-bound", "options": BARE} | arguments
    )
    best = reference.optimum(data, objective) if best is None else best
    assert (result.status, result.value, result.lower_bound, result.gap) == ("optimal", best, best, 0)
    assert reference.value(data, result.sequence.tolist(), objective) == best
    return result


def policy_for(instance, objective="makespan", earliest_start=False, *, options=None, **state):
    """The policy of a run that has not begun. `state` has further fields of the run."""
    return Policy(Run(Problem(instance, objective, earliest_start).task(options), **state))
