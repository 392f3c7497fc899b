"""No failure to print, signal, clash of names or locked file loses a command's work."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import fsjax
from commands import COMMAND
from fsjax import _cli

SOLVE = "solve shop.json --time-limit 0"
SWEEP = "sweep shop.json --time-limit 0 --seeds 0..2 --output runs.csv"


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    """Runs a command in this process, in a folder with shop.json and plan.json. It returns the exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fsjax._cli.common.set_up_jax", lambda *arguments: None)
    fsjax.write(shop := fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]), "shop.json")
    fsjax.flexible.check(shop, [[(2, 0)]] * 3).save("plan.json")

    def run(line, stdout=None, stderr=None):
        run.stdout, run.stderr = stdout or io.StringIO(), stderr or io.StringIO()
        with monkeypatch.context() as patch, warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            for name, value in {"argv": ["fsjax", *line.split()], "stdout": run.stdout, "stderr": run.stderr}.items():
                patch.setattr(sys, name, value)
            return _cli.run()

    return run


class Broken(io.StringIO):
    """A stream that takes nothing, and notes which files existed when it was first written to."""

    def __init__(self, code):
        super().__init__()
        self.code, self.files = code, None

    def write(self, text):
        self.files = self.files or {each.name for each in Path().iterdir()}
        raise OSError(self.code, os.strerror(self.code))


def open_in_excel(monkeypatch, name):
    """As on Windows, the file can be neither opened for writing nor replaced."""

    def guard(owner, function, position):
        usual = getattr(owner, function)

        def guarded(*arguments, **named):
            if Path(arguments[position]).name == name:
                raise PermissionError(errno.EACCES, "Permission denied")
            return usual(*arguments, **named)

        monkeypatch.setattr(owner, function, guarded)

    guard(os, "open", 0), guard(Path, "open", 0), guard(os, "replace", 1)


def before_each_search(monkeypatch, accident):
    def solve(*arguments, **named):
        accident(named["seed"])
        return usual(*arguments, **named)

    usual = fsjax.solve
    monkeypatch.setattr(fsjax, "solve", solve)
    monkeypatch.setattr("fsjax._sweeps.sweep.solve", solve)


@pytest.mark.parametrize("code", [errno.EPIPE, errno.ENOSPC])
@pytest.mark.parametrize(
    "line",
    [
        f"{SOLVE} --output new.csv",
        "evaluate shop.json --output new.csv",
        "flexible plan.json --check --output new.json",
        SWEEP,
    ],
)
def test_files_are_saved_before_a_print_that_fails(run, line, code, monkeypatch):
    monkeypatch.setattr("fsjax._cli.progress._LOG_SECONDS", 0)
    assert run(line, Broken(code), Broken(code)) == 1
    assert line.split()[-1] in run.stdout.files


def test_only_a_lost_result_changes_the_exit_code(run):
    assert run(SOLVE, stderr=Broken(errno.EIO)) == 0 and "lower bound" in run.stdout.getvalue()
    assert run("solve nowhere.txt", stderr=Broken(errno.EIO)) == 2
    assert run("generate --jobs 2 --machines 2", Broken(errno.ENOSPC)) == 1
    assert "cannot print the result: No space" in run.stderr.getvalue()


def test_a_process_without_stdout_and_stderr_saves_its_plan():
    done = subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "sh", *COMMAND, *SOLVE.split(), "--output", "new.json"])
    assert done.returncode == 1 and fsjax.Result.load("new.json").value >= 27


@pytest.mark.parametrize(("inherited", "stops"), [(signal.default_int_handler, True), (signal.SIG_IGN, False)])
def test_a_hang_up_stops_a_search_unless_it_is_ignored(inherited, stops):
    before = signal.signal(signal.SIGHUP, inherited)
    try:
        with _cli.progress.ProgressLine() as progress:
            assert signal.getsignal(signal.SIGHUP) is not signal.default_int_handler
            signal.raise_signal(signal.SIGHUP)
            assert progress.tick(0) == stops
        assert signal.getsignal(signal.SIGHUP) == inherited
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_signal_while_saving_loses_nothing(run, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGINT))
    assert run(f"{SOLVE} --output new.csv") == 0 and Path("new.csv").exists()


