"""The table of least sums that NumPy builds, against enumeration."""

import numpy as np

import fsjax
import reference
from fsjax._solving.problem import Problem
from fsjax_search.bounds.completion.host_table import host_column, narrowest_type
from instances import draw, plain_shops


def test_a_column_holds_the_least_sum_of_every_set():
    for data in plain_shops(35):
        n, m = reference.sizes(data)
        shop = Problem(fsjax.Instance(**data), "completion").shop
        for machine in range(m):
            column = host_column(shop, machine)
            for bits in range(1, 2**n, 1 if n < 6 else 5):
                free = [job for job in range(n) if bits >> job & 1]
                assert column[bits] == min(map(sum, reference.order_terms(data, free, machine)))


def test_columns_that_share_a_word_give_the_same_bounds_up_to_the_edge_of_16_bits(monkeypatch):
    monkeypatch.setattr("fsjax_search.bounds.completion.maxplus_joint._MOST_JOBS_IN_SINGLE_COLUMNS", 0)
    monkeypatch.setattr("fsjax_search.bounds.completion.maxplus_joint._MOST_ENTRIES_ON_THE_HOST", 0)
    small, prefixes, types = draw(2, 5, 3, ("weights",), top=99), [(), (3,), (1, 4), (0, 2, 1, 4)], set()
    for factor in range(8, 40, 2):
        data = small | {"processing": (factor * np.array(small["processing"])).tolist()}
        instance = fsjax.Instance(**data)
        types.add(narrowest_type(Problem(instance, "completion").shop, 0).name)
        expected = [max(reference.maxplus_bound(data, each, l, joint=True) for l in range(3)) for each in prefixes]
        assert fsjax.lower_bound(instance, prefixes, "completion", bound="maxplus-joint").tolist() == expected
    assert types == {"uint16", "uint32"}
