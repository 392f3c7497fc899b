"""The runs of a sweep, summed up by size and method."""

import json
import math
from collections import defaultdict
from statistics import fmean, stdev

from fsjax._sweeps.rows import Row, has_overrun
from fsjax._sweeps.scores import References, Score

_MEANS = "deviation", "gap", "seconds"


def summarise(rows: list[Row]) -> list[Row]:
    """A dictionary for each size, objective, method and set of parameters, smallest size first."""
    classes, references = defaultdict(list), References(rows)
    for row in rows:
        size = row["jobs"] or 0, row["machines"] or 0
        classes[*size, row["objective"], row["method"], json.dumps(row["parameters"])].append(row)
    groups = [classes[each] for each in sorted(classes, key=lambda each: each[:2])]
    return [_over_runs(group) | _over_instances(list(references.scores(group).values())) for group in groups]


def _over_runs(rows: list[Row]) -> Row:
    statuses = [row["status"] for row in rows]
    values = {name: [row[name] for row in rows if row[name] is not None] for name in _MEANS}
    return (
        {name: rows[0][name] for name in ("jobs", "machines", "objective", "method", "parameters")}
        | {"runs": len(rows), "optimal": statuses.count("optimal"), "errors": statuses.count("error")}
        | {name: fmean(each) if each else None for name, each in values.items()}
        | {"overruns": sum(map(has_overrun, rows))}
    )


def _over_instances(scores: list[Score]) -> Row:
    # A share of a reference of 0 or less means nothing. Such an instance is left out even for a method that reaches
    # its reference, or the methods would be averaged over different instances.
    relative = [float(score.value / score.reference - 1) for score in scores if score.reference > 0]
    absolute = [float(score.value - score.reference) for score in scores]
    kinds = {"published" if score.is_published else "best found" for score in scores}
    return {
        "instances": len(scores),
        "reference": "mixed" if len(kinds) > 1 else next(iter(kinds), None),
        "relative_instances": len(relative),
        "relative_deviation": fmean(relative) if relative else None,
        "relative_margin": _margin(relative),
        "absolute_deviation": fmean(absolute) if absolute else None,
        "absolute_margin": _margin(absolute),
    }


def _margin(values: list[float]) -> float | None:
    """Half the width of Student's 95 % confidence interval for the mean, which takes two values."""
    if len(values) < 2:
        return None
    from scipy.special import stdtrit  # type: ignore[import-untyped]

    return float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / math.sqrt(len(values))
