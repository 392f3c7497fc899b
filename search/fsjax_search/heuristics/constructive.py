"""Heuristics that build a sequence by a fixed recipe. Those that take a run offer it to the incumbent."""

from collections.abc import Callable, Set
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core.routines import at, map_items, routine
from fsjax_kernels.heuristics import liu_reeves as index_rule
from fsjax_kernels.heuristics.adjacent_swaps import adjacent_swaps
from fsjax_kernels.heuristics.local_search import Ties, first_position, stay
from fsjax_kernels.heuristics.neighbourhoods import FAST_INSERTIONS, Neighbourhood
from fsjax_kernels.model.evaluation import evaluate
from fsjax_kernels.model.matrices import spans
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES, Objective
from fsjax_kernels.model.operator import gaps
from fsjax_kernels.model.rules import Feature
from fsjax_kernels.model.shop import Shop, is_real, num_real
from fsjax_search.heuristics.moves import descend, insertions_for, job_type, move_each, one_pass
from fsjax_search.heuristics.on_host import values
from fsjax_search.run import Run
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.common_sizes import parked
from fsjax_search.runtime.device import FEWEST_PROBLEMS, Ints, compiled, to_host
from fsjax_search.task import Task

# The processing times in one call over stacked shops. Each shop is a whole pass of insertions, so a call takes few.
_TIMES_PER_CALL = 2**15


class InsertionRule(NamedTuple):
    """A heuristic that takes the best of S seed sequences, and moves each job in turn to its best position.

    It is a recipe, and not a `Rule` that declares what it is valid for.
    """

    seeds: Callable[[Ints, Ints], Ints]  # (times [..., m, n], weights [..., n]) -> [..., S, n]
    growing: bool  # whether the i-th job is placed among the first i only
    ties: Ties  # chooses among equally good positions

    def lengths(self, num_jobs: int) -> Ints:
        """For each move [n], how many leading positions the job may choose from."""
        return np.arange(1, num_jobs + 1, dtype=np.int32) if self.growing else np.full(num_jobs, num_jobs, np.int32)

    def seeds_of(self, shop: Shop) -> Ints:
        """The seeds [..., S, n] of the real jobs of a shop of NumPy arrays."""
        n = np.max(num_real(shop))
        times, weights = np.asarray(shop.jobs.processing)[..., :n], np.asarray(shop.jobs.weight)[..., :n]
        return self.seeds(times, weights).astype(job_type(shop))


def _longest_first(times: Ints, weights: Ints) -> Ints:
    """The one seed [..., 1, n] of Nawaz, Enscore and Ham: the jobs by falling total processing time."""
    return np.argsort(-times.sum(axis=-2, keepdims=True, dtype=np.int64), axis=-1, kind="stable")


def _weighted_tails(times: Ints, weights: Ints) -> Ints:
    """The m seeds [..., m, n] of Rajendran and Ziegler.

    Seed k has the jobs by rising Σ_(i >= k) (m − i + 1) p[i] / w, with the machines counted from 1.
    Jobs of weight 0 come last.
    """
    backwards = np.flip(times, -2) * np.arange(1.0, times.shape[-2] + 1)[:, None]
    sums, weights = np.flip(backwards.cumsum(axis=-2), -2), weights[..., None, :]
    return np.argsort(np.divide(sums, weights, out=np.full_like(sums, np.inf), where=weights > 0), kind="stable")


INSERTION_RULES = {
    "neh": InsertionRule(_longest_first, growing=True, ties=first_position),
    "rajendran-ziegler": InsertionRule(_weighted_tails, growing=False, ties=stay),
}


def insert(name: str, run: Run) -> Ints:
    """The sequence [n] that the heuristic `name` of `INSERTION_RULES` builds."""
    rule = INSERTION_RULES[name]
    seeds = rule.seeds_of(run.task.host_shop)
    seed = seeds[values(run.task, seeds).argmin() if len(seeds) > 1 else 0]
    sequence, value = move_each(run, seed, seed, rule.lengths(len(seed)), rule.ties)
    run.incumbent.offer(value, sequence)
    return sequence


def _insert_each(
    objective: Objective, rule: InsertionRule, moves: Neighbourhood, shops: Shop, seeds: Array, count: Array
) -> tuple[Array, Array]:
    """The kernel of `insert_in_shops`: from `seeds` [I, S, N], the sequences [I, N] and values [I] of `count` shops."""

    def one(item: tuple[Shop, Array]) -> tuple[Array, Array]:
        shop, seeds = item
        seed = at(seeds, evaluate(shop, objective, seeds)[0].argmin() if len(seeds) > 1 else 0)
        lengths = jnp.minimum(rule.lengths(shop.num_jobs), num_real(shop))
        return one_pass(shop, objective, seed, seed, lengths, num_real(shop), rule.ties, moves)

    return map_items(one, (shops, seeds), count)


