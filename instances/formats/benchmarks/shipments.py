"""This module reads shipments from rows that name each other, as in Li and Lim's files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import figure
from ..text import Line


def has_pairs(amounts: np.ndarray, partners: np.ndarray, may_be_amounts: bool) -> bool:
    """Return whether a PICKUP_AND_DELIVERY_SECTION shows itself to be of shipments.

    `amounts` is its second column, and `partners` its last two. With shipments, a delivery has
    a negative amount, and the two ends name each other. One of the signs will do, unless the file's
    type says that the columns are amounts.
    """
    if not partners.any() or partners.all(axis=1).any():
        return False
    pickups = {(row + 1, own) for row, own in enumerate(partners[:, 0].tolist()) if own}
    deliveries = {(own, row + 1) for row, own in enumerate(partners[:, 1].tolist()) if own}
    signs = pickups == deliveries, (amounts < 0).any()
    return all(signs) if may_be_amounts else any(signs)


def shipment_fields(
    amounts: np.ndarray, partners: np.ndarray, lines: Sequence[Line], first: int
) -> dict[str, Any]:
    """Return the shipments, pickups and demands, or refuse the first row that is half a shipment.

    `amounts`, of shape (n,), is negative at a delivery. `partners`, of shape (n, 2), has the node
    of each row's pickup and of its delivery, or 0. Nodes count from `first`.
    """
    rows = dict(enumerate(np.column_stack([amounts, partners]).tolist(), first))
    # A row that is wrong in itself is blamed before the partner that it fails.
    for fault in (_own_fault, _partner_fault):
        for node, line in zip(rows, lines, strict=True):
            if cause := fault(node, rows):
                raise line.error(f"node {node} {cause}")
    return {
        "shipments": [(node - first, int(row[2]) - first) for node, row in rows.items() if row[2]],
        "pickups": np.where(amounts > 0, amounts, 0),
        "demands": np.where(amounts < 0, -amounts, 0),
    }


def _own_fault(node: int, rows: dict[int, list[float]]) -> str:
    amount, pickup, delivery = rows[node]
    role, partner = ("pickup", pickup) if pickup else ("delivery", delivery)
    if pickup and delivery:
        return "names both a pickup and a delivery; one of the last two columns must be 0"
    if not partner:
        role = "delivery" if amount > 0 else "pickup"
        cause = f"is half a shipment: it has the amount {figure(amount)}, and names no {role}"
        return cause if amount else ""
    if partner not in rows:
        nodes = f"{min(rows)} to {max(rows)}"
        return f"is half a shipment: its {role}, node {figure(partner)}, is not among {nodes}"
    if partner == node:
        return f"is half a shipment: it names itself as its {role}"
    if amount > 0 if pickup else amount < 0:
        sign = "negative" if pickup else "positive"
        return f"names its {role}, so its amount must be {sign}, not {figure(amount)}"
    return ""


def _partner_fault(node: int, rows: dict[int, list[float]]) -> str:
    amount, pickup, delivery = rows[node]
    if not (partner := int(pickup or delivery)):
        return ""
    role, other = ("pickup", "delivery") if pickup else ("delivery", "pickup")
    if (named := rows[partner][2 if pickup else 1]) != node:
        found = f"the {other} {figure(named)}" if named else f"no {other}"
        return f"is half a shipment: its {role}, node {partner}, names {found}"
    if amount != -rows[partner][0]:
        found = f"its {role}, node {partner}, has {figure(rows[partner][0])}"
        return f"has the amount {figure(amount)}, but {found}; a shipment's must add up to 0"
    return ""
