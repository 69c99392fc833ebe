"""Settings and fixtures for every test."""

import gc
import os
import signal
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import settings

# A shell's background job ignores Ctrl-C, and so would every process that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Numba reads this when it is imported. A bad index then raises instead of corrupting memory.
os.environ["NUMBA_BOUNDSCHECK"] = "1"

# Most of the tests' time goes into compiling code that then runs for a moment. The compilers make
# millions of lasting objects, which the collector would look through again and again.
os.environ.setdefault("NUMBA_OPT", "1")
gc.set_threshold(100_000, 20, 100)

# XLA aborts on a flag that it does not know, so these are kept to the release they were tried with.
if version("jaxlib").startswith("0.10."):
    os.environ.setdefault(
        "XLA_FLAGS",
        "--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false"
        " --xla_cpu_parallel_codegen_split_count=1",
    )

# The workers of xdist, the commands that tests start and later runs all share compiled kernels, as
# they share Numba's code. This also keeps the tests out of the user's own cache.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".jax_cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")

FAMILIES = "plain", "floors", "boxes", "batteries", "trucks", "fleets", "kernels"

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public benchmark files, which are not part of the repository."""
    if not (folder := os.environ.get("JAXVRP_DATA")):
        pytest.skip("JAXVRP_DATA does not name a folder of benchmark files")
    return Path(folder)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Send the tests of a family to one process, so that their code is compiled once."""
    for item in items:
        if marker := item.get_closest_marker("family"):
            (family,) = marker.args
            if family not in FAMILIES:
                raise pytest.UsageError(f"{item.nodeid}: family must be one of {FAMILIES}")
            item.add_marker(pytest.mark.xdist_group(family))
