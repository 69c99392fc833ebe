"""Loading requires each route's rectangles or boxes to be packed in its cargo space.

A route has two loads, its linehauls' and its backhauls'. Each has a volume, which is the cheap
test, and a key, by which the packing cache knows it. Edits only look loads up, and assume that an
unknown one fits if the oracle would try it. The packer runs when a change is about to be accepted.

Every function does nothing if `loader` is None, and Numba then compiles none of what it calls.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import SPACE
from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.records import RecordArray
from ..model import Model
from ..packing.boxes import search as stacks
from ..packing.boxes.packer import BoxPacker, add_box, begin_job
from ..packing.cache import EFFORT, REFUTED, SOLVED, remember
from ..packing.levels import FAILED, IMPOSSIBLE, PACKED, EffortLevel
from ..packing.loader import MIRRORED, CargoSpace, Loader
from ..packing.oracle import (
    GRADES,
    is_worth_trying,
    next_level,
    next_step,
    record_outcome,
    state_of,
)
from ..packing.rectangles import search as floors
from ..packing.rectangles.packer import Packer
from ..rng import scramble, uniform
from ..solution import LoadedRoute, Route, Solution, customers_of

MIN_VIOLATION = 0.05  # of a load that is not packed, in cargo spaces
REVERSAL_RATE = 0.3  # how often a ruined route is driven the other way, where that changes its load


class Load(NamedTuple):
    """A load is the linehauls of a trip or, as its part 1, the backhauls."""

    key: np.uint64
    volume: float
    vehicle: int
    part: int


@inline
def loaded(route: Route) -> LoadedRoute:
    """Tell mypy what holds whenever there is a loader."""
    return route  # type: ignore[return-value]


@inline
def arc_key(model: Model, loader: Loader, one: int, other: int) -> np.uint64:
    """Return what two consecutive stops add to a load's key under an unloading order.

    On a floor it is the same both ways, since the mirror image of a packing serves the reverse
    order. A stack cannot be turned upside down.
    """
    a, b = model.sites[one], model.sites[other]
    is_linked = loader.lifo & (a.is_backhaul == b.is_backhaul) & (not a.is_depot | b.is_depot)
    return scramble(loader.direction * a.key + b.key) if is_linked else np.uint64(0)


@inline
def wants_reversal(model: Model, solution: Solution, loader: Loader | None) -> bool:
    """Draw whether to reverse a route, if a load that fails one way round might fit the other."""
    if loader is None:
        return False
    is_directed = loader.lifo and loader.direction != MIRRORED
    return (
        is_directed
        and not (model.is_timed or model.has_backhauls)
        and uniform(solution.rng) < REVERSAL_RATE
    )


@inline
def _grade(loader: Loader, fill: float) -> int:
    """Return the class of fill under which the oracle keeps its statistics."""
    share = (fill - loader.fills.loose) / (loader.fills.full - loader.fills.loose)
    return min(max(int64(share * (GRADES - 1)), 0), GRADES - 1)


@inline
def _violation(loader: Loader, fill: float) -> float:
    """Return the violation of a load that is not packed."""
    return max(fill - loader.fills.easy, MIN_VIOLATION)


@inline
def volume_of(loader: Loader | None, customer: int) -> float:
    """Return the volume of a customer's items, which for rectangles is their area."""
    if loader is None:
        return 0.0
    return loader.volumes[customer]


@inline
def volume_violation(loader: Loader | None, vehicle_type: int, volume: float) -> float:
    """Return the violation that a load has by its volume alone."""
    if loader is None:
        return 0.0
    fill = volume / loader.cargo_spaces[vehicle_type].volume
    return _violation(loader, fill) if fill > 1 else 0.0


@inline
def look_up(loader: Loader, key: np.uint64, fill: float) -> tuple[float, bool]:
    """Return a load's violation without packing it, and whether it is only assumed to fit."""
    if not 0 < fill <= 1:
        return _violation(loader, fill) if fill > 1 else 0.0, False
    state = state_of(loader.oracle, key)
    is_assumed = is_worth_trying(loader.oracle, key, state, _grade(loader, fill))
    return 0.0 if is_assumed or state & SOLVED else _violation(loader, fill), is_assumed


