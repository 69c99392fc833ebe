"""This module reads the stops' groups, allowed vehicles and priorities.

Order exports use these titles for other things too. So a column whose cells are plainly no such
rule is left unused, and one that may be none gets a warning.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

from ...vehicles import VehicleType
from ..text import excerpt
from .cells import is_amount, loosely, split_names
from .reading import listed
from .shipments import rows_by_label
from .stops import Stops
from .units import words_of

_MAX_ALTERNATIVES = 5  # in a group whose title may also be that of a category
_CATEGORIES = (
    "retail wholesale trade business private residential commercial domestic export online b2b b2c "
    "horeca vip key standard regular premium gold silver bronze north south east west central "
    "hotel restaurant shop store supermarket pharmacy school hospital office account "
    "chilled frozen ambient dry food zone region area route"
)
_ANY_VEHICLE = ("any", "all", "*", "unassigned", "tbd", "tba")
_REQUIRED = ("required", "must", "mandatory")
_LEVELS = {
    **{"lowest": 0, "very low": 0, "low": 1, "no": 1, "false": 1},
    **dict.fromkeys(["normal", "medium", "med", "standard", "regular"], 2),
    **{"high": 3, "yes": 3, "true": 3, "x": 3},
    **dict.fromkeys(["very high", "highest", "urgent", "critical"], 4),
}
_RANK = re.compile(r"p ?(\d)")
_ONE_IS_FIRST = re.compile(r"\b1 ?(=|:|-|is)? ?(high|top|first|most|urgent)", re.IGNORECASE)
_MAX_RANK = 10


def read_groups(stops: Stops, shipments: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Return the groups of alternatives, in which a shipment is listed by one of its ends."""
    role = _surer(stops, "alternatives", "group")
    sheet, labels = stops.sheet, rows_by_label(stops, role)
    pickups = {delivery: pickup for pickup, delivery in shipments}
    for rows in labels.values():
        members = {*rows}
        rows[:] = [row for row in rows if pickups.get(row) not in members]
    groups = {label: rows for label, rows in labels.items() if len(rows) > 1}
    if role not in sheet or sheet.match(role).is_given or role == "alternatives":
        return list(groups.values())
    if_meant = f"if only one stop of each is to be served, give {sheet.flag('group', role)}"
    words = {word.removesuffix("s") for label in labels for word in words_of(label)}
    is_large = max(map(len, groups.values()), default=0) > _MAX_ALTERNATIVES
    if labels and not groups:
        sheet.discard(role, "no two stops are in one group")
    elif is_large or words & {word.removesuffix("s") for word in _CATEGORIES.split()}:
        sheet.discard(role, f"{listed([*groups], 3)} seem to be categories; {if_meant}")
    elif groups and not _has_trucks(stops, role):
        left_out = sum(map(len, groups.values())) - len(groups)
        cause = f"only one stop of each group is served, which leaves out {left_out}"
        advice = f"{sheet.flag('group', role)} confirms that, and {sheet.flag('ignore', role)}"
        sheet.warn(sheet.header.line, role, f"{cause}; {advice} serves all")
        return list(groups.values())
    return []


def read_allowed_vehicles(stops: Stops, vehicles: Sequence[VehicleType]) -> dict[int, list[int]]:
    """Return the vehicle types that each customer with a filled cell allows."""
    sheet, role = stops.sheet, _surer(stops, "allowed_vehicles", "vehicle")
    if role not in sheet:
        return {}
    known: dict[str, list[int]] = {}
    for index, vehicle in enumerate(vehicles):
        known.setdefault(loosely(vehicle.name or ""), []).append(index)
    known.pop("", None)
    lists: list[list[str]] = sheet.values(role, lambda cell: split_names(cell, known), [])
    rows = {
        row: lists[row]
        for row in stops.customers
        if lists[row] and (loosely(lists[row][0]) in known or not _is_any(lists[row]))
    }
    unknown = [(row, own) for row in rows for own in rows[row] if loosely(own) not in known]
    is_sure = role == "allowed_vehicles" or sheet.match(role).is_given
    if not is_sure and _has_trucks(stops, role):
        return {}
    for row, name in unknown[:1]:
        names = [*dict.fromkeys(own.name for own in vehicles if own.name)]
        there = f"the fleet has {listed(names, 10)}" if names else "no fleet table names any"
        cause = f"no vehicle is called {excerpt(name)}; {there}"
        if is_sure or len(unknown) < sum(map(len, rows.values())):
            raise sheet.error(sheet.lines[row], role, cause)
        sheet.discard(role, cause, sheet.lines[row])
        return {}
    is_assigned = [*map(len, rows.values())] == [1] * len(stops.customers)
    if not is_sure and is_assigned and len(rows) > len(known) > 1:
        cause = "it ties every stop to one vehicle, as an earlier plan would"
        advice = f"{sheet.flag('vehicle', role)} confirms that, and {sheet.flag('ignore', role)}"
        sheet.warn(sheet.header.line, role, f"{cause}; {advice} frees them")
    return {row: [t for name in own for t in known[loosely(name)]] for row, own in rows.items()}


