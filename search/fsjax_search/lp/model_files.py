"""A programme as an LP or MPS file that holds exactly its numbers, or not at all."""

from pathlib import Path
from tempfile import TemporaryDirectory

import highspy

from fsjax_search.lp import highs
from fsjax_search.lp.programme import Programme

# HiGHS rejects a coefficient of this size. Below it, every version writes all the digits of a whole number.
_TOO_LARGE = 10**15
_REMEDY = "use a coarser unit of time, fewer decimal places or smaller weights"
_LAST_WORDS = {"lp": b"end", "mps": b"ENDATA"}


def model_file(programme: Programme, kind: str) -> bytes:
    """The content of the file, where `kind` is "lp" or "mps". Raises ValueError if a number is too large for it."""
    matrices = programme.in_steps()
    if (largest := abs(matrices.values).max()) >= _TOO_LARGE:
        raise ValueError(
            f"the MILP has a coefficient of {largest:.3g}, and HiGHS takes only those below 1e+15: {_REMEDY}"
        )
    solver = highs.loaded(matrices, programme.integral, programme.names)
    with TemporaryDirectory() as folder:
        draft = Path(folder) / f"model.{kind}"
        has_failed = solver.writeModel(str(draft)) == highspy.HighsStatus.kError
        # HiGHS does not notice a full disk.
        if has_failed or not (content := draft.read_bytes()).rstrip().endswith(_LAST_WORDS[kind]):
            raise OSError(f"HiGHS could not write its draft of the MILP in {draft.parent.parent}: is the disk full?")
        numbers = (*programme.costs, *programme.lower, *programme.upper, *programme.limits)
        large = {number for number in numbers if abs(number) >= _TOO_LARGE}
        # Python compares an integer with a float exactly.
        if large and (changed := large - _numbers_in(draft)):
            raise ValueError(f"the MILP has the number {max(changed, key=abs)}, which HiGHS would round: {_REMEDY}")
    return content


def _numbers_in(path: Path) -> set[float]:
    """The costs, the bounds and the rows' limits that a solver reads from the file."""
    reader = highs.silent_solver()
    highs.accepted(reader.readModel(str(path)))
    model = reader.getLp()
    return set(map(float, (*model.col_cost_, *model.col_lower_, *model.col_upper_, *model.row_lower_)))
