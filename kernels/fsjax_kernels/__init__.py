"""Pure (max, +) functions on arrays. Private: `fsjax.kernels` is the public face.

Letters in shapes: n jobs, m machines, L chosen machines, B items of a batch, T items of a tile.
Inside a kernel the batch is the last axis, so that it fills the vector lanes.
"""
