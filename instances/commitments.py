"""Commitments are what an earlier plan imposes on the problem that is left to solve.

They are no part of a user's problem. Re-planning derives them, for the search and the checker.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Outing(NamedTuple):
    """An outing is the state of a vehicle that has left, and is a type of its own."""

    elapsed: float  # since it left
    collected: Mapping[str, float]  # on board until it reloads, by load dimension
    must_reload: bool  # before it serves anyone
    cost_offset: float  # of any route: less what it costs to go straight home
    reload_cost: float  # of each reload


@dataclass(frozen=True, kw_only=True)
class Commitments:
    """Commitments refer to locations and vehicle types, which keep their numbers in a search."""

    outings: Mapping[int, Outing] = field(default_factory=dict)  # by vehicle type
    on_board: frozenset[int] = frozenset()  # their goods take up room from the start
    on_first_trip: frozenset[int] = frozenset()  # shipments on board
    at_depot: frozenset[int] = frozenset()  # a vehicle that has left must reload for these
    ranks: Mapping[int, int] = field(default_factory=dict)  # from 1: the order of locked stops
    drivers: Mapping[int, int] = field(default_factory=dict)  # each order's vehicle type so far
    move_cost: float = 0.0  # for each of those that another type serves

    @property
    def dearest(self) -> float:
        """Return the most that one move or one reload costs."""
        return max([self.move_cost, *(own.reload_cost for own in self.outings.values())])
