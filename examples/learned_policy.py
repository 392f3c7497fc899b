"""Train a constructive policy on instances that are drawn on the device: `python examples/learned_policy.py [steps]`.

A small network scores each free job by how it would fit the front. It learns by REINFORCE, and needs optax.
"""

import sys

import jax
import jax.numpy as jnp
import optax
from jax import Array

from fsjax import kernels

JOBS, MACHINES, HIDDEN, INSTANCES, ROLLOUTS = 10, 4, 16, 32, 8
STEPS = int(sys.argv[1]) if sys.argv[1:] else 300
Network = tuple[Array, Array]  # [2m, h] and [h]


def construct(network: Network, times: Array, key: Array) -> tuple[Array, Array]:
    """Sample a sequence for `times` [n, m]. Returns its flowtime [] and the logarithm of its probability []."""
    shop = kernels.shop_from_arrays(times)

    def place(state: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        front, free = state
        fronts, _ = kernels.append(shop, front, jnp.arange(JOBS))
        features = jnp.concatenate([times, fronts - front - times], axis=1) / 100  # the work, and the idle time
        scores = jnp.where(free, jnp.tanh(features @ network[0]) @ network[1], -jnp.inf)
        job = jax.random.categorical(key, scores)
        return (fronts[job], free.at[job].set(False)), (job, jax.nn.log_softmax(scores)[job])

    _, (sequence, chances) = jax.lax.scan(place, (shop.first_front, jnp.ones(JOBS, bool)), jax.random.split(key, JOBS))
    return kernels.evaluate(shop, sequence, "flowtime"), chances.sum()


def loss(network: Network, key: Array) -> tuple[Array, Array]:
    """Each sequence is judged against the others of its instance. Also returns the mean flowtime."""
    drawing, sampling = jax.random.split(key)
    times = jax.random.randint(drawing, (INSTANCES, JOBS, MACHINES), 1, 100)
    keys = jax.random.split(sampling, (INSTANCES, ROLLOUTS))
    values, chances = jax.vmap(jax.vmap(construct, (None, None, 0)), (None, 0, 0))(network, times, keys)
    return ((values / values.mean(axis=1, keepdims=True) - 1) * chances).mean(), values.mean()


optimiser = optax.adam(0.03)


@jax.jit
def train(network: Network, state: optax.OptState, key: Array) -> tuple[Network, optax.OptState, Array]:
    gradient, flowtime = jax.grad(loss, has_aux=True)(network, key)
    updates, state = optimiser.update(gradient, state)
    return optax.apply_updates(network, updates), state, flowtime


network = 0.3 * jax.random.normal(jax.random.key(0), (2 * MACHINES, HIDDEN)), jnp.zeros(HIDDEN)
state, flowtimes = optimiser.init(network), []
for key in jax.random.split(jax.random.key(1), STEPS):
    network, state, flowtime = train(network, state, key)
    flowtimes.append(flowtime)
print(f"mean flowtime: {flowtimes[0]:.0f} at first, {flowtimes[-1]:.0f} after {STEPS} steps")
