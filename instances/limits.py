"""This module limits the size of input, so that too much is refused before it takes memory."""

MAX_LOCATIONS = 200_000
MAX_MATRIX_ROWS = 10_000  # and the most locations for a search that holds all distances
MAX_ITEMS = 100_000
MAX_VEHICLE_TYPES = 10_000
MAX_DIMENSIONS = 16  # of the load, beside the main one
MAX_BYTES = 2**28
MAX_WORKBOOK_BYTES = 2**26  # when unpacked
MAX_WORKBOOK_MEMORY = 2**29  # bytes, for the process that reads it
MAX_WORKBOOK_ROWS = MAX_LOCATIONS + 30  # of a sheet, with the titles
MAX_WORKBOOK_CELLS = 4_000_000  # of all sheets, each from A1 to its last row and column
MAX_DEPTH = 32  # of JSON


def too_many(count: float, limit: int, things: str) -> str:
    """Return the cause for refusing a count over its limit, or "" if it is within it."""
    return f"{count:,.15g} {things} are over the limit of {limit:,}" if count > limit else ""
