"""The method "frieze-yadegar": each programme on the way to the bound "path-lp" gives a sequence."""

from fsjax_kernels.model.rules import MAKESPAN, PLAIN_SHOP, Rule
from fsjax_search.bounds.makespan.ends import root_ends
from fsjax_search.bounds.makespan.paths import PathLp
from fsjax_search.methods.method import Method
from fsjax_search.task import Task

_RULE = Rule("method", "frieze-yadegar", PLAIN_SHOP, MAKESPAN)


def _check(task: Task) -> None:
    if (reason := task.once(PathLp).shortfall()) is not None:
        raise _RULE.refusal(reason)


def _search(task: Task) -> None:
    # HiGHS takes a good part of a second to load.
    from fsjax_search.lp.path_programme import offer_assignments

    offer_assignments(task.shop, root_ends(task), task.incumbent, task.clock)


FRIEZE_YADEGAR = Method(_RULE, _search, _check)
