"""This module transfers problems and plans to a JAX device, and back."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple
from typing import Any

import jax
import numpy as np

from ...instances.errors import InputError
from ...instances.features import is_electric
from ...instances.problem import Problem
from ...kernels.encoding import NO_ROUTE, EncodedPlan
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
from ..core.routes import Routes

_NARROW = {"b": np.bool, "i": np.int32, "f": np.float32}
MAX_ITEMS, MAX_BOXES = 256, 64  # in a load that a plan on the device can pack
ENDLESS = 1e30  # a range that never binds, and that can still be subtracted


def find_devices(kind: str | None) -> list[jax.Device]:
    """Return the local devices of a kind, such as "gpu", or with None, of the best kind present."""
    try:
        return jax.local_devices(backend=kind)
    except RuntimeError:
        present = ", ".join(sorted({"cpu", jax.default_backend()}))
        hint = ""
        if kind == "gpu":
            hint = "; for an NVIDIA GPU, pip install '.[cuda]' in jaxvrp's folder"
        raise InputError(f"device {kind} is not present; JAX finds only: {present}{hint}") from None


def find_device(kind: str | None) -> jax.Device:
    """Return the first device that `find_devices` finds."""
    return find_devices(kind)[0]


def host_device() -> jax.Device | None:
    """Return the CPU device, or None if JAX has been told to use an accelerator alone."""
    with suppress(RuntimeError):
        return jax.local_devices(backend="cpu")[0]
    return None


def bucket(size: int) -> int:
    """Return `size` padded to one of eight sizes in each doubling.

    Problems of similar size then share compiled code.
    """
    stride = max(16, 2 ** (size.bit_length() - 4))
    return stride * math.ceil(size / stride)


def load_bucket(items: int) -> int:
    """Return the padded size of a load, in finer steps than `bucket`, since packing is costly."""
    return 8 * max(1, math.ceil(items / 8)) if items <= 48 else bucket(items)


def max_items(item_data: ItemData, amounts: np.ndarray, limit: float) -> int:
    """Return a bound on the items of any customers whose `amounts` total at most `limit`."""
    counts = np.diff(item_data.firsts)
    by_item = np.repeat(amounts / counts.clip(1), counts)
    return int((np.sort(by_item).cumsum() <= limit * (1 + 1e-9)).sum())


def max_arcs(data: ProblemData) -> int:
    """Return a padded bound on the arcs of a route within its capacity and its depot's hours."""
    problem, capacity = data.problem, data.fleet("capacity").max()
    hours = (data.latest - data.earliest)[data.is_depot].max()
    limits = (
        (problem.demands, capacity),
        (problem.pickups, capacity),
        (problem.service_times, hours),
    )
    sums = ((np.sort(amounts[problem.customers]).cumsum(), limit) for amounts, limit in limits)
    return load_bucket(1 + min(int((total <= limit * (1 + 1e-9)).sum()) for total, limit in sums))


def draw_keys(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw random keys for the kernels, as uint32 of shape (*shape, 2)."""
    return rng.integers(2**32, size=(*shape, 2), dtype=np.uint32)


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
    return Model(
        num_locations=send(problem.num_locations),
        depots=send(np.array(problem.depots)),
        distances=padded(data.distances),
        durations=padded(services + data.durations) if data.is_timed else None,
        is_customer=padded(data.is_customer),
        depot_distance=padded(data.depot_distance),
        delivery=padded(problem.demands),
        pickup=padded(problem.pickups) if problem.pickups.any() or problem.backhauls else None,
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


def width_for(customers: int, vehicles: int) -> int:
    """Return the padded number of positions in an encoded plan."""
    return bucket(customers + 2 * vehicles + 1)


def encode(
    data: ProblemData, plans: Sequence[Routes], fleet: np.ndarray, width: int = 0
) -> EncodedPlan:
    """Encode plans as a population in host memory.

    `fleet` counts the vehicles of each type, in one row for all plans or in a row for each. `width`
    is the number of positions; 0 means as many as the problem needs.
    """
    width = width or width_for(len(data.problem.customers), int(fleet.sum()))
    pairs = zip(plans, np.broadcast_to(fleet, (len(plans), fleet.shape[-1])), strict=True)
    stops, routes, vehicle_types = np.stack(
        [_sequence(data, *pair, width) for pair in pairs], axis=1
    )
    return EncodedPlan(stops, routes, vehicle_types if fleet.shape[-1] > 1 else None)


def _sequence(data: ProblemData, plan: Routes, fleet: np.ndarray, size: int) -> np.ndarray:
    """Return a plan's stop, route and vehicle type at each position, of shape (3, size)."""
    idle = np.repeat(np.arange(len(fleet)), fleet - plan.used(len(fleet)))
    vehicle_types = np.append(plan.vehicle_types, idle)
    sizes = np.append(plan.sizes, np.zeros_like(idle))
    routes = np.repeat(np.arange(len(vehicle_types)), sizes + 2)
    stops = data.fleet("depot")[vehicle_types][routes]
    stops[np.arange(len(plan.stops)) + 2 * plan.owners + 1] = plan.stops
    padding = np.tile([[data.problem.depots[0]], [NO_ROUTE], [0]], size - len(stops))
    return np.hstack([[stops, routes, vehicle_types[routes]], padding]).astype(np.int32)


def decode(data: ProblemData, plan: EncodedPlan) -> Routes:
    """Decode one encoded plan into routes, without unused vehicles and unassigned customers."""
    stops = np.asarray(plan.stops)
    is_visit = ~data.is_depot[stops] & (np.asarray(plan.routes) != NO_ROUTE)
    _, firsts, sizes = np.unique(np.asarray(plan.routes)[is_visit], True, return_counts=True)
    vehicle_types = (
        np.zeros_like(stops) if plan.vehicle_types is None else np.asarray(plan.vehicle_types)
    )
    return Routes(stops[is_visit], sizes.astype(np.int32), vehicle_types[is_visit][firsts])


def decode_all(data: ProblemData, plans: EncodedPlan) -> list[Routes]:
    """Decode every plan of a population, without its stations."""
    plans = jax.device_get(plans)
    rows = ([None if own is None else own[row] for own in plans] for row in range(len(plans.stops)))
    return [decode(data, EncodedPlan._make(row)) for row in rows]
