"""The two kinds of round of a proof on a cluster. In both, a round's nodes stay open until all of it is in."""

import math
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple, Protocol

from fsjax_search.cluster.dispatch import Call, ClusterLost, Dispatcher
from fsjax_search.cluster.parcels import (
    NodesLost,
    Parcel,
    Report,
    deal,
    num_columns,
    packed,
    relay,
    reports_of,
    require_stamps,
    unpacked,
)
from fsjax_search.cluster.tasks import Order, expand_level, report_on, search_for
from fsjax_search.engine.tree import OpenNodes
from fsjax_search.runtime.incumbent import Incumbent

# A task takes a tenth of a second or two to rebuild its nodes, so a shorter round would do little else.
_FIRST_SECONDS, _MOST_SECONDS = 0.5, 4.0
# A round gets longer if the workers were busy for more than the first share of it, and shorter below the second.
_BUSY, _IDLE = 0.8, 0.6
# With this many, the nodes of one depth-first task reach 64 workers in two rounds.
_PACKETS_PER_TASK = 8
# The coordinating process takes a copy of the workers' nodes this often.
_SECONDS_BETWEEN_COPIES = 60.0
# It waits this long for a copy, and a second more for each so many nodes.
_SECONDS_FOR_A_COPY, _NODES_COPIED_PER_SECOND = 5.0, 10**6
_MOST_LOSSES_IN_A_ROW = 3
# The tasks of one bucket take the scheduler about as long as this many nodes take a worker.
_NODES_PER_BUCKET = 3000
# About what an open node takes beside its path.
_BYTES_PER_NODE = 16


class Rounds(Protocol):
    def open_nodes(self) -> OpenNodes:
        """Nodes that cover all that is not closed. It does not raise, whatever has become of the cluster."""

    def begin(self, order: Order, workers: list[str | None]) -> None:
        """Give each of `workers` a task, and do not wait for them."""

    def finish(self, incumbent: Incumbent) -> list[Report]:
        """Wait for the round, and take in its results. There is no report if they were lost."""


def _take_in(reports: list[Report], incumbent: Incumbent) -> None:
    """A better solution may cause a checkpoint, so this comes while the round's own nodes are still open."""
    for report in reports:
        incumbent.nodes += report.nodes
        if report.solution is not None:
            incumbent.offer(report.value, report.solution)


