"""What the commands share: common options, the parsing of their values, printing, and JAX's settings."""

import csv
import gc
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fsjax._util.tables import printable
from fsjax_kernels.model.objectives import PUBLIC_OBJECTIVES

if TYPE_CHECKING:
    from fsjax import Instance

Source = Annotated[str, typer.Argument(metavar="INSTANCE", help="A file, or a name such as ta001 or ta120-sdst50.")]
Objective = Annotated[str, typer.Option(help=f"One of {', '.join(PUBLIC_OBJECTIVES)}.")]
EarliestStart = Annotated[bool, typer.Option("--earliest-start", help="Insert no idle time against earliness.")]
Output = Annotated[Path | None, typer.Option(help="Write the timetable: .xlsx, .csv or .json.")]
Gantt = Annotated[Path | None, typer.Option(help="Draw the timetable: .html, .png, .svg or .pdf.")]
Device = Annotated[str | None, typer.Option(help="cpu or gpu. The default is a GPU if JAX has one.")]
Workers = Annotated[int | None, typer.Option(help="Share the work among this many local processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Share it in a Dask cluster that you trust.")]
Machines = Annotated[str | None, typer.Option(metavar="NAMES", help="Take the bound over these machines only.")]
Window = Annotated[int | None, typer.Option(metavar="JOBS", help="The width of the bound 'windows': 1, 2 or 3.")]
Now = Annotated[str | None, typer.Option(metavar="MOMENT", help='Such as "2027-03-02 12:00", or a working time.')]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

_USUAL_THRESHOLDS = gc.get_threshold()
# More new objects than importing fsjax and JAX makes.
_OBJECTS_BEFORE_COLLECTING = 10**6


def tell(message: str) -> None:
    """Print a message to stderr, which keeps stdout for the result."""
    print(printable(f"fsjax: {message}"), file=sys.stderr, flush=True)


def pairs(texts: list[str] | None) -> list[tuple[str, str]]:
    """Split each `NAME=VALUE` of `--parameter`. Hyphens in a name become underscores."""
    if wrong := [text for text in texts or [] if "=" not in text]:
        raise ValueError(f"--parameter takes NAME=VALUE, not {wrong[0]!r}")
    return [(name.replace("-", "_"), value) for name, _, value in (text.partition("=") for text in texts or [])]


def literal(text: str) -> Any:
    """Parse an option's value as JSON, such as a number, true or false. Any other text stays as it is."""
    try:
        return json.loads(text.lower())
    except ValueError:
        return text


def indices(text: str, names: tuple[str, ...], kind: str) -> list[int]:
    """Look up the jobs or machines that `text` lists by name, and return their indices in `names`.

    The text is read as a CSV row. Its separator is the first of tab, semicolon and comma that it holds, or else a
    blank. `kind` is "job" or "machine", for errors.
    """
    position = {name: index for index, name in enumerate(names)}
    separator = next((each for each in "\t;," if each in text), " ")
    rows = csv.reader([text.replace("\n", " ")], delimiter=separator, skipinitialspace=True)
    cells = [text] if text in position else next(rows, [])
    words = [cell if cell in position else cell.strip() for cell in cells]
    found: list[int] = []
    for word in filter(None, words):
        if word not in position:
            shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
            raise ValueError(f"there is no {kind} {word!r}: the {kind}s are {shown}")
        if position[word] in found:
            raise ValueError(f"{kind} {word!r} is listed twice")
        found.append(position[word])
    return found


def sequence(text: str, instance: "Instance") -> list[int]:
    """Parse a list of job names, which must have every job once, into a sequence of indices."""
    names = instance.job_names
    jobs = indices(text, names, "job")
    if missing := sorted(set(range(len(names))) - set(jobs)):
        raise ValueError(f"the sequence has {len(jobs)} of {len(names)} jobs, and lacks job {names[missing[0]]!r}")
    return jobs


class DefaultObjective(str):
    """The name of an objective that nobody asked for, so that a plan's own may take its place."""


def moment(text: str, date_order: str | None) -> Any:
    """Parse `--now`, which is a number or a date."""
    from fsjax._core.calendar import to_date

    return number if isinstance(number := literal(text), int | float) else to_date(text, "--now", date_order)


def chosen_machines(text: str | None, instance: "Instance") -> list[int] | None:
    return None if text is None else indices(text, instance.machine_names, "machine")


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data))


def show(outcome: Any, as_json: bool) -> None:
    """Print a result or a plan."""
    print(json.dumps(outcome.to_dict()) if as_json else outcome)


def collect_rarely() -> None:
    """Spare a short command the tenth of its time that the collector would spend on modules, which are never garbage.

    The collector stays on, so garbage is bounded in every command. `set_up_jax` restores its pace before a search.
    """
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)


def set_up_jax(device: str | None, workers: int | None = None) -> None:
    """Import JAX, choose the device, and turn on the cache of compiled kernels."""
    if workers is not None:
        # By default this process would claim most of a GPU's memory, which its workers need.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    import jax

    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)
    if device not in (None, "cpu", "gpu"):
        raise ValueError(f"--device must be cpu or gpu, not {device!r}")
    if device == "cpu":
        jax.config.update("jax_platforms", "cpu")
    if device == "gpu" and jax.default_backend() != "gpu":
        raise ValueError(
            "JAX finds no GPU. For NVIDIA's, install their driver and the extra 'cuda': pip install 'jax[cuda12]'"
        )
    from fsjax._solving.cache import cache_kernels
    from fsjax_search.runtime.device import kernel_folder

    if cache_kernels() is not None and kernel_folder() is not None:
        # The command compiles nothing but its kernels, so JAX's own cache would only hold copies of them.
        jax.config.update("jax_enable_compilation_cache", False)
    else:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
