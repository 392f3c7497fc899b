"""Simulated annealing on a floor: over one order of the jobs, and over an order and machines for each stage.

Each step of a chain tries T moves of the same solution, one in each lane. Every lane draws how much worse it may be,
and the one that passes by the most is taken. Floors are large, so one long chain ends far lower than T short ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.routines import at, computed, gather, next_random, routine
from fsjax_kernels.floor import dispatch, identical
from fsjax_kernels.floor.dispatch import NO_MACHINE, Schedules
from fsjax_kernels.floor.floor import Floor, value_of
from fsjax_kernels.floor.values import overrun
from fsjax_kernels.model.objectives import Objective

# How many random numbers a move takes. The last is for its acceptance.
DRAWS = 8
# The share of moves that may go to any place of an order. The others stay within a stage's number of machines.
_FAR_ON_A_FLOOR, _FAR_FOR_A_MAKESPAN = 0.4, 0.1


class Prices(NamedTuple):
    """What a chain minimises, as floats [] in steps of the objective. None of it is part of a reported value."""

    temperature: Array
    load: Array  # of `Schedules.load`. It leads over plateaus, where no move changes the value
    broken: Array  # once, if any hard rule is broken. It is above every value
    overrun: Array  # of each step by which a deadline is missed
    fault: Array  # of each other broken rule
    moved: Array  # of each operation that leaves its place in an earlier plan


class Chain(NamedTuple):
    """One chain. With one order for all stages, S is 1 in its orders and wishes."""

    orders: Array  # [S, N], each with the spare jobs last
    wishes: Array  # [S, N] by job: a machine, or `NO_MACHINE`
    thrift: Array  # [] as in `dispatch`
    is_mirrored: Array  # [] whether time runs backwards, which a makespan on identical machines does not notice
    score: Array  # [] infinite until the first step, which then also tries no move
    random: Array  # [DRAWS, T] uint32, not 0


class Best(NamedTuple):
    """The best that a chain has seen during one call."""

    score: Array  # [] without the load
    orders: Array
    machines: Array | None  # by stage and position, or by position and stage
    is_mirrored: Array


def _uniform(random: Array) -> Array:
    return ((random >> 8) + 1).astype(jnp.float32) / (2**24 + 2)


def _below(count: Any, draw: Array) -> Array:
    return jnp.minimum((draw * count).astype(jnp.int32), count - 1)


def _target(source: Array, reach: Any, count: Array, draw: Array) -> Array:
    """A position [T] within `reach` of `source`. Near ones are accepted more often, so they are likelier."""
    distance = jnp.where(draw < 0.5, -1, 1) * (1 + ((2 * draw - 1) ** 2 * reach).astype(jnp.int32))
    return jnp.clip(
        source + jnp.where((source + distance < 0) | (source + distance >= count), -1, 1) * distance, 0, count - 1
    )


@routine
def _rearranged(order: Array, source: Array, target: Array, swaps: Array, length: Any = 1) -> Array:
    """`order` [N] as [N, T], after each lane has swapped the jobs at `source` and `target`, or has moved some.

    A move takes `length` jobs from `source` on past the job at `target`, which is none of the others among them.
    """
    place = jnp.arange(len(order), dtype=jnp.int32)[:, None]
    first, end = jnp.minimum(source, target), jnp.maximum(source + length, target + 1)
    turned = place + jnp.where(source < target, length, source - target)
    shifted = jnp.where(
        (first <= place) & (place < end), jnp.where(turned < end, turned, turned - (end - first)), place
    )
    swapped = jnp.where(place == source, target, jnp.where(place == target, source, place))
    return gather(order, jnp.where(swaps, swapped, shifted))


def _family_move(floor: Floor, order: Array, source: Array, target: Array, draws: Array) -> tuple[Array, Array, Array]:
    """The source, the target and the length [T] of moves that mind the families.

    A single job that leaves its family pays two changeovers. So some moves take a family's whole run, or a part of it,
    and some go to the job of the same family that is nearest to their target.
    """
    assert floor.family is not None
    place, n = jnp.arange(len(order), dtype=jnp.int32)[:, None], floor.num_real
    kinds = routine(gather)(floor.family, order)
    is_kin = computed(lambda: (kinds[:, None] == gather(kinds, source)) & (place < n))
    run_first = computed(lambda: jnp.where((place < source) & ~is_kin, place + 1, 0).max(axis=0))
    run_end = computed(lambda: jnp.where((place > source) & ~is_kin, place, n).min(axis=0))

    @computed
    def nearest() -> Array:
        is_elsewhere = is_kin & ((place < run_first) | (place >= run_end))
        return jnp.where(is_elsewhere, jnp.abs(place - target) * len(order) + place, len(order) ** 2 + target).min(
            axis=0
        ) % len(order)

    @computed
    def move() -> tuple[Array, Array, Array]:
        first = jnp.where((draws[3] > 0.5) & (draws[3] < 0.9), run_first, source)
        end = jnp.where(draws[3] > 0.6, run_end, source + 1)
        goal = jnp.where(draws[4] < 0.5, nearest, target)
        return first, jnp.where((first <= goal) & (goal < end), jnp.minimum(end, n - 1), goal), end - first

    first, goal, length = move
    return first, jnp.where(goal < first + length, jnp.minimum(goal, first), goal), length


class _StageMove(NamedTuple):
    """In each of T lanes, a job goes to the place of another, or swaps with it, over a run of stages."""

    job: Array
    other: Array
    swaps: Array
    stage: Array  # at which the two were drawn
    first: Array
    last: Array

    def applied(self, stage: Array, order: Array) -> Array:
        """The stage's `order` [N] after each move, as [N, T]."""
        places = jnp.arange(len(order), dtype=jnp.int32)[:, None]
        source, target = (
            computed(lambda: jnp.where(order[:, None] == job, places, 0).max(axis=0))  # noqa: B023
            for job in (self.job, self.other)
        )
        return _rearranged(order, source, jnp.where(self.covers(stage), target, source), self.swaps)

    def covers(self, stage: Array) -> Array:
        return (self.first <= stage) & (stage <= self.last)


