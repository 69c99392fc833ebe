"""This module limits the size of input, so that too much is refused before it takes memory."""

MAX_LOCATIONS = 200_000
MAX_MATRIX_ROWS = 10_000  # and the most locations for a search that holds all distances
MAX_ITEMS = 100_000
MAX_VEHICLE_TYPES = 10_000
MAX_DIMENSIONS = 16  # of the load, beside the main one
MAX_BYTES = 2**28
MAX_DEPTH = 32  # of JSON


def too_many(count: float, limit: int, things: str) -> str:
    """Return the cause for refusing a count over its limit, or "" if it is within it."""
    return f"{count:,.15g} {things} are over the limit of {limit:,}" if count > limit else ""
