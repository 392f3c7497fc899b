"""The command line, run as a user runs it."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "fsjax"]


def fsjax_command(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300)


def fsjax_json(*arguments):
    done = fsjax_command(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
