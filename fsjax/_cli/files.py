"""`fsjax convert`, `fsjax check` and `fsjax template`, which compile nothing."""

from pathlib import Path
from typing import Annotated

import typer

import fsjax
from fsjax._cli import common, outputs
from fsjax._cli.reading import Reader
from fsjax._util.output import write_atomically


def convert(
    source: common.Source,
    target: Annotated[Path, typer.Argument(help="A .json, .csv, .tsv, .xlsx or .txt file.")],
    drop: Annotated[bool, typer.Option("--drop", help="Leave out what the format cannot hold.")] = False,
    *,
    reader: Reader,
) -> None:
    """Write an instance in another format."""
    outputs.keep_inputs([source, reader.job_data], target)
    if lost := fsjax.write(reader.load(source), target, drop=drop):
        common.tell(f"left out {', '.join(lost)}")


def check(
    source: common.Source,
    timetable: Annotated[Path, typer.Argument(help="A plan from --output, or a table of job, machine and start.")],
    permutation: Annotated[bool, typer.Option(help="On a line, all machines must keep one order.")] = True,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """List each constraint that a timetable breaks."""
    faults = fsjax.check(reader.load(source), timetable, permutation=permutation, date_order=reader.date_order)
    if as_json:
        common.print_json({"faults": faults})
    else:
        print("\n".join(faults) or "the timetable breaks no constraint")


def template(
    target: Annotated[Path, typer.Argument(help="The .xlsx file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a small workbook of orders to fill in, with every kind of sheet that fsjax reads."""
    from fsjax._io.template import template_workbook

    if target.suffix.lower() != ".xlsx":
        raise ValueError(f"{target} must end in .xlsx")
    if target.exists() and not force:
        raise ValueError(f"{target} exists: choose another name, or replace it with --force")
    write_atomically(target, template_workbook())
    common.tell(f"wrote {target}, which fsjax solve takes as it is")
