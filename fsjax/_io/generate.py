"""Taillard's random instances and each paper's. All draw from his generator, which never changes."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple, overload

from fsjax._core.instance import Instance
from fsjax._io.taillard import MODULUS, Stream
from fsjax_search.options import check_count

# A chance counts to six decimal places.
_LOTS = 10**6


def _taillard(draw: Stream, n: int, m: int) -> dict[str, Any]:
    return {"processing": draw(1, 99, m, n).T}


def _vo_lente(draw: Stream, n: int, m: int, *, lags: str = "min-max", max_weight: int = 5) -> dict[str, Any]:
    """Weighted jobs with time lags. The paper's maximum lag can fall below its minimum, and is then raised to it."""
    check_count("max_weight", max_weight, 1)
    times, least, most = draw(10, 100, m, n).T, draw(0, 200, m - 1, n).T, draw(0, 300, m - 1, n).T
    classes = {"min-max": {"min_lag": least, "max_lag": most.clip(least)}, "none": {}, "no-wait": {"max_lag": 0}}
    if lags not in classes:
        raise ValueError(f"lags must be one of {', '.join(classes)}, not {lags!r}")
    return {"processing": times, "weights": draw(1, max_weight, 1, n)[0], **classes[lags]}  # type: ignore[dict-item]


def _vo_fouillet_lente(draw: Stream, n: int, m: int, *, setup_ratio: float = 0.5) -> dict[str, Any]:
    """Jobs with setups of up to `setup_ratio` times the longest possible processing time."""
    longest = int(100 * _share("setup_ratio", setup_ratio))
    return {"processing": draw(1, 100, m, n).T, "setup": draw(0, longest, m, n).T}


def _hamdi_loukil(
    draw: Stream, n: int, m: int, *, tardiness: float = 0.2, due_range: float = 0.25, max_lag: int = 100
) -> dict[str, Any]:
    """Jobs with exact lags, and due dates from P (1 − T − R/2) to P (1 − T + R/2).

    T is `tardiness` and R is `due_range`. P estimates the makespan as the paper prints it: the largest load of a
    machine before the last, plus the least time to reach the last.
    """
    check_count("max_lag", max_lag, 0)
    times, lags = draw(20, 50, m, n).T, draw(0, max_lag, m - 1, n).T
    span = int(times.sum(axis=0)[: max(m - 1, 1)].max() + (times[:, :-1] + lags).min(axis=0).sum())
    middle, half = 1 - _share("tardiness", tardiness), _share("due_range", due_range) / 2
    due = draw(int(span * (middle - half)), int(span * (middle + half)), 1, n)[0]
    return {"processing": times, "min_lag": lags, "max_lag": lags, "due": due}


def _frieze_yadegar(draw: Stream, n: int, m: int, *, low: int = 10, high: int = 40) -> dict[str, Any]:
    check_count("low", low, 0)
    check_count("high", high, low)
    return {"processing": draw(low, high, m, n).T}


def _aloulou_artigues(draw: Stream, n: int, m: int) -> dict[str, Any]:
    """The first jobs of a Taillard instance of 20."""
    return {"processing": draw(1, 99, m, max(n, 20)).T[:n]}


