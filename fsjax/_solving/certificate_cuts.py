"""The pools of cuts in a certificate, in the form that `verifier.Pool` takes."""

from typing import Any, TypeAlias

import numpy as np

from fsjax._certificates.verifier import Shop
from fsjax_search.bounds.cuts.window_arcs import entries_of
from fsjax_search.bounds.cuts.window_tables import has_unit_sizes, precision, shop_of, sizes_of, unit_of_weight
from fsjax_search.runtime.sampling import LevelCuts
from fsjax_search.task import Task

Hints: TypeAlias = dict[str, Any]

# The first bound must not outlast a short time limit. So many products take the verifier about half a second.
_MOST_PRODUCTS = 3 * 10**9
# Each step of its recursion takes as long as this many products, however small it is.
_PRODUCTS_OF_A_STEP = 3 * 10**5


def search_cuts(task: Task, levels: list[LevelCuts], shop: Shop) -> list[Hints]:
    """The cuts of a search of `task`, without its spare jobs. A pool serves until the next one that is as wide."""
    (sizes, unit), pools = sizes_of(task), []
    for cuts in sorted(levels, key=lambda each: each.depth):
        entries, bits = entries_of(shop_of(task, cuts.width)), precision(task, cuts.width)
        top = int(np.sort(sizes[: shop.n])[cuts.depth :].sum())
        if bits is None or len(cuts.flows) != len(entries.places) or cuts.depth >= shop.n:
            continue
        # The search holds running sums over its own entries, which lack time 0 unless there are release dates.
        places, amounts = np.add(entries.places, 1), np.diff(cuts.flows[:, 1 : top + 1], axis=0, prepend=0)
        flows = np.zeros((*amounts.shape[1:], shop.m + 1), np.int32)
        flows[:, :, places] = np.moveaxis(amounts, 0, -1)
        order = (places[np.argsort(entries.ranks, kind="stable")] if has_unit_sizes(task) else places).tolist()
        end = min(
            (each.depth for each in levels if each.depth > cuts.depth and each.width >= cuts.width), default=shop.n
        )
        pools.append(
            {
                # The root's bound may be the least of its children's.
                "depths": [cuts.depth, min(max(end - 1, 1), shop.n - 1)],
                "width": cuts.width,
                "unit": unit,
                "bits": bits[0],
                "order": order if 0 in order else [0, *order],
                "flows": flows,
                "prices": np.ascontiguousarray(cuts.prices[: shop.n].T),
            }
        )
    return pools


def machine_cuts(shop: Shop) -> list[Hints]:
    """A pool that needs no fitting, or none if it would take long. Each cut keeps all flow on one machine.

    Its prices make it the bound of that machine alone, whose best order is by Smith's rule. Under tardiness it bounds
    the lateness.
    """
    n, m, unit = shop.n, shop.m, unit_of_weight(shop.weights.tolist())
    sizes = shop.weights // unit
    top, kinds = int(sizes.sum()), len(set(sizes.tolist()))
    if n < 2 or top * (n * m**3 + kinds * (_PRODUCTS_OF_A_STEP + 20 * m**3)) > _MOST_PRODUCTS:
        return []
    machines, arcs = np.arange(1, m + 1), shop.arcs(1, False)[0].reshape(m + 1, m + 2, n)
    busy, to_the_end = arcs[machines, machines], arcs[machines, -1]
    flows = np.zeros((top, m, m + 1), np.int32)
    flows[:, machines - 1, machines] = np.arange(1, top + 1)[:, None] if shop.is_summed else 1
    prices = busy
    if shop.is_summed:
        # Of two jobs, the one that goes first delays the other.
        delays = np.array([np.minimum(np.outer(times, sizes), np.outer(sizes, times)).sum(axis=1) for times in busy])
        prices = delays + sizes * (to_the_end - busy)
    fields = {"depths": [0, n - 1], "width": 1, "unit": unit, "bits": 0, "order": list(range(m + 1))}
    return [fields | {"flows": flows, "prices": prices}]
