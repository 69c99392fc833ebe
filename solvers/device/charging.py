"""This module prepares a model for charging whole plans on the device, and reads them back."""

from dataclasses import replace

import jax
import numpy as np

from ...kernels.charging.battery import NO_STATION, stations_of
from ...kernels.encoding import EncodedPlan
from ...kernels.model import Chains, Model, Shortcuts
from ..core.problem_data import ProblemData
from ..core.station_arcs import shortest_arcs, station_durations
from .model import batteries, build_model
from .shapes import max_arcs


def with_charging(model: Model, data: ProblemData, device: jax.Device | None = None) -> Model:
    """Add to a model the station chains and shortcuts that charging on the device needs."""
    if model.stations is None:
        return model
    shortcuts = None
    if (bounds := shortest_arcs(data)) is not data:
        best = build_model(bounds, device)
        shortcuts = Shortcuts(best.distances, best.durations)
    chains = jax.device_put(_chains(data, len(model.stations.locations)), device)
    stations = replace(model.stations, chains=chains, shortcuts=shortcuts, max_arcs=max_arcs(data))
    return replace(model, stations=stations)


def _chains(data: ProblemData, size: int) -> Chains:
    """Return each vehicle type's shortest paths between stations, padded to `size` stations."""
    places = np.array(data.problem.stations, int)
    among, padding = np.ix_(places, places), size - len(places)
    distances, durations = data.distances[among], station_durations(data)[among]
    hops = (np.where(distances <= most, distances, np.inf) for most in batteries(data).range)
    by_type = zip(*(_shortest_paths(own, durations) for own in hops), strict=True)
    padded = (np.pad(table, [(0, 0), (0, padding), (0, padding)]) for table in by_type)
    return Chains._make(table.astype(f"{table.dtype.kind}4") for table in padded)


def _shortest_paths(hops: np.ndarray, durations: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the distance, duration and next station of each shortest path, by Floyd-Warshall.

    A direct arc wins a tie.
    """
    distances, onward = hops, np.tile(np.arange(len(hops)), (len(hops), 1))
    for station in range(len(hops)):
        via = distances[:, station, None] + distances[station]
        is_shorter = via * (1 + 1e-12) < distances
        distances = np.where(is_shorter, via, distances)
        durations = np.where(
            is_shorter, durations[:, station, None] + durations[station], durations
        )
        onward = np.where(is_shorter, onward[:, station, None], onward)
    return distances, durations, onward


def expand_stations(model: Model, plan: EncodedPlan) -> EncodedPlan:
    """Return the plan with a position of its own for every station that is visited."""
    if plan.stations is None:
        return plan
    plan, stations = jax.device_get((plan, stations_of(model)))
    assert plan.stations is not None
    groups = [[stop] for stop in plan.stops]
    for position in np.flatnonzero(plan.stations[:, 0] != NO_STATION):
        station, last = plan.stations[position]
        vehicle_type = 0 if plan.vehicle_types is None else plan.vehicle_types[position]
        groups[position].append(stations.locations[station])
        while station != last:
            station = stations.chains.onward[vehicle_type, station, last]
            groups[position].append(stations.locations[station])
    sizes = [len(group) for group in groups]
    routes, vehicle_types = jax.tree.map(
        lambda row: np.repeat(row, sizes), (plan.routes, plan.vehicle_types)
    )
    return EncodedPlan._make([np.concatenate(groups), routes, vehicle_types, None])
