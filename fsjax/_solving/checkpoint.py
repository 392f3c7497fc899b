"""Checkpoints: the best sequence, the proven bound and the open nodes of a search.

Format 1 is a line that names it, a line of JSON, the arrays that the JSON lists, and the SHA-256 of
all that. An open node is its moves from the root, so no kernel's layout is part of the format.
"""

import hashlib
import json
import math
import os
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fsjax._core.instance import fingerprint
from fsjax._solving.problem import Problem
from fsjax._util.output import check_writable, remove_drafts, write_atomically
from fsjax_search.engine.tree import Block, Children, OpenNodes
from fsjax_search.options import check_seconds
from fsjax_search.run import Proof
from fsjax_search.runtime.incumbent import Incumbent

FORMAT = 1
_MAGIC = b"fsjax checkpoint "
_DIGEST_BYTES = 32


class Checkpoint:
    """The file of one search. `proof` is what the search takes its open nodes from, and gives them to."""

    def __init__(self, path: str | os.PathLike[str], every: float, problem: Problem) -> None:
        check_seconds("checkpoint_every", every)
        check_writable(path)
        self._path, self._every, self._problem, self._due = Path(path), every, problem, time.monotonic() + every
        self._identity = {"instance": fingerprint(problem.instance), "objective": problem.objective.name}
        if problem.prefix:
            # Moves then count among the other jobs. Under another identity, the first release refuses the file.
            self._identity["instance"] += f" after {problem.prefix}"
        self.proof, self.resumed = Proof(is_saved=True), False
        self._sequence: list[int] | None = None  # the file's, which a run below its value does not take up
        self._has_the_answer = False

    def resume(self, incumbent: Incumbent) -> None:
        """Give the incumbent what the file holds, if there is one."""
        if self._path.exists():
            header, nodes = self._read()
            self._sequence, self._has_the_answer = header["sequence"], header["lower"] >= incumbent.upper
            upper = (
                incumbent.upper if self._sequence is None else min(incumbent.upper, self._problem.value(self._sequence))
            )
            # The open nodes were pruned against the file's `upper`, so they serve no search for more.
            if upper <= header["upper"]:
                self.proof.kind, self.proof.open_nodes = header["tree"], lambda: nodes
            elif header["lower"] < header["upper"]:
                limit = self._problem.in_units(self._problem.whole_value(header["upper"]))
                raise self._refusal(f"looked only below {limit}: finish it with that upper bound or a lower one")
            self.resumed, incumbent.nodes = True, header["nodes"]
            incumbent.raise_bound(header["lower"])
            if self._sequence is not None:
                incumbent.offer_unvalued(np.array(self._sequence))
        remove_drafts(self._path)

    def save_if_due(self, incumbent: Incumbent) -> None:
        if time.monotonic() >= self._due:
            self.save(incumbent)

    def save(self, incumbent: Incumbent) -> None:
        if self._has_the_answer:
            return
        nodes = [] if incumbent.proven else self.proof.open_nodes()
        blocks = [[np.ascontiguousarray(each) for each in (block.paths, *block.children[:3])] for _, block in nodes]
        header = self._identity | {
            "upper": incumbent.upper,
            "lower": incumbent.lower,
            "sequence": self._sequence if incumbent.solution is None else incumbent.solution.tolist(),
            "nodes": incumbent.nodes,
            "tree": self.proof.kind,
            "blocks": [
                [depth, [[each.dtype.str, each.shape] for each in arrays]]
                for (depth, _), arrays in zip(nodes, blocks, strict=True)
            ],
        }
        pieces: list[Any] = [
            b"%s%d\n%s\n" % (_MAGIC, FORMAT, json.dumps(header).encode()),
            *(each.data for arrays in blocks for each in arrays),
        ]
        digest = hashlib.sha256()
        for piece in pieces:
            digest.update(piece)
        try:
            write_atomically(self._path, *pieces, digest.digest())
        except OSError as error:
            warnings.warn(f"{error}. The search goes on, and the previous checkpoint is kept", stacklevel=2)
        self._due = time.monotonic() + self._every

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self._path} {cause}. It is left as it is")

    def _read(self) -> tuple[dict[str, Any], OpenNodes]:
        with self._path.open("rb") as file:
            if not (first := file.readline(100)).startswith(_MAGIC):
                raise self._refusal("is not a checkpoint of fsjax")
            if (version := first[len(_MAGIC) :].strip().decode(errors="replace")) != str(FORMAT):
                raise self._refusal(f"has the format {version!r}, and this version of fsjax reads format {FORMAT}")
            text, data = file.readline(), memoryview(file.read())
        digest = hashlib.sha256(first + text)
        digest.update(data[:-_DIGEST_BYTES])
        if digest.digest() != data[-_DIGEST_BYTES:]:
            raise self._refusal("is damaged: its checksum does not match")
        header, nodes, offset = json.loads(text), [], 0
        for name, ours in self._identity.items():
            if header[name] != ours:
                is_of_a_prefix = header[name].split()[0] == ours.split()[0] and name == "instance"
                raise self._refusal(f"is the checkpoint of another {'prefix' if is_of_a_prefix else name}")
        for depth, layouts in header["blocks"]:
            arrays = []
            for dtype, shape in layouts:
                arrays.append(np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy())
                offset += arrays[-1].nbytes
            nodes.append((depth, Block(None, arrays[0], Children(*arrays[1:]))))
        return header, nodes
