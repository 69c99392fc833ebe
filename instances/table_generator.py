"""This module generates made-up tables of shops from a seed, and problems made from them."""

from dataclasses import replace
from random import Random
from typing import Any

from .breaks import Break
from .cargo import Loading
from .clock import clock_time
from .formats import from_tables
from .formats.plan_csv import as_csv
from .problem import Problem

_DEPOT = {"name": "Warehouse", "lat": 52.09, "lon": 5.12, "earliest": "07:00", "latest": "18:00"}
_SHOPS = ("Bakery", "Café", "Clinic", "Florist", "Grocer", "Hotel", "Kiosk", "Pharmacy", "School")
_STREETS = ("Canal Street", "Church Road", "Market Square", "Mill Lane", "Station Road")
_NOTES = ("", "", "", "Ring twice", "Use the back door", "Call on arrival")
_DAYS = ("2027-03-01", "2027-03-02")
_SPREAD = 0.08  # degrees of latitude
_CARTONS = ((120, 80, 90, 95), (100, 70, 50, 35), (80, 60, 60, 26), (90, 60, 40, 14))  # cm and kg
_PALLETS = ((120, 80, 140), (120, 100, 180), (80, 60, 60))  # cm and kg
_CHARGERS = ((52.17, 5.02), (52.02, 5.25), (52.16, 5.26), (52.01, 4.99))

Records = list[dict[str, Any]]


def generate_stops(num_customers: int, seed: int) -> str:
    """Generate a table of shops round a warehouse, with clock times, kilograms and cubic metres.

    Parameters
    ----------
    num_customers
        The number of shops. The warehouse is the first row.
    seed
        The random seed. The same arguments give the same text.

    Returns
    -------
    str
        The text of a CSV file of stops, with latitudes and longitudes.
    """
    return _as_file(_stops(num_customers, Random(seed)))


def generate_vans() -> str:
    """Generate the CSV text of a fleet of vans and a lorry, to go with `generate_stops`."""
    van = {"name": "Van", "count": 4, "weight": 900, "volume": 6, "fixed cost": 40}
    return _as_file(
        [van, van | {"name": "Lorry", "count": 1, "weight": 2500, "volume": 14, "fixed cost": 90}]
    )


def generate_orders(num_orders: int, seed: int, *, at_noon: bool = False) -> str:
    """Generate the CSV text of an export of two days' orders, with ids, addresses and notes.

    With `at_noon`, the first day's latest order is cancelled, and that day has a new one.
    """
    depot, *stops = _stops(num_orders + 1, rng := Random(seed))
    orders = [
        {
            "order no": f"{700 + number:05}",
            "customer": stop["name"],
            "address": f"{rng.choice(_STREETS)} {rng.randint(1, 90)}",
            "lat": stop["lat"],
            "lon": stop["lon"],
            "date": _DAYS[2 * num_orders < 3 * number <= 3 * num_orders],
            "window": f"{stop['earliest']}-{stop['latest']}",
            "service": stop["service"],
            "weight (kg)": stop["weight"],
            "notes": rng.choice(_NOTES),
        }
        for number, stop in enumerate(stops, 1)
    ]
    new = orders.pop() | {"window": "14:00-17:00"}
    if at_noon:
        orders.remove(max(orders, key=lambda own: (own["date"] == _DAYS[0], own["window"])))
        orders.append(new)
    place = {"customer": depot["name"], "lat": depot["lat"], "lon": depot["lon"]}
    hours = {"window": f"{depot['earliest']}-{depot['latest']}"}
    return _as_file([dict.fromkeys(new, "") | place | hours, *orders])


def generate_drivers() -> str:
    """Generate the CSV text of three vans with shifts and breaks, to go with `generate_orders`."""
    shifts = {"Red van": "07:00-16:00", "Blue van": "08:00-17:00", "Green van": "09:00-18:00"}
    rules = {"break": "30 min", "break window": "11:30-13:30", "reload time": "15 min"}
    vans = [{"name": name, "capacity (kg)": 900, "shift": own} for name, own in shifts.items()]
    return _as_file([van | rules for van in vans])


