"""What the rows of a sweep say about their runs."""

from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]

# A search looks at its clock between steps, so it always ends a little late.
_TOLERATED_SHARE, _TOLERATED_SECONDS = 0.1, 0.1


def full_name(row: Row) -> str:
    """The method's label with its parameters, such as "beam width=100"."""
    return " ".join([row["method"], *(f"{name}={value}" for name, value in row["parameters"].items())])


def has_overrun(row: Row) -> bool:
    """Whether the run took clearly longer than its time limit."""
    limit, seconds = row["parameters"].get("time_limit"), row["seconds"]
    return limit is not None and seconds is not None and seconds > limit * (1 + _TOLERATED_SHARE) + _TOLERATED_SECONDS
