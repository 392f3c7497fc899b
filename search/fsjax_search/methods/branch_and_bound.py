"""The method "branch-and-bound": find a good sequence with a narrow beam, and then close the tree."""

from itertools import count

from fsjax_kernels.core.routines import TILE
from fsjax_kernels.model.rules import JOB_MATRICES, JOB_TERMS, MAKESPAN, WHOLE_LINE, Feature, Rule
from fsjax_search.bounds.bound import Bound
from fsjax_search.bounds.completion.tours import Tours
from fsjax_search.bounds.shared import delays
from fsjax_search.bounds.table import cheap_bound, raise_root_bound
from fsjax_search.heuristics.beam import beam
from fsjax_search.heuristics.iterated_greedy import greedy_search
from fsjax_search.methods.method import Method
from fsjax_search.methods.proof import call_workers, proof_search
from fsjax_search.methods.trees import (
    chosen_bound,
    guided_tree,
    proof_tree,
    pruned_tree,
    ranks_by_cuts,
    starts_without_kernels,
)
from fsjax_search.runtime.device import compile_ahead
from fsjax_search.task import Task
from fsjax_search.trees.forward_tree import ForwardTree
from fsjax_search.trees.twins import has_few_sets
from fsjax_search.trees.two_ended_tree import TWO_ENDED_TREE, TwoEndedTree

# The time between the completions of two rigid jobs depends on that pair alone, unless a release date holds one
# back. So the makespan of a sequence is the length of a tour through the jobs.
SINGLE_TOUR = Rule(
    "tree",
    "single tour",
    JOB_MATRICES - {Feature.INEXACT_LAGS, Feature.COUPLED_WAITING, Feature.RELEASE_DATES},
    MAKESPAN,
)
# The search over subtours keeps several arrays of n² entries, and each step reads them all.
_MOST_JOBS_IN_A_TOUR = 1000

# A table that takes longer than this is built only after a cheaper bound has had a try.
_QUICK_TABLE_SECONDS = 1.0
# The first pass takes about this many operations at every size, which is under a second, unless it is this wide.
_FIRST_PASS_WORK, _WIDEST_FIRST_PASS = 2 * 10**8, 8000
# Beyond this the beams of a proof would take more memory than all the rest.
_WIDEST_BEAM = 2**17
# Up to here the depth-first search closes a makespan tree: it proves all of Taillard's 20-job instances, and of
# those with 50 jobs only the ones that a beam settles.
MOST_JOBS_TO_CLOSE = 30
# So it gets many nodes for each of a beam's up to that size, and few beyond.
_NODES_PER_BEAM_NODE, _NODES_PER_BEAM_NODE_BEYOND = 64, 4
# Iterated greedy found the optima of five 20×20 instances in a tenth of a second each, which beams of width 32,768
# all missed. But it and the root's bounds take 6 s to compile. So a small proof gets them only after this many nodes.
_NODES_OF_A_SHORT_PROOF, _FIRST_GREEDY_ITERATIONS = 2 * 10**7, 64
# These narrow beams take less time than one round of a cluster, all of whose workers would prune by a poor value.
_BEAMS_BEFORE_A_CLUSTER = 2


def single_tour(task: Task) -> Tours | None:
    """The whole problem as one tour, where it is one. Get it by `task.once`."""
    if not task.allows(SINGLE_TOUR) or Feature.MAXIMUM_LAGS not in task.features or task.options.bound != "auto":
        return None
    # Identical jobs make endless equal subtours.
    if task.shop.num_jobs > _MOST_JOBS_IN_A_TOUR or has_few_sets(task):
        return None
    return Tours.of_distances(task.once(delays), task.clock)


