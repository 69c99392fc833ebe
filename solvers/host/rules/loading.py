"""Loading, of floors or of boxes, as a rule of the search.

A route has two loads, its linehauls' and its backhauls'. Each has a volume, which is the cheap
test, and a key, by which the oracle knows it. Edits only look loads up, and take a doubtful one to
fit if the oracle would try it. The packer runs when a change is about to be accepted.

Every function does nothing if `loader` is None, and Numba then compiles none of what it calls.
"""

from typing import NamedTuple

import numpy as np

from ....instances.cargo import AXES
from ....instances.penalties import SPACE
from ...core.items import ItemData
from ..compiler.decorators import Record, compiled, entry, inline, int64
from ..compiler.references import by_reference
from ..model import Model, record
from ..packing.boxes import search as stacks
from ..packing.boxes.packer import BoxPacker, add_box, allocate_box_packer, begin_job
from ..packing.cache import EFFORT, REFUTED, SOLVED, remember
from ..packing.levels import FAILED, IMPOSSIBLE, PACKED
from ..packing.oracle import (
    GRADES,
    Oracle,
    is_worth_trying,
    next_level,
    next_step,
    record_outcome,
    state_of,
)
from ..packing.rectangles import search as floors
from ..packing.rectangles.packer import Packer, allocate_packer
from ..rng import scramble, uniform
from ..solution import Solution, customers_of

MIN_SHORTFALL = 0.05
REVERSAL_RATE = 0.3  # how often a ruined route is driven the other way, where that changes its load
_MIRRORED, _DIRECTED = np.uint64(1), np.uint64(0x9E3779B97F4A7C15)

HOLD = record(i8="length width height", f8="volume", u8="key")


class Fills(NamedTuple):
    """Shares of a hold."""

    loose: float  # the oracle tells loads apart from here
    full: float  # up to here
    easy: float  # a load that is not packed falls short by its share above this


FLOOR_FILLS, BOX_FILLS = Fills(0.5, 1.0, 0.7), Fills(0.1, 1.1, 0.45)


@by_reference
class Loader(NamedTuple):
    sizes: np.ndarray
    firsts: np.ndarray
    volumes: np.ndarray
    cargo_spaces: np.ndarray
    rotate: np.ndarray
    lifo: bool
    direction: np.uint64  # what the first of two stops is multiplied by, in the key of their link
    fills: Fills
    oracle: Oracle
    packer: Packer | None
    box_packer: BoxPacker | None


def build_loader(item_data: ItemData, oracle: Oracle) -> Loader:
    cargo_spaces, stacking = np.zeros(len(item_data.cargo_spaces), HOLD), item_data.stacking
    for side, values in zip(AXES, item_data.cargo_spaces.T, strict=False):
        cargo_spaces[side] = values
    cargo_spaces["volume"] = item_data.cargo_volumes
    # Types that have the same hold share what is known of it.
    keys = np.random.default_rng(1).integers(2**64, size=len(cargo_spaces), dtype=np.uint64)
    cargo_spaces["key"] = keys[
        np.unique(item_data.cargo_spaces, axis=0, return_inverse=True)[1].ravel()
    ]
    return Loader(
        sizes=item_data.sizes,
        firsts=item_data.firsts,
        volumes=item_data.volumes,
        cargo_spaces=cargo_spaces,
        rotate=item_data.rotate,
        lifo=item_data.lifo,
        direction=_DIRECTED if stacking else _MIRRORED,
        fills=BOX_FILLS if stacking else FLOOR_FILLS,
        oracle=oracle,
        packer=None if stacking else allocate_packer(len(item_data.sizes)),
        box_packer=stacking and allocate_box_packer(item_data.sizes, item_data.rotate, stacking),
    )


@inline
def _link(model: Model, loader: Loader, one: int, other: int) -> np.uint64:
    """What two stops in a row add to a key under an unloading order.

    On a floor it is the same both ways, since the mirror image of a packing serves the reverse
    order. A stack cannot be turned upside down.
    """
    a, b = model.sites[one], model.sites[other]
    is_linked = loader.lifo & (a.is_backhaul == b.is_backhaul) & (not a.is_depot | b.is_depot)
    return scramble(loader.direction * a.key + b.key) if is_linked else np.uint64(0)


@inline
def is_worth_reversing(model: Model, solution: Solution, loader: Loader | None) -> bool:
    """A draw, if a route that does not load one way round might do so the other."""
    if loader is None:
        return False
    is_directed = loader.lifo and loader.direction != _MIRRORED
    return (
        is_directed
        and not (model.is_timed or model.has_backhauls)
        and uniform(solution.rng) < REVERSAL_RATE
    )


