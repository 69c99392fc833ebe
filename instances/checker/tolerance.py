"""This module says how much rounding the checker forgives."""

from typing import Any

# Relative. It forgives the rounding of float64 sums, and nothing that could be measured.
TOLERANCE = 1e-11


def exceeds(value: Any, limit: Any) -> Any:
    """Return whether a value is over a limit by more than rounding, element by element."""
    return value - limit > TOLERANCE * abs(value)
