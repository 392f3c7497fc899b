"""What is particular to the makespan's searches: path bounds, tours, and public instances."""

import csv

import pytest

import fsjax
from fsjax import Options
from instances import draw, of_mix, shared_file
from proofs import check_optimal


@pytest.mark.parametrize("bound", ["lagrangian", "path-lp"])
@pytest.mark.thorough
def test_path_bounds_in_the_search(bound):
    for data in of_mix("plain", 2):
        check_optimal(data, "makespan", options=Options(bound=bound, first_pass_width=0))


def test_rigid_jobs_are_solved_as_a_tour():
    for seed in range(8):
        data = draw(seed, 6, 4, ("exact", "setup", "removal", "available"), {"blocking": ["RCb", "none", "RSb"]})
        assert check_optimal(data, "makespan").nodes == 0
    check_optimal({"processing": fsjax.read("ta031").processing.tolist(), "max_lag": 0}, "makespan", 3160)


def test_a_tour_respects_an_upper_bound():
    result = fsjax.solve(fsjax.read("ta001").replace(max_lag=0), upper_bound=1486)
    assert (result.status, result.lower_bound) == ("cutoff", 1486)


@pytest.mark.thorough
def test_public_instances():
    rows = list(csv.DictReader(shared_file("other_best.csv").read_text().splitlines()))
    for row in rows[0], rows[6], rows[8]:
        instance = fsjax.read(f"{shared_file(row['file'])}:{row['instance'] or 1}")
        check_optimal({"processing": instance.processing.tolist()}, "makespan", int(row["best"]))
