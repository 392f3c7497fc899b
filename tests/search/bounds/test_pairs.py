"""The bound "pairs". `test_rules.py` checks it against enumeration for each declared feature."""

import numpy as np
import pytest

import fsjax
import reference
from fsjax import Options
from fsjax._solving.problem import Problem
from fsjax_kernels.bounds import pair_cuts
from fsjax_search.bounds.cuts.pair_arcs import pairs_of
from fsjax_search.bounds.cuts.pools import PoolBound
from fsjax_search.methods.trees import chosen_bound
from fsjax_search.runtime.device import Kernel, to_host
from instances import mostly_thorough, of_mix
from proofs import check_optimal

exact_walks = Kernel(pair_cuts.exact_walks, (), has_routines=False)
MIXES = ["families", "buffers and the rest", "everything", "no-wait changeovers", "buffers alone", "changeovers alone"]


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0))
def test_any_proposal_gives_valid_cuts(mix):
    random = np.random.default_rng(0)
    for data in of_mix(mix, 2):
        task = Problem(fsjax.Instance(**data), "makespan").task()
        pairs, n, count = pairs_of(task), task.shop.num_jobs, 32
        size, m = len(pairs.allowed), task.shop.num_machines
        choices = random.random((n, count, size, size)) ** 8 * pairs.allowed
        choices[0, :, :, np.arange(size) != m - 1] = 0
        # These two must come out as nothing: one takes arcs that do not exist, and one ends on other machines.
        choices[1:, 0], choices[:, 1] = 1, np.eye(size)
        prices = random.normal(0, 20, (count, n))
        walks = to_host(exact_walks(pairs, random.random((count, size)), choices, prices, np.int32(n)))
        assert not walks.shares[..., 1].any()
        assert walks.shares[..., 2:].any(axis=(0, 1)).all()
        for prefix, best in reference.best_completions(data, "makespan").items():
            if 0 < len(prefix) < n:
                starts, _, front = reference.run(data, prefix)
                for gap, places in enumerate(task.shop.buffers):
                    front += ([0] * places + [starts[job][gap + 1] for job in prefix])[-places:] if places else []
                free = [job for job in range(n) if job not in prefix]
                values = front[:size] @ walks.shares[len(free)] + walks.constants[len(free), prefix[-1]]
                assert (values + walks.prices[free].sum(axis=0)).max() <= best << int(walks.bits)


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0))
def test_a_search_that_fits_every_level_finds_the_optimum(mix, monkeypatch):
    monkeypatch.setattr(PoolBound, "_rounds", lambda self, num_parents: 1)
    for data in of_mix(mix, 4):
        check_optimal(data, "makespan", options=Options(bound="pairs", first_pass_width=0))


@pytest.mark.thorough
def test_the_root_is_within_five_percent_with_changeovers():
    assert 0.95 * 1567 < fsjax.lower_bound(fsjax.read("ta001-sdst50"), bound="pairs") <= 1567


def test_auto_takes_it_only_where_jobs_depend_on_their_neighbours():
    def name(**changes):
        return chosen_bound(Problem(fsjax.read("ta001").replace(**changes), "makespan").task()).rule.name

    assert {name(blocking="RSb"), name(buffer=1), name(changeover=1 - np.eye(20))} == {"pairs"}
    assert {name(), name(min_lag=5), name(blocking=["RSb", "none", "none", "none"])} == {"machine"}
