"""Every declared pair of a rule with a feature or an objective, against enumeration.

A rule's *fullest* instances have all the features that it declares at once. `make test` gives each rule one of those,
under one objective. `make test-all` takes every objective, a second instance, and each feature alone.
"""

import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import fsjax
import reference
import reference_flexible
from fsjax import Options
from fsjax._solving.problem import Problem
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES, Objective
from fsjax_kernels.model.rules import JOB_MATRICES, OF_A_FLOOR, Feature
from fsjax_search.bounds.table import BOUNDS
from fsjax_search.engine.tree_search import TreeSearch
from fsjax_search.heuristics.on_host import enumerate_sequences, values
from fsjax_search.trees.host_forward_tree import HostForwardTree
from fsjax_search.trees.host_tree import HostTree
from instances import best_completions, goal_arguments, possible, sequences, with_features
from proofs import policy_for

MANUAL = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "rules.py"))
# Those of a floor have their own reference, in `search/floor`.
RULES = [rule for rule in MANUAL["declared_rules"]() if not rule.kind.startswith(MANUAL["FLOOR"])]
# The first has two identical jobs, and families. The other has a matrix of changeovers for each machine.
QUICK_SEED, OTHER_SEED = 3, 1
ROTATION = "tardiness", "makespan", "flowtime", "late-jobs", "max-lateness"


@cache
def enumerated(features, objective, seed):
    """An instance's data, and the best value that each of its prefixes leads to."""
    data = with_features(features, seed)
    return data, best_completions(data, objective)


class Case:
    def __init__(self, features, objective, seed):
        self.data, self.best = enumerated(features, objective, seed)
        self.instance = fsjax.Instance(**self.data)
        self.goal = goal_arguments(objective)

    def solve(self, method, time_limit=None, **options):
        result = fsjax.solve(
            self.instance, **self.goal, method=method, time_limit=time_limit, options=Options(**options)
        )
        assert result.lower_bound <= self.best[()] <= result.value == self.best[tuple(result.sequence)]
        return result

    def prove(self, **options):
        """Without the first pass, which on a small instance is a proof by itself."""
        result = self.solve("branch-and-bound", first_pass_width=0, **options)
        assert result.status == "optimal"
        return result


def check_bound(rule, case):
    if rule.name == "before any search":
        return case.solve("sspt", time_limit=0)
    # A programme for each prefix takes milliseconds.
    prefixes = list(case.best)[:: 23 if "lp" in rule.name else 1]
    bounds = fsjax.lower_bound(case.instance, [(), *prefixes], **case.goal, bound=rule.name)
    assert (bounds <= [case.best[prefix] for prefix in [(), *prefixes]]).all()


def check_method(rule, case):
    # With the default options "auto" would only enumerate, which is a rule of its own.
    options = {"iterated-greedy": {"iterations": 2}, "auto": {"first_pass_width": 2}}.get(rule.name, {})
    result = case.solve(rule.name, **options)
    assert result.status == "optimal" or rule.name not in ("auto", "branch-and-bound", "beam", "milp")


def check_prefixes(rule, case):
    """With the weakest bound, the pruning rules decide the most."""
    case.prove(bound="trivial")


def check_fast_insertion(rule, case):
    order = []
    for job in np.argsort(-np.sum(case.data["processing"], axis=1), kind="stable").tolist():
        places = [[*order[:place], job, *order[place:]] for place in range(len(order) + 1)]
        order = min(places, key=lambda each: reference.value(case.data, each, "makespan"))
    assert case.solve("neh").sequence.tolist() == order


def check_construction(rule, case):
    goal, methods = OBJECTIVES[case.goal["objective"]], ["liu-reeves"]
    methods = ["neh"] if goal.name == "makespan" else methods + ["edd", "sspt"] * goal.due_dates
    at_once = case.solve("auto", time_limit=0).value
    assert at_once <= min(case.solve(method, starts=1).value for method in methods)


def check_single_tour(rule, case):
    # Two identical jobs are too few to turn the search to prefixes.
    assert case.prove().nodes == 0


def check_enumeration(rule, case):
    run = policy_for(case.instance, **case.goal).own_run
    enumerate_sequences(run)
    assert run.incumbent.lower == case.best[tuple(run.incumbent.solution)] == case.best[()]


def check_host_tree(rule, case):
    run = policy_for(case.instance, **case.goal).own_run
    TreeSearch(HostTree(run.task), run.incumbent, run.clock, memory=run.task.memory).search()
    assert run.incumbent.lower == case.best[tuple(run.incumbent.solution)] == case.best[()]


def check_host_prefixes(rule, case):
    assert isinstance(policy_for(case.instance, **case.goal).proof.tree, HostForwardTree)
    case.prove()


def check_spare_machines(rule, case):
    task, orders = Problem(case.instance, **case.goal).task(), sequences(0, 100, case.instance.num_jobs)
    padded = task.in_size(8, spare_machines=True)
    assert padded.shop.num_machines == (5 if Feature.INEXACT_LAGS in task.features else task.shop.num_machines)
    assert values(padded, orders).tolist() == [case.best[tuple(order)] for order in orders]


