"""This package solves many problems at once, on host threads or stacked on a device."""

from .front import search_batch, solve_batch

__all__ = ["search_batch", "solve_batch"]
