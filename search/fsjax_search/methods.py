"""The methods of `solve`. Each is a generator of turns, which `Run.take` then takes."""

import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fsjax_kernels.model.rules import (
    COMPLETION_SUMS,
    JOB_MATRICES,
    JOB_TERMS,
    MAKESPAN,
    PLAIN_SHOP,
    TARDINESS_SUMS,
    WHOLE_LINE,
    Rule,
)
from fsjax_search.bounds.makespan.ends import root_ends
from fsjax_search.bounds.makespan.paths import PathLp
from fsjax_search.bounds.shared import Tables
from fsjax_search.heuristics.constructive import first_answer, hamdi_loukil, insert, liu_reeves
from fsjax_search.heuristics.iterated_greedy import IteratedGreedy
from fsjax_search.policy import Policy
from fsjax_search.run import Run, Turn, Turns, whole
from fsjax_search.runtime.clock import Stopped
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.searches.milp import claims_of_highs

_ITERATIONS_WITHOUT_A_BUDGET = 1000
# Our search gets this long to confirm a proof by HiGHS, or so many times as long as HiGHS took if that is longer.
_SECONDS_TO_CONFIRM, _CONFIRMING_OVER_HIGHS = 60, 5


class Method(NamedTuple):
    """One value of `solve`'s argument `method`.

    Attributes:
        rule: its name, and what it is valid for.
        turns: what it runs.
        check: refuses a task that the rule allows but that the method cannot serve, before any work is done.
        takes_any_answer: whether a sequence that it did not find may be its answer. For a paper's method it may not.
        is_brief: whether it ends by itself within seconds.
    """

    rule: Rule
    turns: Callable[[Policy], Turns]
    check: Callable[[Policy], object] = lambda policy: None
    takes_any_answer: bool = False
    is_brief: bool = False


def _searching(name: str, turns: Callable[[Policy], Turns], takes_any_answer: bool = False) -> Method:
    """A method for every line, which refuses a bound that the options name and that does not apply."""
    return Method(Rule("method", name, WHOLE_LINE, JOB_TERMS), turns, lambda policy: policy.bound, takes_any_answer)


def _constructive(name: str, build: Callable[[Run], object], objectives: frozenset[str] = JOB_TERMS) -> Method:
    """A method that builds one sequence by a paper's rule, and stops."""
    return Method(
        Rule("method", name, WHOLE_LINE, objectives), lambda policy: iter([whole(build, policy.run)]), is_brief=True
    )


def _beam(policy: Policy) -> Turns:
    yield from policy.root_bounds()
    yield from policy.guided_beam.doubling()


def _iterated_greedy(policy: Policy) -> Turns:
    run, task = policy.run, policy.run.task
    start = first_answer(run) if task.start is None else task.start
    yield from policy.root_bounds()
    default = UNBOUNDED if run.clock.has_limit else _ITERATIONS_WITHOUT_A_BUDGET
    yield Turn(IteratedGreedy(run, start).search, work=task.options.iterations or default)


def _milp(policy: Policy) -> Turns:
    yield whole(_solve_and_confirm, policy)
    yield from policy.confirmation()


def _solve_and_confirm(policy: Policy) -> None:
    """Run HiGHS. If it claims a proof, our own search gets some time to confirm or refute that."""
    run, incumbent, claim = policy.own_run, policy.own_run.incumbent, -UNBOUNDED

    def is_refuted() -> bool:
        return incumbent.solution is not None and claim > incumbent.upper

    try:
        with closing(claims_of_highs(run, lambda: run.take(policy.root_bounds()))) as claims:
            while not incumbent.proven and claim < incumbent.upper and (latest := next(claims, None)) is not None:
                claim = max(claim, latest)
        if claim >= incumbent.upper and not is_refuted():
            seconds = max(_SECONDS_TO_CONFIRM, _CONFIRMING_OVER_HIGHS * run.clock.seconds)
            with suppress(Stopped):
                hurried = Policy(replace(run, clock=run.clock.within(seconds)))
                hurried.own_run.take(hurried.confirmation())
            if not incumbent.proven and not is_refuted():
                run.clock.check()
                warnings.warn(f"this proof rests on HiGHS: ours could not confirm it in {seconds:.0f} s", stacklevel=2)
                incumbent.raise_bound(claim)
    except Stopped:
        if not is_refuted():
            incumbent.raise_bound(min(claim, incumbent.upper - 1))
        raise


def _frieze_yadegar(policy: Policy) -> Turns:
    """Each programme on the way to the bound "path-lp" gives a sequence."""
    # HiGHS takes a good part of a second to load.
    from fsjax_search.lp.path_programme import offer_assignments

    run = policy.own_run
    yield whole(offer_assignments, run.task.shop, root_ends(Tables(run.task, run.clock)), run.incumbent, run.clock)


def _check_frieze_yadegar(policy: Policy) -> None:
    if (reason := PathLp(policy.bounds.tables).shortfall()) is not None:
        raise METHODS["frieze-yadegar"].rule.refusal(reason)


# The model has its own rows for each of these. It lets jobs wait, so it cannot keep them at their earliest starts.
_MILP_OBJECTIVES = MAKESPAN | COMPLETION_SUMS | {"max-lateness", "tardiness", "earliness-tardiness"}

METHODS = {
    method.rule.name: method
    for method in (
        _searching("auto", Policy.auto, takes_any_answer=True),
        _searching("branch-and-bound", Policy.branch_and_bound, takes_any_answer=True),
        _searching("beam", _beam),
        _searching("iterated-greedy", _iterated_greedy),
        _constructive("neh", partial(insert, "neh")),
        _constructive("rajendran-ziegler", partial(insert, "rajendran-ziegler")),
        _constructive("liu-reeves", liu_reeves),
        _constructive("liu-reeves-descent", partial(liu_reeves, then_descend=True)),
        _constructive("edd", partial(hamdi_loukil, "edd"), TARDINESS_SUMS | {"max-lateness", "late-jobs"}),
        _constructive("sspt", partial(hamdi_loukil, "sspt")),
        Method(Rule("method", "milp", JOB_MATRICES, _MILP_OBJECTIVES), _milp),
        Method(Rule("method", "frieze-yadegar", PLAIN_SHOP, MAKESPAN), _frieze_yadegar, _check_frieze_yadegar),
    )
}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"unknown method {name!r}: choose from {', '.join(METHODS)}")
    return METHODS[name]
