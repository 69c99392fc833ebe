"""This package is the command line. Only a search imports JAX or Numba, and a plot Matplotlib."""

from .app import run

__all__ = ["run"]
