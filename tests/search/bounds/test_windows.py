"""The bound "windows" under its three names, and the refutation of targets."""

from itertools import permutations, product

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax import Options, kernels
from fsjax._solving.checkpoint import Checkpoint
from fsjax._solving.problem import Problem
from fsjax_search.bounds.cuts.fitting import Fitter
from fsjax_search.bounds.cuts.pools import LevelPools
from fsjax_search.bounds.cuts.window_arcs import arc_lengths
from fsjax_search.bounds.cuts.window_tables import shop_of, windows_of
from fsjax_search.engine.refutation import Refutation
from fsjax_search.heuristics.annealing import Annealing
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent
from fsjax_search.searches.rising_bound import RisingBound
from instances import draw, mostly_thorough, of_mix, with_due_dates
from proofs import check_optimal, policy_for

TWENTY = fsjax.read("ta001")
# The first shares its ascent's kernels with the test of a caller's jit.
REFITS = [
    ("release alone", "flowtime", 3),
    ("families", "makespan", 2),
    *product(["release alone", "weights and availability", "skips and the rest"], ["flowtime", "tardiness"], [1, 2]),
    *product(["buffers and the rest", "everything", "no-wait changeovers", "buffers alone"], ["makespan"], [1, 2, 3]),
    *product(["changeovers alone", "blocking alone", "skips alone"], ["tardiness"], [3]),
]


def padded_prefixes(best, n):
    return np.array([[*prefix, *[-1] * (n - len(prefix))] for prefix in best])


def test_the_root_comes_near_its_linear_programme():
    # The programme's value is 4.4 % below the optimum of 14033.
    assert 0.954 * 14033 < fsjax.lower_bound(TWENTY, objective="flowtime", bound="positions") < 0.957 * 14033


@pytest.mark.thorough
def test_rounded_weights_lose_little():
    data = draw(1, 6, 4, top=99) | {"weights": [1009, 2003, 503, 3001, 7, 1499]}
    best, instance = reference.best_completions(data, "completion"), fsjax.Instance(**data)
    bounds = fsjax.lower_bound(instance, padded_prefixes(best, 6), "completion", bound="positions")
    assert (bounds <= list(best.values())).all()
    assert bounds[-1] > 0.8 * best[()]
    check_optimal(data, "completion", options=Options(bound="positions", first_pass_width=0))


@pytest.mark.parametrize("width", mostly_thorough([2, 1, 3], 0))
def test_the_kernel_in_a_callers_jit_and_lower_bound_are_valid_and_close(width):
    data = of_mix("release alone", 2)[1]
    instance, best = fsjax.Instance(**data), reference.best_completions(data, "flowtime")
    prefixes = [prefix for prefix in best if len(prefix) == 2] + [()]
    rows, runs = padded_prefixes(prefixes, 2), [reference.run(data, prefix) for prefix in prefixes]
    free = np.array([[job not in prefix for job in range(6)] for prefix in prefixes])
    cuts = kernels.window_cuts(instance, rows, "flowtime", window=width)
    to_go = jax.jit(jax.vmap(kernels.window_bound, (None, 0, 0, 0)))(
        cuts, np.array([run[2] for run in runs]), free, rows[:, 1]
    )
    optima = np.array([best[prefix] for prefix in prefixes])
    for bounds in (
        to_go + np.array([reference.cost(data, run[1], "flowtime") for run in runs]),
        fsjax.lower_bound(instance, rows, "flowtime", window=width),
    ):
        assert (bounds <= optima).all()
        assert bounds.sum() > 0.8 * optima.sum()
    with pytest.raises(ValueError, match=r"fronts must be \[..., 4\]" if width == 1 else "use window_bound"):
        kernels.position_bound(cuts, np.zeros(3, int), free)


# A job without weight makes the windows drop the buffers, and so do more places than machines.
DROPPED_BUFFERS = [{"buffer": [1], "weights": [1, 1, 1, 1, 0]}, {"buffer": [3], "available": [0, 90]}]
HELD_UP = {"processing": [[3, 19], [2, 9], [2, 16], [8, 16], [7, 26]], "min_lag": [[0], [0], [29], [0], [23]]}


@pytest.mark.parametrize("changes", DROPPED_BUFFERS)
def test_arcs_hold_after_a_job_that_waited_for_a_buffer_which_the_windows_drop(changes):
    data = HELD_UP | changes
    task = Problem(fsjax.Instance(**data), "completion").task()
    shop = shop_of(task, 2)
    assert not any(shop.buffers)
    [arcs] = arc_lengths(shop, 2, [0, 1], task.host_shop.buffers)
    for order in permutations(range(5)):
        (_, _, front), (_, ends, after) = (reference.run(data, order[:length]) for length in (4, 5))
        reached = np.array(front[:2])[:, None] + arcs[:, :, order[4], order[3]]
        assert (reached <= [*after[:2], ends[order[4]]]).all()


@pytest.mark.thorough
def test_a_buffer_that_the_windows_drop_lifts_no_bound_above_the_best():
    data = HELD_UP | DROPPED_BUFFERS[0]
    best = reference.best_completions(data, "completion")
    assert (fsjax.lower_bound(fsjax.Instance(**data), list(best), "completion", window=2) <= list(best.values())).all()


@pytest.mark.parametrize(("width", "blocking"), list(product([2, 3], ["none", "RCb"])))
def test_flow_passes_each_place_of_a_long_buffer(width, blocking):
    data = draw(0, 6, 3, fixed={"buffer": [None, 3], "blocking": [blocking, "none"]}, top=20)
    task = Problem(fsjax.Instance(**data), "completion").task()
    assert windows_of(task, width).passing.shape == (6, 6)


