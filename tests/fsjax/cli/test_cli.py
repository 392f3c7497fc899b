"""The command line, in real processes."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest

import reference
from commands import COMMAND, fsjax_command, fsjax_json

SHOP = {"processing": [[5, 9, 2], [8, 1, 7], [3, 6, 6], [4, 4, 9]], "job_names": ["a", "b", "c c", "d"]}


@pytest.fixture
def shop(tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(SHOP))
    return tmp_path / "shop.json"


def test_solve_prints_the_result_and_fills_a_private_cache(shop, tmp_path, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    best = reference.optimum(SHOP | {"max_lag": 0}, "flowtime")
    # For so few jobs the default method compiles nothing.
    arguments = "solve", shop, "--objective", "flowtime", "--no-wait", "--method", "branch-and-bound"
    result = fsjax_json(*arguments)
    expected = {"instance": "shop", "jobs": 4, "machines": 3, "objective": "flowtime", "status": "optimal"}
    assert result.items() >= (expected | {"value": best, "lower_bound": best}).items()
    assert result["sequence_names"] == [SHOP["job_names"][job] for job in result["sequence"]]
    assert result["nodes"] > 0 and result["seconds"] > 0
    assert fsjax_command(*arguments).stdout.startswith(f"optimal, {best}\n")
    cache = tmp_path / "fsjax"
    assert any(cache.iterdir()) and cache.stat().st_mode & 0o077 == 0


def test_a_second_command_compiles_nothing_and_a_damaged_kernel_only_itself(shop, tmp_path, monkeypatch):
    def compilations():
        done = fsjax_command("evaluate", shop, "--json")
        assert json.loads(done.stdout)["value"] == reference.value(SHOP, range(4), "makespan")
        return done.stderr.count("Compiling")

    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("JAX_LOG_COMPILES", "1")
    assert compilations() > 1
    assert compilations() == 0
    kernel = next((tmp_path / "cache").iterdir())
    kernel.write_bytes(kernel.read_bytes()[:-1])
    assert compilations() == 1


def test_evaluate_takes_job_names(shop):
    result = fsjax_json("evaluate", shop, "--sequence", "d, c c,a,b", "--blocking", "RCb")
    assert result["value"] == reference.value(SHOP | {"blocking": "RCb"}, [3, 2, 0, 1], "makespan")


@pytest.mark.thorough
def test_bound_prints_every_bound_that_applies(shop):
    result = fsjax_json("bound", shop, "--objective", "completion", "--prefix", "b")
    assert result["bounds"]["maxplus"] == max(reference.maxplus_bound(SHOP, [1], l) for l in range(3))
    assert result["bounds"].keys() == {
        "trivial",
        "machine",
        "maxplus-assignment",
        "maxplus",
        "maxplus-joint",
        "positions",
        "windows",
    }
    assert result["value"] == max(result["bounds"].values()) <= reference.best_completions(SHOP, "completion")[1,]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "nowhere.txt"], "nowhere.txt is neither a file"),
        (["solve", "ta001", "--objective", "speed"], "unknown objective"),
        (["solve", "ta001", "--time-limit", "soon"], "--time-limit"),
        (["evaluate", "ta001", "--sequence", "1,2,0"], "no job '0'"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(arguments, message):
    done = fsjax_command(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far():
    screen, terminal = pty.openpty()
    arguments = [*COMMAND, "solve", "ta051", "--objective", "flowtime", "--time-limit", "200", "--json"]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"nodes/s" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=100)[0])
    os.close(screen)
    assert all(word in shown for word in (b"best", b"bound", b"gap"))
    assert (process.returncode, result["status"]) == (0, "feasible")


def test_help_does_not_load_jax():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "fsjax", "--help"], capture_output=True, text=True)
    assert "solve" in done.stdout and "typer" in done.stderr and "jaxlib" not in done.stderr
