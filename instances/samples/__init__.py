"""This package holds the sample problems, made by `generator.py` and `table_generator.py`."""

from pathlib import Path
from typing import Literal

# The samples that are a whole problem in one file.
DemoName = Literal["towns", "pallets", "boxes", "electric", "satellites", "parcels", "shifts"]
SampleName = Literal[DemoName, "stops", "vans", "orders", "drivers", "noon"]

TOWNS = Path(__file__).with_name("towns.vrp")
PALLETS = Path(__file__).with_name("pallets.txt")
BOXES = Path(__file__).with_name("boxes.txt")
ELECTRIC = Path(__file__).with_name("electric.txt")
SATELLITES = Path(__file__).with_name("satellites.dat")
STOPS = Path(__file__).with_name("stops.csv")
VANS = Path(__file__).with_name("vans.csv")
PARCELS = Path(__file__).with_name("parcels.json")
SHIFTS = Path(__file__).with_name("shifts.json")
ORDERS = Path(__file__).with_name("orders.csv")
DRIVERS = Path(__file__).with_name("drivers.csv")
NOON = Path(__file__).with_name("noon.csv")
_PROBLEMS = TOWNS, PALLETS, BOXES, ELECTRIC, SATELLITES, PARCELS, SHIFTS
SAMPLES = {path.stem: path for path in (*_PROBLEMS, STOPS, VANS, ORDERS, DRIVERS, NOON)}
