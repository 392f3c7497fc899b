"""Algorithms that drive the kernels from the host. Private: `fsjax` is the public face.

Everything here counts in the shop's scaled integers.
"""
