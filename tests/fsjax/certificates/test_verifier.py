"""The verifier says yes to what is true, and no to all else. Nothing here compiles a kernel."""

import ast
import json
import random
import subprocess
import sys
import zipfile
from itertools import compress, permutations
from pathlib import Path

import numpy as np
import pytest

import fsjax
import reference
from forgery import altered, claim_of
from fsjax._certificates import verifier
from instances import draw, with_due_dates

FEATURES = "weights setup removal min_lag max_lag release available changeover first_changeover"
SMALL = fsjax.Instance([[5, 9, 9], [7, 9, 2], [2, 4, 7], [4, 6, 2], [4, 2, 7]])


def any_line(seed, most_jobs=5):
    """A shop with a random mix of all that certificates cover, and an objective."""
    rng = random.Random(seed)
    n, m = rng.randint(1 if seed % 20 == 0 else 3, most_jobs), rng.randint(1, 4)
    features = [name for name in FEATURES.split() if rng.random() < 0.35]
    features = [name for name in features if name != "first_changeover" or "changeover" in features]
    features = ["families" if name == "changeover" and seed % 3 == 0 else name for name in features]
    fixed = {"blocking": rng.choices(list(verifier.BLOCKING), k=m - 1)} if rng.random() < 0.3 else {}
    return with_due_dates(draw(seed, n, m, features, fixed), seed), rng.choice(verifier.OBJECTIVES)


@pytest.fixture
def proof(tmp_path):
    fsjax.solve(SMALL, "flowtime", certificate=tmp_path / "proof.cert")
    return tmp_path / "proof.cert"


@pytest.mark.parametrize("seeds", [range(200), pytest.param(range(200, 3000), marks=pytest.mark.thorough)], ids=str)
def test_the_optimum_is_verified_and_one_more_is_rejected(seeds, tmp_path):
    for seed in seeds:
        (data, objective), path = any_line(seed), tmp_path / "proof.cert"
        instance, optimum = fsjax.Instance(**data), reference.optimum(data, objective)
        fsjax.solve(instance, objective, certificate=path)
        known = fsjax.verify(instance, path)
        assert (known.verified, known.optimal, known.lower_bound, known.value) == (True, True, optimum, optimum), seed
        known = fsjax.verify(instance, altered(path, lower_bound=optimum + 1, sequence=None))
        assert (known.verified, known.lower_bound) == (False, None) and "claim is false" in known.reason, seed


def random_pool(shop, rng):
    """Hints that pass the verifier's checks, with the prices of a subgradient ascent left to the caller."""
    unit = int(rng.integers(1, 3)) if shop.is_summed else 1
    sizes, size = shop.weights // unit, shop.m + 1
    width = int(rng.integers(1, 4 if (sizes == 1).all() else 3))
    tiers = np.arange(1, sizes.sum() + 1)
    totals = 4 * (-(-tiers // max(width - 1, 1)) if shop.is_summed else tiers % 2 if width == 3 else tiers**0)
    # Flows that stay near one machine make a strong cut, which leaves a wrong argument no room.
    flows = np.array([[rng.multinomial(total, odds) for total in totals] for odds in rng.dirichlet([0.2] * size, 6)])
    fields = {"width": width, "unit": unit, "bits": 2, "order": rng.permutation(size).tolist()}
    arrays = {
        "flows": flows.reshape(6, -1, size).swapaxes(0, 1).astype(int),
        "prices": rng.integers(-9, 999, (6, shop.n)),
    }
    return fields | arrays | {"depths": [0, shop.n - 1]}


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 1500), marks=pytest.mark.thorough)], ids=str)
def test_no_flows_and_prices_bound_a_prefix_above_its_best_sequence(seeds):
    """The prices are moved one at a time to wherever they give the highest bound, as a forger would."""
    for seed in seeds:
        (data, objective), rng = any_line(seed), np.random.default_rng(seed)
        shop, best = verifier.Shop(data, objective), reference.best_completions(data, objective)
        hints, highest = random_pool(shop, rng), -1
        for _ in range(12):
            moved = hints["prices"] + rng.integers(-1, 2, shop.n) * rng.choice([3, 30, 300], (6, 1))
            if (bound := verifier.tree_for(shop, [hints | {"prices": moved}]).root_bound()) >= highest:
                hints["prices"], highest = moved, bound
        assert highest - shop.offset <= best[()], seed
        tree = verifier.tree_for(shop, [hints])
        nodes, prefix = tree.root, ()
        for depth, next_job in enumerate(rng.permutation(shop.n).tolist()):
            free, fronts, costs, bounds = tree.bounds(nodes, depth)
            assert all(bounds[job, 0] - shop.offset <= best[(*prefix, job)] for job in np.flatnonzero(free)), seed
            sets, prefix = nodes[0] ^ shop.bit[:, [next_job]], (*prefix, next_job)
            nodes = [sets, fronts[:, next_job], costs[next_job], np.array([next_job])]


