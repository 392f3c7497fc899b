"""Which nodes are needless because another with the same free jobs is no worse in any respect."""

import jax.numpy as jnp
from jax import Array, lax

from fsjax_kernels.routines import fold, gather, map_items, routine, transposed
from fsjax_kernels.rows import each, largest, unrolled

GROUP_TILE = 32
# Tiles of rivals taken from the head of a node's group, besides its own tile.
LEADING_TILES = 4


def dominated(signature: Array, free: Array, order: Array, group_start: Array, count: Array) -> Array:
    """Whether each node of `order` [B] has a rival before it with the same set and no larger signature.

    `signature` is [B, s] and `free` [B, w]. `order` should bring equal sets together, the likely
    winners first, and `group_start` [B / 32] is where in it the group of each tile's first node
    begins. Both only decide how much is found: a node is tested against its own tile and the head
    of its group. A node only ever loses to an earlier one, so of two equal nodes one survives.
    """
    lane = jnp.arange(GROUP_TILE, dtype=jnp.int32)

    @routine
    def rows(start: Array) -> tuple[Array, Array]:
        nodes = lax.dynamic_slice_in_dim(order, start, GROUP_TILE)
        return gather(signature, nodes), gather(free, nodes)

    def tile(item: tuple[Array, Array]) -> Array:
        start, head = item
        own, own_sets = map(transposed, rows(start))

        @routine
        def beats(first: Array, rivals: Array, sets: Array) -> Array:
            worse = largest(each(jnp.greater, unrolled(rivals.T[:, :, None]), own[:, None]))
            other = fold(jnp.logical_or, (sets[:, word, None] != own_sets[word] for word in range(len(own_sets))))
            return (~worse & ~other & (first + lane[:, None] < start + lane)).astype(jnp.int8)

        def against(first: Array) -> Array:
            return beats(first, *rows(first)).max(axis=0)

        tiles = jnp.minimum((start - head + GROUP_TILE - 1) // GROUP_TILE, LEADING_TILES)
        lost: Array = lax.fori_loop(
            jnp.int32(0), tiles, lambda index, lost: lost | against(head + index * GROUP_TILE), against(start)
        )
        return lost

    starts = jnp.arange(0, len(order), GROUP_TILE, dtype=jnp.int32)
    tiles = (count + GROUP_TILE - 1) // GROUP_TILE
    return map_items(tile, (starts, group_start), tiles).ravel().astype(bool)
