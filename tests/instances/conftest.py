"""Fixtures for the tests of problems, plans and their files."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pytest

from jaxvrp import InputWarning


@pytest.fixture(autouse=True)
def _no_stray_warnings() -> Iterator[None]:
    """A warning about input that a test does not expect fails it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        yield


@pytest.fixture
def files() -> Path:
    """Samples of each format, set on the corners of a 4 by 3 rectangle."""
    return Path(__file__).parent / "formats" / "files"


@pytest.fixture
def no_doubts():
    """Lets a test pass over what the readers warn of."""
    warnings.simplefilter("ignore", InputWarning)
    warnings.simplefilter("error", RuntimeWarning)
