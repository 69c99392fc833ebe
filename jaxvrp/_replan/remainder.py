"""This module states what is left of a day as a problem, in which locations keep their numbers.

Each vehicle of the old plan becomes a type of its own. One that has left starts at a new depot,
where and when it is next free. A stop that needs no visit any more becomes a depot that is unused.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..instances.checker.plan import route_through
from ..instances.checker.resumption import has_goods, travel
from ..instances.commitments import Commitments
from ..instances.errors import InputError
from ..instances.messages import label, vehicle_label
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.requests import requests_of
from ..instances.vehicles import most_reloads
from ..solvers.core.priorities import dearest_route
from ..solvers.core.transforms import location_fields
from .fleet import Slot, slots_of
from .marks import Marks
from .standings import Standing

_AT_A_DEPOT = {
    **dict.fromkeys(["demands", "pickups", "service_times", "revenues", "setup_times"], 0.0),
    **{"prizes": math.inf, "priorities": -math.inf, "release_times": -math.inf},
}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CommittedProblem(Problem):
    """A committed problem has commitments too, which stay with it when a search restates it."""

    commitments: Commitments

    def __init__(self, *, commitments: Commitments, **others: Any) -> None:
        vars(self)["commitments"] = commitments
        super().__init__(**others)

    @property
    def _commitments(self) -> Commitments:
        return self.commitments


class Remainder(NamedTuple):
    """A remainder is the problem that is left, a plan to start from, and a slot for each type."""

    problem: Problem
    start: Plan
    slots: list[Slot]
    goods_back: dict[int, float]  # by customer: when a vehicle that is taken out brings them back


def remainder_of(
    problem: Problem,
    standings: Sequence[Standing],
    marks: Marks,
    now: float | None,
    move_cost: float,
) -> Remainder:
    """Return what is left to plan, or raise `InputError` if the marks ask what cannot be."""
    dearest = max(dearest_route(problem, vehicle) for vehicle in problem.vehicle_types)
    slots = slots_of(problem, standings, now, dearest)
    owners = {index: slot.standing for index, slot in enumerate(slots) if slot.standing}
    served = {stop.location for own in standings for stop in own.record.stops}
    requests = requests_of(problem)
    carried = {end for start, end in problem.shipments if start in served and end not in served}
    settled = set(requests.related(np.array([*served], int)).tolist()) - carried
    changes = _locations(problem, standings, sorted(settled.difference(problem.depots)), carried)
    in_use = [own for own in standings if problem.vehicle_types[own.vehicle_type].count != 0]
    on_board = carried.union(*(own.on_board for own in in_use))
    at_depot: set[int] = set()
    backs = _goods_back(problem, standings, carried)
    if now is not None:
        releases = changes["release_times"]
        releases[[*backs]] = np.maximum(releases[[*backs]], [*backs.values()])
        releases[(releases <= now) | np.isin(np.arange(len(releases)), [*on_board])] = -math.inf
        is_held = has_goods(problem) | np.isfinite(releases[: problem.num_locations])
        at_depot = set(np.flatnonzero(is_held).tolist()) - on_board - settled
    routes = {
        index: [
            stop.location for stop in own.ahead if stop.location not in settled - {*problem.depots}
        ]
        for index, own in owners.items()
        if problem.vehicle_types[own.vehicle_type].count != 0
    }
    drivers = {stop: index for index, stops in routes.items() for stop in stops}
    locked = [stop for stops in routes.values() for stop in stops if stop in marks.locked]
    commitments = Commitments(
        outings={index: slot.outing for index, slot in enumerate(slots) if slot.outing},
        on_board=frozenset(on_board),
        on_first_trip=frozenset(carried),
        at_depot=frozenset(at_depot),
        ranks={stop: rank for rank, stop in enumerate(locked, 1)},
        drivers={
            stop: index
            for stop, index in drivers.items()
            if move_cost and requests.first[stop] == stop and stop not in problem.depots
        },
        move_cost=min(move_cost, 2 * dearest),  # more could only swamp the search's penalties
    )
    bound = {own.bound_for for own in in_use} | on_board | marks.pinned | marks.locked
    ties = {stop: index for stop, index in drivers.items() if stop in bound}
    for index, own in owners.items():  # the old plan may lack a delivery whose pickup is done
        ties |= dict.fromkeys(
            carried.intersection(requests.partner[own.record.locations].tolist()), index
        )
    customers = [own for own in problem.customers.tolist() if own not in settled]
    changes["allowed_vehicles"] = _allowed(problem, slots, marks, commitments, ties, customers)
    changes["vehicle_types"] = [slot.vehicle for slot in slots]
    if any(own.place is not None for own in standings):
        changes |= {"max_vehicles": None, "exact_fleet": False}
    unchanged = {own.name: getattr(problem, own.name) for own in fields(Problem)}
    left = CommittedProblem(commitments=commitments, **unchanged | changes)
    start = tuple(
        replace(route_through(stops, index), items=owners[index].items)
        for index, stops in routes.items()
        if set(stops).difference(problem.depots, problem.stations)
    )
    return Remainder(left, Plan(routes=start), slots, backs)


def _locations(
    problem: Problem, standings: Sequence[Standing], settled: list[int], carried: set[int]
) -> dict[str, Any]:
    """Return the problem's fields by location, with a new depot for each vehicle that has left."""
    size, out = problem.num_locations, [own for own in standings if own.place is not None]
    homes = [problem.vehicle_types[own.vehicle_type] for own in out]
    sources = [
        o.place if isinstance(o.place, int) else v.depot for o, v in zip(out, homes, strict=True)
    ]
    rows = np.array([*range(size), *sources])
    changes, added = location_fields(problem, rows), list(range(size, len(rows)))
    depots, gone = [*settled, *added], {*settled, *carried}
    for name, value in _AT_A_DEPOT.items():
        changes[name][depots] = value
    for amounts in (*changes["extra_demands"].values(), *changes["extra_pickups"].values()):
        amounts[depots] = 0
    for depot in depots if problem.skills else ():
        changes["skills"][depot] = ()
    changes["prizes"][[*carried]], changes["priorities"][[*carried]] = math.inf, -math.inf
    addresses, forbidden = problem._address_numbers[rows], list(problem.forbidden_arcs)
    for depot, own, vehicle in zip(added, out, homes, strict=True):
        closes = problem.time_windows[vehicle.terminus, 1]
        changes["time_windows"][depot] = min(own.free_at, closes), closes
        last = [*[vehicle.depot] * (not vehicle.open_start), *own.record.locations][-1:]
        addresses[depot] = addresses[last[0]] if last else addresses.max() + 1
        forbidden += [(depot, end) for start, end in problem.forbidden_arcs if start == own.place]
        if isinstance(own.place, tuple):
            changes["coordinates"][depot] = own.place
    if out and (problem._matrices or problem.profiles):
        changes["matrix_rows"] = rows if problem.matrix_rows is None else problem.matrix_rows[rows]
    windows = problem.multiple_windows.items()
    return changes | {
        "addresses": addresses if problem.setup_times.any() else None,
        "forbidden_arcs": forbidden,
        "depots": [*problem.depots, *depots],
        "multiple_windows": {own: several for own, several in windows if own not in settled},
        "shipments": [ends for ends in problem.shipments if gone.isdisjoint(ends)],
        "groups": [group for group in problem.groups if gone.isdisjoint(group)],
    }


