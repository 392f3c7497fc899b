"""`fsjax solve`."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import fsjax
from fsjax._charts.figures import check_plot
from fsjax._cli import common, outputs
from fsjax._cli.progress import ProgressLine
from fsjax._cli.reading import Reader
from fsjax._solving.cluster import client_of
from fsjax._util.output import check_writable
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.options import BoundName

if TYPE_CHECKING:
    from fsjax import Result

_METHODS = (
    "auto, branch-and-bound, beam, iterated-greedy, neh, rajendran-ziegler, liu-reeves, liu-reeves-descent, "
    "edd, sspt, milp or frieze-yadegar."
)


def solve(
    source: common.Source,
    objective: common.Objective = "makespan",
    method: Annotated[str, typer.Option(help=_METHODS)] = "auto",
    bound: Annotated[str, typer.Option(help="The bound of the exact search.")] = "auto",
    window: common.Window = None,
    machines: common.Machines = None,
    dominance: Annotated[bool, typer.Option(help="Drop prefixes that another one provably beats.")] = True,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop with the best so far.")] = None,
    upper_bound: Annotated[str | None, typer.Option(metavar="VALUE", help="Look only below this value.")] = None,
    memory_limit: Annotated[
        str | None, typer.Option(metavar="SIZE", help="For the whole process, such as 2GB.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the methods that draw random numbers.")] = 0,
    start: Annotated[str | None, typer.Option(metavar="NAMES", help="A sequence to improve on.")] = None,
    prefix: Annotated[
        str | None, typer.Option(metavar="NAMES", help="The jobs that are already under way, in order.")
    ] = None,
    permutation: Annotated[
        bool | None, typer.Option(help="Whether all machines keep one order.", show_default=False)
    ] = None,
    plan: Annotated[
        Path | None, typer.Option("--from", metavar="PLAN", help="Plan again from this workbook or saved result.")
    ] = None,
    now: common.Now = None,
    width: Annotated[int | None, typer.Option(help="The last width of the beam.")] = None,
    iterations: Annotated[int | None, typer.Option(help="Of each chain of iterated greedy.")] = None,
    chains: Annotated[int | None, typer.Option(help="Of iterated greedy.")] = None,
    starts: Annotated[int, typer.Option(help="The x of Liu and Reeves' LR(x).")] = 15,
    write_milp: Annotated[Path | None, typer.Option(help="First write the MILP to this .lp or .mps file.")] = None,
    earliest_start: common.EarliestStart = False,
    output: common.Output = None,
    gantt: common.Gantt = None,
    pages: Annotated[str | None, typer.Option(metavar="SPAN", help="day or week: what a page of a PDF holds.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the value and the bound over time.")] = None,
    checkpoint: Annotated[Path | None, typer.Option(help="Save the search here, and resume from it.")] = None,
    checkpoint_every: Annotated[float, typer.Option(metavar="SECONDS")] = 60,
    certificate: Annotated[Path | None, typer.Option(help="Write a proof that `fsjax verify` can check.")] = None,
    frontier: Annotated[str, typer.Option(help="Where open nodes are kept: auto, host or device.")] = "auto",
    device: common.Device = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Find the best sequence, and prove it if time allows. Ctrl-C prints the best so far."""
    if (plan is None) != (now is None):
        raise ValueError("--from and --now go together: the earlier plan, and the moment up to which it was followed")
    if pages is not None and (pages not in ("day", "week") or gantt is None or gantt.suffix.lower() != ".pdf"):
        raise ValueError("--pages must be day or week, and needs --gantt with a .pdf file")
    unused: dict[str, object]
    unused = {"--start": start, "--prefix": prefix, "--upper-bound": upper_bound, "--permutation": permutation or None}
    unused |= {"--write-milp": write_milp, "--checkpoint": checkpoint, "--workers": workers, "--scheduler": scheduler}
    unused |= {"--certificate": certificate}
    for flag in (flag for flag, value in unused.items() if plan is not None and value is not None):
        raise ValueError(f"{flag} does not go with --from")
    outputs.check(
        [source, reader.job_data, None if plan is None else str(plan)],
        {
            "--output": (output, outputs.check_timetable),
            "--gantt": (gantt, outputs.check_gantt),
            "--plot": (plot, check_plot),
            "--write-milp": (write_milp, check_writable),
            "--checkpoint": (checkpoint, check_writable),
            "--certificate": (certificate, check_writable),
        },
    )
    with ProgressLine() as progress, ExitStack() as resources:
        instance = reader.load(source)
        options = fsjax.Options(
            bound=cast(BoundName, bound),
            machines=common.chosen_machines(machines, instance),
            dominance=dominance,
            width=width,
            iterations=iterations,
            chains=chains,
            starts=starts,
            frontier=frontier,
            window=window,
        )
        begun = None if prefix is None else common.indices(prefix, instance.job_names, "job")
        common.set_up_jax(device, workers)
        goal = cast(ObjectiveName, str(objective))
        if write_milp is not None:
            fsjax.write_milp(instance, write_milp, goal, prefix=begun)
        if checkpoint is not None and checkpoint.exists():
            common.tell(f"resuming from {checkpoint}")
        shared: dict[str, Any] = {
            "method": method,
            "time_limit": time_limit,
            "memory_limit": memory_limit,
            "seed": seed,
        }
        shared |= {"callback": progress, "earliest_start": earliest_start, "options": options}
        if plan is not None and now is not None:
            shared |= {
                "objective": None if isinstance(objective, common.DefaultObjective) else goal,
                "date_order": reader.date_order,
            }
            result = fsjax.replan(instance, plan, now=common.moment(now, reader.date_order), **shared)
        else:
            result = fsjax.solve(
                instance,
                goal,
                upper_bound=None if upper_bound is None else _exact_number(upper_bound),
                start=None if start is None else common.sequence(start, instance),
                prefix=begun,
                checkpoint=checkpoint,
                checkpoint_every=checkpoint_every,
                certificate=certificate,
                client=resources.enter_context(client_of(workers, scheduler)),
                permutation=permutation,
                **shared,
            )
        # Inside this block a second signal cannot cut the saving short, and a cluster that fails to close comes later.
        failures = _save(result, output, gantt, plot, pages)
    common.show(result, as_json)
    outputs.report(failures)
    if result.conflict:
        raise typer.Exit(1)


def _save(result: "Result", output: Path | None, gantt: Path | None, plot: Path | None, pages: Any) -> list[str]:
    progress = plot, partial(fsjax.plot_progress, result)
    if result.sequence is not None:
        return outputs.save((output, result.save), (gantt, partial(_draw, result, pages)), progress)
    is_table = output is not None and output.suffix.lower() != ".json"
    failures = outputs.save((None if is_table else output, result.save), progress)
    if gantt is not None or is_table:
        common.tell("there is no sequence, so no timetable is written")
    return failures


def _draw(result: "Result", pages: Any, path: Path) -> None:
    assert result.schedule is not None
    fsjax.gantt(result.schedule, path, pages=pages)


def _exact_number(text: str) -> int | float:
    """A whole number stays an integer, since a float would round one above 2^53."""
    try:
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    except ValueError:
        raise ValueError(f"--upper-bound must be a number, not {text!r}") from None
