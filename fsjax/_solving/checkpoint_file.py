"""The file of a checkpoint.

Format 1 is a line that names it, a line of JSON, the arrays that the JSON lists, and the SHA-256 of
all that. An open node is its moves from the root, so no kernel's layout is part of the format.

Format 2 adds the flows and prices of each level's cuts, after the open nodes. A file without any stays in format 1.
"""

import hashlib
import json
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from fsjax._util import limits
from fsjax._util.loading import open_regular, parse_nested, read_line
from fsjax_search.engine.tree import Block, Children, OpenNodes
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.sampling import LevelCuts

FORMAT = 2
_MAGIC = b"fsjax checkpoint "
_DIGEST_BYTES = 32
_CUT_TYPE = np.dtype("<i8")
_INTEGER_TYPE = re.compile(r"[<>|][iu][1248]")
# Open nodes are checked in slices of so many (node, job) pairs, so that checking takes little memory.
_ENTRIES_AT_ONCE = 2**22


def encode(header: dict[str, Any], nodes: OpenNodes, cuts: Sequence[LevelCuts] = ()) -> list[bytes | memoryview]:
    """The file's content, in pieces that share the memory of `nodes`."""
    blocks = [[np.ascontiguousarray(each) for each in (block.paths, *block.children[:3])] for _, block in nodes]
    layouts = [
        [depth, [[each.dtype.str, each.shape] for each in arrays]]
        for (depth, _), arrays in zip(nodes, blocks, strict=True)
    ]
    if cuts:
        header = header | {"cuts": [[each.depth, each.width, *each.flows.shape, len(each.prices)] for each in cuts]}
        blocks += [[np.ascontiguousarray(table, _CUT_TYPE) for table in each[2:]] for each in cuts]
    pieces: list[bytes | memoryview] = [
        b"%s%d\n%s\n" % (_MAGIC, FORMAT if cuts else 1, json.dumps(header | {"blocks": layouts}).encode()),
        *(each.data for arrays in blocks for each in arrays),
    ]
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return [*pieces, digest.digest()]


def read(path: Path, identity: dict[str, str], num_jobs: int) -> tuple[dict[str, Any], OpenNodes, list[LevelCuts]]:
    """The header, the open nodes and the cuts of a search of `num_jobs` jobs, whose header must include `identity`.

    All that the header can tell is checked before an array is read. A refusal is a ValueError.
    """
    with open_regular(path, limits.MOST_CHECKPOINT_BYTES) as file:
        if not (first := file.readline(100)).startswith(_MAGIC):
            raise ValueError("it is not a checkpoint of fsjax")
        if (version := first[len(_MAGIC) :].strip().decode(errors="replace")) not in ("1", "2"):
            raise ValueError(f"it has the format {version!r}, and this version of fsjax reads formats up to {FORMAT}")
        text = read_line(file, limits.MOST_HEADER_BYTES, "its header")
        header = _header(text, identity, num_jobs)
        size = sum(_block_bytes(entry, num_jobs) for entry in header["blocks"])
        cut_shapes = [_cut_shapes(entry, num_jobs) for entry in header["cuts"]]
        size += sum(math.prod(shape) * _CUT_TYPE.itemsize for shapes in cut_shapes for shape in shapes)
        _require(file.tell() + size + _DIGEST_BYTES == os.fstat(file.fileno()).st_size, "its size is not as listed")
        if size > (memory := psutil.virtual_memory().total + psutil.swap_memory().total):
            raise ValueError(f"its open nodes take {size:,} bytes, and this machine has {memory:,} bytes of memory")
        digest, nodes = hashlib.sha256(first + text), []

        def next_array(dtype: Any, shape: Any) -> Any:
            array = np.empty(shape, dtype)
            file.readinto(raw := array.reshape(-1).view(np.uint8).data)  # type: ignore[attr-defined]
            digest.update(raw)
            return array

        for depth, layouts in header["blocks"]:
            paths, *children = (next_array(*layout) for layout in layouts)
            nodes.append((depth, Block(None, paths, Children(*children))))
        cuts = [
            LevelCuts(depth, width, next_array(_CUT_TYPE, flows), next_array(_CUT_TYPE, prices))
            for (depth, width, *_), (flows, prices) in zip(header["cuts"], cut_shapes, strict=True)
        ]
        _require(len({each.depth for each in cuts}) == len(cuts), "it lists the cuts of a depth twice")
        _require(digest.digest() == file.read(_DIGEST_BYTES), "its checksum does not match")
    # At two ends, the moves from n on put a job at the back.
    num_moves = num_jobs if header["tree"] == "forward" else 2 * num_jobs
    for depth, block in nodes:
        _check_moves(block, depth, num_jobs, num_moves)
    return header, nodes, cuts


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(f"it is damaged: {fault}")


