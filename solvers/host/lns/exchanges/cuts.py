"""A move cuts routes at some arcs, and joins the parts anew. This module holds what moves share."""

from typing import NamedTuple

import numpy as np

from ...compiler.decorators import inline
from ...model import Model, arc_distance
from ...solution import Solution, vehicle_of


class Cuts(NamedTuple):
    """Cuts part two routes, or one route twice, into heads and tails. A head ends at its `leg`."""

    route: int
    leg: int
    other_route: int
    other_leg: int
    is_reversing: bool  # head joins head and tail joins tail, in place of head and tail


@inline
def added_cost(model: Model, solution: Solution, cuts: Cuts) -> float:
    """Return what the two new arcs cost more than the two that are cut, to the first vehicle."""
    row, other_row = np.uint32(cuts.route), np.uint32(cuts.other_route)
    one, other = solution.stops[row], solution.stops[other_row]
    i, j = np.uint32(cuts.leg), np.uint32(cuts.other_leg)
    added = arc_distance(model, one[i], other[np.uint32(j + 1 - cuts.is_reversing)])
    added += arc_distance(model, other[np.uint32(j + cuts.is_reversing)], one[np.uint32(i + 1)])
    added -= solution.legs[row, i] + solution.legs[other_row, j]
    return vehicle_of(model, solution.routes[row]).distance_cost * added


@inline
def write_string(
    solution: Solution, count: int, index: int, leg: int, other_leg: int, is_reversed: bool
) -> int:
    """Add a route's stops between two legs after `count` incoming ones; return the new count."""
    first, last = min(leg, other_leg) + 1, max(leg, other_leg)
    for offset in range(last + 1 - first):
        position = last - offset if is_reversed else first + offset
        solution.incoming[np.uint32(count + offset)] = solution.stops[
            np.uint32(index), np.uint32(position)
        ]
    return count + last + 1 - first
