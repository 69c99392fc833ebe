"""The data that every search shares. Nothing here imports JAX or Numba."""
