"""`fsjax bench`."""

import json
import os
import subprocess
import sys
from typing import Any

import typer

from fsjax._cli import common


def _rows_on_the_cpu() -> list[dict[str, Any]]:
    """The same trials in another process, since a process keeps the device that it started with."""
    command = [sys.executable, "-m", "fsjax", "bench", "--device", "cpu", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"JAX_PLATFORMS": "cpu"})
    if not done.stdout:
        raise OSError(f"the run on the CPU failed: {done.stderr.strip()}")
    rows: list[dict[str, Any]] = json.loads(done.stdout)["trials"]
    return rows


def _line(name: str, rate: str, compiling: str, python: str, cpu: str) -> str:
    return f"{name:<26}{rate:>26}{compiling:>11}  {python:<14}{cpu}".rstrip()


def _show(report: dict[str, Any]) -> None:
    words = {True: "agrees", False: "DIFFERS", None: "-"}
    print(f"{report['devices']} x {report['device']}, {report['cores']} cores, JAX {report['jax']}")
    print(_line("trial", "rate", "compiling", "plain Python", "CPU"))
    for row in report["trials"]:
        rate, compiling = f"{row['rate']:,.0f} {row['unit']}/s", f"{row['compile_seconds']:.1f} s"
        print(_line(row["name"], rate, compiling, words[row["agrees_with_python"]], words[row["agrees_with_cpu"]]))


def bench(device: common.Device = None, as_json: common.Json = False) -> None:
    """Check this device's results against plain Python and the CPU, and print its rates and compile times."""
    import jax

    from fsjax._cli import trials
    from fsjax_search.runtime.device import on_cpu
    from fsjax_search.runtime.machine import num_cores

    # A stored kernel would hide the time that compiling takes.
    jax.config.update("jax_enable_compilation_cache", False)
    common.set_up_jax(device)
    rows = [trials.measured(trial) for trial in trials.all_trials()]
    of_cpu = {} if on_cpu() else {row["name"]: row["checksum"] for row in _rows_on_the_cpu()}
    for row in rows:
        row["agrees_with_cpu"] = row["checksum"] == of_cpu[row["name"]] if of_cpu else None
    wrong = [row["name"] for row in rows if False in (row["agrees_with_python"], row["agrees_with_cpu"])]
    report = {
        "device": jax.local_devices()[0].device_kind,
        "devices": jax.local_device_count(),
        "cores": num_cores(),
        "jax": jax.__version__,
        "agrees": not wrong,
        "trials": rows,
    }
    (common.print_json if as_json else _show)(report)
    if wrong:
        common.tell(f"this device gives wrong results: {'; '.join(wrong)}")
        raise typer.Exit(1)
