"""`fsjax evaluate`."""

import os
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

import typer

import fsjax
from fsjax._cli import common, outputs
from fsjax._cli.reading import Reader
from fsjax._util.loading import naming, read_bytes
from fsjax._util.tables import aligned, printable
from fsjax_kernels.model.objectives import PUBLIC_OBJECTIVES, ObjectiveName

if TYPE_CHECKING:
    from fsjax import Instance, Schedule

_SEQUENCE = "Job names, such as 3,1,2, a file with one order to a line, or a plan. The default is the instance's order."
_PLAN = "A plan's workbook, in which rows may have been moved or starts changed, or a saved result."
_OBJECTIVE = f"One of {', '.join(PUBLIC_OBJECTIVES)}. Without it, a plan is scored by its own."


class _Score(NamedTuple):
    """The best schedule, and what to print about it."""

    schedule: "Schedule"
    fields: dict[str, Any]
    text: str


def evaluate(
    source: common.Source,
    sequence: Annotated[str | None, typer.Option("--sequence", "--sequences", metavar="NAMES", help=_SEQUENCE)] = None,
    plan: Annotated[str | None, typer.Option("--from", metavar="PLAN", help=_PLAN)] = None,
    objective: Annotated[str, typer.Option(help=_OBJECTIVE)] = "makespan",
    earliest_start: common.EarliestStart = False,
    output: common.Output = None,
    gantt: common.Gantt = None,
    device: common.Device = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Score your own orders of the jobs, or a plan that you changed by hand. The best is written and drawn."""
    from fsjax._io.plans import is_plan_file
    from fsjax._reports.result import describe

    if plan is not None and sequence is not None:
        raise ValueError("give either --sequence or --from")
    files: dict[str, outputs.Action] = {
        "--output": (output, outputs.check_timetable),
        "--gantt": (gantt, outputs.check_gantt),
    }
    outputs.check([source, reader.job_data, sequence, plan], files)
    instance, goal = reader.load(source), cast(ObjectiveName, str(objective))
    if sequence is not None and sequence not in instance.job_names and is_plan_file(sequence):
        plan = sequence
    if plan is None:
        best, fields, text = _score_orders(instance, _orders(sequence, instance), goal, earliest_start, device)
    else:
        asked = None if isinstance(objective, common.DefaultObjective) else goal
        best, fields, text = _score_plan(_timed_plan(instance, plan, asked, earliest_start, reader.date_order), device)
    failures = outputs.save((output, best.save), (gantt, partial(fsjax.gantt, best)))
    if as_json:
        jobs = best.sequence.tolist()
        names = {"sequence": jobs, "sequence_names": [instance.job_names[job] for job in jobs]}
        common.print_json(describe(instance, best.objective) | {"value": best.value} | fields | names)
    else:
        print(text)
    outputs.report(failures)


def _score_orders(
    instance: "Instance", orders: dict[str, list[int]], goal: ObjectiveName, earliest_start: bool, device: str | None
) -> _Score:
    from fsjax._reports.result import relative_gap
    from fsjax._solving.bounds import cheap_root_bound

    common.set_up_jax(device)
    sequences = list(orders.values())
    values = fsjax.evaluate(instance, sequences, goal, earliest_start=earliest_start).tolist()
    bound = cheap_root_bound(instance, goal, earliest_start)
    best = fsjax.schedule(instance, sequences[values.index(min(values))], goal, earliest_start=earliest_start)
    rows = [
        [f"{label}{goal} {value}", f"gap {relative_gap(value, bound):.2%}"]
        for label, value in zip(orders, values, strict=True)
    ]
    fields = {"values": values, "lower_bound": bound, "gap": relative_gap(best.value, bound)}
    return _Score(best, fields, aligned([*rows, [f"lower bound {bound}", ""]]))


def _timed_plan(
    instance: "Instance", path: str, goal: ObjectiveName | None, earliest_start: bool, date_order: str | None
) -> "Schedule":
    """Time each machine's order in a plan again. If only rows of the sheet Orders were moved, they are the sequence."""
    from fsjax._io.plan_schedules import schedule_of_plan, schedule_of_sequence
    from fsjax._io.plan_sheets import moved_orders
    from fsjax._io.plans import read_plan

    plan = read_plan(instance, path, date_order)
    if goal is None:
        goal, was_earliest = plan.goal_for(instance)
        earliest_start |= was_earliest
    with naming(path):
        if (jobs := moved_orders(path)) is not None:
            has_begun = any(each[4:] != (None, None) for each in plan.operations)
            if not (plan.is_edited or has_begun):
                common.tell(f"{path}: rows of the sheet Orders were moved, so that is the sequence for all machines")
                return schedule_of_sequence(instance, common.sequence("\t".join(jobs), instance), goal, earliest_start)
            common.tell(
                f"{path}: the moved rows of the sheet Orders are not used, since the machines' lists changed too"
            )
        # A plan that was made under way may keep starts that could be earlier, and is right to.
        record = plan.record
        keep_starts = record is not None and record.is_replanned
        return schedule_of_plan(instance, plan, goal, earliest_start=earliest_start, keep_starts=keep_starts).schedule


def _score_plan(schedule: "Schedule", device: str | None) -> _Score:
    from fsjax._core.machine_orders import keep_sequence
    from fsjax._reports.findings import Findings
    from fsjax._reports.result import relative_gap

    instance, findings = schedule.instance, Findings(schedule)
    faults = fsjax.check(instance, schedule, permutation=False)
    fields: dict[str, Any] = {"values": [schedule.value], "lower_bound": None, "gap": None, "faults": faults}
    lines = [f"{schedule.objective} {schedule.value}"]
    is_parallel = len(instance._model.rules.stages) < instance.num_machines
    # The bound speaks of the schedules that `solve` searches, and of no others.
    if not faults and schedule._begun is None and (is_parallel or keep_sequence(schedule._orders, schedule.sequence)):
        common.set_up_jax(device)
        from fsjax._solving.bounds import cheap_root_bound

        bound = cheap_root_bound(instance, schedule.objective, schedule.earliest_start)
        fields |= {"lower_bound": bound, "gap": relative_gap(schedule.value, bound)}
        lines.append(f"lower bound  {bound} (gap {fields['gap']:.2%})")
    lines += [f"{label:13}{text}" for label, text in findings.lines().items()]
    lines += [f"broken       {fault}" for fault in faults]
    return _Score(schedule, fields | findings.to_dict(), printable("\n".join(lines)))


def _orders(text: str | None, instance: "Instance") -> dict[str, list[int]]:
    """Parse `--sequence`, which is a list of job names or a file with one such list to a line.

    A file with a single name on each line is one sequence. The keys of the result are the labels to print, such as
    "line 3: ", or "" for a lone sequence.
    """
    from fsjax._io.reading.formats.decoding import decode

    if text is None:
        return {"": list(range(instance.num_jobs))}
    if text in instance.job_names or not os.path.exists(text):  # noqa: PTH110 (a long list of names is no valid path)
        return {"": common.sequence(text, instance)}
    with naming(text):
        lines = {
            f"line {number}: ": line
            for number, line in enumerate(decode(read_bytes(text), None, []).split("\n"), 1)
            if line.strip()
        }
        if all(line.strip() in instance.job_names for line in lines.values()):
            lines = {"": "\t".join(lines.values())}
        orders = {}
        for label, line in lines.items():
            with naming(label.rstrip(": ") or "its list"):
                orders[label] = common.sequence(line, instance)
    return orders
