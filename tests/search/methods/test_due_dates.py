"""The three objectives with due dates: timing, bounds, the search, the MILP and the paper's heuristics."""

from functools import cache
from itertools import permutations, product

import highspy
import numpy as np
import pytest

import fsjax
import reference
import reference_timing
from commands import fsjax_command, fsjax_json
from fsjax import Options
from instances import CASES, EVERYTHING, draw, mostly_thorough, sequences, with_due_dates
from proofs import BARE

OFF_TIME = "earliness-tardiness"
# One mix for each way in which a delay can spread.
MIXES = {
    "plain": ((), {}),
    "uncoupled": (("weights", "setup", "removal", "min_lag", "release", "available"), {"blocking": ["RSb", "none"]}),
    "rigid": (("exact", "weights", "setup", "removal", "release", "available"), {"blocking": ["RCb", "none"]}),
    "coupled": (EVERYTHING, {"blocking": ["none", "RCb*"]}),
}
each_mix = pytest.mark.parametrize("mix", mostly_thorough(MIXES, 2, 3))


def quick_pairs(*quick):
    """Each mix with each objective, of which `make test` runs only these."""
    pairs = product(MIXES, ["tardiness", "max-lateness", OFF_TIME])
    return [pytest.param(*pair, marks=() if pair in quick else pytest.mark.thorough) for pair in pairs]


def shop(mix, seed, n=5):
    return with_due_dates(draw(seed, n, 3, *MIXES[mix], top=20), seed)


@cache
def best_completions(mix, seed, objective):
    data = shop(mix, seed)
    return (
        reference_timing.best_completions(data)
        if objective == OFF_TIME
        else reference.best_completions(data, objective)
    )


@pytest.mark.parametrize(
    "case", mostly_thorough([case for case in CASES if "due" in case["instance"]], 0), ids=lambda case: case["name"]
)
def test_cases(case):
    instance = fsjax.Instance(**case["instance"])
    for objective in case["optima"].keys() - {"makespan", "completion", "flowtime"}:
        assert fsjax.evaluate(instance, [case["sequence"]], objective).tolist() == [case["values"][objective]]
        for method in ("auto", "branch-and-bound"):
            result = fsjax.solve(instance, objective, method=method)
            assert (result.status, result.value) == ("optimal", case["optima"][objective])


@pytest.mark.parametrize("blocking", ["none", "RSb", "RCb*"])
def test_the_reference_finds_the_best_of_all_timings(blocking):
    """Each job's last operation is held back by every amount in turn, as if by a release date."""
    for seed in range(8):
        data = with_due_dates(draw(seed, 3, 2, EVERYTHING, {"blocking": blocking}, top=2), seed)
        earliest, values = reference.run(data, range(3))[0], []
        waits = range(max(0, *(data["due"][job] - earliest[job][-1] for job in range(3))) + 1)
        for wait in product(waits, repeat=3):
            release = [[data["release"][job][0], earliest[job][-1] + wait[job]] for job in range(3)]
            values.append(reference.value(data | {"release": release}, range(3), OFF_TIME))
        assert reference_timing.value(data, range(3)) == min(values)


@pytest.mark.parametrize("mix", MIXES)
def test_the_reference_is_exact_beyond_floats(mix):
    factor = 10**17 + 1

    def scaled(times):
        return list(map(scaled, times)) if isinstance(times, list) else times and times * factor

    for seed in range(6):
        data = shop(mix, seed, 9)
        large = data | {key: scaled(data[key]) for key in data.keys() - {"weights", "blocking"}}
        assert reference_timing.value(large, range(9)) == factor * reference_timing.value(data, range(9))


@each_mix
def test_the_kernel_and_the_schedule_agree_with_the_reference(mix):
    for seed in range(6):
        data, orders = shop(mix, seed, 9), sequences(seed, 6, 9).tolist()
        instance, expected = fsjax.Instance(**data), [reference_timing.value(data, order) for order in orders]
        assert fsjax.evaluate(instance, orders, OFF_TIME).tolist() == expected
        for order, value in zip(orders, expected, strict=True):
            schedule = fsjax.schedule(instance, order, OFF_TIME)
            assert min(reference_timing.inequalities(data, order, schedule.start, 1)) >= 0
            assert reference.cost(data, dict(enumerate(schedule.end[:, -1])), OFF_TIME) == schedule.value == value
            assert schedule.inserted_idle.any() == (schedule.start != fsjax.schedule(instance, order).start).any()


@pytest.mark.parametrize(
    ("mix", "objective"), quick_pairs(("rigid", "tardiness"), ("rigid", OFF_TIME), ("coupled", OFF_TIME))
)
def test_the_search_the_milp_and_enumeration_agree(mix, objective):
    for seed in range(4):
        instance, best = fsjax.Instance(**shop(mix, seed)), best_completions(mix, seed, objective)[()]
        for method in ("branch-and-bound", "milp"):
            result = fsjax.solve(instance, objective, method=method, options=BARE)
            assert (result.status, result.value, result.lower_bound) == ("optimal", best, best)