def _share(name: str, value: Any) -> Fraction:
    """A checked ratio as an exact fraction, so that no rounding of floats can change an instance."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 100:
        raise ValueError(f"{name} must be a number from 0 to 100, not {value!r}")
    return Fraction(str(value))


class _Kind(NamedTuple):
    """A kind of random instance: the function that draws it, and its default size."""

    draw: Callable[..., dict[str, Any]]
    jobs: int
    machines: int


KINDS = {
    "taillard": _Kind(_taillard, 20, 5),
    "vo-lente": _Kind(_vo_lente, 10, 5),
    "vo-fouillet-lente": _Kind(_vo_fouillet_lente, 10, 3),
    "hamdi-loukil": _Kind(_hamdi_loukil, 10, 5),
    "frieze-yadegar": _Kind(_frieze_yadegar, 10, 3),
    "aloulou-artigues": _Kind(_aloulou_artigues, 10, 5),
}


def _changeovers(draw: Stream, n: int, m: int, longest: int | None, families: int | None) -> dict[str, Any]:
    if longest is None:
        if families is not None:
            raise ValueError(
                "families need changeovers: also give the longest one, as in changeover=49 or --changeover 49"
            )
        return {}
    check_count("changeover", longest, 1)
    if families is None:
        return {"changeover": draw.changeovers(longest, m, n)}
    check_count("families", families, 1)
    if families > n:
        raise ValueError(f"{n} jobs cannot fill {families} families")
    # Dealing the jobs out in a random order leaves no family empty.
    family = draw(0, MODULUS, 1, n)[0].argsort(kind="stable") % families
    return {"changeover": draw.changeovers(longest, m, families), "family": family}


def _skips(draw: Stream, n: int, m: int, chance: Any) -> dict[str, Any]:
    """Each operation is skipped with that chance, but a job that would skip them all keeps one."""
    if chance is None:
        return {}
    if isinstance(chance, bool) or not isinstance(chance, Real) or not 0 <= float(chance) < 1:
        raise ValueError(f"skip must be a chance of at least 0 and below 1, not {chance!r}")
    lots = draw(0, _LOTS - 1, n, m)
    skip = lots < int(Fraction(str(chance)) * _LOTS)
    skip[range(n), lots.argmax(axis=1)] = False
    return {"skip": skip}


def _independent_seeds(seed: int, count: int) -> list[int]:
    """Distinct seeds that have no simple relation to each other, nor to those of another `seed`.

    Taillard's generator only multiplies, so seed 2 draws twice what seed 1 draws, modulo the range. A hash breaks that
    relation, and SHA-256 gives the same seeds whatever the version of any library.
    """
    seeds: dict[int, None] = {}
    attempt = 0
    while len(seeds) < count:
        digest = hashlib.sha256(f"{seed} {attempt}".encode()).digest()
        seeds[1 + int.from_bytes(digest, "big") % (MODULUS - 1)] = None
        attempt += 1
    return list(seeds)


@overload
def generate(
    kind: str = "taillard",
    *,
    jobs: int | None = None,
    machines: int | None = None,
    seed: int = 1,
    count: None = None,
    changeover: int | None = None,
    families: int | None = None,
    buffer: Any = None,
    skip: float | None = None,
    parallel: int | Sequence[int] | None = None,
    **parameters: Any,
) -> Instance: ...
@overload
def generate(
    kind: str = "taillard",
    *,
    jobs: int | None = None,
    machines: int | None = None,
    seed: int = 1,
    count: int,
    changeover: int | None = None,
    families: int | None = None,
    buffer: Any = None,
    skip: float | None = None,
    parallel: int | Sequence[int] | None = None,
    **parameters: Any,
) -> list[Instance]: ...
def generate(
    kind: str = "taillard",
    *,
    jobs: int | None = None,
    machines: int | None = None,
    seed: int = 1,
    count: int | None = None,
    changeover: int | None = None,
    families: int | None = None,
    buffer: Any = None,
    skip: float | None = None,
    parallel: int | Sequence[int] | None = None,
    **parameters: Any,
) -> Instance | list[Instance]:
    """Draw a random instance, or a list of them. The same arguments give the same instances in every release.

    For a sample, give `count` and do not loop over seeds. Small or consecutive seeds give instances that depend on each
    other: the times of seed 2 are about twice those of seed 1, modulo their range.

    Args:
        kind: `"taillard"`, or the instances of a paper: `"vo-lente"`, `"vo-fouillet-lente"`, `"hamdi-loukil"`,
            `"frieze-yadegar"` or `"aloulou-artigues"`.
        jobs: The number of jobs. The default is 20 for Taillard's kind, and 10 for the others.
        machines: The number of machines. The default is 3 or 5, by kind.
        seed: From 1 to 2³¹ − 2. Taillard's own seeds give his instances.
        count: Draw a list of this many independent instances, whose own seeds are derived from `seed`. A larger count
            extends the list of a smaller one, and another `seed` gives an unrelated list.
        changeover: Add changeovers from 1 to this, with a matrix for each machine. They are 0 within a family.
        families: Share the jobs evenly among this many families. By default each job is a family of its own.
        buffer: The places between machines, as in `Instance`.
        skip: The chance that a job skips a machine, such as 0.2. Every job keeps at least one operation.
        parallel: How many identical machines each stage has: one number for all, or one for each. `machines` then
            counts the stages, and its default is the length of the list.
        **parameters: Those of the kind, such as `tardiness=0.6` for `"hamdi-loukil"`. The manual's page on sweeps lists
            them.

    Returns:
        The instance, or with `count` a list of them. A name records the arguments that draw that instance alone, and
        ends with its own seed.

    Raises:
        ValueError: If the kind or a parameter is unknown, a number is out of range, or skips meet a buffer.

    Examples:
        >>> import fsjax
        >>> fsjax.generate("hamdi-loukil", jobs=8, machines=3, seed=7)
        <Instance hamdi-loukil_8x3_7: 8 jobs × 3 machines, due, min_lag, max_lag>
        >>> fsjax.generate(seed=873654221).processing[0]  # the first job of ta001
        array([54, 79, 16, 66, 58])
        >>> fsjax.generate(changeover=49, families=4).changeover.shape
        (5, 4, 4)
        >>> [instance.name for instance in fsjax.generate(count=2)]
        ['taillard_20x5_1921272353', 'taillard_20x5_1975174793']
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"unknown kind of instance {kind!r}: choose from {', '.join(KINDS)}")
    draw, n, m = KINDS[kind]
    counts = list(parallel) if isinstance(parallel, Iterable) else None
    m = len(counts) if counts else m
    n, m = n if jobs is None else jobs, m if machines is None else machines
    for name, value in (("jobs", n), ("machines", m), ("seed", seed)):
        check_count(name, value, 1)
    if seed >= MODULUS:
        raise ValueError(f"seed must be below {MODULUS}, not {seed}")
    known = list(inspect.signature(draw).parameters)[3:]
    if unknown := [name for name in parameters if name not in known]:
        raise ValueError(f"{kind} has no parameter {unknown[0]!r}: it has {', '.join(known) or 'none'}")
    line = {"changeover": changeover, "families": families, "buffer": buffer, "skip": skip}
    chosen = parameters | {key: value for key, value in line.items() if value is not None}
    if parallel is not None:
        chosen = chosen | {"parallel": parallel if counts is None else "-".join(map(str, counts))}
    stem = "_".join([kind, f"{n}x{m}", *(f"{key}={value}" for key, value in sorted(chosen.items()))])

    def drawn_from(own_seed: int) -> Instance:
        # The kind draws first, so that its times do not depend on what is added.
        stream = Stream(own_seed)
        arguments = draw(stream, n, m, **parameters)
        arguments |= _changeovers(stream, n, m, changeover, families) | _skips(stream, n, m, skip)
        line = Instance(**arguments, buffer=buffer, name=f"{stem}_{own_seed}")
        return line if parallel is None else line.with_parallel([parallel] * m if counts is None else counts)  # type: ignore[list-item]

    if count is None:
        return drawn_from(int(seed))
    check_count("count", count, 1)
    return [drawn_from(own_seed) for own_seed in _independent_seeds(int(seed), count)]
