"""The lengths of the arcs through each window of consecutive jobs, in NumPy.

Every front that job a leaves keeps certain distances between its entries: δ[l] >= δ[k] + Z_a[k, l]. So the row
Z_a[k, ·] is a front that the real one is at least δ[k] later than. Appending the window's other jobs to that row gives
the lengths of the arcs from entry k. The empty prefix has one known front, whose own distances take the place of Z.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fsjax_kernels.core import maxplus
from fsjax_kernels.core.rows import stacked
from fsjax_kernels.model.line import advance, in_line
from fsjax_kernels.model.operator import occupations, starts
from fsjax_kernels.model.shop import Shop
from fsjax_search.runtime.device import Ints

# The entry that stands for time 0, from which the arcs of release dates leave.
TIME_ZERO = -1


class Entries(NamedTuple):
    """The E entries of a front that the flow passes, in the order of the line."""

    places: list[int]  # in the front, or `TIME_ZERO`
    ranks: list[float]  # how far along the line lie the entries that each one waits for


def simplified(shop: Shop, width: int, leaves_jobs_out: bool) -> Shop:
    """The shop without what windows of this `width` cannot use. Whatever it drops could only delay jobs.

    One job alone shows no changeover, no buffer and no wait that a maximum lag causes. If some jobs are left out of
    the flow, neighbours in a window need not be neighbours in the sequence, so changeovers and buffers go too.
    Buffers with more places in all than there are machines would make the costs several times as slow.
    """
    jobs, m = shop.jobs, shop.num_machines
    if width == 1:
        release = None if jobs.release is None else np.asarray(jobs.release) * (np.arange(m) == 0)[:, None]
        jobs = replace(jobs, backward_gap=None, release=release)
    if width == 1 or leaves_jobs_out:
        return replace(shop, jobs=replace(jobs, family=None), changeovers=None, carried=None, buffers=())
    if shop.num_times > 2 * m or (jobs.skip is not None and shop.num_times > m):
        families = shop.first_front[shop.num_times :]
        return replace(shop, carried=families if len(families) else None, buffers=())
    return shop


def entries_of(shop: Shop) -> Entries:
    """A machine that some job skips is no entry, since that job would carry none of its flow."""
    jobs, m = shop.jobs, shop.num_machines
    found, first = [], m
    for k, places in enumerate((*shop.buffers, *[0] * m)[:m]):
        if jobs.skip is None or not np.any(jobs.skip[k]):
            found.append((k, float(jobs.anchors[k])))
        found += [(first + place, k + (place + 1) / (places + 1)) for place in range(places)]
        first += places
    if jobs.release is not None or not found:
        found.insert(0, (TIME_ZERO, -1.0))
    return Entries(*map(list, zip(*found, strict=True)))


def _between_starts(shop: Shop) -> Ints:
    """[m, m + 1, n]: the least time from a job's start on each machine, or last from time 0, to that on each other."""
    jobs, m, never = shop.jobs, shop.num_machines, np.iinfo(shop.time_type).min
    alone = replace(jobs, setup=None, skip=None, release=None).map(lambda vector: vector[:, None], lambda each: each)
    units = np.where(np.eye(m, dtype=bool), 0, never).astype(shop.time_type)[:, :, None]
    release = np.zeros_like(jobs.processing) if jobs.release is None else np.asarray(jobs.release)
    ready: Any = np.concatenate([np.broadcast_to(units, (m, m, shop.num_jobs)), release[:, None]], axis=1)
    return np.asarray(stacked(starts(alone, ready, maxplus.times)))


