"""This module defines the problem as the kernels read it.

A rule that a problem lacks is None, so that it is left out of the compiled program. All data are
arguments, so problems with the same rules and padded size share one compilation.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
from jax import Array
from jax.typing import ArrayLike

from .ops import at


class Windows(NamedTuple):
    """Time windows bound the start of service at each location."""

    earliest: Array  # f32[locations]
    latest: Array  # f32[locations]: the hard end


class SoftWindows(NamedTuple):
    """Soft windows put a cost on arriving before `Windows.earliest` or after `due`."""

    due: Array  # f32[locations]
    early_cost: Array  # f32[]: for each unit of time
    late_cost: Array  # f32[]: for each unit of time


class Goods(NamedTuple):
    """Goods are the amounts to deliver and to pick up, in one load dimension."""

    delivery: Array  # f32[locations]
    pickup: Array | None  # f32[locations]


class Volumes(NamedTuple):
    """Volumes measure the space that items take, which for rectangles is area.

    The two directions count apart, since backhauls come into an empty cargo space.
    """

    outbound: Array  # f32[locations] in a model, f32[...] in a segment
    inbound: Array | None  # likewise, if there are backhauls


class Stacking(NamedTuple):
    """The stacking rules apply to boxes but not to rectangles: fragility, support and balance."""

    is_fragile: Array  # bool[items]
    masses: Array  # f32[items]
    support: Array  # f32[]: the least share of a box's base that must rest on others
    centre: Array | None  # f32[3, 2]: by axis, the lowest and highest share for centre of gravity

    def take(self, items: Array) -> "Stacking":
        """Select the rules for the `items`, of any shape. Indices out of range are clipped."""
        is_fragile, masses = (column.at[items].get(mode="clip") for column in self[:2])
        return self._replace(is_fragile=is_fragile, masses=masses)


class Battery(NamedTuple):
    """A battery counts its energy as the distance that it covers."""

    range: Array  # f32[types]: huge for a vehicle that never needs to charge
    charge_time: Array  # f32[types]: the time that charging takes for a unit of distance


class Wages(NamedTuple):
    """Wages are what a route's duration costs."""

    rate: Array  # f32[types]: for each unit of time
    overtime_after: Array  # f32[types]
    overtime_rate: Array  # f32[types]: for each unit of time after that, beside the rate


class Profiles(NamedTuple):
    """Profiles hold the matrices of a fleet whose vehicle types do not share one."""

    distances: Array  # f32[profiles, locations, locations]
    durations: Array | None  # f32[profiles, locations, locations]


class Setups(NamedTuple):
    """A setup lengthens a service, unless the stop before has the same address."""

    times: Array  # f32[locations]
    addresses: Array  # i32[locations]


class Shipments(NamedTuple):
    """Shipments pair customers, which one route must serve in order."""

    partner: Array  # i32[locations]: the other end, or else the location itself
    is_pickup: Array  # bool[locations]


class Groups(NamedTuple):
    """Groups offer requests as alternatives. A group goes by the location of its leader."""

    is_member: Array  # bool[locations]: it stands for one of the alternatives
    is_grouped: Array  # bool[locations]: a member, or the other end of one's shipment
    is_required: Array  # bool[locations]: it leads a group that must be served


class Permissions(NamedTuple):
    """Permissions tell apart the two causes of `Model.cannot_serve`, which the checker names."""

    lacks_skill: Array  # bool[types, locations]
    is_barred: Array  # bool[types, locations]: it is not among the allowed vehicles


class Vehicles(NamedTuple):
    """The fleet has an entry for each vehicle type, which `vehicle_at` selects."""

    depot: Array  # i32[types]: a location
    capacity: Array  # f32[types]
    extra_capacities: tuple[Array, ...]  # f32[types] for each extra load dimension
    fixed_cost: Array  # f32[types]
    distance_cost: Array  # f32[types]: for each unit of distance
    max_distance: Array | None  # f32[types]
    max_duration: Array | None  # f32[types]
    number: Array | None  # i32[types]: its row in `cannot_serve`
    cargo_volume: Array | None  # f32[types]: for rectangles, the floor's area
    battery: Battery | None
    profile: Array | None = None  # i32[types]: its matrices in `Model.profiles`
    wages: Wages | None = None
    driving_cost: Array | None = None  # f32[types]: for each unit of travel time
    max_driving_time: Array | None = None  # f32[types]
    max_stops: Array | None = None  # f32[types]
    latest_start: Array | None = None  # f32[types]
    has_shift_end: Array | None = None  # bool[types]: a late end breaks the shift, not a window