@routine
def _stage_move(floor: Floor, orders: Array, draws: Array, far_share: float, is_idle: Array) -> _StageMove:
    """A run reaches back to the first stage or not, and on to the last or not. A far move mostly takes all stages."""
    count, n, is_far = floor.num_stages, floor.num_real, draws[0] < far_share
    stage, source = _below(count, draws[1]), _below(n, draws[2])
    width = gather(jnp.diff(floor.first_machines), stage)
    target = jnp.where(is_idle, source, _target(source, jnp.where(is_far, n, width + 1), n, draws[3]))
    job, other = (gather(orders.ravel(), stage * floor.size + place) for place in (source, target))
    kind = jnp.where(draws[0] < 0.75 * far_share, _below(2, draws[4]) * 4 + 3, _below(8, draws[4]))
    if floor.widest_stage == 1:
        # On a line, a change at one stage alone makes two machines wait.
        kind = jnp.where(kind & 3 == 0, kind + 1 + _below(2, draws[6]), kind)
    return _StageMove(
        job, other, kind >= 4, stage, jnp.where(kind & 1, 0, stage), jnp.where(kind & 2, count - 1, stage)
    )


def _idle_lanes(chain: Chain) -> Array:
    return (jnp.arange(chain.random.shape[1]) == 0) & jnp.isinf(chain.score)


def _chosen(condition: Array, new: Any, old: Any) -> Any:
    return computed(lambda: jax.tree.map(lambda one, other: jnp.where(condition, one, other), new, old))


