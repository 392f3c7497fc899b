"""Frieze and Yadegar's Algorithm BOUND: the path bound's linear programme, by row generation on HiGHS.

A node with k free jobs is a grid of k positions by m machines. Its makespan is the longest path through the cells.
The programme minimises ξ over fractional assignments x of jobs to positions, with ξ at least the length of every
path. Each sequence is one such x, so the minimum is a lower bound.

There are too many paths to list. So a restricted programme has rows for only some, and each round adds those that
its solution makes too long. The rows' multipliers are a mix of paths. All here is in floats, and proves nothing:
`path_programme` turns a mix into a bound. This module does not import JAX, so that it loads quickly in its own process.
"""

import math
from collections.abc import Generator
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np
from numpy.typing import NDArray

from fsjax_search.lp.highs import Floats, Rejected, accepted, silent_solver

Ints: TypeAlias = NDArray[np.integer[Any]]

# Values from HiGHS that differ by less than this share count as equal.
_TOLERANCE = 1e-7
# A row is dropped once it has been slack for this many rounds. Dropped at once, as in the paper, it soon returns.
_PATIENCE = 5
# The most paths to take from one assignment. One a round, as in the paper, takes thousands of rounds at 20×20.
_MOST_PATHS = 100
# Solutions jump between far corners, and paths from nearer the best assignment so far stay useful longer. So paths
# are also taken at these shares of the way from that assignment to the solution.
_SHARES_OF_THE_WAY = (0.3, 0.03)
# Times are scaled so that the longest is this, since the tolerances of HiGHS are absolute.
_LONGEST_SCALED_TIME = 100


class Path(NamedTuple):
    cells: Ints  # each as position · m + machine, from the last cell to the first
    ends: int  # the front where it enters plus the back where it leaves


class Round(NamedTuple):
    """The solution of one restricted programme."""

    value: float  # in steps
    paths: list[Path]  # those with a positive multiplier
    multipliers: Floats  # one for each path


def _path_ends(times: Floats, front: Any) -> Floats:
    """The length of the longest path to the end of each cell of `times` [k, m], as [k+1, m]. Row 0 is `front` [m]."""
    sums = times.cumsum(axis=1)
    ends = np.vstack([front, sums])
    for i in range(len(times)):
        ends[i + 1] += np.maximum.accumulate(ends[i] - sums[i] + times[i])
    return ends


def _trace(ends: list[list[float]], position: int, machine: int) -> list[int]:
    """The cells of the longest path to a cell, from that cell backwards. `ends` [k+1, m] is from `_path_ends`."""
    cells = []
    while position >= 0:
        cells.append(position * len(ends[0]) + machine)
        if machine and ends[position + 1][machine - 1] > ends[position][machine]:
            machine -= 1
        else:
            position -= 1
    return cells


def _longest_paths(times: Floats, front: Any, back: Any, above: float) -> tuple[float, list[Ints]]:
    """Find paths through the cells' `times` [k, m], from `front` [m] to `back` [m], that are longer than `above`.

    Returns:
        The length of the longest path, and up to `_MOST_PATHS` paths as their cells. The first is the longest. Each
        further one is the longest through some cell that none before it has met.
    """
    ends, starts = _path_ends(times, front), _path_ends(times[::-1, ::-1], back[::-1])
    through = (ends[1:] + starts[:0:-1, ::-1] - times).ravel()
    length, (k, m), forward, backward = through.max(), times.shape, ends.tolist(), starts.tolist()
    paths: list[Ints] = []
    while len(paths) < _MOST_PATHS and through.max() > above:
        position, machine = divmod(int(through.argmax()), m)
        after = [k * m - 1 - cell for cell in _trace(backward, k - 1 - position, m - 1 - machine)]
        paths.append(np.array(after[:0:-1] + _trace(forward, position, machine), np.int32))
        through[paths[-1]] = -math.inf
    return length, paths


