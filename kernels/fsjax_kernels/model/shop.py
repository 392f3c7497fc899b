"""An instance as integer arrays, with every constraint reduced to an arc of a job's operator."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fsjax_kernels.core import jobsets
from fsjax_kernels.core.arrays import concatenate
from fsjax_kernels.core.routines import fold, gather, lanes, routine
from fsjax_kernels.core.rows import MOST_UNROLLED, Rows, stacked, unrolled

_VECTORS = ("processing", "setup", "release", "gap", "backward_gap", "occupation", "skip")

# How many values one byte can hold.
_BYTE_VALUES = 256


def static() -> Any:
    """A dataclass field that is part of the compiled program rather than of its input."""
    return field(metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Job:
    """A batch of jobs. With S its starts, a job that finds the machines free at `front` obeys

        S[k] >= front[k] + setup[k]        S[k+1] >= S[k] + gap[k]
        S[k] >= release[k]                 S[k−1] >= S[k] + backward_gap[k]

    and frees machine k at S[anchors[k]] + occupation[k]. A constraint that no job has is None, and
    costs nothing. A job passes a machine that it skips without waiting for it, and leaves its front as it was.
    """

    processing: Rows  # [m, ...]
    setup: Rows | None  # [m, ...]
    release: Rows | None  # [m, ...]
    gap: Rows | None  # [m, ...] processing plus minimum lag; None is the processing time
    backward_gap: Rows | None  # [m, ...] −(processing + maximum lag) of machine k − 1, or minus infinity
    occupation: Rows | None  # [m, ...] None is the processing time
    weight: Array  # [...]
    due: Array | None  # [...]
    anchors: tuple[int, ...] = static()  # for each machine, the operation whose start decides when it is freed
    skip: Rows | None = None  # [m, ...] 1 where the job does not visit the machine
    family: Array | None = None  # [...] with changeovers; `setup` then includes the least of them

    @property
    def is_bare(self) -> bool:
        """Whether a job takes each machine for just its processing time: no setups, removals, blocking or skips."""
        has_extras = any(each is not None for each in (self.setup, self.occupation, self.skip, self.family))
        return not has_extras and self.anchors == tuple(range(len(self.anchors)))

    def map(self, vector: Callable[[Any], Rows], scalar: Callable[[Array], Array]) -> "Job":
        """Apply one function to the per-machine fields and another to the per-job ones."""
        present = {name: getattr(self, name) for name in _VECTORS if getattr(self, name) is not None}
        vectors: dict[str, Any] = {name: vector(value) for name, value in present.items()}
        due, family = (None if each is None else scalar(each) for each in (self.due, self.family))
        return replace(self, weight=scalar(self.weight), due=due, family=family, **vectors)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Changeovers:
    """The table of changeovers.

    `Job.setup` includes the least changeover into the job's family. So a job that ignores this table is no slower
    than the real one, and a bound on such jobs is a bound. That fails only for the very first job, whose changeover
    can be shorter still. Its previous family counts as f.
    """

    # An array [(f + 1) f] for each machine, by previous family and then by family. One serves all if they agree.
    # They are apart because XLA copies a row before it gathers from it.
    rows: tuple[Array, ...]
    is_packed: bool = static()  # if so, each of `rows` is a word with a byte for each of several machines
    # Whether jobs have no setups of their own, so that an entry takes the place of `Job.setup`. Otherwise an entry
    # is what the changeover adds to that. Not gathering the setups makes an evaluation several times faster.
    is_whole: bool = static()
    is_by_job: bool = static()  # whether each job's family is its own number, which saves a gather
    num_families: int = static()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shop:
    """An instance as the kernels see it: a pytree of integer arrays, in steps of the last decimal place.

    Make one with `fsjax.kernels.shop`, or from traced arrays with `fsjax.kernels.shop_from_arrays`. Never replace its
    arrays by hand: several of them are derived from the times, so the values would be wrong without any error.

    The fields that are not arrays are static: a change in one compiles a kernel anew.

    Attributes:
        jobs: The jobs' times and constraints as arrays `[m, n]`, with the machine first, such as
            `jobs.processing`. Their weights and due dates are `jobs.weight` and `jobs.due`, `[n]`.
        available: `[m]`, when each machine is first free. Without changeovers and buffers, this is `first_front`.
        removal: `[n]`, each job's removal time on the last machine. It is part of the job's matrix, but not of
            its completion time.
        released: `[]`, the weighted sum of the release dates on the first machine. The flowtime is the weighted
            completion time less this.
        byte_times: Whether every processing time is below 256, which allows a faster look-up.
        needs_64_bits: Whether times or costs need 64-bit integers.
        coupling: What moves when a job's last operation is delayed: the whole job (`"rigid"`), nothing else
            (`"none"`), or a part of it (`"some"`).
        changeovers: The table of changeovers, or None.
        carried: `[M − m]`, the rest of `first_front`, or None.
        buffers: The places of the buffer after each machine, and 0 where there is none or it is no limit.
        num_real: `[]`, in a shop that a search has padded to a common size: how many of the first jobs are real.
            It is None in the shops of `fsjax.kernels`.
        step: One integer step of time in the instance's units, such as 0.01 where times have two decimal places.
        weight_step: The same for the weights.
        lacks_due_dates: Whether some jobs have no due date. Theirs is then so far off that they are never late.

    Examples:
        >>> import fsjax
        >>> from fsjax import kernels
        >>> shop = kernels.shop(fsjax.Instance([[5, 9, 2], [8, 1, 7]]))
        >>> shop.num_jobs, shop.num_machines, shop.is_plain
        (2, 3, True)
        >>> shop.jobs.processing.tolist()
        [[5, 8], [9, 1], [2, 7]]
    """

    jobs: Job
    available: Array
    removal: Array
    released: Array
    byte_times: bool = static()
    needs_64_bits: bool = static()
    coupling: str = static()
    changeovers: Changeovers | None = None
    carried: Array | None = None
    buffers: tuple[int, ...] = field(default=(), metadata={"static": True})
    num_real: Array | None = None
    step: float = field(default=1, metadata={"static": True})
    weight_step: float = field(default=1, metadata={"static": True})
    lacks_due_dates: bool = field(default=False, metadata={"static": True})

    @property
    def first_front(self) -> Array:
        """The front `[M]` of the empty prefix.

        Its first m entries are `available`. With buffers, the latest starts on the machine after each buffer follow.
        With changeovers, the family of the last job comes last.
        """
        return self.available if self.carried is None else concatenate([self.available, self.carried], -1)

    @property
    def num_times(self) -> int:
        """How many of a front's first entries are times. The others are families."""
        return self.num_machines + sum(self.buffers)

    @property
    def num_jobs(self) -> int:
        """The number of jobs, n."""
        return self.jobs.weight.shape[-1]

    @property
    def num_machines(self) -> int:
        """The number of machines, m."""
        return self.available.shape[-1]

    @property
    def time_type(self) -> Any:
        """The integer type of times, such as those of a front."""
        return self.available.dtype

    @property
    def cost_type(self) -> Any:
        """The integer type of weights and of an objective's values."""
        return self.jobs.weight.dtype

    @property
    def is_plain(self) -> bool:
        """Whether there are no constraints but machine availability."""
        arcs = self.jobs.release, self.jobs.gap, self.jobs.backward_gap, self.carried
        return self.jobs.is_bare and all(arc is None for arc in arcs)

    @staticmethod
    @routine
    def columns(table: Array, index: Array) -> Array:
        """The entries [m, ...] of the jobs `index` [...] in a `table` [m, n]."""
        return gather(table, index.astype(jnp.int32), axis=1)

    def select(self, index: Array) -> Job:
        """The jobs `index` [...] as arrays [m, ...]."""
        job = self.jobs.map(lambda vector: self.columns(vector, index), lambda scalar: gather(scalar, index))
        is_by_job = self.changeovers is not None and self.changeovers.is_by_job
        return replace(job, family=index.astype(self.time_type)) if is_by_job else job

    def selector(self) -> Callable[[Array], Job]:
        """Make a faster `select` for an inner loop. Call this outside the loop, as it prepares tables.

        Gathers take two thirds of an evaluation, and more with constraints. So a job's narrow fields are packed into
        words, and gathered together: its skips as bits, its times as bytes where they fit, and other times of 16 bits.
        The table is padded to 256 jobs, which lets the compiler drop the range checks on an index of one byte.

        Returns:
            A function from job numbers [...] to those jobs, with their vectors [m, ...] unrolled.
        """
        m, word_bits = self.num_machines, 64 if jax.enable_x64.value else 32
        widths = dict.fromkeys(_VECTORS, 16) if self.time_type == np.int16 else {}
        widths |= {"skip": 1} | ({"processing": 8} if self.byte_times else {})
        widths = {name: bits for name, bits in widths.items() if getattr(self.jobs, name) is not None}

        def plain(index: Array) -> Job:
            return self.select(index).map(unrolled, lambda scalar: scalar)

        if not widths or m > MOST_UNROLLED:
            return plain
        # Each field begins at a multiple of 16 bits, so no entry lies across two such pieces.
        starts = np.cumsum([0, *(-(-m * bits // 16) * 16 for bits in widths.values())]).tolist()
        entries: list[list[Array]] = [[] for _ in range(0, starts[-1], word_bits)]
        for (name, bits), start in zip(widths.items(), starts, strict=False):
            table = lanes(stacked(getattr(self.jobs, name)), _BYTE_VALUES).astype(jnp.uint16).astype(f"uint{word_bits}")
            for k, place in enumerate(range(start, start + m * bits, bits)):
                entries[place // word_bits].append(table[k] << place % word_bits)
        words = [fold(jnp.bitwise_or, each) for each in entries]

        def packed(index: Array) -> Job:
            pieces = pieces_of([routine(gather)(word, index) for word in words])
            fields: dict[str, Any] = {
                name: unpacked(pieces[start // 16 :], m, bits, self.time_type)
                for (name, bits), start in zip(widths.items(), starts, strict=False)
            }
            return replace(plain(index), **fields)

        return packed


def num_real(shop: Shop) -> Any:
    """How many jobs are real: n, or an array [] if the shop is padded.

    The other jobs are *spare*. No node has them among its free jobs, and a sequence has them parked at its end,
    where they are not evaluated. So they change no value and no proof, whatever the features and the objective.
    """
    return shop.num_jobs if shop.num_real is None else shop.num_real


def is_real(shop: Shop) -> Array:
    """[n], False for a spare job."""
    real: Array = np.arange(shop.num_jobs, dtype=np.int32) < num_real(shop)
    return real


def all_jobs(shop: Shop) -> Array:
    """The set [w] of the real jobs, as bits."""
    return jobsets.first(num_real(shop), shop.num_jobs)


def pieces_of(words: list[Array]) -> list[Array]:
    """`words` in pieces of 16 bits, lowest first."""
    return [_two_bytes(word, shift) for word in words for shift in range(0, 8 * word.dtype.itemsize, 16)]


def unpacked(pieces: list[Array], count: int, bits: int, dtype: Any) -> Rows:
    """The first `count` entries of so many `bits` in `pieces`, lowest first, each as an array of `dtype`."""
    places, mask = range(0, count * bits, bits), np.uint16(2**bits - 1)
    return tuple(((pieces[place // 16] >> place % 16) & mask).astype(dtype) for place in places)


@routine
def _two_bytes(word: Array, shift: int) -> Array:
    """The 16 bits of `word` from bit `shift` on.

    This is a routine of its own, so that the recurrence sees only 16 bits and runs on 32 lanes rather than 16.
    """
    return (word >> shift).astype(jnp.uint16)