def _anneal(
    floor: Floor,
    objective: Objective,
    chain: Chain,
    prices: Prices,
    steps: Array,
    attempt: Callable[[Chain, Array], tuple[Schedules, Callable[[Array], Chain]]],
) -> tuple[Chain, Best]:
    """`attempt` maps a chain and draws [DRAWS, T] to the moves' schedules, and a function from a lane to its chain."""

    def step(chain: Chain) -> tuple[Chain, Best]:
        chain = chain._replace(random=routine(next_random)(chain.random))
        draws = routine(_uniform)(chain.random)
        schedules, chain_of = attempt(chain, draws)
        value, late = value_of(floor, objective, schedules.jobs, schedules.completions), overrun(floor, schedules)

        @computed
        def plain() -> Array:
            faults, moved = (0 if each is None else each for each in (schedules.faults, schedules.moved))
            penalty = prices.overrun * late + prices.fault * faults + prices.broken * ((late > 0) | (faults > 0))
            score: Array = value + prices.moved * moved + penalty
            return score

        scores = computed(lambda: plain + prices.load * schedules.load)
        lucky = computed(lambda: scores + prices.temperature * jnp.log(draws[-1]))
        lane = routine(jnp.argmin)(lucky).astype(jnp.int32)
        moved, machines = chain_of(lane)._replace(score=at(scores, lane)), schedules.machines
        if machines is not None:
            machines = routine(lax.dynamic_index_in_dim)(machines, lane, 2, keepdims=False)
        seen = Best(at(plain, lane), moved.orders, machines, chain.is_mirrored)
        return _chosen(at(lucky, lane) <= chain.score, moved, chain), seen

    return _repeated(step, chain, steps)


def _repeated(step: Callable[[Chain], tuple[Chain, Best]], chain: Chain, steps: Array) -> tuple[Chain, Best]:
    step = jax.jit(step)

    def keeping_the_best(_: Array, state: tuple[Chain, Best]) -> tuple[Chain, Best]:
        chain, seen = step(state[0])
        return chain, _chosen(seen.score < state[1].score, seen, state[1])

    none = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), jax.eval_shape(step, chain)[1])
    first = chain, none._replace(score=none.score + jnp.inf)
    state: tuple[Chain, Best] = routine(lax.fori_loop)(0 * steps, steps, keeping_the_best, first)
    return state


def anneal_order(floor: Floor, objective: Objective, chain: Chain, prices: Prices, steps: Array) -> tuple[Chain, Best]:
    """Take `steps` [] steps over one order. Identical machines take the jobs as they arrive, and others job by job."""

    def attempt(chain: Chain, draws: Array) -> tuple[Schedules, Callable[[Array], Chain]]:
        n, source = floor.num_real, routine(_below)(floor.num_real, draws[0])
        target = computed(lambda: jnp.where(_idle_lanes(chain), source, _target(source, n, n, draws[1])))
        swaps, length = draws[2] < 0.5, 1 + 0 * source
        if floor.family is not None:
            swaps, single = draws[2] < 0.25, (source, target, length)
            by_family = _family_move(floor, chain.orders[0], source, target, draws)
            source, target, length = _chosen(swaps | _idle_lanes(chain), single, by_family)
        orders = _rearranged(chain.orders[0], source, target, swaps, length)

        def chain_of(lane: Array) -> Chain:
            return chain._replace(orders=routine(lax.dynamic_index_in_dim)(orders, lane, 1, keepdims=False)[None])

        if floor.is_identical:
            return identical.by_arrival(floor, orders, n, chain.is_mirrored), chain_of
        return dispatch.job_by_job(floor, orders, n, chain.thrift), chain_of

    return _anneal(floor, objective, chain, prices, steps, attempt)


