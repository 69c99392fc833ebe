"""This module matches a plan to a problem whose rows and vehicles may have changed since.

A stop goes by its id, or else by its name, and by its location only if it has neither. A route goes
by its vehicle's name, or else by the index of its type.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from .identity import id_of
from .messages import name_of
from .plan import Plan, Route, Skipped, Stop, TrunkStop, Waypoint
from .problem import Problem
from .spelling import loosely

UNKNOWN = -1  # a location or a vehicle type that the problem lacks

Named = TypeVar("Named", Stop, Skipped, TrunkStop, Waypoint)


class Match(NamedTuple):
    """A match is a plan in a problem's own numbers, and what did not fit.

    The plan keeps every route. One whose vehicle the fleet lacks has the type `UNKNOWN`.
    """

    plan: Plan
    unknown: Sequence[tuple[int, Stop]] = ()  # the stops left out, with their routes' numbers
    renamed: Sequence[tuple[int, Stop]] = ()  # those whose id has another name in the problem
    guessed: Sequence[str] = ()  # the names that several places have, where nothing told which


class Index:
    """An index finds texts exactly or else loosely, as a spreadsheet may have changed them."""

    def __init__(self, texts: Iterable[str | None] | None) -> None:
        self._rows: dict[tuple[int, str], list[int]] = {}
        for row, text in enumerate(texts or ()):
            for key in self._keys(text):
                self._rows.setdefault(key, []).append(row)

    def __bool__(self) -> bool:
        return bool(self._rows)

    def find(self, text: str | None) -> list[int]:
        """Return the rows of the texts that are most like a given one, or none."""
        return next((self._rows[key] for key in self._keys(text) if key in self._rows), [])

    @staticmethod
    def _keys(text: str | None) -> Iterable[tuple[int, str]]:
        if text:
            yield 0, text
            yield 1, (loose := loosely(text).removeprefix("'"))
            yield 2, loose.lstrip("0") if loose.isdecimal() else loose


class Directory:
    """A directory finds a problem's locations and vehicle types by what people call them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def _ids(self) -> Index:
        return Index(self.problem.ids)

    @cached_property
    def _names(self) -> Index:
        return Index(self.problem.names)

    @cached_property
    def vehicles(self) -> Index:
        """Return the index of the vehicle types' names."""
        return Index(vehicle.name for vehicle in self.problem.vehicle_types)

    def called(self, text: str | None) -> list[int]:
        """Return the locations that have a text as their name, or else as their id."""
        return self._names.find(text) or self._ids.find(text)

    def locations(self, order_id: str | None, name: str | None) -> list[int] | None:
        """Return the locations that an id and a name may mean, or None if neither tells."""
        if order_id and self._ids:
            found = self._ids.find(order_id)
            named = set(self._names.find(name)) if len(found) > 1 else set()
            return [location for location in found if location in named] or found
        found = self.called(name) or self.called(order_id)
        return found if found or (self._names and (name or order_id)) else None

    def location(self, given: int | None, order_id: str | None, name: str | None) -> int | None:
        """Return the one location that is meant, which is `given` unless an id or a name tells."""
        found = self.locations(order_id, name)
        return given if found is None or given in found else found[0] if found else UNKNOWN

    def is_renamed(self, stop: Stop, location: int) -> bool:
        """Return whether a stop has a name, and the location with its id has another."""
        is_stated = stop.name and stop.id and self._ids and self._names
        own = Index([name_of(self.problem, location), id_of(self.problem, location)])
        return bool(is_stated) and not own.find(stop.name)


