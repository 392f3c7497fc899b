"""Certificates: the verifier, which stands alone, and `fsjax.verify`, which calls it."""
