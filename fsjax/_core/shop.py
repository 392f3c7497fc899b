"""From an instance to a `Shop`, the arrays that the kernels take.

Every constraint becomes an arc: a least time from one event of a job to another. `Job` lists the arcs as
inequalities. The integer types are the narrowest that the data allows, since more narrow numbers fit in a vector.
"""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from fsjax._core.line_tables import carried_entries, changeover_tables, num_families
from fsjax._core.model import Model
from fsjax._util.numbers import LARGEST, Ints
from fsjax_kernels.core.arrays import concatenate, where
from fsjax_kernels.model.shop import Changeovers, Job, Shop
from fsjax_kernels.solvers.assignment import HEADROOM

# Costs are sums over the jobs, which 16 bits would seldom hold.
_LEAST_COST_BITS = 32
# If all processing times are below this, the kernels pack several into one word: see `Shop.selector`.
_BYTE_RANGE = 256


def narrowest(largest: int, least_bits: int) -> Any:
    """The narrowest signed type of at least `least_bits` that holds `largest`.

    A type's own largest value stands for infinity, so it must be strictly above `largest`.
    """
    types = np.iinfo(np.int16), np.iinfo(np.int32), np.iinfo(np.int64)
    return next(info.dtype for info in types if info.bits >= least_bits and largest < info.max)


def cost_range(model: Model, weighted: bool, due_dates: bool) -> int:
    """A limit on every cost and bound, with room for the duals of the assignment solver.

    Raises:
        ValueError: if that would overflow 64 bits.
    """
    total = sum(model.weights.tolist()) if weighted else 1
    largest = max(total, 1) * max(model.reach(due_dates), 1) * (HEADROOM if weighted or due_dates else 1)
    if largest >= LARGEST:
        job, machine = np.unravel_index(model.processing.argmax(), model.processing.shape)
        raise ValueError(
            f"the weighted sum would overflow 64 bits: the weights add up to {total}, and a schedule could "
            f"last {model.reach(due_dates)} steps. The largest weight is that of job {model.weights.argmax()}, and the "
            f"longest operation that of job {job}, machine {machine}; use coarser units"
        )
    return largest


def job_arcs(times: Any, setup: Any, binding: Any, never: int) -> dict[str, Any]:
    """The per-machine fields of `Job`, by name, but with the job first: [n, m].

    Args:
        times: a `Model`, or anything with its fields as NumPy or JAX arrays.
        setup: [n, m], with the least changeovers.
        binding: [n, m − 1], where a maximum lag applies.
        never: stands for minus infinity.
    """
    time, nothing = times.processing, 0 * times.processing[:, :1]
    anchors, at_end = map(np.array, zip(*times.leaving, strict=True))
    # A maximum lag that does not bind need not fit the type.
    backward_gap = where(binding, -(time[:, :-1] + where(binding, times.max_lag, 0)), never)
    return {
        "processing": time,
        "setup": setup,
        "release": times.release,
        "gap": time + concatenate([times.min_lag, nothing], 1),
        "backward_gap": concatenate([nothing + never, backward_gap], 1),
        "occupation": time[:, anchors] * at_end + times.removal,
        "skip": times.skip.astype(time.dtype),
    }


def to_shops(
    models: Sequence[Model],
    *,
    weighted: bool,
    due_dates: bool = False,
    least_bits: int = 16,
    first_counts: bool = False,
    wide: bool = False,
) -> list[Shop]:
    """A `Shop` of NumPy arrays for each model. All get the same fields and types, so that they can be stacked.

    A constraint that none of the models has becomes None, and costs the kernels nothing. Unless they are `wide`, shops
    compile anew where a time or a changeover reaches 256, or a schedule could last 32,767 steps.

    Args:
        models: of the same `Model.layout`.
        weighted: whether the objective needs the weights. If not, they become 1, and so cannot overflow.
        due_dates: whether it needs the due dates. If not, they are left out.
        least_bits: the narrowest type to use for times.
        first_counts: whether the least changeover, which `Job.setup` includes, is no more than the first one either.
            Bounds are then weaker, but hold for the empty prefix too.
        wide: use at least 32 bits and pack no bytes. That is slower, but shops that differ only in the range of their
            numbers then share their compiled kernels, unless one needs 64 bits.

    Raises:
        ValueError: if a cost could overflow 64 bits.
    """
    for model in models:
        model.check_line("this function")
    largest = max(max(model.reach(due_dates), num_families(model)) for model in models)
    time_type = narrowest(largest, 32 if wide else least_bits)
    cost_type = narrowest(max(cost_range(model, weighted, due_dates) for model in models), _LEAST_COST_BITS)
    never = np.iinfo(time_type).min
    has_skips = any(model.skip.any() for model in models)
    # The public kernels may run without 64-bit types.
    word = np.uint64 if least_bits < 32 else np.uint32
    least_changeovers, tables = changeover_tables(models, has_skips, first_counts, time_type, None if wide else word)
    all_arcs = [
        job_arcs(model, model.setup + least, model.binding_lags(due_dates), never)
        for model, least in zip(models, least_changeovers, strict=True)
    ]

    def is_used(name: str, arcs: dict[str, Ints]) -> bool:
        """Whether a field differs from what the kernels assume without it. The processing times always do."""
        default = {"processing": -1, "setup": 0, "release": 0, "backward_gap": never, "skip": 0}
        return bool((arcs[name] != default.get(name, arcs["processing"])).any())

    used = {name for name in all_arcs[0] if any(is_used(name, arcs) for arcs in all_arcs)}
    in_bytes = not wide and all(model.processing.max() < _BYTE_RANGE for model in models)
    coupling = models[0].coupling if len({model.coupling for model in models}) == 1 else "some"

    def to_shop(model: Model, arcs: dict[str, Ints], table: Changeovers | None) -> Shop:
        weights = model.weights if weighted else np.ones_like(model.weights)
        vectors: Any = {name: arcs[name].T.astype(time_type, order="C") if name in used else None for name in arcs}
        anchors = tuple(anchor for anchor, _ in model.leaving)
        due = model.due.astype(cost_type) if due_dates and model.due is not None else None
        family = None if table is None else model.family.astype(time_type)
        arrays: Any = (
            Job(**vectors, weight=weights.astype(cost_type), due=due, anchors=anchors, family=family),  # type: ignore[arg-type]
            model.available.astype(time_type),
            model.removal[:, -1].astype(time_type),
            np.asarray(weights @ model.release[:, 0] if weighted else 0, cost_type),
            in_bytes,
            np.int64 in (time_type, cost_type),
            coupling,
            table,
            carried_entries(model, table, has_skips, time_type),
            tuple(places or 0 for places in model.buffer) if any(model.buffer) else (),
        )
        return Shop(*arrays)

    return list(map(to_shop, models, all_arcs, tables))


def stack_shops(shops: Sequence[Shop]) -> Shop:
    """One shop whose arrays have a leading axis of instances."""
    stacked: Shop = jax.tree.map(lambda *leaves: np.stack(leaves), *shops)
    return stacked