def _is_integer(value: object, least: int, most: int = UNBOUNDED) -> bool:
    return type(value) is int and least <= value <= most


def _header(text: bytes, identity: dict[str, str], num_jobs: int) -> dict[str, Any]:
    try:
        parsed = parse_nested(text)
    except ValueError:
        parsed = None
    _require(isinstance(parsed, dict), "its header is no JSON object")
    header: dict[str, Any] = parsed
    for name in (*identity, "upper", "lower", "sequence", "nodes", "tree", "blocks"):
        _require(name in header, f"its header lacks {name!r}")
    for name, ours in identity.items():
        if header[name] != ours:
            is_of_a_prefix = name == "instance" and str(header[name]).split()[:1] == ours.split()[:1]
            raise ValueError(f"it is the checkpoint of another {'prefix' if is_of_a_prefix else name}")
    for name in ("upper", "lower", "nodes"):
        # A caller's upper bound may be any number, however low.
        _require(type(header[name]) is int, f"{name!r} is no whole number")
    _require(_is_integer(header["nodes"], 0) and header["lower"] <= UNBOUNDED, "a number in its header is out of range")
    if (jobs := header["sequence"]) is not None:
        are_jobs = isinstance(jobs, list) and all(_is_integer(job, 0, num_jobs - 1) for job in jobs)
        _require(are_jobs and len(jobs) == len(set(jobs)) == num_jobs, "its sequence does not have each job once")
    _require(isinstance(header["blocks"], list), "its header has no list of blocks")
    _require(isinstance(header.setdefault("cuts", []), list), "its header has no list of cuts")
    tree = header["tree"]
    _require(isinstance(tree, str) or (tree is None and not header["blocks"]), "it names no tree")
    return header


def _block_bytes(entry: Any, num_jobs: int) -> int:
    """The size of the arrays of one entry of the header's `blocks`, which must fit each other and the instance."""
    match entry:
        case [depth, [[_, [parents, width]], [_, [size]], [_, [moves]], [_, [bounds]]] as layouts] if (
            all(_is_integer(each, 0, limits.MOST_CHECKPOINT_BYTES) for each in (parents, width, size, moves, bounds))
            and all(isinstance(dtype, str) and _INTEGER_TYPE.fullmatch(dtype) for dtype, _ in layouts)
            and _is_integer(depth, 0, num_jobs)
            and (width, moves, bounds) == (num_jobs, size, size)
        ):
            return sum(math.prod(shape) * np.dtype(dtype).itemsize for dtype, shape in layouts)
    raise ValueError("it is damaged: the depth, types or shapes of its open nodes do not fit the instance")


def _cut_shapes(entry: Any, num_jobs: int) -> list[tuple[int, ...]]:
    """The shapes of the flows and the prices of one entry of the header's `cuts`."""
    match entry:
        case [depth, width, entries, tiers, count, jobs] if (
            _is_integer(depth, 0, num_jobs)
            and _is_integer(width, 1, 3)
            and all(_is_integer(each, 1, limits.MOST_CHECKPOINT_BYTES) for each in (entries, tiers, count, jobs))
        ):
            return [(entries, tiers, count), (jobs, count)]
    raise ValueError("it is damaged: the depth, width or shapes of its cuts are out of range")


def _check_moves(block: Block, depth: int, num_jobs: int, num_moves: int) -> None:
    """Kernels check no index, so a wrong one would end in a wrong proof and not in an error."""

    def are_below(values: Any, limit: int) -> bool:
        return not values.size or bool(values.min() >= 0 and values.max() < limit)

    _require(are_below(block.children.parent, len(block.paths)), "an open node has no parent")
    if not depth:
        return
    unknown, step = "an open node places a job that the instance lacks", max(_ENTRIES_AT_ONCE // num_jobs, 1)
    _require(np.iinfo(block.paths.dtype).max >= num_moves - 1, "the type of its paths cannot hold every job")
    _require(are_below(block.children.move, num_moves), unknown)
    for start in range(0, block.size, step):
        parents, rows = np.unique(block.children.parent[start : start + step], return_inverse=True)
        paths, moves = block.paths[parents, : depth - 1], block.children.move[start : start + step]
        _require(are_below(paths, num_moves), unknown)
        placed = np.zeros((len(parents), num_jobs), bool)
        np.put_along_axis(placed, paths.astype(np.int32) % num_jobs, True, axis=1)
        is_repeated = placed[rows, moves.astype(np.int32) % num_jobs].any()
        _require(np.count_nonzero(placed) == paths.size and not is_repeated, "an open node places a job twice")
