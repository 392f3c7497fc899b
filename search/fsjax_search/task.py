"""The problem that a search is given. It never changes: `run` has all that does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.rules import Feature, Rule
from fsjax_kernels.model.shop import Shop
from fsjax_search.options import Options
from fsjax_search.runtime.device import Ints

# (nodes, their prefixes [B, depth], the value to beat) -> a lower bound [B] on each node
NodeBound: TypeAlias = Callable[[Prefixes, Ints, int], Ints]


@dataclass(frozen=True, kw_only=True, eq=False)
class Task:
    """One instance under one objective, with all that the caller asked for. Every value is in the shop's steps.

    Attributes:
        shop: the instance, as arrays on the device.
        features: those of the instance that this objective can notice.
        horizon: no time of an earliest schedule is later.
        options: the caller's tuning.
        machines: `options.machines`, checked and sorted, or else all.
        memory: the budget in bytes for tables and open nodes.
        process_limit: the bytes that the whole process may hold, with its compiled kernels.
        start: [n] the caller's sequence to improve on.
        node_bounds: the caller's own bounds.
        spare_jobs: how many of the shop's last jobs are padding. They change no value, wherever they stand.
    """

    shop: Shop
    objective: Objective
    features: frozenset[Feature]
    horizon: int
    options: Options
    machines: tuple[int, ...]
    memory: int
    process_limit: int
    seed: int = 0
    start: Ints | None = None
    node_bounds: Sequence[NodeBound] = ()
    spare_jobs: int = 0

    def allows(self, rule: Rule) -> bool:
        """Whether `rule` declares this objective and every feature of this instance."""
        return rule.unsupported(self.features, self.objective.name) is None

    def require(self, rule: Rule) -> None:
        """Refuse, naming the feature or the objective, unless the task `allows` the rule."""
        rule.require(self.features, self.objective.name)
