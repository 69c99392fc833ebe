"""This module reads VROOM's jobs and shipments as customers."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import figure
from ...windows import Windows, first_overlap
from ..json.document import JsonPath, shown
from .keys import Input, Keys
from .naming import Task, task_name
from .places import Place, Roads

Amounts = tuple[float, ...]  # by load dimension


class Customer(NamedTuple):
    """A customer is a task, as the vehicle types in `allowed`, or all of them, would serve it."""

    task: Task
    name: str
    place: Place
    windows: Windows
    demands: Amounts
    pickups: Amounts
    skills: tuple[str, ...]
    priority: float
    setup: float = 0
    service: float = 0
    allowed: tuple[int, ...] | None = None


# A request is one job, or the pickup and the delivery of one shipment.
Request = tuple[Customer, ...]


def amounts(document: Input, keys: Keys, key: str, json_path: JsonPath, size: int) -> Amounts:
    """Return a key's amounts, which must be as many as the load has dimensions. Default: zeros."""
    if len(own := keys.get(key, (0,) * size)) != size:
        first = document.subject(("vehicles", 0))
        cause = f"has a length of {len(own)}, but the capacity of {first} has {size}"
        raise document.error((*json_path, key), cause)
    return own


def windows(document: Input, keys: Keys, json_path: JsonPath) -> Windows:
    """Return the sorted windows of a task or a break, which must not overlap."""
    json_path = (*json_path, "time_windows")
    if not (own := tuple(sorted(keys.get("time_windows", [(0, math.inf)])))):
        raise document.error(json_path, "is empty; leave it out to allow any time")
    if overlap := first_overlap(own):
        one, two = (f"[{figure(start)}, {figure(end)}]" for start, end in overlap)
        raise document.error(json_path, f"{one} and {two} overlap")
    return own


def refuse_repeated_ids(document: Input, listed: Sequence[tuple[Keys, JsonPath]]) -> None:
    """Raise `InputError` at the second of two objects that have one id."""
    first: dict[int, JsonPath] = {}
    for keys, json_path in listed:
        if (other := first.setdefault(keys["id"], json_path)) != json_path:
            cause = f"repeats the id {shown(keys['id'])} of line {document.line(other).number}"
            raise document.error(json_path, cause)


class TaskReader:
    """The task reader gives each job and shipment as one or more alternative requests.

    There are several if its times differ by the `type` of the vehicle, which `types` gives for
    each of the problem's vehicle types.
    """

    def __init__(
        self, document: Input, roads: Roads, dimensions: int, types: Sequence[str | None]
    ) -> None:
        self._document, self._roads, self._types = document, roads, types
        self._nothing = (0,) * dimensions

    def requests(self, parts: Keys) -> Iterator[list[Request]]:
        """Yield the alternatives of each job, and then those of each shipment."""
        jobs = [(job, ("jobs", at)) for at, job in enumerate(parts.get("jobs", ()))]
        shipments = [(own, ("shipments", at)) for at, own in enumerate(parts.get("shipments", ()))]
        refuse_repeated_ids(self._document, jobs)
        for end in ("pickup", "delivery"):
            refuse_repeated_ids(self._document, [(own[end], (*at, end)) for own, at in shipments])
        yield from (self._job(*job) for job in jobs)
        yield from (self._shipment(*shipment) for shipment in shipments)

    def _job(self, keys: Keys, json_path: JsonPath) -> list[Request]:
        is_mixed = "amount" in keys and keys.keys() & {"delivery", "pickup"}
        if is_mixed and keys["amount"] != keys.get("delivery"):
            cause = 'is the old form of "delivery", and cannot go with that or "pickup"'
            raise self._document.error((*json_path, "amount"), cause)
        demands = self._amounts(keys, "amount" if "amount" in keys else "delivery", json_path)
        loads = demands, self._amounts(keys, "pickup", json_path)
        return self._alternatives([keys], [self._customer("job", keys, keys, json_path, loads)])

    def _shipment(self, keys: Keys, json_path: JsonPath) -> list[Request]:
        amount = self._amounts(keys, "amount", json_path)
        loads = {"pickup": (self._nothing, amount), "delivery": (amount, self._nothing)}
        ends = [self._customer(e, keys[e], keys, (*json_path, e), loads[e]) for e in loads]
        return self._alternatives([keys[end] for end in loads], ends)

    def _amounts(self, keys: Keys, key: str, json_path: JsonPath) -> Amounts:
        return amounts(self._document, keys, key, json_path, len(self._nothing))

    def _customer(
        self,
        kind: str,
        step: Keys,
        order: Keys,
        json_path: JsonPath,
        loads: tuple[Amounts, Amounts],
    ) -> Customer:
        if not (place := self._roads.place(step, "location", json_path)):
            key = "location_index" if self._roads.matrices else "location"
            raise self._document.error(json_path, f'must have "{key}"')
        task = kind, step["id"]
        return Customer(
            task,
            step.get("description") or task_name(task),
            place,
            windows(self._document, step, json_path),
            *loads,
            skills=order.get("skills", ()),
            priority=order.get("priority", 0),
        )

    def _alternatives(self, steps: list[Keys], customers: list[Customer]) -> list[Request]:
        """Return a request for each set of setup and service times that some vehicle has."""
        differs = any(step.keys() & {"setup_per_type", "service_per_type"} for step in steps)
        by_times = defaultdict(list)
        for index, name in enumerate(self._types if differs else [None]):
            by_times[tuple(_times(step, name) for step in steps)].append(index)
        return [
            tuple(
                own._replace(
                    setup=setup,
                    service=service,
                    allowed=tuple(allowed) if len(by_times) > 1 else None,
                )
                for own, (setup, service) in zip(customers, times, strict=True)
            )
            for times, allowed in by_times.items()
        ]


def _times(step: Keys, vehicle_type: str | None) -> tuple[float, ...]:
    """Return a task's setup and service times for a `type` of vehicle."""
    keys = "setup", "service"
    return tuple(
        step.get(f"{key}_per_type", {}).get(vehicle_type, step.get(key, 0)) for key in keys
    )
