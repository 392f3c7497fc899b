"""Compare heuristics on Taillard's instances: `python examples/heuristic_sweep.py [instances]`."""

import sys

import fsjax

instances = sys.argv[1] if sys.argv[1:] else "ta001..ta060"
print(fsjax.sweep(instances, methods="neh"))
print(fsjax.sweep(instances, methods="beam", parameters={"width": [16, 256]}))
