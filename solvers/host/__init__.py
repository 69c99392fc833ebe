"""This package holds the sequential search, compiled with Numba and called through `Worker`."""
