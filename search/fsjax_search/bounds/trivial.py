"""The bound "trivial"."""

import numpy as np

from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.rules import JOB_TERMS, WHOLE_LINE, Rule
from fsjax_search.bounds.bound import Bound
from fsjax_search.runtime.device import Ints
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.task import NodeBound


class Trivial(Bound):
    """The cost of the prefix itself. It is valid wherever appending a job cannot lower the cost."""

    rule = Rule("bound", "trivial", WHOLE_LINE, JOB_TERMS)

    def of_prefixes(self, nodes: Prefixes, upper: int = UNBOUNDED) -> Ints:
        return np.asarray(nodes.cost)

    def of_survivors(self) -> list[NodeBound]:
        return []
