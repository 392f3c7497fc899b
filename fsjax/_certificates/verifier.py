"""Check a certificate of a flowshop's optimum or lower bound:  python verifier.py INSTANCE.json CERTIFICATE

This file stands alone, and needs only NumPy. A certificate claims that no sequence of the jobs has a value below
some bound. It holds no search tree, only hints. The verifier searches all sequences itself, and drops a partial one
only by one of four rules: TWINS, CUTS, DOMINANCE and MACHINES. Each is argued where it is applied, and holds whatever
the hints are. So bad hints cost time, but cannot make a false claim pass. The format is in docs/certificates.md.

There are n jobs and m machines. A *front* has E = m + 1 entries: time 0, and when each machine becomes free.
Arrays of partial sequences, or *nodes*, have the B nodes as their last axis. All numbers are whole.
"""

import hashlib
import json
import math
import sys
import time
import zipfile
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
Nodes: TypeAlias = list[Array]

FORMAT = 1
OBJECTIVES = "makespan", "completion", "flowtime", "tardiness"
# A job leaves a machine when it starts (0) or ends (1) on the machine that is so many further on.
BLOCKING = {"none": (0, 1), "RSb": (1, 0), "RCb*": (1, 1), "RCb": (2, 0)}
TIMES = "processing", "due", "release", "available", "setup", "removal", "min_lag", "max_lag"
CHANGEOVERS = "changeover", "first_changeover"
LABELS = "format", "name", "job_names", "machine_names", "family_names", "stage_names", "job_notes", "calendar"
# The most bytes of the claim and of all members when unpacked, and the most entries of a table that a pool needs.
MOST_CLAIM_BYTES, MOST_BYTES, MOST_ENTRIES = 2**22, 2**28, 2**27
# The open nodes take about this many bytes at the most. These two figures bear only on speed.
MEMORY, ENTRIES_AT_ONCE = 6 * 2**30, 2**19


class Rejected(ValueError):
    """The certificate does not prove its claim."""


def require(condition: Any, fault: str, error: type[ValueError] = Rejected) -> None:
    if not condition:
        raise error(fault)


def is_whole(value: Any, least: int, most: int) -> bool:
    return type(value) is int and least <= value <= most


def exact(number: Any) -> Fraction:
    """A number with just the digits that its file has. One with a vast exponent would take hours to expand."""
    is_moderate = type(number) in (int, float, Fraction, str) and len(str(number).lower().partition("e")[2]) < 4
    require(is_moderate, f"{number!r} is no number within range", ValueError)
    return Fraction(str(number))


