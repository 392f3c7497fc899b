"""`fsjax inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fsjax._cli import common, outputs
from fsjax._cli.reading import Reader
from fsjax._util.output import format_of, write_atomically
from fsjax._util.tables import aligned, printable
from fsjax_kernels.model.objectives import PUBLIC_OBJECTIVES

if TYPE_CHECKING:
    from fsjax._io.reading.survey import TableReading


def _described(table: "TableReading") -> str:
    title = printable(f"{'' if table.sheet is None else f'sheet {table.sheet!r}, '}{table.extent}: {table.kind}")
    rows = [
        [" ".join(cell.split()) for cell in (each.name, each.role, each.unit, ", ".join(each.samples), each.evidence)]
        for each in table.columns
    ]
    return f"{title}\n{aligned([['column', 'role', 'unit', 'values', 'evidence'], *rows])}" if rows else title


def inspect(
    source: common.Source,
    output: Annotated[
        Path | None, typer.Option("--output", "--save", help="Write the reading and the options as a .toml file.")
    ] = None,
    objective: Annotated[str | None, typer.Option(help="To keep in that file.")] = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Show how a file is read, and why. Save that with --output, mend it, and use it with --settings."""
    from fsjax._io.files import survey
    from fsjax._io.reading.settings import load_settings, settings_text, with_options

    if objective not in (None, *PUBLIC_OBJECTIVES):
        raise ValueError(f"unknown objective {objective!r}: choose from {', '.join(PUBLIC_OBJECTIVES)}")
    if output is not None:
        format_of(output, ("toml",))
    outputs.keep_inputs([source, reader.job_data], output)
    given = {name: value for name, value in vars(reader).items() if name != "settings"} | {"objective": objective}
    options = with_options(load_settings(reader.settings), given)
    tables, instance, question = survey(source, options)
    reading = None if instance is None else instance.reading
    if as_json:
        listed = [table._asdict() | {"columns": [each._asdict() for each in table.columns]} for table in tables]
        common.print_json({"tables": listed, "reading": reading, "question": question})
    else:
        print(*map(_described, tables), printable(reading or f"to settle: {question}"), sep="\n\n")
    if output is not None:
        if not Path(source).exists() and ":" in source:
            options["sheet"] = source.rpartition(":")[2]
        write_atomically(output, settings_text(options, tables, output.parent).encode())
        common.tell(f"wrote {output}: use it with --settings")
