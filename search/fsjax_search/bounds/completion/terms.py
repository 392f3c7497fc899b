"""What the strengths of Vo and Lenté's bound on Σ w C share. For a prefix of cost G and front δ:

    LB^l = G + W δ[l] + A_l + B_l − Σ_U w_j removal_j

U are the free jobs, and W is their weight. A_l is their waiting time on machine l alone, and B_l their way from
there to the end. `fsjax_kernels.bounds.completion_bounds` shows why it is valid. The strengths differ in B_l.
"""

from typing import Any, NamedTuple

from jax import Array

from fsjax_kernels.bounds.completion_bounds import Smith, free_weight, smith_term, tail_term
from fsjax_kernels.core import jobsets
from fsjax_kernels.core.routines import map_tiles
from fsjax_kernels.model.evaluation import Prefixes
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.shared import Tables
from fsjax_search.runtime.batches import map_rows, node_capacity
from fsjax_search.runtime.device import Ints, compiled


@compiled
def _set_terms(shop: Shop, smith: Smith, words: Array, count: Array) -> Any:
    """W [B], A_l [B, L] and the tails [B, L] of the sets `words` [B, w]."""

    def tile(words: Array) -> tuple[Array, Array, Array]:
        free = jobsets.members(words.T, shop.num_jobs)
        return free_weight(shop.jobs.weight, free), smith_term(smith, free).T, tail_term(smith, free).T

    return map_tiles(tile, words, count)


class CheapTerms(NamedTuple):
    """The parts of LB^l that take O(n) for each machine."""

    start: Ints  # [B, L] G + W δ[l]
    waiting: Ints  # [B, L] A_l
    tails: Ints  # [B, L] each job's own weighted way from machine l to its completion


def cheap_terms(tables: Tables, nodes: Prefixes) -> CheapTerms:
    task, smith = tables.task, tables.smith_rule
    weight, waiting, tails = map_rows(
        lambda words, count: _set_terms(task.shop, smith, words, count),
        nodes.free,
        node_capacity(task.shop),
        tables.clock,
    )
    return CheapTerms(nodes.cost[:, None] + weight[:, None] * nodes.front[:, task.machines], waiting, tails)