class Chains(NamedTuple):
    """Chains are the shortest paths from a first station to a last, by hops within range."""

    distances: Array  # f32[types, stations, stations]: infinite where there is no path
    durations: Array  # f32[types, stations, stations]
    onward: Array  # i32[types, stations, stations]: the station after the first


class Shortcuts(NamedTuple):
    """Shortcuts give each arc's least distance and duration, which may be by way of stations."""

    distances: Array  # f32[locations, locations]
    durations: Array | None  # f32[locations, locations]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Stations:
    """The charging stations are numbered, in the kernels, by their index in `locations`."""

    locations: Array  # i32[stations]: padded with a depot
    is_station: Array  # bool[locations]
    chains: Chains | None = None  # without them, a vehicle passes one station at a time
    shortcuts: Shortcuts | None = None  # if passing a station can beat driving straight
    max_arcs: int = field(default=0, metadata={"static": True})  # of a route that a plan charges
    is_full: bool = field(metadata={"static": True})  # every visit fills the battery


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Cargo:
    """The cargo holds the items, the cargo spaces and the loading rules.

    Arrays by item are padded with items whose sides are zero. There are 2 axes for rectangles, and
    3 for boxes.
    """

    sizes: Array  # i32[items, axes]
    owners: Array  # i32[items]: each item's customer
    cargo_spaces: Array  # i32[types, axes]: their sides
    stacking: Stacking | None
    is_fixed: Array | None  # bool[items], if some may not rotate though others may
    max_load_items: int = field(metadata={"static": True})  # a load of more items is never packed
    rotate: bool = field(metadata={"static": True})
    lifo: bool = field(metadata={"static": True})


class FixedPointTimes(NamedTuple):
    """Fixed-point times count ticks up to the middle of a service, so durations stay symmetric."""

    durations: Array  # i32[(profiles,) locations, locations]: with half the service at either end
    earliest: Array  # i32[locations]: from 0 to the horizon
    latest: Array  # i32[locations]: likewise
    horizon: Array  # i32[]: small enough that it can be added up for every position
    tick: Array  # f32[]: in the problem's unit of time