@pytest.mark.thorough
def test_each_width_raises_the_root():
    bounds = [fsjax.lower_bound(TWENTY, objective="flowtime", window=width) for width in (1, 2, 3)]
    assert 13380 < bounds[0] < 13680 < bounds[1] < 13800 < bounds[2] < 14033
    assert 0.95 * 1567 < fsjax.lower_bound(fsjax.read("ta001-sdst50"), bound="pairs") <= 1567


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"window": 4}, "window must be 1, 2 or 3"),
        ({}, {"window": 2, "bound": "machine"}, "does not apply to 'machine'"),
        ({"weights": np.arange(1, 21)}, {"window": 3}, "windows of three jobs need equal weights"),
    ],
)
def test_a_width_that_cannot_be_had_is_refused(changes, arguments, message):
    with pytest.raises(ValueError, match=message):
        fsjax.lower_bound(TWENTY.replace(**changes), objective="flowtime", **arguments)


def test_a_makespan_takes_windows_only_where_jobs_depend_on_their_neighbours():
    def name(**changes):
        return policy_for(TWENTY.replace(**changes)).bound.rule.name

    assert {name(blocking="RSb"), name(buffer=1), name(changeover=1 - np.eye(20))} == {"windows"}
    assert {name(), name(min_lag=5), name(blocking=["RSb", "none", "none", "none"])} == {"machine"}


@pytest.mark.parametrize(("nodes", "seconds", "width"), [(1e5, None, 1), (1e8, None, 2), (1e12, None, 3), (1e12, 5, 1)])
def test_the_windows_widen_with_the_proof_as_far_as_the_time_allows(nodes, seconds, width):
    policy = policy_for(fsjax.read("ta031"), "flowtime", clock=Clock(seconds))
    policy._widen_if_it_pays(nodes)
    assert policy.bound.width == width


def test_a_proof_keeps_its_cuts_when_it_widens_and_when_it_resumes(tmp_path, monkeypatch):
    data, path, restored = of_mix("release alone", 2)[1], tmp_path / "proof", []
    instance, best, restore = fsjax.Instance(**data), reference.optimum(data, "flowtime"), Fitter.restored
    monkeypatch.setattr(LevelPools, "_rounds", lambda self, num_parents: 1)
    monkeypatch.setattr(Fitter, "restored", lambda *arguments: restored.append(restore(*arguments)) or restored[-1])
    problem, options = Problem(instance, "flowtime"), Options(bound="windows", first_pass_width=0)
    saved = Checkpoint(path, 60, problem)
    policy = policy_for(instance, "flowtime", options=options, proof=saved.proof)
    policy.proof.search(nodes=1)
    policy._widen_if_it_pays(1e20)
    policy.proof.search(nodes=1)
    saved.save(policy.run.incumbent)
    assert [(cuts.depth, cuts.width) for cuts in saved.proof.cuts()] == [(0, 3), (1, 1), (2, 3)]
    assert path.read_bytes().startswith(b"fsjax checkpoint 2")
    assert policy.run.incumbent.outlook[:2] == (2, 30)
    check_optimal(data, "flowtime", best, options=options, checkpoint=path)
    assert restored[-1].cuts.constants.shape[:2] == (policy.run.task.shop.num_jobs + 1,) * 2


def run_and_tree(upper=UNBOUNDED):
    policy = policy_for(TWENTY, "flowtime", options=Options(bound="positions"), incumbent=Incumbent(upper))
    return policy.run, policy.proof.tree


def test_a_refutation_lowers_a_target_that_is_too_bold():
    bounds = []
    for width in (30, 1000):
        run, tree = run_and_tree()
        Refutation(tree, run.incumbent, run.clock, memory=2**30, width=width, target=15000).search()
        bounds.append(run.incumbent.lower)
    assert 13400 < bounds[0] < bounds[1] < 14033


def test_rising_targets_end_at_the_optimum():
    (run, tree), bounds = run_and_tree(14040), []
    rising = RisingBound(run, tree, depth_first=False)
    while not run.incumbent.proven and rising.can_use(np.inf):
        rising.search(np.inf)
        bounds.append(run.incumbent.lower)
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 2
    assert run.incumbent.lower == run.incumbent.upper == 14033


def test_annealing_improves_a_tardy_start():
    data = with_due_dates(draw(0, 6, 4, top=99), 0)
    run, best = policy_for(fsjax.Instance(**data), "tardiness").own_run, reference.optimum(data, "tardiness")
    run.incumbent.raise_bound(best)
    run.incumbent.offer(reference.value(data, range(6), "tardiness"), np.arange(6))
    assert not run.incumbent.proven
    Annealing(run).search(60)
    assert reference.value(data, run.incumbent.solution.tolist(), "tardiness") == best


@pytest.mark.parametrize("case", mostly_thorough(REFITS, 0, 1), ids=lambda case: "-".join(map(str, case)))
def test_a_search_that_fits_every_level_finds_the_optimum(case, monkeypatch):
    """A fitted pool holds only from its own level on. Just above the optimum, a bound that is too high loses it."""
    (mix, objective, width), tops, fitted = case, set(), Fitter.fitted

    def spy(fitter, pool, sample, top, rounds):
        tops.add(top)
        return fitted(fitter, pool, sample, top, rounds)

    monkeypatch.setattr(Fitter, "fitted", spy)
    monkeypatch.setattr(LevelPools, "_rounds", lambda self, num_parents: 1)
    options = Options(window=width, first_pass_width=0)
    for seed, data in enumerate(of_mix(mix, 4)):
        data = with_due_dates(data, seed) if objective == "tardiness" else data
        best = reference.optimum(data, objective)
        for upper_bound in (None, best + 1):
            check_optimal(data, objective, best, upper_bound=upper_bound, options=options)
    assert len(tops) >= 4
