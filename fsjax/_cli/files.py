"""`fsjax convert` and `fsjax check`, which compile nothing."""

from pathlib import Path
from typing import Annotated

import typer

import fsjax
from fsjax._cli import common
from fsjax._cli.reading import Reader


def convert(
    source: common.Source,
    target: Annotated[Path, typer.Argument(help="A .json, .csv, .tsv, .xlsx or .txt file.")],
    drop: Annotated[bool, typer.Option("--drop", help="Leave out what the format cannot hold.")] = False,
    *,
    reader: Reader,
) -> None:
    """Write an instance in another format."""
    common.keep_input(source, target)
    if lost := fsjax.write(reader.load(source), target, drop=drop):
        common.tell(f"left out {', '.join(lost)}")


def check(
    source: common.Source,
    timetable: Annotated[Path, typer.Argument(help="A table with the columns job, machine, start and perhaps end.")],
    permutation: Annotated[bool, typer.Option(help="All machines must keep one order.")] = True,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """List each constraint that a timetable breaks."""
    faults = fsjax.check(reader.load(source), timetable, permutation=permutation)
    if as_json:
        common.print_json({"faults": faults})
    else:
        print("\n".join(faults) or "the timetable breaks no constraint")
