"""A genetic algorithm with insertion moves, all inside `jit`: `python examples/genetic_algorithm.py [generations]`."""

import sys

import jax
import jax.numpy as jnp
from jax import Array

import fsjax
from fsjax import kernels

POPULATION, GENERATIONS = 256, int(sys.argv[1]) if sys.argv[1:] else 300


def crossover(key: Array, mother: Array, father: Array) -> Array:
    """The mother's first jobs, and then the others in the father's order. All three are [n]."""
    n, at_mother, at_father = len(mother), jnp.argsort(mother), jnp.argsort(father)
    return jnp.argsort(jnp.where(at_mother < jax.random.randint(key, (), 0, n), at_mother, n + at_father))


def reinsert(shop: kernels.Shop, sequence: Array, position: Array) -> Array:
    """Move the job at `position` [] of `sequence` [n] to its best place."""
    job, rest = sequence[position], jnp.delete(sequence, position, assume_unique_indices=True)
    return jnp.insert(rest, kernels.insertion_values(shop, rest, job).argmin(), job)


@jax.jit
def evolve(shop: kernels.Shop, key: Array) -> Array:
    """The best sequence [n] of the last generation. Each child replaces its mother unless it is worse."""

    def generation(population: Array, key: Array) -> tuple[Array, None]:
        mating, cutting, moving = jax.random.split(key, 3)
        fathers = jax.random.permutation(mating, population)
        children = jax.vmap(crossover)(jax.random.split(cutting, POPULATION), population, fathers)
        positions = jax.random.randint(moving, (POPULATION,), 0, shop.num_jobs)
        children = jax.vmap(reinsert, (None, 0, 0))(shop, children, positions)
        survives = kernels.evaluate(shop, children) <= kernels.evaluate(shop, population)
        return jnp.where(survives[:, None], children, population), None

    first, later = jax.random.split(key)
    population = jnp.argsort(jax.random.uniform(first, (POPULATION, shop.num_jobs)))
    population, _ = jax.lax.scan(generation, population, jax.random.split(later, GENERATIONS))
    return population[kernels.evaluate(shop, population).argmin()]


instance = fsjax.read("ta011")
best = evolve(kernels.shop(instance), jax.random.key(0))
print(f"makespan {fsjax.evaluate(instance, best.tolist())} after {GENERATIONS} generations")
