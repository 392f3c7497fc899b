"""The memory and the processors of a container, and one budget for all searches of a run."""

import os
from dataclasses import replace

import pytest

import fsjax
from fsjax._util.memory import memory_budget
from fsjax_search.runtime import machine
from proofs import policy_for

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Writes the files of a cgroup, which is the parent of this process's own."""
    (tmp_path / "own").write_text("0::/jobs/ours\n")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "own_bytes", lambda: GB // 5)

    def write(controller, files):
        (folder := tmp_path / controller / "jobs").mkdir(parents=True)
        for name, text in files.items():
            (folder / name).write_text(f"{text}\n")
        machine._processor_quota.cache_clear()

    yield write
    machine._processor_quota.cache_clear()


@pytest.mark.parametrize(
    ("controller", "files"),
    [
        ("", {"memory.max": GB}),
        ("", {"memory.max": 3 * GB, "memory.current": 22 * GB // 10, "memory.stat": "anon 5"}),
        ("", {"memory.max": 3 * GB, "memory.current": 3 * GB, "memory.stat": f"inactive_file {8 * GB // 10}"}),
        (
            "memory",
            {
                "memory.limit_in_bytes": 3 * GB,
                "memory.usage_in_bytes": 3 * GB,
                "memory.stat": f"inactive_file 1\ntotal_inactive_file {8 * GB // 10}",
            },
        ),
    ],
)
def test_the_default_memory_is_what_all_processes_of_the_container_leave(container, controller, files):
    container(controller, files)
    assert machine.free_bytes() == 0.8 * GB
    assert memory_budget(None) == 0.3 * GB


@pytest.mark.parametrize(
    ("controller", "files", "cores"),
    [
        ("", {"cpu.max": "250000 100000"}, 3),
        ("", {"cpu.max": "20000 100000"}, 1),
        ("", {"cpu.max": "max 100000"}, 64),
        ("cpu", {"cpu.cfs_quota_us": 400000, "cpu.cfs_period_us": 100000}, 4),
        ("cpu", {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_a_quota_limits_the_cores(container, controller, files, cores, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    container(controller, files)
    assert machine.num_cores() == cores


def test_a_search_gets_only_what_the_others_and_the_kernels_leave(monkeypatch):
    run = policy_for(fsjax.read("ta001")).run
    run = replace(run, task=replace(run.task, memory=GB // 2, process_limit=GB))
    spare = []
    for held in (0.2, 0.7, 1.1):
        monkeypatch.setattr("fsjax_search.run.own_bytes", lambda held=held: round(held * GB))
        spare.append(run.spare_memory() / GB)
    assert spare == [0.5, 0.25, 0.01]
