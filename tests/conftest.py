import os

import jax
import pytest


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory, worker_id):
    """Keep the command line's kernels out of the user's own cache, and let the test workers share theirs."""
    base = tmp_path_factory.getbasetemp()
    jax.config.update("jax_compilation_cache_dir", str((base if worker_id == "master" else base.parent) / "kernels"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="module", autouse=True)
def release_compiled_kernels():
    """Each compiled kernel maps memory, and a process may only hold so many mappings."""
    yield
    jax.clear_caches()
