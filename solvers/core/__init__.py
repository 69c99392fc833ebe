"""This package holds the data that every search shares, and imports neither JAX nor Numba."""
