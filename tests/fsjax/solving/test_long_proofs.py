"""Checkpoints and memory limits, with real processes."""

import errno
import json
import os
import random
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

import fsjax
from commands import COMMAND, fsjax_command, fsjax_json
from instances import FIXTURES, mostly_thorough

SMALL = fsjax.Instance(fsjax.read("ta011").processing[:12, :4])


def stopped_after(nodes):
    return lambda progress: progress.nodes >= nodes


def wait_until(condition, process):
    while not condition() and process.poll() is None:
        time.sleep(0.001)


def test_a_proof_killed_at_any_moment_resumes_to_the_same_optimum(tmp_path):
    path, rng = tmp_path / "proof", random.Random(0)
    arguments = ["solve", "ta017", "--checkpoint", path, "--checkpoint-every", 0]

    def is_saving():
        return any(tmp_path.glob(".proof.*"))

    for kill in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        before = path.stat().st_mtime_ns if path.exists() else 0
        with subprocess.Popen(
            [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            wait_until(
                lambda before=before: path.exists() and path.stat().st_mtime_ns > before and path.stat().st_size > 5000,
                process,
            )
            time.sleep(rng.uniform(0, 0.5))
            wait_until(is_saving, process)
            process.send_signal(kill)
            assert (b"lower bound" in process.communicate()[0]) == (kill == signal.SIGTERM)
    result = fsjax_json(*arguments)
    assert (result["status"], result["value"], result["resumed"]) == ("optimal", 1484, True) and not is_saving()


@pytest.mark.parametrize("objective", mostly_thorough(["flowtime", "makespan", "earliness-tardiness"], 0))
def test_a_proof_in_many_short_runs_equals_one_run(objective, tmp_path, monkeypatch):
    instance = SMALL.replace(due=range(200, 800, 50))
    arguments = {"method": "branch-and-bound", "options": fsjax.Options(first_pass_width=1, batch_size=200)}
    whole, results = fsjax.solve(instance, objective, **arguments), []
    monkeypatch.setattr("fsjax_search.runtime.clock.HEARTBEAT_SECONDS", 0.0002)
    while not results or results[-1].status != "optimal":
        stop = stopped_after((results[-1].nodes if results else 0) + max(whole.nodes // 4, 400))
        results.append(fsjax.solve(instance, objective, checkpoint=tmp_path / "proof", callback=stop, **arguments))
    assert len(results) > 1 and [each.resumed for each in results] == [False] + [True] * (len(results) - 1)
    assert all(each.lower_bound <= whole.value <= each.value for each in results) and results[-1].value == whole.value
    assert results[-1].nodes < 2 * whole.nodes


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    for objective in ("flowtime", "makespan"):
        shutil.copy(FIXTURES / f"checkpoint_1_{objective}", tmp_path / objective)
        stopped = fsjax.solve(SMALL, objective, checkpoint=tmp_path / objective, time_limit=0)
        result = fsjax.solve(SMALL, objective, checkpoint=tmp_path / objective)
        assert (stopped.status, result.status, result.value) == (
            "feasible",
            "optimal",
            fsjax.solve(SMALL, objective).value,
        )


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda data: data[:-40] + bytes([data[-40] ^ 1]) + data[-39:], {}, "damaged"),
        (lambda data: data[:50], {}, "damaged"),
        (lambda data: b"notes", {}, "not a checkpoint"),
        (lambda data: data.replace(b"checkpoint 1", b"checkpoint 7"), {}, "format '7'"),
        (bytes, {"objective": "makespan"}, "another objective"),
        (bytes, {"instance": SMALL.replace(blocking="RSb")}, "another instance"),
    ],
)
def test_a_damaged_or_foreign_checkpoint_is_refused_and_left_untouched(change, arguments, message, tmp_path):
    (tmp_path / "proof").write_bytes(data := change((FIXTURES / "checkpoint_1_flowtime").read_bytes()))
    with pytest.raises(ValueError, match=message):
        fsjax.solve(**{"instance": SMALL, "objective": "flowtime"} | arguments, checkpoint=tmp_path / "proof")
    assert (tmp_path / "proof").read_bytes() == data


def test_what_was_pruned_by_an_upper_bound_is_not_taken_for_searched(tmp_path):
    proof, best = tmp_path / "proof", fsjax.solve(SMALL, "flowtime").value
    assert fsjax.solve(SMALL, "flowtime", upper_bound=best, checkpoint=proof, time_limit=0).status == "unknown"
    with pytest.raises(ValueError, match=f"looked only below {best}"):
        fsjax.solve(SMALL, "flowtime", checkpoint=proof)
    assert fsjax.solve(SMALL, "flowtime", upper_bound=best, checkpoint=proof).status == "cutoff"
    result = fsjax.solve(SMALL, "flowtime", checkpoint=proof)
    assert (result.status, result.value) == ("optimal", best)


def test_a_full_disk_keeps_the_previous_checkpoint_and_warns(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    shutil.copy(FIXTURES / "checkpoint_1_flowtime", tmp_path / "proof")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.warns(UserWarning, match="No space left.*previous checkpoint is kept"):
        assert fsjax.solve(SMALL, "flowtime", checkpoint=tmp_path / "proof").status == "optimal"
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [(FIXTURES / "checkpoint_1_flowtime").read_bytes()]


@pytest.mark.thorough
def test_the_least_memory_limit_is_told_and_holds():
    refusal = fsjax_command("solve", "ta011", "--memory-limit", "50MB")
    megabytes = int(re.search(r"the minimum is (\d+)MB", refusal.stderr)[1])
    arguments = "solve", "ta010", "--objective", "flowtime", "--memory-limit", f"{megabytes}MB", "--json"
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE) as process:
        peak, watched = 0, psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
            time.sleep(0.01)
        result = json.load(process.stdout)
    assert (result["status"], result["value"]) == ("optimal", 12943) and peak < 1.25e6 * megabytes


def test_a_lower_upper_bound_loses_neither_a_proof_nor_a_sequence(tmp_path):
    instance, path = fsjax.Instance(fsjax.read("ta001").processing[:8]), tmp_path / "proof"
    first = fsjax.solve(instance, "flowtime", checkpoint=path, time_limit=0)
    best = fsjax.solve(instance, "flowtime").value
    assert fsjax.solve(instance, "flowtime", checkpoint=path, upper_bound=best - 1).status == "cutoff"
    kept = fsjax.solve(instance, "flowtime", checkpoint=path, method="neh", time_limit=0)
    assert (kept.value, kept.lower_bound) == (first.value, best - 1)
    assert fsjax.solve(instance, "flowtime", checkpoint=path).value == best
    proof = path.read_bytes()
    assert fsjax.solve(instance, "flowtime", checkpoint=path, upper_bound=best).status == "cutoff"
    assert path.read_bytes() == proof
