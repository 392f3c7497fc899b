"""Bound a million search nodes in one call: `python examples/bulk_bounds.py [nodes]`."""

import sys
import time

import numpy as np

import fsjax

count = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
instance = fsjax.read("ta011")
prefixes = np.random.default_rng(0).permuted(np.tile(np.arange(20, dtype=np.int8), (count, 1)), axis=1)[:, :6]

# Name the bound when there are many prefixes. For flowtime, "windows" is far faster for each prefix than the default.
for objective, bound in (("makespan", "machine"), ("flowtime", "windows")):
    best = fsjax.solve(instance, objective, method="neh").value
    started = time.perf_counter()
    bounds = fsjax.lower_bound(instance, prefixes, objective, bound=bound)
    print(f"{count:,} nodes in {time.perf_counter() - started:.1f} s with {bound!r}, compilation included")
    print(f"{np.mean(bounds >= best):.1%} of them cannot beat NEH's {objective} of {best}")
