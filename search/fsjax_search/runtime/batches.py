"""Kernels over batches of any length, cut into chunks of a few compiled sizes and spread over the cores."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.branching import forward
from fsjax_kernels.core.routines import TILE, map_items
from fsjax_kernels.floor import values as on_a_floor
from fsjax_kernels.floor.floor import Floor
from fsjax_kernels.model import evaluation
from fsjax_kernels.model.costs import initial_cost
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.shop import Shop, all_jobs
from fsjax_kernels.model.timing import first_curve
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.common_sizes import SPARE_MACHINES, coarse_size, parked, with_spare_jobs, with_spare_machines
from fsjax_search.runtime.device import (
    FEWEST_PROBLEMS,
    SMALLEST_BATCH,
    Bools,
    Ints,
    Kernel,
    batch_factor,
    capacity_for,
    chunks,
    compiled,
    num_workers,
    padded,
    padded_size,
    take,
    to_host,
)

# The array entries and the most tiles of one call, for `capacity_for`. The less work an entry takes, the more of
# them a call needs to hide its overhead.
_NODE_ENTRIES = 2**19
_PREFIX_ENTRIES, _MOST_PREFIX_TILES = 2**20, 128
_SEQUENCE_ENTRIES, _MOST_SEQUENCE_TILES = 2**22, 256
_STACKED_SEQUENCE_ENTRIES = 2**16
# To occupy more cores, a chunk of sequences is cut into about this many at most. Each piece costs a call.
_MOST_PIECES_OF_A_CHUNK = 8
# Prefixes are padded to a multiple of this length, which keeps the number of compilations small.
_WIDTH_MULTIPLE = 8

_evaluate = Kernel(evaluation.evaluate, ("objective",), is_bulk=True)
_evaluate_floor = Kernel(on_a_floor.evaluate, ("objective",))
_evaluate_by_sorting = Kernel(on_a_floor.evaluate, ("objective",), has_routines=False)
_bound_children = compiled(forward.bound_children, "objective", "late_jobs_last")
grow = compiled(forward.grow, "objective", "raises_fronts")
_replay = compiled(evaluation.replay, "objective")


def _joined(results: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *results)


def node_capacity(shop: Shop) -> int:
    """The chunk size for kernels that do O(n m) work for each node."""
    return capacity_for(shop.num_jobs * shop.num_machines, _NODE_ENTRIES)


def prefix_capacity(shop: Shop) -> int:
    """The chunk size for the steps of a search over prefixes."""
    return capacity_for(shop.num_jobs + shop.num_machines, _PREFIX_ENTRIES, most_tiles=_MOST_PREFIX_TILES)


def map_rows(
    kernel: Callable[[Any, np.int32], Any], rows: Any, capacity: int, clock: Clock, smallest: int = SMALLEST_BATCH
) -> Any:
    """Apply a kernel to every row of a batch, chunk by chunk on the worker threads.

    Args:
        kernel: takes a padded chunk and the number of its rows that are not padding.
        rows: a pytree of arrays [B, ...], with B > 0.
        capacity: the most rows of a chunk.
        clock: runs the calls, and may stop them.
        smallest: as in `padded_size`.

    Returns:
        The kernel's results without the padding, as a pytree of NumPy arrays [B, ...].
    """

    def chunk(part: slice) -> Any:
        count = part.stop - part.start
        size = padded_size(count, capacity, smallest)
        return to_host(kernel(jax.tree.map(lambda leaf: padded(leaf[part], size), rows), np.int32(count)), count)

    return _joined(clock.map(chunk, chunks(len(jax.tree.leaves(rows)[0]), capacity)))


def evaluate(shop: Shop, objective: Objective, sequences: Ints, clock: Clock) -> tuple[Ints, Bools]:
    """The values [B] of `sequences` [B, n], and whether each is a permutation of the jobs [B].

    The entries may be any integers. The value of a row that is not a permutation means nothing.
    """
    return _in_checked_chunks(partial(_evaluate, shop, objective), sequences, shop.num_jobs, clock)


def evaluate_floor(floor: Floor, objective: Objective, sequences: Ints, clock: Clock) -> tuple[Ints, Bools]:
    """`evaluate` for a floor. A row may hold job n for an absent one, and then has the value of the others."""
    kernel = _evaluate_by_sorting if on_a_floor.needs_a_sort(floor) else _evaluate_floor
    return _in_checked_chunks(
        partial(kernel, floor, objective), sequences, sequences.shape[1] + 1, clock, kernel is not _evaluate_floor
    )


def _in_checked_chunks(
    kernel: Callable[..., Any], sequences: Ints, n: int, clock: Clock, computes_padding: bool = False
) -> tuple[Ints, Bools]:
    """Call `kernel` on the `sequences` [B, d] with entries from 0 to below n. Any other row is not valid."""
    capacity = (
        2 * TILE * batch_factor()
        if computes_padding
        else capacity_for(n, _SEQUENCE_ENTRIES, most_tiles=_MOST_SEQUENCE_TILES)
    )
    # Seen as unsigned, a negative job is a huge one, so that one pass checks both ends of the range.
    unsigned = sequences.view(sequences.dtype.str.replace("i", "u"))
    limit = min(n, np.iinfo(sequences.dtype).max + 1)

    def chunk(part: slice) -> Any:
        rows = unsigned[part]
        valid: Any = True
        if rows.max() >= limit:
            valid = (rows < limit).all(axis=1)
            rows = rows * valid[:, None]
        narrow = padded(rows, padded_size(len(rows), capacity), np.min_scalar_type(n - 1))
        values, complete = to_host(kernel(narrow, np.int32(len(rows))), len(rows))
        return values, complete & valid

    # Each call costs a few wake-ups of threads, as much as 4,000 short sequences do. So a core gets few long ones.
    share = max(-(-len(sequences) // num_workers()), capacity // _MOST_PIECES_OF_A_CHUNK)
    results: tuple[Ints, Bools] = _joined(clock.map(chunk, chunks(len(sequences), min(share, capacity))))
    return results


def replay(shop: Shop, objective: Objective, prefixes: Ints, clock: Clock) -> evaluation.Prefixes:
    """The front, cost and free jobs [B, ...] after each of `prefixes` [B, d].

    Shorter prefixes are padded with −1. Nothing is checked, so no prefix may repeat a job or name one out of range.
    """
    wide = np.pad(
        prefixes.astype(np.int32),
        ((0, 0), (0, -prefixes.shape[1] % _WIDTH_MULTIPLE)),
        constant_values=evaluation.NO_JOB,
    )
    nodes: evaluation.Prefixes = map_rows(
        lambda rows, count: _replay(shop, objective, rows, count), wide, node_capacity(shop), clock
    )
    return nodes


def root_prefix(shop: Shop, objective: Objective) -> evaluation.Prefixes:
    """The empty prefix, as a batch of one."""
    shop = to_host(shop)
    root = evaluation.Prefixes(
        shop.first_front, initial_cost(shop, objective), all_jobs(shop), first_curve(shop, objective, shop.num_jobs, ())
    )
    batch: evaluation.Prefixes = jax.tree.map(lambda leaf: np.asarray(leaf)[None], root)
    return batch


def bound_children(
    shop: Shop,
    objective: Objective,
    to_go: ToGo | None,
    busy: Ints | None,
    twins: Ints,
    nodes: evaluation.Prefixes,
    rows: Ints,
    late_jobs_last: bool = False,
) -> Any:
    """Bound the children of some nodes in one call of `forward.bound_children`, which explains the other arguments.

    Args:
        nodes: [B, ...], one padded chunk.
        rows: [K], those whose children are wanted.

    Returns:
        The bounds [K, n] by job, and the guides [K, n]. The guides are None without `busy`.
    """
    size = padded_size(len(rows), len(nodes.cost))
    chosen, count = padded(rows, size, np.int32), np.int32(len(rows))
    if size < len(nodes.cost):
        # The nodes shrink too, or each pair of sizes would be compiled.
        nodes, chosen = take(to_host(nodes), chosen), np.arange(size, dtype=np.int32)
    arrays = to_go, busy, twins, nodes, chosen, count
    return to_host(_bound_children(shop, objective, *arrays, late_jobs_last=late_jobs_last), len(rows))


def _evaluate_each(shops: Shop, objective: Objective, sequences: jax.Array, count: jax.Array) -> jax.Array:
    return map_items(lambda item: evaluation.evaluate(item[0], objective, item[1])[0], (shops, sequences), count)


_evaluate_shops = Kernel(_evaluate_each, ("objective",), is_bulk=True)


def evaluate_shops(shops: Shop, objective: Objective, sequences: Ints, clock: Clock) -> Ints:
    """The values [I, B] of `sequences` [I, B, n] on I stacked shops. The caller checks that they are permutations."""
    values: Ints = map_rows(
        lambda rows, count: _evaluate_shops(rows[0], objective, rows[1], count),
        (shops, sequences.astype(np.int32)),
        max(1, _STACKED_SEQUENCE_ENTRIES // sequences[0].size),
        clock,
        FEWEST_PROBLEMS,
    )
    return values


def in_coarse_size(shops: Shop, objective: Objective) -> Shop:
    """Stacked shops in the size that most others share. The plain ones get spare machines too."""
    shops = with_spare_jobs(shops, coarse_size(shops.num_jobs))
    return with_spare_machines(shops) if shops.is_plain and objective.name in SPARE_MACHINES.objectives else shops


def evaluate_in_coarse_size(shops: Shop, objective: Objective, sequences: Ints, clock: Clock) -> Ints:
    """`evaluate_shops` by a kernel that many sizes of shop and of batch share."""
    grown, count = in_coarse_size(shops, objective), sequences.shape[1]
    more = sequences.astype(np.int32).take(np.arange(1 << (count - 1).bit_length()) % count, axis=1)
    return evaluate_shops(grown, objective, parked(more, grown.num_jobs), clock)[:, :count]
