"""The dispatch rule: from orders of the jobs to schedules, with one schedule in each of T lanes.

A job takes the machine of its stage on which it ends first, and of several the first. It takes a forbidden changeover
only if it has no other choice. Stages and machines are loops and not unrolled code, so any floor compiles as quickly.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.core.loops import varying_with
from fsjax_kernels.core.routines import at, computed, gather, put, routine, scattered
from fsjax_kernels.floor.floor import Floor, changeover_entry, least_end_before, never, operate
from fsjax_kernels.floor.spells import look_up

# As a job's machine at a stage: it skips the stage. As a wish: the rule chooses.
NO_MACHINE = -1
# In place of a job's completion: it has not come yet, a job that must follow it has come, or it came after that.
_PENDING, _OVERTAKEN, _TOO_LATE = -1, -2, -3

_choose_where = routine(jnp.where)


class Machines(NamedTuple):
    """The state of a floor in each lane."""

    free: Array  # [m, T] in worked time
    family: Array | None  # [m, T] of each machine's last job
    faults: Array  # [T] how many hard rules are broken, deadlines aside
    moved: Array | None  # [T] how many operations have left their places in an earlier plan


class Schedules(NamedTuple):
    """What the search needs to know of T schedules."""

    jobs: Array  # [d, T]
    completions: Array  # [d, T] of those jobs
    load: Array  # [T] float32: the mean time at which the machines are free
    faults: Array | None = None  # [T]
    moved: Array | None = None  # [T]
    machines: Array | None = None  # [S, d, T] or [d, S, T]: by stage and by position in its order


class _Choice(NamedTuple):
    score: Array
    machine: Array
    start: Array | None
    end: Array
    freed: Array


def _loop(first: Any, last: Any, step: Any, state: Any) -> Any:
    first = jnp.asarray(first, jnp.int32)
    return lax.fori_loop(first, jnp.asarray(last, jnp.int32), step, varying_with(state, lambda: step(first, state)))


def _idle_machines(floor: Floor, lanes: int) -> Machines:
    shape, nothing = (floor.num_machines, lanes), jnp.zeros(lanes, jnp.int32)
    family = None if floor.changeovers is None else jnp.full(shape, floor.changeovers.shape[2], jnp.int32)
    free = jnp.broadcast_to(floor.available[:, None], shape)
    return Machines(free, family, nothing, None if floor.planned is None else nothing)


def _choose(
    floor: Floor,
    stage: Array,
    machines: Machines,
    job: Array,
    ready: Array,
    thrift: Any,
    least_end: Array | None = None,
    wish: Array | None = None,
) -> _Choice:
    """The machine [T] for each lane's `job`, whose last operation ends at `ready`. One that skips the stage ends then.

    The search may count `thrift` [] halves of the time that a job keeps a machine on top of its end, which avoids slow
    machines and long changeovers. It may also `wish` [T] for a machine.
    """
    worst = never(floor.time_type)
    lags = floor.min_lag
    arrival = ready if lags is None else computed(lambda: ready + look_up(lags, stage, job))

    def offer(machine: Array, best: _Choice) -> _Choice:
        entry = None
        if machines.family is not None:
            entry = routine(changeover_entry)(floor, machine, at(machines.family, machine), job)
        operation = operate(floor, machine, job, at(machines.free, machine), entry, arrival, least_end)

        @computed
        def score() -> Array:
            score = operation.end + (thrift * operation.busy >> 1)
            score = score if wish is None else jnp.where(wish == machine, -1, score)
            score = score if operation.is_forbidden is None else jnp.where(operation.is_forbidden, worst - 1, score)
            return jnp.where(operation.is_usable, score, worst)

        start = None if best.start is None else operation.start
        found = _Choice(score, machine, start, operation.end, operation.freed)
        chosen: _Choice = computed(lambda: jax.tree.map(partial(jnp.where, score < best.score), found, best))
        return chosen

    wants_start = any(each is not None for each in (floor.max_lag, floor.start_by, floor.planned))
    none = _Choice(0 * ready + worst, 0 * job + NO_MACHINE, ready if wants_start else None, ready, ready)
    choice: _Choice = _loop(at(floor.first_machines, stage), at(floor.first_machines, stage + 1), offer, none)
    return choice


def _take(floor: Floor, stage: Array, machines: Machines, job: Array, choice: _Choice) -> Machines:
    own_family = None if floor.family is None else routine(gather)(floor.family, job)

    def update(machine: Array, rows: tuple[Array, Array | None]) -> Any:
        def row(table: Array, new: Array) -> Array:
            return put(table, machine, computed(lambda: jnp.where(choice.machine == machine, new, at(table, machine))))

        return jax.tree.map(row, rows, (choice.freed, own_family))

    ends = at(floor.first_machines, stage), at(floor.first_machines, stage + 1)
    faults, moved = machines.faults, machines.moved
    if floor.changeovers is not None:
        faults += choice.score == never(floor.time_type) - 1
    if floor.start_by is not None:
        assert choice.start is not None
        faults += (choice.machine != NO_MACHINE) & (choice.start > look_up(floor.start_by, stage, job))
    if floor.planned is not None and moved is not None:
        assert choice.start is not None
        machine, soonest, latest = (look_up(table, stage, job) for table in floor.planned)
        is_kept = (choice.machine == machine) & (soonest <= choice.start) & (choice.start <= latest)
        moved += (machine != NO_MACHINE) & ~is_kept
    free, family = _loop(*ends, update, machines[:2])
    return Machines(free, family, faults, moved)


def _least_ends(floor: Floor, machines: Machines, job: Array, ready: Array, thrift: Any) -> Array:
    """[S, T]: how late each of a job's operations must end to keep its maximum lags.

    It is planned, each operation that ends too soon is held back, and it is planned again, until none is left.
    """
    count = floor.num_stages

    def plan(state: tuple[Array, Array]) -> tuple[Array, Array]:
        def forward(stage: Array, so_far: tuple[Array, ...]) -> tuple[Array, ...]:
            end, holds, before, is_changed = so_far
            choice = _choose(floor, stage, machines, job, end, thrift, at(state[0], stage))
            assert choice.start is not None
            needed = routine(least_end_before)(floor, stage, job, choice.start)
            is_short = computed(lambda: (choice.machine != NO_MACHINE) & (needed > end))
            holds = _choose_where((jnp.arange(count)[:, None] == before) & is_short, needed, holds)
            before = _choose_where(choice.machine == NO_MACHINE, before, stage)
            return choice.end, holds, before, is_changed | routine(jnp.any)(is_short)

        _, holds, _, is_changed = _loop(0, count, forward, (ready, state[0], 0 * job, ~state[1]))
        return holds, is_changed

    first = jnp.zeros((count, len(job)), floor.time_type), jnp.bool_(True)
    return lax.while_loop(lambda state: state[1], plan, varying_with(first, lambda: plan(first)))[0]


def _finished(jobs: Array, completions: Array, machines: Machines, chosen: Array) -> Schedules:
    load = computed(lambda: machines.free.astype(jnp.float32).mean(axis=0))
    return Schedules(jobs, completions, load, machines.faults, machines.moved, chosen)


def job_by_job(floor: Floor, order: Array, count: Any, thrift: Any = 0) -> Schedules:
    """Plan each of the first `count` [] jobs of `order` [d, T] through all stages, before the next."""
    lanes, after = order.shape[1], floor.after

    def place(position: Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        machines, completions, chosen, done = state
        job = routine(at)(order, position)
        ready = routine(gather)(floor.job_release, job)
        if after is not None:
            ready = computed(lambda: jnp.maximum(ready, jnp.where(after[:, 1:] == job, done, 0).max(axis=0)))
        holds = None if floor.max_lag is None else _least_ends(floor, machines, job, ready, thrift)

        def visit(stage: Array, state: tuple[Machines, Array, Array]) -> tuple[Machines, Array, Array]:
            choice = _choose(floor, stage, state[0], job, state[1], thrift, None if holds is None else at(holds, stage))
            row = position * floor.num_stages + stage
            return _take(floor, stage, state[0], job, choice), choice.end, put(state[2], row, choice.machine)

        machines, end, chosen = _loop(0, floor.num_stages, visit, (machines, ready, chosen))
        if after is not None:
            marked = jnp.where((after[:, 1:] == job) & (done == _PENDING), _OVERTAKEN, done)
            wrong = jnp.where(done == _OVERTAKEN, _TOO_LATE, end)
            done = _choose_where(after[:, :1] == job, wrong, marked)
        return machines, put(completions, position, end), chosen, done

    done = None if after is None else jnp.full((len(after), lanes), _PENDING, floor.time_type)
    empty = jnp.zeros(order.shape, floor.time_type), jnp.zeros((len(order) * floor.num_stages, lanes), jnp.int32)
    machines, completions, chosen, done = _loop(0, count, place, (_idle_machines(floor, lanes), *empty, done))
    if done is not None:
        machines = machines._replace(faults=machines.faults + (done == _TOO_LATE).sum(axis=0, dtype=jnp.int32))
    return _finished(order, completions, machines, chosen.reshape(len(order), floor.num_stages, lanes))


def _through_stage(
    floor: Floor, stage: Array, machines: Machines, order: Array, ready: Array, count: Any, thrift: Any, wishes: Any
) -> tuple[Machines, Array, Array]:
    """A stage takes the jobs of `order` [d, T], which are `ready` [d, T] then. Returns their ends and machines too."""

    def place(position: Array, state: tuple[Machines, Array, Array]) -> tuple[Machines, Array, Array]:
        job, wish = routine(at)(order, position), None if wishes is None else routine(at)(wishes, position)
        choice = _choose(floor, stage, state[0], job, routine(at)(ready, position), thrift, wish=wish)
        taken = _take(floor, stage, state[0], job, choice)
        return taken, put(state[1], position, choice.end), put(state[2], position, choice.machine)

    state: tuple[Machines, Array, Array] = _loop(0, count, place, (machines, 0 * ready, 0 * order))
    return state


def by_arrival(floor: Floor, order: Array) -> Schedules:
    """The first stage takes the jobs in `order` [d, T], and each later one as they arrive.

    It sorts, so it is no routine.
    """

    def through(stage: Array, state: tuple[Machines, Array, Array]) -> tuple[Machines, Array, Array]:
        machines, jobs, ready = state
        arrival = ready if floor.min_lag is None else ready + look_up(floor.min_lag, stage, jobs)
        place = jnp.where(stage == 0, jnp.arange(len(jobs), dtype=arrival.dtype)[:, None], arrival)
        _, jobs, ready = lax.sort((place, jobs, ready), dimension=0, num_keys=2)
        machines, ends, _ = _through_stage(floor, stage, machines, jobs, ready, len(jobs), 0, None)
        return machines, jobs, ends

    start = _idle_machines(floor, order.shape[1]), order, gather(floor.job_release, order)
    machines, jobs, ends = _loop(0, floor.num_stages, through, start)
    return _finished(jobs, ends, machines, jobs)


def stage_by_stage(floor: Floor, lanes: int, orders_of: Any, thrift: Array) -> Schedules:
    """Each stage takes the jobs in an order of its own. This knows no maximum lags and no precedences.

    `orders_of` maps a stage [] to its orders [N, T], with the spare jobs last, and to the wish [N, T] of each position.
    """
    lane, size = jnp.arange(lanes, dtype=jnp.int32), floor.size

    def through(stage: Array, state: tuple[Machines, Array, Array]) -> tuple[Machines, Array, Array]:
        order, wishes = orders_of(stage)
        places = computed(lambda: order * lanes + lane)
        ready = routine(gather)(state[1], places)
        machines, ends, chosen = _through_stage(floor, stage, state[0], order, ready, floor.num_real, thrift, wishes)
        by_job = scattered(state[1], places.ravel(), ends.ravel(), floor.num_real * lanes)
        return machines, by_job, put(state[2], stage, chosen)

    start = jnp.repeat(floor.job_release, lanes), jnp.zeros((floor.num_stages, size, lanes), jnp.int32)
    machines, ends, chosen = _loop(0, floor.num_stages, through, (_idle_machines(floor, lanes), *start))
    jobs = jnp.broadcast_to(jnp.arange(size, dtype=jnp.int32)[:, None], (size, lanes))
    return _finished(jobs, ends.reshape(size, lanes), machines, chosen)
