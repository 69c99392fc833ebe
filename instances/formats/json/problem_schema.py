"""This module declares the keys of the JSON problem, and derives its JSON Schema from them."""

import math
from dataclasses import replace
from typing import get_args

from ...clock import TimeUnit
from ...limits import MAX_ITEMS, MAX_LOCATIONS, MAX_VEHICLE_TYPES
from ...rounding import Rounding
from .shapes import (
    AMOUNT,
    NUMBER,
    SWITCH,
    TEXT,
    WHOLE,
    ByName,
    ListOf,
    Matrix,
    Record,
    Scalar,
    Schema,
    Shape,
    is_number,
    one_of,
)

FORMAT = 1


def _record(*required: str, **keys: tuple[Shape, str]) -> Record:
    """Build a record from its required keys and a (shape, description) pair for every key."""
    shapes = {key: shape for key, (shape, _) in keys.items()}
    return Record(shapes, required, notes={key: note for key, (_, note) in keys.items()})


_VERSION = Scalar(str(FORMAT), lambda value: WHOLE.fits(value), {"const": FORMAT})
_PLACE = Scalar(
    "a location's number or name",
    lambda value: TEXT.fits(value) or WHOLE.fits(value),
    {"type": ["integer", "string"]},
    lambda value: value if isinstance(value, str) else int(value),
)
_VEHICLE_TYPE = replace(_PLACE, expected="a vehicle type's number or name")
_PLACE_OR_POINT = Scalar(
    "a location's number or name, or two coordinates",
    lambda v: _PLACE.fits(v) or (isinstance(v, list) and len(v) == 2 and all(map(is_number, v))),
    {"type": ["integer", "string", "array"]},
    lambda value: tuple(value) if isinstance(value, list) else _PLACE.convert(value),
)
_TIME = Scalar(
    "a number or null",
    lambda v: v is None or is_number(v),
    {"type": ["number", "null"]},
    lambda v: math.inf if v is None else v,
)
_WINDOWS = ListOf(ListOf(_TIME, 2))
_DETAILS = (ByName(TEXT), "Other texts by title, which travel to plans.")
_ITEM = _record(
    "length",
    "width",
    length=(WHOLE, "Along the vehicle, unless it is turned."),
    width=(WHOLE, "Across the vehicle."),
    height=(WHOLE, "Makes it a box."),
    mass=(AMOUNT, "Of a box, for the centre of gravity."),
    fragile=(SWITCH, "Only fragile boxes may rest on it."),
    rotate=(SWITCH, "False keeps it from turning, whatever the rules of loading."),
    count=(WHOLE, "So many alike. Default: 1."),
    name=(TEXT, "The article, for plans."),
    details=_DETAILS,
)
_LOCATION = _record(
    name=(TEXT, "For plans and messages."),
    id=(TEXT, "By which another system knows it, such as an order number."),
    type=(one_of("depot", "customer", "backhaul", "station"), "Default: customer."),
    x=(NUMBER, "With y, a point in the plane."),
    y=(NUMBER, "With x, a point in the plane."),
    lat=(NUMBER, "With lon, a point on the Earth, in degrees."),
    lon=(NUMBER, "With lat, a point on the Earth, in degrees."),
    demand=(AMOUNT, "What is brought from the depot."),
    pickup=(AMOUNT, "What is taken back."),
    extra_demands=(ByName(AMOUNT), "The demand in other load dimensions, by name."),
    extra_pickups=(ByName(AMOUNT), "The pickup in other load dimensions, by name."),
    earliest=(NUMBER, "The earliest start of service. Default: 0."),
    latest=(NUMBER, "The latest start of service. Default: none."),
    service_time=(AMOUNT, "The time spent there."),
    prize=(AMOUNT, "Makes a customer optional, at this cost for leaving it out."),
    revenue=(AMOUNT, "What a customer pays, for the profit ratio."),
    handling_cost=(AMOUNT, "At a satellite, for each unit of demand."),
    items=(ListOf(_ITEM, MAX_ITEMS), "Rectangles or boxes."),
    skills=(ListOf(TEXT), "What its vehicle must have."),
    allowed_vehicles=(ListOf(_VEHICLE_TYPE), "The only vehicle types that may serve it."),
    windows=(_WINDOWS, "Several pairs of earliest and latest start, in place of those keys."),
    release_time=(NUMBER, "Its trip leaves the depot no earlier."),
    setup_time=(AMOUNT, "Added to its service, unless the stop before has the same address."),
    priority=(AMOUNT, "Makes a customer optional. The most priority is served, whatever it costs."),
    address=(WHOLE, "Equal at one address. Default: by the matrix row, or the coordinates."),
    matrix_row=(WHOLE, "Its row of the matrices. Default: its own number."),
    details=_DETAILS,
)
_BATTERY = _record(
    "capacity",
    capacity=(AMOUNT, "The energy that it holds."),
    consumption=(AMOUNT, "Energy per unit of distance. Default: 1."),
    charge_time=(AMOUNT, "Time per unit of energy. Default: 0."),
)
_BREAK = _record(
    "duration",
    duration=(AMOUNT, "Its length."),
    windows=(_WINDOWS, "Pairs of earliest and latest start. Default: any time."),
    name=(TEXT, "For plans."),
)
_PROFILE = _record(
    distances=(Matrix(), "Default: the problem's."),
    durations=(Matrix(), "Default: the problem's."),
)
_FLEET: dict[str, tuple[Shape, str]] = {
    "depot": (_PLACE, "Where they start. Default: the first depot."),
    "count": (WHOLE, "Default: as many as are needed."),
    "capacity": (AMOUNT, "Default: no limit."),
    "fixed_cost": (AMOUNT, "For each route. Default: 0."),
    "distance_cost": (AMOUNT, "For each unit of distance. Default: 1."),
}
_VEHICLE = _record(
    name=(TEXT, "For plans."),
    **_FLEET,
    end=(_PLACE, 'Another depot, or "open" for the last stop. Default: where they start.'),
    extra_capacities=(ByName(AMOUNT), "The capacity in other load dimensions, by name."),
    max_distance=(AMOUNT, "Of a route."),
    max_duration=(AMOUNT, "Of a route, with service, charging and waiting."),
    cargo_space=(ListOf(WHOLE, 3), "Length, width and, for boxes, height."),
    battery=(_BATTERY, "Default: no need to charge."),
    skills=(ListOf(TEXT), "What it has that customers may need."),
    shift_start=(NUMBER, "The earliest departure."),
    shift_end=(NUMBER, "The latest end of a route."),
    latest_start=(NUMBER, "The latest departure."),
    breaks=(ListOf(_BREAK), "Taken in this order by each vehicle that is used."),
    duration_cost=(AMOUNT, "For each unit of time from departure to the end. Default: 0."),
    overtime_after=(AMOUNT, "The duration from which a route is overtime."),
    overtime_cost=(AMOUNT, "Added for each unit of overtime. Default: 0."),
    driving_cost=(AMOUNT, "For each unit of travel time. Default: 0."),
    max_driving_time=(AMOUNT, "Of a route."),
    max_stops=(WHOLE, "The most customers on a route."),
    open_start=(SWITCH, "Whether a route starts at its first stop."),
    speed=(AMOUNT, "Its own, in the unit of the problem's."),
    profile=(TEXT, "The name of its own matrices."),
    reload_depots=(ListOf(_PLACE), "Where it may reload. Default: nowhere."),
    reload_time=(AMOUNT, "For each reload. Default: 0."),
    max_reloads=(WHOLE, "On a route. Default: any number."),
    numbers=(ListOf(WHOLE), "Of its vehicles, from 0, in a fleet that is listed one by one."),
    present_place=(_PLACE_OR_POINT, "Where its one vehicle is, when the day is re-planned."),
    details=_DETAILS,
)
_SOFT_WINDOWS = _record(
    "late_cost",
    early_cost=(AMOUNT, "For each unit of time early. Default: 0."),
    late_cost=(AMOUNT, "For each unit of time late."),
)
_LOADING = _record(
    rotate=(SWITCH, "Whether items may turn on the floor. Default: boxes only."),
    lifo=(SWITCH, "Whether they leave by the rear door in stop order. Default: boxes only."),
    support=(AMOUNT, "The share of a raised box's base to support. Default: 0.75."),
    fragility=(SWITCH, "Whether only fragile boxes may rest on a fragile one. Default: true."),
    centre_of_gravity=(ListOf(ListOf(AMOUNT, 2), 3), "A lowest and highest share of each side."),
)
PROBLEM = _record(
    "format",
    "locations",
    **{"$schema": (TEXT, "Ignored.")},
    format=(_VERSION, "The version of this format."),
    locations=(ListOf(_LOCATION, MAX_LOCATIONS), "Numbered from 0."),
    vehicle_types=(ListOf(_VEHICLE, MAX_VEHICLE_TYPES), "Default: one type, with no limits."),
    exact_fleet=(SWITCH, "Whether every vehicle must be used."),
    max_vehicles=(WHOLE, "A limit on all vehicle types together."),
    trucks=(_record(**_FLEET), "A first echelon, which supplies the vehicles' depots."),
    distances=(Matrix(), "From row to column. Null forbids an arc. Default: by the coordinates."),
    durations=(Matrix(), "Likewise. Default: the distances, over any speed."),
    forbidden_arcs=(ListOf(ListOf(_PLACE, 2)), "Pairs of locations, from and to."),
    speed=(AMOUNT, "Distance per unit of time or, with a time_unit, per hour."),
    time_unit=(one_of(*get_args(TimeUnit)), "Of all times, which are then shown as clock times."),
    time_zone=(TEXT, "Where dates are shown, as in +01:00 or Europe/Berlin. Default: UTC."),
    id_title=(TEXT, "The title of the table's column that the ids are from."),
    detail_titles=(ListOf(TEXT), "The order of the locations' details. Default: as they come."),
    round=(one_of(*get_args(Rounding)), "How each arc is rounded. Default: none."),
    soft_windows=(_SOFT_WINDOWS, "Default: the windows are hard."),
    loading=(_LOADING, "The rules for items."),
    full_recharge=(SWITCH, "Whether every visit to a station fills the battery."),
    shipments=(ListOf(ListOf(_PLACE, 2)), "Pairs of customers, pickup and delivery."),
    groups=(ListOf(ListOf(_PLACE)), "Lists of customers, of each of which one is served."),
    profiles=(ByName(_PROFILE), "The matrices of some vehicle types, by name."),
    longest_route_cost=(AMOUNT, "For each unit of the longest route's duration. Default: 0."),
    window_margin=(AMOUNT, "How long before a customer's window closes its service must start."),
    battery_reserve=(AMOUNT, "The share of each battery, under 1, that must never be used."),
)


def schema() -> Schema:
    """Return the JSON Schema of a problem file."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "title": f"jaxvrp problem, format {FORMAT}", **PROBLEM.schema()}
