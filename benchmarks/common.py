"""What the benchmarks share: the C++ baselines, whole commands under a cap, and tables."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import fsjax
from fsjax._io.best_known import best_values

HERE = Path(__file__).parent
SHARED = HERE.parents[1] / "shared" / "data"


@cache
def build(name: str, *flags: str, folder: Path = HERE / "baselines") -> Path:
    """Compile a baseline for this machine."""
    binary = HERE / "build" / "".join([name, *flags])
    binary.parent.mkdir(exist_ok=True)
    source = folder / f"{name}.cpp"
    subprocess.run(["g++", "-O3", "-march=native", *flags, source, "-o", binary], check=True)
    return binary


def as_text(instance: fsjax.Instance) -> str:
    """The baselines' input."""
    rows = [instance.processing.shape, *instance.processing]
    return "\n".join(" ".join(map(str, row)) for row in rows)


def run(command: Sequence[Any], stdin: str = "", cap: float = 900, **environment: str) -> dict[str, Any]:
    """The JSON that a command prints, with its wall time and peak memory. It is killed after `cap` seconds."""
    started = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
        text=True,
    )
    assert process.stdin and process.stdout
    timer = threading.Timer(cap, process.kill)
    timer.start()
    with process.stdin:
        process.stdin.write(stdin)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    timer.cancel()
    if os.WIFEXITED(status) and status:
        raise RuntimeError(f"this command failed: {process.args}")
    result = {"status": "killed", "value": None, "nodes": 0} if status else json.loads(output)
    return result | {"wall": time.perf_counter() - started, "gigabytes": usage.ru_maxrss * 1024 / 1e9}


def solve_command(instance: str | fsjax.Instance, *arguments: Any, **keywords: Any) -> dict[str, Any]:
    """`fsjax solve` as a whole command."""
    with tempfile.TemporaryDirectory() as folder:
        source = instance
        if isinstance(instance, fsjax.Instance):
            source = Path(folder) / "instance.json"
            source.write_text(json.dumps(instance.to_dict()))
        return run([sys.executable, "-m", "fsjax", "solve", source, "--json", *arguments], **keywords)


def environment_of(checkout: Path) -> dict[str, str]:
    """The variables that make a process import fsjax from `checkout`."""
    layers = (str(checkout / layer) for layer in ("", "search", "kernels"))
    return {"PYTHONPATH": os.pathsep.join(layers), "PYTHONSAFEPATH": "1"}


def with_a_warm_cache(instance: str | fsjax.Instance, *arguments: Any) -> dict[str, Any]:
    """`solve_command`, run again if it had to compile."""
    folder = fsjax.cache_kernels()
    assert folder is not None
    kernels, result = set(folder.iterdir()), solve_command(instance, *arguments)
    return result if set(folder.iterdir()) <= kernels else solve_command(instance, *arguments)


def best_of(function: Callable[[], Any], repeats: int = 7) -> tuple[float, float]:
    """The seconds of a first call, which compiles, and the least of the next ones."""
    seconds = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - started)
    return seconds[0], min(seconds[1:])


def best_known(variant: str, objective: str) -> dict[str, int]:
    return {name: best for (name, *kind), best in best_values().items() if kind == [variant, objective]}


def taillard(first: int, last: int) -> list[str]:
    return [f"ta{number:03}" for number in range(first, last + 1)]


def prove_classes(
    variant: str, objective: str, firsts: Iterable[int], baseline: Callable[[fsjax.Instance], float] | None = None
) -> None:
    """Prove Taillard's classes of ten as whole commands. `baseline` gives a rival's seconds on one instance."""
    best = best_known(variant, objective)
    arguments = ["--objective", objective, *(["--no-wait"] if variant == "no-wait" else [])]
    header(f"{variant} {objective}", "proven and equal", "total s", "longest s", "peak GB", "C++ s")
    for first in firsts:
        names = taillard(first, first + 9)
        ours, theirs = {}, []
        for name in names:
            ours[name] = with_a_warm_cache(name, *arguments)
            theirs += [baseline(fsjax.read(name))] if baseline else []
        proven = sum((each["status"], each["value"]) == ("optimal", best[name]) for name, each in ours.items())
        seconds, peak = [each["wall"] for each in ours.values()], max(each["gigabytes"] for each in ours.values())
        row(f"{names[0]}..{names[-1]}", proven, sum(seconds), max(seconds), peak, sum(theirs) or "")


def row(*cells: Any) -> None:
    """One row of a Markdown table."""
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def main(parts: dict[str, Callable[[], None]]) -> None:
    """Run the parts named on the command line, or all."""
    chosen = sys.argv[1:] or list(parts)
    if unknown := set(chosen) - set(parts):
        sys.exit(f"unknown part {unknown.pop()}: choose from {', '.join(parts)}")
    for name in chosen:
        parts[name]()
