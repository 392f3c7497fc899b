"""No setting of JAX changes a result, and a forked child is told what to do."""

import multiprocessing
import re
from pathlib import Path

import jax
import numpy as np
import pytest

import fsjax
import fsjax_kernels
import reference
from fsjax import kernels
from instances import draw
from jax_settings import jax_setting

# Times near 10^7, which a 32-bit float cannot add exactly.
LARGE = draw(1, 6, 4, top=10**7)
ORDERS = [[3, 1, 0, 2, 5, 4], [0, 1, 2, 3, 4, 5]]


@pytest.mark.parametrize("preset", ["F32_F32_F32", pytest.param("BF16_BF16_F32", marks=pytest.mark.thorough)])
def test_the_cuts_ignore_the_default_precision_of_products(preset):
    instance, best = fsjax.Instance(**LARGE), reference.best_completions(LARGE, "completion")
    prefixes = [[*prefix, *[-1] * (6 - len(prefix))] for prefix in best]
    nodes = np.zeros((50, 4), int), np.random.default_rng(0).random((50, 6)) < 0.5
    with jax_setting("jax_default_matmul_precision", preset), jax.enable_x64(True):
        assert (fsjax.lower_bound(instance, prefixes, "completion", bound="positions") <= list(best.values())).all()
        cuts = kernels.position_cuts(instance)
        in_a_callers_jit = jax.jit(kernels.position_bound)(cuts, *nodes).tolist()
    with jax.enable_x64(True):
        assert in_a_callers_jit == kernels.position_bound(cuts, *nodes).tolist()


def test_the_files_of_exact_cuts_have_no_product_that_follows_a_setting():
    for name in ("window_cuts", "window_flows"):
        source = (Path(fsjax_kernels.__file__).parent / "bounds" / f"{name}.py").read_text()
        assert "exact_product(" in source
        assert not re.search(r" @ |tensordot|einsum|matmul|\.dot", source)


def test_strict_settings_refuse_no_kernel():
    data = draw(1, 6, 4, ["weights"], top=99)
    instance, values = fsjax.Instance(**data), [reference.value(data, order, "completion") for order in ORDERS]
    with (
        jax_setting("jax_numpy_dtype_promotion", "strict"),
        jax_setting("jax_numpy_rank_promotion", "raise"),
        jax_setting("jax_debug_infs", True),
    ):
        assert jax.jit(kernels.weighted_completion)(kernels.shop(instance), np.array(ORDERS)).tolist() == values
        assert fsjax.solve(instance, "completion", method="beam").value == reference.optimum(data, "completion")
        assert jax.config.jax_numpy_rank_promotion == "raise"


def in_a_child(pipe):
    instance = fsjax.Instance(**LARGE)
    pipe.send(fsjax.solve(instance).value)
    try:
        fsjax.evaluate(instance, ORDERS)
    except RuntimeError as error:
        pipe.send(str(error))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_a_forked_child_is_told_to_spawn():
    best = fsjax.solve(fsjax.Instance(**LARGE), method="branch-and-bound").value
    ours, theirs = multiprocessing.Pipe()
    (child := multiprocessing.get_context("fork").Process(target=in_a_child, args=[theirs])).start()
    try:
        assert ours.poll(60) and ours.recv() == best
        assert ours.poll(60) and '"spawn"' in ours.recv()
    finally:
        child.kill()
        child.join()