_insert_in_shops = compiled(_insert_each, "objective", "rule", "moves")


def insert_in_shops(name: str, shops: Shop, objective: Objective, features: Set[Feature]) -> tuple[Ints, Ints]:
    """`insert` on I stacked shops: the sequences [I, n] and their values [I]. `features` must cover every shop."""
    rule, moves = INSERTION_RULES[name], insertions_for(features, objective)
    n, grown, own = shops.num_jobs, batches.in_coarse_size(shops, objective), rule.seeds_of(shops)
    # A rule has one seed, or one for each machine. Repeating the last changes nothing, since the first best is taken.
    spare_seeds = 0 if own.shape[1] == 1 else grown.num_machines - shops.num_machines
    seeds = parked(np.pad(own, ((0, 0), (0, spare_seeds), (0, 0)), "edge"), grown.num_jobs)
    sequences, costs = batches.map_rows(
        lambda rows, count: _insert_in_shops(objective, rule, moves, *rows, count),
        (grown, seeds),
        max(1, _TIMES_PER_CALL // (grown.num_jobs * grown.num_machines)),
        Clock(),
        FEWEST_PROBLEMS,
    )
    return sequences[:, :n], costs


@compiled
def _first_jobs(shop: Shop) -> Array:
    """The jobs [n], best first, by Liu and Reeves' index for the first position. Less idle time breaks ties."""
    value, idle, _ = index_rule.index(shop, spans(shop), shop.first_front, is_real(shop))
    return jnp.lexsort((idle, value)).astype(jnp.int32)


@compiled
def _build(shop: Shop, first: Array) -> Array:
    """The sequence [n] that starts with the job `first` [], and always appends the job with the least index."""
    return routine(index_rule.build)(shop, spans(shop), first)


def liu_reeves(run: Run, *, starts: int | None = None, then_descend: bool = False) -> Ints:
    """Liu and Reeves' LR(x): build a sequence from each of the x best first jobs, and take the best.

    Args:
        run: has the run, and takes the sequences.
        starts: x. None takes it from the options.
        then_descend: also improve each sequence by `descend`. Only the incumbent gets those results.

    Returns:
        [n], the best sequence before any descent.
    """
    shop, n, clock, incumbent = run.task.shop, run.task.num_jobs, run.clock, run.incumbent
    firsts = to_host(clock.call(_first_jobs, shop))[: min(starts or run.task.options.starts, n)]
    sequences = np.array(clock.map(lambda first: jax.device_get(_build(shop, first))[:n], firsts))
    costs = values(run.task, sequences)
    incumbent.offer(costs.min(), sequences[costs.argmin()])
    for start in np.argsort(costs, kind="stable") if then_descend else ():
        sequence, value = descend(run, sequences[start], int(costs[start]))
        incumbent.offer(value, sequence)
    best: Ints = sequences[costs.argmin()]
    return best


_adjacent_swaps = compiled(adjacent_swaps, "objective")


def sorted_by(rule: str, task: Task) -> Ints:
    """The jobs [n] by due date for the `rule` "edd", and for "sspt" by the sum of their times and minimum lags."""
    jobs = task.host_shop.jobs
    keys = np.asarray(jobs.due) if rule == "edd" else np.asarray(gaps(jobs)).sum(axis=0)
    return np.argsort(keys[: task.num_jobs], kind="stable").astype(job_type(task.shop))


def at_earliest_starts(objective: Objective) -> Objective:
    return OBJECTIVES[AT_EARLIEST_STARTS] if objective.idles else objective


def hamdi_loukil(rule: str, run: Run) -> Ints:
    """Hamdi and Loukil's heuristic: the jobs `sorted_by` a rule, and one pass of adjacent swaps. It returns [n].

    As in their paper, the swaps compare schedules at the earliest starts, even if the objective allows idle time.
    """
    task, order = run.task, parked(sorted_by(rule, run.task), run.task.shop.num_jobs)
    swapped = run.clock.call(lambda: to_host(_adjacent_swaps(task.shop, at_earliest_starts(task.objective), order)))
    sequence: Ints = swapped[: task.num_jobs]
    run.incumbent.offer_unvalued(sequence)
    return sequence


def first_answer(run: Run) -> Ints:
    """A quick first sequence [n], from the heuristics that suit the objective and take O(n² m) time."""
    if run.task.objective.due_dates:
        # Where most jobs are late in any case, a rule for the flowtime beats the due dates' own.
        sequences = np.array([hamdi_loukil("edd", run), hamdi_loukil("sspt", run), liu_reeves(run, starts=1)])
        best: Ints = sequences[values(run.task, sequences).argmin()]
        return best
    # Without the fast insertions, NEH takes O(n³ m).
    suits_neh = insertions_for(run.task.features, run.task.objective) == FAST_INSERTIONS
    return insert("neh", run) if suits_neh else liu_reeves(run, starts=1)
