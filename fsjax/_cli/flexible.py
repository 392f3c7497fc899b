"""`fsjax flexible`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fsjax
from fsjax._charts.figures import check_plot
from fsjax._cli import common, outputs
from fsjax._cli.progress import ProgressLine
from fsjax._cli.reading import Reader
from fsjax._util.output import check_writable
from fsjax._util.tables import aligned

if TYPE_CHECKING:
    from fsjax.flexible import Plan


def flexible(
    source: common.Source,
    deadline: Annotated[str | None, typer.Option(metavar="TIME", help="A time, or 'due' for the due dates.")] = None,
    slack: Annotated[str | None, typer.Option(metavar="SHARE", help="Over the least makespan, such as 5%.")] = None,
    trade_off: Annotated[str | None, typer.Option(metavar="SHARES", help="A curve, such as 0,2%,5%,10%.")] = None,
    check: Annotated[bool, typer.Option("--check", help="The file is a saved plan: check it again.")] = False,
    method: Annotated[str, typer.Option(help="auto, or wch for the paper's heuristic alone.")] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="10 by default, and 30 for a curve.")
    ] = None,
    seed: int = 0,
    output: Annotated[Path | None, typer.Option(help="Save the plan as JSON, to edit and check.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the plan or the curve: .png, .svg or .pdf.")] = None,
    device: common.Device = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Find which jobs may go in either order, so that any choice meets the deadline. Ctrl-C prints the best so far."""
    if sum(each is not None for each in (deadline, slack, trade_off)) > 1 or (check and (slack or trade_off)):
        raise ValueError("give one of --deadline, --slack and --trade-off; --check takes only --deadline")
    if output is not None and trade_off is not None:
        raise ValueError("--output saves one plan, so it does not go with --trade-off")
    outputs.check([reader.job_data], {"--output": (output, check_writable), "--plot": (plot, check_plot)})
    # A plan that is checked may be saved again in its place.
    outputs.keep_inputs([source], None if check else output, plot)
    common.set_up_jax(device)
    time = None if deadline is None else common.literal(deadline)
    with ProgressLine() as progress:
        search: dict[str, Any] = {"method": method, "seed": seed, "callback": progress.tick}
        search |= {} if time_limit is None else {"time_limit": time_limit}
        if trade_off is not None:
            plans = fsjax.flexible.trade_off(reader.load(source), trade_off.split(","), **search)
            failures = outputs.save((plot, partial(fsjax.flexible.plot_trade_off, plans)))
        else:
            if check:
                plan = fsjax.flexible.load(source)
                plan = plan if time is None else fsjax.flexible.check(plan.instance, plan.precedences, deadline=time)
            else:
                plan = fsjax.flexible.solve(reader.load(source), deadline=time, slack=slack, **search)
            failures = outputs.save((output, plan.save), (plot, partial(fsjax.flexible.draw, plan)))
    if trade_off is not None:
        _show_curve(plans, as_json)
    else:
        common.show(plan, as_json)
    outputs.report(failures)


def _show_curve(plans: list["Plan"], as_json: bool) -> None:
    if as_json:
        common.print_json({"plans": [plan.to_dict() for plan in plans]})
    else:
        rows = [[plan.deadline, plan.worst_makespan, plan.free_pairs] for plan in plans]
        print(aligned([["deadline", "worst makespan", "free pairs"], *rows]))
