"""This module bundles the items, the cargo spaces and one thread's packers."""

from typing import NamedTuple

import numpy as np

from ....instances.cargo import AXES
from ...core.items import ItemData
from ..compiler.records import Record, RecordArray, UInt64
from ..compiler.references import by_reference
from .boxes.packer import BoxPacker, allocate_box_packer
from .oracle import Oracle
from .rectangles.packer import Packer, allocate_packer

# What the key of the first of two consecutive stops is multiplied by, in the key of their arc.
MIRRORED, DIRECTED = np.uint64(1), np.uint64(0x9E3779B97F4A7C15)


class CargoSpace(Record):
    """A cargo space has whole sides. That of a floor has no height, and its volume is its area."""

    length: int
    width: int
    height: int
    volume: float
    key: UInt64  # equal for equal sides, so that such vehicle types share the packing cache


class Fills(NamedTuple):
    """Fills are shares of a cargo space that mark how hard a load is to pack."""

    loose: float  # the oracle tells loads apart from here
    full: float  # up to here
    easy: float  # a load that is not packed has a violation of its share above this


FLOOR_FILLS, BOX_FILLS = Fills(0.5, 1.0, 0.7), Fills(0.1, 1.1, 0.45)


@by_reference
class Loader(NamedTuple):
    """A loader is one thread's state for the loading rule. It has one of the two packers."""

    sizes: np.ndarray  # by item and axis
    firsts: np.ndarray  # by location: its first item
    volumes: np.ndarray  # by location
    cargo_spaces: RecordArray[CargoSpace]  # by vehicle type
    rotate: np.ndarray  # by item
    lifo: bool
    direction: np.uint64  # `MIRRORED` or `DIRECTED`
    fills: Fills
    oracle: Oracle
    packer: Packer | None
    box_packer: BoxPacker | None


def build_loader(item_data: ItemData, oracle: Oracle) -> Loader:
    """Allocate a loader for one thread."""
    spaces, stacking = CargoSpace.zeros(len(item_data.cargo_spaces)), item_data.stacking
    for side, values in zip(AXES, item_data.cargo_spaces.T, strict=False):
        spaces[side] = values
    spaces["volume"] = item_data.cargo_volumes
    keys = np.random.default_rng(1).integers(2**64, size=len(spaces), dtype=np.uint64)
    spaces["key"] = keys[np.unique(item_data.cargo_spaces, axis=0, return_inverse=True)[1].ravel()]
    sizes, rotate = item_data.sizes, item_data.rotate
    return Loader(
        sizes=sizes,
        firsts=item_data.firsts,
        volumes=item_data.volumes,
        cargo_spaces=spaces,
        rotate=rotate,
        lifo=item_data.lifo,
        direction=DIRECTED if stacking else MIRRORED,
        fills=BOX_FILLS if stacking else FLOOR_FILLS,
        oracle=oracle,
        packer=None if stacking else allocate_packer(len(sizes)),
        box_packer=allocate_box_packer(sizes, rotate, stacking) if stacking else None,
    )