def anneal_stages(floor: Floor, objective: Objective, chain: Chain, prices: Prices, steps: Array) -> tuple[Chain, Best]:
    """Take `steps` [] steps over each stage's order. A moved job mostly lets the rule choose its machines anew."""

    def attempt(chain: Chain, draws: Array) -> tuple[Schedules, Callable[[Array], Chain]]:
        is_idle = _idle_lanes(chain)
        move = _stage_move(floor, chain.orders, draws, _FAR_ON_A_FLOOR, is_idle | (draws[5] < 0.1))

        @computed
        def wish() -> Array:
            first, end = (gather(floor.first_machines, move.stage + step) for step in (0, 1))
            return jnp.where(draws[5] < 0.3, first + _below(end - first, draws[6]), NO_MACHINE)

        def wishes_of(stage: Array, jobs: Array, move: _StageMove, wish: Array, is_idle: Array) -> Array:
            is_moved = ((jobs == move.job) | ((jobs == move.other) & move.swaps)) & move.covers(stage) & ~is_idle
            new = jnp.where((jobs == move.job) & (stage == move.stage), wish, NO_MACHINE)
            return jnp.where(is_moved, new, gather(chain.wishes.ravel(), stage * floor.size + jobs))

        def orders_of(stage: Array) -> tuple[Array, Array]:
            orders = move.applied(stage, routine(at)(chain.orders, stage))
            return orders, routine(wishes_of)(stage, orders, move, wish, is_idle)

        def chain_of(lane: Array) -> Chain:
            own: Any = jax.tree.map(lambda leaf: at(leaf, lane)[None], (move, wish, is_idle))
            stages, jobs = (jnp.arange(count, dtype=jnp.int32) for count in chain.orders.shape)
            wishes = routine(wishes_of)(stages[:, None], jobs, *own)
            return chain._replace(orders=_after_one(own[0], chain.orders), wishes=wishes)

        return dispatch.stage_by_stage(floor, draws.shape[1], orders_of, chain.thrift), chain_of

    return _anneal(floor, objective, chain, prices, steps, attempt)


def _after_one(move: _StageMove, orders: Array) -> Array:
    """`orders` [S, N] after the move of a single lane."""

    def change(stage: Array, orders: Array) -> Array:
        order = move.applied(stage, routine(at)(orders, stage))[:, 0]
        changed: Array = lax.dynamic_update_index_in_dim(orders, order, stage, 0, allow_negative_indices=False)
        return changed

    moved: Array = lax.fori_loop(move.first[0], move.last[0] + 1, change, orders)
    return moved


@routine
def _overtakings(orders: Array) -> Array:
    """About how often a job overtakes another between two stages of `orders` [S, N].

    There are far more ways to overtake than not to, and nearly all are bad. So a warm chain on a line drifts into
    disorder unless each costs one temperature. That took about 1 % off Taillard's makespans of 20 jobs.
    """
    return (orders[1:] != orders[:-1]).sum(dtype=jnp.int32) / 2


def anneal_makespan(
    floor: Floor, objective: Objective, chain: Chain, prices: Prices, steps: Array
) -> tuple[Chain, Best]:
    """`anneal_stages` for the makespan on identical machines, where `identical.justify` improves each move.

    A chain has one lane. Each lane would need its own scatter, so 64 of them ran only three times as fast as one.
    """
    is_a_line = floor.widest_stage == 1
    # A move that is this much worse at once is seldom saved by further passes.
    hopeless = routine(jnp.sum)(jnp.maximum(floor.processing, 0)) / (3 * floor.num_real * floor.num_machines)

    def step(chain: Chain) -> tuple[Chain, Best]:
        chain = chain._replace(random=routine(next_random)(chain.random))
        draws = routine(_uniform)(chain.random)
        orders = _after_one(
            _stage_move(floor, chain.orders, draws, _FAR_FOR_A_MAKESPAN, _idle_lanes(chain)), chain.orders
        )
        allowed = chain.score - prices.temperature * jnp.log(draws[-1, 0])
        if is_a_line:
            allowed -= prices.temperature * (_overtakings(orders) - _overtakings(chain.orders))
        # With one machine at each stage, a pass changes no order.
        passes = 1 if is_a_line else 2 + (draws[5, 0] < 0.5).astype(jnp.int32)

        def is_worth_a_pass(state: tuple[Array, ...]) -> Array:
            return (state[0] == 0) | ((state[0] < passes) & (state[1] <= allowed + hopeless))

        def one_pass(state: tuple[Array, ...]) -> tuple[Array, ...]:
            value, orders = identical.justify(floor, state[2], state[3])
            return state[0] + 1, value.astype(jnp.float64), orders, ~state[3]

        start: tuple[Array, ...] = jnp.int32(0), chain.score, orders, chain.is_mirrored
        _, value, orders, is_mirrored = lax.while_loop(is_worth_a_pass, one_pass, start)
        moved = chain._replace(orders=orders, is_mirrored=is_mirrored, score=value)
        return _chosen(value <= allowed, moved, chain), Best(value, orders, None, is_mirrored)

    return _repeated(step, chain, steps)
