"""The check that every exact search must pass."""

import fsjax
import reference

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