@pytest.mark.parametrize("mix", ["plain", "uncoupled", "rigid"])
@pytest.mark.thorough
def test_dominance_and_bounds_keep_the_optimum_of_all_timed_sequences(mix):
    """The kernel that times them all is itself checked above."""
    orders = np.array(list(permutations(range(7))))
    for seed in range(30):
        instance = fsjax.Instance(**shop(mix, seed, 7))
        best = fsjax.evaluate(instance, orders, OFF_TIME).min()
        assert fsjax.solve(instance, OFF_TIME, method="branch-and-bound", options=BARE).value == best


@pytest.mark.parametrize(("mix", "objective"), quick_pairs(("rigid", "max-lateness"), ("rigid", OFF_TIME)))
def test_no_bound_passes_the_best_completion_of_any_prefix(mix, objective):
    names = ["machine"] if objective == "max-lateness" else ["machine", "maxplus-joint"]
    names += {"plain": ["hamdi-loukil"], "rigid": ["subset-tour"]}.get(mix, []) * (objective != "max-lateness")
    for seed in range(4):
        instance, best = fsjax.Instance(**shop(mix, seed)), best_completions(mix, seed, objective)
        for name, step in [*((name, 1) for name in names), ("lp", 40)]:
            bounds = fsjax.lower_bound(instance, list(best)[::step], objective, bound=name)
            assert (bounds <= list(best.values())[::step]).all(), name


@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "flowtime"], 1))
def test_the_milp_serves_the_other_objectives(objective):
    data = shop("coupled", 1)
    result = fsjax.solve(fsjax.Instance(**data), objective, method="milp")
    assert (result.status, result.value) == ("optimal", reference.optimum(data, objective))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_milp_has_the_same_optimum(suffix, tmp_path):
    fsjax.write_milp(fsjax.Instance(**shop("rigid", 0)), tmp_path / f"model.{suffix}", OFF_TIME)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert round(highs.getObjectiveValue()) == best_completions("rigid", 0, OFF_TIME)[()]


def test_earliest_starts_are_an_option():
    for seed in range(6):
        data = shop("rigid", seed)
        result = fsjax.solve(fsjax.Instance(**data), OFF_TIME, earliest_start=True, options=BARE)
        assert (result.status, result.value) == ("optimal", reference.optimum(data, OFF_TIME))
        assert result.schedule.value == result.value and not result.schedule.inserted_idle.any()


@pytest.mark.parametrize("method", ["edd", "sspt"])
def test_the_papers_heuristics_take_its_steps(method):
    instance = fsjax.generate("hamdi-loukil", jobs=12, due_range=0.75)
    data, keys = instance.to_dict(), instance.processing.sum(axis=1) + instance.min_lag.sum(axis=1)
    order = np.argsort(instance.due if method == "edd" else keys, kind="stable").tolist()
    for i in range(11):
        other = [*order[:i], order[i + 1], order[i], *order[i + 2 :]]
        order = min(order, other, key=lambda each: reference.value(data, each, OFF_TIME))
    result = fsjax.solve(instance, OFF_TIME, method=method, earliest_start=True)
    assert (result.sequence.tolist(), result.value) == (order, reference.value(data, order, OFF_TIME))


@pytest.mark.parametrize("objective", ["max-lateness", OFF_TIME])
@pytest.mark.thorough
def test_heuristics_find_small_optima(objective):
    instance, best = fsjax.Instance(**shop("rigid", 1)), best_completions("rigid", 1, objective)[()]
    for method in ("iterated-greedy", "beam"):
        assert fsjax.solve(instance, objective, method=method, options=Options(iterations=20)).value == best
    rows = fsjax.sweep([instance, fsjax.Instance(**shop("rigid", 2))], objective, methods="neh").rows
    assert rows[0]["value"] == fsjax.solve(instance, objective, method="neh").value >= best


def test_lb2_can_exceed_the_optimum():
    """Idle time lets both jobs end on their due dates, but LB2 can only delay them together."""
    instance = fsjax.Instance([[1, 1], [1, 1]], max_lag=0, due=[10, 20])
    assert (fsjax.solve(instance, OFF_TIME).value, fsjax.estimate_earliness_tardiness(instance)) == (0, 9)


def test_the_tardiness_half_of_lb2_is_the_papers_formula():
    instance = fsjax.generate("hamdi-loukil", tardiness=0.6)
    heads = [0, *(instance.processing[:, :-1] + instance.min_lag).min(axis=0).cumsum()]
    ends = (np.sort(instance.processing, axis=0).cumsum(axis=0) + heads).max(axis=1)
    expected = np.maximum(ends - np.sort(instance.due), 0).sum()
    assert fsjax.lower_bound(instance, objective="tardiness", bound="hamdi-loukil") == expected > 0
    with pytest.raises(ValueError, match="does not support unequal weights"):
        fsjax.lower_bound(instance.replace(weights=range(10)), objective="tardiness", bound="hamdi-loukil")


@pytest.mark.thorough
def test_the_command_line_labels_the_estimate_and_says_how_to_add_due_dates(tmp_path):
    (tmp_path / "shop.json").write_text('{"processing": [[1, 1], [1, 1]], "due": [10, 20]}')
    printed = fsjax_json("bound", tmp_path / "shop.json", "--objective", OFF_TIME)
    assert (printed["value"], printed["estimates"]) == (0, {"LB2": 9})
    done = fsjax_command("solve", "ta001", "--objective", "tardiness")
    assert done.returncode == 2 and 'the key "due"' in done.stderr
