import os

import jax
import pytest


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """The command line caches its kernels; the tests keep that out of the user's own cache."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="module", autouse=True)
def release_compiled_kernels():
    """Each compiled kernel maps memory, and a process may only hold so many mappings."""
    yield
    jax.clear_caches()
