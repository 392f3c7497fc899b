"""How a bound on Σ w C becomes a bound on tardiness, and the bound "machine" that is made so."""

from abc import abstractmethod

import numpy as np

from fsjax_kernels.bounds.timed_walks import Walks
from fsjax_kernels.bounds.to_go import LatenessToGo, ToGo
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import TARDINESS_SUMS, WHOLE_LINE, Feature, Rule
from fsjax_search.bounds.bound import Bound, MachineBound
from fsjax_search.bounds.completion.machine import CompletionMachine
from fsjax_search.bounds.due_dates.sorted_due_dates import least_delays, sorted_due_date_bound
from fsjax_search.bounds.shared import least_child
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.task import NodeBound


class TardinessBound(Bound):
    """The larger of `sorted_due_date_bound` and  G + (a bound on Σ_U w C) − Σ_U w due.

    The second holds because a job's tardiness is at least C − due, and it is the stronger where most jobs are late.
    Both hold for earliness and tardiness too, where the prefix counts with its whole cost G.
    The first needs every job to pass every machine, so it is left out with skips.
    """

    @abstractmethod
    def completion_to_go(self) -> ToGo:
        """The bound on Σ w C."""

    @lazy
    def _following(self) -> Ints | None:
        return least_delays(self.tables)

    def of_children(self) -> ToGo:
        completion = self.completion_to_go()
        assert not isinstance(completion, Walks)
        return LatenessToGo(completion)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        by_completion = least_child(self.tables, self.of_children(), nodes)
        if Feature.SKIPS in self.task.features:
            return by_completion
        return np.maximum(by_completion, sorted_due_date_bound(self.tables, self._following, nodes))

    def of_survivors(self) -> list[NodeBound]:
        if Feature.SKIPS in self.task.features:
            return []
        return [lambda nodes, prefixes, upper: sorted_due_date_bound(self.tables, self._following, nodes)]


class TardinessMachine(TardinessBound, MachineBound):
    """`TardinessBound` from the bound "machine" on Σ w C."""

    rule = Rule("bound", "machine", WHOLE_LINE, TARDINESS_SUMS)

    def completion_to_go(self) -> ToGo:
        return CompletionMachine(self.tables).of_children()
