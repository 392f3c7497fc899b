"""Proofs and sweeps on a real local cluster."""

import json
import os
import signal
import time
from functools import partial
from importlib import import_module

import psutil
import pytest

import fsjax
from commands import fsjax_json
from fsjax_search.cluster.dispatch import Call, Dispatcher
from fsjax_search.cluster.rounds import LevelRounds
from fsjax_search.runtime.device import kernel_folder

# The proof itself has to find the optimum, so it cannot afford to miss nodes.
FROM_A_POOR_START = {
    "objective": "flowtime",
    "method": "branch-and-bound",
    "options": fsjax.Options(first_pass_width=16),
}


@pytest.fixture(scope="module")
def environment():
    return dict(os.environ)


def changes_since(environment):
    return {name for name, _ in os.environ.items() ^ environment.items()} - {"PYTEST_CURRENT_TEST"}


@pytest.fixture(scope="module")
def client(environment):
    fsjax.cache_kernels()
    with fsjax.local_cluster(2) as client:
        yield client


def kill_a_worker(client, killed):
    if not killed:
        killed.append(min(client.run(os.getpid).values()))
        os.kill(killed[0], signal.SIGKILL)


def test_it_talks_only_on_the_loopback_address(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections()]
    assert {address.ip for each in sockets for address in (each.laddr, each.raddr) if address} == {"127.0.0.1"}


def test_workers_get_their_own_variables_and_the_callers_cache(client, environment):
    assert not changes_since(environment)
    for name, value in ("OMP_NUM_THREADS", "1"), ("XLA_PYTHON_CLIENT_PREALLOCATE", "false"):
        assert set(client.run(os.getenv, name).values()) == {environment.get(name, value)}
    assert set(client.run(kernel_folder).values()) == {fsjax.cache_kernels()}


def test_a_large_call_is_sent_without_a_warning(client, recwarn):
    dispatcher = Dispatcher(client)
    assert dispatcher.results(dispatcher.submit([Call(partial(len, os.urandom(12 * 10**6)))])) == [12 * 10**6]
    assert not [each for each in recwarn if "large graph" in str(each.message)]


@pytest.mark.thorough
def test_a_flowtime_proof_keeps_its_dominance(client):
    instance = fsjax.read("ta001")
    alone, shared = (fsjax.solve(instance, "flowtime", client=each) for each in (None, client))
    assert (shared.status, shared.value) == ("optimal", 14033) and shared.nodes < 1.05 * alone.nodes
    assert any(client.run(lambda: bool(import_module("fsjax_search.cluster.tasks")._trees)).values())


@pytest.fixture
def after_each_level(monkeypatch):
    """Takes a function, to call with the reports of all rounds so far. The two workers get the tasks of five."""
    finish, threads, rounds = LevelRounds.finish, Dispatcher.threads, []
    monkeypatch.setattr(Dispatcher, "threads", lambda self: (5 * threads(self))[:5])
    monkeypatch.setattr("fsjax_search.cluster.search._LOCAL_LEVEL", 2000)
    monkeypatch.setattr("fsjax_search.cluster.rounds._NODES_PER_BUCKET", 200)

    def install(function):
        def finish_and_call(self, incumbent):
            rounds.append(finish(self, incumbent))
            function(rounds)
            return rounds[-1]

        monkeypatch.setattr(LevelRounds, "finish", finish_and_call)
        return rounds

    return install


def test_a_checkpoint_fetches_the_nodes_from_the_workers(client, after_each_level, tmp_path):
    rounds, instance = after_each_level(lambda rounds: None), fsjax.read("ta001")
    arguments = FROM_A_POOR_START | {"checkpoint": tmp_path / "proof"}
    stopped = fsjax.solve(instance, **arguments, client=client, callback=lambda _: len(rounds) >= 2)
    assert stopped.status == "feasible" and stopped.value > 14033
    blocks = json.loads((tmp_path / "proof").read_bytes().split(b"\n")[1])["blocks"]
    saved = sum(moves[1][0] for _, (_, _, moves, _) in blocks)
    assert saved == sum(sum(report.sizes.values()) for report in rounds[-1])
    resumed = fsjax.solve(instance, **arguments)
    assert (resumed.resumed, resumed.status, resumed.value) == (True, "optimal", 14033)


def test_a_proof_goes_back_when_a_worker_is_lost_with_its_nodes(client, after_each_level):
    killed = []
    rounds = after_each_level(lambda rounds: len(rounds) == 2 and kill_a_worker(client, killed))
    result = fsjax.solve(fsjax.read("ta001"), **FROM_A_POOR_START, client=client)
    assert (result.status, result.value) == ("optimal", 14033)
    assert [] in rounds and rounds[-1]
    client.wait_for_workers(2, timeout=60)


@pytest.mark.thorough
def test_a_proof_outlives_a_worker(client, environment):
    killed = []

    def callback(progress):
        if progress.nodes > 3 * 10**6 and any(client.processing().values()):
            kill_a_worker(client, killed)

    result = fsjax.solve(fsjax.read("ta017"), client=client, callback=callback)
    assert killed and (result.status, result.value) == ("optimal", 1484)
    client.wait_for_workers(2, timeout=60)
    deadline = time.monotonic() + 20
    while changes_since(environment):
        assert time.monotonic() < deadline, "the restart left variables behind"
        time.sleep(0.05)


@pytest.mark.thorough
def test_a_sweep_outlives_a_worker_and_loses_no_row(client, tmp_path):
    arguments, killed = {"instances": "ta001..ta010", "methods": "beam", "parameters": {"width": [8, 256]}}, []
    fsjax.sweep(
        **arguments, client=client, output=tmp_path / "runs.csv", callback=lambda *row: kill_a_worker(client, killed)
    )
    shared, alone = fsjax.Sweep.load(tmp_path / "runs.csv"), fsjax.sweep(**arguments)
    runs = [
        sorted((row["instance"], row["parameters"]["width"], row["value"]) for row in table.rows)
        for table in (shared, alone)
    ]
    assert killed and runs[0] == runs[1] and len(runs[0]) == 20


@pytest.mark.thorough
def test_the_command_line_joins_a_scheduler_or_starts_workers(client):
    for option in ("--scheduler", client.scheduler.address), ("--workers", 1):
        assert len(fsjax_json("sweep", "ta001..ta002", "--time-limit", 0, *option)["rows"]) == 2
