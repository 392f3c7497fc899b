"""The public kernels, inside a caller's own transformations."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import fsjax
import reference
from fsjax import kernels
from instances import MIXES, mostly_thorough, of_mix, sequences


@pytest.mark.parametrize("mix", mostly_thorough(MIXES, 0, 4, len(MIXES) - 1))
def test_values_and_appending_under_jit_and_vmap(mix):
    """One `vmap` runs over instances and another over sequences."""
    every_data = of_mix(mix, 6)
    shops, rows = (kernels.shop([fsjax.Instance(**data) for data in every_data]), sequences(1, 5, MIXES[mix][0]))

    def one(shop, row):
        front, _ = jax.lax.scan(lambda front, job: kernels.append(shop, front, job), shop.first_front, row)
        return kernels.makespan(shop, row), kernels.weighted_completion(shop, row), front

    results = jax.jit(jax.vmap(jax.vmap(one, (None, 0)), (0, None)))(shops, rows)
    for data, makespans, completions, fronts in zip(every_data, *results, strict=True):
        assert makespans.tolist() == [reference.value(data, row, "makespan") for row in rows]
        assert completions.tolist() == [reference.value(data, row, "completion") for row in rows]
        assert fronts[:, : MIXES[mix][1]].tolist() == [reference.run(data, row)[2] for row in rows]


@pytest.mark.parametrize("has_tours", mostly_thorough([False, True], 0))
def test_kernels_run_inside_shard_map(has_tours):
    instance, rows = fsjax.read("ta001"), sequences(0, 8, 20)
    mesh, split = jax.make_mesh((1,), ("batch",)), jax.P("batch")

    def everything(shop, rows):
        free = rows < 4
        fronts, _ = kernels.append(shop, shop.available, rows[:, 0])
        terms = [term(shop, free) for term in (kernels.smith_term, kernels.tour_term)[: 1 + has_tours]]
        return kernels.makespan(shop, rows), fronts, kernels.sequence_matrix(shop, rows), *terms

    shop, kernel = (
        kernels.shop(instance),
        jax.shard_map(everything, mesh=mesh, in_specs=(jax.P(), split), out_specs=split),
    )
    sharded = jax.jit(kernel)(shop, jax.device_put(rows, jax.NamedSharding(mesh, split)))
    assert sharded[0].tolist() == [reference.value(instance.to_dict(), row, "makespan") for row in rows]
    assert [part.tolist() for part in sharded] == [part.tolist() for part in jax.jit(everything)(shop, rows)]


@pytest.mark.parametrize("mix", ["plain", "everything"])
@pytest.mark.thorough
def test_terms_of_the_bound_equal_enumeration(mix):
    terms = jax.jit(
        jax.vmap(
            lambda shop, free: (
                kernels.smith_term(shop, free),
                kernels.tour_term(shop, free),
                kernels.tour_term(shop, free, exact=False),
            ),
            (None, 0),
        )
    )
    sets = np.random.default_rng(0).random((8, 6)) < np.linspace(0, 1.1, 8)[:, None]
    for data in of_mix(mix, 4):
        for free, smith, tour, relaxed in zip(sets, *terms(kernels.shop(fsjax.Instance(**data)), sets), strict=True):
            orders = [np.array(list(reference.order_terms(data, np.flatnonzero(free), l))) for l in range(4)]
            assert np.stack([smith, tour], axis=1).tolist() == [each.min(axis=0).tolist() for each in orders]
            assert (relaxed <= tour).all()


def test_data_that_needs_64_bits_is_refused_unless_they_are_on():
    instance = fsjax.Instance([[2**31, 1], [5, 2**31]])
    with pytest.raises(ValueError, match="enable_x64"):
        kernels.shop(instance)
    with pytest.raises(ValueError, match="enable_x64"):
        kernels.maxplus_product([[2**40]], [[1]])
    with jax.enable_x64(True):
        shop = kernels.shop(instance)
        assert kernels.makespan(shop, [0, 1]) == 2**32 + 5
    with pytest.raises(ValueError, match="enable_x64"):
        jax.jit(kernels.makespan)(shop, np.array([0, 1]))


@pytest.mark.parametrize("mix", mostly_thorough(["changeovers alone", "the whole line", "plain", "everything"], 0))
def test_a_large_batch_in_a_callers_jit_is_cut_into_chunks(mix):
    instance = fsjax.Instance(**of_mix(mix, 2)[1])
    orders = sequences(0, 9 * 8192 + 5, instance.num_jobs)
    values = jax.jit(kernels.weighted_completion)(kernels.shop(instance), orders)
    assert values.tolist() == fsjax.evaluate(instance, orders, "completion").tolist()


@pytest.mark.parametrize("size", mostly_thorough([(255, 32), (3, 1), (20, 5), (100, 17), (256, 33)], 0))
@pytest.mark.parametrize("changeovers", mostly_thorough([False, True], 0))
def test_routines_compile_with_a_callers_constants_for_shops_of_every_size(size, changeovers):
    (jobs, machines), random = size, np.random.default_rng(size)
    table = random.integers(0, 9, (machines, jobs, jobs)) if changeovers else None
    instance = fsjax.Instance(random.integers(1, 50, (jobs, machines)), changeover=table)
    shop, orders = kernels.shop(instance), sequences(0, 300, jobs)[np.arange(40000) % 300]
    assert (jax.jit(lambda orders: kernels.makespan(shop, orders))(orders) == fsjax.evaluate(instance, orders)).all()


def test_a_large_batch_can_be_mapped_over():
    instance = fsjax.Instance(**of_mix("plain", 2)[1])
    orders = sequences(0, 6 * 8192, instance.num_jobs).reshape(3, 2 * 8192, -1)
    values = jax.jit(jax.vmap(kernels.makespan, (None, 0)))(kernels.shop(instance), orders)
    assert (values == fsjax.evaluate(instance, orders)).all()


def test_a_large_batch_takes_16_bits_only_while_the_times_fit():
    instance = fsjax.Instance(**of_mix("plain", 2)[1])
    shop, orders, makespan = (
        kernels.shop(instance),
        sequences(0, 2 * 8192, instance.num_jobs),
        jax.jit(kernels.makespan),
    )
    expected = fsjax.evaluate(instance, orders)
    for delay in (0, 40000):
        assert makespan(replace(shop, available=shop.available + delay), orders).tolist() == (expected + delay).tolist()
