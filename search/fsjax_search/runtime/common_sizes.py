"""The one scheme of sizes: shops are padded to a few common ones, so that a nearby size compiles nothing.

`fsjax_kernels.model.shop.num_real` says why spare jobs change nothing. Every function here takes and gives shops of
NumPy arrays, which may be stacked.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fsjax_kernels.model.rules import JOB_TERMS, PLAIN_SHOP, Feature, Rule
from fsjax_kernels.model.shop import Shop

# With these, a job leaves the last machine no sooner than the job before it did. So it passes further machines that
# take no time the moment it completes. That does not hold for a job that waits against earliness.
SPARE_MACHINES = Rule(
    "reduction",
    "spare machines",
    PLAIN_SHOP | {Feature.RELEASE_DATES, Feature.MINIMUM_LAGS},
    JOB_TERMS - {"earliness-tardiness"},
)
_MACHINE_MULTIPLE = 5
# Each spare job doubles a table over all sets of jobs. Past 16 jobs that shows, so the sizes lie closer there.
_SIZES_OF_TABLES = 8, 12, 16, 18, *range(20, 27)
# A larger shop takes far longer to search than to compile, and a copy of its changeovers could fill the memory.
_MOST_JOBS = 512


def coarse_size(num_jobs: int) -> int:
    """The next power of two, from 16 on. It suits kernels whose time hardly depends on the spare jobs."""
    return max(16, 1 << (num_jobs - 1).bit_length()) if num_jobs <= _MOST_JOBS else num_jobs


def common_size(num_jobs: int, is_coarse: bool = False) -> int:
    """The size for all kernels of a run: one of four in each doubling, or the `coarse_size`.

    Where a table over all sets of jobs could be built, either has the sizes that suit the table.
    """
    if num_jobs <= _SIZES_OF_TABLES[-1]:
        return min(size for size in _SIZES_OF_TABLES if size >= num_jobs)
    coarse = coarse_size(num_jobs)
    return coarse if is_coarse or num_jobs > _MOST_JOBS else num_jobs + -num_jobs % (coarse // 8)


def with_spare_jobs(shop: Shop, size: int) -> Shop:
    """The shop with `size` jobs. The spare ones repeat the real ones, so no field's least or largest entry changes."""
    n, table, batch = shop.num_jobs, shop.changeovers, shop.available.shape[:-1]

    def longer(array: Any) -> Any:
        return array.take(np.arange(size) % n, axis=-1)

    num_real: Any = np.full(batch, n, np.int32)
    grown = replace(shop, jobs=shop.jobs.map(longer, longer), removal=longer(shop.removal), num_real=num_real)
    if table is None or table.num_families > _MOST_JOBS:
        return grown if table is None or size == n else replace(grown, changeovers=replace(table, is_by_job=False))
    f, is_by_job = table.num_families, table.is_by_job and table.num_families == n
    count = size if is_by_job else coarse_size(f)
    families = np.arange(count) % f
    entries = (np.append(families, f)[:, None] * f + families).ravel()
    rows = tuple(row.take(entries, axis=-1) for row in table.rows)
    # The family of "no job yet" is the number of families.
    carried: Any = np.array(shop.carried)
    carried[..., sum(shop.buffers) :] = count
    own: Any = np.tile(np.arange(size, dtype=shop.time_type), (*batch, 1)) if is_by_job else grown.jobs.family
    table = replace(table, rows=rows, is_by_job=is_by_job, num_families=count)
    return replace(grown, jobs=replace(grown.jobs, family=own), changeovers=table, carried=carried)


def with_spare_machines(shop: Shop) -> Shop:
    """The shop with a multiple of five machines, of which the last take no time. It must obey `SPARE_MACHINES`."""
    if shop.coupling != "none":
        return shop
    spare = -shop.num_machines % _MACHINE_MULTIPLE

    def taller(array: Any, axis: int = -2) -> Any:
        room = [(0, 0)] * array.ndim
        room[axis] = 0, spare
        return np.pad(array, room)

    jobs = replace(shop.jobs.map(taller, lambda scalar: scalar), anchors=tuple(range(shop.num_machines + spare)))
    return replace(shop, jobs=jobs, available=taller(shop.available, -1))


def parked(orders: Any, size: int) -> Any:
    """`orders` [..., n] of the real jobs as [..., size], with the spare jobs at their ends."""
    spare = np.arange(orders.shape[-1], size, dtype=orders.dtype)
    return np.concatenate([orders, np.broadcast_to(spare, (*orders.shape[:-1], len(spare)))], axis=-1)
