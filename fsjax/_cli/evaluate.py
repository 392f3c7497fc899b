"""`fsjax evaluate`."""

import os
from functools import partial
from typing import TYPE_CHECKING, Annotated, cast

import typer

import fsjax
from fsjax._cli import common, outputs
from fsjax._cli.reading import Reader
from fsjax._util.loading import naming, read_bytes
from fsjax._util.tables import aligned
from fsjax_kernels.model.objectives import ObjectiveName

if TYPE_CHECKING:
    from fsjax import Instance

_SEQUENCE = "Job names, such as 3,1,2, or a file with one order to a line. The default is the instance's order."


def evaluate(
    source: common.Source,
    sequence: Annotated[str | None, typer.Option("--sequence", "--sequences", metavar="NAMES", help=_SEQUENCE)] = None,
    objective: common.Objective = "makespan",
    earliest_start: common.EarliestStart = False,
    output: common.Output = None,
    gantt: common.Gantt = None,
    device: common.Device = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Score your own orders of the jobs, and compare them with a lower bound. The best is written and drawn."""
    from fsjax._reports.result import describe, relative_gap
    from fsjax._solving.bounds import cheap_root_bound

    files: dict[str, outputs.Action] = {
        "--output": (output, outputs.check_timetable),
        "--gantt": (gantt, outputs.check_gantt),
    }
    outputs.check([source, reader.job_data, sequence], files)
    instance = reader.load(source)
    orders = _orders(sequence, instance)
    common.set_up_jax(device)
    sequences = list(orders.values())
    goal = cast(ObjectiveName, objective)
    values = fsjax.evaluate(instance, sequences, goal, earliest_start=earliest_start).tolist()
    bound = cheap_root_bound(instance, objective, earliest_start)
    best = fsjax.schedule(instance, sequences[values.index(min(values))], goal, earliest_start=earliest_start)
    failures = outputs.save((output, best.save), (gantt, partial(fsjax.gantt, best)))
    if as_json:
        jobs = best.sequence.tolist()
        fields = {"value": best.value, "values": values, "lower_bound": bound, "gap": relative_gap(best.value, bound)}
        names = {"sequence": jobs, "sequence_names": [instance.job_names[job] for job in jobs]}
        common.print_json(describe(instance, objective) | fields | names)
    else:
        rows = [
            [f"{label}{objective} {value}", f"gap {relative_gap(value, bound):.2%}"]
            for label, value in zip(orders, values, strict=True)
        ]
        print(aligned([*rows, [f"lower bound {bound}", ""]]))
    outputs.report(failures)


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
