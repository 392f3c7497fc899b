"""The integer flow that the bound "lagrangian" makes of its floats."""

import jax
import numpy as np

from fsjax_kernels.bounds import path_ascent
from fsjax_kernels.bounds.path_bound import PathGrid


def test_the_ascent_conserves_its_flow_whatever_its_floats_are():
    """A mix of paths crosses each position at least once, and has 4 + 3 − 1 cells at most."""
    logits = np.random.default_rng(0).choice([np.nan, np.inf, -np.inf, 0.3, 1e30], (5, 3)).astype(np.float32)
    with jax.enable_x64(True):
        grid = PathGrid(np.ones((4, 3), np.int64), np.ones(3, np.int64), np.ones(3, np.int64), np.int64(4))
        flow = jax.tree.map(np.asarray, jax.jit(path_ascent._route)(grid, logits, np.int64(10**9)))
    assert flow.ends == 2 * 10**9 and flow.cells.min() >= 0
    assert flow.cells.sum(axis=1).min() >= 10**9 and flow.cells.sum() <= 6 * 10**9