def match(problem: Problem, plan: Plan) -> Match:
    """Return a plan with the problem's locations and vehicle types, and what did not fit."""
    if all(_is_current(problem, route) for route in plan.routes):
        return Match(plan)
    directory = Directory(problem)
    routes = [_with_vehicle(directory, route) for route in plan.routes]
    chosen, guessed = _choose_locations(directory, routes)
    pairs = [
        (number, stop, location)
        for number, (route, locations) in enumerate(zip(routes, chosen, strict=True), 1)
        for stop, location in zip(route.stops, locations, strict=True)
    ]
    trunk_routes = tuple(
        replace(route, stops=tuple(_renumbered(directory, stop) for stop in route.stops))
        for route in plan.trunk_routes
    )
    skipped = (_renumbered(directory, own) for own in plan.skipped)
    matched = replace(
        plan,
        routes=tuple(_relocated(directory, *pair) for pair in zip(routes, chosen, strict=True)),
        trunk_routes=trunk_routes,
        skipped=tuple(own for own in skipped if own.location != UNKNOWN),
    )
    return Match(
        matched,
        unknown=[(number, stop) for number, stop, at in pairs if at is None],
        renamed=[
            (number, replace(stop, location=at))
            for number, stop, at in pairs
            if at is not None and stop.id and stop.name and directory.is_renamed(stop, at)
        ],
        guessed=guessed,
    )


def describe_stop(stop: Stop | Skipped) -> str:
    """Return what a user calls a stop, such as "SO-1 (Hotel)"."""
    if stop.id and stop.name and stop.id != stop.name:
        return f"{stop.id} ({stop.name})"
    return stop.id or stop.name or str(stop.location)


def without_stops(route: Route, is_kept: Sequence[bool]) -> Route:
    """Return a route with only some of its stops, and its breaks and waypoints where they were."""
    if all(is_kept):
        return route
    before = np.append(0, np.cumsum(is_kept)).tolist()

    def shifted(after: int) -> int:
        return before[min(max(after, 0), len(is_kept))]

    stops = tuple(stop for stop, keeps in zip(route.stops, is_kept, strict=True) if keeps)
    served = {stop.location for stop in stops}
    return replace(
        route,
        stops=stops,
        breaks=tuple(replace(own, after=shifted(own.after)) for own in route.breaks),
        waypoints=tuple(replace(own, after=shifted(own.after)) for own in route.waypoints),
        items=tuple(own for own in route.items if own.customer in served),
    )


def _is_current(problem: Problem, route: Route) -> bool:
    """Return whether a route's numbers agree with every name and id that it states."""

    def agrees(texts: Sequence[str | None] | None, row: object, text: str | None) -> bool:
        if text is None:
            return True
        if not isinstance(row, int | np.integer) or row < 0:
            return False
        return not texts or (int(row) < len(texts) and texts[int(row)] == text)

    names, ids = problem.names, problem.ids
    if route.vehicle_name is not None:
        fleet = [vehicle.name for vehicle in problem.vehicle_types]
        if not agrees(fleet, route.vehicle_type, route.vehicle_name):
            return False
    places = [(route.depot, route.depot_name), (route.end, route.end_name)]
    places += [(own.location, own.name) for own in route.waypoints]
    return all(agrees(names, *place) for place in places) and all(
        agrees(names, stop.location, stop.name) and agrees(ids, stop.location, stop.id)
        for stop in route.stops
    )


def _with_vehicle(directory: Directory, route: Route) -> Route:
    """Return a route with the problem's numbers for its vehicle type and its depots."""
    types = directory.problem.vehicle_types
    depot, end = directory.location(route.depot, None, route.depot_name), route.end
    end = directory.location(end, None, route.end_name) if isinstance(end, int) else end
    if not (route.vehicle_name and directory.vehicles):
        is_gone = route.vehicle_name and (route.vehicle_type or 0) >= len(types)
        return replace(
            route,
            depot=None if depot == UNKNOWN else depot,
            end=None if end == UNKNOWN else end,
            vehicle_type=UNKNOWN if is_gone else route.vehicle_type,
        )
    if not (found := directory.vehicles.find(route.vehicle_name)):
        return replace(route, vehicle_type=UNKNOWN)

    def likeness(index: int) -> tuple[bool, ...]:
        own = types[index]
        return own.depot == depot, route.vehicle in own.numbers, index == route.vehicle_type

    vehicle = types[index := max(found, key=likeness)]
    number = route.vehicle if route.vehicle in vehicle.numbers else None
    return replace(route, vehicle_type=index, vehicle=number, depot=vehicle.depot, end=vehicle.end)


