"""This package searches a large problem by annealing subproblems as problems of their own.

Only a subproblem has a matrix and lists of neighbours, so memory and the time of a step do not grow
with the problem. `partition` chooses the subproblems, `restriction` writes each as a problem,
`annealing` improves it, and `sweeps` repeats that until the budget is spent. `long_routes` makes
subproblems of parts of routes, where whole ones are too long.
"""

from .sweeps import search_large

__all__ = ["search_large"]
