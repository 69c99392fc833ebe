"""This module draws the routes on a map."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.transforms import offset_copy

from ..instances.errors import printable
from ..instances.features import is_electric
from ..instances.messages import name_of
from ..instances.plan import Plan, Route
from ..instances.problem import Problem
from ..instances.schedule import has_fleet_rules
from .geometry import aspect, break_points, colour_routes, map_points, path_of, road_of, trip_stops
from .style import INK, MUTED
from .trunks import draw_satellites, draw_trunk_routes

_MAX_NUMBERED = 50  # customers; the numbers of more would hide the routes
_MAX_WITH_ARROWS = 150
_LONGEST_NAME = 20
_STATION = "#ffd43b"
_DASHES = (0, (4, 3))
_ARROWHEAD = Outline([(1, 0), (-1, 0.7), (-0.5, 0), (-1, -0.7), (1, 0)])


def draw_map(axes: Axes, problem: Problem, plan: Plan) -> list[str]:
    """Draw the plan's routes and the problem's locations, and return each route's colour."""
    points = map_points(problem)
    # Marks shrink as the map fills up.
    scale = float(np.clip((60 / problem.num_locations) ** 0.35, 0.15, 1))
    routes = plan.routes
    route_colours = colour_routes(points, routes)
    colours = np.full(problem.num_locations, MUTED)
    for route, colour in zip(routes, route_colours, strict=True):
        colours[route.locations] = colour
    paths = [_onward_path(problem, points, route) for route in routes]
    if routes:
        _draw_routes(axes, problem, points, routes, route_colours, scale)
        if len(problem.customers) <= _MAX_WITH_ARROWS:
            _draw_directions(axes, paths, route_colours)
    if problem.trucks and plan.trunk_routes:
        draw_trunk_routes(axes, points, problem.trucks.depot, plan.trunk_routes)
    _draw_customers(axes, problem, points, colours, scale)
    _draw_breaks(axes, problem, points, routes, route_colours)
    if problem.stations:
        _draw_stations(axes, problem, points, routes, scale)
    draw_satellites(axes, problem, points, plan)
    _draw_depots(axes, [d for d in problem.depots if d not in problem.satellites], points)
    if problem.items or is_electric(problem):
        _number_routes(axes, problem, points, routes, route_colours)
    axes.set_aspect(aspect(problem), adjustable="datalim")
    axes.locator_params(nbins=6)
    if problem.coordinates is None:
        axes.set(xticks=[], yticks=[], xlabel="No coordinates: places are fitted to the distances")
    return route_colours


def _draw_routes(
    axes: Axes,
    problem: Problem,
    points: np.ndarray,
    routes: tuple[Route, ...],
    colours: list[str],
    scale: float,
) -> None:
    """Draw the routes, with faint legs to and from the depot, because there they all cross."""
    trips, trip_colours, legs, leg_colours = [], [], [], []
    for route, colour in zip(routes, colours, strict=True):
        if (road := road_of(problem, route)) is not None:
            trips.append(road)
            trip_colours.append(colour)
            continue
        for trip in trip_stops(problem, route):
            trips.append(points[trip])
            trip_colours.append(colour)
        for leg in pairwise(path_of(route)):
            if leg[0] in problem.depots or leg[1] in problem.depots:
                legs.append(points[list(leg)])
                leg_colours.append(colour)
    base = "a satellite" if problem.trucks else "the depot"
    between = LineCollection(trips, colors=trip_colours, lw=0.4 + 1.4 * scale)
    ends = LineCollection(legs, colors=leg_colours, lw=0.3 + 0.8 * scale)
    ends.set(linestyle=_DASHES, alpha=0.25 + 0.4 * scale)
    axes.add_collection(ends)
    axes.add_collection(between)
    axes.plot([], [], color=MUTED, label="route")
    if legs:
        axes.plot([], [], color=MUTED, linestyle=_DASHES, linewidth=1, label=f"from or to {base}")


