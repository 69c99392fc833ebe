"""Settings and fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

# Numba reads this when it is imported. A bad index then raises instead of corrupting memory.
os.environ["NUMBA_BOUNDSCHECK"] = "1"

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public benchmark files, which are not part of the repository."""
    if not (folder := os.environ.get("JAXVRP_DATA")):
        pytest.skip("JAXVRP_DATA does not name a folder of benchmark files")
    return Path(folder)
