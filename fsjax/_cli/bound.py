"""`fsjax bound`."""

import time
from typing import Annotated, cast

import typer

import fsjax
from fsjax._cli import common
from fsjax._cli.reading import Reader
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.options import BoundName


def bound(
    source: common.Source,
    objective: common.Objective = "makespan",
    bound: Annotated[str | None, typer.Option(help="One bound. The default is all that apply.")] = None,
    prefix: Annotated[str, typer.Option(metavar="NAMES", help="Job names that the sequence starts with.")] = "",
    window: common.Window = None,
    machines: common.Machines = None,
    earliest_start: common.EarliestStart = False,
    device: common.Device = None,
    as_json: common.Json = False,
    *,
    reader: Reader,
) -> None:
    """Print values that no sequence can beat, with the time that each took."""
    from fsjax._reports.result import describe
    from fsjax._solving.bounds import bounds_to_compare

    instance = reader.load(source)
    jobs = common.indices(prefix, instance.job_names, "job")
    chosen = common.chosen_machines(machines, instance)
    common.set_up_jax(device)
    names, left_out = bounds_to_compare(instance, objective, chosen) if bound is None else ([bound], {})
    values, seconds = {}, {}
    for name in names:
        started = time.monotonic()
        values[name] = fsjax.lower_bound(
            instance,
            jobs,
            cast(ObjectiveName, objective),
            bound=cast(BoundName, name),
            machines=chosen,
            earliest_start=earliest_start,
            window=window if name in (bound, "windows") else None,
        )
        seconds[name] = round(time.monotonic() - started, 3)
        if not as_json:
            print(f"{name:<20}{values[name]:>14}{seconds[name]:>10.2f} s", flush=True)
    estimates = {}
    if objective == "earliness-tardiness" and bound is None and "hamdi-loukil" in names and not jobs:
        estimates["LB2"] = fsjax.estimate_earliness_tardiness(instance)
    if as_json:
        fields = {"prefix": jobs, "bounds": values, "value": max(values.values()), "bound_seconds": seconds}
        common.print_json(describe(instance, objective) | fields | {"estimates": estimates})
    else:
        for name, value in estimates.items():
            print(f"{name:<20}{value:>14}    an estimate, not a bound")
        for name, reason in left_out.items():
            print(f"{name:<20}left out: {reason}")
