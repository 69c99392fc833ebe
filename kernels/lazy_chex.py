"""This module stands in for `chex`, and imports it when a kernel first checks a shape.

Shapes are checked only in tracing, so a run that loads its traces from disk is spared the import.
"""

from typing import Any


def __getattr__(name: str) -> Any:
    """Return one of the assertions of `chex`."""
    if not name.startswith("assert_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import chex

    return getattr(chex, name)