def first_pass(task: Task, bound: Bound) -> None:
    """A narrow beam, as a rule ranked by `bound`, to give the exact search a good sequence."""
    width = task.options.first_pass_width
    if width is None:
        width = min(_WIDEST_FIRST_PASS, max(1, _FIRST_PASS_WORK // (task.shop.num_jobs**2 * task.shop.num_machines)))
    is_guided = bound.fit() is not None and not ranks_by_cuts(task)
    beam(task, task.once(guided_tree) if is_guided else pruned_tree(task, bound, is_for_a_beam=True), width)


def _beam_of_turn(task: Task, width: int, turn: int) -> None:
    """The first beam has `width`. Each later one is four times as wide, up to a limit."""
    if (wider := width * 4**turn) <= _WIDEST_BEAM or not turn:
        beam(task, task.once(guided_tree), wider)


def _alternate_with_beams(task: Task, width: int) -> None:
    """For a large makespan, take turns between ever wider beams and a little of one depth-first search.

    A makespan tree can be tiny below the optimum and endless one unit above it, and depth-first
    search is slow to find that last unit. With many jobs it is nearly always a beam that does.
    """
    nodes = _NODES_PER_BEAM_NODE_BEYOND * task.shop.num_jobs * (width or TILE)
    for turn in count():
        _beam_of_turn(task, width, turn)
        if task.incumbent.proven:
            return
        task.once(proof_search).search(nodes * 4**turn)
        raise_root_bound(task, task.clock.seconds / 10)


def _close_between_heuristics(task: Task, width: int) -> None:
    """For a small makespan, give most of the time to the depth-first search, and the rest to better sequences."""
    incumbent, is_shared, iterations = task.incumbent, task.client is not None, _FIRST_GREEDY_ITERATIONS
    nodes = _NODES_PER_BEAM_NODE * task.shop.num_jobs * (width or TILE)
    # Where beams have failed already, as those in NumPy may have, the next one will seldom spare the search.
    if incumbent.nodes and isinstance(tree := proof_tree(task), TwoEndedTree) and tree.dive is not None:
        compile_ahead(tree.compile_dive)
    for turn in count():
        before = incumbent.upper
        _beam_of_turn(task, width, turn)
        if is_shared and turn < _BEAMS_BEFORE_A_CLUSTER:
            continue
        is_long = is_shared or incumbent.nodes >= _NODES_OF_A_SHORT_PROOF
        if is_long and width and not incumbent.proven:
            task.once(greedy_search).search(iterations)
            iterations *= 2
        if incumbent.proven:
            return
        # At equal shares, beams take a fifth of a 20-job proof, mostly after they have stopped finding anything.
        nodes *= 4 if incumbent.upper == before else 1
        # The heuristics run in this process alone, so they keep their share of the time only if each worker counts.
        due = nodes * 4**turn * call_workers(task)
        task.once(proof_search).search(due if is_long else min(due, _NODES_OF_A_SHORT_PROOF - incumbent.nodes))
        # A round of a cluster runs beside each beam, but the workers would have to wait for the root's bound.
        if is_long and (not is_shared or turn == _BEAMS_BEFORE_A_CLUSTER):
            raise_root_bound(task, task.clock.seconds / 10)


def branch_and_bound(task: Task) -> None:
    """Search until the best sequence is proven."""
    if task.options.frontier == "device":
        proof_tree(task)  # refuses at once, whether or not a beam would settle the instance
    if (tour := task.once(single_tour)) is not None:
        return tour.close(task.incumbent)
    call_workers(task)
    if task.allows(TWO_ENDED_TREE):
        width = TILE if task.options.first_pass_width is None else task.options.first_pass_width
        is_small = task.shop.num_jobs <= MOST_JOBS_TO_CLOSE
        return (_close_between_heuristics if is_small else _alternate_with_beams)(task, width)
    if task.proof.kind is None:
        bound = task.once(chosen_bound)
        if not starts_without_kernels(task, bound):
            compile_ahead(ForwardTree(task, None).compile_step)
        if bound.seconds_to_prepare() > _QUICK_TABLE_SECONDS:
            first_pass(task, cheap_bound(task))
        first_pass(task, bound)
    if not task.incumbent.proven:
        task.once(proof_search).search()


def check_bound(task: Task) -> None:
    """Refuse a bound that the options name and that does not apply."""
    task.once(chosen_bound)


BRANCH_AND_BOUND = Method(
    Rule("method", "branch-and-bound", WHOLE_LINE, JOB_TERMS), branch_and_bound, check_bound, takes_any_answer=True
)
