"""This module names the tables of profiles, and matches them with the fleet's `profile` column.

Among the tables of a problem, those of the profile "bike" are called "durations bike" and so on.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ....errors import InputError
from ...osrm.server import DEFAULT, Server
from ...text import excerpt
from ..cells import loosely
from ..grid import is_path
from ..reading import listed
from ..sheet import Sheet

KINDS = ("osrm", "distances", "durations")


def split_by_profile(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables, with each of a dict such as {"bike": table} under a name of its own."""
    tables = {}
    for kind, table in given.items():
        is_dict = kind in KINDS and isinstance(table, Mapping) and table
        if not (is_dict and all(map(_is_table, table.values()))):
            tables[kind] = table
            continue
        for profile, own in table.items():
            name = loosely(str(DEFAULT if profile is None else profile))
            if (key := table_name(kind, name)) in tables:
                raise InputError(f"{kind}: the profile {excerpt(name)} is given twice")
            tables[key] = own
    return tables


def table_name(kind: str, profile: str) -> str:
    """Return the name of a profile's table of one of `KINDS`."""
    return kind if profile in ("", DEFAULT) else f"{kind} {profile}"


def profile_names(tables: Iterable[str]) -> list[str]:
    """Return the profiles that have any of the named tables."""
    return [*filter(None, dict.fromkeys(name.partition(" ")[2] for name in tables))]


def check_profiles(fleet: Sheet | None, tables: Mapping[str, Any]) -> None:
    """Refuse a profile that has no table, and a table whose profile no vehicle has.

    If no profile has a table, the column may describe the vehicles, and is only left unused.
    """
    names = profile_names(tables)
    cells = fleet.texts("profile") if fleet else []
    for row, cell in enumerate(cells):
        if fleet and cell and loosely(cell) not in (*names, DEFAULT):
            flag = f"--durations {excerpt(f'{cell}=FILE')}"
            cause = f"the profile {excerpt(cell)} has no matrix; give one as in {flag}"
            cause += " or with --osrm" * any(isinstance(own, Server) for own in tables.values())
            if not names and not fleet.match("profile").is_given:
                fleet.discard("profile", cause, fleet.lines[row])
                return
            others = f", or leave the cell blank. There are {listed(names)}" if names else ""
            raise fleet.error(fleet.lines[row], "profile", cause + others)
    for name in (name for name in names if name not in map(loosely, cells)):
        cause = f"there is a matrix for the profile {excerpt(name)}, and no vehicle has it"
        if not fleet or "profile" not in fleet:
            raise InputError(f"{cause}; give a fleet with a column 'profile'")
        fleet.warn(fleet.header.line, "profile", cause)


def _is_table(value: Any) -> bool:
    """Return whether a value is a whole table, and not one column of a list of arcs."""
    if isinstance(value, Server):
        return True
    if is_path(value) or hasattr(value, "columns") or getattr(value, "ndim", 0) == 2:
        return True
    rows = list(value.values()) if isinstance(value, Mapping) else value
    if not (isinstance(rows, list | tuple) and rows):
        return False
    return isinstance(rows[0], Iterable) and not isinstance(rows[0], str)
