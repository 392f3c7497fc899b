"""Tuning for `solve`. The defaults suit most instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to search. No option changes what `optimal` means.

    Attributes:
        bound: the bound of the exact search, by name. "auto" picks the one that pays.
        machines: the machines that the bound is taken over. None is all.
        dominance: drop a prefix when another of the same jobs is provably no worse.
        first_pass_width: the width of the beam that finds the exact search's first upper bound.
            None scales it to the instance, and 0 leaves it out.
        batch_size: the nodes expanded in one step. Without dominance, 1 is a classical
            depth-first search that takes the best bound first.
    """

    bound: str = "auto"
    machines: Sequence[int] | None = None
    dominance: bool = True
    first_pass_width: int | None = None
    batch_size: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("first_pass_width", 0), ("batch_size", 1)):
            if (value := getattr(self, name)) is not None:
                check_count(name, value, least)


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
