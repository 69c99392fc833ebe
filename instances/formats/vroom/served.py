"""This module gives VROOM's input the matrices that it lacks from OSRM servers, as VROOM does."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...errors import InputError
from ..json.document import JsonPath, shown
from ..osrm.matrices import fetch_matrices
from ..osrm.server import DEFAULT, Server, profile_key
from .keys import Input, Keys
from .places import DEFAULT_PROFILE, Roads


def add_matrices(document: Input, parts: Keys, servers: Mapping[str, Server]) -> None:
    """Add whole metres and seconds for each profile in use, and an index to each place."""
    used = {}
    for at, vehicle in enumerate(parts["vehicles"]):
        key = profile_key(name := vehicle.get("profile", DEFAULT_PROFILE))
        used[name] = key = DEFAULT if name == DEFAULT_PROFILE and key not in servers else key
        if key not in servers:
            cause = f"has the profile {shown(name)}, which needs a server, as in --osrm {name}=URL"
            raise document.error(("vehicles", at), cause)
    for key in sorted(servers.keys() - {*used.values(), DEFAULT}):
        cause = f"there is a server for the profile {shown(key)}, and no vehicle has it"
        raise InputError(f"{document.text.path}: {cause}")
    rows: dict[object, int] = {}  # by point
    roads, names = Roads(document, parts), []
    for keys, point_key, json_path, name in _places(parts):
        if place := roads.place(keys, point_key, json_path):
            if place.point not in rows:
                rows[place.point] = len(rows)
                names.append(name)
            keys[f"{point_key}_index"] = rows[place.point]
    if not rows:
        raise document.error((), "has no coordinates to ask a server about")
    parts["matrices"] = {}
    for name, key in used.items():
        own = fetch_matrices(servers[key], np.array([*rows], float), names, "seconds", key)
        own["distances"] *= 1000
        parts["matrices"][name] = {kind: np.floor(matrix + 0.5) for kind, matrix in own.items()}


def _places(parts: Keys) -> Iterator[tuple[Keys, str, JsonPath, str]]:
    """Yield each object that may have a point, with the point's key, its path and a name."""
    for at, job in enumerate(parts.get("jobs", ())):
        yield job, "location", ("jobs", at), job.get("description") or f"job {job.get('id')}"
    for at, shipment in enumerate(parts.get("shipments", ())):
        for end in ("pickup", "delivery"):
            step = shipment.get(end, {})
            name = step.get("description") or f"{end} {step.get('id')}"
            yield step, "location", ("shipments", at, end), name
    for at, vehicle in enumerate(parts["vehicles"]):
        for end in ("start", "end"):
            yield vehicle, end, ("vehicles", at), f"{end} of vehicle {vehicle.get('id')}"
