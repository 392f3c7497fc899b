"""`fsjax evaluate`."""

from typing import Annotated

import typer

from fsjax._cli import common


def evaluate(
    source: common.Source,
    sequence: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Job names, such as 3,1,2. The default is the file's order.")
    ] = None,
    objective: common.Objective = "makespan",
    earliest_start: common.EarliestStart = False,
    no_wait: common.NoWait = False,
    blocking: common.Blocking = None,
    as_json: common.Json = False,
) -> None:
    """Score one order of the jobs."""
    from fsjax._result import describe
    from fsjax._schedule import schedule

    instance = common.load(source, no_wait, blocking)
    names = instance.job_names
    jobs = list(range(len(names))) if sequence is None else common.sequence(sequence, instance)
    value = schedule(instance, jobs, objective, earliest_start=earliest_start).value
    if as_json:
        fields = {"value": value, "sequence": jobs, "sequence_names": [names[job] for job in jobs]}
        common.print_json(describe(instance, objective) | fields)
    else:
        print(f"{objective} {value}")
