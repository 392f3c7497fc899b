"""Downtime, as conversions between a moment and the time that a machine has *worked* before it.

In worked time an operation never pauses, and each spell of downtime is a single point, its *cut*. A spell of no length
is a break between two shifts, which only an unbroken machine minds. The functions take NumPy or JAX arrays.
"""

from dataclasses import dataclass
from typing import Any

import jax
from jax import Array, lax

from fsjax_kernels.core.arrays import maximum, minimum, on_host, where
from fsjax_kernels.core.routines import gather, routine
from fsjax_kernels.model.shop import static


def look_up(table: Array, row: Any, column: Any) -> Array:
    """`table[row, column]`, for indices that broadcast and are in range."""
    return gather(table.ravel(), row * table.shape[1] + column)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Points:
    """A rising row of times for each of R machines, with an index that spares a binary search."""

    times: Array  # [R, D + 1], padded with a time that is never reached
    index: Array  # [R, B]: how many of them are at or before the start of each bucket
    bucket_bits: Array  # [] a bucket is 2^this steps long, and the last is endless
    most_in_a_bucket: int = static()  # that lie after its start

    def count(self, row: Any, time: Array) -> Array:
        """How many times of the `row` are at or before `time` [...]."""

        def further(_: Any, count: Array) -> Array:
            return count + (look_up(self.times, row, count) <= time)

        bucket = minimum(maximum(time, 0) >> self.bucket_bits, self.index.shape[1] - 1)
        count = routine(look_up)(self.index, row, bucket.astype(self.index.dtype))
        if self.most_in_a_bucket > 2 and not on_host(count):
            count = lax.fori_loop(0, self.most_in_a_bucket, further, count)
        else:
            for step in range(self.most_in_a_bucket):
                count = routine(further)(step, count)
        return count


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Spells:
    """The spells of R machines, of which each has at most D."""

    ends: Points
    cuts: Points
    lost: Array  # [R, D + 1] the time that so many of the first spells take
    has_any: Array  # [R]
    unbroken: Array | None  # [R], or None if no machine is

    def worked(self, row: Any, moment: Array) -> Array:
        over = self.ends.count(row, moment)
        return minimum(moment - look_up(self.lost, row, over), look_up(self.cuts.times, row, over))

    def reached(self, row: Any, worked: Array) -> Array:
        """The first moment with so much worked time. Work that starts at w begins at `reached(w + 1) − 1`."""
        return worked + look_up(self.lost, row, self.cuts.count(row, worked - 1))

    def in_one_piece(self, row: Any, begin: Array, time: Array) -> Array:
        """The first worked time from `begin` on at which an unbroken machine can run for `time`."""
        if self.unbroken is None:
            return begin
        time = time * gather(self.unbroken, row)

        @routine
        def past_a_cut(state: tuple[Array, Array]) -> tuple[Array, Array]:
            cut = look_up(self.cuts.times, row, self.cuts.count(row, state[0]))
            return where(cut < state[0] + time, cut, state[0]), (cut < state[0] + time).any()

        state = begin, (time > 0).any()
        if not on_host(begin):
            return lax.while_loop(lambda state: state[1], past_a_cut, state)[0]
        while state[1]:
            state = past_a_cut(state)
        return state[0]