def test_a_job_that_the_flow_passes_over_may_be_a_short_cut():
    changeover = [[0, 0, 0], [0, 0, 500], [0, 500, 0]]
    data = {"processing": [[1], [2], [3]], "weights": [0, 1, 1], "changeover": changeover}
    hints = {"width": 2, "unit": 1, "bits": 0, "order": [0, 1], "depths": [0, 2]}
    hints |= {"flows": np.array([[[0, 1]], [[0, 2]]]), "prices": np.array([[0, 0, 0]])}
    tree = verifier.tree_for(verifier.Shop(data, "completion"), [hints])
    assert 0 < tree.root_bound() <= tree.bounds(tree.root, 0)[3][1, 0] <= reference.optimum(data, "completion") == 8


def test_dominance_keeps_a_best_prefix_of_every_set():
    for seed in range(100):
        data, objective = any_line(seed)
        shop, best = verifier.Shop(data, objective), reference.best_completions(data, objective)
        tree, prefixes = verifier.Prefixes(shop, []), [()]
        nodes = tree.root
        for depth in range(shop.n - 1):
            free, fronts, costs, _ = tree.bounds(nodes, depth)
            job, parent = np.nonzero(free)
            prefixes = [(*prefixes[row], each) for row, each in zip(parent, job.tolist(), strict=True)]
            nodes = [nodes[0][:, parent] ^ shop.bit[:, job], fronts[:, job, parent], costs[job, parent], job]
            kept = {column.tobytes() for column in np.vstack(tree.thin(nodes)).T}
            is_kept = [column.tobytes() in kept for column in np.vstack(nodes).T]
            least = {frozenset(each): best[each] for each in sorted(compress(prefixes, is_kept), key=best.get)[::-1]}
            assert all(least[frozenset(each)] <= best[each] for each in prefixes), seed


@pytest.mark.parametrize(
    "key", ["processing", "weights", "due", "release", "setup", "removal", "min_lag", "max_lag", "family"]
)
def test_jobs_that_differ_in_anything_are_no_twins(key):
    data = {name: [[1, 1]] * 2 for name in ("processing", "release", "setup", "removal", "changeover")}
    data |= {name: [1, 1] for name in ("weights", "due", "family")} | {"min_lag": [[1]] * 2, "max_lag": [[2]] * 2}
    assert verifier.Shop(data, "tardiness").twins == [(0, 1)]
    assert verifier.Shop(data | {key: [data[key][0], np.subtract(data[key][0], 1).tolist()]}, "tardiness").twins == []


@pytest.mark.parametrize(
    ("fields", "objective", "kept"),
    [({}, "completion", 1), ({"release": [0, 0, 50]}, "completion", 2), ({"due": [0, 0, 50]}, "tardiness", 2)],
)
def test_an_earlier_front_makes_up_for_a_higher_cost_only_if_the_last_job_gains(fields, objective, kept):
    tree = verifier.Prefixes(verifier.Shop({"processing": [[1], [2], [3]]} | fields, objective), [])
    nodes = [tree.shop.bit[:, [2, 2]], np.array([[0, 0], [5, 20]]), np.array([10, 5]), np.array([0, 1])]
    assert len(tree.thin(nodes)[2]) == kept


def test_every_sequence_is_timed_as_by_the_reference():
    for seed in range(40):
        data, objective = any_line(seed, most_jobs=4)
        shop = verifier.Shop(data, objective)
        for sequence in map(list, permutations(range(shop.n))):
            assert shop.value(sequence) == reference.value(data, sequence, objective), seed


@pytest.mark.parametrize(
    ("arrays", "reason"),
    [
        (lambda name, array: array * 2, "too much flow"),
        (lambda name, array: array - 1, "negative"),
        (lambda name, array: array[::-1], "too much flow|not conserved"),
        (lambda name, array: array * (np.arange(len(array)) != 2).reshape(-1, *[1] * (array.ndim - 1)), "conserved"),
        (lambda name, array: array + 10**6 * name.startswith("prices"), "claim is false"),
        (lambda name, array: np.full(array.shape, 2**63 - 1) if name.startswith("prices") else array, "overflow"),
        (lambda name, array: np.full(array.shape, -(2**63)) if name.startswith("prices") else array, "overflow"),
        (lambda name, array: array.astype(np.int64) << 60 >> 60 << 59 & 2**62, "overflow|too much|claim is false"),
        (lambda name, array: array * np.nan, "type"),
        (lambda name, array: array[:-1], "shape"),
    ],
)
def test_altered_cuts_do_not_support_a_false_claim(proof, arrays, reason):
    forged = altered(proof, arrays, lower_bound=claim_of(proof)["lower_bound"] + 1, sequence=None)
    known = fsjax.verify(SMALL, forged)
    assert not known and any(each in known.reason for each in reason.split("|"))


