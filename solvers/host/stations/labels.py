"""Labels: the state of a vehicle on leaving a stop, with the amounts charged left open.

It can leave at `time` with `level`, or later with as much as `ceiling`, by having charged longer at
its last station. Waiting for a window turns into charge for free.

The tail of a route has labels too. They are those of its mirror image, in which time runs backwards
and the level is the room left in the battery. So one set of functions serves both `FORWARD` and
`BACKWARD`.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import Record, inline
from ..model import record
from .paths import DIRECT

FORWARD, BACKWARD = range(2)

# `pace` is the time that charging takes for a unit of distance, and `rate` its inverse.
# `speed` turns lateness into a distance. `reach` is an index into the network's.
BATTERY = record(f8="range pace rate speed", i8="reach", b1="is_full")
HOURS = record(f8="earliest latest service")


class Label(NamedTuple):
    detour: float  # the distance so far beyond the model's
    delay: float  # the same for driving time, if durations are limited
    time: float
    level: float
    ceiling: float


# `parent` is a label of the stop before, and `chain` the stations in between.
LABEL = record(f8=" ".join(Label._fields), i4="parent chain")


class Detour(NamedTuple):
    """What stations add to a route, and how far it is from feasible even so."""

    deficit: float
    distance: float
    delay: float  # of driving alone


@inline
def cross(battery: Record, label: Record, passage: Record, side: int) -> tuple[Label, float]:
    """The label at the end of a passage, and by how much the battery falls short on the way."""
    near, far = (passage.trail, passage.lead) if side else (passage.lead, passage.trail)
    short = max(near - label.ceiling, 0.0)
    needed = passage.distance - short
    bought, level = max(needed - label.level, 0.0), max(label.level - needed, 0.0)
    ceiling = label.ceiling - needed if passage.chain == DIRECT else battery.range - far
    if battery.is_full and passage.chain != DIRECT:
        if side == FORWARD:
            bought, level = battery.range - label.level + needed - far, ceiling
        else:
            bought, level = max(near - label.level, 0.0) + passage.distance - near, 0.0
    time = label.time + passage.duration + battery.pace * bought
    return Label(label.detour, label.delay, time, level, ceiling), short


@inline
def serve(battery: Record, label: Label, hours: Record) -> tuple[Label, float]:
    """The label after a stop, and how late it is there, as a distance."""
    start = min(max(label.time, hours.earliest), hours.latest)
    level = ceiling = label.ceiling
    if battery.pace:
        level = min(ceiling, label.level + battery.rate * max(start - label.time, 0.0))
        ceiling = min(ceiling, level + battery.rate * (hours.latest - start))
    late = battery.speed * max(label.time - start, 0.0)
    return Label(label.detour, label.delay, start + hours.service, level, ceiling), late


@inline
def mismatch(battery: Record, head: Label, tail: Record) -> float:
    """How far a vehicle that arrives at a stop is from being able to drive on, as a distance."""
    short = max(battery.range - head.ceiling - tail.ceiling, 0.0)
    bought = max(battery.range - head.level - tail.level - short, 0.0)
    return short + battery.speed * max(head.time + tail.time + battery.pace * bought, 0.0)


@inline
def dominates(battery: Record, one: Record, other: Record) -> bool:
    """Whether a label can do all that another can, apart from its detour."""
    caught_up = one.time + battery.pace * max(other.level - one.level, 0.0)
    return (caught_up <= other.time) & (one.ceiling >= other.ceiling) & (one.delay <= other.delay)


@inline
def write(stored: Record, label: Label, parent: int, chain: int) -> None:
    stored.detour, stored.delay, stored.time, stored.level, stored.ceiling = label
    stored.parent, stored.chain = parent, chain


@inline
def make_room(battery: Record, labels: np.ndarray, count: int, label: Label) -> tuple[int, int]:
    """A place for a label among so many, in order of detour, and their number with it.

    The place is -1 if the label is dominated. If there are too many, the longest detour goes.
    """
    place = 0
    while place < count and labels[place].detour <= label.detour:
        if dominates(battery, labels[place], label):
            return -1, count
        place += 1
    if place == len(labels):
        return -1, count
    kept = place
    for rival in labels[place:count]:
        if not dominates(battery, label, rival):
            labels[kept] = rival
            kept += 1
    kept = min(kept, len(labels) - 1)
    for position in range(kept, place, -1):
        labels[position] = labels[position - 1]
    return place, kept + 1
