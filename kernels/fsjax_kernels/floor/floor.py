"""A floor as integer arrays, and the one step that all its schedules are made of: an operation on a machine."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np
from jax import Array, lax

from fsjax_kernels.core.arrays import maximum, on_host, where
from fsjax_kernels.core.routines import at, computed, gather, in_type_sum, routine
from fsjax_kernels.floor.spells import Spells, look_up
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import static

# A JAX array in a kernel, or a NumPy one in a tree.
Batch: TypeAlias = Any


def never(dtype: Any) -> Any:
    """A time that no schedule reaches. A few of them can be added without overflow."""
    return np.dtype(dtype).type(np.iinfo(dtype).max // 4)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Floor:
    """An instance with parallel machines, downtime or hard rules, as the kernels see it. Make one with `shop`.

    Its arrays have N > n jobs. Those from n on visit no machine and weigh nothing, so job n stands for an absent one.
    A constraint that no job has is None, and costs nothing.

    Attributes:
        first_machines: `[S + 1]`, the first machine of each stage, and then m.
        processing: `[m, N]`, or −1 where the job cannot use the machine.
        setup: `[m, N]`.
        removal: `[m, N]`.
        job_release: `[N]`.
        release: `[m, N]`, where operations have release dates of their own.
        min_lag: `[S, N]`, before the job's operation at that stage.
        max_lag: `[S, N]`, likewise. It is far beyond any schedule where there is no limit.
        available: `[m]`, in each machine's worked time.
        family: `[N]`.
        changeovers: `[m or 1, f + 1, f]`, twice the time, plus 1 if it is forbidden. The last row is a first job's.
        downtime: The spells of each machine.
        time_off: One row with the shop's time off on the wall clock, if maximum lags count it.
        weight: `[N]`.
        due: `[N]`.
        has_due: `[N]`.
        hard_deadline: `[N]`.
        after: `[P, 2]`, padded with −1.
        start_by: `[S, N]`, the latest start of each operation.
        planned: `[3, S, N]`, each operation's machine in an earlier plan or −1, and the range of starts that keep it.
        num_real: `[]`, n.
        num_jobs: n too, or None in a floor that a search has padded to a common size.
        widest_stage: The most machines of one stage.
        by_arrival: Whether the dispatch rule lets later stages take the jobs as they arrive.
        is_identical: Whether the machines of each stage are alike and there are only positive processing times.
        needs_64_bits: Whether times or costs need 64-bit integers.
        step: One integer step of time in the instance's units.
        weight_step: The same for the weights.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> floor = kernels.shop(fsjax.Instance([[5, 9], [8, 1], [3, 6]]).with_parallel([1, 2]))
        >>> floor.num_jobs, floor.num_machines, floor.is_identical
        (3, 3, True)
    """

    first_machines: Array
    processing: Array
    setup: Array | None
    removal: Array | None
    job_release: Array
    release: Array | None
    min_lag: Array | None
    max_lag: Array | None
    available: Array
    family: Array | None
    changeovers: Array | None
    downtime: Spells | None
    time_off: Spells | None
    weight: Array
    due: Array | None
    has_due: Array | None
    hard_deadline: Array | None
    after: Array | None
    start_by: Array | None
    planned: Array | None
    num_real: Array
    num_jobs: int | None = static()
    widest_stage: int = static()
    by_arrival: bool = static()
    is_identical: bool = static()
    needs_64_bits: bool = static()
    step: float = field(default=1, metadata={"static": True})
    weight_step: float = field(default=1, metadata={"static": True})

    @property
    def num_machines(self) -> int:
        """The number of machines, m."""
        return self.available.shape[-1]

    @property
    def num_stages(self) -> int:
        """The number of stages, S."""
        return self.first_machines.shape[-1] - 1

    @property
    def size(self) -> int:
        """N, the length of its arrays by job."""
        return self.weight.shape[-1]

    @property
    def time_type(self) -> Any:
        """The integer type of times."""
        return self.available.dtype


class Operation(NamedTuple):
    """A batch of operations [...], each as early as it can be."""

    is_usable: Array  # whether the job can use the machine. If not, the rest means nothing
    is_forbidden: Array | None  # by its changeover
    start: Array
    end: Array
    freed: Array  # the machine's worked time once it is free again
    busy: Array  # how long it keeps the machine


def changeover_entry(floor: Floor, machine: Any, previous: Batch, job: Batch) -> Batch:
    """The entries [...] of `Floor.changeovers` from the families `previous` to each `job`."""
    assert floor.changeovers is not None and floor.family is not None
    tables, rows, columns = floor.changeovers.shape
    return gather(floor.changeovers.ravel(), (machine % tables * rows + previous) * columns + gather(floor.family, job))


def operate(
    floor: Floor, machine: Any, job: Batch, free: Batch, entry: Batch | None, arrival: Batch, least_end: Batch | None
) -> Operation:
    """Schedule each `job` next on a `machine`. All arguments broadcast, and may be NumPy or JAX arrays.

    Args:
        floor: the instance.
        machine: [] or [...].
        job: [...].
        free: [...], the machine's worked time when its last job left it.
        entry: [...], the `changeover_entry`, if there are changeovers.
        arrival: [...], the moment from which the job is there.
        least_end: [...], the soonest that a maximum lag lets it end.
    """

    def own(table: Array | None) -> Any:
        return 0 if table is None else routine(look_up)(table, machine, job)

    listed, spells = own(floor.processing), floor.downtime
    time, preparation = maximum(listed, 0), own(floor.setup) + (0 if entry is None else entry >> 1)
    arrival = arrival if floor.release is None else maximum(arrival, own(floor.release))

    def without_pauses() -> tuple[Array, Array, Array]:
        @computed
        def begin() -> Array:
            ready = maximum(free + preparation, arrival)
            return ready if least_end is None else maximum(ready, least_end - time)

        return begin, begin, begin + time

    def with_pauses() -> tuple[Array, Array, Array]:
        """An operation that takes no time still waits for a working moment."""
        assert spells is not None
        length = maximum(time, 1)
        begin = computed(lambda: maximum(free + preparation, spells.worked(machine, arrival)))
        if least_end is not None:
            begin = routine(maximum)(begin, spells.worked(machine, least_end + length - time - 1) + 1 - length)
        begin = spells.in_one_piece(machine, begin, time)
        end = routine(spells.reached)(machine, begin + length) - (length - time)
        return begin, routine(spells.reached)(machine, begin + 1) - 1, end

    if spells is None:
        begin, start, end = without_pauses()
    elif on_host(job):
        begin, start, end = with_pauses()
    else:
        begin, start, end = lax.cond(at(spells.has_any, machine), with_pauses, without_pauses)
    after = time + own(floor.removal)
    return Operation(
        listed >= 0, None if entry is None else entry & 1 == 1, start, end, begin + after, preparation + after
    )


def least_end_before(floor: Floor, stage: Any, job: Batch, start: Batch) -> Batch:
    """The soonest [...] that a job's previous operation may end, if the one at this `stage` has that `start`."""
    assert floor.max_lag is not None
    lag = look_up(floor.max_lag, stage, job)
    if floor.time_off is None:
        return start - lag
    return floor.time_off.worked(0, floor.time_off.reached(0, start + 1) - lag - 2) + 1


def terms_of(floor: Floor, objective: Objective, job: Batch, completion: Batch) -> Array:
    """What each `job` [...] adds if it has that `completion`. In a maximum, one that does not count is very low."""
    date = {"due": floor.due, "release": floor.job_release, None: None}[objective.date]
    offset = completion.astype(floor.weight.dtype) - (0 if date is None else gather(date, job))
    term: Array = objective.term(offset, maximum)
    counts = gather(floor.has_due, job) if objective.due_dates and floor.has_due is not None else job < floor.num_real
    if objective.summed:
        return term * gather(floor.weight, job) * counts
    return where(counts, term, -never(term.dtype))


def value_of(floor: Floor, objective: Objective, jobs: Array, completions: Array) -> Array:
    """The value [...] of the `jobs` [d, ...] with those `completions` [d, ...]."""
    terms = routine(terms_of)(floor, objective, jobs, completions)
    if objective.summed:
        return routine(in_type_sum)(terms)
    least = -where(floor.has_due, floor.due, -never(terms.dtype)).max() if objective.due_dates else 0
    return maximum(computed(lambda: terms.max(axis=0, initial=-never(terms.dtype))), least).astype(terms.dtype)
