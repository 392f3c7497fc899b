"""The pools of cuts of one search: where each level's pool starts, and how much fitting the level repays."""

import math
from typing import NamedTuple

import numpy as np

from fsjax_kernels.bounds.to_go import ToGo
from fsjax_kernels.model.shop import Shop
from fsjax_search.bounds.cuts.fitting import SAMPLE_SIZE, Fitter, Pool, repeated
from fsjax_search.runtime.device import to_device
from fsjax_search.runtime.sampling import Draw, LevelCuts

# About what one core takes for a node of the search, and for each of its jobs on each machine.
_SECONDS_PER_NODE, _SECONDS_PER_OPERATION = 1e-6, 6e-9
# Further rounds prune next to nothing more of a level.
_MOST_ROUNDS = 8
# A beam on Vallada's tardiness instances is no better with 64 cuts, and takes two and a half times as long.
_CUTS_OF_A_BEAM = 16


def seconds_per_node(shop: Shop) -> float:
    return _SECONDS_PER_NODE + _SECONDS_PER_OPERATION * shop.num_jobs * shop.num_machines


class _Fitted(NamedTuple):
    pool: Pool
    rounds: int  # since the root, at this level and those above


class LevelPools:
    """A `Fit` by window cuts. A level's pool holds for all deeper levels too, so each starts from one above it."""

    def __init__(self, fitter: Fitter, is_for_a_beam: bool) -> None:
        self._fitter, self._is_for_a_beam = fitter, is_for_a_beam
        self._fitted: dict[int, _Fitted] = {}
        self._kept: dict[int, LevelCuts] = {}
        self._adopted: set[int] = set()  # the depths of those that become a pool when a level needs it

    def for_level(self, depth: int, num_parents: int, draw: Draw) -> ToGo:
        fitter, most_rounds = self._fitter, self._rounds(num_parents * self._fitter.task.num_jobs)
        pool, so_far = self._start(depth, self._rounds(num_parents))
        sample = draw(to_device(pool.cuts), SAMPLE_SIZE) if most_rounds else None
        # While levels grow, the children take more time than their parents.
        if sample is not None and (rounds := self._rounds(max(num_parents, sample.level_size))):
            pool = fitter.fitted(pool, sample, fitter.top(depth), rounds)
            self._fitted[depth] = _Fitted(pool, so_far + rounds)
            self._keep(depth, pool)
        cuts: ToGo = to_device(pool.cuts)
        return cuts

    def cuts(self) -> list[LevelCuts]:
        if "root" in vars(self._fitter):
            self._keep(0, self._fitter.root)
        return [cuts for _, cuts in sorted(self._kept.items())]

    def adopt(self, cuts: list[LevelCuts]) -> None:
        """Several workers may each have fitted a part of one level. Their cuts are joined."""
        for depth in {each.depth for each in cuts} - {0}:
            parts = [each for each in cuts if each.depth == depth]
            flows, prices = (np.concatenate(each, axis=-1) for each in zip(*(part[2:] for part in parts), strict=True))
            self._kept[depth] = parts[0]._replace(flows=flows, prices=prices)
            self._adopted.add(depth)

    def _keep(self, depth: int, pool: Pool) -> None:
        self._kept[depth] = LevelCuts(depth, self._fitter.width, pool.flows, np.asarray(pool.cuts.prices))

    def _start(self, depth: int, rounds: int) -> _Fitted:
        """The level's own pool from an earlier pass or slice, unless it will be fitted and one above is further on."""
        fitter = self._fitter
        nearest = max((each for each in [*self._adopted, *self._fitted] if each <= depth), default=0)
        if nearest in self._adopted:
            self._adopted.discard(nearest)
            if (pool := fitter.restored(self._kept[nearest])) is not None:
                self._fitted[nearest] = _Fitted(pool, _MOST_ROUNDS * nearest)
        own = self._fitted.get(depth)
        above = self._fitted.get(max((each for each in [*self._fitted] if each < depth), default=0))
        if own is not None and (not rounds or above is None or own.rounds >= above.rounds):
            return own
        size = min(fitter.size, _CUTS_OF_A_BEAM) if self._is_for_a_beam else fitter.size
        return above or _Fitted(repeated(fitter.root, size), 0)

    def _rounds(self, nodes: int) -> int:
        """The rounds that a level of so many `nodes` repays.

        Each gains less than the last, so they grow with the square root of the level's time.
        A level that takes under a tenth of a round gets none. Its cuts then go stale, and the next one is larger.
        """
        if self._is_for_a_beam:
            return min(nodes, 1)
        seconds = nodes * seconds_per_node(self._fitter.task.shop)
        return int(min(math.sqrt(seconds / self._fitter.round_seconds) + 0.7, _MOST_ROUNDS))
