"""The tour term B_l of the bound LB^l, for many sets of free jobs.

B_l is the length of the shortest tour through the free jobs. `fsjax_kernels.bounds.completion_bounds` has the
distances, the bound and why it is valid. City 0 is the start, and job j is city j + 1.

A tour gives each city one successor, so the cheapest assignment of successors is a lower bound on it. Patching
that assignment's cycles together gives a tour, and so an upper bound. The two are called a bracket here. Branching
on the cycles closes the bracket, but can take exponential time.
"""

import threading
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from fsjax_kernels.bounds.completion_bounds import restrict, tour_distances
from fsjax_kernels.core.routines import at, computed, map_items
from fsjax_kernels.model.matrices import Spans
from fsjax_kernels.model.shop import Shop
from fsjax_kernels.solvers.assignment import HEADROOM, solve_assignment
from fsjax_kernels.solvers.tour import TourSearch, continue_tour, start_tour
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import (
    FEWEST_PROBLEMS,
    Bools,
    Ints,
    chunks,
    compiled,
    padded,
    padded_size,
    take,
    to_device,
    to_host,
)
from fsjax_search.runtime.incumbent import Incumbent
from fsjax_search.runtime.jobsets import distinct_sets, unpack

# Beyond this many sets `LazyTours` empties its cache, to limit its memory.
_CACHED_SETS = 2**20
# Problems are padded to a multiple of this many cities: whole vectors, and few sizes to compile.
_WIDTH_MULTIPLE = 16
# The distances of all problems in one call. The larger the problems, the fewer a call takes.
_ENTRIES_PER_CALL = 2**18
# A branch counts as one unit of work for each distance. Limiting a call's work lets the clock stop the search in time.
_WORK_PER_CALL = 2**26


@compiled
def _all_distances(shop: Shop, spans: Spans, machines: Array) -> Array:
    """The distances [L, n+1, n+1] for each of `machines` [L]."""
    distances: Array = jax.lax.map(partial(tour_distances, shop, spans), machines)
    return distances


def _for_each_problem(function: Any, distances: Array, problems: Any, state: Any, count: Array) -> Any:
    """Apply `function(costs [k, k], state)` to each of the first `count` of P tour problems.

    Args:
        function: gets one problem's distances, and its row of `state`.
        distances: [L, n+1, n+1].
        problems: for each, which matrix it uses [P], its cities padded to k [P, k], and their number [P].
        state: a pytree of arrays [P, ...], or None.
        count: [].
    """

    def one(item: Any) -> Any:
        (machine, cities, size), state = item

        @computed
        def costs() -> Array:
            return restrict(at(distances, machine), cities, size)

        return function(costs, state)

    return map_items(one, (problems, state), count)


@compiled
def _relax(distances: Array, problems: Any, count: Array) -> Any:
    return _for_each_problem(lambda costs, _: solve_assignment(costs).value, distances, problems, None, count)


@compiled
def _start(distances: Array, problems: Any, count: Array) -> Any:
    return _for_each_problem(lambda costs, _: start_tour(costs), distances, problems, None, count)


@compiled
def _continue(distances: Array, problems: Any, searches: TourSearch, count: Array, branches: Array) -> Any:
    step = partial(continue_tour, branches=branches)
    return _for_each_problem(step, distances, problems, searches, count)


