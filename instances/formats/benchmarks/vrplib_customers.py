"""This module reads what a VRPLIB file says of its customers: loads, times, prizes and groups."""

import numpy as np

from ..text import Line
from .shipments import has_pairs, shipment_fields
from .vrplib_file import TYPES, File, by_dimension
from .vrplib_syntax import listed_nodes


def read_customers(file: File) -> None:
    """Store the fields about customers. The depots must have been read."""
    _read_loads(file, "DEMAND", "demands", "demand")
    _read_loads(file, "LINEHAUL", "demands", "delivery")
    file.read_section("TIME_WINDOW", "time_windows", "earliest", "latest")
    file.read_section("SERVICE_TIME", "service_times", "service time")
    file.read_section("RELEASE_TIME", "release_times", "release time")
    _read_pickups_and_deliveries(file)
    for key, field in (("SERVICE_TIME", "service_times"), ("RELEASE_TIME", "release_times")):
        if line := file.headers.pop(key, None):
            times = np.full(file.size, line.real(line.text))
            times[file.fields["depots"]] = 0
            file.store(field, times, [line])
    _read_backhauls(file)
    file.read_section("PRIZE", "prizes", "prize")
    if (prizes := file.fields.get("prizes")) is not None:
        prizes[prizes == 0] = np.inf
    _read_groups(file)


def load_dimensions(file: File) -> tuple[int, Line] | None:
    """Return the number of load dimensions and a line that shows it, or None without loads."""
    for field in ("demands", "pickups"):
        if field in file.fields:
            return 1 + len(file.fields.get(f"extra_{field}", ())), file.sources[field][0]
    return None


def check_dimensions(file: File, count: int, line: Line) -> None:
    """Refuse a line of amounts in another number of load dimensions than the loads so far."""
    if (known := load_dimensions(file)) and known[0] != count:
        found = f"{count} load dimension{'s' * (count != 1)}"
        raise line.error(f"this line has {found}, but line {known[1].number} has {known[0]}")


def _read_loads(file: File, name: str, field: str, column: str) -> None:
    """Store a section with a column for each load dimension, if the file has it."""
    if section := file.sections.pop(f"{name}_SECTION", None):
        table, lines = section.table(file.size, [column] * section.width)
        check_dimensions(file, section.width, lines[0])
        file.store(field, table[:, 0], lines)
        if extras := by_dimension(table.T):
            file.store(f"extra_{field}", extras, lines)


def _read_pickups_and_deliveries(file: File) -> None:
    """Read PICKUP_AND_DELIVERY_SECTION, whose last two columns are either nodes or amounts."""
    if not (section := file.sections.pop("PICKUP_AND_DELIVERY_SECTION", None)):
        return
    promised = TYPES[file.type]
    second = "amount" if "shipments" in promised else "unused"
    columns = (second, "earliest", "latest", "service time", "pickup", "delivery")
    table, lines = section.table(file.size, columns)
    amounts, last_two = table[:, 0], table[:, 4:]
    if "shipments" in promised or has_pairs(amounts, last_two, "pickups" in promised):
        fields = shipment_fields(amounts, last_two, lines, first=1)
    else:
        fields = {"pickups": last_two[:, 0], "demands": last_two[:, 1]}
        if amounts.any():
            lines[amounts.nonzero()[0][0]].warn("the second column is ignored")
    if table[:, 1:3].any():
        file.store("time_windows", table[:, 1:3], lines)
    if table[:, 3].any():
        file.store("service_times", table[:, 3], lines)
    for field, values in fields.items():
        file.store(field, values, lines)


def _read_backhauls(file: File) -> None:
    """Read BACKHAUL_SECTION, in the form of either LKH-3 or PyVRP."""
    if not (section := file.sections.get("BACKHAUL_SECTION")):
        return
    # LKH-3 lists nodes and ends in -1. PyVRP has a row per node with the amounts picked up.
    is_table = len(section.rows) == file.size and len(section.end.words) == 2
    if not is_table and section.end.words[-1] == "-1":
        backhauls = file.sections.pop(section.name).nodes(file.size)
        lines = file.sources.get("demands", [section.title])
        demands = file.fields.get("demands", np.zeros(file.size))
        file.store("pickups", _take(demands, backhauls), lines)
        if extras := file.fields.get("extra_demands"):
            file.store("extra_pickups", {k: _take(v, backhauls) for k, v in extras.items()}, lines)
        file.store("backhauls", backhauls, [section.title])
    else:
        _read_loads(file, "BACKHAUL", "pickups", "pickup")
        if file.type.startswith("VRPB"):
            pickups = [file.fields["pickups"], *file.fields.get("extra_pickups", {}).values()]
            backhauls = np.flatnonzero(np.any(pickups, axis=0)).tolist()
            file.store("backhauls", backhauls, file.sources["pickups"])


def _take(amounts: np.ndarray, locations: list[int]) -> np.ndarray:
    """Move the amounts of some locations out of an array, and into a new one."""
    taken = np.zeros(len(amounts))
    taken[locations], amounts[locations] = amounts[locations], 0
    return taken


def _read_groups(file: File) -> None:
    """Read the groups, of each of which exactly one customer is served, whatever the prizes."""
    if not (section := file.sections.pop("MUTUALLY_EXCLUSIVE_GROUP_SECTION", None)):
        return
    groups: list[list[int]] = []
    places: dict[int, Line] = {}
    for line in section.lists(len(section.rows), "group"):
        if members := listed_nodes([line], file.size, section.name):
            groups.append(members)
        else:
            line.warn("the group has no node, and is ignored")
        for member in members:
            if member in file.fields["depots"]:
                raise line.error(f"node {member + 1} is a depot, and cannot be in a group")
            if (other := places.setdefault(member, line)) is not line:
                raise line.error(
                    f"node {member + 1} is already in the group on line {other.number}"
                )
    file.store("groups", groups, [places.get(own, section.title) for own in range(file.size)])
    if (prizes := file.fields.get("prizes")) is None:
        return
    partners = [ends for ends in file.fields.get("shipments", ()) if places.keys() & ends]
    grouped = sorted(set(places).union(*partners))
    if prized := [own for own in grouped if 0 < prizes[own] < np.inf]:
        cause = "exactly one node of a group is served, and the others cost nothing"
        file.sources["prizes"][prized[0]].warn(f"prizes in groups are ignored: {cause}")
        prizes[prized] = np.inf
