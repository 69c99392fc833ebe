"""This module writes a plan as GeoJSON, with a line for each route and a point for each stop."""

import json
from itertools import groupby
from typing import Any

from ..plan import Plan
from ..problem import Problem
from .plan_csv import stop_records


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as a GeoJSON feature collection, for a problem that has coordinates."""
    assert problem.coordinates is not None
    points = problem.coordinates.tolist()
    records = list(stop_records(problem, plan))
    driven = (list(own) for route, own in groupby(records, lambda r: r.get("route")) if route)
    costs = [route.cost for routes in (plan.routes, plan.trunk_routes) for route in routes]
    features = [
        _feature(
            "LineString",
            [points[stop["location"]] for stop in stops],
            {key: stops[-1][key] for key in ("route", "vehicle", "distance")} | {"cost": cost},
        )
        for cost, stops in zip(costs, driven, strict=True)
    ]
    for record in records:
        properties = {
            key: value for key, value in record.items() if key not in ("x", "y", "lat", "lon")
        }
        features.append(_feature("Point", points[record["location"]], properties))
    lines = ",\n".join(json.dumps(own, ensure_ascii=False, allow_nan=False) for own in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _feature(geometry_type: str, coordinates: list, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
