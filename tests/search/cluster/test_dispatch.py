"""Proofs and sweeps whose scheduler is lost, or has no workers. The scheduler is a real process."""

import json
import signal
import subprocess
import sys
import time
import warnings

import pytest

import fsjax
from commands import COMMAND
from fsjax._solving.cluster import client_of

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SCHEDULER = [sys.executable, "-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", "0"]
WORKER = [sys.executable, "-m", "distributed.cli.dask_worker", *LOOPBACK, "--no-nanny", "--nthreads", "1"]
FLOWTIME = {"objective": "flowtime", "method": "branch-and-bound"}


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler's process, with its `address`. It has no workers."""
    file = tmp_path / "scheduler.json"
    with subprocess.Popen([*SCHEDULER, "--scheduler-file", file], stderr=subprocess.DEVNULL) as process:
        try:
            while not (file.exists() and file.read_text().endswith("}")):
                assert process.poll() is None
                time.sleep(0.05)
            process.address = json.loads(file.read_text())["address"]
            yield process
        finally:
            process.kill()


@pytest.fixture
def client(scheduler, monkeypatch):
    for name, seconds in ("_ASKING_SECONDS", 0), ("_SECONDS_WITHOUT_WORKERS", 0), ("_SECONDS_OF_SILENCE", 3):
        monkeypatch.setattr(f"fsjax_search.cluster.dispatch.{name}", seconds)
    with client_of(None, scheduler.address) as client:
        yield client


@pytest.fixture
def said():
    """The messages of the warnings about the cluster so far."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield lambda: [str(each.message) for each in caught if "the Dask" in str(each.message)]


@pytest.mark.parametrize(
    ("name", "arguments", "best", "fault"),
    [
        ("ta001", FLOWTIME, 14033, signal.SIGKILL),
        pytest.param("ta017", {}, 1484, signal.SIGKILL, marks=pytest.mark.thorough),
        pytest.param("ta001", FLOWTIME, 14033, signal.SIGTERM, marks=pytest.mark.thorough),
        pytest.param("ta001", FLOWTIME, 14033, signal.SIGSTOP, marks=pytest.mark.thorough),
    ],
)
def test_a_proof_says_that_it_waits_and_outlives_the_scheduler(scheduler, client, said, name, arguments, best, fault):
    def callback(progress):
        if said():
            scheduler.send_signal(fault)

    result = fsjax.solve(fsjax.read(name), **arguments, client=client, callback=callback, time_limit=120)
    assert (result.status, result.value) == ("optimal", best)
    waiting, loss = said()
    assert "has no workers" in waiting and "scheduler" in loss and "goes on in this process" in loss


def test_a_silent_scheduler_does_not_keep_a_proof_from_stopping(scheduler, client, said, tmp_path):
    beats = []

    def callback(progress):
        if said():
            scheduler.send_signal(signal.SIGSTOP)
            beats.append(progress)
        return len(beats) > 3

    instance, arguments = fsjax.read("ta001"), FLOWTIME | {"checkpoint": tmp_path / "proof"}
    stopped = fsjax.solve(instance, **arguments, client=client, callback=callback, time_limit=120)
    scheduler.send_signal(signal.SIGCONT)
    assert stopped.status == "feasible" and len(said()) == 1
    resumed = fsjax.solve(instance, **arguments)
    assert (resumed.resumed, resumed.status, resumed.value) == (True, "optimal", 14033)


def test_a_sweep_outlives_the_scheduler_and_loses_no_row(scheduler, client, said, tmp_path):
    arguments = {"instances": "ta001..ta010", "time_limit": 0, "seeds": range(5)}
    with subprocess.Popen([*WORKER, scheduler.address], stderr=subprocess.DEVNULL) as worker:
        try:
            client.wait_for_workers(1, timeout=60)
            fsjax.sweep(**arguments, client=client, output=tmp_path / "runs.csv", callback=lambda *_: scheduler.kill())
        finally:
            worker.kill()
    shared, alone = fsjax.Sweep.load(tmp_path / "runs.csv"), fsjax.sweep(**arguments)
    runs = [sorted((row["instance"], row["seed"], row["value"]) for row in table.rows) for table in (shared, alone)]
    assert runs[0] == runs[1] and len(runs[0]) == 50
    [loss] = said()
    assert "the sweep goes on in this process" in loss


@pytest.mark.thorough
def test_the_command_says_what_happened_and_prints_its_answer(scheduler):
    command = [*COMMAND, "sweep", "ta001..ta002", "--time-limit", "0", "--json", "--scheduler", scheduler.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("has no workers" in line for line in process.stderr)
        scheduler.kill()
        output, errors = process.communicate(timeout=120)
    assert process.returncode == 0 and [row["status"] for row in json.loads(output)["rows"]] == ["feasible"] * 2
    assert "the Dask scheduler is gone" in errors and "Traceback" not in errors
