"""This module keeps tables that are worked out once for a problem, and not for each route."""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from .problem import Problem

Table = TypeVar("Table")


def once_per_problem(derive: Callable[["Problem"], Table]) -> Callable[["Problem"], Table]:
    """Cache a function's result for as long as its problem lives. Callers must not change it."""
    known: WeakKeyDictionary[Problem, Table] = WeakKeyDictionary()

    @wraps(derive)
    def cached(problem: "Problem") -> Table:
        if (table := known.get(problem)) is None:
            table = known[problem] = derive(problem)
        return table

    return cached


class Roles(NamedTuple):
    """Roles tell in constant time what a location is."""

    depots: frozenset[int]
    stations: frozenset[int]
    backhauls: frozenset[int]
    shipments: dict[int, int]  # the index of each end's shipment


@once_per_problem
def roles_of(problem: "Problem") -> Roles:
    """Return the roles of a problem's locations."""
    ends = {end: index for index, own in enumerate(problem.shipments) for end in own}
    sets = frozenset(problem.depots), frozenset(problem.stations), frozenset(problem.backhauls)
    return Roles(*sets, ends)
