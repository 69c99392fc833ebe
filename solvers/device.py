"""Carrying problems and plans to a JAX device, and back."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import jax
import numpy as np

from ..instances.errors import InputError
from ..instances.problem import Problem
from ..instances.traits import is_electric
from ..kernels.model import (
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
from ..kernels.plans import NO_ROUTE, Plan
from .manifest import Manifest
from .routes import Routes
from .tables import Tables

_NARROW = {"b": np.bool, "i": np.int32, "f": np.float32}
MOST_ITEMS, MOST_BOXES = 256, 64  # in a load that a plan on the device can pack
ENDLESS = 1e30  # a range that never binds, and that can still be subtracted


def find_devices(kind: str | None) -> list[jax.Device]:
    """All of a kind, or of the best kind present."""
    try:
        return jax.local_devices(backend=kind)
    except RuntimeError:
        present = ", ".join(sorted({"cpu", jax.default_backend()}))
        hint = "; for an NVIDIA GPU, pip install '.[cuda]' in jaxvrp's folder" * (kind == "gpu")
        raise InputError(f"device {kind} is not present; JAX finds only: {present}{hint}") from None


def find_device(kind: str | None) -> jax.Device:
    return find_devices(kind)[0]


def bucket(size: int) -> int:
    """The padded size: one of eight in each doubling, so that similar problems share code."""
    stride = max(16, 2 ** (size.bit_length() - 4))
    return stride * math.ceil(size / stride)


def load_bucket(items: int) -> int:
    """The padded size of a load. The steps are finer, since packing costs so much more."""
    return 8 * max(1, math.ceil(items / 8)) if items <= 48 else bucket(items)


def most_items(manifest: Manifest, amounts: np.ndarray, limit: float) -> int:
    """A bound on the items of any customers whose amounts add up to no more than a limit."""
    counts = np.diff(manifest.firsts)
    by_item = np.repeat(amounts / counts.clip(1), counts)
    return int((np.sort(by_item).cumsum() <= limit * (1 + 1e-9)).sum())


def most_arcs(tables: Tables) -> int:
    """A padded bound on the arcs of a route that keeps to its capacity and to its depot's hours."""
    problem, capacity = tables.problem, tables.fleet("capacity").max()
    hours = (tables.latest - tables.earliest)[tables.is_depot].max()
    limits = (
        (problem.demands, capacity),
        (problem.pickups, capacity),
        (problem.service_times, hours),
    )
    sums = ((np.sort(amounts[problem.customers]).cumsum(), limit) for amounts, limit in limits)
    return load_bucket(1 + min(int((total <= limit * (1 + 1e-9)).sum()) for total, limit in sums))


