"""The command line keeps the garbage collector out of its imports, but not out of its work."""

import subprocess
import sys

# `generate` never sets up JAX. Here it makes three million cycles, and tells how many of them are left.
SCRIPT = """
import gc, sys, fsjax
from fsjax._cli import main

def generate(*arguments, **named):
    for _ in range(3 * 10**6):
        cycle = []
        cycle.append(cycle)
    raise ValueError(gc.collect())

fsjax.generate, sys.argv = generate, ["fsjax", "generate"]
main()
"""


def test_a_command_without_jax_collects_its_garbage():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=120)
    assert int(done.stderr.removeprefix("fsjax: ")) < 2 * 10**6
