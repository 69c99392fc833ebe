"""This module writes a plan as GeoJSON, with a line for each route and a point for each stop."""

import json
import math
from itertools import groupby, pairwise
from typing import Any

from ..plan import Plan, Route, TrunkRoute
from ..problem import Problem
from .plan_records import Columns, stop_records


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as a GeoJSON feature collection, for a problem that has coordinates."""
    assert problem.coordinates is not None
    points = problem.coordinates.tolist()
    records = list(stop_records(problem, plan))
    stops = (record for record in records if record.get("stop") is not None)
    driven = (list(own) for _, own in groupby(stops, lambda record: record["route"]))
    routes: list[Route | TrunkRoute] = [*plan.routes, *plan.trunk_routes]
    of_routes = ["route", "vehicle", "distance", *Columns(problem).vehicle_titles.values()]
    features = [
        _feature(
            *_line(
                [*map(list, route.geometry or (points[stop["location"]] for stop in own))],
                problem.geographic,
            ),
            {key: own[-1].get(key) for key in of_routes} | {"cost": route.cost},
        )
        for route, own in zip(routes, driven, strict=True)
    ]
    for record in records:
        properties = {
            key: value for key, value in record.items() if key not in ("x", "y", "lat", "lon")
        }
        point = None if record["location"] is None else points[record["location"]]
        features.append(_feature("Point", point, properties))
    lines = ",\n".join(json.dumps(own, ensure_ascii=False, allow_nan=False) for own in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _line(points: list[list[float]], is_geographic: bool) -> tuple[str, list]:
    """Return the type and the coordinates of a route's geometry."""
    points = points * 2 if len(points) == 1 else points  # open at both ends, with one stop
    parts = _cut_at_antimeridian(points) if is_geographic else [points]
    return ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Cut a line wherever the short way crosses longitude 180, as RFC 7946 asks.

    A map would otherwise draw that arc the long way round the world.
    """
    parts = [points[:1]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            width = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * ((edge - lon) / width if width else 0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    return parts


def _feature(
    geometry_type: str, coordinates: list | None, properties: dict[str, Any]
) -> dict[str, Any]:
    """Return a feature, which has no geometry if it is a break on the road."""
    geometry = None if coordinates is None else {"type": geometry_type, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
