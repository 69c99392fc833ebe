"""This module draws the routes on a map."""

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
from .geometry import aspect, colour_routes, map_points, path_of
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
    paths = [points[path_of(route)] for route in routes]
    if routes:
        base = "a satellite" if problem.trucks else "the depot"
        _draw_routes(axes, paths, route_colours, scale, base)
        if len(problem.customers) <= _MAX_WITH_ARROWS:
            _draw_directions(axes, paths, route_colours)
    if problem.trucks and plan.trunk_routes:
        draw_trunk_routes(axes, points, problem.trucks.depot, plan.trunk_routes)
    _draw_customers(axes, problem, points, colours, scale)
    if problem.stations:
        _draw_stations(axes, problem, points, routes, scale)
    draw_satellites(axes, problem, points, plan)
    _draw_depots(axes, [d for d in problem.depots if d not in problem.satellites], points)
    if problem.items or is_electric(problem):
        _number_routes(axes, points, routes, route_colours)
    axes.set_aspect(aspect(problem), adjustable="datalim")
    axes.locator_params(nbins=6)
    if problem.coordinates is None:
        axes.set(xticks=[], yticks=[], xlabel="No coordinates: places are fitted to the distances")
    return route_colours


def _draw_routes(
    axes: Axes, paths: list[np.ndarray], colours: list[str], scale: float, base: str
) -> None:
    """Draw the routes, with faint legs to and from the depot, because there they all cross."""
    between = LineCollection([path[1:-1] for path in paths], colors=colours, lw=0.4 + 1.4 * scale)
    legs = [leg for path in paths for leg in (path[:2], path[-2:])]
    ends = LineCollection(legs, colors=np.repeat(colours, 2).tolist(), lw=0.3 + 0.8 * scale)
    ends.set(linestyle=_DASHES, alpha=0.25 + 0.4 * scale)
    axes.add_collection(ends)
    axes.add_collection(between)
    axes.plot([], [], color=MUTED, label="route")
    axes.plot([], [], color=MUTED, linestyle=_DASHES, linewidth=1, label=f"from or to {base}")


def _draw_directions(axes: Axes, paths: list[np.ndarray], colours: list[str]) -> None:
    """Draw an arrowhead halfway along each route's first leg."""
    for (depot, *stops), colour in zip(paths, colours, strict=True):
        # A station may stand on the depot.
        first = next((stop for stop in stops if (stop != depot).any()), depot)
        x, y = first - depot
        head = MarkerStyle(_ARROWHEAD).rotated(rad=np.arctan2(y, x))
        axes.plot(*(depot + first) / 2, marker=head, color=colour, markersize=9, mew=0)


def _number_routes(
    axes: Axes, points: np.ndarray, routes: tuple[Route, ...], colours: list[str]
) -> None:
    """Mark each route's longest leg with the number that its load or battery is drawn under."""
    for number, (route, colour) in enumerate(zip(routes, colours, strict=True), 1):
        # Legs to the depot crowd each other, so only a lone customer's is used.
        path = [*route.locations, route.depot or 0] if len(route.stops) == 1 else route.locations
        longest = np.linalg.norm(np.diff(points[path], axis=0), axis=1).argmax()
        x, y = points[path[longest : longest + 2]].mean(axis=0)
        badge = {"boxstyle": "round,pad=0.2", "color": colour}
        axes.text(
            x, y, str(number), size=8, color="white", ha="center", va="center", bbox=badge, zorder=5
        )


def _draw_customers(
    axes: Axes, problem: Problem, points: np.ndarray, colours: np.ndarray, scale: float
) -> None:
    size = 40 * scale**1.5
    linehauls, backhauls = np.setdiff1d(problem.customers, problem.backhauls), [*problem.backhauls]
    x, y = points.T
    axes.scatter(x[linehauls], y[linehauls], s=size, c=colours[linehauls].tolist(), lw=0, zorder=3)
    axes.plot([], [], "o", color=MUTED, label="delivery" if backhauls else "customer")
    if backhauls:
        rims = colours[backhauls].tolist()
        axes.scatter(x[backhauls], y[backhauls], 1.5 * size, "white", marker="^", ec=rims, zorder=3)
        axes.plot([], [], "^", color=MUTED, markerfacecolor="white", label="backhaul")
    if len(problem.customers) <= _MAX_NUMBERED:
        beside = offset_copy(axes.transData, axes.get_figure(root=True), 4, 4, units="points")
        for customer in problem.customers:
            name = printable(name_of(problem, customer) or str(customer))[:_LONGEST_NAME]
            axes.text(x[customer], y[customer], name, size=8, color=MUTED, transform=beside)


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
