"""Whatever a release has stored opens whole, and its searches go on."""

import pickle
import shutil
from operator import itemgetter

import pytest

import fsjax
import reference
import reference_timing
from release.observe import RELEASES, content, differences, join_checkpoint, load_json, open_file, split_checkpoint

FILES = [
    pytest.param(release / name, pinned, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, pinned in load_json(release / "contents.json").items()
]
# What the first release's checkpoints have in common, and so do not state.
USUAL = {"shop": "shop.json", "prefix": [], "bound": "machine"}


def checkpoints(on_their_device):
    """Each on the host, and those that a device wrote there too."""
    return [
        pytest.param(
            release / f"{name}.checkpoint",
            USUAL | pinned | {"frontier": frontier},
            id=f"{release.name}-{name}-on-{frontier}",
            marks=[pytest.mark.thorough] if frontier == "device" else [],
        )
        for release in RELEASES
        for name, pinned in load_json(release / "checkpoints.json").items()
        for frontier in sorted({"host", pinned["frontier"] if on_their_device else "host"})
    ]


@pytest.mark.parametrize(("path", "pinned"), FILES)
def test_a_file_opens_with_all_its_content(path, pinned):
    assert differences(pinned, content(open_file(path))) == []


@pytest.mark.parametrize("name", ["instance.json", "instance_fresh.pickle", "instance_solved.pickle"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_stored_instance_still_works(release, name):
    instance, names = open_file(release / name), load_json(release / "names.json")
    fresh = fsjax.Instance.from_dict(load_json(release / "instance.json"))
    assert instance == fresh == instance.replace() == pickle.loads(pickle.dumps(instance))
    assert hash(instance) == hash(fresh)
    for objective, value in names["objectives"].items():
        timetable = fsjax.schedule(instance, names["order"], objective)
        assert timetable.value == value
        assert timetable.critical_path == fsjax.schedule(fresh, names["order"], objective).critical_path
    assert fsjax.evaluate(instance, names["order"]) == names["objectives"]["makespan"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_stored_options_still_steer_a_search(release):
    options, shop = open_file(release / "options.pickle"), fsjax.read(release / "shop.json")
    assert fsjax.solve(shop, "flowtime", time_limit=0, options=options).status == "feasible"


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_sweep_skips_the_runs_of_a_stored_table(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    runs = {"methods": ["neh", "edd"], "parameters": {"starts": [2]}, "seeds": [3]}
    table = fsjax.sweep(["instance.json", "ta001"], **runs, output="sweep.csv")
    pinned = load_json(release / "contents.json")["sweep.csv"]["rows"]
    by_run = itemgetter("instance", "method")
    assert differences(sorted(pinned, key=by_run), sorted(table.rows, key=by_run)) == []


def stored_value(header, pinned):
    """After a prefix, the file's own values and jobs are those of the other jobs alone."""
    return pinned.get("value", header["upper"])


def resume(path, pinned, data, folder, **arguments):
    """Without a first pass, only the open nodes of `data` can lead to a better sequence."""
    (copy := folder / path.name).write_bytes(data)
    options = fsjax.Options(bound=pinned["bound"], first_pass_width=0, frontier=pinned["frontier"])
    shop, arguments = fsjax.read(path.parent / pinned["shop"]), arguments | {"prefix": pinned["prefix"] or None}
    result = fsjax.solve(
        shop, pinned["objective"], method="branch-and-bound", checkpoint=copy, options=options, **arguments
    )
    assert result.resumed
    return result


@pytest.mark.parametrize(("path", "pinned"), checkpoints(on_their_device=False))
def test_a_checkpoint_gives_back_where_the_search_stood(path, pinned, tmp_path, monkeypatch):
    # A run with a time limit would offer a constructed sequence, which can beat the file's.
    monkeypatch.setattr("fsjax._solving.solve.can_construct", lambda task: False)
    header, _ = split_checkpoint(path.read_bytes())
    result = resume(path, pinned, path.read_bytes(), tmp_path, time_limit=0)
    assert (result.status, result.value, result.nodes) == ("feasible", stored_value(header, pinned), header["nodes"])
    others = sorted(set(result.sequence.tolist()) - set(pinned["prefix"]))
    assert result.sequence.tolist() == [*pinned["prefix"], *(others[job] for job in header["sequence"])]
    assert header["lower"] <= result.lower_bound <= pinned["optimum"]
    # What this version saved in its place has lost nothing.
    assert resume(path, pinned, (tmp_path / path.name).read_bytes(), tmp_path).value == pinned["optimum"]


@pytest.mark.parametrize(("path", "pinned"), checkpoints(on_their_device=True))
def test_a_checkpoint_resumes_to_the_optimum(path, pinned, tmp_path):
    header, _ = split_checkpoint(path.read_bytes())
    result = resume(path, pinned, path.read_bytes(), tmp_path)
    assert (result.status, result.value, result.lower_bound) == ("optimal", pinned["optimum"], pinned["optimum"])
    assert result.value < stored_value(header, pinned) and result.nodes > header["nodes"]
    shop, objective = load_json(path.parent / pinned["shop"]), pinned["objective"]
    if objective == "earliness-tardiness":
        # Its enumeration takes a programme for each sequence, so only `pin.py` does it.
        assert reference_timing.value(shop, result.sequence.tolist()) == result.value
    else:
        assert reference.best_completions(shop, objective)[*pinned["prefix"]] == result.value


@pytest.mark.parametrize(("path", "pinned"), checkpoints(on_their_device=True))
def test_a_resumed_search_goes_below_the_open_nodes_and_nowhere_else(path, pinned, tmp_path):
    """Given one block alone, it finds what enumeration found there. A new start would always find the optimum."""
    header, blocks = split_checkpoint(path.read_bytes())
    assert join_checkpoint(header, blocks) == path.read_bytes()
    expected = [min(best, stored_value(header, pinned)) for best in pinned["best_by_block"]]
    assert min(expected) == pinned["optimum"] < max(expected)
    assert [resume(path, pinned, join_checkpoint(header, [block]), tmp_path).value for block in blocks] == expected
