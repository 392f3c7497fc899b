"""`solve` with a certificate: whatever bound it reports, the verifier confirms with about as much search."""

import json
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

import fsjax
from forgery import altered, claim_of
from fsjax._cli import app
from fsjax_search.trees.forward_tree import ForwardTree
from instances import EVERYTHING, draw, mostly_thorough, with_due_dates

TWELVE = fsjax.Instance(fsjax.read("ta011").processing[:12, :5])
BY_CUTS = {"method": "branch-and-bound", "options": fsjax.Options(window=1, first_pass_width=0)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.cert"


@cache
def optimum():
    return fsjax.solve(TWELVE, "flowtime").value


def confirmed(instance, path, result):
    known = fsjax.verify(instance, path)
    assert (known.verified, known.lower_bound, known.value) == (True, result.lower_bound, result.value)
    assert known.optimal == (result.status == "optimal")
    return known


def test_the_solvers_cuts_prune_for_the_verifier_and_prove_no_more(path):
    result = fsjax.solve(TWELVE, "flowtime", certificate=path, **BY_CUTS)
    assert result.value == optimum()
    assert 20 * confirmed(TWELVE, path, result).nodes < fsjax.verify(TWELVE, altered(path, cuts=[])).nodes
    rng = np.random.default_rng(0)
    for scale in (0, 1, 30, 1000, 10**5):

        def raised(name, array, scale=scale):
            return array + name.startswith("prices") * rng.integers(0, scale + 1, array.shape)

        assert not fsjax.verify(TWELVE, altered(path, raised, lower_bound=optimum() + 1, sequence=None))


def test_the_false_proof_of_a_wrong_dominance_rule_is_caught(path, monkeypatch):
    def cheapest_of_each_set(tree, block, grown):
        """It ignores the fronts."""
        order = np.argsort(np.asarray(grown.nodes.cost)[: block.size], kind="stable")
        return np.sort(order[np.unique(block.children.group[order], return_index=True)[1]])

    monkeypatch.setattr(ForwardTree, "_undominated", cheapest_of_each_set)
    for first in range(0, 9, 2):
        instance = fsjax.Instance(fsjax.read("ta011").processing[first : first + 12, :5])
        result = fsjax.solve(instance, "flowtime", certificate=path, **BY_CUTS)
        assert result.status == "optimal"
        if not (known := fsjax.verify(instance, path)):
            break
    monkeypatch.undo()
    assert "claim is false" in known.reason
    assert fsjax.solve(instance, "flowtime", **BY_CUTS).value < result.value


CASES = [
    ("makespan", 10, (), {}, None),
    ("flowtime", 10, (*EVERYTHING, "changeover", "first_changeover"), {}, 2),
    ("completion", 10, ("removal", "release"), {"blocking": ["RCb", "none", "RSb"]}, 3),
    ("makespan", 12, ("families", "first_changeover"), {}, 3),
    ("makespan", 12, (), {"max_lag": 0}, None),
    ("makespan", 11, EVERYTHING, {"blocking": ["RSb", "none", "none"]}, None),
    ("tardiness", 11, ("job_release",), {"weights": [1, 200, 33, 7, 90, 0, 41, 150, 3, 77, 60]}, None),
    ("tardiness", 11, ("setup",), {"due": [300, None, 200, None, 500, 450, 100, None, 380, 250, 600]}, 2),
]


@pytest.mark.parametrize("case", mostly_thorough(CASES, 0), ids=lambda case: f"{case[0]}-{case[1]}-{case[4]}")
def test_each_kind_of_proof_is_verified_with_no_more_nodes_than_it_took(case, path):
    objective, n, features, fixed, window = case
    instance = fsjax.Instance(**with_due_dates(draw(4, n, 4, features, top=99), 0) | fixed)
    result = fsjax.solve(instance, objective, certificate=path, options=fsjax.Options(window=window))
    assert result.status == "optimal"
    assert confirmed(instance, path, result).nodes <= 2 * result.nodes + 100
    assert window is None or window in [pool["width"] for pool in claim_of(path)["cuts"]]
    assert not fsjax.verify(instance, altered(path, lower_bound=result.value + 1, sequence=None))


@pytest.mark.parametrize("objective", ["makespan", "flowtime", "tardiness"])
def test_a_run_without_time_certifies_its_first_bound(objective, path):
    instance = fsjax.read("ta061").replace(due=[900] * 100, release=list(range(100)))
    result = fsjax.solve(instance, objective, certificate=path, time_limit=0)
    assert result.lower_bound > 0.6 * result.value
    assert confirmed(instance, path, result).nodes == 0


def test_a_cutoff_is_certified_without_a_sequence(path):
    result = fsjax.solve(TWELVE, "flowtime", certificate=path, upper_bound=optimum() - 5, **BY_CUTS)
    assert (result.status, result.lower_bound, claim_of(path)["sequence"]) == ("cutoff", optimum() - 5, None)
    confirmed(TWELVE, path, result)


@pytest.mark.thorough
def test_a_rising_bound_is_certified_also_after_a_checkpoint(path, tmp_path):
    instance, saved = fsjax.read("ta021"), {"checkpoint": tmp_path / "run", "certificate": path}
    stopped = fsjax.solve(instance, "flowtime", **saved, callback=lambda progress: progress.lower_bound > 31500)
    assert stopped.status == "feasible"
    nodes = confirmed(instance, path, stopped).nodes
    assert nodes <= stopped.nodes
    resumed = fsjax.solve(instance, "flowtime", **saved, time_limit=0)
    assert (resumed.lower_bound, confirmed(instance, path, resumed).nodes) == (stopped.lower_bound, nodes)


def test_a_proof_is_certified_when_it_is_stopped_resumed_and_read_again(path, tmp_path):
    arguments = {"checkpoint": tmp_path / "run", "certificate": path} | BY_CUTS
    stopped = fsjax.solve(TWELVE, "flowtime", **arguments, callback=lambda progress: progress.nodes > 0)
    confirmed(TWELVE, path, stopped)
    for _ in range(2):
        result = fsjax.solve(TWELVE, "flowtime", **arguments)
        assert (result.resumed, result.status, result.value) == (True, "optimal", optimum())
        assert confirmed(TWELVE, path, result).nodes < 2000


def test_a_checkpoint_without_cuts_gives_only_its_sequence(path, tmp_path):
    fsjax.solve(TWELVE, "flowtime", checkpoint=tmp_path / "run")
    with pytest.warns(UserWarning, match="starts again"):
        result = fsjax.solve(TWELVE, "flowtime", checkpoint=tmp_path / "run", certificate=path, **BY_CUTS)
    assert result.value == optimum() and confirmed(TWELVE, path, result).nodes < 2000


@pytest.mark.thorough
def test_a_proof_on_a_cluster_is_certified(path):
    instance = fsjax.read("ta001")
    with fsjax.local_cluster(2) as client:
        result = fsjax.solve(instance, "flowtime", certificate=path, client=client, **BY_CUTS | {"upper_bound": 14034})
    assert result.value == 14033 and confirmed(instance, path, result).nodes < 2 * result.nodes


@pytest.mark.parametrize(
    ("changes", "request_", "name"),
    [
        ({"buffer": 1}, {}, "buffers"),
        ({"skip": np.eye(12, 5, dtype=bool)}, {}, "skipped machines"),
        ({"stage": [0, 0, 1, 2, 3]}, {}, "parallel machines"),
        ({"after": [(0, 1)]}, {}, "precedences"),
        ({}, {"permutation": False}, "a free order"),
        ({}, {"prefix": [3]}, "a prefix"),
        ({"due": [9] * 12}, {"objective": "late-jobs"}, "late-jobs"),
        ({}, {"method": "neh"}, "neh"),
        ({}, {"options": fsjax.Options(bound="lagrangian")}, "lagrangian"),
        ({}, {"options": fsjax.Options(machines=[0])}, "choice of machines"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_any_other_request_is_refused_by_name_before_the_search(changes, request_, name, path):
    with pytest.raises(ValueError, match=f"certificate does not support .*{name}"):
        fsjax.solve(TWELVE.replace(**changes), certificate=path, callback=pytest.fail, **request_)
    assert not path.exists()


def test_a_path_that_cannot_serve_is_refused_before_the_search(path):
    with pytest.raises(OSError, match="nowhere"):
        fsjax.solve(TWELVE, certificate=path.parent / "nowhere" / "proof.cert", callback=pytest.fail)
    with pytest.raises(ValueError, match="cannot both be"):
        fsjax.solve(TWELVE, certificate=path, checkpoint=path, callback=pytest.fail)


def test_the_commands(path, tmp_path, monkeypatch):
    monkeypatch.setattr("fsjax._cli.common.set_up_jax", lambda *devices: None)
    fsjax.write(fsjax.Instance(TWELVE.processing[:6]), shop := tmp_path / "shop.json")

    def run(*arguments):
        done = CliRunner().invoke(app, [*map(str, arguments), "--no-wait", "--json"])
        return done.exit_code, json.loads(done.stdout)

    value = run("solve", shop, "--certificate", path)[1]["value"]
    code, known = run("verify", shop, path)
    assert (code, known["verified"], known["lower_bound"], known["value"]) == (0, True, value, value)
    code, known = run("verify", shop, altered(path, lower_bound=value + 1, sequence=None))
    assert (code, known["verified"], known["lower_bound"]) == (1, False, None)
