"""Hamdi and Loukil's positional model, on HiGHS.

HiGHS works in floats, and has had bugs that prove a wrong optimum. So its sequences are valued again in integers, and
its bound is only a claim, which `methods` has our own search confirm. Outside the safe range it is not even that.
"""

import math
from collections.abc import Callable, Generator
from contextlib import closing

from fsjax_search.lp.stopping import in_own_process
from fsjax_search.run import Run
from fsjax_search.runtime.incumbent import UNBOUNDED

# The safe range: the model's horizon times the largest weight, in steps. HiGHS's loosest tolerance is 10^−6, which is
# then a tenth of a step. Without scaling, HiGHS has given false proofs at some 10^9.
SAFE_RANGE = 10**5
# In steps. HiGHS stops at the gap, and its bound is lowered by the margin. Together they must stay below one step.
_GAP, _MARGIN = 0.4, 0.5
# Up to so many entries, which is about 8 jobs on 5 machines, HiGHS calls back often enough to stop it that way.
_MOST_ENTRIES_HERE = 1000


def claims_of_highs(run: Run, bound_otherwise: Callable[[], None]) -> Generator[int, None, None]:
    """Give the incumbent the sequences that HiGHS finds, and yield HiGHS's bound after each of its reports.

    Outside the safe range no bound is claimed, so `bound_otherwise` is called first.
    """
    # HiGHS takes a good part of a second to load.
    from fsjax_search.lp.highs import branch_and_cut
    from fsjax_search.lp.positional_model import whole_model

    task, incumbent, clock = run.task, run.incumbent, run.clock
    model = whole_model(task.shop, task.objective, clock.check)
    is_safe = model.horizon * max(*model.costs, 1) <= SAFE_RANGE
    if not is_safe:
        bound_otherwise()
    matrices, _, unit = model.scaled()
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": _GAP / unit, "random_seed": task.seed % 2**31}
    arguments = matrices, model.integral, options | {"time_limit": max(clock.seconds_left, 0.0)}
    is_small = len(matrices.values) <= _MOST_ENTRIES_HERE
    reports = branch_and_cut(*arguments) if is_small else in_own_process(clock.check, branch_and_cut, *arguments)
    with closing(reports):
        for chosen, bound, nodes in reports:
            incumbent.nodes = max(nodes, incumbent.nodes)
            if chosen is not None and (sequence := model.sequence(chosen)) is not None:
                incumbent.offer_unvalued(sequence)
            yield math.ceil(bound * unit - _MARGIN) if is_safe and math.isfinite(bound) else -UNBOUNDED
            clock.check()
