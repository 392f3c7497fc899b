"""The bound "maxplus-joint" on completion time, flowtime and tardiness."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax import Array

from fsjax_kernels.bounds.subset_table import Lattice, subset_columns
from fsjax_kernels.bounds.to_go import CompletionToGo, ToGo
from fsjax_kernels.core.routines import TILE
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import COMPLETION_SUMS, PLAIN_SHOP, SLOWER_THAN_MATRICES, TARDINESS_SUMS, Rule
from fsjax_search.bounds.bound import TableBound
from fsjax_search.bounds.completion.host_table import host_column, narrowest_type
from fsjax_search.bounds.completion.terms import cheap_terms
from fsjax_search.bounds.due_dates.tardiness import TardinessBound
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.device import Ints, aligned_empty, compiled, num_workers, to_device, to_host
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import Task

# The table is built in a ring buffer: see `Lattice`. With 27 jobs that takes over 4 GB on each core, and with 28
# a 32-bit index no longer reaches all of it.
_MOST_JOBS = 26
# `Lattice` has three 32-bit numbers for each set.
_LATTICE_BYTES_PER_SET = 12

# A table of so few jobs takes milliseconds, and keeps one kernel for all ranges of numbers.
_MOST_JOBS_IN_SINGLE_COLUMNS = 16
# That of 20 jobs on 5 machines. A larger table leads to a search that needs kernels, which compile while it is built.
_MOST_ENTRIES_ON_THE_HOST = 20 * 5 * 2**20

# The table of `host_table`, and the tree `HostForwardTree` that reads it.
HOST_TABLE = Rule("tree", "prefixes without compiling", PLAIN_SHOP, COMPLETION_SUMS)

_columns = compiled(subset_columns, "ring_size")


def _tiles_of_largest_size(num_jobs: int) -> int:
    """The tiles that the sets of n / 2 jobs fill. No other size has more sets."""
    return -(-math.comb(num_jobs, num_jobs // 2) // TILE)


def _lattice(num_jobs: int) -> tuple[Lattice, int]:
    """The order in which to visit the sets of jobs, and the number of tiles in the ring buffer.

    The ring has one tile for the empty set, and two halves that the sets of even and of odd size use in turn.
    """
    half = _tiles_of_largest_size(num_jobs)
    sizes = np.bitwise_count(np.arange(2**num_jobs, dtype=np.int32))
    slot, place = np.zeros((2, 2**num_jobs), np.int32)
    layers, ring_tiles, placed = [], [], 0
    for size in range(1, num_jobs + 1):
        sets = np.flatnonzero(sizes == size).astype(np.int32)
        rank = np.arange(len(sets), dtype=np.int32)
        first_tile = 1 + size % 2 * half
        slot[sets] = (first_tile + rank // TILE) * (num_jobs * TILE) + rank % TILE
        place[sets] = placed + rank
        layers.append(np.pad(sets, (0, -len(sets) % TILE), "edge").reshape(-1, TILE))
        ring_tiles.append(first_tile + np.arange(len(layers[-1]), dtype=np.int32))
        placed += layers[-1].size
    arrays = np.concatenate(layers), np.concatenate(ring_tiles), slot, place
    return Lattice(*to_device(arrays)), 1 + 2 * half  # type: ignore[arg-type]


def needs_no_kernel(task: Task) -> bool:
    """Whether the table is built in NumPy. A bound that the options name always runs as kernels."""
    n = task.shop.num_jobs
    is_small = n * len(task.machines) << n <= _MOST_ENTRIES_ON_THE_HOST
    return is_small and task.shop.num_real is None and task.options.bound == "auto" and task.allows(HOST_TABLE)


def _fills_pairs(task: Task) -> bool:
    """Whether each call of the kernel can fill two columns."""
    shop = task.shop
    is_large = shop.num_jobs > _MOST_JOBS_IN_SINGLE_COLUMNS
    return is_large and shop.is_plain and all(narrowest_type(shop, each) == np.uint16 for each in task.machines)


def _column_maker(tables: Tables) -> tuple[int, Callable[[Sequence[int]], Any]]:
    """How many machines P one call takes at most, and the function from them to their columns [2^n, P]."""
    task = tables.task
    if needs_no_kernel(task):
        return 1, lambda machines: host_column(task.shop, machines[0])[:, None]
    of_jobs, (lattice, ring_size) = tables.spans, tables.clock.call(_lattice, task.shop.num_jobs)
    count = 2 if _fills_pairs(task) else 1

    def columns(machines: Sequence[int]) -> Any:
        # A machine that is left over is paired with itself, so that one kernel serves all.
        words = to_host(
            _columns(task.shop, of_jobs, lattice, np.resize(machines, count).astype(np.int32), ring_size=ring_size)
        )
        entries = words if count == 1 else words.astype("<u4", copy=False).view("<u2")
        return entries.reshape(-1, count)[:, : len(machines)]

    return count, columns


class MaxplusJoint(TableBound):
    """LB^l with one order for both of its terms, from a table over all sets of jobs.

    For a prefix of cost G and front δ, whose free jobs U have the weight W, the bound is the largest over machines l of

        G + W δ[l] + min over orders of U of (A_l + B_l) − Σ_U w_j removal_j

    `fsjax_kernels.bounds.completion_bounds` defines A_l and B_l, and shows that each order costs at least its own
    A_l + B_l. So the least sum is valid. LB^l minimises the two apart, so this is never weaker.
    `fsjax_kernels.bounds.subset_table` has the recursion that fills the table.
    """

    rule = Rule("bound", "maxplus-joint", SLOWER_THAN_MATRICES, COMPLETION_SUMS)

    @lazy
    def _table(self) -> Array:
        """The least A_l + B_l, less the removals, of every set of jobs and each chosen machine: [2^n, L]."""
        shop, machines, (count, columns_of) = self.task.shop, self.task.machines, _column_maker(self.tables)
        table = aligned_empty((2**shop.num_jobs, len(machines)), shop.cost_type)

        def fill(first: int) -> None:
            for column, entries in enumerate(columns_of(machines[first : first + count]).T, first):
                table[:, column] = entries

        self.clock.map(fill, range(0, len(machines), count))
        return to_device(table)  # type: ignore[return-value]

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        to_go = to_host(self._table)[np.asarray(nodes.free)[:, 0]]
        bounds: Ints = (cheap_terms(self.tables, nodes).start + to_go).max(axis=1)
        return bounds

    def of_children(self) -> ToGo:
        return CompletionToGo(self._table, self.task.machines)

    def bytes_held(self) -> int:
        return int(len(self.task.machines) * self.task.shop.cost_type.itemsize << self.task.shop.num_jobs)

    def bytes_to_build(self) -> float:
        """The lattice and the table, and for each busy core a ring buffer and two copies of a column."""
        n, width, columns = self.task.shop.num_jobs, self.task.shop.cost_type.itemsize, len(self.task.machines)
        if n > _MOST_JOBS or columns << n >= 2**31:
            return math.inf
        per_core = width * (2 * _tiles_of_largest_size(n) * TILE * n + 2 * 2**n)
        return float((_LATTICE_BYTES_PER_SET + width * columns) * 2**n + min(num_workers(), columns) * per_core)


class MaxplusJointTardiness(TardinessBound, MaxplusJoint):
    """The bound on tardiness that `TardinessBound` derives from one on completion time, here from `MaxplusJoint`."""

    rule = Rule("bound", "maxplus-joint", SLOWER_THAN_MATRICES, TARDINESS_SUMS)

    def completion_to_go(self) -> ToGo:
        return MaxplusJoint.of_children(self)
