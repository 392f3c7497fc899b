"""`fsjax sweep`."""

import re
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import fsjax
from fsjax._cli import common, outputs
from fsjax._cli.progress import StatusLine, on_stop_signals
from fsjax._cli.reading import Reader
from fsjax._solving.cluster import client_of
from fsjax._util.output import format_of, same_file
from fsjax_kernels.model.objectives import ObjectiveName


def sweep(
    sources: Annotated[
        list[str], typer.Argument(metavar="INSTANCES...", help="Files, patterns, or ranges such as ta001..ta120.")
    ],
    objective: common.Objective = "makespan",
    methods: Annotated[list[str] | None, typer.Option("--methods", "--method", help="Such as neh,beam.")] = None,
    parameters: Annotated[
        list[str] | None, typer.Option("--parameter", metavar="NAME=VALUES", help="Such as width=100,1000. Repeatable.")
    ] = None,
    seeds: Annotated[str, typer.Option("--seeds", "--seed", help="Such as 1,2 or 0..9.")] = "0",
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each run.")] = None,
    output: Annotated[Path | None, typer.Option(help="A CSV file. The same command resumes it.")] = None,
    summary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the mean deviations as a table for a paper: .md or .tex.")
    ] = None,
    device: common.Device = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Run every instance with every method, parameter and seed, and sum up by size. Ctrl-C keeps the rows so far."""
    outputs.keep_inputs([*sources, reader.job_data], output, summary)
    is_latex = summary is not None and format_of(summary, ("md", "tex")) == "tex"
    if summary and output and same_file(summary, output):
        raise ValueError(f"--output and --summary are the same file, {output}: give each its own")
    rows, is_stopping = [], False

    def stop(*signal_and_frame: object) -> None:
        # A hang-up often comes twice, and the second must not cut short the saving of the table.
        nonlocal is_stopping
        if not is_stopping:
            is_stopping = True
            raise KeyboardInterrupt

    def show(row: dict[str, Any], done: int, total: int) -> None:
        rows.append(row)
        if row["error"]:
            common.tell(f"{row['instance']} failed: {row['error']}")
        line.show(f"{done} of {total} runs, the last {row['method']} on {row['instance']}")

    common.set_up_jax(device, workers)
    try:
        with client_of(workers, scheduler) as client, on_stop_signals(stop), StatusLine() as line:
            table = fsjax.sweep(
                sources,
                cast(ObjectiveName, objective),
                methods=",".join(methods or ["auto"]).split(","),
                parameters={
                    name: list(map(common.literal, text.split(","))) for name, text in common.pairs(parameters)
                },
                seeds=[seed for text in seeds.split(",") for seed in _seeds(text)],
                time_limit=time_limit,
                changes=reader.changes,
                reading=reader.arguments,
                output=output,
                client=client,
                callback=show,
            )
    except KeyboardInterrupt:
        table = fsjax.Sweep(rows)
        common.tell(f"stopped after {len(rows)} new runs" + ("; the same command resumes" if output else ""))
        if summary:
            # The new rows alone would make a table that looks complete.
            common.tell(f"{summary} is not written, since the sweep is unfinished")
            summary = None
    failures = outputs.save((summary, table.to_latex if is_latex else table.to_markdown))
    if as_json:
        common.print_json({"rows": table.rows, "summary": table.summary()})
    else:
        print(table)
    outputs.report(failures)


def _seeds(text: str) -> range:
    if match := re.fullmatch(r"\s*(\d+)(?:\.\.(\d+))?\s*", text):
        return range(int(match[1]), int(match[2] or match[1]) + 1)
    raise ValueError(f"--seeds takes whole numbers and ranges such as 0..9, not {text!r}")
