"""Two methods of a sweep, compared instance by instance."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from fsjax._sweeps.rows import Row, full_name, has_overrun
from fsjax._sweeps.scores import References
from fsjax._util.tables import printable
from fsjax_kernels.model.objectives import ObjectiveName

# Even if one method wins all of five pairs, the two-sided p is 2 / 2**5, which is over 0.05.
_FEWEST_TELLING_PAIRS = 6


@dataclass(frozen=True)
class Comparison:
    """The outcome of `Sweep.compare`. Printing it gives a short report.

    Attributes:
        first: The label of the first method, with its parameters.
        second: The same for the second.
        wins: The instances on which the first has the lower mean over its seeds.
        ties: Those on which the means are equal.
        losses: Those on which the first has the higher mean.
        statistic: The smaller of the two sums of ranks in Wilcoxon's signed-rank test, which leaves out the ties.
        p_value: That of the two-sided test. It is 1 if all instances are ties.
        differences: What was ranked. They are `"relative"` to each instance's reference, or `"absolute"` if one of the
            references is 0 or less.
        left_out: The instances for which one of the two has no value, or neither has.
        errors: The runs of the two that failed, and so are in no mean.
        overruns: The runs of the two that took clearly longer than their time limit. Their values count.
    """

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    statistic: float
    p_value: float
    differences: Literal["relative", "absolute"]
    left_out: int
    errors: int
    overruns: int

    def __str__(self) -> str:
        lines = [f"{self.first} against {self.second}: wins {self.wins}, ties {self.ties}, losses {self.losses}"]
        if untied := self.wins + self.losses:
            outcome = f"W = {self.statistic:.15g}, p = {self.p_value:.3g}"
            lines.append(f"Wilcoxon signed-rank test on {self.differences} differences, two-sided: {outcome}")
        else:
            lines.append("The two are equal on every instance, so there is nothing to test")
        if 0 < untied < _FEWEST_TELLING_PAIRS:
            lines.append(f"Too few pairs: p < 0.05 takes at least {_FEWEST_TELLING_PAIRS} instances that are not ties")
        counts = {"Instances left out": self.left_out, "Failed runs": self.errors, "Runs over time": self.overruns}
        return printable("\n".join(lines + [f"{name}: {count}" for name, count in counts.items() if count]))


def compare(rows: list[Row], first: str, second: str, objective: ObjectiveName | None) -> Comparison:
    """Compare two methods on the instances for which both have a value."""
    rows = _under(objective, rows)
    ours, theirs = _runs_of(first, rows), _runs_of(second, rows)
    first, second = full_name(ours[0]), full_name(theirs[0])
    if first == second:
        raise ValueError(f"both methods are {first!r}: choose two different ones")
    references, both = References(rows), ours + theirs
    our_scores, their_scores = references.scores(ours), references.scores(theirs)
    pairs = [(score, their_scores[instance]) for instance, score in our_scores.items() if instance in their_scores]
    if not pairs:
        failure = next((f". One run failed with: {row['error']}" for row in both if row["error"]), "")
        raise ValueError(f"there is no instance for which both {first!r} and {second!r} have a value{failure}")
    differences = [our.value - their.value for our, their in pairs]
    scales = [min(our.reference, their.reference) for our, their in pairs]
    # In the objective's own units, the largest instances would take all the high ranks.
    if is_relative := min(scales) > 0:
        differences = [difference / scale for difference, scale in zip(differences, scales, strict=True)]
    statistic, p_value = _signed_rank_test([float(difference) for difference in differences if difference])
    return Comparison(
        first=first,
        second=second,
        wins=sum(difference < 0 for difference in differences),
        ties=sum(difference == 0 for difference in differences),
        losses=sum(difference > 0 for difference in differences),
        statistic=statistic,
        p_value=p_value,
        differences="relative" if is_relative else "absolute",
        left_out=len({row["fingerprint"] or row["instance"] for row in both}) - len(pairs),
        errors=sum(row["status"] == "error" for row in both),
        overruns=sum(map(has_overrun, both)),
    )


def _under(objective: ObjectiveName | None, rows: list[Row]) -> list[Row]:
    if not (present := list(dict.fromkeys(row["objective"] for row in rows))):
        raise ValueError("the table has no runs to compare")
    if objective is None and len(present) > 1:
        raise ValueError(f"the table has several objectives: choose one of {', '.join(present)} with objective=")
    if objective not in (None, *present):
        raise ValueError(f"the table has no runs under the objective {objective!r}: choose from {', '.join(present)}")
    return [row for row in rows if objective in (None, row["objective"])]


def _runs_of(name: str, rows: list[Row]) -> list[Row]:
    """The rows of a method, named by its label alone or together with its parameters."""
    variants = defaultdict(list)
    for row in rows:
        variants[full_name(row)].append(row)
    if name in variants:
        return variants[name]
    matches = [each for each, runs in variants.items() if runs[0]["method"] == name]
    if len(matches) == 1:
        return variants[matches[0]]
    cause = f"{name!r} ran with several sets of parameters" if matches else f"the table has no method {name!r}"
    raise ValueError(f"{cause}: choose from {', '.join(map(repr, matches or variants))}")


def _signed_rank_test(differences: list[float]) -> tuple[float, float]:
    """The statistic and the two-sided p, for differences that are not 0."""
    if not differences:
        return 0.0, 1.0
    from scipy.stats import wilcoxon  # type: ignore[import-untyped]

    result = wilcoxon(differences)
    return float(result.statistic), float(result.pvalue)
