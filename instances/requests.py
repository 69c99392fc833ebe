"""Shipments and groups tie customers together.

A *request* is what is served as a whole: one customer, or both ends of a shipment. A group offers
several requests as alternatives, and a plan serves one of them.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import fields
from .errors import FieldError

if TYPE_CHECKING:
    from .problem import Problem

NO_PARTNER = -1


class Requests(NamedTuple):
    """This table says, by location, how each customer is tied to others."""

    partner: np.ndarray  # the other end of its shipment, or `NO_PARTNER`
    first: np.ndarray  # the first stop of its request: itself, or its shipment's pickup
    leader: np.ndarray  # the first stop of the first request of its group, or else `first`

    @property
    def is_first(self) -> np.ndarray:
        """Return a mask of the locations that are not the delivery of a shipment."""
        return self.first == np.arange(len(self.first))

    def related(self, locations: np.ndarray) -> np.ndarray:
        """Return some locations and all that share a shipment or a group with them, sorted."""
        return np.flatnonzero(np.isin(self.leader, self.leader[locations]))

    def summed(self, values: np.ndarray) -> np.ndarray:
        """Return, by location, the sum of `values` over the stops of its request."""
        return values + np.where(self.partner == NO_PARTNER, 0, values[self.partner])

    def highest(self, values: np.ndarray) -> np.ndarray:
        """Return, by location, the highest of `values` over the stops of its request."""
        partners = np.where(self.partner == NO_PARTNER, values, values[self.partner])
        return np.maximum(values, partners)


def requests_of(problem: "Problem") -> Requests:
    """Return the table of a problem's requests."""
    partner, first = np.full(problem.num_locations, NO_PARTNER), np.arange(problem.num_locations)
    pickups, deliveries = np.array(problem.shipments, int).reshape(-1, 2).T
    partner[pickups], partner[deliveries], first[deliveries] = deliveries, pickups, pickups
    leader = first.copy()
    for group in problem.groups:
        leader[first[list(group)]] = first[group[0]]
    return Requests(partner, first, leader[first])


def as_groups(given: Iterable[Iterable[int]], size: int) -> tuple[tuple[int, ...], ...]:
    """Return checked groups of locations, each sorted. A group of one ties nothing, and goes."""
    if not fields.is_list(given):
        raise FieldError("groups must be a list of lists of customers", "groups")
    groups = [fields.locations(group, "groups", size) for group in given]
    if not all(groups):
        raise FieldError("groups: a group has no customer", "groups")
    return tuple(sorted(group for group in groups if len(group) > 1))


def with_optional_ends(
    values: np.ndarray, shipments: Iterable[tuple[int, int]], missing: float
) -> np.ndarray:
    """Return prizes or priorities with 0 for a shipment's end if only the other has a value."""
    values = values.copy()
    for ends in map(list, shipments):
        if (is_missing := values[ends] == missing).sum() == 1:
            values[ends] = np.where(is_missing, 0, values[ends])
    values.flags.writeable = False
    return values
