"""Bound a million search nodes in one call: `python examples/bulk_bounds.py [nodes]`."""

import sys
import time

import numpy as np

import fsjax

count = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
instance = fsjax.read("ta011")
prefixes = np.random.default_rng(0).permuted(np.tile(np.arange(20, dtype=np.int8), (count, 1)), axis=1)[:, :6]

best = fsjax.solve(instance, method="neh").value
started = time.perf_counter()
bounds = fsjax.lower_bound(instance, prefixes, bound="machine")
print(f"{count:,} nodes in {time.perf_counter() - started:.1f} s, compilation included")
print(f"{np.mean(bounds >= best):.1%} of them cannot beat NEH's makespan of {best}")
