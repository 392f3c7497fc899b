"""`write_milp` writes the whole model with its exact numbers, or nothing."""

from pathlib import Path

import highspy
import numpy as np
import pytest

import fsjax
from fsjax_search.lp import highs, path_rounds


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize(
    ("data", "objective", "cause"),
    [
        ({"processing": [[10**15, 3], [2, 1]]}, "makespan", r"coefficient of 1e\+15"),
        ({"processing": [[10**9, 0.000001], [2, 1]]}, "makespan", r"coefficient of 1e\+15"),
        ({"processing": [[3 * 10**14, 3], [2, 1]], "weights": [1, 2]}, "flowtime", "coefficient of 1.2e"),
        ({"available": [2**53 + 1, 0]}, "makespan", "would round"),
        ({"weights": [2**53 + 1, 1]}, "completion", "9007199254740993, which HiGHS would round"),
    ],
)
def test_a_number_that_would_be_lost_is_refused(data, objective, cause, kind, tmp_path):
    with pytest.raises(ValueError, match=cause):
        fsjax.write_milp(fsjax.Instance(**{"processing": [[1, 3], [2, 1]]} | data), tmp_path / f"m.{kind}", objective)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_large_numbers_that_fit_are_written_exactly(kind, tmp_path):
    instance = fsjax.Instance([[123456789012345, 3], [2, 1]], available=[10**15 - 123456789012351, 0])
    fsjax.write_milp(instance, path := tmp_path / f"m.{kind}")
    assert "-123456789012345 " in " ".join(path.read_text().split())


@pytest.mark.parametrize("status", [highspy.HighsStatus.kError, highspy.HighsStatus.kOk])
def test_a_file_that_highs_did_not_finish_is_not_kept(status, tmp_path, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "writeModel", lambda _, path: Path(path).write_text("min\n") and status)
    with pytest.raises(OSError, match="HiGHS could not write"):
        fsjax.write_milp(fsjax.Instance([[1, 3], [2, 1]]), tmp_path / "m.lp")
    assert not list(tmp_path.iterdir())


def test_a_rejected_programme_gives_no_answer_and_no_file(tmp_path, monkeypatch):
    for call in ("passModel", "addRow"):
        monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    one = np.ones(1)
    matrices = highs.Matrices(one, 0 * one, one, one, one, np.int32([0, 1]), np.int32([0]), one)
    assert list(highs.multipliers(matrices, 1)) == list(highs.branch_and_cut(matrices, [0], {})) == []
    assert list(path_rounds.rounds(np.ones((2, 2), int), np.zeros(2, int), np.zeros(2, int))) == []
    with pytest.raises(ValueError, match="HiGHS rejects"):
        fsjax.write_milp(fsjax.Instance([[1, 3], [2, 1]]), tmp_path / "m.lp")
