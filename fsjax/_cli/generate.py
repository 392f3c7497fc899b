"""`fsjax generate`."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import fsjax
from fsjax._cli import common
from fsjax._util.output import write_atomically

_KINDS = "taillard, vo-lente, vo-fouillet-lente, hamdi-loukil, frieze-yadegar or aloulou-artigues."


def generate(
    kind: Annotated[str, typer.Argument(help=_KINDS)] = "taillard",
    jobs: int | None = None,
    machines: int | None = None,
    seed: Annotated[int, typer.Option(help="Taillard's own seeds give his instances.")] = 1,
    parameters: Annotated[
        list[str] | None, typer.Option("--parameter", metavar="NAME=VALUE", help="Of the class. Repeatable.")
    ] = None,
    changeover: Annotated[int | None, typer.Option(metavar="LONGEST", help="Add changeovers from 1 to this.")] = None,
    families: Annotated[int | None, typer.Option(help="Changeovers are between this many families of jobs.")] = None,
    buffer: Annotated[int | None, typer.Option(metavar="N", help="Places in the buffer after every machine.")] = None,
    skip: Annotated[float | None, typer.Option(metavar="CHANCE", help="That a job skips a machine: 0 to 1.")] = None,
    parallel: Annotated[str | None, typer.Option(metavar="COUNTS", help="Machines at each stage: 3, or 2,1,3.")] = None,
    count: Annotated[int, typer.Option(min=1, help="Instances. Without --independent, their seeds count up.")] = 1,
    independent: Annotated[
        bool, typer.Option("--independent", help="Derive unrelated seeds from --seed. Use it with --count.")
    ] = False,
    output: Annotated[Path | None, typer.Option(help="A .json file, or a folder. The default is stdout.")] = None,
) -> None:
    """Draw random instances, as JSON."""
    to_folder = output is not None and output.suffix.lower() != ".json"
    if count > 1 and not to_folder:
        raise ValueError("several instances need a folder: add --output FOLDER")
    chosen = {name: common.literal(text) for name, text in common.pairs(parameters)}
    line: dict[str, Any] = {"changeover": changeover, "families": families, "buffer": buffer, "skip": skip}
    if parallel is not None and not re.fullmatch(r" *\d+ *(?:, *\d+ *)*", parallel):
        raise ValueError(f"--parallel takes one count for all stages or one for each, such as 2,1,3, not {parallel!r}")
    line["parallel"] = parallel and (list(map(int, parallel.split(","))) if "," in parallel else int(parallel))
    if own := chosen.keys() & {"kind", "jobs", "machines", "seed", "count", *line}:
        raise ValueError(f"{own.pop()} is no parameter of a class: see fsjax generate --help")
    arguments = {"jobs": jobs, "machines": machines} | chosen | line
    instances: Iterable[fsjax.Instance]
    if independent:
        instances = fsjax.generate(kind, seed=seed, count=count, **arguments)
    else:
        instances = (fsjax.generate(kind, seed=seed + offset, count=None, **arguments) for offset in range(count))
    for instance in instances:
        text = json.dumps(instance.to_dict())
        if output is None:
            print(text)
            return
        if to_folder:
            output.mkdir(parents=True, exist_ok=True)
        write_atomically(output / f"{instance.name}.json" if to_folder else output, f"{text}\n".encode())
    if count > 1 and not independent:
        common.tell("warning: consecutive seeds give instances that depend on each other: add --independent")
