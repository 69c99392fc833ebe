"""This module defines items, the rules of loading, and the placement of an item in a vehicle."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any, Self

from .details import as_details
from .errors import FieldError, figure
from .fields import NOTHING, amount, whole
from .limits import MAX_ITEMS, too_many

# Sides up to this size are exact in the kernels' float32, and areas in the host's float64.
LONGEST_SIDE = 10**7
AXES = ("length", "width", "height")

Size = tuple[int, ...]
Ranges = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Item:
    """An item is a rectangle or, with a height, a box, which a vehicle must have room for.

    Parameters
    ----------
    length, width
        Whole numbers from 1 to 10,000,000, in the unit of the cargo space. Unless the item is
        turned, its length lies along the vehicle's.
    height
        Likewise for a box, which is never tipped. None for a rectangle.
    mass
        The mass of a box, in any unit. It only locates the centre of gravity: the customer's demand
        is what counts against the capacity.
    fragile
        Whether only fragile boxes may rest on this box, if `Loading.fragility` applies.
    rotate
        If False, the item is not turned even where the rules of loading let items turn.
    name, details
        The article, and other texts by title, which travel to its `Placement`. They change no plan,
        and are not compared.

    Raises
    ------
    InputError
        If a value is out of range, or a rectangle has a mass or is fragile.
    """

    length: int
    width: int
    height: int | None = None
    _: KW_ONLY
    mass: float | None = None
    fragile: bool = False
    rotate: bool = True
    name: str | None = field(default=None, compare=False)
    details: Mapping[str, str] = field(default=NOTHING, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(
            {axis: _side(side, axis) for axis, side in zip(AXES, self.size, strict=False)},
            mass=None if self.mass is None else amount(self.mass, "mass"),
            fragile=_switch(self.fragile, "fragile"),
            rotate=_switch(self.rotate, "rotate"),
            name=None if self.name is None else str(self.name),
            details=as_details(self.details),
        )
        if self.height is None and (self.fragile or self.mass is not None):
            raise FieldError("mass and fragile are for boxes, so the item needs a height", "item")

    @property
    def size(self) -> Size:
        """Return (length, width) for a rectangle, and (length, width, height) for a box."""
        return self.length, self.width, *([] if self.height is None else [self.height])


ItemLike = Item | Iterable[int]
ItemsLike = Mapping[int, Iterable[ItemLike]] | Iterable[Iterable[ItemLike]]


@dataclass(frozen=True, kw_only=True)
class Loading:
    """The rules of loading say how items may lie in a vehicle.

    A rule that is left as None gets the default for rectangles or for boxes.

    Parameters
    ----------
    rotate
        Whether items may turn on the floor by a right angle. Default: boxes only.
    lifo
        Whether only the same customer's items may lie above an item, or between it and the rear
        door, when it is unloaded or collected. Default: boxes only.
    support
        The share of a raised box's base that must rest on others, from 0 to 1. Default: 0.75.
    fragility
        Whether only fragile boxes may rest on a fragile one. Default: yes.
    centre_of_gravity
        Where that of a full load of boxes must be: a (lowest, highest) share of the cargo space's
        length, of its width and of its height, so of shape (3, 2). Default: anywhere.

    Raises
    ------
    InputError
        If a switch is not True or False, a share is outside 0 to 1, or a range is reversed.
    """

    rotate: bool | None = None
    lifo: bool | None = None
    support: float | None = None
    fragility: bool | None = None
    centre_of_gravity: Ranges | None = None

    def __post_init__(self) -> None:
        checks: dict[str, Any] = {"support": _share, "centre_of_gravity": _ranges}
        for name, value in vars(self).items():
            if value is not None:
                vars(self)[name] = checks.get(name, _switch)(value, name)

    def settled(self, axes: int) -> Self:
        """Return a copy in which the rules left as None have their defaults.

        Parameters
        ----------
        axes
            2 for rectangles, and 3 for boxes.

        Returns
        -------
        Loading
            The rules in force. Those that do not apply stay None.

        Raises
        ------
        InputError
            If `axes` is 2 and a rule for boxes is set.
        """
        defaults: dict[str, Any] = {"rotate": axes == 3, "lifo": axes == 3}
        if axes == 3:
            defaults |= {"support": 0.75, "fragility": True}
        for name, value in vars(self).items():
            if name not in defaults and value is not None and axes == 2:
                raise FieldError(f"{name} is a rule for boxes, and the items have no height", name)
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def turnable(self, items: Iterable[Item]) -> list[bool]:
        """Return whether each item may turn on the floor.

        Parameters
        ----------
        items
            The items. A `rotate` of None counts as False here, so call `settled` first.

        Returns
        -------
        list of bool
            For each item, whether both these rules and the item allow it.
        """
        return [bool(self.rotate) and item.rotate for item in items]

    def describe(self) -> str:
        """Return the rules as a phrase, such as "no turning, any unloading order"."""
        rules = [
            "items may turn" if self.rotate else "no turning",
            "last in, first out" if self.lifo else "any unloading order",
        ]
        if self.support is not None:
            rules.append(f"{100 * self.support:g}% support" if self.support else "no support")
            rules.append("fragility" if self.fragility else "no fragility")
        if self.centre_of_gravity:
            spans = (f"{100 * low:g}-{100 * high:g}%" for low, high in self.centre_of_gravity)
            rules.append(f"centre of gravity at {' x '.join(spans)}")
        return ", ".join(rules)


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A placement says where an item lies in a vehicle.

    Parameters
    ----------
    customer
        The location that the item belongs to. From `pack`, it is the number of the item's stop.
    item
        The index of the item among the customer's, from 0. From `pack`, it is among all items.
    position
        The item's lowest corner along the vehicle's length, its width and, for a box, its height,
        in the unit of the cargo space. The cab wall is at length 0.
    size
        The item's extent along the same axes, as placed.
    name, details
        Those of the `Item`, if it has any, which the checker fills in. They are not compared.
    """

    customer: int
    item: int
    position: tuple[float, ...]
    size: tuple[float, ...]
    name: str | None = field(default=None, compare=False)
    details: Mapping[str, str] | None = field(default=None, compare=False)


