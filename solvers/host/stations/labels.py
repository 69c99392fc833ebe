"""This module defines labels for choosing stations, with their extension and dominance.

A label leaves the amounts charged open. The vehicle can leave a stop at `time` with `level`, or
later with as much as `ceiling`, by having charged longer at its last station. Waiting for a window
turns into charge for free.

The tail of a route has labels too. They are those of its mirror image, in which time runs backwards
and the level is the room left in the battery. So one set of functions serves both `FORWARD` and
`BACKWARD`.
"""

from typing import NamedTuple

from ..compiler.decorators import inline
from ..compiler.records import Int32, Record, RecordArray
from .paths import DIRECT, AnyPath

FORWARD, BACKWARD = range(2)


class BatteryRecord(Record):
    """A battery record describes the battery of a vehicle type, with energy as a distance."""

    range: float  # the distance that a full battery covers
    charge_time: float  # the time that charging takes for a unit of distance
    rate: float  # the inverse of `charge_time`
    speed: float  # turns lateness into a distance
    range_index: int  # into `Network.ranges`
    is_full: bool  # every station fills the battery


class TimeWindow(Record):
    """A time window says when service at a location may start, and how long it takes."""

    earliest: float  # start of service
    latest: float  # start of service
    service: float  # its duration


class Label(NamedTuple):
    """A label holds the state of a vehicle on leaving a stop."""

    detour: float  # the distance so far beyond the model's
    delay: float  # the same for driving time, if durations are limited
    time: float  # the earliest departure
    level: float  # the charge at that time
    ceiling: float  # the most charge with which it can leave later


class StoredLabel(Record):
    """A stored label is a `Label` in an array, with what is needed to trace its route back."""

    detour: float  # the distance so far beyond the model's
    delay: float  # the same for driving time, if durations are limited
    time: float  # the earliest departure
    level: float  # the charge at that time
    ceiling: float  # the most charge with which it can leave later
    parent: Int32  # a label of the stop before
    chain: Int32  # the stations in between, or `DIRECT`


AnyLabel = Label | StoredLabel


class Detour(NamedTuple):
    """A detour is what stations add to a route, and how far it is from feasible even so."""

    deficit: float  # the missing charge and the lateness, as a distance
    distance: float
    delay: float  # of driving alone


@inline
def traverse(
    battery: BatteryRecord, label: AnyLabel, path: AnyPath, side: int
) -> tuple[Label, float]:
    """Return the label at the end of a recharge path, and the battery's shortfall on the way."""
    near, far = (path.trail, path.lead) if side else (path.lead, path.trail)
    shortfall = max(near - label.ceiling, 0.0)
    needed = path.distance - shortfall
    charged, level = max(needed - label.level, 0.0), max(label.level - needed, 0.0)
    ceiling = label.ceiling - needed if path.chain == DIRECT else battery.range - far
    if battery.is_full and path.chain != DIRECT:
        if side == FORWARD:
            charged, level = battery.range - label.level + needed - far, ceiling
        else:
            charged, level = max(near - label.level, 0.0) + path.distance - near, 0.0
    time = label.time + path.duration + battery.charge_time * charged
    return Label(label.detour, label.delay, time, level, ceiling), shortfall


@inline
def serve(battery: BatteryRecord, label: Label, window: TimeWindow) -> tuple[Label, float]:
    """Return the label after serving a stop, and the lateness there as a distance."""
    start = min(max(label.time, window.earliest), window.latest)
    level = ceiling = label.ceiling
    if battery.charge_time:
        level = min(ceiling, label.level + battery.rate * max(start - label.time, 0.0))
        ceiling = min(ceiling, level + battery.rate * (window.latest - start))
    lateness = battery.speed * max(label.time - start, 0.0)
    return Label(label.detour, label.delay, start + window.service, level, ceiling), lateness


@inline
def join_deficit(battery: BatteryRecord, head: Label, tail: StoredLabel) -> float:
    """Return how far a forward and a backward label are from joining, as a distance."""
    shortfall = max(battery.range - head.ceiling - tail.ceiling, 0.0)
    charged = max(battery.range - head.level - tail.level - shortfall, 0.0)
    return shortfall + battery.speed * max(
        head.time + tail.time + battery.charge_time * charged, 0.0
    )


@inline
def dominates(battery: BatteryRecord, one: AnyLabel, other: AnyLabel) -> bool:
    """Return whether one label can do all that another can, apart from its detour."""
    caught_up = one.time + battery.charge_time * max(other.level - one.level, 0.0)
    return (caught_up <= other.time) & (one.ceiling >= other.ceiling) & (one.delay <= other.delay)


@inline
def write(stored: StoredLabel, label: Label, parent: int, chain: int) -> None:
    """Store a label, with its parent label and the chain of stations since then."""
    stored.detour, stored.delay, stored.time, stored.level, stored.ceiling = label
    stored.parent, stored.chain = parent, chain


@inline
def make_room(
    battery: BatteryRecord, labels: RecordArray[StoredLabel], count: int, label: Label
) -> tuple[int, int]:
    """Free a place for a label among `count` others, which are in order of detour.

    Returns the place, or -1 if the label is dominated, and the new number of labels. Those that it
    dominates are removed. If there are still too many, the one with the longest detour is dropped.
    """
    place = 0
    while place < count and labels[place].detour <= label.detour:
        if dominates(battery, labels[place], label):
            return -1, count
        place += 1
    if place == len(labels):
        return -1, count
    kept = place
    for other in labels[place:count]:
        if not dominates(battery, label, other):
            labels[kept] = other
            kept += 1
    kept = min(kept, len(labels) - 1)
    for position in range(kept, place, -1):
        labels[position] = labels[position - 1]
    return place, kept + 1
