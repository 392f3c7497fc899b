"""`shop_from_arrays`: a `Shop` from arrays whose values are not known yet, as inside `jit` and `vmap`."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from fsjax._core.arguments.axes import Axes, checked_names
from fsjax._core.arguments.passage import checked_passage
from fsjax._core.arguments.scaling import without_skipped
from fsjax._core.instance import Instance
from fsjax._core.model import leaving_rules
from fsjax._core.shop import job_arcs
from fsjax_kernels.composable.arguments import integers
from fsjax_kernels.core.exactness import own_settings
from fsjax_kernels.core.routines import in_type_sum
from fsjax_kernels.model.shop import Changeovers, Job, Shop


@own_settings()
def shop_from_arrays(
    processing: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    due: ArrayLike | None = None,
    release: ArrayLike | None = None,
    available: ArrayLike | None = None,
    setup: ArrayLike | None = None,
    removal: ArrayLike | None = None,
    min_lag: ArrayLike | None = None,
    max_lag: ArrayLike | None = None,
    blocking: str | Sequence[str] | None = None,
    changeover: ArrayLike | None = None,
    family: ArrayLike | None = None,
    first_changeover: ArrayLike | None = None,
    buffer: int | Sequence[int | None] | None = None,
    skip: ArrayLike | None = None,
) -> Shop:
    """Build a shop from integer arrays, which may be traced. So instances can be drawn inside `jit` and `vmap`.

    The arguments are those of `Instance`, for one instance. `blocking` and `buffer` must be plain Python values.

    Traced values cannot be checked, so they must obey what `Instance` demands: no time or weight is negative, no
    minimum lag is above its maximum, every job visits a machine, and none skips one beside a buffer or blocking.

    They must also be in the safe range. Let H be the latest release date or availability, plus all operations with
    their setups, longest changeovers, removals and minimum lags, plus the furthest due date. H times the sum of the
    weights must be below 2^31, and for `tour_term` below 2^28. With 64-bit arrays inside `jax.enable_x64(True)`, the
    limits are 2^63 and 2^60. Beyond them, values wrap around without an error. If no array is traced, all this is
    checked.

    Args:
        processing: `[n, m]`.
        weights: `[n]`.
        due: `[n]`.
        release: `[n]` or `[n, m]`.
        available: `[m]`.
        setup: `[n, m]`.
        removal: `[n, m]`.
        min_lag: `[n, m-1]` or a number.
        max_lag: `[n, m-1]` or a number. The largest value of its type means no limit, as None does in a list.
        blocking: One kind, or m-1 of them.
        changeover: `[m, f, f]` or `[f, f]`. The terms of the bounds leave it out, which keeps them valid.
        family: `[n]`.
        first_changeover: `[m, f]` or `[f]`.
        buffer: A number of places, or m-1 of them.
        skip: `[n, m]` booleans.

    Returns:
        The shop, whose `step` is 1.

    Raises:
        ValueError: If an array holds floats or has the wrong shape, or if no array is traced and the data is invalid.

    Examples:
        >>> import jax
        >>> from fsjax import kernels
        >>> def makespan_of_a_random_shop(key):
        ...     times = jax.random.randint(key, (3, 2), 5, 6)
        ...     return kernels.evaluate(kernels.shop_from_arrays(times, blocking="RSb"), [0, 1, 2])
        >>> jax.jit(jax.vmap(makespan_of_a_random_shop))(jax.random.split(jax.random.key(0), 2)).tolist()
        [20, 20]
    """
    given = {name: data for name, data in locals().items() if data is not None and name not in ("blocking", "buffer")}
    arrays = {name: _as_array(name, data) for name, data in given.items()}
    dtype = jnp.result_type(jnp.int32, *arrays.values())
    n, m = _checked_shapes(arrays)
    passage = checked_passage(
        blocking, buffer, None, Axes(checked_names("job", None, n), checked_names("machine", None, m))
    )
    if not any(isinstance(array, jax.core.Tracer) for array in arrays.values()):
        _check_values(arrays, passage.blocking, passage.buffer, dtype)
    times = _with_defaults(arrays, dtype)
    places = passage.buffer or (None,) * (m - 1)
    kinds = tuple("RSb" if count == 0 else kind for kind, count in zip(passage.blocking, places, strict=True))
    times.leaving = leaving_rules(kinds)
    arcs = job_arcs(times, times.setup, times.limited, jnp.iinfo(dtype).min)
    used = {"processing", "setup", "release", "skip"} & arrays.keys()
    used |= {arc for arc, name in (("gap", "min_lag"), ("backward_gap", "max_lag")) if name in arrays}
    used |= {"occupation"} if "removal" in arrays or set(kinds) - {"none"} else set()
    table = _changeovers(arrays, m, dtype)
    jobs = Job(
        **{name: arc.T.astype(dtype) if name in used else None for name, arc in arcs.items()},  # type: ignore[arg-type]
        weight=times.weights,
        due=arrays["due"].astype(dtype) if "due" in arrays else None,
        anchors=tuple(anchor for anchor, _ in times.leaving),
        family=None if table is None else arrays.get("family", jnp.arange(n)).astype(dtype),
    )
    # With n − 1 places or more, a buffer delays no job.
    buffers = tuple(count if count and count < n - 1 else 0 for count in places)
    carried = [0] * sum(buffers) + ([] if table is None else [table.num_families] * (m if "skip" in arrays else 1))
    return Shop(
        jobs,
        times.available,
        times.removal[:, -1],
        in_type_sum(times.weights * times.release[:, 0]),
        byte_times=False,
        needs_64_bits=dtype == jnp.int64,
        coupling="some",
        changeovers=table,
        carried=jnp.array(carried, dtype) if carried else None,
        buffers=buffers if any(buffers) else (),
    )


def _as_array(name: str, data: Any) -> Array:
    if any(isinstance(leaf, Array) for leaf in jax.tree.leaves(data)):
        data = jnp.asarray(data)
    elif name == "max_lag" and np.asarray(data).dtype.kind in "Of":
        entries = np.asarray(data, object)
        is_unlimited = (entries == None) | (entries == np.inf)  # noqa: E711
        finite = integers(name, np.where(is_unlimited, 0, entries).tolist())
        return jnp.where(is_unlimited, jnp.iinfo(finite.dtype).max, finite)
    array = data if isinstance(data, Array) else np.asarray(data)
    if array.dtype.kind not in ("biu" if name == "skip" else "iu"):
        raise ValueError(f"{name} must hold integers, not {array.dtype}: scale it to whole steps, and round")
    if name == "skip":
        return jnp.asarray(array != 0)
    # A traced array without a sign has no more bits than the shop will.
    return integers(name, array if array.dtype.kind == "i" else array.astype(int))


def _checked_shapes(arrays: dict[str, Array]) -> tuple[int, int]:
    """The numbers of jobs and machines."""
    if len(shape := arrays["processing"].shape) != 2 or 0 in shape:
        raise ValueError(f"processing must be [n, m], but its shape is {shape}: for several instances use jax.vmap")
    (n, m), tables = shape, [arrays[name] for name in ("changeover", "first_changeover") if name in arrays]
    f = tables[0].shape[-1] if "family" in arrays and tables and tables[0].ndim else n
    allowed: dict[str, list[tuple[int, ...]]] = {
        "release": [(n,), (n, m)],
        "available": [(m,)],
        "changeover": [(m, f, f), (f, f)],
        "first_changeover": [(m, f), (f,)],
    }
    allowed |= {name: [(n,)] for name in ("weights", "due", "family")}
    allowed |= {name: [(n, m - 1), ()] for name in ("min_lag", "max_lag")}
    for name, array in arrays.items():
        if array.shape not in (shapes := allowed.get(name, [(n, m)])):
            raise ValueError(f"{name} must have the shape {' or '.join(map(str, shapes))}, not {array.shape}")
    return n, m


def _check_values(arrays: dict[str, Array], blocking: Any, buffer: Any, dtype: Any) -> None:
    known: dict[str, Any] = {name: np.asarray(array) for name, array in arrays.items()}
    if (lags := known.get("max_lag")) is not None:
        known["max_lag"] = np.where(lags == np.iinfo(lags.dtype).max, np.array(None), lags).tolist()
    model = Instance(**known, blocking=blocking, buffer=buffer)._model
    if model.reach(due_dates=True) * max(sum(model.weights.tolist()), 1) >= jnp.iinfo(dtype).max:
        raise ValueError(f"these arrays could overflow {dtype}: give 64-bit ones inside `with jax.enable_x64(True)`")


def _with_defaults(arrays: dict[str, Array], dtype: Any) -> SimpleNamespace:
    """The fields of a `Model`, in `dtype`."""
    n, m = arrays["processing"].shape
    shapes = {"available": (m,), "min_lag": (n, m - 1), "max_lag": (n, m - 1), "weights": (n,)}
    if "release" in arrays and arrays["release"].ndim == 1:
        arrays = arrays | {"release": jnp.pad(arrays["release"][:, None], ((0, 0), (0, m - 1)))}
    times: dict[str, Any] = {
        name: jnp.broadcast_to(arrays.get(name, int(name == "weights")), shapes.get(name, (n, m))).astype(dtype)
        for name in ("processing", "setup", "removal", "release", *shapes)
    }
    lags = arrays.get("max_lag")
    # A lag too long for its arc to fit the type can never bind.
    is_short = times["max_lag"] < jnp.iinfo(dtype).max - times["processing"][:, :-1]
    times["limited"] = is_short & (lags is not None and lags < jnp.iinfo(lags.dtype).max)
    skip = arrays.get("skip", jnp.zeros((n, m), bool))
    return SimpleNamespace(**times | (without_skipped(times, skip) if "skip" in arrays else {}), skip=skip)


def _changeovers(arrays: dict[str, Array], m: int, dtype: Any) -> Changeovers | None:
    if not (tables := [arrays[name] for name in ("changeover", "first_changeover") if name in arrays]):
        return None
    f = tables[0].shape[-1]
    between, first = arrays.get("changeover", jnp.zeros((f, f))), arrays.get("first_changeover", jnp.zeros(f))
    rows = m if between.ndim == 3 or first.ndim == 2 else 1
    parts = jnp.broadcast_to(between, (rows, f, f)), jnp.broadcast_to(first[..., None, :], (rows, 1, f))
    entries = jnp.concatenate([part.astype(dtype) for part in parts], axis=1).reshape(rows, -1)
    return Changeovers(tuple(entries), False, "setup" not in arrays, "family" not in arrays, f)
