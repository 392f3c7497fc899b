"""The file of a sweep: its limits, and several writers."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import fsjax
from fsjax._sweeps.table import TableFile
from fsjax._util import limits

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
