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
from fsjax_kernels.model.evaluation import NO_JOB, replay
from fsjax_kernels.model.matrices import spans
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES, Objective
from fsjax_kernels.model.operator import gaps
from fsjax_kernels.model.rules import Feature
from fsjax_kernels.model.shop import Shop
from fsjax_search.heuristics.moves import descend, insertions_for, job_type, move_each, one_pass
from fsjax_search.run import Run
from fsjax_search.runtime import batches
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.common_sizes import in_common_size
from fsjax_search.runtime.device import FEWEST_PROBLEMS, Ints, compiled, to_host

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
        return self.seeds(np.asarray(shop.jobs.processing), np.asarray(shop.jobs.weight)).astype(job_type(shop))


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


def _values(run: Run, sequences: Ints) -> Ints:
    return batches.evaluate(run.task.shop, run.task.objective, sequences, run.clock)[0]


def insert(name: str, run: Run) -> Ints:
    """The sequence [n] that the heuristic `name` of `INSERTION_RULES` builds."""
    rule = INSERTION_RULES[name]
    seeds = rule.seeds_of(run.task.shop)
    seed = seeds[_values(run, seeds).argmin() if len(seeds) > 1 else 0]
    sequence, value = move_each(run, seed, seed, rule.lengths(len(seed)), rule.ties)
    run.incumbent.offer(value, sequence)
    return sequence


def _insert_each(
    objective: Objective,
    rule: InsertionRule,
    moves: Neighbourhood,
    shops: Shop,
    seeds: Array,
    num_jobs: Array,
    count: Array,
) -> tuple[Array, Array]:
    """The kernel of `insert_in_shops`: from `seeds` [I, S, N], the sequences [I, N] and values [I] of `count` shops.

    Only the first `num_jobs` [] of the N jobs are real. The others stay parked at the end of every sequence.
    """
    lengths = jnp.minimum(rule.lengths(shops.num_jobs), num_jobs)

    def one(item: tuple[Shop, Array]) -> tuple[Array, Array]:
        shop, seeds = item
        real = jnp.where(seeds < num_jobs, seeds, NO_JOB)
        seed = at(seeds, replay(shop, objective, real).cost.argmin() if len(seeds) > 1 else 0)
        return one_pass(shop, objective, seed, seed, lengths, num_jobs, rule.ties, moves)

    return map_items(one, (shops, seeds), count)


_insert_in_shops = compiled(_insert_each, "objective", "rule", "moves")


def insert_in_shops(name: str, shops: Shop, objective: Objective, features: Set[Feature]) -> tuple[Ints, Ints]:
    """`insert` on I stacked shops: the sequences [I, n] and their values [I]. `features` must cover every shop."""
    rule, moves = INSERTION_RULES[name], insertions_for(features, objective)
    n, grown, own = shops.num_jobs, in_common_size(shops, objective), rule.seeds_of(shops)
    # A rule has one seed, or one for each machine. Repeating the last changes nothing, since the first best is taken.
    spare_seeds = 0 if own.shape[1] == 1 else grown.num_machines - shops.num_machines
    seeds = np.pad(own, ((0, 0), (0, spare_seeds), (0, grown.num_jobs - n)), "edge")
    seeds[..., n:] = np.arange(n, grown.num_jobs)
    sequences, values = batches.map_rows(
        lambda rows, count: _insert_in_shops(objective, rule, moves, *rows, np.int32(n), count),
        (grown, seeds),
        max(1, _TIMES_PER_CALL // (grown.num_jobs * grown.num_machines)),
        Clock(),
        FEWEST_PROBLEMS,
    )
    return sequences[:, :n], values


@compiled
def _first_jobs(shop: Shop) -> Array:
    """The jobs [n], best first, by Liu and Reeves' index for the first position. Less idle time breaks ties."""
    value, idle, _ = index_rule.index(shop, spans(shop), shop.first_front, jnp.ones(shop.num_jobs, bool))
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
    shop, clock, incumbent = run.task.shop, run.clock, run.incumbent
    firsts = to_host(clock.call(_first_jobs, shop))[: starts or run.task.options.starts]
    sequences = np.array(clock.map(lambda first: jax.device_get(_build(shop, first)), firsts))
    values = _values(run, sequences)
    incumbent.offer(values.min(), sequences[values.argmin()])
    for start in np.argsort(values, kind="stable") if then_descend else ():
        sequence, value = descend(run, sequences[start], int(values[start]))
        incumbent.offer(value, sequence)
    best: Ints = sequences[values.argmin()]
    return best


_adjacent_swaps = compiled(adjacent_swaps, "objective")


def hamdi_loukil(rule: str, run: Run) -> Ints:
    """Hamdi and Loukil's heuristic: sort the jobs, and make one pass of adjacent swaps. It returns the sequence [n].

    The `rule` "edd" sorts by due date, and "sspt" by the sum of a job's processing times and minimum lags. As in
    their paper, the swaps compare schedules at the earliest starts, even if the objective allows idle time.
    """
    shop, objective, clock, incumbent = run.task.shop, run.task.objective, run.clock, run.incumbent
    keys = shop.jobs.due if rule == "edd" else np.asarray(gaps(shop.jobs)).sum(axis=0)
    order = np.argsort(np.asarray(keys), kind="stable").astype(job_type(shop))
    compared = OBJECTIVES[AT_EARLIEST_STARTS] if objective.idles else objective
    sequence: Ints = clock.call(lambda: to_host(_adjacent_swaps(shop, compared, order)))
    incumbent.offer_unvalued(sequence)
    return sequence


def first_answer(run: Run) -> Ints:
    """A quick first sequence [n], from the heuristics that suit the objective and take O(n² m) time."""
    if run.task.objective.due_dates:
        # Where most jobs are late in any case, a rule for the flowtime beats the due dates' own.
        sequences = np.array([hamdi_loukil("edd", run), hamdi_loukil("sspt", run), liu_reeves(run, starts=1)])
        best: Ints = sequences[_values(run, sequences).argmin()]
        return best
    # Without the fast insertions, NEH takes O(n³ m).
    suits_neh = insertions_for(run.task.features, run.task.objective) == FAST_INSERTIONS
    return insert("neh", run) if suits_neh else liu_reeves(run, starts=1)