@compiled
def redraw_assumptions(solution: Solution, loader: Loader | None) -> None:
    """Draw anew which unknown loads are worth trying, and so assumed to fit."""
    if loader is not None:
        uniform(solution.rng)
        next_step(loader.oracle, solution.rng[0])


@compiled
def look_up_loads(model: Model, solution: Solution, loader: Loader | None, index: int) -> None:
    """Sum up a changed route's loads, and record what is known of them without packing."""
    if loader is None:
        return
    route, stops = loaded(solution.routes[index]), solution.stops[index]
    cargo_space = loader.cargo_spaces[route.vehicle]
    for part in range(2):
        route.keys[part], route.volumes[part] = cargo_space.key, 0.0
    for position in range(1, route.size + 1):
        customer, site = stops[position], model.sites[stops[position]]
        part = int64(site.is_backhaul)
        route.keys[part] += site.key + arc_key(model, loader, stops[position - 1], customer)
        route.volumes[part] += loader.volumes[customer]
    for part in range(2):
        known = look_up(loader, route.keys[part], route.volumes[part] / cargo_space.volume)
        route.space_violations[part], route.is_assumed[part] = known
    route.space_violation = route.space_violations[0] + route.space_violations[1]


@inline
def insertion_bound(
    model: Model, solution: Solution, loader: Loader | None, route: Route, customer: int
) -> float:
    """Return the penalty that one more customer adds to a route by volume alone."""
    if loader is None:
        return 0.0
    loads, part = loaded(route), int64(model.sites[customer].is_backhaul)
    volume = loads.volumes[part] + loader.volumes[customer]
    violation = volume_violation(loader, route.vehicle, volume)
    return solution.penalties[SPACE] * max(violation - loads.space_violations[part], 0.0)


@inline
def insertion_cost(
    model: Model,
    solution: Solution,
    loader: Loader | None,
    index: int,
    position: int,
    customer: int,
) -> float:
    """Return the penalty that an insertion adds, by what is known of the new load."""
    if loader is None:
        return 0.0
    route, site = loaded(solution.routes[index]), model.sites[customer]
    before, after = solution.stops[index, position - 1], solution.stops[index, position]
    part = int64(site.is_backhaul)
    key = route.keys[part] + site.key - arc_key(model, loader, before, after)
    key += arc_key(model, loader, before, customer) + arc_key(model, loader, customer, after)
    volume = route.volumes[part] + loader.volumes[customer]
    violation = look_up(loader, key, volume / loader.cargo_spaces[route.vehicle].volume)[0]
    return solution.penalties[SPACE] * max(violation - route.space_violations[part], 0.0)


@inline
def new_route_cost(
    model: Model, solution: Solution, loader: Loader | None, vehicle_type: int, customer: int
) -> float:
    """Return the penalty for a customer's items alone in a vehicle."""
    if loader is None:
        return 0.0
    cargo_space = loader.cargo_spaces[vehicle_type]
    key = cargo_space.key + model.sites[customer].key
    fill = loader.volumes[customer] / cargo_space.volume
    return solution.penalties[SPACE] * look_up(loader, key, fill)[0]


@compiled
def move_bound(
    model: Model,
    solution: Solution,
    loader: Loader | None,
    route: Route,
    leaving: np.ndarray,
    coming: np.ndarray,
) -> float:
    """Return a route's penalty by volume alone, once it has traded some customers for others."""
    if loader is None:
        return 0.0
    violation = 0.0
    for part in range(2):
        volume = loaded(route).volumes[part]
        for customer in coming:
            volume += loader.volumes[customer] * (model.sites[customer].is_backhaul == part)
        for customer in leaving:
            volume -= loader.volumes[customer] * (model.sites[customer].is_backhaul == part)
        violation += volume_violation(loader, route.vehicle, volume)
    return solution.penalties[SPACE] * violation


@inline
def _give_rectangles(
    loader: Loader, packer: Packer | None, cargo_space: CargoSpace, load: np.ndarray
) -> None:
    """Give the packer a load's rectangles, in the direction that starts at the lower location."""
    if packer is None:
        return
    step = loader.lifo * (1 if load[0] <= load[-1] else -1)
    floors.begin_job(packer, cargo_space.length, cargo_space.width)
    for order, customer in enumerate(load):
        for item in range(loader.firsts[customer], loader.firsts[customer + 1]):
            length, width = loader.sizes[item, 0], loader.sizes[item, 1]
            floors.add_piece(packer, length, width, loader.rotate[item], step * order, item)


