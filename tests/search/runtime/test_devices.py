"""Several devices, and what can be checked of a GPU without one."""

import gc
import json
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import jax
import pytest

import fsjax
import fsjax_search
import reference
from commands import fsjax_command
from every_kernel import ON_DEVICE, use_every_kernel
from fsjax_search.runtime.device import Kernel
from instances import draw, mostly_thorough, of_mix, with_due_dates
from proofs import check_optimal

SPY = """
import json, sys, jax, numpy as np, fsjax
from fsjax_search.runtime.device import Kernel
used, call = set(), Kernel.__call__
def spy(*arguments, **named):
    result = call(*arguments, **named)
    used.update(jax.tree.leaves(result)[0].devices())
    return result
Kernel.__call__ = spy
"""
WORK = """
instance = fsjax.Instance(fsjax.read("ta011").processing[:14])
orders = np.random.default_rng(0).permuted(np.tile(np.arange(14), (200_000, 1)), axis=1)
bounds = fsjax.lower_bound(instance, orders[:20_000, :3], bound="machine")
answers = fsjax.evaluate(instance, orders).sum(), bounds.sum()
print(json.dumps([len(used), *map(int, answers), fsjax.solve(instance, "flowtime").value]))
"""
PROOF = """
options = fsjax.Options(bound="trivial", first_pass_width=0, dominance=False)
result = fsjax.solve(fsjax.Instance(**json.loads(sys.argv[1])), "flowtime", method="branch-and-bound", options=options)
print(json.dumps([len(used), result.status, result.value, result.sequence.tolist()]))
"""


def on_devices(count, program, *arguments):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(count)}
    command = [sys.executable, "-c", SPY + program, *arguments]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def test_a_proof_on_two_devices_finds_the_optimum():
    """With next to no pruning, a level takes many calls, so that both devices get some."""
    data = draw(2, 10, 2, top=99)
    used, status, value, sequence = on_devices(2, PROOF, json.dumps(data))
    assert (used, status) == (2, "optimal")
    assert value == reference.value(data, sequence, "flowtime")
    assert value == reference.least_completion_of_kinds(data["processing"], [1] * 10)


@pytest.mark.thorough
def test_one_device_and_four_agree():
    one, four = on_devices(1, WORK), on_devices(4, WORK)
    assert (one[0], four[0], one[1:]) == (1, 4, four[1:])


def test_an_absent_gpu_says_how_to_install_support():
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    done = fsjax_command("solve", "ta001", "--device", "gpu")
    assert done.returncode == 2 and "jax[cuda12]" in done.stderr


@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "flowtime", "max-lateness"], 1))
def test_the_frontier_on_the_device_finds_the_optimum(objective):
    for seed, data in enumerate(of_mix("everything", 6)):
        check_optimal(with_due_dates(data, seed), objective, options=ON_DEVICE)


@pytest.mark.parametrize("objective", mostly_thorough(["makespan", "flowtime"], 0))
def test_what_the_device_leaves_open_returns_to_the_host(objective, monkeypatch):
    for tree in ("forward_tree", "two_ended_tree"):
        monkeypatch.setattr(f"fsjax_search.trees.{tree}.nodes_per_dive", lambda shop: 2000)
    data = draw(0, 11, 6, top=99)
    check_optimal(data, objective, fsjax.solve(fsjax.Instance(**data), objective).value, options=ON_DEVICE)


def test_a_bound_that_needs_the_host_is_refused_on_an_easy_instance_too():
    instance = fsjax.Instance(**with_due_dates(draw(1, 6, 4, top=99), 0))
    with pytest.raises(ValueError, match="cannot stay on the device: the bound 'machine'"):
        fsjax.solve(instance, "tardiness", options=fsjax.Options(frontier="device", bound="machine"))


@pytest.fixture
def calls(monkeypatch):
    """For each kernel's function that is called, one call with each structure of arguments."""
    calls, call = {}, Kernel.__call__

    def spy(kernel, *arguments, **named):
        calls.setdefault(kernel.function, {})[str(jax.tree.structure(arguments))] = kernel, arguments, named
        return call(kernel, *arguments, **named)

    monkeypatch.setattr(Kernel, "__call__", spy)
    return calls


def check_exports_for_cuda(calls):
    """That shows that they lower, and nothing of their results or speed there."""
    with jax.enable_x64(True):
        for kernel, arguments, named in [each for forms in calls.values() for each in forms.values()]:
            function = jax.jit(kernel.function, static_argnames=kernel.static)
            assert jax.export.export(function, platforms=["cuda"])(*arguments, **named).platforms == ("cuda",)


def test_the_kernels_of_proofs_export_for_cuda(calls):
    """The tests above have compiled these kernels: a dive in each tree, and the steps from the root."""
    check_optimal(with_due_dates(of_mix("everything", 1)[0], 0), "flowtime", options=ON_DEVICE)
    fsjax.solve(fsjax.Instance(**draw(0, 11, 6, top=99)), method="branch-and-bound", options=ON_DEVICE)
    dives = {function for function in calls if function.__name__ == "depth_first"}
    assert len(dives) == 2 < len(calls)
    check_exports_for_cuda(calls)


@pytest.mark.thorough
def test_every_kernel_exports_for_cuda(calls):
    use_every_kernel()
    for module in pkgutil.walk_packages(fsjax_search.__path__, "fsjax_search."):
        import_module(module.name)
    kernels = {
        each.function for each in gc.get_objects() if isinstance(each, Kernel) and "fsjax" in each.function.__module__
    }
    assert kernels - calls.keys() == set()
    check_exports_for_cuda(calls)
