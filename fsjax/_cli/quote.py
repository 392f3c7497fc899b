"""`fsjax quote`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fsjax._cli import common, outputs
from fsjax._cli.reading import Reader

if TYPE_CHECKING:
    from fsjax import Result

_MOST_NAMED = 15


def quote(
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The new order, which the plan does not have yet.")],
    source: common.Source,
    plan: Annotated[Path, typer.Option("--from", metavar="PLAN", help="The present plan, as fsjax wrote it.")],
    now: common.Now = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For both answers together.")] = 20,
    seed: Annotated[int, typer.Option(help="For the random moves.")] = 0,
    output: Annotated[Path | None, typer.Option(help="Write the plan that harms no other order.")] = None,
    device: common.Device = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """The earliest date for a new order that harms no other, and the earliest at any cost, with who would pay."""
    from fsjax._core.wall_clock import in_words
    from fsjax._io.plans import read_plan
    from fsjax._util.tables import printable
    from fsjax_search.options import check_time_limit

    outputs.check([source, reader.job_data, str(plan)], {"--output": (output, outputs.check_timetable)})
    check_time_limit(time_limit)
    instance = reader.load(source)
    [job] = common.indices(order, instance.job_names, "job")
    earlier = read_plan(instance, plan, reader.date_order)
    common.set_up_jax(device)
    from fsjax._planning.quote import quote as find

    found = find(instance, earlier, job, common.moment(now or "0", reader.date_order), time_limit, seed)

    def when(time: Any) -> str:
        return in_words(instance.calendar, time, end=True)

    def answer(result: "Result") -> dict[str, Any]:
        date = None if result.value is None or instance.calendar is None else when(result.value)
        return {"status": result.status, "end": result.value, "end_date": date, "lower_bound": result.lower_bound}

    def told(result: "Result") -> str:
        if result.value is None:
            return "no plan was found: " + "; ".join(result.conflict)
        proof = "proven the earliest" if result.status == "optimal" else f"none is before {when(result.lower_bound)}"
        return f"{when(result.value)} ({proof})"

    failures = [] if found.harmless.schedule is None else outputs.save((output, found.harmless.schedule.save))
    if as_json:
        at_any_cost = answer(found.soonest) | {"who_pays": [payer._asdict() for payer in found.payers]}
        common.print_json({"order": order, "harmless": answer(found.harmless), "at_any_cost": at_any_cost})
    else:
        lines = [f"order        {order}", f"harms none   {told(found.harmless)}", f"at any cost  {told(found.soonest)}"]
        payers = [f"{each.job} ends {when(each.end)}, and not {when(each.present_end)}" for each in found.payers]
        more = [f"and {len(payers) - _MOST_NAMED} more"] * (len(payers) > _MOST_NAMED)
        lines += [
            f"{'' if at else 'who pays':13}{text}" for at, text in enumerate(payers[:_MOST_NAMED] + more or ["nobody"])
        ]
        print(printable("\n".join(lines)))
    outputs.report(failures)
