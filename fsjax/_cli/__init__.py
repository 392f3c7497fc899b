"""The command line. Results go to stdout, progress to stderr, and bad input exits with 2."""

import os
import sys
import warnings
from typing import Any

import typer

from fsjax._cli import (
    bench,
    bound,
    common,
    evaluate,
    files,
    flexible,
    generate,
    inspect,
    questions,
    quote,
    solve,
    streams,
    sweep,
    verify,
)
from fsjax._cli.reading import with_reader
from fsjax._sweeps.table import RowsMissing

app = typer.Typer(
    help="Flowshop scheduling on batched max-plus kernels: bounds, proofs and heuristics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    solve.solve,
    evaluate.evaluate,
    questions.why,
    quote.quote,
    bound.bound,
    sweep.sweep,
    flexible.flexible,
    files.convert,
    files.check,
    inspect.inspect,
    verify.verify,
):
    app.command()(with_reader(command))
app.command()(questions.compare)
app.command()(generate.generate)
app.command()(files.template)
app.command()(bench.bench)


def run() -> int:
    """Run the command line, and return its exit code. Bad input gets a one-line message in place of a traceback."""
    stdout, code = streams.forgive_failures(), 0

    def show_warning(message: Any, *details: Any, **named_details: Any) -> None:
        nonlocal code
        common.tell(f"warning: {message}")
        if isinstance(message, RowsMissing):
            code = 2

    warnings.showwarning = show_warning
    try:
        app(prog_name="fsjax")
    except SystemExit as request:
        code = int(request.code or code)
    except (ValueError, OSError) as error:
        common.tell(str(error))
        code = 2
    stdout.flush()
    # A reader such as `head` leaves on purpose, so that needs no message.
    if stdout.error is not None and not isinstance(stdout.error, BrokenPipeError):
        common.tell(f"cannot print the result: {stdout.error.strerror or stdout.error}")
    sys.stderr.flush()
    return code or int(stdout.error is not None)


def main() -> None:
    """Run the command line and end the process."""
    common.collect_rarely()
    # A normal exit would wait for any kernel that a stopped search left compiling.
    os._exit(run())
