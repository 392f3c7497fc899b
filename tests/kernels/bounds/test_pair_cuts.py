"""The exact cuts of the bound "pairs", against enumeration."""

import numpy as np
import pytest

import fsjax
import reference
from fsjax._solving.problem import Problem
from fsjax_kernels.bounds import pair_cuts
from fsjax_search.bounds.cuts.pair_arcs import pairs_of
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.device import Kernel, to_host
from instances import mostly_thorough, of_mix

exact_walks = Kernel(pair_cuts.exact_walks, (), has_routines=False)

MIXES = ["families", "buffers and the rest", "everything", "no-wait changeovers", "buffers alone", "changeovers alone"]


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0))
def test_any_proposal_gives_valid_cuts(mix):
    random = np.random.default_rng(0)
    for data in of_mix(mix, 2):
        task = Problem(fsjax.Instance(**data), "makespan").task()
        pairs, n, count = pairs_of(task, Clock()), task.shop.num_jobs, 32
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
