"""The bound "job" on the makespan, by McMahon and Burton."""

import math

from fsjax_kernels.bounds.makespan_bounds import job_bound
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.rules import MAKESPAN, SLOWER_THAN_MATRICES, Rule
from fsjax_search.bounds.makespan.ends import MakespanBound, bound_in_chunks
from fsjax_search.runtime.device import Ints


class JobBound(MakespanBound):
    """max over k and j of  head[k] + T_j[k, m] + Σ_(U − j) min(T_i[k, k], T_i[m, m]) + tail[m].

    This is the path on which job j leads from machine k to the last one, m. Every other free job is on that
    path too: on machine k if it comes before j, and on machine m if it comes after.
    """

    rule = Rule("bound", "job", SLOWER_THAN_MATRICES, MAKESPAN)

    def of_ends(self, nodes: Ends, upper: int, seconds: float = math.inf) -> Ints:
        return bound_in_chunks(self.tables, job_bound, self.tables.spans, nodes)