SEARCHES = {
    "bound": check_bound,
    "method": check_method,
    "prefixes": check_prefixes,
    "dominance": check_prefixes,
    "identical jobs": check_prefixes,
    "raised fronts": check_prefixes,
    "late jobs last": check_prefixes,
    "enumeration": check_enumeration,
    "spare machines": check_spare_machines,
    "two ends without compiling": check_host_tree,
    "prefixes without compiling": check_host_prefixes,
    "two ends": lambda rule, case: case.prove(bound="machine"),
    "reversal": lambda rule, case: case.prove(bound="machine"),
    "on the device": lambda rule, case: case.prove(bound="trivial", frontier="device"),
    "single tour": check_single_tour,
    "construction within a time limit": check_construction,
    "fast insertion": check_fast_insertion,
}


def check_writer(rule, data, folder):
    instance = fsjax.Instance(**data)
    assert fsjax.write(instance, folder / f"shop{rule.name}") == []
    assert fsjax.read(folder / f"shop{rule.name}").replace(name=None) == instance


def check_flexible(rule, data, folder):
    precedences = [[(0, 1), (1, 2), (2, 3), (2, 4)], [(4, 3), (3, 2), (2, 1), (2, 0)], [(0, 2), (2, 4), (4, 1), (4, 3)]]
    worst = fsjax.flexible.worst_case(fsjax.Instance(**data), precedences)
    assert worst.tolist() == reference_flexible.worst_case(data, precedences)


def quick_objective(rule):
    """The methods take the objectives by turns. The other rules take the first that they can, and so share kernels."""
    declared = [name for name in ROTATION if name in rule.objectives]
    methods = [each for each in RULES if each.kind == "method"]
    return declared[methods.index(rule) % len(declared) if rule in methods else 0] if declared else None


def walk():
    for rule in RULES:
        for objective in sorted(rule.objectives) or [None]:
            fullest = possible(rule.features - OF_A_FLOOR, objective)
            alone = {
                possible({each} | rule.features & {Feature.INEXACT_LAGS}, objective)
                for each in rule.features - OF_A_FLOOR
            }
            for features in [fullest, *sorted(alone - {fullest}, key=lambda each: sorted(map(str, each)))]:
                label = "fullest" if features == fullest else "+".join(sorted(each.name.lower() for each in features))
                for seed in (QUICK_SEED, OTHER_SEED):
                    is_quick = (features, objective, seed) == (fullest, quick_objective(rule), QUICK_SEED)
                    name, marks = f"{rule.kind}:{rule.name}-{objective}-{label}-{seed}", [pytest.mark.thorough]
                    yield pytest.param(rule, features, objective, seed, id=name, marks=() if is_quick else marks)


@pytest.mark.parametrize(("rule", "features", "objective", "seed"), list(walk()))
def test_a_rule_holds_where_it_is_declared(rule, features, objective, seed, tmp_path):
    if objective is None:
        data = with_features(features, seed)
        assert fsjax.Instance(**data)._model.features == features
        {"writer": check_writer, "analysis": check_flexible}[rule.kind](rule, data, tmp_path)
    else:
        case = Case(features, objective, seed)
        problem = Problem(case.instance, **case.goal)
        assert problem.model.features | problem.features == features
        (SEARCHES.get(rule.kind) or SEARCHES[rule.name])(rule, case)


def test_every_rule_is_in_the_quick_set():
    assert {case.values[0] for case in walk() if not case.marks} == set(RULES)


def test_every_bound_and_feature_is_among_the_declarations():
    assert {bound.rule for bound in BOUNDS} <= set(RULES)
    assert set().union(*(rule.features for rule in MANUAL["declared_rules"]())) == set(Feature)


def test_what_is_not_declared_is_refused_by_name():
    refused, solvable = 0, next(rule.features for rule in RULES if (rule.kind, rule.name) == ("method", "auto"))
    for rule in (rule for rule in RULES if rule.kind in ("bound", "method") and " " not in rule.name):
        objective = min(rule.objectives - {AT_EARLIEST_STARTS}, key=len)
        for feature in solvable - rule.features - {Feature.COUPLED_WAITING}:
            instance = fsjax.Instance(**with_features(possible(rule.features | {feature}, objective), 1))
            choice = {"options": Options(bound=rule.name)} if rule.kind == "bound" else {"method": rule.name}
            with pytest.raises(ValueError, match=f"'{rule.name}' does not apply: it does not support {feature.value}"):
                fsjax.solve(instance, objective, **choice)
            refused += 1
    assert refused > 10


def test_a_new_objective_gets_no_rule_that_did_not_declare_it(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "makespan", Objective("new", OBJECTIVES["makespan"].term, summed=False))
    with pytest.raises(ValueError, match="'auto' does not apply: it does not support the objective new"):
        fsjax.solve(fsjax.Instance([[1, 2], [3, 4]]))


@pytest.mark.parametrize("name", ["DOMINANCE", "IDENTICAL_JOBS"])
def test_a_pruning_rule_is_left_out_where_it_is_not_declared(name, monkeypatch):
    case = Case(possible(JOB_MATRICES, "flowtime"), "flowtime", 3)
    with_rule = case.prove(bound="trivial").nodes
    module = "fsjax_search.trees." + {"DOMINANCE": "forward_tree", "IDENTICAL_JOBS": "twins"}[name]
    rule = next(rule for rule in RULES if rule.name == name.lower().replace("_", " "))
    monkeypatch.setattr("fsjax_kernels.model.rules.DECLARED", [])
    monkeypatch.setattr(f"{module}.{name}", replace(rule, features=rule.features - {Feature.SETUPS}))
    assert case.prove(bound="trivial").nodes > with_rule


def test_the_manual_lists_the_declarations():
    assert (Path(__file__).parents[1] / "docs" / "rules.md").read_text() == MANUAL["page"](), "run docs/rules.py"
