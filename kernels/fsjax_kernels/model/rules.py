"""What each rule is valid for. This module does not import JAX.

A *rule* is anything that could give a wrong answer outside its own model: a bound, a way to prune, a tree,
a fast neighbourhood, a method or a file writer. Each declares the features and objectives that it
supports, and what it does not declare, it does not support. So a new feature or objective is safe before it is fast.
"""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum

from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS


class Feature(Enum):
    """A constraint of an instance, or a fact about it, that can make a rule invalid. Messages use the value."""

    AVAILABILITY = "machine availability"
    RELEASE_DATES = "release dates"
    SETUPS = "setups"
    REMOVALS = "removals"
    MINIMUM_LAGS = "minimum lags"
    MAXIMUM_LAGS = "maximum lags"
    BLOCKING = "blocking"
    CHANGEOVERS = "changeovers"
    BUFFERS = "buffers"
    SKIPS = "skipped machines"
    DUE_DATES = "due dates"
    UNEQUAL_WEIGHTS = "unequal weights"
    # The plain flowshop has this one: only a shop of rigid jobs lacks it.
    INEXACT_LAGS = "inexact lags"
    # Jobs may wait for their due dates, and a waiting job holds up earlier machines without being rigid.
    COUPLED_WAITING = "coupled idle time"
    PARALLEL_MACHINES = "parallel machines"
    # This one is asked for, and is no part of an instance.
    FREE_ORDERS = "a free order on each machine"
    DOWNTIME = "downtime"
    UNBROKEN = "unbroken machines"
    LAGS_ON_CLOCK = "lags on the clock"
    HARD_DEADLINES = "hard deadlines"
    PRECEDENCES = "precedences"
    FORBIDDEN_CHANGEOVERS = "forbidden changeovers"


# The groups below are for declarations. Add nothing to one without checking every rule that uses it.

# Facts that leave the earliest schedule of a sequence that of the plain flowshop.
PLAIN_SHOP = frozenset({Feature.AVAILABILITY, Feature.DUE_DATES, Feature.UNEQUAL_WEIGHTS, Feature.INEXACT_LAGS})
# With these, each job is one max-plus matrix and a constant, whichever job comes before it.
JOB_MATRICES = PLAIN_SHOP | {
    Feature.RELEASE_DATES,
    Feature.SETUPS,
    Feature.REMOVALS,
    Feature.MINIMUM_LAGS,
    Feature.MAXIMUM_LAGS,
    Feature.BLOCKING,
    Feature.COUPLED_WAITING,
}

# With these, each job is still at least as slow as such a matrix: one that leaves out the buffers, and has the least
# changeover as a setup. So what bounds those matrices' schedules from below bounds the real ones.
SLOWER_THAN_MATRICES = JOB_MATRICES | {Feature.CHANGEOVERS, Feature.BUFFERS}
# With these, a prefix's front, as `line` defines it, is all that later jobs need to know about it.
WHOLE_LINE = SLOWER_THAN_MATRICES | {Feature.SKIPS}

# With these, the time that an operation takes or may wait depends on when it runs.
PAUSES = frozenset({Feature.DOWNTIME, Feature.UNBROKEN, Feature.LAGS_ON_CLOCK})
# With these, a schedule can be infeasible.
HARD_RULES = frozenset({Feature.HARD_DEADLINES, Feature.PRECEDENCES, Feature.FORBIDDEN_CHANGEOVERS})
# Any of these makes a shop a *floor*, where a job is no max-plus operator. It has kernels and searches of its own.
OF_A_FLOOR = PAUSES | HARD_RULES | {Feature.PARALLEL_MACHINES, Feature.FREE_ORDERS}
WHOLE_FLOOR = OF_A_FLOOR | WHOLE_LINE - {Feature.BLOCKING, Feature.BUFFERS, Feature.COUPLED_WAITING}

MAKESPAN = frozenset({"makespan"})
COMPLETION_SUMS = frozenset({"completion", "flowtime"})
# None of these is ever below the total weighted tardiness.
TARDINESS_SUMS = frozenset({"tardiness", "earliness-tardiness", AT_EARLIEST_STARTS})
# Moving a completion by x changes its term by at most x, and the term is convex.
CONVEX_OBJECTIVES = MAKESPAN | COMPLETION_SUMS | TARDINESS_SUMS | {"max-lateness"}
LATE_JOBS = frozenset({"late-jobs"})
# Each of these is a sum or a maximum of one term for each job, which depends only on its completion time.
JOB_TERMS = CONVEX_OBJECTIVES | LATE_JOBS
# Under these, every operation starts as early as its machine's order allows.
WITHOUT_WAITING = JOB_TERMS - {"earliness-tardiness"}


class Unsupported(ValueError):
    """The one kind of refusal for a rule that was asked for by name, and does not apply."""


# Every rule of the modules that have been imported. The tests and the manual's table walk over it.
DECLARED: list["Rule"] = []


@dataclass(frozen=True)
class Rule:
    """A declaration. The rule is valid for any mix of its `features`, under any of its `objectives`.

    Attributes:
        kind: such as "bound", "method" or "pruning rule".
        name: what users and messages call it.
        features: all that an instance may have.
        objectives: by name. A writer has none.
    """

    kind: str
    name: str
    features: frozenset[Feature]
    objectives: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        DECLARED.append(self)

    def unsupported(self, features: Set[Feature], objective: str | None = None) -> str | None:
        """In words, what it does not support of an instance and an objective. None means that the rule applies."""
        if objective is not None and objective not in self.objectives:
            return f"the objective {objective}"
        return " and ".join(each.value for each in Feature if each in features - self.features) or None

    def refusal(self, reason: str) -> Unsupported:
        """The error for a request that names this rule."""
        return Unsupported(f"the {self.kind} {self.name!r} does not apply: {reason}")

    def require(self, features: Set[Feature], objective: str | None = None) -> None:
        """Raise `Unsupported`, naming the feature or the objective, unless the rule applies."""
        if (what := self.unsupported(features, objective)) is not None:
            raise self.refusal(f"it does not support {what}")
