"""`fsjax inspect`, and the settings that it writes."""

import json
import random

import pytest
from typer.testing import CliRunner

import fsjax
from fsjax._cli import app
from layouts import LAYOUTS

EXPORT = "Order,Saw (min),Pallets,Drill (min),Ship by,Status\na,31,2,44,90,Open\nb,58,7,19,70,Done\nc,12,1,15,20,Open\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(EXPORT)


def run(*words):
    result = CliRunner().invoke(app, list(words), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def line():
    options = [
        "--ignore",
        "Pallets",
        "--leave-out",
        "Done",
        "--objective",
        "tardiness",
        "--shifts",
        "Mon-Fri 06:00-14:00",
    ]
    run("inspect", "orders.csv", *options, "--plan-start", "2027-03-01", "--output", "line.toml")
    return "line.toml"


def test_inspect_shows_roles_even_when_it_must_ask():
    assert "to settle: " in (text := run("inspect", "orders.csv")) and "31, 58, 12" in text
    report = json.loads(run("inspect", "orders.csv", "--json"))
    assert [each["role"] for each in report["tables"][0]["columns"]] == ["job", "time", "time", "time", "due", "?"]
    assert report["reading"] is None and "--leave-out" in report["question"]


def test_a_saved_doubt_is_asked_again():
    run("inspect", "orders.csv", "--output", "line.toml")
    with pytest.raises(ValueError, match="--leave-out"):
        fsjax.read("orders.csv", settings="line.toml")


@pytest.mark.parametrize("layout", [*LAYOUTS, "template"])
def test_saved_settings_give_the_same_instance(layout, tmp_path):
    if layout == "template":
        run("template", "shop.xlsx")
    else:
        times = [[47, 72, 66], [82, 28, 81], [27, 42, 24], [28, 40, 41], [52, 24, 57]]
        (tmp_path / "shop.xlsx").write_bytes(LAYOUTS[layout](times, random.Random(1)))
    run("inspect", "shop.xlsx", "--output", "line.toml")
    again = fsjax.read("shop.xlsx", settings="line.toml")
    assert again == fsjax.read("shop.xlsx") and "settings" not in again.reading


def test_settings_hold_the_options_and_the_callers_come_first(line):
    instance = fsjax.read("orders.csv", settings=line, plan_start="2027-03-08")
    assert instance.processing.tolist() == [[31, 44], [12, 15]]
    assert instance.calendar == fsjax.Calendar("2027-03-08", "min", shifts="Mon-Fri 06:00-14:00")


@pytest.mark.parametrize(("flags", "objective"), [([], "tardiness"), (["--objective", "makespan"], "makespan")])
def test_every_command_takes_the_objective(line, flags, objective):
    report = run("evaluate", "orders.csv", "--sequence", "a,c", "--settings", line, "--json", *flags)
    assert json.loads(report)["objective"] == objective


def test_columns_that_came_or_went_are_reported(line, read):
    instance = read("Order,Drill (min),Saw (min),Crates,Status\na,44,31,9,Open\nc,15,12,3,Open", settings=line)
    assert instance.processing.tolist() == [[31, 44], [12, 15]]
    assert "'Crates' is new" in instance.reading and "'Ship by' is in the settings, but gone" in instance.reading
    with pytest.raises(ValueError, match=r"'Saw \(min\)' is in the settings, but gone"):
        read(EXPORT.replace("Saw", "Cut"), settings=line)


def test_a_column_that_was_empty_keeps_its_role(tmp_path, read):
    (tmp_path / "orders.csv").write_text(text := "Job,Saw,Drill,Hard deadline\na,31,44,\nb,58,19,")
    run("inspect", "orders.csv", "--output", "line.toml")
    assert read(text, settings="line.toml").hard_deadline is None
    assert read(text + "90", settings="line.toml").hard_deadline[1] == 90


def test_settings_give_roles_and_units_to_unknown_words(read):
    columns = {
        "A": "job",
        "B": {"role": "time", "unit": "h/pc"},
        "C": "quantity",
        "D": "due",
        "E": {"role": "setup", "machine": "B"},
    }
    instance = read("A,B,C,D,E\n7,2,3,40,1\n4,5,2,30,2", settings={"columns": columns})
    assert instance.job_names == ("7", "4") and instance.processing.tolist() == [[6], [10]]
    assert instance.due.tolist() == [40, 30] and instance.setup.tolist() == [[1], [2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shifs = 'Mon 06-14'", "no setting 'shifs': try shifts"),
        ("skip_empty = 'yes'", "true or false"),
        ("[columns]\nPallets = 'crate'", "unknown role 'crate'"),
        ("[columns]\nPallets = { role = 'time', unit = 'kg' }", "unknown unit"),
        ("[columns]\ntime_unit = 'min'", "above the line"),
        ("objective = tardiness", "TOML.*line 1"),
    ],
)
def test_bad_settings_are_named(text, message, tmp_path):
    (tmp_path / "line.toml").write_text(text)
    with pytest.raises(ValueError, match=f"line.toml: .*{message}"):
        fsjax.read("orders.csv", settings="line.toml")
