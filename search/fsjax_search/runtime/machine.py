"""What this process may use of its machine, also inside a container. This module does not import JAX."""

import ctypes
import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# For cgroups of version 2 and 1: the files of the limit and the usage, and the prefix of the keys in memory.stat.
_MEMORY_FILES = ("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")


def _groups(controller: str) -> set[Path]:
    """The folders in which this process's cgroups and their parents may be, for either version."""
    groups = [Path("/")]
    with suppress(OSError):
        groups += [Path(line.split(":", 2)[-1]) for line in _OWN_GROUPS.read_text().splitlines()]
    folders = {str(each).lstrip("/") for group in groups for each in (group, *group.parents)}
    return {root / folder for root in (_CONTROL_GROUPS, _CONTROL_GROUPS / controller) for folder in folders}


@cache
def _processor_quota() -> float:
    """How many cores' worth of time the container allows."""
    quotas = [math.inf]
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                quotas += [quota / period] * (quota > 0 and period > 0)
    return min(quotas)


def num_cores() -> int:
    """The cores that this process can keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _processor_quota()))


def own_bytes() -> int:
    """The memory that this process holds."""
    return int(psutil.Process().memory_info().rss)


def free_bytes() -> int:
    """The memory that is free on the machine and in the container, whichever is less."""
    free = [int(psutil.virtual_memory().available)]
    for group in _groups("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                free.append(int((group / limit).read_text()) - _used_in(group, usage, prefix))
    return min(free)


def _used_in(group: Path, usage: str, prefix: str) -> int:
    """What all processes of a cgroup hold, but for cached files, which the system drops when it needs the room."""
    with suppress(OSError, ValueError):
        stats = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        cached = sum(int(stats.get(f"{prefix}{state}_file", 0)) for state in ("active", "inactive"))
        return max(int((group / usage).read_text()) - cached, own_bytes())
    return own_bytes()


def return_freed_memory() -> None:
    """Have glibc give back to the system what this process has freed. Other allocators have no such call."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