def _width(num_cities: int) -> int:
    """k, the number of cities with padding."""
    return -(-num_cities // _WIDTH_MULTIPLE) * _WIDTH_MULTIPLE


def _as_sequence(successors: list[int], num_jobs: int) -> Ints:
    """The jobs [n] in the order of a tour, which is given as the successor of each city."""
    cities = [0]
    for _ in range(num_jobs):
        cities.append(successors[cities[-1]])
    return np.array([city - 1 for city in cities[1:]])


class Tours:
    """Shortest tours through subsets of the jobs, on any of the matrices `distances` [L, n+1, n+1].

    `relax`, `bracket` and `shortest` take P problems. `matrix` [P] says which distances each uses, and `free` [P, n]
    which jobs it visits.
    """

    def __init__(self, distances: Array, clock: Clock) -> None:
        self._distances, self._clock = distances, clock

    @classmethod
    def of_machines(cls, shop: Shop, spans: Spans, machines: tuple[int, ...], clock: Clock) -> "Tours":
        """The problems whose optima are B_l, less the removals."""
        return cls(clock.call(_all_distances, shop, spans, np.array(machines, np.int32)), clock)

    @classmethod
    def of_distances(cls, distances: Ints, clock: Clock) -> "Tours | None":
        """The problems on one matrix [n+1, n+1], or None if the assignment solver's sums could overflow."""
        room = HEADROOM * sum(distances.max(axis=0).tolist())
        if room >= np.iinfo(np.int64).max:
            return None
        narrow: Any = distances[None].astype(np.int32 if room < np.iinfo(np.int32).max else np.int64)
        return cls(to_device(narrow), clock)

    def relax(self, matrix: Ints, free: Bools) -> Ints:
        """The cost [P] of the cheapest assignment, which no tour is below."""
        bounds: Ints = self._in_chunks(
            lambda problems, count: to_host(_relax(self._distances, problems, count), count), matrix, free
        )
        return bounds

    def bracket(self, matrix: Ints, free: Bools) -> Ints:
        """Bounds [P, 2] on the shortest tour: the cheapest assignment, and a tour patched from it."""

        def chunk(problems: Any, count: int) -> Ints:
            search = to_host(_start(self._distances, problems, count), count)
            return np.stack([search.lower, search.upper], axis=1)

        brackets: Ints = self._in_chunks(chunk, matrix, free)
        return brackets

    def shortest(self, matrix: Ints, free: Bools) -> Ints:
        """The length of the shortest tour [P]."""

        def chunk(problems: Any, count: int) -> Ints:
            lengths: Ints = deque(self._searches(problems, count), maxlen=1)[0].upper
            return lengths

        lengths: Ints = self._in_chunks(chunk, matrix, free)
        return lengths

    def close(self, n: int, incumbent: Incumbent) -> None:
        """Find the shortest tour through the first n jobs on the first matrix. `incumbent` gets each tour and bound.

        This is valid only where a sequence's value is the length of its tour, as for the makespan of rigid jobs
        without release dates.
        """
        cities = padded(np.arange(n + 1, dtype=np.int32), _width(self._distances.shape[1]))
        problem = np.zeros(1, np.int32), cities[None], np.full(1, n + 1, np.int32)
        searches = self._searches(problem, 1)
        while not incumbent.proven:
            search = self._clock.call(next, searches)
            incumbent.offer(search.upper[0], _as_sequence(search.successors[0].tolist(), n))
            incumbent.raise_bound(search.lower[0])

    def _searches(self, problems: Any, count: int) -> Iterator[Any]:
        """Yield the `TourSearch` of a chunk of problems after each kernel call, until every bracket is closed."""
        search = _start(self._distances, problems, count)
        branches = max(1, _WORK_PER_CALL // (count * problems[1].shape[1] ** 2))
        yield (on_host := to_host(search, count))
        while (on_host.lower < on_host.upper).any():
            self._clock.check()
            search = _continue(self._distances, problems, search, count, branches)
            yield (on_host := to_host(search, count))

    def _in_chunks(self, function: Any, matrix: Ints, free: Bools) -> Any:
        """`function(problems, count)` on padded chunks in the form of `_for_each_problem`, joined to [P, ...]."""
        sizes = free.sum(axis=1, dtype=np.int32) + np.int32(1)
        width = _width(int(sizes.max()))
        capacity = max(1, _ENTRIES_PER_CALL // width**2)

        def chunk(part: slice) -> Any:
            size = padded_size(part.stop - part.start, capacity, FEWEST_PROBLEMS)
            cities = np.zeros((size, width), np.int32)
            jobs = np.argsort(~free[part], axis=1, kind="stable")[:, : width - 1]
            cities[: len(jobs), 1 : 1 + jobs.shape[1]] = jobs + 1
            problems = padded(matrix[part], size, np.int32), cities, padded(sizes[part], size)
            return function(problems, len(jobs))

        return np.concatenate(self._clock.map(chunk, chunks(len(free), capacity)))


def on_every_matrix(free: Bools, num_matrices: int) -> tuple[Ints, Bools]:
    """The arguments `matrix` [S L] and `free` [S L, n] that put each of the sets `free` [S, n] on all L matrices."""
    return np.tile(np.arange(num_matrices), len(free)), np.repeat(free, num_matrices, axis=0)


class LazyTours:
    """B_l inside a search, with only as much work as pruning needs. Many nodes share a set, so brackets are cached.

    Args:
        tours: the problems, with a matrix for each machine of the bound.
        num_jobs: n.
        num_machines: L, the number of those matrices.
        exact: find the shortest tour wherever it could decide whether a node is pruned. Otherwise only assignments
            are solved.
    """

    def __init__(self, tours: Tours, num_jobs: int, num_machines: int, exact: bool) -> None:
        self._tours, self._num_jobs, self._num_machines, self._exact = tours, num_jobs, num_machines, exact
        self._brackets: dict[bytes, Ints] = {}  # [L, 2] by set
        self._lock = threading.Lock()

    def bound(self, words: Ints, rest: Ints, upper: int) -> Ints:
        """A lower bound [B] on each node:  max over l of  (rest[l] + a lower bound on B_l).

        That is at most LB^l, and so valid. With `exact` it reaches `upper` whenever LB^l does. For that, a tour is
        solved only if no machine's lower end prunes the node yet, and this machine's upper end would.

        Args:
            words: [B, w], the free jobs as bits.
            rest: [B, L], the other terms of LB^l.
            upper: the value to beat.
        """
        first, inverse = distinct_sets(words)
        keys, free = [row.tobytes() for row in words[first]], unpack(words[first], self._num_jobs)
        brackets = self._look_up(keys, free)
        if self._exact:
            reaches = rest[..., None] + brackets[inverse] >= upper
            node, machine = np.nonzero(reaches[..., 1] & ~reaches[..., 0].any(axis=1, keepdims=True))
            if len(node):
                sets, machine = np.unique([inverse[node], machine], axis=1)
                brackets[sets, machine] = self._tours.shortest(machine, free[sets])[:, None]
        with self._lock:
            if len(self._brackets) > _CACHED_SETS:
                self._brackets.clear()
            self._brackets.update(zip(keys, brackets, strict=True))
        bounds: Ints = (rest + take(brackets[..., 0], inverse)).max(axis=1)
        return bounds

    def _look_up(self, keys: list[bytes], free: Bools) -> Ints:
        """The brackets [S, L, 2] of the sets `free` [S, n], cached or new. Without `exact`, both ends are the lower."""
        known = [self._brackets.get(key) for key in keys]
        brackets = np.empty((len(keys), self._num_machines, 2), np.int64)
        is_new = np.array([bracket is None for bracket in known])
        if not is_new.all():
            brackets[~is_new] = [bracket for bracket in known if bracket is not None]
        if is_new.any():
            problems = on_every_matrix(free[is_new], self._num_machines)
            solved = self._tours.bracket(*problems) if self._exact else self._tours.relax(*problems)[:, None]
            brackets[is_new] = solved.reshape(-1, self._num_machines, solved.shape[-1])
        return brackets