def read_priorities(stops: Stops, fields: dict[str, Any]) -> list[float | None] | None:
    """Return each stop's priority, or None for one that must be served or only has a prize.

    `fields` has the problem's prizes and shipments.
    """
    sheet = stops.sheet
    if _ONE_IS_FIRST.search(sheet.title("priority")) and "priority_rank" not in sheet:
        sheet.reassign("priority", "priority_rank")
    role = _surer(stops, "priority_rank", "priority")
    texts = sheet.texts(role)
    cells = {row: loosely(texts[row]) for row in stops.customers if texts[row]}
    is_sure = role in sheet and (role == "priority_rank" or sheet.match(role).is_given)
    if not cells or (not is_sure and _has_trucks(stops, role)):
        return None
    sheet.explain(role, "priority (higher counts more)")
    required = {row for row, cell in cells.items() if cell in _REQUIRED}
    filled = {row: cell for row, cell in cells.items() if row not in required}
    if (found := _levels(stops, role, filled, is_sure=is_sure)) is None:
        return None
    levels, doubt = found
    partner = dict(fields["shipments"]) | {end: start for start, end in fields["shipments"]}
    required |= {partner[row] for row in required & partner.keys()}
    # If a blank meant "must be served", it would outrank every priority.
    blank = _blank_level({*filled.values()})
    for row in stops.customers:
        if row not in cells and partner.get(row) not in cells and math.isinf(fields["prizes"][row]):
            levels[row] = blank
    if doubt and not is_sure:
        advice = f"{sheet.flag('priority', role)} confirms that"
        cause = f"{doubt}; a stop that does not fit is left out, the lowest first; {advice}"
        sheet.warn(sheet.header.line, role, cause)
    return [None if row in required else levels.get(row) for row in range(len(texts))]


def _levels(
    stops: Stops, role: str, cells: dict[int, str], *, is_sure: bool
) -> tuple[dict[int, float], str] | None:
    """Return the priority of each cell and any doubt about it, or None if the column is unused."""
    sheet, words = stops.sheet, sorted({*cells.values()})
    if len(words) == 1 and len(cells) == len(stops.customers) > 1 and not is_sure:
        sheet.discard(role, f"all stops have the same; {sheet.flag('priority', role)} uses it")
        return None
    if words and all(word in _LEVELS for word in words):
        scale = sorted((_LEVELS[word], excerpt(word)) for word in words)
        doubt = "it reads " + ", ".join(f"{word} as {level}" for level, word in scale)
        return {row: _LEVELS[cell] for row, cell in cells.items()}, doubt
    strange = [row for row, cell in cells.items() if not (is_amount(cell) or _RANK.fullmatch(cell))]
    if 2 * len(strange) > len(cells) and not is_sure:
        row = next((row for row in strange if cells[row] not in _LEVELS), strange[0])
        cause = f"{excerpt(sheet.texts(role)[row])} is no number, nor low, normal, high or urgent"
        sheet.discard(role, cause, sheet.lines[row])
        return None
    are_codes = bool(words) and all(map(_RANK.fullmatch, words))
    texts = [text if row in cells else "" for row, text in enumerate(sheet.texts(role))]
    texts = [text[-1:] for text in texts] if are_codes else texts
    values = sheet.values(role, sheet.amount_reader(role, "number", texts), 0.0, texts)
    levels = {row: values[row] for row in cells}
    top = max(levels.values(), default=0)
    if are_codes or role == "priority_rank":
        sheet.explain(role, "priority rank (1 counts most)")
        return {row: top + 1 - rank for row, rank in levels.items()}, "it ranks P1 above P2"
    if 1 in levels.values() and 1 < top <= _MAX_RANK:
        if_rank = f"if 1 comes first, give {sheet.flag('priority rank', role)}"
        return levels, f"a higher number is read as more important ({if_rank})"
    return levels, ""


def _blank_level(cells: set[str]) -> float:
    """Return the priority of a blank: "no" beside "yes", "normal" beside other words, or 0."""
    if cells & {"yes", "true", "x"}:
        return _LEVELS["no"]
    return _LEVELS["normal"] if cells & _LEVELS.keys() else 0


def _is_any(names: list[str]) -> bool:
    return len(names) == 1 and loosely(names[0]) in _ANY_VEHICLE


def _surer(stops: Stops, role: str, other: str) -> str:
    """Return `role` if it has a column, beside which that of `other` is not used."""
    if role not in stops.sheet:
        return other
    if other in stops.sheet:
        stops.sheet.discard(other, f"{excerpt(stops.sheet.title(role))} is read instead")
    return role


def _has_trucks(stops: Stops, role: str) -> bool:
    """Return whether there are two echelons, and then leave a column of these rules unused."""
    if has_satellites := bool(stops.of_type("satellite")):
        stops.sheet.discard(role, "its rule cannot be combined with trucks")
    return has_satellites
