"""This module builds the kernels' model of a problem on a JAX device."""

from dataclasses import astuple
from typing import Any

import jax
import numpy as np

from ...instances.dimensions import depot_dimensions
from ...instances.features import is_electric
from ...instances.problem import Problem
from ...kernels.model import (
    Battery,
    Cargo,
    Goods,
    Model,
    SoftWindows,
    Stacking,
    Stations,
    Vehicles,
    Volumes,
    Windows,
)
from ..core import fast_paths
from ..core.items import ItemData
from ..core.problem_data import ProblemData
from .fleet_rules import with_fleet_rules
from .shapes import bucket, load_bucket, max_items

_NARROW = {"b": np.bool, "i": np.int32, "f": np.float32}
MAX_ITEMS, MAX_BOXES = 256, 64  # in a load that a plan on the device can pack
ENDLESS = 1e30  # a range that never binds, and that can still be subtracted


def build_model(data: ProblemData, device: jax.Device | None = None) -> Model:
    """Build the kernels' model of a problem on a device, padded and in 32-bit types."""
    problem, soft, item_data = data.problem, data.problem.soft_windows, data.item_data
    padding = bucket(problem.num_locations) - problem.num_locations

    def padded(values: np.ndarray) -> jax.Array:
        return send(np.pad(values if values.dtype == bool else values.astype("f4"), (0, padding)))

    def send(values: np.ndarray | float) -> jax.Array:
        values = np.asarray(values)
        return jax.device_put(values.astype(_NARROW[values.dtype.kind], copy=False), device)

    def limit(field: str) -> jax.Array | None:
        return send(data.fleet(field)) if np.isfinite(data.fleet(field)).any() else None

    zero = 0.0 if soft else _typical_opening(data)
    times = data.earliest - zero, data.latest - zero
    services = problem.service_times[:, None]
    _, demands, pickups, _ = depot_dimensions(problem)[0]
    model = Model(
        num_locations=send(problem.num_locations),
        depots=send(np.array(problem.depots)),
        distances=padded(data.distances),
        durations=padded(services + data.durations) if data.is_timed else None,
        is_customer=padded(data.is_customer),
        depot_distance=padded(data.depot_distance),
        delivery=padded(demands),
        pickup=padded(pickups) if pickups.any() or problem.backhauls else None,
        extras=tuple(
            Goods(padded(own.demands), padded(own.pickups) if own.pickups.any() else None)
            for own in data.extra_dimensions
        ),
        is_backhaul=padded(data.is_backhaul) if problem.backhauls else None,
        cannot_serve=send(np.pad(data.cannot_serve, [(0, 0), (0, padding)]))
        if problem.skills
        else None,
        volumes=jax.tree.map(padded, _volumes(data)),
        windows=Windows(*map(padded, times)) if data.is_timed else None,
        soft=SoftWindows(padded(data.due), *map(send, astuple(soft))) if soft else None,
        vehicles=Vehicles(
            depot=send(data.fleet("depot")),
            capacity=send(data.fleet("capacity")),
            extra_capacities=tuple(send(own.capacities) for own in data.extra_dimensions),
            fixed_cost=send(data.fleet("fixed_cost")),
            distance_cost=send(data.fleet("distance_cost")),
            max_distance=limit("max_distance"),
            max_duration=limit("max_duration"),
            number=send(np.arange(len(problem.vehicle_types))) if problem.skills else None,
            cargo_volume=send(item_data.cargo_volumes) if item_data else None,
            battery=jax.tree.map(send, batteries(data)) if is_electric(problem) else None,
        ),
        stations=jax.tree.map(send, _stations(problem)) if is_electric(problem) else None,
        is_symmetric=data.is_symmetric and data.allows(fast_paths.SYMMETRIC_ARCS),
        is_ordered=not data.allows(fast_paths.UNORDERED),
        is_exact=problem.exact_fleet,
    )
    return with_fleet_rules(model, data, zero, device)


def build_cargo(data: ProblemData, device: jax.Device | None = None) -> Cargo | None:
    """Build the item arrays for a search that packs on the device, or None without items."""
    if not (item_data := data.item_data):
        return None
    problem, capacity = data.problem, data.fleet("capacity").max()
    weights = np.where(data.is_backhaul, problem.pickups, problem.demands)
    most = min(
        max_items(item_data, item_data.volumes, item_data.cargo_volumes.max()),
        max_items(item_data, weights, capacity),
        MAX_BOXES if item_data.stacking else MAX_ITEMS,
    )
    padding = bucket(len(item_data.sizes)) - len(item_data.sizes)
    is_fixed = None if item_data.is_fixed is None else np.pad(item_data.is_fixed, (0, padding))
    owners = np.repeat(np.arange(problem.num_locations), np.diff(item_data.firsts))
    return Cargo(
        sizes=jax.device_put(np.pad(item_data.sizes, [(0, padding), (0, 0)]).astype("i4"), device),
        owners=jax.device_put(np.pad(owners, (0, padding), "edge").astype("i4"), device),
        cargo_spaces=jax.device_put(item_data.cargo_spaces.astype("i4"), device),
        stacking=build_stacking(item_data, padding, device),
        max_load_items=load_bucket(most),
        is_fixed=jax.device_put(is_fixed, device),
        rotate=bool(item_data.rotate.any()),
        lifo=item_data.lifo,
    )


def build_stacking(item_data: ItemData, padding: int, device: jax.Device | None) -> Stacking | None:
    """Build the stacking rules on a device, with `padding` more items, or None without any."""
    if not item_data.stacking:
        return None
    is_fragile, masses, support, centre = item_data.stacking
    by_item = np.pad(is_fragile, (0, padding)), np.pad(masses, (0, padding)).astype("f4")
    rules = np.float32(support), np.array(centre, "f4") if centre else None
    return jax.device_put(Stacking._make([*by_item, *rules]), device)


def _volumes(data: ProblemData) -> Volumes | None:
    """Return the volume delivered to and collected from each location, or None without items."""
    if not data.item_data:
        return None
    volumes, is_backhaul = data.item_data.volumes, data.is_backhaul
    return Volumes(volumes * ~is_backhaul, volumes * is_backhaul if is_backhaul.any() else None)


def batteries(data: ProblemData) -> Battery:
    """Return each vehicle type's range, and its charging time for a unit of distance."""
    fitted = [vehicle.battery for vehicle in data.problem.vehicle_types]
    ranges = [min(battery.range, ENDLESS) if battery else ENDLESS for battery in fitted]
    charge_times = [own.charge_time * own.consumption if own else 0.0 for own in fitted]
    return Battery._make(np.array([ranges, charge_times]))


def _stations(problem: Problem) -> Stations:
    """Return the charging stations, with their list padded by the first depot."""
    locations = np.full(load_bucket(len(problem.stations)), problem.depots[0])
    locations[: len(problem.stations)] = problem.stations
    is_station = np.isin(np.arange(bucket(problem.num_locations)), problem.stations)
    parts: dict[str, Any] = {"locations": locations, "is_station": is_station}
    return Stations(**parts, is_full=problem.full_recharge)


def _typical_opening(data: ProblemData) -> float:
    """Return the median positive start of a time window.

    Hard windows count from it, since a depot may open long before its customers do.
    """
    openings = data.earliest[data.earliest > 0]
    return float(np.quantile(openings, 0.5, method="lower")) if len(openings) else 0.0
