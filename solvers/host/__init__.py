"""Sequential search, compiled with Numba. `Worker` is the way in from Python."""
