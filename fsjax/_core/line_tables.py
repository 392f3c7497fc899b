"""The parts of a `Shop` that hold changeovers and buffers. `fsjax_kernels.model.line` says how they are used."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsjax._core.model import Model, unbroadcast
from fsjax._util.numbers import Ints
from fsjax_kernels.core.rows import MOST_UNROLLED
from fsjax_kernels.model.shop import Changeovers


def num_families(model: Model) -> int:
    """f, or 0 without changeovers."""
    return 0 if model.first_changeover is None else model.first_changeover.shape[1]


def _table(model: Model) -> Ints:
    """[m or 1, f + 1, f]: the changeovers, with the first ones as the last row."""
    assert model.changeover is not None and model.first_changeover is not None
    between, first, f = unbroadcast(model.changeover), model.first_changeover, num_families(model)
    first = first[:1] if (first == first[0]).all() else first
    rows = max(len(between), len(first))
    return np.concatenate([np.broadcast_to(between, (rows, f, f)), np.broadcast_to(first[:, None], (rows, 1, f))], 1)


def _whole_entries(model: Model) -> Ints:
    """`_table` as [m or 1, (f + 1) f]. A changeover above the horizon never happens, and need not fit the type."""
    entries: Ints = np.minimum(table := _table(model), model.horizon).reshape(len(table), -1)
    return entries


def _least_and_excess(model: Model, first_counts: bool) -> tuple[Ints, Ints]:
    """The least changeover [n, m] before each operation, and the entries [m or 1, (f + 1) f] of `Changeovers`."""
    table, f = _table(model), num_families(model)
    jobs = np.bincount(model.family, minlength=f)
    can_follow = (jobs[:, None] > np.eye(f)) & (jobs > 0)
    counts = np.vstack([can_follow, np.full(f, first_counts) & (jobs > 0)])
    least = np.where(counts.any(axis=0), table.min(axis=1, where=counts, initial=table.max()), 0)
    excess = (table - least[:, None]) * np.vstack([can_follow, jobs > 0])
    # A changeover that only skipping jobs could have never happens, and need not fit the type of times.
    excess = np.minimum(excess, model.horizon)
    return least[:, model.family].T * ~model.skip, excess.reshape(len(table), -1)


def _packed(excess: Ints, word: Any) -> Any:
    """Entries [m, P] from 0 to 255 as [words, P], with the first machine in the lowest byte."""
    size = np.dtype(word).itemsize
    parts = np.pad(excess.astype(np.uint8), ((0, -len(excess) % size), (0, 0))).reshape(-1, size, excess.shape[1])
    return np.ascontiguousarray(parts.swapaxes(1, 2)).view(np.dtype(word).newbyteorder("<"))[..., 0].astype(word)


def changeover_tables(
    models: Sequence[Model], has_skips: bool, first_counts: bool, time_type: Any, word: Any
) -> tuple[list[Ints], list[Changeovers | None]]:
    """For models with the same number of families: each one's least changeovers [n, m], and its table.

    Where they fit, the machines' entries are packed as bytes into the unsigned type `word`, unless that is None.
    With `first_counts`, the least is also taken over the first changeover.
    """
    if models[0].changeover is None:
        return [np.zeros_like(model.processing) for model in models], [None] * len(models)
    # With skips, a machine can still wait for its first job long after the sequence has begun.
    leasts, excesses = zip(*(_least_and_excess(model, first_counts or has_skips) for model in models), strict=True)
    rows, is_whole = max(map(len, excesses)), not any(model.setup.any() for model in models)
    if is_whole:
        excesses = tuple(map(_whole_entries, models))
    may_pack = word is not None and is_whole and 1 < rows <= MOST_UNROLLED and not has_skips
    packs = may_pack and all(each.max() < 256 for each in excesses)

    is_by_job = all((model.family == np.arange(len(model.family))).all() for model in models)

    def table(entries: Ints) -> Changeovers:
        entries = np.broadcast_to(entries, (rows, entries.shape[1]))
        stored = _packed(entries, word) if packs else entries.astype(time_type)
        return Changeovers(tuple(stored), packs, is_whole, is_by_job, num_families(models[0]))

    return list(leasts), list(map(table, excesses))


def carried_entries(model: Model, table: Changeovers | None, has_skips: bool, time_type: Any) -> Any:
    """`Shop.carried`: the buffers' entries and then the families, before the first job."""
    starts = [
        start
        for places, queued in zip(model.buffer, model.queued, strict=True)
        if places
        for start in ((0,) * places + queued)[-places:]
    ]
    families = [] if table is None else [table.num_families] * (len(model.available) if has_skips else 1)
    return np.array(starts + families, time_type) if starts or families else None