def product(left: Array, right: Array) -> Array:
    """`left @ right`, in pieces too small for BLAS to share among threads. Those stall on a busy computer."""
    result, step = np.empty((len(left), right.shape[1]), left.dtype), max(2**18 // left.size, 8)
    for at in range(0, right.shape[1], step):
        np.matmul(left, right[:, at : at + step], out=result[:, at : at + step])
    return result


def in_steps(columns: dict[str, Any]) -> tuple[dict[str, Array], int]:
    """Nested lists as arrays of integers that count in their last decimal place, and how many of those make 1."""
    convert = np.vectorize(lambda x: x if x is None or type(x) is int else exact(x), otypes=[object])
    arrays = {name: convert(np.array(values, object)) for name, values in columns.items()}
    divisor = math.lcm(*{x.denominator for array in arrays.values() for x in array.flat if x is not None})
    require(10**6 % divisor == 0, "a number has more than six decimal places", ValueError)
    scale = next(10**places for places in range(7) if 10**places % divisor == 0)
    scaled = np.vectorize(lambda x: x if x is None else int(x * scale), otypes=[object])
    return {name: scaled(array) for name, array in arrays.items()}, scale


def read_instance(data: Any) -> dict[str, Any]:
    """The fields of an instance in fsjax's JSON, in steps and in full shapes. None is no due date, or no limit."""
    require(isinstance(data, dict) and np.ndim(data.get("processing", ())) == 2, "this is no instance", ValueError)
    data = {key: value for key, value in data.items() if value is not None and key not in LABELS}
    others = sorted(data.keys() - {*TIMES, *CHANGEOVERS, "weights", "family", "blocking"})
    require(not others, f"certificates do not support an instance with {', '.join(others)}", ValueError)
    (n, m), kinds = np.shape(data["processing"]), data.get("blocking", "none")
    given, time_scale = in_steps({key: data[key] for key in (*TIMES, *CHANGEOVERS) if key in data})
    weighed, weight_scale = in_steps({"weights": data.get("weights", [1] * n)})
    given |= weighed | {"family": np.array(data.get("family", range(n)), object)}
    f = next((given[key].shape[-1] for key in CHANGEOVERS if key in given and given[key].ndim), 0)
    if "release" in given and given["release"].shape == (n,):
        given["release"] = np.column_stack([given["release"], np.zeros((n, m - 1), object)])

    def read(key: str, *shapes: tuple[int, ...], absent: int | None = 0) -> Array:
        array = given.get(key, np.full(shapes[0], absent, object))
        is_right = all((x >= 0 or key == "due") if type(x) is int else x is absent for x in array.flat)
        require(array.shape in shapes and is_right, f"{key} has a wrong shape or entry", ValueError)
        return np.broadcast_to(array, shapes[0])

    fields: dict[str, Any] = {"time_scale": time_scale, "weight_scale": weight_scale}
    fields |= {"blocking": [kinds] * (m - 1) if isinstance(kinds, str) else kinds}
    fields |= {key: read(key, (n, m)) for key in ("processing", "release", "setup", "removal")}
    fields |= {"weights": read("weights", (n,)), "due": read("due", (n,), absent=None), "family": read("family", (n,))}
    fields |= {"min_lag": read("min_lag", (n, m - 1), ()), "max_lag": read("max_lag", (n, m - 1), (), absent=None)}
    tables = read("changeover", (m, f, f), (f, f)), read("first_changeover", (m, f), (f,))[:, None]
    return fields | {"available": read("available", (m,)), "changeover": np.concatenate(tables, axis=1)}


class Shop:
    """An instance under one objective. Each sum is Σ weight · max(0, completion − due), less an `offset`.

    Attributes:
        gap, longest: [m, n, 1] the least and the most time from a job's start on a machine to its start on the next.
            The last gap leads to its completion.
        anchor, held: [m] and [m, n, 1]. Machine k is free again `held[k]` after the job's start on machine `anchor[k]`.
        changeover: [m, n, n + 2] before each job: after each job, after none, and the least after any other.
        bit: [words, n] each job as a set. A set is a column of words, with a bit for each job.
    """

    def __init__(self, data: Any, objective: str) -> None:
        require(objective in OBJECTIVES, f"certificates do not support the objective {objective}")
        fields = read_instance(data)
        text = json.dumps(fields, default=np.ndarray.tolist, separators=(",", ":"), sort_keys=True)
        self.fingerprint = hashlib.sha256(text.encode()).hexdigest()
        times, due, release, available, setup, removal, min_lag, max_lag = (fields[key] for key in TIMES)
        weights, changeover, family, kinds = (fields[key] for key in ("weights", "changeover", "family", "blocking"))
        self.n, self.m = n, m = times.shape

        # THE HORIZON. Once the releases and all earlier jobs are over, a job can do its changeovers and setups, run
        # with its least lags, and be removed. So no earliest schedule has a time above this, and no longer lag binds.
        work = times.sum() + setup.sum() + removal.sum() + min_lag.sum() + n * changeover.max(initial=0)
        self.horizon = far = int(max(release.max(), available.max()) + work + 1)
        max_lag = np.minimum(np.where(max_lag == np.array(None), far, max_lag), far)
        self.has_max_lags, self.has_releases = bool((max_lag < far).any()), bool(release.any())
        self.has_changeovers = bool(changeover.any())
        is_right = isinstance(kinds, list) and len(kinds) == m - 1 and all(kind in [*BLOCKING] for kind in kinds)
        is_right &= (min_lag <= max_lag).all() and (not self.has_changeovers or family.max() < changeover.shape[2])
        require(is_right, "the blocking, the lags or the families are impossible", ValueError)

        # THE OBJECTIVE. A completion time is a tardiness with a due date of 0. A job without one is never late.
        self.is_summed, self.has_due = objective != "makespan", objective == "tardiness"
        is_dated = (due != np.array(None)) & self.has_due
        require(is_dated.any() or not self.has_due, "the objective tardiness needs due dates")
        weights = np.where(is_dated | (not self.has_due), weights, 0) if self.is_summed else np.ones(n, object)
        due = np.where(is_dated, due, 0)
        self.offset = int(weights @ release[:, 0]) if objective == "flowtime" else 0
        self.scale = fields["time_scale"] * (fields["weight_scale"] if self.is_summed else 1)

        # OVERFLOW. Until here the integers were Python's, which have no limit. From here on, no time is further than
        # six horizons from 0, and no cost is above four times `ceiling`.
        self.reach = 6 * far + int(np.abs(due).max())
        self.ceiling = max(int(weights.sum()), 1) * self.reach
        require(4 * self.ceiling < 2**63, "the numbers are too large for a certificate: use coarser units", ValueError)
        kind: Any = np.int32 if 6 * far < 2**31 else np.int64
        self.kind, self.weights, self.due = kind, weights.astype(np.int64), due.astype(np.int64)

        ahead, at_end = np.array([BLOCKING[each] for each in (*kinds, "none")]).T
        self.anchor, at_end = np.minimum(np.arange(m) + ahead, m - 1), at_end | (np.arange(m) + ahead >= m)
        gap, held = times + np.column_stack([min_lag, np.zeros(n, object)]), times[:, self.anchor] * at_end + removal
        tables = [each.T[:, :, None].astype(kind) for each in (gap, times[:, :-1] + max_lag, held, release, setup)]
        self.gap, self.longest, self.held, self.release, self.setup = tables
        self.front = np.array([0, *available], kind)[:, None]
        self.family = np.append(family * self.has_changeovers, -1).astype(np.int64)  # the last is that of no job
        if self.has_changeovers:
            after = changeover.astype(kind)[:, self.family][:, :, self.family[:n]].swapaxes(1, 2)
            least = after[:, :, :n].min(axis=2, where=~np.eye(n, dtype=bool), initial=far, keepdims=True)
            self.changeover = np.concatenate([after, least], axis=2)

        self.bit = np.zeros((-(-n // 64), n), np.uint64)
        self.bit[np.arange(n) // 64, np.arange(n)] = [1 << job % 64 for job in range(n)]
        alike: dict[bytes, list[int]] = {}
        rows = np.vstack([*(each[:, :, 0] for each in tables), self.weights, self.due, self.family[:n]]).T
        for job, row in enumerate(rows):
            alike.setdefault(row.tobytes(), []).append(job)
        self.twins = [pair for jobs in alike.values() for pair in pairwise(jobs)]

    def members(self, sets: Array) -> Array:
        """[n, B]: which jobs the `sets` [words, B] hold."""
        return sets[np.arange(self.n) // 64] & self.bit.sum(axis=0)[:, None] != 0

    def choices(self, free: Array) -> Array:
        """TWINS. Exchanging two jobs with equal data changes no value, so only the first `free` one is tried."""
        chosen = free.copy()
        for earlier, later in self.twins:
            chosen[later] &= ~free[earlier]
        return chosen

    def settle(self, start: Array) -> tuple[Array, Array]:
        """Delay the `start`s [m, n, B] as the lags demand. Return the machines' entries, and the completions [n, B]."""
        for k in range(1, self.m):
            np.maximum(start[k], start[k - 1] + self.gap[k - 1], out=start[k])
        for k in reversed(range(self.m - 1) if self.has_max_lags else ()):
            np.maximum(start[k], start[k + 1] - self.longest[k], out=start[k])
        front = np.zeros((self.m + 1, *start.shape[1:]), self.kind)
        for k, anchor in enumerate(self.anchor):
            np.add(start[anchor], self.held[k], out=front[k + 1])
        return front, start[-1] + self.gap[-1]

    def append(self, front: Array, last: Array) -> tuple[Array, Array]:
        """THE MODEL. The fronts [E, n, B] and completions [n, B] if each job comes next, as early as it can.

        `last` [B] is the job that left the `front` [E, B], or n for none, or n + 1 for the least changeover.
        Only maxima and added constants occur. So no front gives later results than a later front, and adding x to
        all its entries adds x to the results. All arguments below rest on these two facts.
        """
        start = front[1:, None] + self.setup
        if self.has_changeovers:
            start += self.changeover.take(last, axis=2)
        if self.has_releases:
            np.maximum(start, front[0] + self.release, out=start)
        after, completion = self.settle(start)
        after[0] = front[0]
        return after, completion

    def prepend(self, back: Array) -> Array:
        """`append` run backwards, from `back` [E, B] to [E, n, B], for a shop without changeovers.

        A *back* stands for the last jobs of a sequence. After any front, they end at the largest of front + back.
        """
        tail = np.full((self.m, self.n, back.shape[1]), -self.horizon, self.kind)
        tail[-1] = self.gap[-1]
        for k, anchor in enumerate(self.anchor):
            np.maximum(tail[anchor], back[k + 1] + self.held[k], out=tail[anchor])
        for k in range(self.m - 1) if self.has_max_lags else ():
            np.maximum(tail[k + 1], tail[k] - self.longest[k], out=tail[k + 1])
        for k in reversed(range(self.m - 1)):
            np.maximum(tail[k], tail[k + 1] + self.gap[k], out=tail[k])
        before = np.empty((self.m + 1, *tail.shape[1:]), self.kind)
        before[0] = np.maximum(back[0], (tail + self.release).max(axis=0)) if self.has_releases else back[0]
        np.add(tail, self.setup, out=before[1:])
        return before

    def terms(self, completion: Array, is_last: bool) -> Array:
        """What each job adds to the cost at its `completion` [n, B]. The last job's is the makespan: none overtakes."""
        return self.weights[:, None] * np.maximum(completion - self.due[:, None], 0) * (self.is_summed or is_last)

    def value(self, sequence: list[int]) -> int:
        front, last, cost = self.front, self.n, -self.offset
        for job in sequence:
            after, completion = self.append(front, np.array([last]))
            front, last, cost = after[:, job], job, cost + int(self.terms(completion, job == sequence[-1])[job, 0])
        return cost

    def arcs(self, width: int, are_adjacent: bool) -> list[Array]:
        """W [E (E + 1), z, A] for one job z after a job a, and with a `width` of 3 [E (E + 1), z, b, A] for a, b, z.

        If a leaves the front δ, then z leaves one with δ'[l] >= δ[k] + W[k, l], and completes at δ[k] + W[k, E] or
        later. For take a row with δ >= δ[k] + row, and append the jobs to both sides. The row may have 0 at k, and
        minus the horizon elsewhere. That is all that a width of 1 uses, so A is 1. Otherwise δ[k] tells one start of
        a, from which its lags give more. The last of A = n + 1 is no job, and has the distances of the first front.
        Unless the jobs `are_adjacent`, others may come between a and z, which only makes z later.
        """
        n, size = self.n, self.m + 1
        rows = np.where(np.eye(size, dtype=bool), 0, -self.horizon).astype(self.kind)[:, None]
        if width > 1:
            start = np.full((self.m, n, size), -self.horizon, self.kind)
            start[:, :, :1], start[self.anchor, :, np.arange(1, size)] = self.release, -self.held[:, :, 0]
            after = self.settle(start)[0]
            after[0] = rows[0]
            rows = np.concatenate([after, (self.front - self.front.T)[:, None]], axis=1)
        shape, tables = rows.shape[1:], []
        last = np.arange(n + 1) if are_adjacent and width > 1 else np.full(shape[0], n + 1)
        for _ in range(max(width - 1, 1)):
            rows, completion = self.append(rows.reshape(size, -1), last.repeat(math.prod(shape[1:])))
            shape, last = (n, *shape), np.arange(n)
            reached = np.concatenate([rows, completion[None] - self.due[:, None]]).reshape(size + 1, *shape)
            tables.append(np.moveaxis(reached, -1, 0).reshape(-1, *shape[:-1]))
        return tables


class Pool:
    """CUTS. C lower bounds on what the free jobs of a prefix will add to its cost.

    A job's *size* is its weight over `unit`, rounded down, and the free jobs' total size R is the prefix's *tier*.
    Jobs of size 0 are passed over. `flows` [S, C, E] give an amount h_R >= 0 to each entry of a front, with h = 0
    below tier 1. When z is placed at tier R, send h_R over the `arcs`, so that h_R' reaches z's front and the rest y
    reaches its completion, where R' is R less z's size. Adding up those inequalities, less y · due, gives

        y · (C_z − due_z) + h_R' · δ'  >=  h_R · δ + Σ flow · W

    The left term is at most z's own term, in steps of unit / 2^bits, if y is from 0 to size · 2^bits. For the
    makespan, y must be 0 but for the last job. Over the free jobs, in any order, the later fronts cancel. Then add and
    subtract each job's price v. Any order is a *walk* down the tiers whose neighbours differ. So with u[R, a] the
    least Σ (flow · W − v) of any walk after job a, the free jobs add at least

        h_R · δ + Σ over the free jobs of v + u[R, a]

    With a width of 3 all sizes are 1, R' is R − 2, and the arcs leave the front that is two jobs before z's. Only
    the next job's arcs span one job. So both h_R and h_(R − 1) leave the prefix's own front.
    """

    def __init__(self, shop: Shop, hints: dict[str, Any], arcs: Callable[[int, bool], list[Array]]) -> None:
        n, size, self.shop, self.arcs = shop.n, shop.m + 1, shop, arcs
        flows, prices, order, depths = (hints.get(key, ()) for key in ("flows", "prices", "order", "depths"))
        self.width, self.unit, self.bits = (hints.get(key, -1) for key in ("width", "unit", "bits"))
        is_right = is_whole(self.width, 1, 3) and is_whole(self.unit, 1, shop.ceiling) and is_whole(self.bits, 0, 30)
        require(is_right, "a pool's width, unit or bits are out of range")
        require(is_listed(order, size) and sorted(order) == [*range(size)], "a pool's order is none of the entries")
        require(is_listed(depths, n) and len(depths) == 2, "a pool's depths are out of range")
        self.order, self.depths, self.sizes = order, range(depths[0], depths[1] + 1), shop.weights // self.unit
        self.top, count = int(np.sort(self.sizes)[depths[0] :].sum()), prices.shape[0] if prices.ndim else 0
        is_right = count > 0 and (flows.shape, prices.shape) == ((self.top, count, size), (count, n))
        require(is_right and flows.dtype.kind == prices.dtype.kind == "i", "a pool's arrays have a wrong shape or type")
        require((self.sizes == 1).all() or (self.width < 3 and shop.is_summed), "this pool needs sizes of 1")
        entries = (n + 1) ** self.width * max(count, size * (size + 1)), self.top * count * (n + size * size)
        require(max(entries) <= MOST_ENTRIES, "a pool is too large")
        require((flows >= 0).all(), "a flow is negative")
        # OVERFLOW. No walk's cost is further from 0 than `far`, and no partial sum below than 8 times that. Up to 2^53
        # a float holds every whole number, so floats then compute exactly the same as integers, and far faster.
        dearest = size * int(flows.max(initial=0)) * shop.reach + max(int(prices.max()), -int(prices.min()))
        self.far = (n + self.top) * dearest + 1
        require(8 * self.far < 2**63, "a pool's sums could overflow")
        self.kind = np.float64 if 8 * self.far < 2**53 else np.int64
        self.flows = np.pad(flows.astype(np.int64), ((1, 0), (0, 0), (0, 0)))
        self.prices = prices.astype(self.kind) * (self.sizes > 0)
        # The weight that a size leaves out counts too, as if its job had the shop to itself.
        earliest = (shop.release[0] + shop.gap.sum(axis=0))[:, 0]
        self.left_out = shop.weights % self.unit * np.maximum(earliest - shop.due, 0)

        # A step places a job of some size at some tier. It occurs only if sets of jobs have both tiers.
        tiers, totals = {0}, self.flows.sum(axis=2)
        for each in self.sizes.tolist():
            tiers |= {tier + each for tier in tiers if tier + each <= self.top}
        sizes = set(self.sizes.tolist()) - {0}
        self.steps = [(tier, each) for tier in sorted(tiers) for each in sizes if tier - each in tiers]
        for tier, each in self.steps:
            ends = totals[tier] - totals[max(tier - each - (self.width == 3), 0)]
            require(ends.min() >= 0, "a flow is not conserved")
            require(
                int(ends.max()) <= (each << self.bits) * (shop.is_summed or tier == 1), "too much flow ends at a job"
            )

    def routes(self, here: Array, there: Array) -> Array:
        """The flow [C, E (E + 1)] on each arc: lay both amounts [C, E] end to end, and take the overlaps.

        So exactly `here` leaves each entry, `there` reaches each entry, and the rest reaches the completion.
        """
        leaves, arrives = here.cumsum(axis=1), np.empty_like(there)
        arrives[:, self.order] = there[:, self.order].cumsum(axis=1)
        lows, highs = np.column_stack([arrives - there, there.sum(axis=1)]), np.column_stack([arrives, leaves[:, -1]])
        overlap = np.minimum(leaves[:, :, None], highs[:, None]) - np.maximum(
            (leaves - here)[:, :, None], lows[:, None]
        )
        return np.maximum(overlap, 0).reshape(len(here), -1).astype(self.kind)

    @cached_property
    def tables(self) -> tuple[Array, Array]:
        """The flow [R, C, E] that leaves a prefix's front, and u [R, C, A]. Any lower u would do, so `far` caps it."""
        n, count, is_long = self.shop.n, len(self.prices), self.width == 3
        short, *long = (table.astype(self.kind) for table in self.arcs(self.width, bool(self.sizes.all())))
        states, same = short.shape[-1], np.eye(n, n + 1, dtype=bool)
        repeats = self.kind(2 * self.far) * (same if self.width > 1 else np.zeros((n, 1), bool))
        long_repeats = self.kind(2 * self.far) * (same[:, None] | same[:, :n, None]) if is_long else 0
        jobs_of = {each: np.flatnonzero(self.sizes == each) for _, each in self.steps}
        arcs_of = {each: short[:, jobs].reshape(len(short), -1) for each, jobs in jobs_of.items()}
        u = np.full((self.top + 1, count, states), self.far, self.kind)
        u[0], pairs = 0, np.zeros((count, n, states), self.kind)  # `pairs` is u after the two jobs a, b, as [C, b, a]
        for tier, each in self.steps:
            jobs, flow = jobs_of[each], self.routes(self.flows[tier], self.flows[max(tier - each - is_long, 0)])
            rest = (pairs if is_long else u[tier - each][:, jobs % states, None]) - self.prices[:, jobs, None]
            costs = product(flow, arcs_of[each]).reshape(count, len(jobs), states) + rest + repeats[jobs]
            u[tier] = np.minimum(u[tier], costs.min(axis=1))
            if is_long:
                costs = product(flow, long[0].reshape(len(short), -1)).reshape(count, n, n, states)
                costs += rest[:, :, :n, None]
                costs += long_repeats
                pairs = np.minimum(costs.min(axis=1), self.far)
        shares = self.flows + is_long * np.pad(self.flows, ((1, 0), (0, 0), (0, 0)))[:-1]
        return shares.astype(self.kind), u

    def bound(self, fronts: Array, tier: int, last: int, prices: Array) -> Array:
        """The best cut [B] for `fronts` [E, B] at `tier` after the job `last`. `prices` [C, B] sum the free jobs'.

        The terms that it bounds add up to whole units, so it is rounded up.
        """
        shares, u = self.tables
        values = product(shares[tier], fronts.astype(self.kind))
        values += prices
        values += u[tier, :, last % u.shape[2], None]
        units = -(-values.max(axis=0).astype(np.int64) >> self.bits)
        return self.unit * np.minimum(np.maximum(units, 0), self.shop.ceiling // self.unit)


def is_listed(values: Any, limit: int) -> bool:
    return isinstance(values, list) and all(is_whole(each, 0, limit - 1) for each in values)


def taken(nodes: Nodes, index: Any) -> Nodes:
    return [array[..., index] if isinstance(index, slice) else array.take(index, axis=-1) for array in nodes]


def joined(parts: list[Nodes]) -> Nodes:
    return [np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]


class Prefixes:
    """The tree that appends one job at a time. A node is its free jobs, its front, its cost and its last job."""

    def __init__(self, shop: Shop, pools: list[Pool]) -> None:
        self.shop, self.pools, self.memory = shop, pools, MEMORY
        self.root = [shop.bit.sum(axis=1)[:, None], shop.front, np.zeros(1, np.int64), np.full(1, shop.n, np.int32)]

    def bounds(self, nodes: Nodes, depth: int) -> tuple[Array, ...]:
        """The free jobs [n, B], and of each child its front [E, n, B], its cost [n, B] and a bound [n, B]."""
        shop, (sets, front, cost, last) = self.shop, nodes
        free, (fronts, completion) = shop.members(sets), shop.append(front, last)
        costs = cost + shop.terms(completion, depth + 1 == shop.n)
        added = np.zeros_like(costs)
        for pool in (each for each in self.pools if depth + 1 in each.depths):
            tiers, rest, prices = pool.sizes @ free, pool.left_out @ free, product(pool.prices, free.astype(pool.kind))
            for tier in np.unique(tiers).tolist():
                for job, rows in enumerate(map(np.flatnonzero, free & (tiers == tier))):
                    if len(rows):
                        own = prices.take(rows, axis=1) - pool.prices[:, job, None]
                        bound = pool.bound(fronts[:, job].take(rows, axis=1), tier - pool.sizes[job], job, own)
                        added[job, rows] = np.maximum(added[job, rows], bound + rest[rows] - pool.left_out[job])
        return free, fronts, costs, costs + added

    def root_bound(self) -> int:
        """A bound on all sequences. Arcs with the least changeover do not hold for the first job of all."""
        bound = int(self.bounds(self.root, 0)[3].min())
        for pool in self.pools:
            if 0 in pool.depths and (not self.shop.has_changeovers or (pool.width > 1 and pool.sizes.all())):
                of_cuts = pool.bound(self.shop.front, pool.top, self.shop.n, pool.prices.sum(axis=1, keepdims=True))
                bound = max(bound, int(of_cuts[0] + pool.left_out.sum()))
        return bound

    def expand(self, nodes: Nodes, depth: int, claim: int) -> Nodes:
        free, fronts, costs, bounds = self.bounds(nodes, depth)
        job, parent = np.nonzero(self.shop.choices(free) & (bounds < claim))
        sets = nodes[0][:, parent] ^ self.shop.bit[:, job]
        return [sets, fronts[:, job, parent], costs[job, parent], job.astype(np.int32)]

    def thin(self, nodes: Nodes) -> Nodes:
        """DOMINANCE. Let a and b have the same free jobs, of weight W, and end in the same family.

        Let lag be the most by which an entry of a's front is later than b's. Whatever follows, each job then
        completes at most that much later after a. So b is needless if a is kept, and cost_a + W · lag <= cost_b.
        Entry 0 keeps the lag from being negative. It is left out only where each job is sure to gain from an earlier
        front: in a sum without release dates or due dates. For the makespan both costs are 0.
        """
        shop, (sets, front, cost, last) = self.shop, nodes
        weight = sum(shop.weights[job] * (sets[job // 64] & shop.bit[job // 64, job] != 0) for job in range(shop.n))
        keys = np.vstack([shop.family[last].astype(np.uint64), sets])
        # Any order would be sound. This one puts the likely winners first, and equal tiers together.
        order = np.lexsort([cost / (weight + 1e-9) + front[1:].mean(axis=0), *keys, weight])
        keys, kept = keys.take(order, axis=1), np.zeros(len(order), bool)
        group = np.append(0, (keys[:, 1:] != keys[:, :-1]).any(axis=0).cumsum())
        is_sure_to_gain = shop.is_summed and not shop.has_due and not shop.has_releases
        rivals = taken([front[1:] if is_sure_to_gain else front, cost, weight], order)
        rivals += [group, np.arange(len(order))]
        for _ in range(32):
            # The first of each group is kept, and meets the others.
            front, cost, weight, group, place = rivals
            is_first = np.diff(group, prepend=-1) != 0
            first, kept[place[is_first]] = np.flatnonzero(is_first)[is_first.cumsum() - 1], True
            lag = (front.take(first, axis=1) - front).max(axis=0)
            rivals = taken(rivals, np.flatnonzero(cost[first] + weight * lag > cost))
            if not len(rivals[-1]):
                break
        kept[rivals[-1]] = True
        return taken(nodes, order[kept])


class BothEnds:
    """The tree for a makespan without changeovers. A node is its free jobs, a front and a back."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.memory, size = shop, MEMORY // 32, shop.m + 1
        self.root = [shop.bit.sum(axis=1)[:, None], shop.front, np.full((size, 1), -shop.horizon, shop.kind)]
        # A job makes entry k of any front later by at least its arc from k to k.
        self.busy = shop.arcs(1, True)[0].reshape(size, size + 1, shop.n)[range(size), range(size)].astype(shop.kind)

    def bounds(self, nodes: Nodes, depth: int) -> tuple[Array, ...]:
        """MACHINES. The free jobs, the children's fronts and backs [E, n, B], and their bounds at each end [2, n, B].

        If job i is the first of the free jobs and j the last, each of the others keeps machine k busy between them.
        So the makespan is at least front_i[k] + Σ busy[k] over the others + back_j[k]. A child fixes i or j, and the
        other is taken at its best. With one free job, the makespan is known.
        """
        shop, (sets, front, back) = self.shop, nodes
        free, fronts, backs = shop.members(sets), shop.append(front, None)[0], shop.prepend(back)
        if depth + 1 == shop.n:
            return free, fronts, backs, np.array([(front[:, None] + backs).max(axis=0)] * 2)
        placed, bounds = shop.kind(2 * shop.horizon) * ~free, np.zeros((2, *free.shape), shop.kind)
        for k, busy in enumerate(self.busy[:, :, None]):
            work, head, tail = (busy * free).sum(axis=0, dtype=shop.kind), fronts[k] - busy, backs[k] - busy
            np.maximum(bounds[0], head + (work + (tail + placed).min(axis=0)), out=bounds[0])
            np.maximum(bounds[1], tail + (work + (head + placed).min(axis=0)), out=bounds[1])
        return free, fronts, backs, bounds

    def root_bound(self) -> int:
        return int(self.bounds(self.root, 0)[3].min(axis=1).max())

    def expand(self, nodes: Nodes, depth: int, claim: int) -> Nodes:
        """Some free job comes first and some comes last, so the children at either end cover all sequences."""
        free, fronts, backs, bounds = self.bounds(nodes, depth)
        is_open = self.shop.choices(free) & (bounds < claim)
        effort = (is_open * (claim - bounds)).sum(axis=1, dtype=np.float32)
        at_back = effort[1] < effort[0]
        job, parent = np.nonzero(np.where(at_back, is_open[1], is_open[0]))
        (sets, front, back), at_back = taken(nodes, parent), at_back[parent]
        front, back = np.where(at_back, front, fronts[:, job, parent]), np.where(at_back, backs[:, job, parent], back)
        return [sets ^ self.shop.bit[:, job], front, back]

    def thin(self, nodes: Nodes) -> Nodes:
        return nodes


def tree_for(shop: Shop, hints: list[dict[str, Any]]) -> Prefixes | BothEnds:
    arcs = cache(shop.arcs)
    pools = [Pool(shop, each, arcs) for each in hints]
    return Prefixes(shop, pools) if pools or shop.is_summed or shop.has_changeovers else BothEnds(shop)


def search(tree: Prefixes | BothEnds, claim: int, progress: Callable[[int, int], object]) -> int:
    """Return the number of nodes that were expanded, or reject the `claim` if a whole sequence is below it.

    If there is such a sequence, then by the four rules some node on the stack always leads to one. The search goes
    level by level. Where memory is short, the rest of a level waits until the deeper ones are done.
    """
    shop, expanded = tree.shop, 0
    at_once = max(ENTRIES_AT_ONCE // (shop.n * (shop.m + 1)), 1)
    stack = [(0, [tree.root])] if tree.root_bound() < claim else []
    while stack:
        room = max(tree.memory - sum(array.nbytes for _, level in stack for nodes in level for array in nodes), 0) // 2
        depth, parents = stack.pop()
        require(depth < shop.n, "the claim is false: there is a sequence below it")
        # Equal sets of free jobs share a bucket, so that each bucket can be thinned alone.
        buckets: list[list[Nodes]] = [[] for _ in range(1 + len(parents) // 64)]
        while parents and room >= 0:
            some = [parents.pop() for _ in range(min(len(parents), 1 + room // 2**25))]
            children = joined([tree.expand(nodes, depth, claim) for nodes in some])
            expanded += sum(nodes[0].shape[1] for nodes in some)
            room -= sum(array.nbytes for array in children)
            owner = (children[0].sum(axis=0) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) % np.uint64(len(buckets))
            for number in np.unique(owner).tolist():
                buckets[number].append(taken(children, np.flatnonzero(owner == number)))
            progress(depth, expanded)
        level = []
        while buckets:
            if parts := buckets.pop():
                nodes = tree.thin(joined(parts))
                level += [taken(nodes, slice(at, at + at_once)) for at in range(0, nodes[0].shape[1], at_once)]
        stack += [each for each in ((depth, parents), (depth + 1, level)) if each[1]]
    return expanded


def read_certificate(path: Any) -> dict[str, Any]:
    """The claim, with its pools' arrays in place of their names. A file that is no certificate raises ValueError."""
    with Path(path).open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            require(archive.getinfo("claim.json").file_size <= MOST_CLAIM_BYTES, "its claim is too large")
            claim: dict[str, Any] = json.loads(archive.open("claim.json").read(MOST_CLAIM_BYTES), parse_float=exact)
            require(is_whole(claim["format"], FORMAT, FORMAT), f"its format is {claim['format']}, and not {FORMAT}")
            require(type(claim["lower_bound"]) in (int, Fraction), "its lower_bound is no number")
            arrays = [(hints, key) for hints in claim.setdefault("cuts", []) for key in ("flows", "prices")]
            members = [archive.getinfo(hints[key]) for hints, key in arrays]
            for listed in (members, archive.infolist()):
                require(sum(each.file_size for each in listed) <= MOST_BYTES, "it is too large when unpacked")
            for (hints, key), member in zip(arrays, members, strict=True):
                hints[key] = np.lib.format.read_array(archive.open(member), allow_pickle=False)
            return claim | {key: claim[key] for key in ("objective", "fingerprint", "sequence")}
        except Exception as error:  # Each library has its own errors for a damaged file.
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged, or no certificate that can be read: {cause}") from None


def verify(data: Any, path: Any, progress: Callable[[int, int], object] = lambda depth, nodes: None) -> dict[str, Any]:
    """What the certificate at `path` proves of the instance `data`. A rejected one proves nothing, and has a reason."""
    claim, started = read_certificate(path), time.monotonic()
    sequence, outcome = claim["sequence"], dict.fromkeys(("lower_bound", "value", "sequence", "reason", "nodes"))
    try:
        shop, value = Shop(data, claim["objective"]), None
        require(claim["fingerprint"] == shop.fingerprint, "it is for another instance")
        # Values are whole steps, so none lies between the claim and the next step.
        bound = math.ceil(claim["lower_bound"] * shop.scale)
        if sequence is not None:
            require(is_listed(sequence, shop.n) and sorted(sequence) == [*range(shop.n)], "its sequence is no order")
            require((value := shop.value(sequence)) >= bound, "the claim is false: its own sequence is below it")
        most = shop.ceiling if shop.is_summed else shop.horizon
        require(bound + shop.offset <= most, "the claim is false: every sequence is below it")
        tree = tree_for(shop, claim["cuts"])
        # No value is negative, so a claim of 0 needs no search.
        outcome["nodes"] = search(tree, bound + shop.offset, progress) if bound > 0 else 0
        for key, steps in (("lower_bound", bound), ("value", value)):
            outcome[key] = steps if steps is None or shop.scale == 1 else steps / shop.scale
        outcome |= {"sequence": sequence, "optimal": value == bound}
    except Rejected as error:
        outcome |= {"reason": str(error), "optimal": False}
    outcome["seconds"] = time.monotonic() - started
    return {"verified": outcome["reason"] is None, "objective": str(claim["objective"]), **outcome}


def main() -> int:
    """Print the outcome as JSON. The exit code is 0 if the claim holds, 1 if it is rejected, and 2 for bad input."""

    def progress(depth: int, nodes: int) -> None:
        print(f"depth {depth}, {nodes:,} nodes ", end="\r", file=sys.stderr)

    try:
        require(len(sys.argv) == 3, "usage: python verifier.py INSTANCE.json CERTIFICATE")
        outcome = verify(json.loads(Path(sys.argv[1]).read_bytes(), parse_float=exact), sys.argv[2], progress)
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    print(json.dumps(outcome))
    return int(not outcome["verified"])


if __name__ == "__main__":
    sys.exit(main())
