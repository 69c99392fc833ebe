"""The problem as the kernels read it.

A rule that a problem lacks is None, so that it is left out of the compiled program. All data are
arguments, so problems with the same rules and padded size share one compilation.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
from jax import Array
from jax.typing import ArrayLike

from .ops import at


class Windows(NamedTuple):
    earliest: Array
    latest: Array  # the hard end


class SoftWindows(NamedTuple):
    due: Array
    early_cost: Array
    late_cost: Array


class Goods(NamedTuple):
    """By location, in one load dimension."""

    delivery: Array
    pickup: Array | None


class Volumes(NamedTuple):
    """The room that items take, which for rectangles is area. Backhauls come into an empty hold."""

    outbound: Array
    inbound: Array | None


class Stacking(NamedTuple):
    """What boxes add to rectangles."""

    is_fragile: Array  # by item
    masses: Array  # by item
    support: Array
    centre: Array | None  # by axis: the lowest and highest share for the centre of gravity

    def take(self, items: Array) -> "Stacking":
        is_fragile, masses = (column.at[items].get(mode="clip") for column in self[:2])
        return self._replace(is_fragile=is_fragile, masses=masses)


class Battery(NamedTuple):
    """Energy is counted as the distance that it covers."""

    range: Array  # huge for a vehicle that never needs to charge
    pace: Array  # the time that charging takes for a unit of distance


class Vehicles(NamedTuple):
    """An entry for each type."""

    depot: Array
    capacity: Array
    extra_capacities: tuple[Array, ...]
    fixed_cost: Array
    distance_cost: Array
    max_distance: Array | None
    max_duration: Array | None
    room: Array | None  # the volume of the hold
    battery: Battery | None


class Chains(NamedTuple):
    """The shortest ways between stations by hops within range: by vehicle type, first and last."""

    distances: Array  # infinite where there is no way
    durations: Array
    onward: Array  # the station after the first


class Shortcuts(NamedTuple):
    """Each arc at its best, which may be by way of stations."""

    distances: Array
    durations: Array | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Stations:
    """Kernels number stations by their place in `locations`."""

    locations: Array  # padded with a depot
    is_station: Array  # by location
    chains: Chains | None = None  # without them, a vehicle passes one station at a time
    shortcuts: Shortcuts | None = None  # if passing a station can beat driving straight
    max_arcs: int = field(default=0, metadata={"static": True})  # of a route that a plan charges
    is_full: bool = field(metadata={"static": True})  # every visit fills the battery


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Cargo:
    """What it takes to pack. Arrays by item are padded with items whose sides are zero."""

    sizes: Array  # by item: its sides
    owners: Array  # by item: its customer
    cargo_spaces: Array  # by vehicle type: its sides
    stacking: Stacking | None
    is_fixed: Array | None  # by item, if some may not turn though others may
    load_size: int = field(metadata={"static": True})  # a load of more items is never packed
    rotate: bool = field(metadata={"static": True})
    lifo: bool = field(metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Model:
    """Arrays by location are padded with locations that are neither customers nor depots."""

    num_locations: Array
    depots: Array
    distances: Array
    durations: Array | None  # from the start of service at one stop to the arrival at the next
    is_customer: Array
    remoteness: Array  # the distance from the nearest depot
    delivery: Array
    pickup: Array | None
    extras: tuple[Goods, ...]
    is_backhaul: Array | None
    volumes: Volumes | None
    windows: Windows | None
    soft: SoftWindows | None
    vehicles: Vehicles
    stations: Stations | None
    cargo: Cargo | None = None  # without it, only the volumes of loads count
    is_symmetric: bool = field(metadata={"static": True})
    is_exact: bool = field(metadata={"static": True})  # every vehicle must be used

    @property
    def goods(self) -> tuple[Goods, ...]:
        return Goods(self.delivery, self.pickup), *self.extras

    @property
    def is_ordered(self) -> bool:
        """Whether the order of stops matters to a route beyond the sum of its arcs."""
        return self.windows is not None or any(goods.pickup is not None for goods in self.goods)


def vehicle_at(model: Model, vehicle_type: ArrayLike | None) -> Vehicles:
    """The fields of a vehicle type. None stands for the only one."""
    return jax.tree.map(
        lambda column: at(column, 0 if vehicle_type is None else vehicle_type), model.vehicles
    )
