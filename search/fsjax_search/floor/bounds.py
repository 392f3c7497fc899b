"""The lower bound of a floor, for a batch of partial schedules in NumPy.

It drops the maximum lags, which only delay jobs, and so may also drop downtime where it likes. Each job first goes
through its remaining stages alone, which gives its earliest times. Then each stage must do all its remaining work.

At a stage, an operation's *work* is the least time that it keeps any machine, with its least changeover. Its *head* is
the soonest that this work can begin, and its *tail* the least time from the end of that work to the job's completion.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import jax
import numpy as np

from fsjax_kernels.floor.floor import changeover_entry, never, operate, terms_of
from fsjax_kernels.model.rules import WHOLE_FLOOR, WITHOUT_WAITING, Rule
from fsjax_search.floor.task import FloorTask
from fsjax_search.runtime.device import Bools, Ints
from fsjax_search.runtime.incumbent import UNBOUNDED

STAGE_BOUND = Rule("floor's bound", "stages", WHOLE_FLOOR, WITHOUT_WAITING)

# Above every time. Two of them can be added.
FAR = 2**61
# A longer chain of precedences is followed only in part, but for the root.
_MOST_PASSES = 3


class Nodes(NamedTuple):
    """K partial schedules. Every later operation comes after these on its machine."""

    stage: Ints  # [K, n] each job's next stage, or S once it is complete
    ready: Ints  # [K, n] when its last operation ended, or its release date
    free: Ints  # [K, m] in worked time
    family: Ints  # [K, m] of each machine's last job
    now: Ints  # [K] no later operation starts before this
    last_machine: Ints  # [K] no later one that takes time starts at `now` on a machine below this


class Outlook(NamedTuple):
    bound: Ints  # [K], which is `UNBOUNDED` where a hard rule cannot be kept
    cost: Ints  # [K] of the jobs that are complete
    heads: Ints  # [n, K] the earliest start of each job's next operation, or 0
    needed: Ints  # [m, K] the earliest start of any operation on each machine, or 0 if it gets none


class _Stage(NamedTuple):
    """The operations that are left at a stage."""

    todo: Bools  # [n, K]
    begun: Ints  # [c, K]: the sum of the times at which any 1, 2 and so on of its c machines begin their work
    work: Ints  # [n]
    tail: Ints  # [n]


def _sorted(values: Ints) -> Ints:
    """Each column of [n, K] in rising order."""
    return np.sort(np.ascontiguousarray(values.T), axis=1).T


def _spread(stage: _Stage, work: Ints, tails: list[Any]) -> Ints:
    """min over u of (begun[u] + work + tails[u]) / u, rounded up. Of u machines in use, one reaches the mean."""
    totals = (np.minimum(begun + tail, FAR) + work for begun, tail in zip(stage.begun, tails, strict=False))
    least: Ints = np.minimum.reduce(
        [np.where(total < FAR // 2, -(-total // used), FAR) for used, total in enumerate(totals, 1)]
    )
    return least


def _largest_lateness(stage: _Stage, dates: Ints, counts: Bools) -> Ints:
    """[K]: a bound on the largest completion less date, among the jobs that count (Santos, Hunsucker and Deal).

    Take the jobs whose tail less date is above some threshold. Each machine that they use begins no sooner than it and
    its first job can, does its share of their work, and is followed by the tail of its last job.
    """
    order = np.flatnonzero(counts)[np.argsort((dates - stage.tail)[counts], kind="stable")]
    todo, tail = stage.todo[order], (stage.tail - dates)[order, None]
    sums, lower = [tail], tail
    for _ in stage.begun[1:]:
        # The next larger tail of a job that is left, or none.
        lower = np.minimum.accumulate(np.where(todo, lower, FAR))
        lower = np.concatenate([np.full_like(lower[:1], FAR), lower[:-1]])
        sums.append(np.minimum(sums[-1] + lower, FAR))
    bounds = _spread(stage, (todo * stage.work[order, None]).cumsum(axis=0), sums)
    largest: Ints = bounds.max(axis=0, where=todo, initial=-FAR)
    return largest


class StageBound:
    """Bounds the nodes of one task. With `is_relaxed`, the times of a node may be earlier than the real ones."""

    def __init__(self, task: FloorTask, is_relaxed: bool = False) -> None:
        n, goal, self._task = task.num_jobs, task.objective, task
        self.floor: Any = jax.tree.map(
            lambda leaf: leaf.astype(np.int64) if leaf.dtype.kind == "i" else leaf, task.floor
        )
        floor, self._jobs = self.floor, np.arange(n)[:, None]
        self._rising = goal._replace(term=goal.rising_term or goal.term)
        self._final = self._rising if is_relaxed else goal

        def real(table: Any, rows: int = floor.num_machines) -> Any:
            return np.zeros((rows, n), np.int64) if table is None else table[..., :n]

        self.min_lag, self._least_changeover = real(floor.min_lag, floor.num_stages), self._least_changeovers()
        self._preparation = real(floor.setup) + self._least_changeover
        time, busy = real(floor.processing), self._preparation + real(floor.processing) + real(floor.removal)

        def least(table: Ints) -> Ints:
            by_stage = [table[each].min(axis=0, where=task.usable[each], initial=FAR) for each in task.stages]
            return np.where(task.visits, by_stage, 0)

        way = least(time) + self.min_lag
        self._work, self._tail = least(busy), way[::-1].cumsum(axis=0)[::-1] - way + least(-real(floor.removal))
        self._dates = real({"due": floor.due, "release": floor.job_release, None: None}[goal.date], 1).ravel()
        self._counts = floor.has_due[:n] if goal.due_dates else np.ones(n, bool)
        self._weights = floor.weight[:n] * self._counts
        self._smith_orders = [self._smith_order(work) for work in self._work] if goal.summed else []
        self._has_room = (task.horizon + int(np.abs(self._dates).max())) * (floor.num_machines + n + 4) < FAR // 4
        self._never = never(task.floor.time_type)

    def _least_changeovers(self) -> Ints:
        """[m, n]: the least changeover before each job that follows another."""
        floor, n = self.floor, self._task.num_jobs
        if floor.changeovers is None:
            return np.zeros((floor.num_machines, n), np.int64)
        sizes = np.bincount(floor.family[:n], minlength=floor.changeovers.shape[2])
        can_follow = sizes[:, None] > np.eye(len(sizes))
        least = floor.changeovers[:, :-1].min(axis=1, where=can_follow, initial=2 * self._task.horizon) >> 1
        return np.broadcast_to(least[:, floor.family[:n]], (floor.num_machines, n))

    def _smith_order(self, work: Ints) -> Ints:
        ratios = {job: Fraction(int(work[job]), int(weight)) for job, weight in enumerate(self._weights) if weight}
        return np.array(sorted(ratios, key=ratios.__getitem__), int)

    def root(self) -> Nodes:
        floor, task = self.floor, self._task
        family = np.full(floor.num_machines, 0 if floor.changeovers is None else floor.changeovers.shape[2], np.int32)
        first = task.visits.argmax(axis=0).astype(np.int16), floor.job_release[: task.num_jobs], floor.available, family
        return Nodes(*(np.array(each)[None] for each in (*first, 0, 0)))

    def at_root(self) -> int:
        return int(self.outlook(self.root(), most_passes=min(self._task.num_jobs, 50)).bound[0])

    def after_predecessors(self, nodes: Nodes, completions: Ints) -> Ints:
        """`nodes.ready` as [n, K], where each job also waits for the `completions` [n, K] of those before it."""
        ready: Ints = nodes.ready.T.copy()
        for first, second in self._task.pairs:
            np.maximum(ready[second], completions[first], out=ready[second])
        return ready

    def outlook(self, nodes: Nodes, most_passes: int = _MOST_PASSES) -> Outlook:
        ready = self.after_predecessors(nodes, nodes.ready.T)
        for _ in range(most_passes):
            completions, stages, heads, needed, is_hopeless = self._alone(nodes, ready)
            if ((later := self.after_predecessors(nodes, completions)) == ready).all():
                break
            ready = later
        is_complete, goal = len(stages) == nodes.stage.T, self._task.objective
        final, rising = (terms_of(self.floor, each, self._jobs, completions) for each in (self._final, self._rising))
        terms = np.where(is_complete, final, rising)
        if self.floor.hard_deadline is not None:
            deadline = self.floor.hard_deadline[: len(completions)]
            is_hopeless |= (completions > deadline[:, None]).any(axis=0)
            for stage in stages if self._has_room else ():
                is_hopeless |= _largest_lateness(stage, deadline, deadline < self._never) > 0
        if goal.summed:
            cost, bound = (terms * is_complete).sum(axis=0), terms.sum(axis=0)
            if self._has_room and not goal.counts:
                bound += np.max(
                    [self._queueing(at, stage, completions, terms) for at, stage in enumerate(stages)], axis=0
                )
        else:
            cost, bound = terms.max(axis=0, where=is_complete, initial=-FAR), terms.max(axis=0)
            for stage in stages if self._has_room else ():
                bound = np.maximum(bound, _largest_lateness(stage, self._dates, self._counts))
        return Outlook(np.where(is_hopeless, UNBOUNDED, bound), cost, heads, needed)

    def _alone(self, nodes: Nodes, ready: Ints) -> tuple[Ints, list[_Stage], Ints, Ints, Bools]:
        """Take each job through its stages as if no other came between. Returns the completions [n, K] first."""
        floor, task, next_stage = self.floor, self._task, np.ascontiguousarray(nodes.stage.T)
        stages, heads, needed, is_hopeless = [], 0 * ready, [], np.zeros(ready.shape[1], bool)
        for at, machines in enumerate(task.stages):
            todo, machine, entry = task.visits[at, :, None] & (next_stage <= at), machines[:, None, None], None
            if floor.changeovers is not None:
                entry = changeover_entry(floor, machine, nodes.family.T[machines, None], self._jobs)
                entry = np.minimum(entry, 2 * self._least_changeover[machines, :, None])
            arrival = np.maximum(ready + self.min_lag[at, :, None], nodes.now)
            found: Any = operate(floor, machine, self._jobs, nodes.free.T[machines, None], entry, arrival, None)
            closed = FAR * ~(found.is_usable & todo)
            start = np.maximum(found.start, closed)
            ready, first_start = np.where(todo, np.maximum(found.end, closed).min(axis=0), ready), start.min(axis=0)
            heads = np.where(next_stage == at, first_start, heads)
            needed.append(start.min(axis=1))
            if floor.start_by is not None:
                is_hopeless |= (todo & (first_start > floor.start_by[at, : len(todo), None])).any(axis=0)
            begin = start - self._preparation[machines, :, None]
            by_job, by_machine = _sorted(begin.min(axis=0))[: len(machines)], _sorted(begin.min(axis=1))
            begun = np.maximum(by_job, by_machine[: len(by_job)])
            for used in range(1, len(begun)):
                begun[used] = np.minimum(begun[used] + begun[used - 1], FAR)
            stages.append(_Stage(todo, begun, self._work[at], self._tail[at]))
        first_uses = np.concatenate(needed)
        return ready, stages, heads, first_uses * (first_uses < FAR), is_hopeless

    def _queueing(self, at: int, stage: _Stage, completions: Ints, terms: Ints) -> Ints:
        """[K]: what the queue at a stage adds to a sum of the `terms` [n, K] that each job has alone.

        It is the larger of:

        - The i-th job to leave the stage does so no sooner than the i least works, spread over the machines, allow. For
          a convex term, the cheapest pairing gives it the i-th date. Each job counts here with the least weight.
        - With c machines that are free at t, Σ w (end − t) >= (the same on one machine) / c + (c − 1) / 2c · Σ w work
          (Eastman, Even and Isaacs). No term is below its completion less its date.
        """
        order, machines = self._smith_orders[at], len(self._task.stages[at])
        if not len(order):
            return np.zeros(stage.todo.shape[1], np.int64)
        todo, weight, work = stage.todo[order], self._weights[order, None], stage.work[order, None]
        tail, dates, alone = (
            stage.tail[order, None],
            self._dates[order, None],
            (terms[order] * stage.todo[order]).sum(axis=0),
        )
        on_one = (weight * todo * (todo * work).cumsum(axis=0)).sum(axis=0)
        first = np.where(todo.any(axis=0), stage.begun[0], 0)
        spread = on_one // machines + (weight * work * todo).sum(axis=0) // (2 * machines) * (machines - 1)
        by_weights = spread + (weight * todo * (first + tail - dates)).sum(axis=0) - alone
        is_left = np.arange(len(order))[:, None] < todo.sum(axis=0)
        works, soonest, due = (
            _sorted(np.where(todo, each, FAR)) * is_left for each in (work, completions[order], dates)
        )
        leaves = _spread(stage, works.cumsum(axis=0), [0] * machines) + np.where(todo, tail, FAR).min(axis=0)
        paired = self._rising.term(np.maximum(leaves * is_left, soonest) - due, np.maximum).sum(axis=0)
        unpaired = (self._rising.term(completions[order] - dates, np.maximum) * todo).sum(axis=0)
        added: Ints = np.maximum(np.maximum(by_weights, weight.min() * (paired - unpaired)), 0)
        return added
