"""How much memory a search may use."""

import os
import re

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def memory_budget(limit: int | float | str | None) -> int:
    """`limit` in bytes, from a number or a text such as "2GB". The default is a third of the machine's memory."""
    if limit is None:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 3 if hasattr(os, "sysconf") else 2**32
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*([kmgt]i?)?b?", str(limit).strip().lower())
    if match is None or float(match[1]) == 0:
        raise ValueError(f"memory_limit must be a positive number of bytes, or a size such as '2GB', not {limit!r}")
    return int(float(match[1]) * _UNITS[match[2] or ""])