def draw_keys(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Random keys for the kernels, in an array of a shape. With no shape, one key."""
    return rng.integers(2**32, size=(*shape, 2), dtype=np.uint32)


def build_model(tables: Tables, device: jax.Device | None = None) -> Model:
    problem, soft, manifest = tables.problem, tables.problem.soft_windows, tables.manifest
    room = bucket(problem.num_locations) - problem.num_locations

    def padded(values: np.ndarray) -> jax.Array:
        return send(np.pad(values if values.dtype == bool else values.astype("f4"), (0, room)))

    def send(values: np.ndarray | float) -> jax.Array:
        values = np.asarray(values)
        return jax.device_put(values.astype(_NARROW[values.dtype.kind], copy=False), device)

    def limit(field: str) -> jax.Array | None:
        return send(tables.fleet(field)) if np.isfinite(tables.fleet(field)).any() else None

    zero = 0.0 if soft else _typical_opening(tables)
    times = tables.earliest - zero, tables.latest - zero
    services = problem.service_times[:, None]
    return Model(
        num_locations=send(problem.num_locations),
        depots=send(np.array(problem.depots)),
        distances=padded(tables.distances),
        durations=padded(services + tables.durations) if tables.is_timed else None,
        is_customer=padded(tables.is_customer),
        remoteness=padded(tables.remoteness),
        delivery=padded(problem.demands),
        pickup=padded(problem.pickups) if problem.pickups.any() or problem.backhauls else None,
        extras=tuple(
            Goods(padded(own.demands), padded(own.pickups) if own.pickups.any() else None)
            for own in tables.extra_dimensions
        ),
        is_backhaul=padded(tables.is_backhaul) if problem.backhauls else None,
        volumes=jax.tree.map(padded, _volumes(tables)),
        windows=Windows(*map(padded, times)) if tables.is_timed else None,
        soft=SoftWindows(padded(tables.due), *map(send, astuple(soft))) if soft else None,
        vehicles=Vehicles(
            depot=send(tables.fleet("depot")),
            capacity=send(tables.fleet("capacity")),
            extra_capacities=tuple(send(own.capacities) for own in tables.extra_dimensions),
            fixed_cost=send(tables.fleet("fixed_cost")),
            distance_cost=send(tables.fleet("distance_cost")),
            max_distance=limit("max_distance"),
            max_duration=limit("max_duration"),
            room=send(manifest.rooms) if manifest else None,
            battery=jax.tree.map(send, batteries(tables)) if is_electric(problem) else None,
        ),
        stations=jax.tree.map(send, _stations(problem)) if is_electric(problem) else None,
        is_symmetric=tables.is_symmetric and not (tables.is_timed or problem.backhauls),
        is_exact=problem.exact_fleet,
    )


def build_cargo(tables: Tables, device: jax.Device | None = None) -> Cargo | None:
    """The part of a model that only a search that packs on the device needs."""
    if not (manifest := tables.manifest):
        return None
    problem, capacity = tables.problem, tables.fleet("capacity").max()
    weights = np.where(tables.is_backhaul, problem.pickups, problem.demands)
    most = min(
        most_items(manifest, manifest.volumes, manifest.rooms.max()),
        most_items(manifest, weights, capacity),
        MOST_BOXES if manifest.stacking else MOST_ITEMS,
    )
    room, is_fixed = bucket(len(manifest.sizes)) - len(manifest.sizes), manifest.is_fixed
    owners = np.repeat(np.arange(problem.num_locations), np.diff(manifest.firsts))
    return Cargo(
        sizes=jax.device_put(np.pad(manifest.sizes, [(0, room), (0, 0)]).astype("i4"), device),
        owners=jax.device_put(np.pad(owners, (0, room), "edge").astype("i4"), device),
        holds=jax.device_put(manifest.holds.astype("i4"), device),
        stacking=build_stacking(manifest, room, device),
        load_size=load_bucket(most),
        is_fixed=None if is_fixed is None else jax.device_put(np.pad(is_fixed, (0, room)), device),
        rotate=bool(manifest.rotate.any()),
        lifo=manifest.lifo,
    )


def build_stacking(manifest: Manifest, room: int, device: jax.Device | None) -> Stacking | None:
    """With room for so many more items."""
    if not manifest.stacking:
        return None
    is_fragile, masses, support, centre = manifest.stacking
    by_item = np.pad(is_fragile, (0, room)), np.pad(masses, (0, room)).astype("f4")
    rules = np.float32(support), centre and np.array(centre, "f4")
    return jax.device_put(Stacking._make([*by_item, *rules]), device)


def _volumes(tables: Tables) -> Volumes | None:
    if not tables.manifest:
        return None
    volumes, is_backhaul = tables.manifest.volumes, tables.is_backhaul
    return Volumes(volumes * ~is_backhaul, volumes * is_backhaul if is_backhaul.any() else None)


def batteries(tables: Tables) -> Battery:
    fitted = [vehicle.battery for vehicle in tables.problem.vehicle_types]
    ranges = [min(battery.range, ENDLESS) if battery else ENDLESS for battery in fitted]
    paces = [battery.charge_time * battery.consumption if battery else 0.0 for battery in fitted]
    return Battery._make(np.array([ranges, paces]))


def _stations(problem: Problem) -> Stations:
    locations = np.full(load_bucket(len(problem.stations)), problem.depots[0])
    locations[: len(problem.stations)] = problem.stations
    is_station = np.isin(np.arange(bucket(problem.num_locations)), problem.stations)
    parts: dict[str, Any] = {"locations": locations, "is_station": is_station}
    return Stations(**parts, is_full=problem.full_recharge)


def _typical_opening(tables: Tables) -> float:
    """Hard windows count from here, since a depot may open ages before its customers do."""
    openings = tables.earliest[tables.earliest > 0]
    return float(np.quantile(openings, 0.5, method="lower")) if len(openings) else 0.0


def width_for(customers: int, vehicles: int) -> int:
    """The positions of a plan."""
    return bucket(customers + 2 * vehicles + 1)


def pack(tables: Tables, plans: Sequence[Routes], fleet: np.ndarray, width: int = 0) -> Plan:
    """Plans as a population in host memory. `fleet` is the vehicles of all, or a row for each."""
    width = width or width_for(len(tables.problem.customers), int(fleet.sum()))
    pairs = zip(plans, np.broadcast_to(fleet, (len(plans), fleet.shape[-1])), strict=True)
    stops, routes, kinds = np.stack([_sequence(tables, *pair, width) for pair in pairs], axis=1)
    return Plan(stops, routes, kinds if fleet.shape[-1] > 1 else None)


def _sequence(tables: Tables, plan: Routes, fleet: np.ndarray, size: int) -> np.ndarray:
    idle = np.repeat(np.arange(len(fleet)), fleet - plan.used(len(fleet)))
    kinds, sizes = np.append(plan.vehicles, idle), np.append(plan.sizes, np.zeros_like(idle))
    routes = np.repeat(np.arange(len(kinds)), sizes + 2)
    stops = tables.fleet("depot")[kinds][routes]
    stops[np.arange(len(plan.stops)) + 2 * plan.owners + 1] = plan.stops
    padding = np.tile([[tables.problem.depots[0]], [NO_ROUTE], [0]], size - len(stops))
    return np.hstack([[stops, routes, kinds[routes]], padding]).astype(np.int32)


def unpack(tables: Tables, plan: Plan) -> Routes:
    stops = np.asarray(plan.stops)
    is_visit = ~tables.is_depot[stops]
    _, firsts, sizes = np.unique(np.asarray(plan.routes)[is_visit], True, return_counts=True)
    kinds = np.zeros_like(stops) if plan.kinds is None else np.asarray(plan.kinds)
    return Routes(stops[is_visit], sizes.astype(np.int32), kinds[is_visit][firsts])


def unpack_all(tables: Tables, plans: Plan) -> list[Routes]:
    """A population's, without its stations."""
    plans = jax.device_get(plans)
    rows = ([None if own is None else own[row] for own in plans] for row in range(len(plans.stops)))
    return [unpack(tables, Plan._make(row)) for row in rows]
