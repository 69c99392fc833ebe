"""This module reads 3L-CVRP solutions in Krebs's format, which lists each route with its boxes."""

from dataclasses import replace

from ...cargo import Item, Placement, dimensions
from ...checker.plan import route_through
from ...plan import Plan, Route
from ...problem import Problem
from ..text import Line, excerpt

_COLUMNS = (
    *("CustId", "Id", "TypeId", "Rotated", "x", "y", "z"),
    *("Length", "Width", "Height", "mass", "Fragility", "LoadBearingStrength"),
)
# For each code of `Rotated`, the sides that lie along x, y and z. All but two tip the box.
_ORIENTATIONS = ((0, 1, 2), (1, 0, 2), (1, 2, 0), (0, 2, 1), (2, 0, 1), (2, 1, 0))
_REMARKS = {
    *("name", "problem", "number_of_used_vehicles", "calculation_time", "total_iterations"),
    *("constraintset", "tour_id", "no_of_customers", "no_of_items"),
}


def recognises(lines: list[Line]) -> bool:
    """Return whether the lines are those of a solution in Krebs's format."""
    return any(line.text.lower().startswith("customer_sequence") for line in lines)


def parse(lines: list[Line], problem: Problem) -> tuple[Plan, float | None]:
    """Return the plan, and the total distance if the file states it."""
    routes: list[Route] = []
    distance = None
    taken: set[tuple[int, int]] = set()
    for line in lines:
        key, colon, value = (part.strip() for part in line.text.lower().partition(":"))
        if key == "customer_sequence":
            routes.append(route_through(line.whole(word, "a customer") for word in value.split()))
        elif key == "total_travel_distance":
            distance = line.real(value)
        elif colon:
            if key not in _REMARKS:
                line.warn(f"{excerpt(key)} is not understood, and is ignored")
        elif key.strip("-") and not key.startswith("custid"):
            if not routes:
                raise line.error(f"expected a Customer_Sequence, found {excerpt(line.text)}")
            placement = _placement(line, problem, taken)
            taken.add((placement.customer, placement.item))
            routes[-1] = replace(routes[-1], items=(*routes[-1].items, placement))
    return Plan(routes=tuple(routes)), distance


def _placement(line: Line, problem: Problem, taken: set[tuple[int, int]]) -> Placement:
    """Match a row to the customer's most similar box that is not yet placed.

    Files number boxes in their own ways, so the numbers cannot be used.
    """
    values = dict(zip(_COLUMNS, map(line.plain, line.cells(_COLUMNS)), strict=True))
    customer, code = (line.whole(float(values[key]), key) for key in ("CustId", "Rotated"))
    if code >= len(_ORIENTATIONS):
        raise line.error(f"Rotated must be 0 to {len(_ORIENTATIONS) - 1}, not {code}")
    size = length, width, height = values["Length"], values["Width"], values["Height"]
    boxes = problem.items[customer] if problem.items and customer < len(problem.items) else ()

    def difference(box: Item) -> tuple[bool, bool, float]:
        is_other = box.fragile != bool(values["Fragility"])
        return box.size != size, is_other, abs((box.mass or 0) - values["mass"])

    alike = [
        index
        for index, box in enumerate(boxes)
        if (customer, index) not in taken and box.size in (size, (width, length, height))
    ]
    if not alike:
        raise line.error(f"customer {customer} has no box of {dimensions(size)} left to place")
    item = min(alike, key=lambda index: difference(boxes[index]))
    placed = tuple(boxes[item].size[side] for side in _ORIENTATIONS[code])
    position = values["x"], values["y"], values["z"]
    return Placement(customer=customer, item=item, position=position, size=placed)
