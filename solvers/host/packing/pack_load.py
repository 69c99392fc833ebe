"""This module packs one load from Python, with the packer for rectangles or the one for boxes."""

import numpy as np

from ...core.items import Stacking
from ..compiler.records import RecordArray
from .boxes import search as box_search
from .levels import EffortLevel
from .rectangles import search as rectangle_search


def pack_load(
    sizes: np.ndarray,
    unload_orders: np.ndarray,
    cargo_space: np.ndarray,
    rotate: np.ndarray,
    stacking: Stacking | None,
    levels: RecordArray[EffortLevel] | None = None,
) -> np.ndarray | None:
    """Find a position for every item of a load.

    Parameters
    ----------
    sizes
        The items' sides in whole units, of shape (items, axes): 2 axes on a floor, 3 for boxes.
    unload_orders
        By item: lower numbers leave first. All are equal if the order is free.
    cargo_space
        The sides of the floor or the cargo space, of shape (axes,).
    rotate
        By item: whether its length and width may be swapped.
    stacking
        The rules for boxes, or None for rectangles.
    levels
        The effort levels to try in order. The default is all of them.

    Returns
    -------
    np.ndarray or None
        Each item's lowest corner and its sides as placed, of shape (items, 2 * axes). None if no
        level packs the load.
    """
    if levels is None:
        levels = box_search.THOROUGH if stacking else rectangle_search.THOROUGH
    if stacking:
        return box_search.find_layout(levels, sizes, unload_orders, cargo_space, rotate, stacking)
    return rectangle_search.find_layout(levels, sizes, unload_orders, cargo_space, rotate)
