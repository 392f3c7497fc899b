"""The command line. Results go to stdout, progress to stderr, and bad input exits with 2."""

import os
import sys
import warnings
from typing import Any

import typer

from fsjax._cli import bench, bound, common, evaluate, files, flexible, generate, solve, sweep
from fsjax._cli.reading import with_reader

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
    bound.bound,
    sweep.sweep,
    flexible.flexible,
    files.convert,
    files.check,
):
    app.command()(with_reader(command))
app.command()(generate.generate)
app.command()(files.template)
app.command()(bench.bench)


def _show_warning(message: Any, *details: Any, **named_details: Any) -> None:
    common.tell(f"warning: {message}")


def main() -> None:
    """Run the command line and end the process. Bad input gets a one-line message in place of a traceback."""
    common.collect_rarely()
    warnings.showwarning = _show_warning
    code = 0
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="fsjax")
    except SystemExit as request:
        code = int(request.code or 0)
    except (ValueError, OSError) as error:
        common.tell(str(error))
        code = 2
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        # A normal exit would wait for any kernel that a stopped search left compiling.
        os._exit(code)
