"""The kernels that `fsjax.kernels` exports.

They take any leading batch axes, keep the machines on the last axis, and are safe inside `jit` and `vmap`.
"""