class _PathProgramme:
    """The restricted programme of one grid. Its columns are the cells' times q [k, m], then ξ, then x [k, k].

    The first rows say that q[i, l] = Σ_j x[i, j] p[j, l], and that x is an assignment. Each further row is a path.
    Written in q, a path has about k + m entries instead of k².
    """

    def __init__(self, times: Ints, front: Ints, back: Ints) -> None:
        self._front, self._back, (k, m) = front, back, times.shape
        self._unit = max(float(times.max()), 1) / _LONGEST_SCALED_TIME
        self._paths: list[Path] = []
        self._slack_for = np.zeros(0, int)
        self._cells, self._first_path = k * m, k * m + 2 * k
        self._highs = silent_solver()
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex: cheap to set up for new rows
        columns = k * m + 1 + k * k
        accepted(self._highs.addVars(columns, np.zeros(columns), np.full(columns, math.inf)))
        accepted(self._highs.changeColCost(self._cells, 1))
        x = self._cells + 1 + np.arange(k * k, dtype=np.int32).reshape(k, k)
        scaled = times / self._unit
        for cell in range(k * m):
            accepted(self._highs.addRow(0, 0, k + 1, np.append(x[cell // m], cell), np.append(scaled[:, cell % m], -1)))
        for line in (*x, *x.T):
            accepted(self._highs.addRow(1, 1, k, line.copy(), np.ones(k)))
        self._mean = np.tile(scaled.mean(axis=0), (k, 1))

    def rounds(self) -> Generator[Round, None, None]:
        """Add paths round by round, and yield the solution of each restricted programme.

        The whole programme's value lies between that value and the longest path under any assignment. The rounds
        end when the two meet, or round up to the same step. They also end if HiGHS fails.
        """
        front, back = (np.asarray(end) / self._unit for end in (self._front, self._back))
        times = centre = self._mean
        lower, upper, dropped_at = -math.inf, math.inf, -math.inf
        while True:
            length, paths = _longest_paths(times, front, back, lower)
            centre, upper = (times, length) if length < upper else (centre, upper)
            for share in _SHARES_OF_THE_WAY if self._paths else ():
                between = centre + share * (times - centre)
                length, more = _longest_paths(between, front, back, lower)
                centre, upper = (between, length) if length < upper else (centre, upper)
                paths += more
            if lower >= upper * (1 - _TOLERANCE) or (self._paths and self._rounded(lower) >= upper * self._unit):
                return
            if lower > dropped_at * (1 + _TOLERANCE) and self._drop_slack_rows():
                dropped_at = lower
            for cells in {cells.tobytes(): cells for cells in paths}.values():
                self._add(cells)
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return
            solution = self._highs.getSolution()
            values = np.array(solution.col_value[: self._cells + 1])
            times, lower = values[:-1].reshape(times.shape), values[-1]
            duals = np.array(solution.row_dual[self._first_path :])
            self._slack_for = np.where(duals > 0, 0, self._slack_for + 1)
            yield Round(lower * self._unit, [self._paths[row] for row in np.flatnonzero(duals > 0)], duals[duals > 0])

    def _rounded(self, value: float) -> float:
        """A scaled value of the programme in whole steps, rounded up unless only noise puts it above one."""
        return math.ceil(value * self._unit * (1 - _TOLERANCE))

    def _add(self, cells: Ints) -> None:
        m = len(self._front)
        path = Path(cells, int(self._front[cells[-1] % m]) + int(self._back[cells[0] % m]))
        columns, values = np.append(cells, self._cells), np.append(-np.ones(len(cells)), 1)
        accepted(self._highs.addRow(path.ends / self._unit, math.inf, len(columns), columns, values))
        self._paths.append(path)
        self._slack_for = np.append(self._slack_for, 0)

    def _drop_slack_rows(self) -> bool:
        """Delete the paths that have been slack for `_PATIENCE` rounds and still are. False if none has waited so long.

        Call it only after the value has risen. That is what keeps the algorithm from cycling.
        """
        stale = self._slack_for >= _PATIENCE
        if not stale.any():
            return False
        stale &= np.array(self._highs.getBasis().row_status[self._first_path :]) == highspy.HighsBasisStatus.kBasic
        accepted(self._highs.deleteRows(int(stale.sum()), (self._first_path + np.flatnonzero(stale)).astype(np.int32)))
        self._paths = [path for path, drop in zip(self._paths, stale, strict=True) if not drop]
        self._slack_for = self._slack_for[~stale]
        return True


def rounds(times: Ints, front: Ints, back: Ints) -> Generator[Round, None, None]:
    """The rounds of the programme for jobs with `times` [k, m], between `front` [m] and `back` [m]."""
    with suppress(Rejected):
        yield from _PathProgramme(times, front, back).rounds()
