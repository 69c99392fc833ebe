"""The command line. Only a search imports JAX or Numba, and only a picture Matplotlib."""

from .app import run

__all__ = ["run"]