def _rows_after_each_job(shop: Shop, real_buffers: tuple[int, ...]) -> Ints:
    """Z as [M, M + 1, n], by the later entry and then the earlier one, of which the last is time 0.

    Each entry lies between two of the job's own starts, plus constants, and the job's arcs keep those starts apart.
    A machine with a buffer is freed no later than its removal after the job's next start, which is the buffer's newest
    entry. The older entries count as raised to when the machine is freed. That delays no job: see `raise_buffers`.
    A real prefix has waited for the `real_buffers` even if the shop has dropped them, so they still loosen its front.
    """
    jobs, n, m = shop.jobs, shop.num_jobs, shop.num_machines
    occupation, nothing = np.asarray(occupations(jobs)), np.zeros(n, shop.time_type)
    # For each entry, a machine and a time [n]: the entry is at least, or at most, that long after the start there.
    lower = [(anchor, occupation[k]) for k, anchor in enumerate(jobs.anchors)]
    upper, in_order = list(lower), np.eye(shop.num_times, shop.num_times + 1, dtype=bool)
    for k in np.flatnonzero(real_buffers).tolist():
        upper[k] = k + 1, occupation[k] - jobs.processing[k]
    for k, places in enumerate(shop.buffers):
        if places:
            older = slice(len(lower), len(lower) + places - 1)
            in_order[older, older] = np.tri(places - 1, dtype=bool)
            upper += [upper[k]] * (places - 1) + [(k + 1, nothing)]
            lower += [lower[k]] * (places - 1) + [(k + 1, nothing)]
    (later, after), (earlier, before) = (zip(*each, strict=True) for each in (lower, [*upper, (m, nothing)]))
    between: Any = _between_starts(shop)[np.ix_(later, earlier)]
    rows = maxplus.times(between, np.array(after)[:, None] - np.array(before))
    rows = np.where(in_order[:, :, None], np.maximum(rows, 0), rows)  # type: ignore[assignment]
    if jobs.skip is not None:
        # A job says nothing of a machine that it skips.
        rows = np.where(np.asarray(jobs.skip)[:, None], np.iinfo(shop.time_type).min, rows)  # type: ignore[assignment]
    return np.asarray(rows, shop.time_type)


def _first_rows(shop: Shop, width: int, places: list[int], real_buffers: tuple[int, ...]) -> Ints:
    """The fronts [M, A, E] from which the arcs of each entry go on, with the families if there are any."""
    times, never = shop.num_times, np.iinfo(shop.time_type).min
    if width == 1:
        return np.where(np.arange(times)[:, None, None] == places, 0, never).astype(shop.time_type)
    first = np.asarray(shop.first_front)
    of_empty = first[:times, None] - np.append(first[:times], first.dtype.type(0))
    of_jobs = _rows_after_each_job(shop, real_buffers)
    rows = np.concatenate([of_jobs, of_empty[:, :, None]], axis=2)[:, places].swapaxes(1, 2)
    if shop.jobs.family is None:
        return rows
    families = np.array([np.append(shop.jobs.family, family) for family in first[times:]])
    return np.concatenate([rows, np.repeat(families[:, :, None], len(places), axis=2)])


def _with_older_entries_raised(shop: Shop, fronts: Any) -> Ints:
    """`fronts` [M, ...] as `_rows_after_each_job` counts them. Otherwise no arc might reach a long buffer's entries."""
    floors, first = np.arange(len(fronts)), shop.num_machines
    for k, places in enumerate(shop.buffers):
        floors[first : first + places - 1] = k
        first += places
    raised: Ints = np.maximum(fronts, fronts[floors]) if any(shop.buffers) else fronts
    return raised


def arc_lengths(shop: Shop, width: int, places: list[int], real_buffers: tuple[int, ...]) -> list[Ints]:
    """W for arcs that span one job, as [E, E + 1, n, A], and with a `width` of 3 for two, as [E, E + 1, n, n, A].

    The axes are the entry that an arc leaves, the entry that it reaches or else the completion, and the jobs from the
    last to the first. An arc that does not exist has the least value of the type.
    `real_buffers` are those that the shop had before it was `simplified`.
    """
    never, is_zero = np.iinfo(shop.time_type).min, np.equal(places, TIME_ZERO)
    rows: Any = _first_rows(shop, width, places, real_buffers)
    tables = []
    for _ in range(max(width - 1, 1)):
        axes = (None,) * (rows.ndim - 1)
        jobs = shop.jobs.map(lambda vector: vector[(..., *axes)], lambda scalar: scalar[(..., *axes)])  # noqa: B023
        if jobs.release is not None or is_zero.any():
            release = np.zeros_like(jobs.processing) if jobs.release is None else jobs.release
            jobs = replace(jobs, release=np.where(is_zero, release, never).astype(shop.time_type))  # type: ignore[arg-type]
        rows, completion = advance(shop, in_line(shop, jobs, rows[:, None]), rows[:, None], maxplus.times)
        rows = _with_older_entries_raised(shop, stacked(rows))
        to_zero = np.broadcast_to(np.where(is_zero, 0, never).astype(shop.time_type), completion.shape)
        reached = [to_zero if place == TIME_ZERO else rows[place] for place in places]
        tables.append(np.moveaxis(np.array([*reached, completion]), -1, 0))
    return tables