@pytest.mark.parametrize(
    "change",
    [
        {"bits": 1},
        {"bits": 99},
        {"unit": 2},
        {"unit": 0},
        {"width": 3},
        {"width": True},
        {"order": [0, 1, 1, 2]},
        {"depths": [1, 4]},
        {"depths": [-1, 4]},
    ],
    ids=str,
)
def test_an_altered_pool_does_not_support_a_false_claim(proof, change):
    claim = claim_of(proof)
    cuts = [each | change for each in claim["cuts"]]
    assert not fsjax.verify(SMALL, altered(proof, cuts=cuts, lower_bound=claim["lower_bound"] + 1, sequence=None))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"lower_bound": 10**30, "sequence": None}, "claim is false"),
        ({"lower_bound": 10**6}, "its own sequence"),
        ({"sequence": [0, 0, 1, 2, 3]}, "no order"),
        ({"sequence": [-1, 0, 1, 2, 3]}, "no order"),
        ({"objective": "makespan"}, "its own sequence"),
        ({"objective": "late-jobs"}, "late-jobs"),
        ({"objective": "tardiness"}, "due dates"),
    ],
    ids=str,
)
def test_a_wrong_claim_is_rejected_with_its_reason(proof, fields, reason):
    assert reason in fsjax.verify(SMALL, altered(proof, **fields)).reason


def test_a_weaker_claim_holds_but_shows_no_optimum(proof):
    optimum = claim_of(proof)["lower_bound"]
    known = fsjax.verify(SMALL, altered(proof, lower_bound=optimum - 3, cuts=[]))
    assert str(known) == f"verified: no sequence has a flowtime below {optimum - 3}, and one has {optimum}"


def test_names_do_not_matter_and_data_does(proof):
    assert fsjax.verify(SMALL.replace(job_names=list("abcde"), name="x"), proof)
    assert "another instance" in fsjax.verify(SMALL.replace(max_lag=0), proof).reason


def test_a_damaged_file_is_refused(proof, tmp_path):
    whole, path, rng = proof.read_bytes(), tmp_path / "damaged.cert", random.Random(0)
    for content in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            fsjax.verify(SMALL, path)
    for fields in ({"format": 2}, {"lower_bound": "9"}, {"lower_bound": float("nan")}, {"cuts": [{}]}, {"cuts": 3}):
        with pytest.raises(ValueError, match="damaged"):
            fsjax.verify(SMALL, altered(proof, **fields))
    with pytest.raises(ValueError, match="allow_pickle"):
        fsjax.verify(SMALL, altered(proof, lambda name, array: array.astype(object)))
    for place in rng.sample(range(len(whole)), 100):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert fsjax.verify(SMALL, path).lower_bound == claim_of(proof)["lower_bound"]
        except ValueError as error:
            assert "damaged" in str(error)


def test_an_oversized_file_is_refused_before_it_is_unpacked(proof, monkeypatch):
    with zipfile.ZipFile(proof, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding.npy", bytes(10**6))
    monkeypatch.setattr(verifier, "MOST_BYTES", 10**6)
    with pytest.raises(ValueError, match="too large when unpacked"):
        fsjax.verify(SMALL, proof)


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_a_search_in_little_memory_gives_the_same_answers(objective, tmp_path, monkeypatch):
    instance, path = fsjax.Instance(**draw(1, 7, 4, top=99)), tmp_path / "proof.cert"
    optimum = fsjax.solve(instance, objective, certificate=path).value
    monkeypatch.setattr(verifier, "ENTRIES_AT_ONCE", 1)
    for memory in (0, 2**30):
        monkeypatch.setattr(verifier, "MEMORY", memory)
        assert fsjax.verify(instance, altered(path, cuts=[])).optimal
        assert not fsjax.verify(instance, altered(path, lower_bound=optimum + 1, sequence=None))


def test_the_verifier_runs_alone(tmp_path):
    source = Path(verifier.__file__).read_text()
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).split(".")[0] for node in imports}
    assert modules - sys.stdlib_module_names == {"numpy"}
    # As a person might write it: with decimals, one lag for all, and a job without a due date.
    data = {"processing": [[0.5, 9], [7, 0.25], [2, 4]], "min_lag": 1, "due": [3, None, 5.1], "weights": [1.5, 1, 2]}
    (tmp_path / "alone.py").write_text(source)
    (tmp_path / "shop.json").write_text(json.dumps(data))
    value = fsjax.solve(fsjax.Instance(**data), "tardiness", certificate=tmp_path / "proof.cert").value
    forged = altered(tmp_path / "proof.cert", lower_bound=round(value + 0.001, 3), sequence=None)

    def run(certificate):
        command = [sys.executable, "-E", "alone.py", "shop.json", certificate]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    done = run("proof.cert")
    assert (done.returncode, json.loads(done.stdout)["lower_bound"]) == (0, value)
    assert (run(forged).returncode, run("shop.json").returncode) == (1, 2)


def test_the_tutorials_certificate_holds():
    known = fsjax.verify(fsjax.read("ta001"), Path(__file__).parents[3] / "docs" / "ta001-flowtime.cert")
    assert str(known) == "verified: the least flowtime is 14033"
