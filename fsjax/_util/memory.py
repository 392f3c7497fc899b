"""How much memory a search may use."""

import math
import re

from fsjax_search.runtime.machine import free_bytes, own_bytes

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
# Compiling a search's kernels, and each call's buffers, add about this much to a process.
_WORKING_BYTES = 200 * 10**6
_LEAST_BUDGET = 20 * 10**6


def parse_size(limit: int | float | str) -> int:
    """Convert a memory limit, which is a number of bytes or a text such as "2GB", to bytes."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*([kmgt]i?)?b?", str(limit).strip().lower())
    if match is None or float(match[1]) == 0:
        raise ValueError(f"memory_limit must be a positive number of bytes, or a size such as '2GB', not {limit!r}")
    return int(float(match[1]) * _UNITS[match[2] or ""])


def memory_budget(limit: int | float | str | None) -> int:
    """The bytes that a search may spend on tables and open nodes, if the whole process is to stay within `limit`.

    Without a limit it is half of what is free on the machine or in the container, whichever is less.
    """
    used = own_bytes() + _WORKING_BYTES
    if limit is None:
        return max((free_bytes() - _WORKING_BYTES) // 2, _LEAST_BUDGET)
    if (budget := parse_size(limit) - used) < _LEAST_BUDGET:
        least = math.ceil((used + _LEAST_BUDGET) / 10**7 + 1) * 10
        raise ValueError(
            f"the memory limit {limit} is too small to start with: the minimum is {least}MB, for this whole process"
        )
    return budget


def process_limit(budget: int) -> int:
    """The bytes that the whole process may hold, if a search with that `memory_budget` begins now."""
    return own_bytes() + _WORKING_BYTES + budget
