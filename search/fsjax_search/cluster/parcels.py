"""How open nodes travel between the workers of a cluster: dealt into buckets, and packed into parcels.

Each of T tasks has nodes for each of T buckets. To send them all directly would take T² transfers, each a task of
Dask's. So the tasks stand in a grid with about √T columns. A *relay* takes the parcels of one row, and keeps the
buckets of one column. The next task of a bucket then reads the relays of its column. That makes about T relays.
"""

import math
import pickle
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fsjax_search.engine.merging import join
from fsjax_search.engine.tree import Block, Children, OpenNodes
from fsjax_search.runtime.device import Ints, take
from fsjax_search.runtime.sampling import LevelCuts


class NodesLost(Exception):
    """Nodes that lay on a worker are gone."""


class Report(NamedTuple):
    """What a task has done, and what it leaves open."""

    # Dask runs a lost task again, which may leave other nodes open. A mix of two runs could miss some, so each run
    # has its own stamp.
    stamp: int
    nodes: int
    seconds: float
    value: int
    solution: Ints | None
    least_bound: int
    sizes: dict[int, int]  # the number of open nodes at each depth
    cuts: tuple[LevelCuts, ...] = ()  # that it has fitted to the next level


# Open nodes as bytes, so that whoever only passes them on need not read them.
Packet: TypeAlias = NDArray[np.uint8]


def packed(nodes: OpenNodes) -> Packet:
    return np.frombuffer(pickle.dumps(nodes), np.uint8)


def unpacked(packets: Iterable[Packet]) -> OpenNodes:
    return [each for packet in packets for each in pickle.loads(packet.data)]


class Parcel:
    """The open nodes that some tasks have left, by bucket, with the tasks' reports."""

    def __init__(self, reports: list[Report], packets: dict[int, list[Packet]]) -> None:
        self.reports, self.packets = reports, packets

    @classmethod
    def of(cls, report: Report, buckets: list[OpenNodes]) -> "Parcel":
        return cls([report], {bucket: [packed(nodes)] if nodes else [] for bucket, nodes in enumerate(buckets)})

    @property
    def nbytes(self) -> int:
        return sum(packet.nbytes for packets in self.packets.values() for packet in packets)

    def __sizeof__(self) -> int:
        """Dask plans its transfers by this."""
        return self.nbytes

    def nodes(self, bucket: int) -> OpenNodes:
        return unpacked(self.packets[bucket])


def num_columns(num_buckets: int) -> int:
    return math.isqrt(num_buckets)


def relay(buckets: range, *row: Parcel) -> Parcel:
    """One parcel with the `buckets` of all in `row`."""
    packets = {bucket: [packet for parcel in row for packet in parcel.packets[bucket]] for bucket in buckets}
    return Parcel(reports_of(*row), packets)


def reports_of(*parcels: Parcel) -> list[Report]:
    return [report for parcel in parcels for report in parcel.reports]


def require_stamps(stamps: list[int], parcels: Iterable[Parcel]) -> None:
    """Raise `NodesLost` unless `parcels` come from just the runs that have these stamps."""
    if [report.stamp for report in reports_of(*parcels)] != stamps:
        raise NodesLost


def joined_by_depth(nodes: OpenNodes) -> OpenNodes:
    levels = defaultdict(list)
    for depth, block in nodes:
        levels[depth].append(block)
    return [(depth, join(blocks)) for depth, blocks in levels.items()]


def deal(nodes: OpenNodes, count: int) -> list[OpenNodes]:
    """`count` buckets: by the set of free jobs where nodes have groups, and otherwise in turn."""
    buckets: list[OpenNodes] = [[] for _ in range(count)]
    turn = 0
    for depth, block in joined_by_depth(nodes):
        parent, move, bound, group, _ = block.children
        # A frontier orders groups by their high bits, so a bucket goes by others.
        owners = ((turn + np.arange(block.size) if group is None else group >> 4) % count).astype(np.uint16)
        cuts, turn = np.bincount(owners, minlength=count).cumsum()[:-1], turn + block.size
        for bucket, rows in zip(buckets, np.split(np.argsort(owners, kind="stable"), cuts), strict=True):
            if len(rows):
                own = Children(*take((parent, move, bound), rows))
                bucket.append((depth, Block(None, block.paths, own).without_childless()))
    return buckets
