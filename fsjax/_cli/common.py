"""What the commands share: their options, the instance that those describe, and JAX's settings."""

import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fsjax

if TYPE_CHECKING:
    from fsjax import Instance

Source = Annotated[str, typer.Argument(metavar="INSTANCE", help="A file, or a name from ta001 to ta120.")]
Objective = Annotated[
    str, typer.Option(help="makespan, completion, flowtime, tardiness, max-lateness or earliness-tardiness.")
]
EarliestStart = Annotated[bool, typer.Option("--earliest-start", help="Insert no idle time against earliness.")]
NoWait = Annotated[bool, typer.Option("--no-wait", help="A job may not wait between machines.")]
Blocking = Annotated[str | None, typer.Option(metavar="KIND", help="none, RSb, RCb* or RCb, between all machines.")]
Machines = Annotated[str | None, typer.Option(metavar="NAMES", help="Take the bound over these machines only.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def changes(no_wait: bool, blocking: str | None) -> dict[str, Any]:
    """What the options change in an instance."""
    return ({"max_lag": 0} if no_wait else {}) | ({} if blocking is None else {"blocking": blocking})


def load(source: str, no_wait: bool, blocking: str | None) -> "Instance":
    """The instance that a command's arguments describe."""
    instance, changed = fsjax.read(source), changes(no_wait, blocking)
    return instance.replace(**changed) if changed else instance


def pairs(texts: list[str] | None) -> list[tuple[str, str]]:
    """Each `name=value`, with the name as Python spells it."""
    if wrong := [text for text in texts or [] if "=" not in text]:
        raise ValueError(f"--parameter takes NAME=VALUE, not {wrong[0]!r}")
    return [(name.replace("-", "_"), value) for name, _, value in (text.partition("=") for text in texts or [])]


def literal(text: str) -> Any:
    """A number, true or false, and otherwise the text itself."""
    try:
        return json.loads(text.lower())
    except ValueError:
        return text


def indices(text: str, names: tuple[str, ...], kind: str) -> list[int]:
    """The positions of the names in `text`, which commas separate, or else spaces."""
    position = {name: index for index, name in enumerate(names)}
    words = [text] if text in position else re.split(r"\s*,\s*" if "," in text else r"\s+", text.strip(" ,"))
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
    """The jobs that `text` names, which must be all."""
    names = instance.job_names
    jobs = indices(text, names, "job")
    if missing := sorted(set(range(len(names))) - set(jobs)):
        raise ValueError(f"the sequence has {len(jobs)} of {len(names)} jobs, and lacks job {names[missing[0]]!r}")
    return jobs


def chosen_machines(text: str | None, instance: "Instance") -> list[int] | None:
    return None if text is None else indices(text, instance.machine_names, "machine")


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data))


def use_compilation_cache() -> None:
    """Keep compiled kernels between runs, in a folder that only this user can write to.

    Whoever can write to the cache can run code, so a folder that others own or can write is not used.
    """
    import jax

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fsjax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except (OSError, RuntimeError):
            return
        if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