def test_a_terminated_sweep_prints_its_rows(run, monkeypatch):
    before_each_search(monkeypatch, lambda seed: seed == 2 and signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None))
    assert run(f"{SWEEP} --json") == 0 and len(json.loads(run.stdout.getvalue())["rows"]) == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{SOLVE} --checkpoint new.json --output new.json", "--output and --checkpoint are the same"),
        (f"{SOLVE} --checkpoint here/new.json --output ./new.json", "same file"),
        (f"{SOLVE} --checkpoint dangling --gantt new.html", "same file"),
        (f"{SOLVE} --checkpoint hard --output plan.json", "same file"),
        (f"{SOLVE} --checkpoint new.lp --write-milp new.lp", "same file"),
        (f"{SOLVE} --gantt new.svg --plot new.svg", "same file"),
        (f"{SOLVE} --checkpoint here/shop.json", "is the input"),
        ("evaluate shop.json --output link.csv --gantt new.html", "same file"),
        ("flexible shop.json --output new.svg --plot new.svg", "same file"),
        ("sweep shop.json --output here/shop.json", "is the input"),
    ],
)
def test_one_file_in_two_roles_is_refused(run, line, cause):
    for link, target in {"here": ".", "dangling": "new.html", "link.csv": "new.html"}.items():
        Path(link).symlink_to(target)
    Path("hard").hardlink_to("plan.json")
    before = set(Path().iterdir())
    assert run(line) == 2 and cause in run.stderr.getvalue()
    assert set(Path().iterdir()) == before


def test_an_open_workbook_is_refused_before_the_search(run, monkeypatch):
    Path("plan.xlsx").touch()
    open_in_excel(monkeypatch, "plan.xlsx")
    assert run(f"{SOLVE} --output plan.xlsx") == 2
    assert "open in another program" in run.stderr.getvalue() and not run.stdout.getvalue()


@pytest.mark.parametrize(("option", "name", "code"), [("--output", "plan.xlsx", 2), ("--checkpoint", "plan.bin", 0)])
def test_a_file_that_is_opened_during_the_search_is_saved_under_another_name(run, option, name, code, monkeypatch):
    (taken := Path(name).with_stem("plan-2")).write_text("taken")
    before_each_search(monkeypatch, lambda seed: open_in_excel(monkeypatch, name))
    assert run(f"{SOLVE} {option} {name} --gantt new.html") == code
    spare = taken.with_stem("plan-3")
    assert f"saved as {spare} instead" in run.stderr.getvalue() and "lower bound" in run.stdout.getvalue()
    assert spare.stat().st_size and Path("new.html").exists() and taken.read_text() == "taken"


def test_a_lost_folder_or_a_failed_chart_loses_nothing_else(run, monkeypatch):
    Path("folder").mkdir()
    before_each_search(monkeypatch, lambda seed: Path("folder").rmdir())
    monkeypatch.setattr(fsjax, "gantt", lambda *arguments, **keywords: 1 / 0)
    monkeypatch.setattr(fsjax, "plot_progress", lambda result, path: path.touch())
    assert run(f"{SOLVE} --output folder/new.csv --gantt new.html --plot new.svg") == 2
    assert Path("new-2.csv").exists() and Path("new.svg").exists() and "lower bound" in run.stdout.getvalue()
    assert "cannot write new.html: ZeroDivisionError" in run.stderr.getvalue()


@pytest.mark.parametrize(("closed_at", "table", "code"), [(2, "runs.csv", 0), (None, "runs-2.csv", 2)])
def test_a_sweep_outlasts_a_table_that_is_open_in_excel(run, closed_at, table, code, monkeypatch):
    with monkeypatch.context() as excel:
        accidents = {1: lambda: open_in_excel(excel, "runs.csv"), closed_at: excel.undo}
        before_each_search(monkeypatch, lambda seed: seed in accidents and accidents[seed]())
        assert run(SWEEP) == code and "The sweep goes on" in run.stderr.getvalue()
    assert [row["seed"] for row in fsjax.Sweep.load(table).rows] == [0, 1, 2]
