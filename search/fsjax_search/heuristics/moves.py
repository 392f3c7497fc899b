"""Local search on one sequence, in kernel calls that are short enough for the clock to stop it.

A move takes one job to its best position, by an insertion or by a swap. A pass makes one move for each of some jobs.
"""

from collections.abc import Set
from typing import Any

import numpy as np
from jax import Array

from fsjax_kernels.core.routines import routine
from fsjax_kernels.heuristics.local_search import Ties, best_moves, stay
from fsjax_kernels.heuristics.neighbourhoods import FAST_INSERTIONS, INSERTIONS, SWAPS, Neighbourhood, line_up
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.rules import JOB_MATRICES, MAKESPAN, Feature, Rule
from fsjax_kernels.model.shop import Shop
from fsjax_search.run import Run
from fsjax_search.runtime.common_sizes import parked
from fsjax_search.runtime.device import Ints, chunks, compiled, padded, to_host

# Taillard's acceleration values all insertions of a job from the fronts before it and the backs after it.
# It needs what `REVERSAL` in the two-ended tree needs: a makespan that is front ⊗ T_j ⊗ back. A changeover
# depends on one neighbour only, so it can be added between the three.
FAST_INSERTION = Rule("neighbourhood", "fast insertion", JOB_MATRICES | {Feature.CHANGEOVERS}, MAKESPAN)

# Some 50 ms, where one sweep over a sequence counts as n (m + 4) units of work. The 4 stands for fixed costs.
_WORK_PER_CALL = 2**25
_MACHINE_OVERHEAD = 4
# A fast insertion counts as a fixed number of sweeps. Any other move evaluates n neighbours, one in each lane,
# so it counts as a sweep for each vector of them, and a few more.
_SWEEPS_OF_FAST_INSERTION = 4
_NEIGHBOURS_PER_SWEEP, _EXTRA_SWEEPS = 16, 2


def insertions_for(features: Set[Feature], objective: Objective) -> Neighbourhood:
    """The fast insertions where they are valid. Otherwise each neighbour is evaluated from its start."""
    return INSERTIONS if FAST_INSERTION.unsupported(features, objective.name) else FAST_INSERTIONS


def one_pass(
    shop: Shop,
    objective: Objective,
    order: Array,
    jobs: Array,
    lengths: Array,
    count: Array,
    ties: Ties,
    moves: Neighbourhood,
) -> tuple[Array, Array]:
    """`best_moves` for a single sequence.

    Args:
        shop: the instance.
        objective: what to minimise.
        order: [n], the sequence.
        jobs: [K], the jobs to move, in turn.
        lengths: [K], how many leading positions each may choose from.
        count: [], how many of the K moves to make. It must be at least 1.
        ties: chooses among equally good positions.
        moves: insertions or swaps.

    Returns:
        The new sequence [n], and the value [] of the positions that the last move chose from.
    """
    lineup = line_up(shop, order[:, None])
    lineup, value = best_moves(shop, objective, lineup, jobs[:, None], lengths, count, ties, moves)
    return lineup.order[:, 0], value[0]


_one_pass = compiled(routine(one_pass), "objective", "ties", "moves")


def _pass_on_host(*arguments: Any, **static: Any) -> Any:
    return to_host(_one_pass(*arguments, **static))


def job_type(shop: Shop) -> Any:
    """The narrowest dtype that the local search uses for jobs and positions. Its largest value stands for infinity."""
    return np.int16 if shop.num_jobs < 2**15 - 1 else np.int32


def moves_per_call(shop: Shop, moves: Neighbourhood) -> int:
    """How many moves one kernel call makes.

    The work is estimated from the sizes rather than timed, so that a seed gives the same result on any computer.
    """
    n, m = shop.num_jobs, shop.num_machines
    vectors = _SWEEPS_OF_FAST_INSERTION if moves == FAST_INSERTIONS else n // _NEIGHBOURS_PER_SWEEP + _EXTRA_SWEEPS
    return max(1, _WORK_PER_CALL // (n * (m + _MACHINE_OVERHEAD) * vectors))


def move_each(run: Run, order: Ints, jobs: Ints, lengths: Ints, ties: Ties, swap: bool = False) -> tuple[Ints, int]:
    """`one_pass` from the host, cut into short calls. It returns the new sequence [n] and its value.

    Each of `jobs` [K] in turn goes to the best of the first `lengths` [K] positions of `order` [n]. It gets there
    by an insertion, or with `swap` by changing places with another job.
    """
    shop, objective, clock = run.task.shop, run.task.objective, run.clock
    moves = SWAPS if swap else insertions_for(run.task.features, objective)
    n, dtype = shop.num_jobs, job_type(shop)
    order = parked(order, n)
    for part in chunks(len(jobs), moves_per_call(shop, moves)):
        arrays = order.astype(dtype), padded(jobs[part], n, dtype), padded(lengths[part], n, np.int32)
        count = np.int32(part.stop - part.start)
        order, value = clock.call(_pass_on_host, shop, objective, *arrays, count, ties=ties, moves=moves)
    return order[: run.task.num_jobs], int(value)


def descend(run: Run, order: Ints, value: int) -> tuple[Ints, int]:
    """Improve `order` [n], whose value is `value`, until no insertion or swap helps. It returns both anew.

    Passes of one kind repeat while they improve, and then the other kind takes over.
    """
    whole, swap, failures = np.full(len(order), len(order)), False, 0
    while failures < 2:
        order, new = move_each(run, order, order, whole, stay, swap)
        if new == value:
            swap, failures = not swap, failures + 1
        else:
            value, failures = new, 0
    return order, value