def dimensions(size: Iterable[float]) -> str:
    """Format a size for a message, as in "120 x 80"."""
    return " x ".join(figure(float(side)) for side in size)


def space_name(space: Size) -> str:
    """Return "floor" for a size with two sides, and "cargo space" for one with three."""
    return "floor" if len(space) == 2 else "cargo space"


def as_size(sides: Iterable[int], field: str) -> Size:
    """Return a checked (length, width) or (length, width, height)."""
    listed = list(sides) if isinstance(sides, Iterable) and not isinstance(sides, str) else []
    if len(listed) not in (2, 3):
        wanted = "a (length, width) or (length, width, height)"
        raise FieldError(f"{field} must be {wanted}, not {sides!r}", field)
    return tuple(_side(side, f"{field} {axis}") for side, axis in zip(listed, AXES, strict=False))


def as_items(items: Iterable[ItemLike]) -> tuple[Item, ...]:
    """Convert items and bare sizes to a tuple of `Item`."""
    if not isinstance(items, Iterable):
        raise FieldError(f"items must be a list of (length, width), not {items!r}", "items")
    return tuple(i if isinstance(i, Item) else Item(*as_size(i, "item")) for i in items)


def items_by_location(items: ItemsLike | None, size: int) -> tuple[tuple[Item, ...], ...] | None:
    """Return the items of each of `size` locations, or None if there is no item at all."""
    if items is None:
        return None
    if isinstance(items, Mapping):
        if unknown := [key for key in items if whole(key, "a location of items") >= size]:
            raise FieldError(f"items: location {unknown[0]} is not among 0 to {size - 1}", "items")
        items = [items.get(location, ()) for location in range(size)]
    if not isinstance(items, Iterable) or len(given := list(items)) != size:
        raise FieldError(f"items must be a dict by location, or {size} lists", "items")
    rows = []
    for location, row in enumerate(given):
        try:
            rows.append(as_items(row))
        except FieldError as error:
            raise FieldError(f"items of location {location}: {error}", "items", location) from None
    if cause := too_many(sum(map(len, rows)), MAX_ITEMS, "items"):
        raise FieldError(cause, "items")
    return tuple(rows) if any(rows) else None


def misfit(item: Item, space: Size, loading: Loading) -> str:
    """Return why the rules cannot be applied to an item at all, or "" if they can."""
    if len(item.size) != len(space):
        sizes = f"is {dimensions(item.size)} and the cargo space {dimensions(space)}"
        return f"{sizes}: give both a height, or neither"
    if loading.centre_of_gravity and item.height and item.mass is None:
        return "needs a mass, for the centre of gravity"
    return ""


def _side(value: int, field: str) -> int:
    """Return a checked length of one side."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 1 <= value <= LONGEST_SIDE and value == int(value)):
        wanted = f"a whole number from 1 to {LONGEST_SIDE:,}"
        shown = value if is_number else repr(value)
        raise FieldError(f"{field} must be {wanted}, not {shown}", field)
    return int(value)


def _switch(value: bool, field: str) -> bool:
    """Return a checked boolean."""
    if value not in (True, False):
        raise FieldError(f"{field} must be True or False, not {value!r}", field)
    return bool(value)


def _share(value: float, field: str) -> float:
    """Return a checked number from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise FieldError(f"{field} must be a share from 0 to 1, not {value!r}", field)
    return float(value)


def _ranges(value: Ranges, field: str) -> Ranges:
    """Return a checked (lowest, highest) share for each of the three axes."""
    try:
        ranges = tuple((low, high) for low, high in value)
    except (TypeError, ValueError):
        ranges = ()
    if len(ranges) != len(AXES):
        wanted = "a (lowest, highest) share for the length, the width and the height"
        raise FieldError(f"{field} must be {wanted}, not {value!r}", field)
    for axis, (low, high) in zip(AXES, ranges, strict=True):
        name = f"{field} along the {axis}"
        if _share(low, name) > _share(high, name):
            raise FieldError(f"{name} ends at {high}, before it starts at {low}", field)
    return tuple((float(low), float(high)) for low, high in ranges)