def generate_parcels(num_customers: int, seed: int) -> Problem:
    """Generate a problem with time windows, boxes and electric vans that each need to charge."""
    stops, items = _stops(num_customers, rng := Random(seed)), []
    for stop in stops[1:]:
        cartons = rng.choices(_CARTONS, k=rng.randint(2, 4))
        stop["weight"], stop["volume"] = sum(carton[3] for carton in cartons), None
        for carton in sorted(cartons, reverse=True):
            traits = {"fragile": carton == _CARTONS[-1], "rotate": carton != _CARTONS[0]}
            sides = zip(("length", "width", "height", "mass"), carton, strict=True)
            items.append({"stop": stop["name"], **dict(sides), **traits})
    stops = [{key: value for key, value in stop.items() if key != "volume"} for stop in stops]
    stops += _chargers()
    van = {"name": "E-van", "count": "any", "capacity": 1100, "fixed cost": 40}
    van |= {"length": 330, "width": 170, "height": 160}
    van |= {"battery": 12, "consumption": 0.25, "charge time": 3}
    return from_tables(stops, fleet=[van], items=items, speed=35)


def generate_shifts(num_customers: int, seed: int) -> Problem:
    """Generate a day for two electric vans with shifts and a lunch break, which reload pallets."""
    stops, items = _stops(num_customers, rng := Random(seed)), []
    for stop in stops[1:]:
        pallets = sorted(rng.choices(_PALLETS, k=rng.randint(1, 3)), reverse=True)
        stop["weight"] = sum(weight for _, _, weight in pallets)
        stop["latest"] = "13:00" if stop["earliest"] < "11:00" else "17:00"
        items += [{"stop": stop["name"], "length": own[0], "width": own[1]} for own in pallets]
    stops = [{key: value for key, value in stop.items() if key != "volume"} for stop in stops]
    van = {"name": "E-van", "count": 1, "capacity": 1400, "fixed cost": 40}
    van |= {"length": 410, "width": 185, "battery": 18, "consumption": 0.25, "charge time": 1.5}
    problem = from_tables(stops + _chargers(), fleet=[van], items=items, speed=35)
    vans = [
        replace(
            problem.vehicle_types[0],
            name=name,
            distance_cost=0.3,
            duration_cost=0.4,
            shift_start=60 * start,
            shift_end=60 * (start + 9),
            breaks=[Break(duration=30, windows=[(60 * lunch, 60 * (lunch + 1))], name="Lunch")],
            reload_depots=[0],
            reload_time=20,
        )
        for name, start, lunch in (("Early van", 7, 11.5), ("Late van", 9, 12.5))
    ]
    return replace(problem, vehicle_types=tuple(vans), loading=Loading(rotate=True, lifo=True))


def _chargers() -> Records:
    """Return the rows of the charging stations."""
    return [
        {"name": f"Charger {number}", "type": "station", "lat": lat, "lon": lon}
        for number, (lat, lon) in enumerate(_CHARGERS, 1)
    ]


def _stops(num_customers: int, rng: Random) -> Records:
    """Draw the rows of the warehouse and its shops."""
    stops: Records = [dict(_DEPOT)]
    for number in range(1, num_customers + 1):
        opening, width = 60 * rng.randint(8, 13), 60 * rng.choice((2, 3, 4))
        north, east = (max(-2, min(rng.gauss(0, 1), 2)) * _SPREAD for _ in range(2))
        stops.append(
            {
                "name": f"{rng.choice(_SHOPS)} {number}",
                "lat": round(stops[0]["lat"] + north, 5),
                "lon": round(stops[0]["lon"] + 1.6 * east, 5),
                "earliest": clock_time(opening, "minutes"),
                "latest": clock_time(min(opening + width, 16 * 60), "minutes"),
                "service": rng.choice((5, 10, 15)),
                "weight": 10 * rng.randint(2, 18),
                "volume": rng.randint(2, 12) / 10,
            }
        )
    return stops


def _as_file(records: Records) -> str:
    """Return rows as CSV text with Unix line ends."""
    return as_csv(records).replace("\r\n", "\n")
