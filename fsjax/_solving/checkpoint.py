"""Checkpoints: when a search saves its best sequence, proven bound and open nodes, and how it takes them up again."""

import os
import time
import warnings
from pathlib import Path

import numpy as np

from fsjax._core.instance import fingerprint
from fsjax._solving import checkpoint_file
from fsjax._solving.problem import Problem
from fsjax._util.output import check_writable, remove_drafts, save_elsewhere, write_atomically
from fsjax_search.options import check_seconds
from fsjax_search.run import Proof
from fsjax_search.runtime.incumbent import Incumbent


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
            try:
                header, nodes, cuts = checkpoint_file.read(
                    self._path, self._identity, len(self._problem.model.processing)
                )
            except ValueError as error:
                raise self._refusal(str(error)) from None
            self._sequence, self._has_the_answer = header["sequence"], header["lower"] >= incumbent.upper
            upper = incumbent.upper
            if self._sequence is not None:
                if header["lower"] > (value := self._problem.value(self._sequence)):
                    raise self._refusal("it is damaged: its bound is above the value of its sequence")
                upper = min(upper, value)
            # The open nodes were pruned against the file's `upper`, so they serve no search for more.
            if upper <= header["upper"]:
                self.proof.kind, self.proof.open_nodes, self.proof.cuts = header["tree"], lambda: nodes, lambda: cuts
            elif header["lower"] < header["upper"]:
                limit = self._problem.in_units(self._problem.whole_value(header["upper"]))
                raise self._refusal(f"it looked only below {limit}: finish it with that upper bound or a lower one")
            self.resumed, incumbent.nodes = True, header["nodes"]
            incumbent.raise_bound(header["lower"])
            if self._sequence is not None:
                incumbent.offer_unvalued(np.array(self._sequence))
        remove_drafts(self._path)

    def save_if_due(self, incumbent: Incumbent) -> None:
        if time.monotonic() >= self._due:
            self.save(incumbent, is_last=False)

    def save(self, incumbent: Incumbent, is_last: bool = True) -> None:
        """Write the file, or warn. The last save has no later one to make up for it, so it tries another name too."""
        if self._has_the_answer:
            return
        header = self._identity | {
            "upper": incumbent.upper,
            "lower": incumbent.lower,
            "sequence": self._sequence if incumbent.solution is None else incumbent.solution.tolist(),
            "nodes": incumbent.nodes,
            "tree": self.proof.kind,
        }
        pieces = checkpoint_file.encode(header, [] if incumbent.proven else self.proof.open_nodes(), self.proof.cuts())
        try:
            write_atomically(self._path, *pieces)
        except (OSError, ValueError) as error:
            if not is_last:
                outcome = "The search goes on, and the previous checkpoint is kept"
            elif spare := save_elsewhere(self._path, lambda path: write_atomically(path, *pieces)):
                outcome = f"The checkpoint is saved as {spare} instead"
            else:
                outcome = "Only the previous checkpoint is kept"
            warnings.warn(f"{error}. {outcome}", stacklevel=2)
        self._due = time.monotonic() + self._every

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self._path}: {cause}. It is left as it is")
