"""From a task to its `Windows`: the jobs' sizes, the coefficients of the flows, and the precision of the cuts."""

import math
from typing import Any, NamedTuple

import numpy as np

from fsjax_kernels.bounds.window_flows import Windows
from fsjax_kernels.model.operator import gaps
from fsjax_kernels.model.shop import Shop, is_real
from fsjax_search.bounds.cuts.window_arcs import Entries, arc_lengths, entries_of, simplified
from fsjax_search.runtime.device import Bools, Ints
from fsjax_search.task import Task

# The ascent's time grows with the tiers. Weights that need more than this for each job are rounded down.
_MOST_TIERS_PER_JOB = 16
# Flows in steps of 2^−8 move a cost by under a hundredth of a processing time. With fewer bits than the least,
# the cuts take 64 bits instead of 32, which halves their speed.
_MOST_BITS, _LEAST_BITS_IN_32 = 8, 4
# A cut's terms add up to a few times its value. One that does not fit after all is dropped: see `exact_cuts`.
_CUT_HEADROOM = 6


def unit_of_weight(weights: list[int]) -> int:
    """The weight of one tier: the weights' common divisor if that leaves few tiers, and else a multiple of it."""
    divisor = math.gcd(*weights) or 1
    return divisor * max(1, math.ceil(sum(weights) // divisor / (_MOST_TIERS_PER_JOB * len(weights))))


def _allowed(sizes: list[int], num_tiers: int) -> Bools:
    """[n, S + 1]: whether some sets of jobs have the sizes R and R − size_j."""
    sums = 1
    for size in sizes:
        sums |= sums << size
    is_sum = np.array([sums >> tier & 1 for tier in range(num_tiers)], bool)
    after = np.arange(num_tiers) - np.array(sizes)[:, None]
    allowed: Bools = is_sum & (after >= 0) & is_sum[np.maximum(after, 0)] & (np.array(sizes)[:, None] > 0)
    return allowed


def sizes_of(task: Task) -> tuple[Ints, int]:
    """Each job's size [n], which is 0 for a spare one, and the weight of one tier."""
    shop = task.host_shop
    unit = unit_of_weight(shop.jobs.weight[: task.num_jobs].tolist())
    return np.asarray(shop.jobs.weight * is_real(shop) // unit, np.int32), unit


def has_unit_sizes(task: Task) -> bool:
    return bool((sizes_of(task)[0][: task.num_jobs] == 1).all())


def shop_of(task: Task, width: int) -> Shop:
    """The shop that the flows of this `width` pass."""
    return simplified(task.host_shop, width, not sizes_of(task)[0][: task.num_jobs].all())


class Dimensions(NamedTuple):
    """The size of a task's `Windows`, which tells what they would cost before they are built."""

    tiers: int  # S + 1. S is padded to a multiple of n, so that instances with other weights share a compilation
    windows: int  # at all tiers together
    terms: int  # at most so many coefficients in a window's cost
    has_unit_sizes: bool


def dimensions(task: Task, width: int) -> Dimensions:
    n, entries = task.shop.num_jobs, len(entries_of(shop_of(task, width)).places)
    tiers, crossings = 1 + -(-int(sizes_of(task)[0].sum()) // n) * n, (width > 1) * entries * (entries - 1) // 2
    return Dimensions(tiers, tiers * n**width, 2 * entries + crossings, has_unit_sizes(task))


def _smoothing(num_knots: int, num_jobs: int, span: int, ratio: float) -> Any:
    """A matrix [n + 1, n + 1] that lengthens the smooth part of a step in the total flow, over the knots in use.

    Due dates multiply the differences of the total, and vary `ratio` times as much as processing times. So they allow
    only short steps between neighbouring knots, and a long one for all knots together.
    """
    differences = np.eye(num_knots) - np.eye(num_knots, k=-span)
    curvature = np.eye(num_knots) / ratio + differences.T @ differences * 0.45
    return np.pad(np.linalg.inv(curvature), (1, num_jobs - num_knots)).astype(np.float32)


def _spare_bits(value: int, limit: int) -> int:
    """The most bits by which a positive `value` can be shifted and stay below `limit`. It is −1 if `value` is not."""
    return ((limit - 1) // value).bit_length() - 1


def precision(task: Task, width: int) -> tuple[int, str] | None:
    """The bits after the point and the integer type of the cuts, or None if their sums could overflow.

    No arc is longer, or further below 0, than the horizon plus a due date. A window that repeats a job costs a horizon
    more. With K = 2^bits · the total flow · those two, no cost is above K, and a walk of S jobs is within 3 K S. So no
    price is above 9 K S, and the n + 2 terms of a cut stay below that many times this.
    """
    shop, tiers = task.host_shop, max(int(sizes_of(task)[0].sum()), 1)
    total, horizon = tiers if task.objective.summed else 1, max(task.horizon, 1)
    cost = total * (2 * horizon + (0 if shop.jobs.due is None else int(np.abs(shop.jobs.due).max())))
    bits = min(_MOST_BITS if task.objective.summed else _MOST_BITS + 2, _spare_bits(total + shop.num_jobs, 2**31))
    bits = min(bits, _spare_bits(9 * (shop.num_jobs + 2) * tiers * cost, 2**62))
    if width > 1:
        # A coefficient adds up four arcs, and floats must hold any partial sum of a cost exactly.
        bits = min(bits, _spare_bits(4 * (shop.num_times + 2) ** 2 * cost, 2**53))
    in_32 = _spare_bits(_CUT_HEADROOM * total * horizon, 2**31)
    if bits < 0:
        return None
    return (min(bits, in_32), "int32") if in_32 >= _LEAST_BITS_IN_32 + 2 * (total == 1) else (bits, "int64")


def _barred(tables: list[Ints], in_order: bool) -> Ints:
    """[E]: how many of the first entries each one sends no flow to, because some window lacks an arc.

    With `in_order`, no flow goes to an earlier entry at all. The repair of the flows compares only neighbouring tiers,
    and that proves nothing else of a job that spans several.
    """
    lacks = np.any([(table == np.iinfo(table.dtype).min).reshape(*table.shape[:2], -1).any(2) for table in tables], 0)
    barred: Ints = np.maximum.accumulate((lacks * np.arange(1, lacks.shape[1] + 1)).max(axis=1))
    assert (barred <= np.arange(len(barred))).all(), "an entry must reach itself, all later ones, and the completion"
    return np.arange(len(barred)) if in_order else barred


def _second_differences(lengths: Ints, barred: Ints) -> Ints:
    """D [E, E + 1, ...], such that a flow costs Σ D[k, l] · its flow from the entries up to k into those up to l."""
    is_used = np.arange(lengths.shape[1]) >= barred[:, None]
    kind = np.int32 if lengths.dtype == np.int16 else np.int64
    differences: Ints = lengths.astype(kind, order="C")
    differences[~is_used] = 0
    differences[:-1] -= differences[1:]
    differences[:, :-1] -= differences[:, 1:]
    return differences


class _Pairing:
    """How the units of flow pair up, between E entries in their order and the same entries in the order `targets`.

    Attributes:
        running: [E, E] from H to the running sums in the order `targets`.
        is_open: [E, E] where neither running sum is known to be the lesser, so that their minimum is a crossing.
    """

    def __init__(self, targets: Ints, barred: Ints) -> None:
        count = len(targets)
        self.amounts = np.eye(count, dtype=np.int64) - np.eye(count, k=-1, dtype=np.int64)
        self.running = self.amounts[targets].cumsum(axis=0)
        fed_by_earlier = np.append(barred[1:], count)
        self.passing = np.pad(self.running, ((1, 0), (0, 0)))[fed_by_earlier]
        self.is_open = np.arange(count) >= fed_by_earlier[:, None]

    def coefficients(self, differences: Ints, is_crossing: Bools) -> Ints:
        """`Windows.short` or `long`, from `_second_differences`. All flow lies up to the completion."""
        settled = np.array([differences[~self.is_open[:, l], l].sum(axis=0) for l in range(len(self.running))])
        leaving = np.zeros_like(settled)
        for row, column in zip(*np.nonzero(self.running), strict=True):
            leaving[column] += self.running[row, column] * settled[row]
        return np.concatenate([differences[:, -1], leaving, differences[:, :-1][is_crossing]])


def _repeats(shape: tuple[int, ...]) -> Bools:
    """Which windows, of the `shape` [n, ..., A], have a job twice."""
    jobs = np.indices(shape, sparse=True) if shape[-1] > 1 else ()
    twice = np.zeros(shape, bool)
    for index, later in enumerate(jobs):
        for earlier in jobs[index + 1 :]:
            twice |= later == earlier
    return twice


def _spread(shop: Shop, entries: Entries, lengths: Ints) -> float:
    """`Windows.time_unit`, from the arcs `lengths` [E, E + 1, n, A] that stay on a machine."""
    own = [lengths[e, e].var() for e, place in enumerate(entries.places) if 0 <= place < shop.num_machines]
    return float(max(math.sqrt(np.mean(own or [0])), np.std(gaps(shop.jobs), axis=1).mean(), 0.5))


def windows_of(task: Task, width: int) -> Windows:
    """The task's windows, as NumPy arrays. It must have a `precision`, and for a `width` of 3 unit sizes."""
    shop, (sizes, unit), is_uniform = shop_of(task, width), sizes_of(task), has_unit_sizes(task)
    entries, n, due = entries_of(shop), shop.num_jobs, shop.jobs.due
    count, top = len(entries.places), int(sizes.sum())
    arcs = arc_lengths(shop, width, entries.places, task.host_shop.buffers)
    time_unit = _spread(shop, entries, arcs[0])

    targets = np.argsort(entries.ranks, kind="stable") if is_uniform else np.arange(count)
    arcs = [table[:, [*targets, count]] for table in arcs]
    barred = _barred(arcs, in_order=not is_uniform)
    pairing, differences = _Pairing(targets, barred), [_second_differences(table, barred) for table in arcs]
    # Which crossings count follows from the layout, so that instances share their kernels. The data has the last word.
    is_crossing = pairing.is_open & (np.arange(count) < count - 1) & (width > 1)
    for table in differences:
        is_crossing |= pairing.is_open & table[:, :-1].reshape(count, count, -1).any(axis=2)
    tables = [pairing.coefficients(table, is_crossing) for table in differences]

    for table in tables:
        if due is not None:
            table[[count - 1, 2 * count - 1]] += np.multiply.outer([-1, 1], due).reshape(2, n, *[1] * (table.ndim - 2))
    variances = tables[-1][: 2 * count].reshape(2, count, -1).var(axis=2).mean(axis=0).clip(time_unit**2)
    for table in tables:
        table[count - 1] += task.horizon * _repeats(table.shape[1:])
    is_small = all(np.abs(table).max() < 2**24 for table in tables)
    short, *long = (
        table.astype(np.int64 if width == 1 else np.float32 if is_small else np.float64) for table in tables
    )

    num_tiers = dimensions(task, width).tiers
    left_out = shop.jobs.weight * is_real(shop) - sizes.astype(shop.cost_type) * shop.cost_type.type(unit)
    alone = np.sum(gaps(shop.jobs), axis=0, dtype=np.int64) - (0 if due is None else due)
    alone += 0 if shop.jobs.release is None else shop.jobs.release[0]
    sources, reached = np.nonzero(is_crossing)
    span, bits_and_type = max(width - 1, 1), precision(task, width)
    assert bits_and_type is not None
    fields: dict[str, Any] = {
        "crossed": np.array([np.eye(count, dtype=np.int64)[sources], pairing.running[reached]]),
        "passing": pairing.passing,
        "entries": (np.arange(shop.num_times)[:, None] == entries.places) @ pairing.amounts,
        "sizes": sizes,
        "unit": np.asarray(unit, shop.cost_type),
        "remainders": (left_out * np.maximum(alone, 0)).astype(shop.cost_type) if left_out.any() else None,
        "allowed": _allowed(sizes.tolist(), num_tiers),
        "ends": (np.arange(num_tiers) > 0 if task.objective.summed else np.arange(num_tiers) == 1).astype(np.int64),
        "time_unit": np.float32(time_unit),
        "variances": variances.astype(np.float32),
        "smoothing": None
        if due is None
        else _smoothing(top if is_uniform else n, n, span, max(float(alone.var()) / time_unit**2, 1)),
        "bits": np.int64(bits_and_type[0]),
        "horizon": np.int64(task.horizon),
    }
    return Windows(
        short=short,  # type: ignore[arg-type]
        long=long[0] if long else None,  # type: ignore[arg-type]
        has_unit_sizes=is_uniform,
        flows_back=not np.array_equal(pairing.passing, np.eye(count)),
        has_due_dates=due is not None,
        is_summed=task.objective.summed,
        cut_type=bits_and_type[1],
        **fields,
    )