@inline
def _grade(loader: Loader, fill: float) -> int:
    share = (fill - loader.fills.loose) / (loader.fills.full - loader.fills.loose)
    return min(max(int64(share * (GRADES - 1)), 0), GRADES - 1)


@inline
def _shortfall(loader: Loader, fill: float) -> float:
    return max(fill - loader.fills.easy, MIN_SHORTFALL)


@inline
def volume_of(loader: Loader | None, customer: int) -> float:
    if loader is None:
        return 0.0
    return loader.volumes[customer]


@inline
def overflow(loader: Loader | None, vehicle: int, volume: float) -> float:
    """The shortfall that a load has by its volume alone."""
    if loader is None:
        return 0.0
    fill = volume / loader.cargo_spaces[vehicle].volume
    return _shortfall(loader, fill) if fill > 1 else 0.0


@inline
def _outlook(loader: Loader, key: np.uint64, fill: float) -> tuple[float, bool]:
    """A load's shortfall, and whether that is only a hope."""
    if not 0 < fill <= 1:
        return _shortfall(loader, fill) * (fill > 1), False
    state = state_of(loader.oracle, key)
    is_doubtful = is_worth_trying(loader.oracle, key, state, _grade(loader, fill))
    return 0.0 if is_doubtful or state & SOLVED else _shortfall(loader, fill), is_doubtful


@compiled
def redraw_hopes(solution: Solution, loader: Loader | None) -> None:
    if loader is not None:
        uniform(solution.rng)
        next_step(loader.oracle, solution.rng[0])


@compiled
def foresee_loads(model: Model, solution: Solution, loader: Loader | None, index: int) -> None:
    """Sum up a changed route's loads, and say what is known of them without packing."""
    if loader is None:
        return
    route, stops = solution.routes[index], solution.stops[index]
    cargo_space = loader.cargo_spaces[route.vehicle]
    for part in range(2):
        route.keys[part], route.volumes[part] = cargo_space.key, 0.0
    for position in range(1, route.size + 1):
        customer, site = stops[position], model.sites[stops[position]]
        part = int64(site.is_backhaul)
        route.keys[part] += site.key + _link(model, loader, stops[position - 1], customer)
        route.volumes[part] += loader.volumes[customer]
    for part in range(2):
        outlook = _outlook(loader, route.keys[part], route.volumes[part] / cargo_space.volume)
        route.shortfalls[part], route.doubts[part] = outlook
    route.shortfall = route.shortfalls[0] + route.shortfalls[1]


@inline
def least_surcharge(
    model: Model, solution: Solution, loader: Loader | None, route: Record, customer: int
) -> float:
    """What one more customer adds to a route's price by volume alone."""
    if loader is None:
        return 0.0
    part = int64(model.sites[customer].is_backhaul)
    shortfall = overflow(loader, route.vehicle, route.volumes[part] + loader.volumes[customer])
    return solution.penalties[SPACE] * max(shortfall - route.shortfalls[part], 0.0)


@inline
def surcharge(
    model: Model, solution: Solution, loader: Loader | None, index: int, leg: int, customer: int
) -> float:
    """What a customer on a leg of a route adds to its price, by what is known of the new load."""
    if loader is None:
        return 0.0
    route, site = solution.routes[index], model.sites[customer]
    before = solution.stops[index, leg]
    after = solution.stops[index, leg + 1]
    part = int64(site.is_backhaul)
    key = route.keys[part] + site.key - _link(model, loader, before, after)
    key += _link(model, loader, before, customer) + _link(model, loader, customer, after)
    fill = (route.volumes[part] + loader.volumes[customer]) / loader.cargo_spaces[
        route.vehicle
    ].volume
    shortfall = _outlook(loader, key, fill)[0]
    return solution.penalties[SPACE] * max(shortfall - route.shortfalls[part], 0.0)


@inline
def surcharge_alone(
    solution: Solution, loader: Loader | None, vehicle: int, site: Record, customer: int
) -> float:
    if loader is None:
        return 0.0
    cargo_space = loader.cargo_spaces[vehicle]
    fill = loader.volumes[customer] / cargo_space.volume
    return solution.penalties[SPACE] * _outlook(loader, cargo_space.key + site.key, fill)[0]


@compiled
def overflow_price(
    model: Model,
    solution: Solution,
    loader: Loader | None,
    route: Record,
    leaving: np.ndarray,
    coming: np.ndarray,
) -> float:
    """What volume alone costs a route once it has traded some customers for others."""
    if loader is None:
        return 0.0
    shortfall = 0.0
    for part in range(2):
        volume = route.volumes[part]
        for customer in coming:
            volume += loader.volumes[customer] * (model.sites[customer].is_backhaul == part)
        for customer in leaving:
            volume -= loader.volumes[customer] * (model.sites[customer].is_backhaul == part)
        shortfall += overflow(loader, route.vehicle, volume)
    return solution.penalties[SPACE] * shortfall


