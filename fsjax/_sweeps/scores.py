"""One value for each instance, and the reference that it is measured against."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from statistics import mean
from typing import NamedTuple

from fsjax._sweeps.rows import Row


class Score(NamedTuple):
    """How one method did on one instance. The numbers are exact, so that rounding cannot break a tie."""

    value: Fraction  # the mean over the seeds that did not fail
    reference: Fraction
    is_published: bool


class References:
    """The published value of each instance in `rows`, or else the best that any of them has."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._published: dict[tuple[str, str, bool], Fraction] = {}
        self._found: dict[tuple[str, str, bool], Fraction] = {}
        for row in filter(_has_value, rows):
            problem, value = _problem(row), _exact(row["value"])
            self._found[problem] = min(value, self._found.get(problem, value))
            if row["best_known"] is not None:
                self._published[problem] = _exact(row["best_known"])

    def scores(self, rows: Iterable[Row]) -> dict[str, Score]:
        """The scores by fingerprint, of rows that share their objective, method and parameters."""
        values = defaultdict(list)
        for row in filter(_has_value, rows):
            values[_problem(row)].append(_exact(row["value"]))
        return {
            problem[0]: Score(
                mean(each), self._published.get(problem, self._found[problem]), problem in self._published
            )
            for problem, each in values.items()
        }


def _has_value(row: Row) -> bool:
    return row["value"] is not None


def _exact(value: float) -> Fraction:
    return Fraction(str(value))


def _problem(row: Row) -> tuple[str, str, bool]:
    # Without idle time, earliness and tardiness are another problem, with another optimum.
    forbids_idling = row["objective"] == "earliness-tardiness" and bool(row["parameters"].get("earliest_start"))
    return row["fingerprint"], row["objective"], forbids_idling
