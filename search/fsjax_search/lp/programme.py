"""A linear programme with integer data, on HiGHS, whose bound can be certified without floats."""

from contextlib import closing
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fsjax_search.lp import highs
from fsjax_search.lp.stopping import in_own_process
from fsjax_search.runtime.clock import Check
from fsjax_search.runtime.device import Ints

# Columns and their coefficients.
Terms: TypeAlias = tuple[Any, Any]

_DUAL_SCALE = 2**50
# The tolerances of HiGHS are absolute. So it gets times of at most this many bits, and weights of at most 1.
_SCALED_TIME_BITS = 11
# A relaxation of up to so many entries is first tried in this process, for so long. That spares the start of another.
_MOST_ENTRIES_HERE, _SECONDS_HERE = 100_000, 0.5


class Scaled(NamedTuple):
    """A programme as HiGHS gets it. The units are powers of two, so dividing by them rounds nothing."""

    matrices: highs.Matrices
    row_units: highs.Floats  # [R] what each row was divided by
    value_unit: float  # the steps in one unit of its value


class Programme:
    """Minimise `costs` · z, for z from `lower` to `upper` with every row at or above its limit, or at it.

    The columns that are not `integral` are times, and so are the rows that have one of them.

    Args:
        check: is called throughout, since a large programme takes seconds even to build.
    """

    def __init__(self, check: Check) -> None:
        self._check = check
        self.names: list[str] = []
        self.lower: list[int] = []
        self.upper: list[int] = []
        self.costs: list[int] = []
        self.integral: list[int] = []
        self._columns: list[Ints] = []
        self._coefficients: list[Ints] = []
        self.limits: list[int] = []
        self._is_equation: list[bool] = []

    def variable(self, name: str, lower: int, upper: int, cost: int = 0) -> int:
        self.names.append(name)
        self.lower.append(int(lower))
        self.upper.append(int(upper))
        self.costs.append(int(cost))
        return len(self.names) - 1

    def row(self, *terms: Terms, limit: int = 0, is_equation: bool = False) -> None:
        """No column may appear in two of the terms."""
        self._check()
        columns, coefficients = zip(
            *(np.broadcast_arrays(np.atleast_1d(term[0]), term[1]) for term in terms), strict=True
        )
        self._columns.append(np.concatenate(columns))
        self._coefficients.append(np.concatenate(coefficients))
        self.limits.append(int(limit))
        self._is_equation.append(is_equation)

    def in_steps(self) -> highs.Matrices:
        """The programme in its own units, to write it to a file."""
        return self._in_units(1, 1).matrices

    def scaled(self) -> Scaled:
        """The programme in units that suit HiGHS, however large its times and weights are."""
        times = np.flatnonzero(self._is_time()).tolist()
        latest, weight = (max(each[column] for column in times) for each in (self.upper, self.costs))
        return self._in_units(
            2 ** max(latest.bit_length() - _SCALED_TIME_BITS, 0), 2 ** max(weight - 1, 0).bit_length()
        )

    def relaxation_bound(self, seconds: float) -> int:
        """A proven bound on the relaxation's value, rounded up.

        For any multipliers y, with none negative on an inequality, the value is at least
        y · limits + Σ min over z's range of (costs − y A) z. HiGHS only proposes y. If it fails, or takes more than
        `seconds`, y is 0.
        """
        matrices, row_units, value_unit = self.scaled()
        duals = None
        if len(matrices.values) <= _MOST_ENTRIES_HERE:
            duals = next(highs.multipliers(matrices, min(seconds, _SECONDS_HERE)), None)
        if duals is None:
            self._check()
            with closing(in_own_process(self._check, highs.multipliers, matrices, seconds)) as answers:
                duals = next(answers, np.zeros(len(row_units)))
        duals = np.where(self._is_equation, duals, np.maximum(duals, 0)) * value_unit / row_units
        reduced, total = np.array(self.costs, object) * _DUAL_SCALE, 0
        for row in np.flatnonzero(duals):
            self._check()
            dual = round(duals[row] * _DUAL_SCALE)
            reduced[self._columns[row]] -= self._coefficients[row].astype(object) * dual
            total += dual * self.limits[row]
        total += sum(
            min(cost * low, cost * high) for cost, low, high in zip(reduced, self.lower, self.upper, strict=True)
        )
        return -(-total // _DUAL_SCALE)

    def _is_time(self) -> Any:
        is_time = np.ones(len(self.names), bool)
        is_time[self.integral] = False
        return is_time

    def _in_units(self, time_unit: float, weight_unit: float) -> Scaled:
        units, value_unit = np.where(self._is_time(), float(time_unit), 1), float(time_unit * weight_unit)
        starts = np.cumsum([0, *map(len, self._columns)], dtype=np.int32)
        columns = np.concatenate(self._columns, dtype=np.int32)
        self._check()
        values = np.concatenate(self._coefficients, dtype=float, casting="unsafe")
        self._check()
        entry_units = units[columns]
        row_units = np.maximum.reduceat(entry_units, starts[:-1])
        self._check()
        values *= entry_units
        values /= np.repeat(row_units, np.diff(starts))
        self._check()
        costs, lower, upper = (np.array(each, float) for each in (self.costs, self.lower, self.upper))
        limits = np.array(self.limits, float) / row_units
        rows = limits, np.where(self._is_equation, limits, np.inf), starts, columns, values
        return Scaled(
            highs.Matrices(costs * units / value_unit, lower / units, upper / units, *rows), row_units, value_unit
        )