@inline
def _give_pieces(
    loader: Loader, packer: Packer | None, cargo_space: Record, load: np.ndarray
) -> None:
    """In whichever direction starts with the lower location."""
    if packer is None:
        return
    step = loader.lifo * (1 if load[0] <= load[-1] else -1)
    floors.begin_job(packer, cargo_space.length, cargo_space.width)
    for turn, customer in enumerate(load):
        for item in range(loader.firsts[customer], loader.firsts[customer + 1]):
            length, width = loader.sizes[item, 0], loader.sizes[item, 1]
            floors.add_piece(packer, length, width, loader.rotate[item], step * turn, item)


@inline
def _give_boxes(
    loader: Loader, box_packer: BoxPacker | None, cargo_space: Record, load: np.ndarray
) -> None:
    if box_packer is None:
        return
    begin_job(box_packer, cargo_space.length, cargo_space.width, cargo_space.height)
    for turn, customer in enumerate(load):
        for item in range(loader.firsts[customer], loader.firsts[customer + 1]):
            add_box(box_packer, item, loader.lifo * turn)


@inline
def _hand_over(model: Model, solution: Solution, loader: Loader, index: int, part: int) -> None:
    """Give the packer a load. The last backhaul to be collected is as if the first to leave."""
    cargo_space = loader.cargo_spaces[solution.routes[index].vehicle]
    customers = customers_of(solution, index)
    count = 0
    for position in range(len(customers)):
        solution.trial[count] = customer = customers[-1 - position if part else position]
        count += model.sites[customer].is_backhaul == part
    _give_pieces(loader, loader.packer, cargo_space, solution.trial[:count])
    _give_boxes(loader, loader.box_packer, cargo_space, solution.trial[:count])


@inline
def _try_rung(
    packer: Packer | None, box_packer: BoxPacker | None, levels: np.ndarray, level: int
) -> int:
    if packer is not None:
        return floors.try_level(packer, levels, level)
    if box_packer is not None:
        return stacks.try_level(box_packer, levels, level)
    return FAILED


@inline
def _miss(box_packer: BoxPacker | None) -> int:
    """By how much the last rung failed. Only the stacker tells."""
    if box_packer is None:
        return 0
    return stacks.miss(box_packer)


@compiled
def _try_load(model: Model, solution: Solution, loader: Loader, index: int, part: int) -> float:
    """Climb for as long as the oracle finds it worth while, and give the shortfall."""
    route, oracle = solution.routes[index], loader.oracle
    key, fill = route.keys[part], route.volumes[part] / loader.cargo_spaces[route.vehicle].volume
    state, grade = state_of(oracle, key), _grade(loader, fill)
    _hand_over(model, solution, loader, index, part)
    while is_worth_trying(oracle, key, state, grade):
        found = _try_rung(loader.packer, loader.box_packer, oracle.levels, next_level(state))
        outcome = (
            SOLVED
            if found == PACKED
            else REFUTED
            if found == IMPOSSIBLE
            else _miss(loader.box_packer)
        )
        state = record_outcome(oracle, key, state, grade, outcome)
    return 0.0 if state & SOLVED else _shortfall(loader, fill)


@inline
def doubt_of(solution: Solution, loader: Loader | None, index: int) -> float:
    """The volume of a route's largest load that is only hoped to fit; 0 if there is none."""
    if loader is None:
        return 0.0
    route = solution.routes[index]
    return max(route.volumes[0] * route.doubts[0], route.volumes[1] * route.doubts[1])


@inline
def try_loads(model: Model, solution: Solution, loader: Loader | None, index: int) -> None:
    """Pack a route's doubtful loads."""
    if loader is None:
        return
    route = solution.routes[index]
    for part in range(2):
        if route.doubts[part]:
            route.shortfalls[part] = _try_load(model, solution, loader, index, part)
            route.doubts[part] = False
    route.shortfall = route.shortfalls[0] + route.shortfalls[1]


@entry
def record_packed(model: Model, loader: Loader, customers: np.ndarray, vehicle: int) -> None:
    """Tell every thread that a load, which was packed elsewhere, fits. It is in driving order."""
    key = loader.cargo_spaces[vehicle].key
    for position, customer in enumerate(customers):
        key += model.sites[customer].key
        if position:
            key += _link(model, loader, customers[position - 1], customer)
    remember(loader.oracle.common.memo, key, SOLVED | EFFORT)
