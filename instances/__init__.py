"""Problems, plans, their files and the float64 checker. Nothing here needs JAX or Numba."""