def _choose_locations(
    directory: Directory, routes: Sequence[Route]
) -> tuple[list[list[int | None]], list[str]]:
    """Return each stop's location, or None if it has none, and the names that took a guess.

    Where a name is repeated, the stated location counts unless the rows have moved.
    """
    problem = directory.problem
    options = {
        (number, turn): [stop.location] if found is None else found
        for number, route in enumerate(routes)
        for turn, stop in enumerate(route.stops)
        for found in [directory.locations(stop.id, stop.name)]
    }
    chosen: list[list[int | None]] = [[None] * len(route.stops) for route in routes]
    have_moved = False
    for (number, turn), found in options.items():
        if len(found) == 1:
            stop = routes[number].stops[turn]
            is_lost = found == [UNKNOWN] and bool(stop.name or stop.id)
            chosen[number][turn] = None if is_lost else found[0]
            have_moved |= stop.location not in (UNKNOWN, found[0])
    undecided = [key for key, found in options.items() if len(found) > 1]
    for number, turn in () if have_moved else undecided:
        if (stated := routes[number].stops[turn].location) in options[number, turn]:
            chosen[number][turn] = stated
    taken = {location for locations in chosen for location in locations}
    rivals: dict[tuple[int, ...], list[tuple[int, int]]] = {}
    for number, turn in undecided:
        if chosen[number][turn] is None:
            rivals.setdefault(tuple(options[number, turn]), []).append((number, turn))
    guessed = []
    for namesakes, keys in rivals.items():
        others = {*problem.depots, *problem.stations}
        free = [own for own in namesakes if own not in taken and own not in others]
        misfits = [_misfit(problem, routes[n], chosen[n], turn, free) for n, turn in keys]
        spare = next((own for own in namesakes if own in others), namesakes[0])
        for (number, turn), column in zip(keys, _assignment(misfits, len(free)), strict=True):
            chosen[number][turn] = spare if column is None else free[column]
        taken.update(free)
        if problem.distance(namesakes[0], free).any() and len(free) > 1:
            guessed.append(describe_stop(routes[keys[0][0]].stops[keys[0][1]]))
    return chosen, guessed


def _misfit(
    problem: Problem, route: Route, known: list[int | None], turn: int, options: list[int]
) -> np.ndarray:
    """Return how badly each of some locations suits a stop: by its window, then by the detour."""
    if not options:
        return np.zeros(0)
    index = route.vehicle_type if route.vehicle_type in range(len(problem.vehicle_types)) else 0
    depot, everywhere = problem.vehicle_types[index or 0].depot, range(problem.num_locations)
    before, after = (
        next((own for own in side if own is not None and own in everywhere), depot)
        for side in (known[:turn][::-1], known[turn + 1 :])
    )
    detours = problem.distance(before, options) + problem.distance(options, after)
    detours = np.minimum(detours, 1e9)
    earliest, latest = problem.time_windows[options].T
    if (start := route.stops[turn].start) is not None:
        return detours + 1e9 * ((start < earliest - 1) | (start > latest + 1))
    # At one address, the earlier stop is the one whose window closes first.
    return detours - 1e-6 * latest.argsort(kind="stable").argsort() * turn / len(known)


def _assignment(costs: Sequence[np.ndarray], columns: int) -> list[int | None]:
    """Return a column for each row, at the least cost in all, or None once there are no more."""
    from scipy.optimize import linear_sum_assignment

    chosen = dict(zip(*linear_sum_assignment(np.array(costs)), strict=True)) if columns else {}
    return [chosen.get(row) for row in range(len(costs))]


def _renumbered(directory: Directory, place: Named) -> Named:
    location = directory.location(place.location, getattr(place, "id", None), place.name)
    return replace(place, location=location)  # type: ignore[arg-type]


def _relocated(directory: Directory, route: Route, locations: list[int | None]) -> Route:
    """Return a route with its stops at new locations, and without those that have none."""
    renumbered = [UNKNOWN if location is None else location for location in locations]
    numbers = dict(zip(route.locations, renumbered, strict=True))
    waypoints = (_renumbered(directory, own) for own in route.waypoints)
    route = replace(
        route,
        stops=tuple(replace(s, location=at) for s, at in zip(route.stops, renumbered, strict=True)),
        items=tuple(replace(p, customer=numbers.get(p.customer, p.customer)) for p in route.items),
        waypoints=tuple(own for own in waypoints if own.location != UNKNOWN),
    )
    return without_stops(route, [location is not None for location in locations])
