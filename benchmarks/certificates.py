"""Make and check the certificates of what the README claims: `python benchmarks/certificates.py [PART ...]`.

The files go to `benchmarks/build/certificates/`, each beside its instance in JSON. One that is there already is only
checked again, and a proof that was stopped resumes. Each is checked by the verifier alone, as a sceptic would do it.
It exits with 1 unless every optimum is verified, and equals the best known value.
"""

import json
import sys
from collections.abc import Iterable

import fsjax
from common import HERE, best_known, header, main, row, run, solve_command, taillard
from fsjax._certificates import verifier

FOLDER = HERE / "build" / "certificates"
CHANGEOVER_SETS = "sdst10", "sdst50", "sdst100", "sdst125"
# The instances of 50 jobs whose flowtime the README gives as proven.
FIFTY_JOBS = ["ta031"]
MOST_SECONDS = 4 * 3600

failed: list[str] = []


def certify(name: str, objective: str, best: int | None) -> None:
    instance, proof = FOLDER / f"{name}.json", FOLDER / f"{name}-{objective}.cert"
    timing, checkpoint = proof.with_suffix(".solved"), proof.with_suffix(".checkpoint")
    fsjax.write(fsjax.read(name), instance)
    if not (proof.exists() and timing.exists()):
        arguments = "--objective", objective, "--certificate", proof, "--checkpoint", checkpoint
        solved = solve_command(name, *arguments, "--checkpoint-every", 600, cap=MOST_SECONDS)
        if solved["status"] != "optimal":
            failed.append(name)
            row(name, "not proven")
            return
        timing.write_text(json.dumps({key: solved[key] for key in ("wall", "nodes")}))
        checkpoint.unlink()
    solved = json.loads(timing.read_text())
    try:
        known = run([sys.executable, verifier.__file__, instance, proof], cap=MOST_SECONDS)
    except RuntimeError:
        known = {}
    if not known.get("optimal") or best not in (None, known["value"]):
        failed.append(name)
        row(name, f"NOT VERIFIED: {known.get('value')} against {best}")
        return
    effort = f"{known['nodes']:,}", known["wall"], known["wall"] / solved["wall"], known["gigabytes"]
    row(name, known["value"], f"{solved['nodes']:,}", solved["wall"], proof.stat().st_size / 1e6, *effort)


def table(names: Iterable[str], objective: str) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    header(objective, "verified", "solver's nodes", "solve s", "MB", "verifier's nodes", "verify s", "ratio", "peak GB")
    for name in names:
        plain, _, variant = name.partition("-")
        certify(name, objective, best_known(variant or "plain", objective).get(plain))


PARTS = {
    "small": lambda: table(taillard(1, 2), "flowtime"),
    "makespan": lambda: table(taillard(11, 20), "makespan"),
    "changeovers": lambda: table(
        [f"{name}-{kind}" for kind in CHANGEOVER_SETS for name in taillard(1, 10)], "makespan"
    ),
    "flowtime": lambda: table(taillard(21, 30), "flowtime"),
    "fifty": lambda: table(FIFTY_JOBS, "flowtime"),
}

if __name__ == "__main__":
    main(PARTS)
    sys.exit(f"not verified: {', '.join(failed)}" if failed else 0)
