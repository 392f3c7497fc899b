"""Compare your own heuristic with fsjax's on Taillard's instances: `python examples/heuristic_sweep.py [instances]`."""

import sys

import numpy as np

import fsjax


def palmer(instance, objective, *, seed, time_limit):
    """Palmer's slope index: the jobs whose times grow most along the line go first."""
    slopes = 2 * np.arange(instance.num_machines) - (instance.num_machines - 1)
    return np.argsort(-instance.processing @ slopes, kind="stable")


instances = sys.argv[1] if sys.argv[1:] else "ta001..ta060"
simple = fsjax.sweep(instances, methods=[palmer, "neh"])
beams = fsjax.sweep(instances, methods="beam", parameters={"width": [16, 256]})
table = fsjax.Sweep(simple.rows + beams.rows)
print(table, table.compare("palmer", "neh"), table.to_markdown(), sep="\n\n")
