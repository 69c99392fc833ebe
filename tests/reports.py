"""A generated day of orders in a town, with a plan that needs no search."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np

import jaxvrp
from jaxvrp import Break, Plan, Problem, VehicleType
from jaxvrp.instances.checker.plan import route_through

MIDNIGHT = datetime.fromisoformat("2026-03-02T00:00+05:30").timestamp() / 60
TRADES = "Bakery", "Grocer", "Pharmacy", "Hotel", "Garden centre"
STREETS = "Mill Lane", "Station Road", "Church Street", "Canal Side"
NOTES = "", "ring twice", "", "Use the back door in the yard.\nClosed for lunch, so call ahead."


def town_day(routes, stops, **changes):
    """Return a problem, and the routes of `stops` orders each that sweep round its depot."""
    size, random = routes * stops, np.random.default_rng(1)
    offsets = np.vstack([(0, 0), random.uniform(-1, 1, (size, 2))])
    turn = np.argsort(np.arctan2(*offsets[1:].T)) + 1
    lunch = Break(duration=30, windows=[(MIDNIGHT + 600, MIDNIGHT + 660)], name="Lunch")
    numbers = range(1, size + 1)
    fields = {
        "coordinates": ((5.12, 52.09) + offsets * (0.08, 0.05)).round(5),
        "geographic": True,
        "speed": 25,
        "time_unit": "minutes",
        "time_zone": "+05:30",
        "time_windows": [(MIDNIGHT + 480, MIDNIGHT + 1200)] * (size + 1),
        "service_times": [0] + [8] * size,
        "demands": [0, *random.integers(5, 30, size)],
        "names": ["Warehouse", *(f"{TRADES[n % 5]} {n}" for n in numbers)],
        "ids": ["", *(f"SO-{n:05}" for n in numbers)],
        "details": {
            "Address": ["Yard Way 1", *(f"{STREETS[n % 4]} {n}" for n in numbers)],
            "Postcode": ["", *(f"{n % 900:04} AB" for n in numbers)],
            "Phone": ["", *(f"030 555 {n % 100:04}" for n in numbers)],
            "Notes": ["", *(NOTES[n % 4] for n in numbers)],
        },
        "vehicle_types": [
            VehicleType(
                name=f"Van {n}",
                count=1,
                capacity=30 * stops,
                breaks=[lunch],
                details={"Driver": f"Driver {n}", "Plate": f"V-{n:03}-XX"},
            )
            for n in range(1, routes + 1)
        ],
    }
    tours = [_nearest_first(offsets, own.tolist()) for own in np.split(turn, routes)]
    return Problem(**fields | changes), [route_through(own, n) for n, own in enumerate(tours)]


def _nearest_first(points, left):
    tour = [0]
    while left:
        tour.append(left.pop(np.linalg.norm(points[left] - points[tour[-1]], axis=1).argmin()))
    return tour[1:]


def on_the_grid(problem, routes):
    """Return a plan whose roads go east or west first, and then north or south."""
    driven = []
    for route in jaxvrp.check(problem, routes).routes:
        path = problem.coordinates[[0, *route.locations, 0]].tolist()
        corners = [own for a, b in pairwise(path) for own in (tuple(a), (b[0], a[1]))]
        driven.append(replace(route, geometry=(*corners, tuple(path[-1]))))
    return Plan(routes=tuple(driven))
