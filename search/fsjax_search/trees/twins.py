"""Twins: jobs that are identical.

Exchanging two twins changes no value. So some best sequence has them in the order of their numbers, and a
search may place a job only after its previous twin.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence

import jax
import numpy as np

from fsjax_kernels.model.rules import JOB_TERMS, WHOLE_LINE, Rule
from fsjax_search.runtime.device import Ints
from fsjax_search.task import Task

# Jobs count as identical if all of their arrays in the shop are. That is enough while those arrays are all that
# decides what a job adds to a schedule, wherever it stands. With changeovers, the family is one of them.
IDENTICAL_JOBS = Rule("pruning rule", "identical jobs", WHOLE_LINE, JOB_TERMS)
# For `has_few_sets`, twins must shrink the 2^n sets of jobs by this factor, and leave at most this many.
# A search visits that many in under a second.
_LEAST_SHRINKING, _MOST_SETS = 32, 2**18


def _kinds(task: Task) -> Sequence[Hashable]:
    """A key for each real job, which is equal for twins. Where the rule does not apply, all keys differ."""
    shop, n = task.host_shop, task.num_jobs
    if not task.allows(IDENTICAL_JOBS):
        return range(n)
    columns = np.vstack(jax.tree.leaves((shop.jobs, shop.removal))).T
    return [column.tobytes() for column in columns[:n]]


def previous_twins(task: Task) -> Ints:
    """For each job [n] of the shop, its twin with the next lower number, or −1 if it has none."""
    last: dict[Hashable, int] = {}
    twins = np.full(task.shop.num_jobs, -1, np.int32)
    for job, kind in enumerate(_kinds(task)):
        twins[job], last[kind] = last.get(kind, -1), job
    return twins


def has_few_sets(task: Task) -> bool:
    """Whether there are so many twins that a search over prefixes, with dominance, can visit every set of jobs.

    With twins kept in order, a set is fixed by how many jobs of each kind it holds. So there are Π (count + 1)
    sets, where the product is over the kinds.
    """
    kinds = _kinds(task)
    sets = math.prod(count + 1 for count in Counter(kinds).values())
    return sets <= min((1 << len(kinds)) // _LEAST_SHRINKING, _MOST_SETS)
