"""Writing a certificate: what a search may be asked for, where it starts from, and the file at its end."""

import io
import json
import os
import warnings
import zipfile
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from fsjax._certificates import verifier
from fsjax._certificates.verification import verifiable
from fsjax._core.instance import Instance
from fsjax._core.objectives import check_objective
from fsjax._solving.certificate_cuts import Hints, machine_cuts, search_cuts
from fsjax._solving.checkpoint import Checkpoint
from fsjax._solving.problem import Problem
from fsjax._util.output import check_writable, same_file, save_elsewhere, write_atomically
from fsjax_kernels.model.rules import Feature, Unsupported
from fsjax_search.methods import method_named
from fsjax_search.options import Options
from fsjax_search.policy import bound_to_certify
from fsjax_search.run import Run
from fsjax_search.runtime.incumbent import Incumbent

_METHODS = "auto", "branch-and-bound"
_BOUNDS = "auto", "windows", "positions", "pairs"


def _refusal(what: str) -> Unsupported:
    return Unsupported(f"a certificate does not support {what}")


class Certificate:
    """The certificate of one search, which solves `problem`. `check` and `begin` come before it, and `write` after."""

    def __init__(self, path: str | os.PathLike[str], instance: Instance, objective: str, earliest_start: bool) -> None:
        check_objective(objective)
        data = verifiable(instance)
        if objective not in verifier.OBJECTIVES:
            raise _refusal(f"the objective {objective}: choose from {', '.join(verifier.OBJECTIVES)}")
        self.problem = Problem(instance, objective, earliest_start)
        if self.problem.objective.due_dates:
            # The verifier gives a job without a due date no weight, so the cuts must be fitted without it too.
            self.problem.model = self.problem.model.without_earliness_of_undated()
        self._path, self._shop = Path(path), verifier.Shop(data, objective)
        self._first_cuts: list[Hints] = []

    def check(
        self, method: str, options: Options | None, permutation: bool | None, prefix: Any, checkpoint: Any
    ) -> None:
        """Refuse any request whose bounds the verifier could not repeat."""
        options, shop = options or Options(), self._shop
        bounds = _BOUNDS if shop.is_summed or shop.has_changeovers else (*_BOUNDS, "machine")
        if method_named(method).rule.name not in _METHODS:
            raise _refusal(f"the method {method!r}: choose {' or '.join(_METHODS)}")
        if options.bound not in bounds:
            raise _refusal(f"the bound {options.bound!r} here: choose from {', '.join(bounds)}")
        if options.machines is not None:
            raise _refusal("a bound over a choice of machines")
        if permutation is not None and not permutation:
            raise _refusal(Feature.FREE_ORDERS.value)
        if prefix is not None and len(prefix):
            raise _refusal("a prefix")
        check_writable(self._path)
        if checkpoint is not None and same_file(self._path, checkpoint):
            raise ValueError(f"the certificate and the checkpoint cannot both be {self._path}")

    def begin(self, run: Run, saved: Checkpoint | None) -> Run:
        """`run`, held to what can be certified, with a first bound and with what a checkpoint has to give."""
        incumbent, proof = run.incumbent, run.proof
        resumed = Incumbent(incumbent.upper, incumbent.valuation)
        if saved is not None:
            saved.resume(resumed)
        bound = bound_to_certify(run.task, has_cuts=bool(proof.cuts()))
        if bound == "windows" or self._shop.is_summed or self._shop.has_changeovers:
            self._first_cuts = self._accepted(machine_cuts(self._shop))
        first = verifier.tree_for(self._shop, self._first_cuts).root_bound() - self._shop.offset
        incumbent.raise_bound(max(first, 0))
        incumbent.nodes = resumed.nodes
        if bound == "windows" and not proof.cuts():
            if resumed.lower > incumbent.lower:
                message = "the checkpoint has no cuts for a certificate, so the proof starts again from its sequence"
                warnings.warn(message, stacklevel=3)
            proof.kind, proof.open_nodes = None, list
        else:
            incumbent.raise_bound(resumed.lower)
        if resumed.solution is not None:
            incumbent.offer(resumed.upper, resumed.solution)
        return replace(run, task=replace(run.task, certified_by=bound))

    def write(self, run: Run) -> None:
        """Claim the run's lower bound. Its task must be the one that the cuts were fitted to."""
        pools, solution = self._accepted(search_cuts(run.task, run.proof.cuts(), self._shop)), run.incumbent.solution
        # The first cuts are far weaker than fitted ones, and beside those serve only the first bound.
        pools += [each | {"depths": [0, 1]} if pools else each for each in self._first_cuts]
        claim = {
            "format": verifier.FORMAT,
            "objective": self.problem.name,
            "sequence": None if solution is None else solution.tolist(),
            "fingerprint": self._shop.fingerprint,
        }
        packed = _packed(claim, Decimal(run.incumbent.lower) / self.problem.scale, pools)
        try:
            write_atomically(self._path, packed)
        except (OSError, ValueError) as error:
            # An error here would lose the result of the search.
            spare = save_elsewhere(self._path, lambda path: write_atomically(path, packed))
            outcome = f"The certificate is saved as {spare} instead" if spare else "No certificate is saved"
            warnings.warn(f"{error}. {outcome}", stacklevel=3)

    def _accepted(self, pools: list[Hints]) -> list[Hints]:
        """Those that the verifier takes. One with vast numbers, or from a checkpoint of other sizes, is left out."""
        accepted, room = [], verifier.MOST_BYTES - verifier.MOST_CLAIM_BYTES
        for hints in pools:
            try:
                verifier.Pool(self._shop, hints, self._shop.arcs)
            except verifier.Rejected:
                continue
            # Half of the room is kept for the first cuts, and for the arrays' headers.
            room -= 2 * (hints["flows"].nbytes + hints["prices"].nbytes)
            accepted += [hints] * (room >= 0)
        return accepted


def _packed(claim: dict[str, Any], lower_bound: Decimal, pools: list[Hints]) -> bytes:
    """The zip file. Its members carry no dates, so the same proof gives the same bytes."""
    members, cuts = {}, []
    for number, hints in enumerate(pools):
        names = {key: f"{key}_{number}.npy" for key in ("flows", "prices")}
        cuts.append(hints | names)
        for key, name in names.items():
            np.save(array := io.BytesIO(), hints[key], allow_pickle=False)
            members[name] = array.getvalue()
    # A float could round the bound.
    text = f'{{"lower_bound": {lower_bound:f}, {json.dumps(claim | {"cuts": cuts})[1:]}\n'
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in ({"claim.json": text.encode()} | members).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=3)
    return packed.getvalue()
