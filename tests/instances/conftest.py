"""This module holds fixtures for the tests of problems, plans and their files."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pytest

from jaxvrp import InputWarning


@pytest.fixture(autouse=True)
def _no_stray_warnings() -> Iterator[None]:
    """Fail a test on any warning about input that it does not expect."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        yield


@pytest.fixture
def files() -> Path:
    """Return the folder of samples of each format, set on the corners of a 4 by 3 rectangle."""
    return Path(__file__).parent / "formats" / "files"


@pytest.fixture
def no_doubts():
    """Let a test pass over what the readers warn of."""
    warnings.simplefilter("ignore", InputWarning)
    warnings.simplefilter("error", RuntimeWarning)
