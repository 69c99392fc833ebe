"""The Numba extensions that host code is compiled with."""
