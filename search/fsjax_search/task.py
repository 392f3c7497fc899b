"""The problem that a search is given. It never changes: `run` has all that does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.objectives import Objective
from fsjax_kernels.model.rules import Feature, Rule
from fsjax_kernels.model.shop import Shop, num_real
from fsjax_search.options import Options
from fsjax_search.runtime.common_sizes import SPARE_MACHINES, with_spare_jobs, with_spare_machines
from fsjax_search.runtime.device import Ints, to_device, to_host
from fsjax_search.runtime.lazy import lazy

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
        certified_by: if a certificate must support every bound, the name of the one bound that may prove anything.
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
    certified_by: str | None = None

    @lazy
    def num_jobs(self) -> int:
        """The number of real jobs. The shop has more if it is padded."""
        return int(num_real(self.shop))

    @lazy
    def host_shop(self) -> Shop:
        """The shop as NumPy arrays."""
        shop: Shop = to_host(self.shop)
        return shop

    def in_size(self, size: int, spare_machines: bool = False) -> "Task":
        """The same task on a shop of `size` jobs. Its solutions and its moves are those of this one."""
        shop = with_spare_jobs(self.host_shop, size)
        if not (spare_machines and self.allows(SPARE_MACHINES) and len(self.machines) == shop.num_machines):
            return replace(self, shop=to_device(shop))
        shop = with_spare_machines(shop)
        return replace(self, shop=to_device(shop), machines=tuple(range(shop.num_machines)))

    def allows(self, rule: Rule) -> bool:
        """Whether `rule` declares this objective and every feature of this instance."""
        return rule.unsupported(self.features, self.objective.name) is None

    def require(self, rule: Rule) -> None:
        """Refuse, naming the feature or the objective, unless the task `allows` the rule."""
        rule.require(self.features, self.objective.name)
