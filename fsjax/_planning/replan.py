"""`replan`: a new plan from an earlier one, once work is under way."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from fsjax._core.instance import Instance, model_of
from fsjax._core.schedule import Schedule
from fsjax._core.wall_clock import in_words
from fsjax._io.plans import read_plan
from fsjax._planning.rest import Rest
from fsjax._planning.standing import standing_at
from fsjax._reports.result import Progress, Result
from fsjax._solving.solve_floor import FloorSolver, Request, refuse_on_a_floor
from fsjax._util.numbers import Number, from_integers
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.floor.policy import FloorPolicy
from fsjax_search.options import MethodName, Options, check_count
from fsjax_search.runtime.clock import Stopped
from fsjax_search.runtime.device import Ints

# Of a time limit, for finding a plan of the same value that moves less. Without one, that takes about so many seconds.
_SHARE_TO_SETTLE, _SECONDS_TO_SETTLE = 0.15, 2


def replan(
    instance: Instance,
    plan: Schedule | Result | str | os.PathLike[str],
    *,
    now: Number | date | str,
    objective: ObjectiveName | None = None,
    method: MethodName = "auto",
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
    earliest_start: bool = False,
    options: Options | None = None,
    date_order: str | None = None,
) -> Result:
    """Plan again from a moment on. What has begun stays, and the rest may go in any order on each machine.

    Jobs and machines are matched by name, so jobs may have been added or removed. Among plans of equal value, the
    search prefers the one that moves the fewest operations.

    Args:
        instance: The shop as it is now.
        plan: The earlier plan: a schedule, a result, or a file that fsjax wrote. A workbook may hold the actual starts
            and ends that the floor typed into it. An operation without them has begun if it was planned to before
            `now`, unless a reported delay rules that out.
        now: A working time or, with a calendar, a date.
        objective: As in `solve`. The default is that of the plan.
        method: `"auto"` or `"branch-and-bound"`.
        time_limit: As in `solve`, like the next five.
        memory_limit: For the whole process.
        seed: For the random moves.
        callback: Gets a `Progress`, and may stop the search.
        earliest_start: Needed for `"earliness-tardiness"`.
        options: Such as a budget of `iterations`.
        date_order: `"dmy"` or `"mdy"`, for typed dates such as 3/1/2027.

    Returns:
        A `Result` for all jobs, whose `changes` list what differs from the earlier plan. Its status and its bound hold
            among the plans that keep what has begun.

    Raises:
        ValueError: If the plan cannot be read, a reported time is impossible, or the shop has blocking or buffers.
        OSError: If the file cannot be opened.

    Examples:
        >>> import fsjax
        >>> old = fsjax.solve(fsjax.Instance([[5, 9], [8, 1]], due=[14, 15]), "tardiness")
        >>> more = fsjax.Instance([[5, 9], [8, 1], [3, 6]], due=[14, 15, 90])
        >>> fsjax.replan(more, old, now=6).changes
        ("job '3' is new, and is complete at 22",)
    """
    model_of(instance)
    check_count("seed", seed, 0)
    earlier = read_plan(instance, plan, date_order)
    if objective is None:
        objective, was_earliest = earlier.goal_for(instance)
        earliest_start |= was_earliest
    rest = Rest(standing_at(instance, earlier, now), objective, earliest_start)
    request = Request(method, time_limit, None, memory_limit, int(seed), callback, options)
    refuse_on_a_floor(rest, request)
    return solve_rest(rest, request)[0]


def solve_rest(rest: Rest, request: Request, starts: Sequence[Ints] = (), settles: bool = True) -> tuple[Result, Any]:
    """The result, and the search's solution. It starts from the earlier plan, and from any further `starts`."""
    if not len(rest.jobs):
        done = rest.schedule_of(None)
        fields: dict[str, Any] = {"value": done.value, "lower_bound": done.value, "sequence": done.sequence, "nodes": 0}
        fields |= {"objective": rest.name, "instance": rest.instance, "earliest_start": rest.earliest_start}
        return Result(status="optimal", seconds=0.0, changes=_changes(rest, done), _schedule=done, **fields), None
    solver, kept = FloorSolver(rest, request), rest.kept_plans()
    policy = solver.search([*kept, *starts], 1 - _SHARE_TO_SETTLE * settles)
    if settles and solver.monitor.incumbent.solution is not None:
        _settle(rest, solver, policy, kept)
    result = solver.result()
    changes = None if result.schedule is None else _changes(rest, result.schedule)
    return replace(result, changes=changes), solver.monitor.incumbent.solution


def _settle(rest: Rest, solver: FloorSolver, policy: FloorPolicy, kept: list[Ints]) -> None:
    """Prefer a solution of the incumbent's value that moves fewer operations, if one is found."""
    clock, incumbent = solver.monitor.clock, solver.monitor.incumbent

    def rank(solution: Ints) -> tuple[int, int]:
        table = (
            rest.held(solution) if rest.whole_value(rest.value(solution)) <= rest.whole_value(incumbent.upper) else None
        )
        return (1, 0) if table is None else (0, len(rest.moved(table)))

    assert incumbent.solution is not None
    least, best = min(((rank(each), each) for each in [*kept, incumbent.solution]), key=lambda pair: pair[0])
    if least[1] and policy.moves_by_stage:
        steps = solver.task.options.iterations
        with suppress(Stopped):
            seconds = min(
                clock.seconds_left, max(_SHARE_TO_SETTLE * clock.seconds, _SECONDS_TO_SETTLE * min(len(best) / 200, 1))
            )
            settled = FloorPolicy(policy.run._replace(clock=clock), best).chains.settled(
                best, seconds, *[steps] if steps else []
            )
            for solution in settled:
                incumbent.offer_unvalued(solution)
            best = min([best, *settled, incumbent.solution], key=rank)
    rest.preferred = best


def _changes(rest: Rest, schedule: Schedule) -> tuple[str, ...]:
    """A sentence for each job that came or went, and for each operation that moved."""
    instance, standing, stage = rest.instance, rest.standing, rest.model.rules.stage

    def when(steps: int, end: bool = False) -> str:
        return in_words(instance.calendar, from_integers(steps, rest.model.time_scale), end=end)

    known, starts = {each.job for each in (*standing.begun, *standing.planned)}, schedule._start_steps
    lines = [f"job {name!r} is gone" for name in standing.removed]
    for job in schedule.sequence.tolist():
        if job not in known:
            end = in_words(instance.calendar, schedule.end[job, -1].item(), end=True)
            lines.append(f"job {instance.job_names[job]!r} is new, and is complete at {end}")
    lines += [
        f"job {instance.job_names[job]!r} has already waited for longer than its maximum lag" for job in rest.spoilt
    ]
    moves, visits = [], schedule.visits
    for job, old, start, _ in standing.planned:
        k = int((visits[job] & (stage == stage[old])).argmax())
        if k != old or abs(starts[job, k] - start) > standing.slack:
            was = f"on machine {instance.machine_names[old]!r} " * (k != old) + f"at {when(start)}"
            event = f"job {instance.job_names[job]!r} starts on machine {instance.machine_names[k]!r}"
            moves.append((starts[job, k], f"{event} at {when(int(starts[job, k]))}, and not {was}"))
    return *lines, *(text for _, text in sorted(moves))
