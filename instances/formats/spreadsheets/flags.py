"""This module converts the flags that state a unit, such as "1.2 t", to the tables' units."""

from typing import Any

from ...errors import InputError
from ...fields import named
from ..overrides import Overrides
from ..text import Line, excerpt
from .cells import split_unit, tidy
from .fleet_titles import VOCABULARY
from .loads import LoadColumn, Loads, load_column
from .numerals import read_number
from .units import Units

_QUANTITIES = {"max_distance": "distance", "speed": "distance per hour"}


def capacity_flags(overrides: Overrides) -> dict[LoadColumn, Any]:
    """Describe each capacity among the flags as a column, with its value."""
    given = named(overrides.get("extra_capacities") or {}, "extra_capacities")
    found = {}
    for name, value in [("", overrides["capacity"]), *given] if "capacity" in overrides else given:
        match = VOCABULARY.match(f"capacity {name}")
        role = match.role if match else f"capacity {name.lower()}"
        unit = split_unit(tidy(value))[1] if isinstance(value, str) else ""
        title = f"--capacity {name}={value}" if name else f"--capacity {value}"
        if name.lower() in ("quantity", "qty"):
            role, unit = "capacity", "pieces"
        found[load_column(role, title, unit or (match.unit if match else ""))] = value
    return found


def convert_flags(
    overrides: Overrides,
    capacities: dict[LoadColumn, str | None],
    loads: Loads,
    units: Units,
    line: Line,
) -> Overrides:
    """Return the overrides in plain numbers, with the main dimension's limit as `capacity`.

    `capacities` gives the load dimension of each of `capacity_flags`. `line` is for warnings.
    """

    def convert(flag: str, value: Any, quantity: str, unit: str = "") -> Any:
        try:
            if isinstance(value, str):
                number, own = split_unit(tidy(value))
                value, unit = read_number(number, None if "," in number else "."), own or unit
            return units.convert(value, unit, quantity, line)
        except (ValueError, TypeError) as cause:
            raise InputError(f"{excerpt(flag)}: {cause}") from None

    plain: dict[str, Any] = {**overrides, "capacity": None, "extra_capacities": {}}
    for name in _QUANTITIES.keys() & plain.keys():
        plain[name] = convert(f"--{name.replace('_', '-')}", plain[name], _QUANTITIES[name])
    for column, value in capacity_flags(overrides).items():
        name = column.name or column.unit if (own := capacities[column]) is None else own
        limit = convert(column.title, value, column.quantity(name), column.unit)
        if name == loads.main:
            if plain["capacity"] is not None:
                line.warn(f"{column.title} replaces another capacity for the same loads")
            plain["capacity"] = limit
        else:
            plain["extra_capacities"][name] = limit
    return plain  # type: ignore[return-value]