def _onward_path(problem: Problem, points: np.ndarray, route: Route) -> np.ndarray:
    """Return a route's path or, on roads, the part of it from a quarter of the way."""
    road = road_of(problem, route)
    return points[path_of(route)] if road is None else road[len(road) // 4 :]


def _draw_directions(axes: Axes, paths: list[np.ndarray], colours: list[str]) -> None:
    """Draw an arrowhead halfway along the first leg of each path."""
    for (depot, *stops), colour in zip(paths, colours, strict=True):
        # A station may stand on the depot.
        first = next((stop for stop in stops if (stop != depot).any()), depot)
        x, y = first - depot
        head = MarkerStyle(_ARROWHEAD).rotated(rad=np.arctan2(y, x))
        axes.plot(*(depot + first) / 2, marker=head, color=colour, markersize=9, mew=0)


def _draw_breaks(
    axes: Axes, problem: Problem, points: np.ndarray, routes: tuple[Route, ...], colours: list[str]
) -> None:
    """Draw a ring where each break is taken."""
    rests = [
        (point, colour)
        for route, colour in zip(routes, colours, strict=True)
        for point in break_points(problem, route, points)
    ]
    if rests:
        x, y = np.transpose([point for point, _ in rests])
        axes.scatter(x, y, 130, "none", ec=[colour for _, colour in rests], lw=1.3, zorder=4.5)
        axes.plot([], [], "o", color=MUTED, markerfacecolor="none", markersize=11, label="break")


def _number_routes(
    axes: Axes, problem: Problem, points: np.ndarray, routes: tuple[Route, ...], colours: list[str]
) -> None:
    """Mark each route's longest leg with the number that its load or battery is drawn under."""
    for number, (route, colour) in enumerate(zip(routes, colours, strict=True), 1):
        # Legs to the depot crowd each other, so only a lone customer's is used.
        legs = [leg for trip in trip_stops(problem, route) for leg in pairwise(trip)]
        lone = route.locations[0], path_of(route)[0]
        ends = points[np.array(legs or [lone])]
        x, y = ends[np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).argmax()].mean(axis=0)
        badge = {"boxstyle": "round,pad=0.2", "color": colour}
        axes.text(
            x, y, str(number), size=8, color="white", ha="center", va="center", bbox=badge, zorder=5
        )


def _draw_customers(
    axes: Axes, problem: Problem, points: np.ndarray, colours: np.ndarray, scale: float
) -> None:
    size = 40 * scale**1.5
    collections = [*problem.backhauls, *(pickup for pickup, _ in problem.shipments)]
    deliveries = np.setdiff1d(problem.customers, collections)
    x, y = points.T
    axes.scatter(x[deliveries], y[deliveries], size, colours[deliveries].tolist(), lw=0, zorder=3)
    axes.plot([], [], "o", color=MUTED, label="delivery" if problem.backhauls else "customer")
    for name, marker, own in (
        ("backhaul", "^", collections[: len(problem.backhauls)]),
        ("shipment's pickup", "v", collections[len(problem.backhauls) :]),
    ):
        if own:
            rims = colours[own].tolist()
            axes.scatter(x[own], y[own], 1.5 * size, "white", marker=marker, ec=rims, zorder=3)
            axes.plot([], [], marker, color=MUTED, markerfacecolor="white", label=name)
    if len(problem.customers) <= _MAX_NUMBERED:
        _name_customers(axes, problem, points)


def _name_customers(axes: Axes, problem: Problem, points: np.ndarray) -> None:
    """Write the customers' names, with one label for the orders of a fleet at one address."""
    beside = offset_copy(axes.transData, axes.get_figure(root=True), 4, 4, units="points")
    is_joined, together = has_fleet_rules(problem), defaultdict(list)
    for customer in problem.customers.tolist():
        together[tuple(points[customer].round(9)) if is_joined else customer].append(customer)
    for first, *others in together.values():
        name = printable(name_of(problem, first) or str(first))[:_LONGEST_NAME]
        name += f" and {len(others)} more" if others else ""
        x, y = points[first]
        axes.text(x, y, name, size=8, color=MUTED, transform=beside)


def _draw_stations(
    axes: Axes, problem: Problem, points: np.ndarray, routes: tuple[Route, ...], scale: float
) -> None:
    """Draw the stations, in no route's colour, since routes share them."""
    size = 15 + 60 * scale**1.5
    used = {stop.location for route in routes for stop in route.stops if stop.charge}
    for name, stations, fill, rim, layer in (
        ("station", sorted(set(problem.stations) - used), "white", MUTED, 1),
        ("station in use", sorted(used), _STATION, INK, 3.5),
    ):
        if stations:
            x, y = points[stations].T
            axes.scatter(x, y, size, fill, marker="D", ec=rim, lw=0.8, zorder=layer)
            axes.plot([], [], "D", color=rim, markerfacecolor=fill, label=name)


def _draw_depots(axes: Axes, locations: list[int], points: np.ndarray) -> None:
    depots = points[locations]
    axes.scatter(depots[:, 0], depots[:, 1], 190, INK, marker="s", edgecolors="white", zorder=4)
    axes.plot([], [], "s", color=INK, markersize=8, label="depot")
    if len(depots) > 1:
        for depot, (x, y) in zip(locations, depots, strict=True):
            axes.text(x, y, str(depot), size=8, color="white", ha="center", va="center", zorder=5)
