"""The file of a sweep: its limits, and several writers."""

import codecs
import csv
import os
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

import fsjax
from fsjax._sweeps.table import TableFile
from fsjax._util import limits, output
from release.observe import RELEASES, open_file

SHOP = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])


@pytest.fixture
def table(tmp_path):
    fsjax.sweep(SHOP, time_limit=0, output=tmp_path / "runs.csv")
    return tmp_path / "runs.csv"


@pytest.mark.parametrize("opened", [fsjax.Sweep.load, TableFile])
def test_what_is_too_large_or_endless_is_refused(opened, table, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "pipe", "/dev/zero"):
        with pytest.raises(ValueError, match="not a regular file"):
            opened(path)
    for size, cause in (
        (10**10, "line 3 is longer than the limit"),
        (limits.MOST_TABLE_BYTES + 1, "bytes are over the limit"),
    ):
        os.truncate(table, size)
        with pytest.raises(ValueError, match=cause):
            opened(table)
        assert table.stat().st_size == size
    os.truncate(table, 20), os.truncate(table, 10**10)
    with pytest.raises(ValueError, match="not a table"):
        opened(table)
    table.unlink()


def test_writers_share_a_new_table(table, tmp_path):
    [row] = fsjax.Sweep.load(table).rows

    def write(seed):
        with TableFile(tmp_path / "shared.csv") as file:
            file.append([row | {"seed": seed, "error": "x" * 20_000}])

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(write, range(24)))
    assert sorted(row["seed"] for row in fsjax.Sweep.load(tmp_path / "shared.csv").rows) == list(range(24))


def test_a_row_replaces_what_a_killed_writer_left(table):
    with TableFile(table) as file:
        table.write_bytes(table.read_bytes() + b"half,a,row")
        file.append([file.rows[0] | {"seed": 1}])
    assert [row["seed"] for row in fsjax.Sweep.load(table).rows] == [0, 1]


def test_the_table_is_no_instance_of_its_own_sweep(table, tmp_path):
    fsjax.write(SHOP, tmp_path / "shop.csv")
    assert [row["error"] for row in fsjax.sweep(tmp_path / "*.csv", time_limit=0, output=table).rows] == [None]
    with pytest.raises(ValueError, match="is the input"):
        fsjax.sweep(table, output=table)


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def old(request, tmp_path):
    """A table of format 1, its rows, and a row to add."""
    (path := tmp_path / "old.csv").write_bytes((request.param / "sweep.csv").read_bytes())
    rows = fsjax.Sweep.load(path).rows
    return path, rows, rows[0] | {"seed": 99, "compile_seconds": 1.5}


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize("name", ["sweep.csv", "sweep.pickle"])
def test_the_rows_of_a_release_have_no_compile_seconds(release, name):
    assert {row["compile_seconds"] for row in open_file(release / name).rows} == {None}


@pytest.mark.parametrize(("mark", "end"), [(b"", b"\n"), (codecs.BOM_UTF8, b"\r\n")])
def test_an_old_table_gets_the_last_column_with_its_first_new_row(old, mark, end):
    path, rows, new = old
    header, *lines = path.read_bytes().splitlines()
    path.write_bytes(before := mark + end.join([header, *lines, b""]))
    with TableFile(path) as file:
        assert path.read_bytes() == before
        path.write_bytes(before + b"half,a,row")
        file.append([new])
    assert path.read_bytes().startswith(mark + header + b",compile_seconds" + end + (b"," + end).join([*lines, b""]))
    assert fsjax.Sweep.load(path).rows == [*rows, new]
    # An earlier release that is still running goes on with its own rows.
    path.write_bytes(path.read_bytes() + lines[0] + b"\n")
    assert fsjax.Sweep.load(path).rows == [*rows, new, rows[0]]


def test_a_writer_that_waited_for_the_old_table_adds_to_the_new_one(old, monkeypatch):
    path, rows, new = old
    first, second, lock = TableFile(path), TableFile(path), output._lock

    def overtaken(file):
        monkeypatch.setattr(output, "_lock", lock)
        first.append([new])
        lock(file)

    monkeypatch.setattr(output, "_lock", overtaken)
    second.append([new | {"seed": 100}])
    assert fsjax.Sweep.load(path).rows == [*rows, new, new | {"seed": 100}]


def test_an_old_table_that_cannot_be_replaced_loses_nothing(old, monkeypatch):
    path, rows, new = old
    before = path.read_bytes()
    with monkeypatch.context() as patched, pytest.warns(UserWarning, match="add compile_seconds") as warned:
        patched.setattr("pathlib.Path.replace", Mock(side_effect=PermissionError("it is in use")))
        with TableFile(path) as file:
            file.append([new]), file.append([new])
    assert len(warned) == 1 and path.read_bytes().startswith(before) and list(path.parent.iterdir()) == [path]
    TableFile(path).append([new])
    assert fsjax.Sweep.load(path).rows == [*rows, new, new, new]
    assert {len(cells) for cells in csv.reader(path.read_text().splitlines())} == {len(new)}
