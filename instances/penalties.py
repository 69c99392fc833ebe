"""The table of penalties lists the rules that a search may violate, at a cost for each unit.

Host code and kernels both index their vectors of penalties and of violations by the constants here.
"""

from typing import Literal, NamedTuple

Measure = Literal["load", "duration", "distance", "count"]


class Penalty(NamedTuple):
    """A penalty names a relaxed rule, and says how large a violation of it counts as ordinary.

    Attributes
    ----------
    name
        The rule's name in logs and tests.
    measure, parts
        A violation of a typical `measure` is first penalised by `parts` times the cost scale. The
        typical values are a customer's load, the duration and distance between near customers, and
        a count of 1.
    takes_a_vehicle
        Whether mending a violation may take one more vehicle, so that the penalty must outweigh a
        fixed cost from the start.
    """

    name: str
    measure: Measure
    parts: float
    takes_a_vehicle: bool = False


PENALTIES: list[Penalty] = []


def _add(penalty: Penalty) -> int:
    """Add a row to the table, and return its index."""
    PENALTIES.append(penalty)
    return len(PENALTIES) - 1


LOAD = _add(Penalty("load", "load", 10))  # excess load, in any dimension
TIME = _add(Penalty("time", "duration", 1))  # time warp, and excess duration
DISTANCE = _add(Penalty("distance", "distance", 1))  # excess distance
ORDER = _add(Penalty("order", "count", 10))  # arcs that put a backhaul before a linehaul
SPACE = _add(Penalty("space", "count", 20))  # loads that do not pack, in cargo spaces
BATTERY = _add(Penalty("battery", "distance", 2))  # distance that the battery does not cover
FLEET = _add(Penalty("fleet", "count", 10, takes_a_vehicle=True))  # idle in an exact fleet
SKILLS = _add(Penalty("skills", "count", 10, takes_a_vehicle=True))  # stops that lack one
UNASSIGNED = _add(Penalty("unassigned", "count", 10, takes_a_vehicle=True))  # customers left out
STOPS = _add(Penalty("stops", "count", 10, takes_a_vehicle=True))  # and reloads, over their limits

NUM_PENALTIES = len(PENALTIES)