class FixedPointHours(NamedTuple):
    """These are the times of a fleet's rules, in the ticks of `FixedPointTimes`."""

    services: Array | None  # i32[locations], if driving time counts
    releases: Array | None  # i32[locations]
    latest_start: Array | None  # i32[types]
    max_duration: Array | None  # i32[types]
    max_driving_time: Array | None  # i32[types]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class FixedPoint:
    """Fixed-point loads and times are integers, whose sums are exact in any order."""

    demands: tuple[Array, ...]  # i32[locations] for each load dimension, and last for any stops
    capacities: tuple[Array, ...]  # i32[types] for each
    load_units: tuple[Array, ...]  # f32[] for each: what 1 stands for
    times: FixedPointTimes | None
    hours: FixedPointHours | None = None  # if and only if the problem has a fleet's rules
    is_symmetric: bool = field(metadata={"static": True})  # in distances and durations


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class LnsData:
    """These data let ruin and recreate build, cut and penalise the plans of a problem."""

    fleet: Array  # i32[vehicles]: the type of each that a plan lays out, padded with -1
    prizes: Array | None  # f32[locations]: infinite unless a customer may be left out
    order_keys: Array  # f32[orders, locations]: to sort insertions by; zeros stand for at random
    route_size: Array  # f32[]: the customers of a typical route
    cost_scale: Array  # f32[]: the unit of temperature
    penalties: Array  # f32[3, rules]: the first, the lowest and the highest
    fixed_point: FixedPoint | None  # if the rules allow insertions to be evaluated incrementally
    positions: int = field(metadata={"static": True})  # of a whole plan
    subproblems: int = field(metadata={"static": True})  # of a plan; 0 if it stays whole
    subproblem_positions: int = field(metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class RowData:
    """Row data is what the public kernels need to read, write and score rows of locations."""

    num_locations: Array  # i32[]: the user's, without the depots that reformulation adds
    is_depot: Array  # bool[locations]: one of the user's
    starts: Array  # i32[types]: the user's depot; -1 for a type that only pads a batch
    counts: Array  # i32[types]: the vehicles that a row has routes for
    firsts: Array  # i32[types]: the vehicles of earlier types at the same depot
    is_last: Array  # bool[types]: no later type has the same depot
    max_routes: Array  # i32[]
    penalties: dict[str, Array]  # f32[]: the defaults, by the checker's name for the rule
    annealing: Any  # the default `lns.step.AnnealingParams`
    long_arc: Array | None = None  # f32[]: the distance that stands for a forbidden arc
    priority_prizes: Array | None = None  # f32[locations]: they rank plans, and are no cost
    max_idle: int = field(metadata={"static": True})  # empty routes that a row may need
    max_stops: int = field(metadata={"static": True})  # in a feasible route
    max_fleet: int = field(metadata={"static": True})  # in a plan; 0 if the fleet cannot bind
    max_chain: int = field(metadata={"static": True})  # stations between two stops
    not_annealed: str = field(metadata={"static": True})  # names any rules that annealing lacks
    not_split: str = field(metadata={"static": True})  # likewise for Split
    not_weighed: str = field(metadata={"static": True})  # and for transition probabilities


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Model:
    """A model holds a whole problem on the device.

    Arrays by location are padded with locations that are neither customers nor depots. A duration
    runs from the start of service at one stop to the arrival at the next. With profiles, the two
    matrices hold the least of theirs.
    """

    num_locations: Array  # i32[]: without the padding
    depots: Array  # i32[depots]
    distances: Array  # f32[locations, locations]
    durations: Array | None  # f32[locations, locations]
    is_customer: Array  # bool[locations]
    depot_distance: Array  # f32[locations]: the distance from the nearest depot
    delivery: Array  # f32[locations]
    pickup: Array | None  # f32[locations]
    extras: tuple[Goods, ...]  # the load dimensions after the first
    is_backhaul: Array | None  # bool[locations]
    cannot_serve: Array | None  # bool[types, locations]: the type lacks a skill needed there
    volumes: Volumes | None
    windows: Windows | None
    soft: SoftWindows | None
    vehicles: Vehicles
    stations: Stations | None
    profiles: Profiles | None = None
    driving_times: Array | None = None  # f32[profiles, locations, locations]: without service
    releases: Array | None = None  # f32[locations]: the earliest departure of a route with it
    # Only the kernels that follow a route from its depot, in `prefixes`, read the next seven.
    setups: Setups | None = None
    multiple_windows: Windows | None = None  # [locations, windows]: padded with the last
    shipments: Shipments | None = None
    groups: Groups | None = None
    leaders: Array | None = None  # i32[locations]: who holds the prize of its shipment or group
    longest_route_cost: Array | None = None  # f32[]
    permissions: Permissions | None = None
    cargo: Cargo | None = None  # without it, only the volumes of loads count
    lns: LnsData | None = None  # only annealing needs it
    rows: RowData | None = None  # only in a model from `jaxvrp.to_device`
    is_symmetric: bool = field(metadata={"static": True})  # an arc equals its reverse
    is_ordered: bool = field(metadata={"static": True})  # beyond the sum of a route's arcs
    is_exact: bool = field(metadata={"static": True})  # every vehicle must be used

    @property
    def goods(self) -> tuple[Goods, ...]:
        """Return the goods of every load dimension, the main one first."""
        return Goods(self.delivery, self.pickup), *self.extras


def lns_of(model: Model) -> LnsData:
    """Return the part of a model that annealing needs."""
    assert model.lns is not None
    return model.lns


def vehicle_at(model: Model, vehicle_type: ArrayLike | None) -> Vehicles:
    """Look up the fields of a vehicle type, or of an array of types.

    The fields take the shape of `vehicle_type`. None stands for the only type.
    """
    return jax.tree.map(
        lambda column: at(column, 0 if vehicle_type is None else vehicle_type), model.vehicles
    )


def lacks_skills(model: Model, vehicle: Vehicles, location: ArrayLike) -> Array:
    """Return whether vehicles lack a skill that locations need, in a model that has skills."""
    assert model.cannot_serve is not None
    return model.cannot_serve.at[vehicle.number, location].get(mode="clip")