class DepthFirstRounds:
    """Each task searches for the same time, and returns what it leaves open, which splits whatever runs long.

    Those nodes are few, so they come back to this process. Dask can then simply run a lost task again. They come in
    a few packets, which go on unopened to different workers. To deal them here would keep every worker waiting.
    """

    def __init__(self, dispatcher: Dispatcher, nodes: OpenNodes, num_workers: int) -> None:
        self._dispatcher, self._seconds, self._num_workers = dispatcher, _FIRST_SECONDS, num_workers
        self._packets = [packed(share) for share in deal(nodes, num_workers) if share]
        self._running: list[Any] = []

    def open_nodes(self) -> OpenNodes:
        return unpacked(self._packets)

    def begin(self, order: Order, workers: list[str | None]) -> None:
        size = self._num_workers = len(workers)
        shares = [self._packets[first::size] for first in range(min(size, len(self._packets)))]
        # The last tasks of a proof split their nodes finely enough for all workers.
        count = min(size, max(_PACKETS_PER_TASK, size // len(shares)))
        tasks = (partial(search_for, order, share, self._seconds, count) for share in shares)
        self._running = self._dispatcher.submit(list(map(Call, tasks, workers)))

    def finish(self, incumbent: Incumbent) -> list[Report]:
        parcels, self._running = self._dispatcher.results(self._running), []
        reports = reports_of(*parcels)
        _take_in(reports, incumbent)
        self._packets = [packet for parcel in parcels for bucket in parcel.packets.values() for packet in bucket]
        # Only running out of nodes counts as idling. A task that has some left merely ends on a whole step.
        shares = (1 if report.sizes else min(report.seconds / self._seconds, 1) for report in reports)
        busy = sum(shares) / self._num_workers
        factor = 3 if busy > _BUSY else 0.5 if busy < _IDLE else 1
        self._seconds = min(max(factor * self._seconds, _FIRST_SECONDS), _MOST_SECONDS)
        return reports


class _Frontier(NamedTuple):
    """All open nodes, in `num_buckets` buckets."""

    columns: list[list[Any]]  # for each column of buckets its relays, as parcels or as futures of them
    num_buckets: int
    reports: list[Report]

    @property
    def stamps(self) -> list[int]:
        return [report.stamp for report in self.reports]

    @property
    def sizes(self) -> Counter[int]:
        return sum((Counter(report.sizes) for report in self.reports), Counter[int]())


class LevelRounds:
    """A round is one level, and a bucket holds whole sets of free jobs. So all prefixes of a set still meet.

    The nodes stay on the workers. This process holds only a copy, which it renews now and then, and for each
    checkpoint. If any nodes are lost, the proof goes back to that copy.
    """

    def __init__(self, dispatcher: Dispatcher, nodes: OpenNodes, num_workers: int, memory: int) -> None:
        count = _num_buckets(sum(block.size for _, block in nodes), num_workers)
        self._dispatcher, self._memory = dispatcher, memory
        self._bytes_per_node = nodes[0][1].paths[0].nbytes + _BYTES_PER_NODE
        whole = Parcel.of(report_on(nodes, Incumbent(), 0), deal(nodes, count))
        self._copy = _Frontier([[relay(buckets, whole)] for buckets in _columns(count)], count, whole.reports)
        self._remote: _Frontier | None = None
        self._running: tuple[_Frontier, list[Any]] | None = None
        self._copied, self._interval, self._losses = time.monotonic(), _SECONDS_BETWEEN_COPIES, 0

    def open_nodes(self) -> OpenNodes:
        self._renew_copy()
        parcels = [parcel for column in self._copy.columns for parcel in column]
        return [each for parcel in parcels for bucket in parcel.packets for each in parcel.nodes(bucket)]

    def begin(self, order: Order, workers: list[str | None]) -> None:
        if time.monotonic() >= self._copied + self._interval and self._renew_copy():
            # Starting from the copy lets the scheduler forget all earlier rounds.
            self._remote, self._copied = None, time.monotonic()
            self._interval = min(2 * self._interval + 1, _SECONDS_BETWEEN_COPIES)
        submit = self._dispatcher.submit
        if self._remote is None:
            sent = [submit([Call(partial(_as_it_is, each)) for each in column]) for column in self._copy.columns]
            self._remote = self._copy._replace(columns=sent)
        old = self._remote
        # Where memory is short the deepest level goes first, since that ends in leaves. Of a level, no more goes
        # than leaves room for its children.
        sizes, most = old.sizes, max(1, self._memory // (1024 * old.num_buckets))
        depth = max(sizes) if sizes.total() * self._bytes_per_node > self._memory // 8 else min(sizes)
        count = _num_buckets(sizes.total(), len(workers))
        expand = partial(expand_level, order, old.stamps, depth, most, count)
        shares = zip(range(old.num_buckets), cycle(workers), cycle(old.columns))
        parcels = submit([Call(partial(expand, bucket), worker, column) for bucket, worker, column in shares])
        width = num_columns(count)
        rows = [parcels[start : start + width] for start in range(0, len(parcels), width)]
        columns = [
            submit([Call(partial(relay, buckets), workers[bucket], row) for row, bucket in zip(rows, cycle(buckets))])
            for buckets in _columns(count)
        ]
        self._running = _Frontier(columns, count, []), submit([Call(reports_of, None, [each]) for each in columns[0]])

    def finish(self, incumbent: Incumbent) -> list[Report]:
        assert self._running is not None
        new, of_rows = self._running
        try:
            reports = [report for row in self._dispatcher.results(of_rows) for report in row]
        except NodesLost:
            self._remote, self._running, self._interval, self._losses = None, None, 0, self._losses + 1
            if self._losses > _MOST_LOSSES_IN_A_ROW:
                raise ClusterLost("the Dask workers keep losing their nodes") from None
            return []
        _take_in(reports, incumbent)
        self._remote, self._running = new._replace(reports=reports), None
        return reports

    def _renew_copy(self) -> bool:
        """Whether the copy is now that of the workers' nodes. It works after the clock has stopped, too."""
        remote = self._remote
        if remote is None or remote.stamps == self._copy.stamps:
            return remote is not None
        futures = [future for column in remote.columns for future in column]
        seconds = _SECONDS_FOR_A_COPY + remote.sizes.total() / _NODES_COPIED_PER_SECOND
        with suppress(ClusterLost, NodesLost, TimeoutError):
            parcels = iter(self._dispatcher.results_within(futures, seconds))
            columns = [[next(parcels) for _ in column] for column in remote.columns]
            for column in columns:
                require_stamps(remote.stamps, column)
            self._copy, self._losses = remote._replace(columns=columns), 0
            return True
        return False


def _num_buckets(size: int, num_workers: int) -> int:
    """A round of T buckets costs T `_NODES_PER_BUCKET` + `size` / T, so a small level had better leave workers idle."""
    return min(num_workers, max(1, math.isqrt(size // _NODES_PER_BUCKET)))


def _columns(count: int) -> list[range]:
    """The buckets of each column."""
    width = num_columns(count)
    return [range(column, count, width) for column in range(width)]


def _as_it_is(parcel: Parcel) -> Parcel:
    return parcel
