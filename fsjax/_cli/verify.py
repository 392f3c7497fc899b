"""`fsjax verify`."""

from pathlib import Path
from typing import Annotated

import typer

import fsjax
from fsjax._cli import common
from fsjax._cli.progress import StatusLine
from fsjax._cli.reading import Reader


def verify(
    source: common.Source,
    certificate: Annotated[Path, typer.Argument(help="The file from `fsjax solve --certificate`.")],
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Check a certificate, and say what it proves. A rejection exits with 1."""
    with StatusLine() as status:
        instance = reader.load(source)

        def show(depth: int, nodes: int) -> None:
            status.show(f"verifying: depth {depth} of {instance.num_jobs}, {nodes:,} nodes")

        known = fsjax.verify(instance, certificate, callback=show)
    common.show(known, as_json)
    if not known.verified:
        raise typer.Exit(1)
