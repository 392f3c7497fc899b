"""An instance as integer arrays, with every constraint reduced to an arc of a job's operator."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from fsjax_kernels.routines import gather, routine
from fsjax_kernels.rows import MOST_UNROLLED, Rows, unrolled

_VECTORS = ("processing", "setup", "release", "gap", "recoil", "hold")


def static() -> Any:
    """A dataclass field that is part of the compiled program rather than of its input."""
    return field(metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Job:
    """A batch of jobs. With S its starts, a job that finds the machines free at `front` obeys

        S[k] >= front[k] + setup[k]        S[k+1] >= S[k] + gap[k]
        S[k] >= release[k]                 S[k−1] >= S[k] + recoil[k]

    and frees machine k at S[anchors[k]] + hold[k]. A constraint that no job has is None, and
    costs nothing.
    """

    processing: Rows  # [m, ...]
    setup: Rows | None  # [m, ...]
    release: Rows | None  # [m, ...]
    gap: Rows | None  # [m, ...] processing plus minimum lag; None is the processing time
    recoil: Rows | None  # [m, ...] minus the processing and maximum lag before k, or minus infinity
    hold: Rows | None  # [m, ...] None is the processing time
    weight: Array  # [...]
    due: Array | None  # [...]
    anchors: tuple[int, ...] = static()

    def map(self, vector: Callable[[Any], Rows], scalar: Callable[[Array], Array]) -> "Job":
        """Apply one function to the per-machine fields and another to the per-job ones."""
        present = {name: getattr(self, name) for name in _VECTORS if getattr(self, name) is not None}
        vectors: dict[str, Any] = {name: vector(value) for name, value in present.items()}
        due = None if self.due is None else scalar(self.due)
        return replace(self, weight=scalar(self.weight), due=due, **vectors)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shop:
    """What the kernels know of an instance. Its types are wide enough for every schedule."""

    jobs: Job  # [m, n] and [n]
    available: Array  # [m]
    removal: Array  # [n] on the last machine: in the job's matrix, but not in its completion time
    released: Array  # [] Σ weight · first release, by which flowtime is less than completion
    packed: Array | None  # [ceil(m / 4), n] the processing times as bytes, where they fit
    needs_64_bits: bool = static()

    @property
    def num_jobs(self) -> int:
        return self.jobs.weight.shape[-1]

    @property
    def num_machines(self) -> int:
        return self.available.shape[-1]

    @property
    def time_type(self) -> Any:
        return self.available.dtype

    @property
    def cost_type(self) -> Any:
        return self.jobs.weight.dtype

    def every_job(self) -> Job:
        """All jobs as [m, n, 1], unrolled, to meet fronts [m, 1, T]."""
        return self.jobs.map(lambda vector: unrolled(vector[..., None]), lambda scalar: scalar[:, None])

    def select(self, index: Array) -> Job:
        """The jobs `index` [...] as arrays [m, ...]."""
        return self.jobs.map(
            lambda vector: _columns(vector, index),
            lambda scalar: gather(scalar, index),
        )

    def select_unrolled(self, index: Array) -> Job:
        """`select`, unrolled. Gathers dominate evaluation, so four byte-sized times share one."""
        job = self.select(index).map(unrolled, lambda scalar: scalar)
        if self.packed is None or self.num_machines > MOST_UNROLLED:
            return job
        words = _columns(self.packed, index)
        times = ((words[k // 4] >> 8 * (k % 4)) & 255 for k in range(self.num_machines))
        return replace(job, processing=tuple(time.astype(self.time_type) for time in times))


@routine
def _columns(table: Array, index: Array) -> Array:
    return gather(table, index.astype(jnp.int32), axis=1)