@inline
def _give_boxes(
    loader: Loader, box_packer: BoxPacker | None, cargo_space: CargoSpace, load: np.ndarray
) -> None:
    if box_packer is None:
        return
    begin_job(box_packer, cargo_space.length, cargo_space.width, cargo_space.height)
    for order, customer in enumerate(load):
        for item in range(loader.firsts[customer], loader.firsts[customer + 1]):
            add_box(box_packer, item, loader.lifo * order)


@inline
def _give_load(
    model: Model, solution: Solution, loader: Loader, load: Load, customers: np.ndarray
) -> None:
    """Give the packer a load. The last backhaul to be collected is as if the first to leave."""
    cargo_space, count = loader.cargo_spaces[load.vehicle], 0
    for position in range(len(customers)):
        solution.trial[count] = customer = customers[-1 - position if load.part else position]
        count += model.sites[customer].is_backhaul == load.part
    _give_rectangles(loader, loader.packer, cargo_space, solution.trial[:count])
    _give_boxes(loader, loader.box_packer, cargo_space, solution.trial[:count])


@inline
def _try_level(
    packer: Packer | None,
    box_packer: BoxPacker | None,
    levels: RecordArray[EffortLevel],
    level: int,
) -> int:
    if packer is not None:
        return floors.try_level(packer, levels, level)
    if box_packer is not None:
        return stacks.try_level(box_packer, levels, level)
    return FAILED


@inline
def _miss(box_packer: BoxPacker | None) -> int:
    """Return by how much the last effort level failed. Only the box packer measures that."""
    if box_packer is None:
        return 0
    return stacks.miss(box_packer)


@compiled
def pack(
    model: Model, solution: Solution, loader: Loader, load: Load, customers: np.ndarray
) -> float:
    """Try ever higher effort levels while the oracle advises it, and return the violation.

    `customers` are those of the load's whole trip.
    """
    oracle, key = loader.oracle, load.key
    fill = load.volume / loader.cargo_spaces[load.vehicle].volume
    state, grade = state_of(oracle, key), _grade(loader, fill)
    _give_load(model, solution, loader, load, customers)
    while is_worth_trying(oracle, key, state, grade):
        found = _try_level(loader.packer, loader.box_packer, oracle.levels, next_level(state))
        if found == PACKED:
            outcome = SOLVED
        elif found == IMPOSSIBLE:
            outcome = REFUTED
        else:
            outcome = _miss(loader.box_packer)
        state = record_outcome(oracle, key, state, grade, outcome)
    return 0.0 if state & SOLVED else _violation(loader, fill)


@inline
def fullest_route(solution: Solution, loader: Loader | None) -> int:
    """Return the index of the touched route with the largest assumed load, or else -1."""
    if loader is None:
        return -1
    fullest, most = -1, 0.0
    for index in solution.journal.touched[: solution.totals[0].num_touched]:
        route = loaded(solution.routes[index])
        for part in range(2):
            if route.is_assumed[part] and route.volumes[part] > most:
                fullest, most = int64(index), route.volumes[part]
    return fullest


@inline
def pack_route(model: Model, solution: Solution, loader: Loader | None, index: int) -> None:
    """Pack the loads of a route that are assumed to fit."""
    if loader is None:
        return
    route, customers = loaded(solution.routes[index]), customers_of(solution, index)
    for part in range(2):
        if route.is_assumed[part]:
            load = Load(route.keys[part], route.volumes[part], int64(route.vehicle), part)
            route.space_violations[part] = pack(model, solution, loader, load, customers)
            route.is_assumed[part] = False
    route.space_violation = route.space_violations[0] + route.space_violations[1]


@entry
def record_packed(model: Model, loader: Loader, customers: np.ndarray, vehicle_type: int) -> None:
    """Tell every thread that a load fits, which was packed outside the search.

    Parameters
    ----------
    customers
        The load's locations in driving order, uint32 of shape (customers,).
    """
    key = loader.cargo_spaces[vehicle_type].key
    for position, customer in enumerate(customers):
        key += model.sites[customer].key
        if position:
            key += arc_key(model, loader, customers[position - 1], customer)
    remember(loader.oracle.common.cache, key, SOLVED | EFFORT)
