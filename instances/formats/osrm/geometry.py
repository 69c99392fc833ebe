"""This module asks servers for the roads that a plan's routes follow."""

import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ...checker.plan import possible_types
from ...checker.resumption import Place, place_of, record_fault
from ...errors import InputError, InputWarning
from ...plan import Geometry, Plan, Route, TrunkRoute
from ...problem import Problem
from ...vehicles import OPEN
from .client import Client, ServerError, TooLargeError, as_places
from .matrices import NEEDS_PLACES, listed
from .progress import report
from .server import (
    DEFAULT,
    DEFAULT_PROFILE,
    WITH_FACTOR,
    Server,
    by_profile,
    profile_key,
    servers_in,
    with_servers,
)

# The table lets a vehicle turn round at a stop, and so must the line, to be as long.
_OPTIONS = {"overview": "full", "geometries": "geojson", "continue_straight": "false"}
_MOST_PLACES = 200  # in a request, until the server refuses so many
_OF_ONE_ROUTE = ("NoRoute", "NoSegment")
_SUBJECT = "the routes' roads"


def with_geometry(
    problem: Problem, plan: Plan, osrm: str | Mapping[str, str], *, timeout: float | None = None
) -> Plan:
    """Return a plan whose routes have the `geometry` that an OSRM server gives for them.

    Parameters
    ----------
    problem
        The problem that the plan is for. It must have longitudes and latitudes.
    plan
        The plan, which need not be feasible.
    osrm
        The server's URL, or a dict such as {"default": url, "bike": url} with one for each profile.
        A route whose profile has distances of its own, and no server, is left as it is.
    timeout
        The seconds to wait for each reply. Default: 30.

    Returns
    -------
    Plan
        The same plan, but for the geometry. A route that the server fails on is left as it is.

    Raises
    ------
    InputError
        If `osrm` has no sound URL, or the problem has no longitudes and latitudes.

    Warns
    -----
    InputWarning
        If a server fails, or finds no road for a route.
    """
    if not (servers := servers_in(with_servers(osrm, timeout))):
        raise InputError("osrm must be the URL of a server, or a dict of URLs by profile")
    if not problem.geographic or problem.coordinates is None:
        raise InputError(NEEDS_PLACES)
    routes: list[Any] = [*plan.routes, *plan.trunk_routes]
    failures: dict[str, list[int]] = {}
    report(_SUBJECT, 0, len(routes))
    with ExitStack() as stack:
        askers = {server: _Asker(server, stack) for server in servers.values()}
        for at, route in enumerate(routes):
            path, profile = _path(problem, route)
            server = servers.get(_serving_profile(problem, profile, by_profile(osrm)))
            if server and len(path) > 1:
                points = [
                    own if isinstance(own, tuple) else problem.coordinates[own] for own in path
                ]
                try:
                    line = askers[server].line(as_places(np.array(points)))
                    routes[at] = replace(route, geometry=line)
                except ServerError as error:
                    failures.setdefault(str(error), []).append(at + 1)
            report(_SUBJECT, at + 1, len(routes))
    for cause, numbers in failures.items():
        which = ("routes " if numbers[1:] else "route ") + listed([*map(str, numbers)])
        warnings.warn(f"no roads were fetched for {which}: {cause}", InputWarning, stacklevel=2)
    count = len(plan.routes)
    return replace(plan, routes=tuple(routes[:count]), trunk_routes=tuple(routes[count:]))


def _path(problem: Problem, route: Route | TrunkRoute) -> tuple[list[Place], str | None]:
    """Return the places that a route passes, or none if that is not clear, and its profile."""
    stops: list[Place] = [*route.locations]
    if not stops or not all(0 <= own < problem.num_locations for own in route.locations):
        return [], None
    if isinstance(route, TrunkRoute):
        depot = [problem.trucks.depot] if problem.trucks else []
        return [*depot, *stops, *depot], None
    if len(types := possible_types(problem, route)) != 1:
        return [], None
    if record_fault(problem, vehicle := problem.vehicle_types[types[0]], route):
        return [], None
    for waypoint in sorted(route.waypoints, key=lambda own: own.after)[::-1]:
        stops.insert(waypoint.after, place_of(waypoint))
    start = [] if vehicle.open_start else [vehicle.depot]
    return [*start, *stops, *([] if vehicle.end == OPEN else [vehicle.terminus])], vehicle.profile


def _serving_profile(problem: Problem, profile: str | None, given: Mapping[str, Any]) -> str:
    """Return the key of the profile on whose roads a vehicle's distances are measured."""
    if profile is None:
        return DEFAULT
    key = profile_key(profile)
    key = key if key in given else key.partition(WITH_FACTOR)[0]
    is_common = problem.profiles[profile].distances is None or key == DEFAULT_PROFILE
    return DEFAULT if is_common and key not in given else key


class _Asker:
    """An asker gets lines from one server, and remembers its limit and whether it has failed."""

    def __init__(self, server: Server, stack: ExitStack) -> None:
        self._server, self._stack, self._most = server, stack, _MOST_PLACES
        self._client: Client | None = None
        self._failure: ServerError | None = None

    def line(self, places: np.ndarray) -> Geometry:
        """Return the points along the roads through two or more places, in their order."""
        if self._failure:  # the plan should not wait for the same time-outs again
            raise self._failure
        try:
            self._client = self._client or self._stack.enter_context(Client(self._server))
            return self._join_pieces(self._client, places)
        except ServerError as error:
            self._failure = None if error.code in _OF_ONE_ROUTE else error
            raise

    def _join_pieces(self, client: Client, places: np.ndarray) -> Geometry:
        points: list[tuple[float, float]] = []
        while len(piece := places[: self._most]) > 1:
            try:
                points += _points(client, client.ask("route", piece, _OPTIONS))
            except TooLargeError:
                if len(piece) == 2:
                    raise
                self._most = max(len(piece) // 2, 2)
            else:
                places = places[len(piece) - 1 :]
        line = tuple(point for point, _ in groupby(points))
        return line * 2 if len(line) == 1 else line


def _points(client: Client, reply: dict[str, Any]) -> list[tuple[float, float]]:
    try:
        points = np.array(reply["routes"][0]["geometry"]["coordinates"], float)
    except (LookupError, TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.shape[1:] != (2,) or not (np.abs(points) <= (180, 90)).all():
        raise client.error("sent a route without a line of longitudes and latitudes")
    return [(lon, lat) for lon, lat in points.tolist()]
