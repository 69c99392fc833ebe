"""This module knows the units that tables state, and converts amounts to the problem's units.

A general library of units is not used, since what "m", "t" or "mt" means depends on the column.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..text import Line, excerpt

# Things that are counted. Each is a measure of its own, since none converts to another.
COUNTED = {
    "pallets": "pallet,plt,plts,epal,euro pallets,pallet spaces,pallet places",
    "parcels": "parcel,packages,package,pkgs,colli",
    "boxes": "box",
    "cartons": "carton,ctn,ctns",
    "cases": "case",
    "crates": "crate",
    "cages": "cage,roll cages",
    "totes": "tote",
    "ldm": "loading metres,loading meters",
}

# By measure, the spellings of each unit and its size. A final * allows a plural in s.
_SIZES: dict[str, dict[str, float]] = {
    "weight": {
        "g,gr,gram*,gramme*": 1,
        "kg*,kilo*,kilogram*,kilogramme*,kgm": 1e3,
        "t,tonne*,tonnen,tne,mt,metric t,metric ton*,metric tonne*,1000 kg,kg x 1000": 1e6,
        "ton*,tn*": 1e6,
        "oz,ounce*": 28.349523125,
        "lb*,pound*,lbr": 453.59237,
        "short ton*,us ton*": 907_184.74,
        "long ton*": 1_016_046.9088,
    },
    "volume": {
        "ml,cm3,cc,millilitre*,milliliter*,cubic cm": 1,
        "l,ltr*,litre*,liter*,dm3": 1e3,
        "hl,hectolitre*,hectoliter*": 1e5,
        "m3,cbm,mtq,cu m,cubic m,cubic metre*,cubic meter*,kl,kilolitre*,kiloliter*": 1e6,
        "in3,cu in,cubic inch,cubic inches": 16.387064,
        "ft3,cuft,cu ft,cft,cbf,cubic ft,cubic foot,cubic feet": 28_316.846592,
        "yd3,cu yd,cubic yard*": 764_554.857984,
        "gal*,gallon*": 3785.411784,
        "us gal,us gallon*": 3785.411784,
        "uk gal,imp gal,uk gallon*,imperial gallon*": 4546.09,
    },
    "distance": {
        "mm,millimetre*,millimeter*": 1,
        "cm,centimetre*,centimeter*": 10,
        "dm": 100,
        "m,mtr*,metre*,meter*": 1e3,
        "km*,kilometre*,kilometer*": 1e6,
        "in,inch,inches": 25.4,
        "ft,foot,feet": 304.8,
        "yd*,yard*": 914.4,
        "mi,mile*": 1_609_344,
        "nmi,nautical mile*": 1_852_000,
    },
    "duration": {
        "ms,millisecond*": 1e-3,
        "s,sec*,second*": 1,
        "min*,m,minute*": 60,
        "h,hr*,hour*,std": 3600,
        "d,day*": 86_400,
    },
    "energy": {"Wh": 1, "kWh": 1e3, "MWh": 1e6, "MJ": 1e6 / 3600},
    "cost": {
        **dict.fromkeys(["EUR,euro*", "USD,dollar*", "GBP,pound*", "JPY,yen", "CHF", "CAD"], 100),
        **dict.fromkeys(["AUD", "NZD", "SEK", "NOK", "DKK", "PLN", "CZK", "INR", "CNY"], 100),
        "cent*,ct,pence": 1,
    },
    **{name: {f"{name},{others}": 1} for name, others in COUNTED.items()},
}
_DOUBTS = {"ton": "1000 kg; write t or short ton", "gal": "a US gallon; write US gal or UK gal"}
_SPEEDS = {"mph": "mi per h", "kph": "km per h", "kmh": "km per h", "kmph": "km per h"}
_SPEEDS |= {"km h": "km per h", "knots": "nmi per h"}
_SYMBOLS = str.maketrans(
    {"/": " per ", "€": " eur ", "$": " usd ", "£": " gbp ", "¥": " jpy ", "%": " percent "}
    | {"#": " number ", "^": ""}
)

# The measure of each quantity that is not named after it. Those of one measure may differ in unit.
_MEASURES = {"side": "distance", "time": "duration", "hour": "duration"}
_LOAD_MEASURES = ("weight", "volume", *COUNTED)


class UnitError(ValueError):
    """A unit error means that an amount cannot be converted. The reader adds the place."""


class Unit(NamedTuple):
    """A unit has a size, in the smallest unit of what it measures."""

    name: str
    measure: str
    size: float


def _by_spelling(measure: str) -> dict[str, Unit]:
    found: dict[str, Unit] = {}
    for spellings, size in _SIZES[measure].items():
        unit = Unit(spellings.split(",")[0].rstrip("*"), measure, size)
        for spelling in spellings.lower().split(","):
            found |= dict.fromkeys([spelling.rstrip("*"), spelling.replace("*", "s")], unit)
    return found


_UNITS = {measure: _by_spelling(measure) for measure in _SIZES}


def words_of(text: str) -> list[str]:
    """Split a title or a unit into lower-case words, with signs such as / and € spelt out."""
    text = unicodedata.normalize("NFKC", text).translate(_SYMBOLS)
    return re.findall(r"[^\W_]+", text.lower())


def find_unit(text: str, *measures: str) -> Unit | None:
    """Return the unit that a text names in the first of `measures` that has one, or None."""
    spelling = " ".join(words_of(text))
    return next((_UNITS[own][spelling] for own in measures if spelling in _UNITS[own]), None)


def load_unit(text: str) -> Unit:
    """Return the unit of a load. One that is not known is a measure of its own."""
    spelling = " ".join(words_of(text))
    return find_unit(text, *_LOAD_MEASURES) or Unit(spelling, spelling.removesuffix("s"), 1)


def is_known(unit: Unit) -> bool:
    """Return whether a unit is one of those listed here."""
    return unit.measure in _UNITS


def _split_rate(text: str) -> tuple[str, float, str]:
    """Split a unit such as kWh/100 km into "kwh", 100 and "km". Without a rate, the last is ""."""
    spelling = " ".join(words_of(text))
    match = re.fullmatch(r"(.*?) ?\bper (10{1,3})? ?(.+)", _SPEEDS.get(spelling, spelling))
    return (match[1], float(match[2] or 1), match[3]) if match else (spelling, 1, "")


@lru_cache(maxsize=1024)
def measures_of(text: str) -> tuple[str, ...]:
    """Return all that a unit may measure, such as "weight" or "cost per distance"."""
    top, _, bottom = _split_rate(text)
    tops = [measure for measure, units in _UNITS.items() if top in units]
    if not bottom:
        return tuple(tops)
    bottoms = [measure for measure, units in _UNITS.items() if bottom in units]
    return tuple(f"{a} per {b}".strip() for a in (tops if top else [""]) for b in bottoms)


def suits(text: str, quantity: str) -> bool:
    """Return whether a unit is a known one for a quantity, such as "side" or "cost per distance".

    A rate may state only one of its two units.
    """
    if quantity == "load":
        return find_unit(text, *_LOAD_MEASURES) is not None
    top, _, bottom = (_MEASURES.get(part, part) for part in quantity.partition(" per "))
    return bool({top, f"per {bottom}", f"{top} per {bottom}"} & {*measures_of(text)})


class Units:
    """This class holds the problem's unit for each quantity, and converts amounts to it.

    The quantities are "distance", "side", "time", "hour", "energy", "cost" and "load NAME", and
    rates such as "energy per distance". One that has no unit yet takes the first that is stated.
    """

    def __init__(self) -> None:
        self._units: dict[str, Unit] = {}
        self._ratios: dict[tuple[str, str], tuple[float, float]] = {}
        self.fix("hour", "h")

    def fix(self, quantity: str, unit: str) -> None:
        """Set the problem's unit for a quantity."""
        self._units[quantity] = _parse(unit, quantity)
        self._ratios.clear()

    def name(self, quantity: str) -> str:
        """Return the name of the problem's unit for a quantity, or "" if none is stated."""
        units = [self._units.get(part) for part in quantity.split(" per ")]
        return " per ".join(unit.name if unit else "" for unit in units).strip().removesuffix("per")

    def convert(self, value: float, unit: str, quantity: str, line: Line) -> float:
        """Return an amount in the problem's unit, or raise `UnitError` with the cause.

        An amount whose `unit` is "" is in the problem's unit already. `line` is for warnings.
        """
        if not unit:
            return value
        if (unit, quantity) not in self._ratios:
            self._ratios[unit, quantity] = self._ratio(unit, quantity, line)
        times, over = self._ratios[unit, quantity]
        return value if times == over else value * times / over

    def _ratio(self, unit: str, quantity: str, line: Line) -> tuple[float, float]:
        """Return what to multiply an amount by, and then what to divide it by."""
        if quantity.startswith("load"):
            return self._sizes(unit, quantity, line)
        if not suits(unit, quantity):
            wanted = " per ".join(_MEASURES.get(part, part) for part in quantity.split(" per "))
            raise UnitError(f"{excerpt(unit)} is not a known unit of {wanted}")
        top, count, bottom = _split_rate(unit)
        of_top, _, of_bottom = quantity.partition(" per ")
        times, over = self._sizes(top, of_top, line) if top else (1, 1)
        stated, own = self._sizes(bottom, of_bottom, line) if bottom else (1, 1)
        return times * own, over * stated * count

    def _sizes(self, text: str, quantity: str, line: Line) -> tuple[float, float]:
        """Return the size of a stated unit, and that of the problem's unit."""
        stated = _parse(text, quantity)
        own = self._units.setdefault(quantity, stated)
        if stated.measure != own.measure:
            names = f"{excerpt(stated.name)} cannot be converted to {excerpt(own.name)}"
            raise UnitError(f"the unit {names}, which another column has")
        if quantity == "cost" and stated.size == own.size and stated != own:
            raise UnitError(f"other costs are in {own.name}; convert those in {stated.name}")
        for name in _DOUBTS.keys() & {stated.name, own.name} if stated != own else ():
            line.warn(f"the unit {name!r} is taken to be {_DOUBTS[name]} to be sure")
        return stated.size, own.size


def _parse(text: str, quantity: str) -> Unit:
    """Return a unit that is known to suit a quantity which is no rate."""
    if quantity.startswith("load"):
        return load_unit(text)
    return _UNITS[_MEASURES.get(quantity, quantity)][" ".join(words_of(text))]
