"""Reading instances."""

import json

import pytest

import fsjax
from instances import shared_file


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "shop.txt").write_text(text, encoding)
    return fsjax.read(tmp_path / "shop.txt")


def test_taillard_by_name():
    assert fsjax.read("ta001").processing[:5, 0].tolist() == [54, 83, 15, 71, 77]
    assert fsjax.read("ta120").processing.shape == (500, 20)
    with pytest.raises(ValueError, match="ta001 to ta120"):
        fsjax.read("ta121")


def test_the_seeds_give_the_published_times():
    lines = shared_file("tai20_5.txt").read_text().splitlines()
    rows = [list(map(int, line.split())) for line in lines if len(line.split()) == 20]
    assert [row for number in range(1, 11) for row in fsjax.read(f"ta{number:03}").processing.T.tolist()] == rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["3 2\n1 2\n3 4\n5 6.5\n", "\n3 2\r\n1 3 5\r\n\r\n2\t4 6.5"])
def test_the_shape_tells_whether_rows_are_jobs(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == fsjax.Instance([[1, 2], [3, 4], [5, 6.5]], name="shop")


def test_in_a_square_file_rows_are_jobs(tmp_path):
    assert read(tmp_path, "2 2\n1 2\n3 4").processing.tolist() == [[1, 2], [3, 4]]


def test_native_json(tmp_path):
    instance = fsjax.Instance([[1, 2], [3, 4]], max_lag=[[None], [2]], blocking="RSb", name="mine")
    assert read(tmp_path, json.dumps(instance.to_dict())) == instance


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table of numbers"),
        ("3 2\n1 2\n3\n5 6", "line 3, column 2 .job 1, machine 1.: the row has 1 values instead of 2"),
        ("2 2\n1 2\n3 x", "line 3, column 2 .*: 'x' is not a number"),
        ("2 2\n1 2\n3 -4", "job 1, machine 1.: -4 is negative"),
        ("9999999999 2\n1 2", "jobs are over the limit"),
        ('{"processing": [[1]], "weigths": [1]}', "unknown key 'weigths'"),
        ('{"processing": [[1]], "format": 99}', "format 99 is unknown"),
        ('{"processing": [[1]], "format": true}', "format True is unknown"),
        ('{"processing": [[1]', "line 1, column 20"),
    ],
)
def test_a_bad_file_names_itself_and_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"shop.txt: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize("columns", ["quantity=", "Menge=", "qty= ,due=", ["pieces="]])
def test_quantities_are_declined_under_any_of_their_names(columns, read):
    instance = read("Job,Saw (min/pc),Drill (min/pc),Price\na,1,2,30\nb,2,3,40\n", columns=columns)
    assert instance.processing.tolist() == [[1, 2], [2, 3]]


def test_names_to_ignore_may_come_from_an_iterator(read):
    instance = read("Job,Saw,Drill,Old\na,7,2,3\nb,4,6,5\n", ignore=iter(["Old"]))
    assert instance.machine_names == ("Saw", "Drill")
