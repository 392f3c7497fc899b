"""The public kernels on a floor, against `fsjax.schedule`, which is plain Python."""

import jax
import numpy as np
import pytest

import fsjax
from fsjax import kernels
from instances import mostly_thorough, sequences

RNG = np.random.default_rng(0)
IDENTICAL = fsjax.Instance(RNG.integers(1, 20, (6, 3)), due=[30, None, 20, 50, 10, 40]).with_parallel([2, 1, 3])
UNLIKE = IDENTICAL.replace(processing=RNG.integers(0, 20, (6, 6)), downtime={2: [(10, 25)]}, release=[0, 3, 0, 9, 1, 0])
LAGGED = UNLIKE.replace(max_lag=4, changeover=RNG.integers(0, 9, (6, 6)))
each_floor = pytest.mark.parametrize("instance", mostly_thorough([IDENTICAL, UNLIKE, LAGGED], 0, 1))


def without(instance, job):
    by_job = {name: getattr(instance, name) for name in ("processing", "due", "release", "max_lag")}
    changes = {name: np.delete(table, job, 0) for name, table in by_job.items() if table is not None}
    if instance.changeover is not None:
        changes["changeover"] = np.delete(np.delete(instance.changeover, job, 0), job, 1)
    return instance.replace(**changes, job_names=None)


@each_floor
def test_values_and_times_in_a_callers_jit_also_with_a_job_absent(instance):
    floor, orders = kernels.shop(instance), sequences(0, 20, 6)
    partial, fewer = np.where(orders == 5, -1, orders), without(instance, 5)
    assert isinstance(floor, kernels.Floor) and floor.is_identical == (instance is IDENTICAL)

    @jax.jit
    def both(floor, orders):
        return kernels.evaluate(floor, orders, "max-lateness"), kernels.completion_times(floor, orders)

    for given, shop, absent in ((orders, instance, []), (partial, fewer, [-1])):
        plans = [fsjax.schedule(shop, order[order >= 0], "max-lateness") for order in given]
        values, completions = both(floor, given)
        assert values.tolist() == [plan.value for plan in plans]
        assert completions.tolist() == [plan.end[:, -1].tolist() + absent for plan in plans]


def test_a_job_is_tried_at_every_place():
    values = kernels.insertion_values(kernels.shop(IDENTICAL), [3, 1, 0, 4, 2], 5, "flowtime")
    orders = [np.insert([3, 1, 0, 4, 2], place, 5) for place in range(6)]
    assert values.tolist() == [fsjax.schedule(IDENTICAL, order, "flowtime").value for order in orders]


@pytest.mark.thorough
@each_floor
def test_they_map_over_batches_and_devices(instance):
    floor, orders = kernels.shop(instance), sequences(1, 8, 6)
    expected = [fsjax.schedule(instance, order).value for order in orders]
    assert jax.vmap(kernels.makespan, (None, 0))(floor, orders).tolist() == expected
    mesh, rows = jax.make_mesh((1,), ("rows",)), jax.sharding.PartitionSpec("rows")
    sharded = jax.shard_map(lambda orders: kernels.makespan(floor, orders), mesh=mesh, in_specs=rows, out_specs=rows)
    assert sharded(jax.device_put(orders, jax.sharding.NamedSharding(mesh, rows))).tolist() == expected


def test_what_needs_a_line_is_refused_by_name():
    with pytest.raises(ValueError, match="does not support parallel machines"):
        kernels.job_matrices(kernels.shop(IDENTICAL))
    with pytest.raises(ValueError, match="a list of instances does not support parallel machines"):
        kernels.shop([IDENTICAL, IDENTICAL])
    with pytest.raises(ValueError, match="a bound on prefixes does not support parallel machines"):
        fsjax.lower_bound(IDENTICAL, [[0], [1]])
    for arguments in ({"method": "beam"}, {"prefix": [0]}, {"checkpoint": "x"}, {"permutation": True}):
        with pytest.raises(ValueError, match="does not support parallel machines"):
            fsjax.solve(IDENTICAL, **arguments)
    line = kernels.shop(fsjax.Instance([[1, 2], [3, 4]], due=[5, None]))
    with pytest.raises(ValueError, match="needs a due date for every job"):
        kernels.evaluate(line, [0, 1], "earliness-tardiness")


def test_a_sweep_takes_floors_and_free_orders():
    table = fsjax.sweep([IDENTICAL], methods={"auto": "auto", "neh": "neh", "mine": lambda *_, **__: range(6)})
    values = {row["method"]: row["value"] for row in table.rows}
    assert fsjax.lower_bound(IDENTICAL) <= values["auto"] <= min(values["neh"], values["mine"])
    assert values["mine"] == fsjax.schedule(IDENTICAL, range(6)).value
    line = fsjax.Instance([[1, 4, 4, 1], [4, 1, 1, 4]])
    assert [row["value"] for row in fsjax.sweep([line], parameters={"permutation": [True, False]}).rows] == [14, 12]
