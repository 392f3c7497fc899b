"""The calls of HiGHS on a programme in floats. It does not import JAX, so that it loads quickly in its own process."""

import math
import queue
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

_REPORT_SECONDS = 0.1


class Matrices(NamedTuple):
    """A programme of C columns and R rows, with its E entries listed row by row."""

    costs: Floats  # [C]
    lower: Floats  # [C]
    upper: Floats  # [C]
    row_lower: Floats  # [R]
    row_upper: Floats  # [R]
    row_starts: NDArray[np.int32]  # [R+1]
    columns: NDArray[np.int32]  # [E]
    values: Floats  # [E]


class Report(NamedTuple):
    """Where HiGHS's search stands."""

    chosen: NDArray[np.bool_] | None  # which integral columns are 1 in a new best solution
    bound: float
    nodes: int


class Rejected(ValueError):
    """HiGHS did not take a programme, or a change to it."""


def accepted(status: Any) -> None:
    """Check the status of a call that builds a programme.

    A warning passes. It tells of entries so small that HiGHS drops them, which whole numbers never are. In a scaled
    programme they occur only where HiGHS's answer is a proposal that is checked in integers.
    """
    if status == highspy.HighsStatus.kError:
        raise Rejected("HiGHS rejects the programme's numbers: use a coarser unit of time or smaller weights")


def silent_solver() -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs


def loaded(matrices: Matrices, integral: Any = (), names: Any = ()) -> Any:
    """A solver that holds the programme, in which the columns `integral` must be whole numbers.

    Raises:
        Rejected: if HiGHS does not take it.
    """
    highs = silent_solver()
    model: Any = highspy.HighsLp()
    model.num_col_, model.num_row_, model.col_names_ = len(matrices.costs), len(matrices.row_lower), list(names)
    model.col_cost_, model.col_lower_, model.col_upper_ = matrices.costs, matrices.lower, matrices.upper
    model.row_lower_, model.row_upper_ = matrices.row_lower, matrices.row_upper
    entries = model.a_matrix_
    entries.format_ = highspy.MatrixFormat.kRowwise
    entries.start_, entries.index_, entries.value_ = matrices.row_starts, matrices.columns, matrices.values
    accepted(highs.passModel(model))
    if len(integral):
        kinds = np.ones(len(integral), np.uint8)
        accepted(highs.changeColsIntegrality(len(integral), np.array(integral, np.int32), kinds))
    return highs


def multipliers(matrices: Matrices, seconds: float) -> Iterator[Floats]:
    """The rows' multipliers [R] in the linear relaxation. It yields nothing if HiGHS does not find them in time."""
    try:
        highs = loaded(matrices)
    except Rejected:
        return
    highs.setOptionValue("time_limit", max(seconds, 0.0))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit and highs.getSolution().dual_valid:
        yield np.nan_to_num(highs.getSolution().row_dual, posinf=0, neginf=0)


def branch_and_cut(matrices: Matrices, binary: Any, options: dict[str, Any]) -> Generator[Report, None, None]:
    """Run HiGHS's search, and report each better solution, the end, and ten times a second between.

    It reports nothing on a programme that HiGHS rejects.
    """
    try:
        highs = loaded(matrices, binary)
    except Rejected:
        return
    reports, is_closed = queue.SimpleQueue[Report | None](), threading.Event()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    standing = Report(None, -math.inf, 0)

    def poll(event: Any) -> None:
        nonlocal standing
        standing = Report(None, event.data_out.mip_dual_bound, event.data_out.mip_node_count)
        event.interrupt(is_closed.is_set())

    def found(solution: Any) -> None:
        reports.put(standing._replace(chosen=np.asarray(solution)[binary] > 0.5))

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(poll)

    def run() -> None:
        try:
            highs.run()
            if highs.getSolution().value_valid:
                found(highs.getSolution().col_value)
            if highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
                reports.put(Report(None, highs.getInfo().mip_dual_bound, highs.getInfo().mip_node_count))
        finally:
            reports.put(None)

    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(run)
        try:
            while True:
                try:
                    report = reports.get(timeout=_REPORT_SECONDS)
                except queue.Empty:
                    report = standing
                if report is None:
                    return search.result()
                yield report
        finally:
            is_closed.set()