def _goods_back(
    problem: Problem, standings: Sequence[Standing], carried: set[int]
) -> dict[int, float]:
    """Return when the goods of each customer on a vehicle that is taken out are back at a depot."""
    backs = {stop.location: stop.back_at for own in standings for stop in own.ahead if stop.back_at}
    for own in standings:
        vehicle = problem.vehicle_types[own.vehicle_type]
        if vehicle.count != 0 or own.place is None:
            continue
        for location in carried.intersection(
            requests_of(problem).partner[own.record.locations].tolist()
        ):
            who = vehicle_label(problem, own.vehicle_type)
            cause = f"{who} is taken out, and carries the shipment for {label(problem, location)}"
            raise InputError(f"{cause}; no other vehicle can take that over")
        driving = travel(problem, vehicle, [own.place, vehicle.terminus])[1]
        backs |= dict.fromkeys(own.on_board, own.free_at + (driving if driving < math.inf else 0))
    return backs


def _allowed(
    problem: Problem,
    slots: list[Slot],
    marks: Marks,
    commitments: Commitments,
    ties: dict[int, int],
    customers: list[int],
) -> dict[int, list[int]]:
    """Return the types that may serve each customer. `ties` has the one that must keep it."""
    allowed = {}
    for customer in customers:
        rules = [
            own[customer] for own in (problem.allowed_vehicles, marks.assigned) if customer in own
        ]
        found = [
            index for index, slot in enumerate(slots) if all(slot.origin in own for own in rules)
        ]
        if (tie := ties.get(customer)) is not None and tie not in found:
            has = "has the goods for" if customer in commitments.on_board else "is to keep"
            who = f"{vehicle_label(problem, slots[tie].origin)} {has} {label(problem, customer)}"
            raise InputError(f"{who}, which is pinned or restricted to another vehicle")
        allowed[customer] = [
            index
            for index in (found if tie is None else [tie])
            if customer not in commitments.at_depot
            or not slots[index].outing
            or most_reloads(slots[index].vehicle)
        ]
    return allowed
