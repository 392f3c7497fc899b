"""The bound "path-lp", and Frieze and Yadegar's heuristic, from the rounds of their linear programme.

HiGHS only proposes a mix of paths, in `path_rounds`. The bound is computed from that mix in integers, by
`fsjax_kernels.bounds.path_bound.certify`, so rounding cannot spoil a proof.
"""

import time
from collections.abc import Generator
from contextlib import closing

import jax
import numpy as np

from fsjax_kernels.bounds.path_bound import Flow, PathGrid, certify
from fsjax_kernels.model.ends import Ends
from fsjax_kernels.model.shop import Shop
from fsjax_search.lp.path_grids import flow_amount, grids_of
from fsjax_search.lp.path_rounds import Round, rounds
from fsjax_search.lp.stopping import in_own_process
from fsjax_search.runtime.clock import Check, Clock
from fsjax_search.runtime.device import Ints, compiled, take, to_host
from fsjax_search.runtime.incumbent import Incumbent

# Up to so many entries, which is 30 jobs on 20 machines, a round is too short to need a process that can be killed.
_MOST_ENTRIES_HERE = 30 * 30 * 20

_certify = compiled(certify)


def _grid(shop: Shop, nodes: Ends, row: int) -> PathGrid:
    node = take(nodes, np.array([row]))
    grid: PathGrid = jax.tree.map(lambda leaf: leaf[0], grids_of(shop, node, int(np.bitwise_count(node.free).sum())))
    return grid


def _rounds(grid: PathGrid, check: Check) -> Generator[Round, None, None]:
    times, front, back = np.asarray(grid.times)[: grid.size], np.asarray(grid.front), np.asarray(grid.back)
    if len(times) * times.size <= _MOST_ENTRIES_HERE:
        return rounds(times, front, back)
    return in_own_process(check, rounds, times, front, back)


def _certificate(grid: PathGrid, last: Round) -> tuple[int, Ints]:
    """The bound that a round's multipliers prove, and the grid's jobs [k] in the order that attains it.

    Each path's multiplier is rounded down to an integer weight. Any weights give a valid mix of paths.
    """
    weights = (last.multipliers / max(last.multipliers.sum(), 1) * flow_amount(grid)).astype(np.int64).tolist()
    if not any(weights):
        return 0, np.arange(int(grid.size))
    cells = np.zeros(grid.times.shape, np.int64)
    for path, weight in zip(last.paths, weights, strict=True):
        cells.ravel()[path.cells] += weight
    ends = sum(path.ends * weight for path, weight in zip(last.paths, weights, strict=True))
    bound, assignment = to_host(_certify(grid, Flow(cells, np.int64(ends), np.int64(sum(weights)))))  # type: ignore[arg-type]
    return int(bound), assignment.columns[: grid.size]


def path_lp_bounds(shop: Shop, nodes: Ends, upper: int, seconds: float, clock: Clock) -> Ints:
    """For each of B `nodes`, the value of its programme, rounded up: [B].

    A node stops early once its value reaches `upper`, or after `seconds`. Its bound is then weaker, but still valid.
    """
    deadline = time.monotonic() + seconds

    def one(row: int, check: Check) -> int:
        grid, last = _grid(shop, nodes, row), None
        with closing(_rounds(grid, check)) as solutions:
            for last in solutions:
                check()
                if last.value >= upper or time.monotonic() > deadline:
                    break
        return 0 if last is None else _certificate(grid, last)[0]

    return np.array(clock.map_with_check(one, range(len(nodes.free))))


def offer_assignments(shop: Shop, root: Ends, incumbent: Incumbent, clock: Clock) -> None:
    """Frieze and Yadegar's heuristic: solve the programme of the `root`, and try a sequence after each round.

    It is the order that is shortest under that round's mix of paths. It goes to `incumbent`, with the round's bound.
    """
    grid = _grid(shop, root, 0)
    with closing(_rounds(grid, clock.check)) as solutions:
        for last in solutions:
            bound, sequence = clock.call(_certificate, grid, last)
            incumbent.offer_unvalued(sequence)
            incumbent.raise_bound(bound)
            if incumbent.proven:
                return
