"""`fsjax why` and `fsjax compare`, which answer from a plan and compile nothing."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

import fsjax
from fsjax._cli import common
from fsjax._cli.reading import Reader
from fsjax._util.loading import naming

if TYPE_CHECKING:
    from fsjax import Instance, Schedule
    from fsjax._reports.comparison import Outline

_A_PLAN = "A plan's workbook, or a saved result."


def why(
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The name of an order.")],
    source: Annotated[str | None, typer.Argument(metavar="FILE", help=f"{_A_PLAN} With --from, the instance.")] = None,
    plan: Annotated[str | None, typer.Option("--from", metavar="PLAN", help=_A_PLAN)] = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Say why an order ends when it does: the chain of waits that holds it up."""
    from fsjax._io.plans import plan_record
    from fsjax._io.reading.formats.timetables import by_name
    from fsjax._reports.explanation import Explanation

    if (path := plan or source) is None:
        raise ValueError("name the plan: fsjax why ORDER plan.xlsx, or fsjax why ORDER orders.xlsx --from plan.xlsx")
    if plan is not None and source is not None:
        instance = reader.load(source)
    elif (record := plan_record(path)) is None:
        raise ValueError(
            f"{path} is no plan that holds its instance: give both, as in fsjax why ORDER orders.xlsx --from plan.xlsx"
        )
    elif replace(reader, date_order=None) != Reader():
        raise ValueError(f"{path} holds its own instance: to change that, give the orders and --from {path}")
    else:
        instance = record.instance
    if (job := by_name([order], instance.job_names).get(order)) is None:
        shown = ", ".join(instance.job_names[:8]) + ", ..." * (instance.num_jobs > 8)
        raise ValueError(f"there is no order {order!r}: the orders are {shown}")
    common.show(Explanation(_schedule(instance, path, reader.date_order), job), as_json)


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=_A_PLAN)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another, which may be of another instance.")],
    date_order: Annotated[str | None, typer.Option(metavar="ORDER", help="dmy or mdy, for typed dates.")] = None,
    as_json: common.Json = False,
) -> None:
    """Set two plans side by side: their totals, the late orders, who gains and loses, and what moved."""
    from fsjax._reports.comparison import Comparison

    common.show(Comparison(_outline(first, date_order), _outline(second, date_order)), as_json)


def _outline(path: str, date_order: str | None) -> "Outline":
    from fsjax._io.plan_sheets import outline_of_sheets
    from fsjax._io.plans import plan_record
    from fsjax._reports.comparison import outline_of

    if (record := plan_record(path)) is None:
        outline = outline_of_sheets(path)
        common.tell(
            f"{path} does not hold its instance, so it is taken as written: fsjax evaluate times an edited plan"
        )
        return outline
    schedule = _schedule(record.instance, path, date_order)
    return outline_of(path, schedule, fsjax.check(schedule.instance, schedule, permutation=False))


def _schedule(instance: "Instance", path: str, date_order: str | None) -> "Schedule":
    """The plan as it stands if that can be, and else timed again, which is then said."""
    from fsjax._io.plan_schedules import schedule_of_plan
    from fsjax._io.plan_sheets import moved_orders
    from fsjax._io.plans import read_plan

    plan = read_plan(instance, path, date_order)
    objective, earliest_start = plan.goal_for(instance)
    with naming(path):
        schedule, is_timed_again = schedule_of_plan(instance, plan, objective, earliest_start=earliest_start)
    if is_timed_again:
        cause = "it was changed by hand" if plan.is_edited else "its starts do not fit the instance or the actual times"
        common.tell(f"{path}: {cause}, so each machine's order is timed again")
    if moved_orders(path):
        common.tell(f"{path}: the moved rows of the sheet Orders are not used here, but fsjax evaluate takes them")
    return schedule
