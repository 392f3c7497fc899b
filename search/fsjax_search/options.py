"""The tuning that a caller may give, and the checks on counts and times. This module does not import JAX."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, TypeAlias

# Type checkers cannot read the tables `METHODS` and `BOUNDS`, so their names are spelled out. A test compares them.
MethodName: TypeAlias = Literal[
    "auto",
    "branch-and-bound",
    "beam",
    "iterated-greedy",
    "neh",
    "rajendran-ziegler",
    "liu-reeves",
    "liu-reeves-descent",
    "edd",
    "sspt",
    "milp",
    "frieze-yadegar",
]
BoundName: TypeAlias = Literal[
    "auto",
    "trivial",
    "hamdi-loukil",
    "machine",
    "job",
    "two-machine",
    "lagrangian",
    "path-lp",
    "pairs",
    "maxplus-assignment",
    "maxplus",
    "positions",
    "windows",
    "timed-walks",
    "maxplus-joint",
    "subset-tour",
    "lp",
]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to search. The defaults suit most instances, and no option changes what `optimal` means.

    Args:
        bound: the name of the bound that the exact search prunes with. "auto" picks the fastest that applies.
        machines: the numbers of the machines that the bound is taken over. None means all of them.
        dominance: whether to drop a prefix when another prefix of the same jobs is provably no worse.
        first_pass_width: the exact search begins with a beam search of this width, to find a good sequence.
            None scales the width to the instance, and 0 leaves that pass out.
        batch_size: how many nodes the exact search expands in one step. None fills all cores. Without
            dominance, 1 gives a classical depth-first search that takes the best bound first.
        width: the beam search doubles its width from pass to pass, and stops after a pass of this width.
        iterations: how many iterations each chain of iterated greedy takes. Given `width` or `iterations`,
            the method "auto" spends just that budget and then stops, so that a seed fixes its result.
        chains: how many iterated greedy searches run side by side. None means 128 for the makespan, and 2 for
            the other objectives. Above 64, the makespan's are rounded up to a multiple of 64.
        starts: how many first jobs the method "liu-reeves" tries. It is the x of Liu and Reeves' LR(x).
        frontier: where the exact search keeps its open nodes: "host", "device", or "auto" to choose by the device.
        window: how many consecutive jobs the bound "windows" looks at: 1, 2 or 3. Each step prunes about ten times
            as many nodes, and takes far longer to fit. None chooses by the size, the time and the memory.
            Giving it makes "windows" the bound.

    Raises:
        ValueError: if a count is not a whole number in its range, or `frontier` is unknown.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> fsjax.solve(instance, method="beam", options=fsjax.Options(width=4)).value
        27
    """

    bound: BoundName = "auto"
    machines: Sequence[int] | None = None
    dominance: bool = True
    first_pass_width: int | None = None
    batch_size: int | None = None
    width: int | None = None
    iterations: int | None = None
    chains: int | None = None
    starts: int = 15
    frontier: str = "auto"
    window: int | None = None

    def __post_init__(self) -> None:
        if self.frontier not in ("auto", "host", "device"):
            raise ValueError(f"frontier must be auto, host or device, not {self.frontier!r}")
        if self.window is not None and (isinstance(self.window, bool) or self.window not in (1, 2, 3)):
            raise ValueError(f"window must be 1, 2 or 3, not {self.window!r}")
        if self.window is not None and self.bound not in ("auto", "windows"):
            raise ValueError(f"window is the width of the bound 'windows', and does not apply to {self.bound!r}")
        if self.window is not None:
            object.__setattr__(self, "bound", "windows")
        check_count("starts", self.starts, 1)
        for name in ("first_pass_width", "batch_size", "width", "iterations", "chains", "window"):
            if (value := getattr(self, name)) is not None:
                check_count(name, value, 0 if name == "first_pass_width" else 1)
                object.__setattr__(self, name, int(value))


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_seconds(name: str, seconds: object) -> None:
    if not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise ValueError(f"{name} must be zero or more seconds, not {seconds!r}")


def check_time_limit(seconds: object) -> None:
    check_seconds("time_limit", 0 if seconds is None else seconds)
