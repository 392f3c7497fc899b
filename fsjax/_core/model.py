"""An instance in exact integers, and the range that its schedules can reach."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsjax._core.floor_rules import FloorRules
from fsjax._util.numbers import LARGEST, Ints
from fsjax_kernels.model.rules import OF_A_FLOOR, Feature, Unsupported

# For each kind of blocking: how many machines ahead is the operation that a job waits for before
# it leaves, and whether it waits for that operation's end rather than its start.
BLOCKING = {"none": (0, True), "RSb": (1, False), "RCb*": (1, True), "RCb": (2, False)}


def leaving_rules(blocking: tuple[str, ...]) -> list[tuple[int, bool]]:
    """`Model.leaving` for the m-1 kinds of `blocking`."""
    last, rules = len(blocking), (BLOCKING[kind] for kind in (*blocking, "none"))
    return [(k + ahead, end) if k + ahead <= last else (last, True) for k, (ahead, end) in enumerate(rules)]


def unbroadcast(array: Ints) -> Ints:
    """The array with length 1 along each axis that only repeats it."""
    return array[tuple(slice(None if stride else 1) for stride in array.strides)]


@dataclass(frozen=True, eq=False)
class Model:
    """Times count in steps of 1 / `time_scale`, and weights in steps of 1 / `weight_scale`.

    A job passes a machine that it skips in no time, without waiting for it. So a skipped operation has no processing,
    setup, removal or release date, and there are no lags before a job's first operation or after its last. Only
    `release[:, 0]` always stays, because it is the job's own release date.

    With parallel machines, `skip` marks those that a job cannot use. The lags between the machines of a stage are 0.
    """

    processing: Ints  # [n, m]
    weights: Ints  # [n]
    due: Ints | None  # [n]
    release: Ints  # [n, m]
    available: Ints  # [m]
    setup: Ints  # [n, m]
    removal: Ints  # [n, m]
    min_lag: Ints  # [n, m-1]
    max_lag: Ints  # [n, m-1]
    limited: NDArray[np.bool_]  # [n, m-1] where `max_lag` applies
    blocking: tuple[str, ...]  # m-1 kinds; a buffer without places is "RSb"
    changeover: Ints | None  # [m, f, f] as [machine, from, to], perhaps a broadcast view; None if both tables are all 0
    first_changeover: Ints | None  # [m, f], likewise
    family: Ints  # [n]
    places: tuple[int | None, ...]  # m-1 sizes of buffers, from 1; the search needs only `buffer`
    skip: NDArray[np.bool_]  # [n, m]
    time_scale: int
    weight_scale: int
    # Where the model is what remains after a prefix: for each gap, when its last jobs started on the next machine.
    earlier_starts: tuple[tuple[int, ...], ...] = ()
    has_due: NDArray[np.bool_] | None = None  # [n], if some jobs have none: see `with_far_due_dates`
    floor: FloorRules | None = None  # None on a line, where every job is a max-plus operator

    def __getstate__(self) -> dict[str, Any]:
        # A pickle would write out every entry of a broadcast view.
        return vars(self) | {"changeover": None if self.changeover is None else unbroadcast(self.changeover)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        n, m = state["processing"].shape
        lacking_in_first_release = {
            "changeover": None,
            "first_changeover": None,
            "family": np.arange(n),
            "places": (None,) * (m - 1),
            "skip": np.zeros((n, m), bool),
        }
        vars(self).update(lacking_in_first_release | state)
        if self.changeover is not None and self.first_changeover is not None:
            f = self.first_changeover.shape[1]
            vars(self)["changeover"] = np.broadcast_to(self.changeover, (m, f, f))

    @cached_property
    def rules(self) -> FloorRules:
        """`floor`, also for a line."""
        return self.floor or FloorRules.of_a_line(*self.processing.shape)

    def check_line(self, what: str) -> None:
        """Refuse a floor, which `what` does not support, by the names of its features."""
        if self.floor is not None:
            names = " and ".join(each.value for each in Feature if each in self.features & OF_A_FLOOR)
            raise Unsupported(f"{what} does not support {names}")

    def with_far_due_dates(self) -> "Model":
        """Give each job that has no due date one so far off that it is never late, nor the latest."""
        if self.due is None or self.has_due is None:
            return self
        far = min(self.horizon + max(int(self.due[self.has_due].max(initial=0)), 0), LARGEST)
        return replace(self, due=np.where(self.has_due, self.due, far))

    def without_earliness_of_undated(self) -> "Model":
        """For an objective that counts earliness: a job that has no due date weighs nothing."""
        if self.due is None or self.has_due is None:
            return self
        return replace(self, weights=self.weights * self.has_due, due=self.due * self.has_due, has_due=None)

    def of_jobs(self, jobs: Any) -> "Model":
        """The model of some `jobs`. Its floor's rules are left to the caller."""
        names = "processing weights due has_due release setup removal min_lag max_lag limited family skip"
        return replace(
            self, **{name: table[jobs] for name in names.split() if (table := getattr(self, name)) is not None}
        )

    @cached_property
    def buffer(self) -> tuple[int | None, ...]:
        """The m-1 sizes of the buffers that can delay a start, and None for the others.

        With n − 1 places, only the last job can find the buffer full, and no job waits for the machine that it holds.
        """
        jobs = (len(self.processing) + len(queued) for queued in self.queued)
        return tuple(count if count and count < n - 1 else None for count, n in zip(self.places, jobs, strict=True))

    @property
    def queued(self) -> tuple[tuple[int, ...], ...]:
        """`earlier_starts`, with an entry for each of the m-1 gaps."""
        return self.earlier_starts or ((),) * len(self.places)

    @property
    def layout(self) -> tuple[Any, ...]:
        """What models must have in common for their shops to be stacked."""
        families = None if self.first_changeover is None else self.first_changeover.shape[1]
        return self.processing.shape, self.blocking, self.buffer, families

    @cached_property
    def longest_changeover(self) -> Ints:
        """[n, m]: no changeover before that operation is longer."""
        if self.changeover is None or self.first_changeover is None:
            return np.zeros_like(self.processing)
        into_family = np.maximum(unbroadcast(self.changeover).max(axis=1), self.first_changeover)
        longest: Ints = into_family[:, self.family].T * ~self.skip
        return longest

    @cached_property
    def leaving(self) -> list[tuple[int, bool]]:
        """For each machine, the operation whose start (False) or end (True) makes a job leave it."""
        return leaving_rules(self.blocking)

    @cached_property
    def horizon(self) -> int:
        """A time that no earliest schedule passes.

        Every time is the length of a path that passes each operation at most once. Without
        blocking, buffers and maximum lags it never turns back, so each operation on it is the first of its
        job or of its machine. Blocking and buffers let it go back a machine or two from one job to the next, so it has
        at most that many more operations for each job. It may then take a removal from another of the job's machines.
        """
        lags = np.pad(self.min_lag, ((0, 0), (0, 1)))
        parts = self.processing, self.setup, self.longest_changeover, self.removal, lags
        exact: Any = np.int64 if sum(int(part.max()) for part in parts) * self.processing.size < 2**63 else object
        work = sum(part.astype(exact) for part in parts)
        assert isinstance(work, np.ndarray)
        if (floor := self.floor) is not None:
            # A path may also follow a precedence, and any operation may have to wait until the last spell is over.
            longest = int(
                np.maximum.reduceat(work - lags, floor.first_machines[:-1], axis=1).sum() + lags.sum(dtype=exact)
            )
            spells = (int(each.max(initial=0)) for each in floor.downtime)
            listed = floor.known_until if floor.known_until < LARGEST else 0
            return longest + max(int(self.release.max()), int(self.available.max()), listed, *spells)
        longest = int(work.sum())
        (n, m), first_of_each_job = work.shape, int(work.max(axis=1).sum())
        back = max(int(any(self.buffer)), *(anchor - k for k, (anchor, _) in enumerate(self.leaving)))
        if not self.limited.any() and not back:
            longest = min(longest, first_of_each_job + int(work.max(axis=0).sum()))
        elif not self.limited.any():
            removals = sum(self.removal.max(axis=1).tolist())
            longest = min(longest, first_of_each_job + (m - 1 + back * n) * int(work.max()) + removals)
        return longest + max(int(self.release.max()), int(self.available.max()))

    @cached_property
    def coupling(self) -> str:
        """What a delay of a job's last operation moves: the whole job ("rigid"), nothing else ("none"), or "some"."""
        if self.skip.any() or self.floor is not None:
            return "some"
        if self.limited.all() and (self.min_lag == self.max_lag).all():
            return "rigid"
        last = len(self.blocking)
        holds_earlier_machine = self.buffer[-1] or any(k == last for k, _ in self.leaving[:-1])
        return "some" if self.limited[:, -1].any() or holds_earlier_machine else "none"

    @cached_property
    def features(self) -> frozenset[Feature]:
        """What a rule must support to apply here. A constraint whose entries are all zero is not a feature."""
        present = {
            Feature.AVAILABILITY: self.available.any(),
            Feature.RELEASE_DATES: self.release.any(),
            Feature.SETUPS: self.setup.any(),
            Feature.REMOVALS: self.removal.any(),
            Feature.MINIMUM_LAGS: self.min_lag.any(),
            Feature.MAXIMUM_LAGS: self.limited.any(),
            Feature.BLOCKING: bool(set(self.blocking) - {"none"}),
            Feature.CHANGEOVERS: self.changeover is not None,
            Feature.BUFFERS: any(self.buffer),
            Feature.SKIPS: self.skip.any(),
            Feature.DUE_DATES: self.due is not None,
            Feature.UNEQUAL_WEIGHTS: np.ptp(self.weights) > 0,
            Feature.INEXACT_LAGS: self.coupling != "rigid",
        }
        found = frozenset(feature for feature, is_present in present.items() if is_present)
        return found if self.floor is None else found | self.floor.features

    def binding_lags(self, due_dates: bool) -> NDArray[np.bool_]:
        """The maximum lags [n, m-1] that some schedule can reach. The others are no limit."""
        binding: NDArray[np.bool_] = self.limited & (self.max_lag < self.reach(due_dates) - self.processing[:, :-1])
        return binding

    def reach(self, due_dates: bool) -> int:
        """A limit on every time of a best schedule and, with `due_dates`, on its distance from any due date."""
        return self.horizon + (max(map(abs, self.due.tolist())) if due_dates and self.due is not None else 0)

    def in_finer_steps(self, time_scale: int, weight_scale: int) -> "Model":
        """The same instance with these scales, which are multiples of its own."""
        if (time_scale, weight_scale) == (self.time_scale, self.weight_scale):
            return self
        self.check_line("a common step for several instances")
        times = [
            "processing",
            "due",
            "release",
            "available",
            "setup",
            "removal",
            "min_lag",
            "max_lag",
            "changeover",
            "first_changeover",
        ]
        factors = dict.fromkeys(times, time_scale // self.time_scale) | {"weights": weight_scale // self.weight_scale}
        arrays = {name: getattr(self, name) for name in factors if getattr(self, name) is not None}
        if any(int(np.abs(array).max(initial=0)) * factors[name] >= LARGEST for name, array in arrays.items()):
            raise ValueError(
                f"in the common step of 1/{time_scale}, the numbers of one instance would overflow 64 bits"
            )
        finer = {name: array * factors[name] for name, array in arrays.items()}
        model = replace(self, **finer, time_scale=time_scale, weight_scale=weight_scale)
        model.check_range()
        return model

    def check_range(self) -> None:
        """Refuse times whose sums 64 bits might not hold."""
        if self.horizon < LARGEST:
            return
        parts = {name: getattr(self, name) for name in ("processing", "setup", "removal", "min_lag", "release")}
        parts["changeover"] = self.longest_changeover
        name = max(parts, key=lambda name: parts[name].max(initial=0))
        job, machine = np.unravel_index(parts[name].argmax(), parts[name].shape)
        culprit = f"{name} of job {job}, machine {machine}"
        if self.available.max() > parts[name].max():
            culprit = f"available of machine {self.available.argmax()}"
        raise ValueError(
            f"the times would overflow 64 bits: a schedule could last {self.horizon} steps of "
            f"1/{self.time_scale}. The largest is {culprit}; use a coarser unit of time"
        )
